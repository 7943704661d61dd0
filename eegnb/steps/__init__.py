"""The steps. Each joins a method to a recording; ``eegnb.steps.Filter`` and so on."""

import pkgutil
from importlib import import_module

from eegnb.steps.base import STEP_TYPES, Context, Step

__all__ = ["STEP_TYPES", "Context", "Step"]

# A step registers itself when its file is imported, so a new file here needs no other change.
for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def __getattr__(name: str) -> type[Step]:
    for step_type in STEP_TYPES.values():
        if step_type.__name__ == name:
            return step_type
    raise AttributeError(f"module 'eegnb.steps' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *(step_type.__name__ for step_type in STEP_TYPES.values())])
