"""Finding blinks."""
