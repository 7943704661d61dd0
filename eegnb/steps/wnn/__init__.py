"""Burger (2014): the wavelet neural network."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.steps.wnn.step")
