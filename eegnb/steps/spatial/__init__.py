"""Bhat (2009): the spatial filter."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.steps.spatial.step")
