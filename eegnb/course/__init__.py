"""The course: exercises, and starting JupyterLab on the notebooks."""

from importlib import import_module
from typing import Any

# Imported on first use, so that the Jupyter server, which imports `kernels`, stays small.
_HOMES = {
    "Practice": "truth",
    "check": "exercises",
    "practice": "truth",
    "real": "recordings",
    "two_runs": "experiment",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eegnb.course' has no attribute {name!r}")
    return getattr(import_module(f"eegnb.course.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
