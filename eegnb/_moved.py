"""Keeps the import paths of release 0.1 working: each gives the module at its new place."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "eegnb.batch": "eegnb.study",
    "eegnb.chain": "eegnb.bench.chain",
    "eegnb.diff": "eegnb.bench.diff",
    "eegnb.events": "eegnb.output.events",
    "eegnb.exporting": "eegnb.output.export",
    "eegnb.kernels": "eegnb.course.kernels",
    "eegnb.lab": "eegnb.course.lab",
    "eegnb.quality": "eegnb.output.quality",
    "eegnb.recipe": "eegnb.bench.recipe",
    "eegnb.report": "eegnb.output.report",
    "eegnb.script": "eegnb.output.script",
    "eegnb.sidecar": "eegnb.bench.sidecar",
    "eegnb.source": "eegnb.bench.source",
    "eegnb.store": "eegnb.bench.store",
    "eegnb.summary": "eegnb.output.summary",
    "eegnb.template_file": "eegnb.bench.template_file",
    "eegnb.workbench": "eegnb.bench.workbench",
}


def new_name(name: str) -> str | None:
    """Where a module, or a module of a moved package, is now. None if it has not moved."""
    old = ".".join(name.split(".")[:2])
    return MOVED[old] + name.removeprefix(old) if old in MOVED else None


class MovedModules:
    """An import hook, so that the old paths need no files of their own."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # Python hands out whatever stands in sys.modules once this returns.
        sys.modules[module.__name__] = import_module(str(new_name(module.__name__)))
