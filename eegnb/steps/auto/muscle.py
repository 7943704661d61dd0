"""Muscle, in bursts or steady."""

from typing import ClassVar, Self

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.auto import muscle
from eegnb.methods.auto.spectra import Spectra
from eegnb.steps.auto.common import BEYOND_REPAIR, FramewiseState, Recording, Stored, rounded
from eegnb.steps.base import Context, Step
from eegnb.steps.cap import cap_of
from eegnb.steps.fields import Array, parameter
from eegnb.steps.finding import Finding
from eegnb.steps.legacy.auto_muscle import EarlierMuscleState

LOWEST_LOW_PASS_HZ = 25.0
MOST_OF_THE_TIME = 0.5
THROUGHOUT = (
    "Muscle activity shows in {:.0%} of this recording. Even where it is turned down, the power "
    "above 20 Hz still depends on it; do not compare that between conditions unchecked."
)


class StoredComponents(Stored):
    """The fields of `muscle.Components`, and the low-pass that they were learned under."""

    readers: Array
    patterns: Array
    levels: Array
    starts: Array
    highest_hz: float

    def artifact_of(self, spectra: Spectra, frames: np.ndarray) -> np.ndarray:
        components = muscle.Components(self.readers, self.patterns, self.levels, self.starts)
        return muscle.artifact_of(spectra, components, self.highest_hz)


class MuscleState(FramewiseState):
    n_neighbours: ClassVar[int] = len(muscle.SMOOTHING) // 2
    method: ClassVar[str] = (
        "a spatial filter that turns components with a flat spectrum down to the brain's level"
    )

    learned: tuple[StoredComponents, ...]


class Muscle(Step):
    """Turns muscle down to the brain's level, and marks ``BAD_muscle`` what is beyond repair."""

    kind = "muscle"
    title = "Muscle"

    times_usual: float = parameter(
        3.0, "Muscle has this many times the brain's amplitude around 35 Hz.", ge=2, le=100
    )
    state: MuscleState | EarlierMuscleState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        recording = Recording(raw, context)
        highest_hz = float(min(raw.info["lowpass"], 0.45 * context.sfreq))
        if highest_hz < LOWEST_LOW_PASS_HZ or recording.too_short:
            note = "Finding muscle takes five good seconds of a recording that reaches 25 Hz."
            return self.changed(state=MuscleState(learned=()), notes=(note,))
        names, cap, seen, learned = recording.names, cap_of(raw, recording.rows), [], []
        share = 0.0
        for near in recording.neighbourhoods():
            found, brain = muscle.learn(near.spectra, near.quiet, cap, highest_hz)
            corrected, lost, own = muscle.find(
                near.spectra, found, brain, highest_hz, self.times_usual
            )
            share += own * (near.stop - near.start) / raw.n_times
            for start, stop, why in corrected:
                parts = recording.parts(start, stop, near, longest_s=np.inf)
                seen += [recording.finding("muscle", span, why) for span in parts]
            for start, stop, why in lost:
                seen += [
                    recording.finding("muscle", span, why, "annotate", BEYOND_REPAIR)
                    for span in recording.parts(start, stop, near)
                ]
            if corrected:
                arrays = {name: rounded(values) for name, values in found._asdict().items()}
                start = int(context.to_source(near.start))
                learned.append(StoredComponents(start=start, highest_hz=highest_hz, **arrays))
        state = MuscleState(
            channels=names, drifting=recording.drifting, learned=tuple(learned), seen=tuple(seen)
        )
        notes = (THROUGHOUT.format(min(share, 1)),) if share > MOST_OF_THE_TIME else ()
        return self.changed(state=state, notes=notes)

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        return self.state.applied(raw, context)

    def reach_s(self, context: Context) -> float:
        return self.state.reach_s if self.state else 0.0

    def follows_drift(self, fitting: bool) -> bool:
        return fitting or isinstance(self.state, MuscleState)

    def findings(self, context: Context) -> list[Finding]:
        return self.state.findings() if self.state else []

    def describe(self) -> str:
        return f"The correction for muscle activity was {(self.state or MuscleState).method}."
