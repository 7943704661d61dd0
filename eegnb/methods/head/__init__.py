"""What every method knows of heads, caps and eyes."""
