"""The steps. Each connects a method to a recording; ``eegnb.steps.Filter`` and so on."""

import pkgutil
from importlib import import_module
from typing import Any

from eegnb._moved import new_name
from eegnb.steps.base import STEP_TYPES, Context, Step

__all__ = ["STEP_TYPES", "Context", "Step"]

# A step registers itself when its file is imported, so a new file here needs no other change.
for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)


def __getattr__(name: str) -> Any:
    for step_type in STEP_TYPES.values():
        if step_type.__name__ == name:
            return step_type
    if moved := new_name(f"{__name__}.{name}"):
        return import_module(moved)
    raise AttributeError(f"module 'eegnb.steps' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *(step_type.__name__ for step_type in STEP_TYPES.values())])
