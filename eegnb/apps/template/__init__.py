"""The apps of template matching (Barth 2009)."""
