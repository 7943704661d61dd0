"""The ``eegnb`` command. Importing a group of commands adds them to it."""

from eegnb.cli import cleaning, opening, sidecars, teaching
from eegnb.cli.common import main

__all__ = ["cleaning", "main", "opening", "sidecars", "teaching"]
