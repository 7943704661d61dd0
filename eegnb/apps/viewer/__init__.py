"""The trace viewer, in Python and JavaScript."""
