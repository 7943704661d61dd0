"""What every app stands on: the base class, the open recording, the server, the web app."""
