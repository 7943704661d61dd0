"""The ``eegnb`` command."""

from eegnb.cli.commands import main

__all__ = ["main"]
