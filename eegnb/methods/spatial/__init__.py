"""The pre-whitened spatial filter (Bhat 2009)."""
