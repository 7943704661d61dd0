"""What a recording holds, by the evidence that `auto` asks for and by the person's own marks."""

from typing import NamedTuple

import numpy as np
from mne.io import BaseRaw

from eegnb.bench.source import Source
from eegnb.bench.workbench import Workbench
from eegnb.methods.dsp.runs import mask_around, mask_of
from eegnb.methods.progress import Progress
from eegnb.steps.auto.gaze import Gaze
from eegnb.steps.auto.heart import Heart
from eegnb.steps.auto.method import LargeWaves
from eegnb.steps.auto.muscle import Muscle
from eegnb.steps.auto.transients import Transients
from eegnb.steps.base import Context
from eegnb.steps.blinks import blink_samples
from eegnb.steps.finding import MAYBE_BRAIN
from eegnb.steps.spatial.step import Spatial
from eegnb.steps.template.marks import BLINK, Marks

BEFORE_S, AFTER_S = 0.6, 1.0  # around a mark
HEART, MUSCLE = "heart", "muscle"
N_EXCERPTS = 50  # to choose among


class Survey(NamedTuple):
    """Three masks over the samples, and the samples at which things recur."""

    events: np.ndarray  # blinks, glances, pops, movements, and whatever the person marked
    muscle: np.ndarray
    brain: np.ndarray  # large, with no evidence of being an artifact
    beats: np.ndarray  # of the heart, if it shows in the EEG
    peaks: dict[str, np.ndarray]  # of the blinks, and of each marked kind

    def busiest(self, length: int) -> tuple[int, int]:
        """The start and stop of the stretch of this many samples that has the most to judge.

        Each mask counts alike, so that one short seizure weighs as much as all the blinks.
        """
        starts = np.linspace(0, len(self.events) - length, N_EXCERPTS).astype(int)
        shares = np.zeros(N_EXCERPTS)
        for mask in (self.events, self.muscle, self.brain):
            so_far = np.r_[0, np.cumsum(mask)]
            shares += (so_far[starts + length] - so_far[starts]) / max(so_far[-1], 1)
        start = int(starts[shares.argmax()])
        return start, start + length

    def within(self, start: int, stop: int) -> "Survey":
        """The survey of these samples alone."""

        def moved(samples: np.ndarray) -> np.ndarray:
            return samples[(samples >= start) & (samples < stop)] - start

        events, muscle, brain = (mask[start:stop] for mask in self[:3])
        peaks = {kind: moved(samples) for kind, samples in self.peaks.items()}
        return Survey(events, muscle, brain, moved(self.beats), peaks)


def marks_in(context: Context) -> list[Marks]:
    """The person's marks, counted in the samples of the context's input."""
    steps = (step for step in context.earlier if isinstance(step, Marks) and step.samples)
    return [Marks(label=one.label, samples=context.inside(one.samples).tolist()) for one in steps]


def survey_of(raw: BaseRaw, context: Context, progress: Progress) -> Survey:
    """Look through a recording. Nothing is changed or saved."""
    bench, n_samples = Workbench(Source.of_raw(raw)), int(raw.n_times)
    bench.put(Heart(), Transients(), Spatial(), Gaze(), Muscle(), LargeWaves())
    _, _, done = bench.up_to(None, progress)
    spans: dict[str, list[tuple[int, int]]] = {"event": [], MUSCLE: [], MAYBE_BRAIN: [], HEART: []}
    for finding in (one for step in done.earlier for one in step.findings(done)):
        if finding.kind == MAYBE_BRAIN or finding.action != "leave":
            spans.get(finding.kind, spans["event"]).append((finding.start, finding.stop))
    events, muscle, brain, _ = (mask_of(np.array(each), n_samples) for each in spans.values())

    peaks = {marks.label: np.array(marks.samples, int) for marks in marks_in(context)}
    before, after = (round(seconds * context.sfreq) for seconds in (BEFORE_S, AFTER_S))
    heart = done.find(Heart)
    beats = np.array(heart.state.peaks if heart and heart.state else (), int)
    for label, samples in peaks.items():
        if not (label == HEART and len(beats)):
            events |= mask_around(samples, before, after, n_samples)
    return Survey(events, muscle, brain, beats, peaks | {BLINK: blink_samples(raw)})
