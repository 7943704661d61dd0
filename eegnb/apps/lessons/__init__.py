"""What only the lessons show: explorers, exercises and real recordings."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.apps.lessons.endings")
