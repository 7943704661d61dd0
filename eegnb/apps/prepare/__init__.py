"""The apps that load, prepare and screen a recording."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.apps.prepare.app")
