"""The app of the wavelet neural network (Burger 2014)."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.apps.wnn.app")
