"""Finding blinks, with no EOG channel and no threshold.

A blink has a shape and a field. `bumps.py` knows the shape: it rises and falls back within half
a second, always in the same direction. `detection.py` adds the field, which tells it from a
discharge or a slow wave of the same shape.
"""
