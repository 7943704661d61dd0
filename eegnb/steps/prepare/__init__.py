"""Preparing a recording: crop, filter, resample, reference, and bad channels and stretches."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.steps.prepare.preprocessing")
