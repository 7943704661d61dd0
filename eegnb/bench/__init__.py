"""A recording with its ordered steps: running them, undoing them, and saving them."""
