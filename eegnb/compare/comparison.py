"""Try every removal method on one recording, score each, and recommend one."""

from collections.abc import Sequence
from dataclasses import replace

from mne.io import BaseRaw

from eegnb.bench.source import Source
from eegnb.bench.workbench import Workbench
from eegnb.compare.judge import Judge
from eegnb.compare.outcome import AVERAGE_S, Comparison, Result
from eegnb.methods.progress import Progress, part_of, silent
from eegnb.steps.removal import METHODS, method_named

__all__ = ["AVERAGE_S", "Comparison", "Result", "compare"]


def compare(
    recording: Workbench | BaseRaw,
    methods: Sequence[str] | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Try each method after the steps so far. The workbench's steps stay as they are.

    ``print`` the result for a table and a recommendation; ``bench.put(*result["auto"].steps)``
    adopts a method. ``progress`` gets the comparison so far as ``partial=``.
    """
    names = list(METHODS if methods is None else methods)
    for name in names:
        method_named(name)
    bench = Workbench(Source.of_raw(recording)) if isinstance(recording, BaseRaw) else recording
    judge = Judge(bench, part_of(progress, 0, len(names) + 1, "Finding the artifacts"))
    comparison = judge.empty
    for done, name in enumerate(names, 1):
        progress(done / (len(names) + 1), name, partial=comparison)

        def report(fraction: float, message: str = "", done: int = done, **curves: object) -> None:
            progress((done + fraction) / (len(names) + 1), f"Trying {names[done - 1]}")

        result = judge.tried(name, report)
        comparison = replace(comparison, results=(*comparison.results, result))
    return comparison
