"""The figures of docs/templates.md that score.py does not give."""

import json
import sys
from pathlib import Path

import cases
import numpy as np

import eegnb
from eegnb import Workbench, steps
from eegnb.methods.dsp.epochs import correlations, distance_to_nearest
from eegnb.simulate import demo


def matching(data: Path) -> dict:
    """F1 of each form on the spike cases, from ten rough clicks."""
    rng, totals = np.random.default_rng(0), {"whitened": np.zeros(2), "published": np.zeros(2)}
    for raw, peaks in cases.spike_cases(data):
        clicks = np.sort(rng.choice(peaks, 10, replace=False)) + rng.integers(-3, 4, size=10)
        bench = Workbench(raw)
        bench.put(
            steps.Marks(label="s", channel="Fp1", samples=clicks.tolist()),
            steps.Template(label="s"),
        )
        for form, total in totals.items():
            found = np.array(bench.fitted(steps.Match(label="s", form=form)).state.samples)
            total += 2 * (distance_to_nearest(peaks, found) <= 3).sum(), len(found) + len(peaks)
    return {form: total[0] / total[1] for form, total in totals.items()}


def genetic() -> dict:
    """The lowest correlation with the average over five random starts, from ten marks."""
    figures = {}
    for kind in ("spike", "blink"):
        bench = Workbench(demo().raw)
        bench.put(
            steps.Filter(),
            steps.Marks(label=kind, channel="Fp1", samples=demo().peaks(kind)[:10].tolist()),
        )
        forms = [{}, *({"built_by": "genetic", "seed": seed} for seed in range(5))]
        average, *evolved = (
            bench.fitted(steps.Template(label=kind, **f)).waveform.microvolts for f in forms
        )
        figures[kind] = correlations(np.array(evolved), average).min()
    return figures


def subtraction(data: Path) -> dict:
    """The share of the blinks that each scaling leaves: on the demo, and on a real recording."""
    path = data / "eegmmidb" / "S001R01.edf"
    reference = cases.read_edf(path)
    blinks, figures = cases.plain_blinks(reference), {}
    added = demo().artifact("blink")[0]
    for scaling in ("duration", "amplitude", "correlation", "whole"):
        chosen = steps.Template(), steps.Match(), steps.Subtract(scaling=scaling)
        simulated, real = Workbench(demo().raw), Workbench(eegnb.read(path))
        simulated.put(*chosen)
        real.put(steps.Filter(), steps.Screen(), *chosen)
        removed = (demo().raw.get_data("Fp1") - simulated.result().get_data("Fp1"))[0]
        before, after = (
            np.abs(raw.get_data("Fp1")[0, blinks]).mean() for raw in (reference, real.result())
        )
        figures[scaling] = {
            "demo": np.std(added - removed) / np.std(added),
            "S001R01": after / before,
        }
    return figures


def run(data: Path) -> dict:
    return {"matching": matching(data), "genetic": genetic(), "subtraction": subtraction(data)}


if __name__ == "__main__":
    print(json.dumps(run(Path(sys.argv[1])), indent=1))
