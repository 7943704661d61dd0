"""Mains hum, removed without a hole in the spectrum. `interpolation` holds the method."""
