"""The app of the spatial filter (Bhat 2009)."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.apps.spatial.app")
