"""The `auto` method: a step for each kind of artifact."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.steps.auto.method")
