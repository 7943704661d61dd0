"""What typical strategies score in `eegnb grade`, over ten simulated students."""

import numpy as np

from eegnb import Workbench, steps
from eegnb.course.judging import decisions_of, share_right
from eegnb.course.person import person_of
from eegnb.course.scoring import cleaning_of

N_STUDENTS, DURATION_S = 10, 120


def cleaned(person, method, low_hz=0.5):
    bench = Workbench(person.raw)
    bench.put(steps.Filter(low_hz=low_hz), steps.Screen())
    bench.use(method)
    return bench


def strategies(person):
    yield "untouched", Workbench(person.raw)
    opened = Workbench(person.raw)
    opened.put(steps.Filter(), steps.Screen())
    yield "only opened", opened
    yield "auto", (auto := cleaned(person, "auto"))
    found, careful, careless = auto.findings(), auto.fork(), auto.fork()
    careful.put(steps.Interpolate())
    careful.decide(found.id[found.kind == "blink"], "correct")
    yield "auto, interpolated, blinks confirmed", careful
    careless.decide(found.id, "correct")
    yield "auto, every finding corrected", careless
    yield "auto after a 4 Hz high-pass", cleaned(person, "auto", 4)
    for method in ("ica", "spatial", "wica"):
        yield method, cleaned(person, method)


def run(data):
    """The lowest, the median and the highest score of each."""
    scores = {}
    for seed in range(N_STUDENTS):
        person = person_of(seed, DURATION_S)
        for name, bench in strategies(person):
            score = cleaning_of(bench, person).score(share_right(decisions_of(bench, person)))
            scores.setdefault(name, []).append(score)
    return {name: np.percentile(own, [0, 50, 100]).round().tolist() for name, own in scores.items()}
