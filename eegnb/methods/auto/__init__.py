"""One file for each kind of artifact, and the head model that they consult."""
