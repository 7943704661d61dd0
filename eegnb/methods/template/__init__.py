"""Template matching and subtraction (Barth 2009)."""
