"""The `auto` method: each kind of artifact on its own evidence, in ordinary steps."""

from typing import Self

from mne.io import BaseRaw

from eegnb.methods.auto import brain
from eegnb.steps.auto.gaze import Gaze
from eegnb.steps.auto.heart import Heart
from eegnb.steps.auto.muscle import Muscle
from eegnb.steps.auto.transients import Transients
from eegnb.steps.base import Context, Model, Step, parameter
from eegnb.steps.finding import MAYBE_BRAIN, Finding
from eegnb.steps.sighting import Sighting
from eegnb.steps.signals import good_eeg, names_of
from eegnb.steps.spatial.sources import SlowCopy
from eegnb.steps.spatial.step import Spatial
from eegnb.steps.template.marks import BLINK
from eegnb.steps.wnn import step as wnn


class LargeWavesState(Model):
    seen: tuple[Sighting, ...] = ()


class LargeWaves(Step):
    """Lists as ``brain?`` what is large and was not corrected. It changes nothing."""

    kind = "large_waves"
    title = "Possible brain activity"
    changes_data = False

    smallest_uv: float = parameter(
        75.0, "List slow waves from this size, peak to peak, as sleep scoring does.", ge=10, le=5000
    )
    state: LargeWavesState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        copy = SlowCopy.of(raw)
        if copy.too_short:
            return self.changed(state=LargeWavesState())
        names, seen = names_of(raw, copy.rows), []
        for *span, why in brain.find(
            copy.data, copy.rate, copy.good, copy.cap, self.smallest_uv * 1e-6
        ):
            samples = copy.spans_at_full_rate(span)
            seen.append(Sighting.of(MAYBE_BRAIN, samples, why, names, context, "leave"))
        return self.changed(state=LargeWavesState(seen=tuple(seen)))

    def reach_s(self, context: Context) -> float:
        return 0.0

    def findings(self, context: Context) -> list[Finding]:
        return [one.finding for one in self.state.seen] if self.state else []

    def describe(self) -> str:
        count = len(self.state.seen) if self.state else 0
        if not count:
            return "No large slow wave remained."
        return f"Stretches of large waves that could be brain activity ({count}) were kept."


def plan(raw: BaseRaw, context: Context) -> list[Step]:
    """The same steps for every cap; one that finds nothing changes nothing.

    The heartbeat goes first, as it would pass for muscle; then pops and movements, which would
    leak into the eyes' filters. A spatial filter has little to work with on one or two channels,
    so there the wavelet network is worth its training time.
    """
    blinks: Step = context.find(Spatial, BLINK) or Spatial()
    if len(good_eeg(raw)) <= 2 and wnn.suits(context) and not context.find(Spatial, BLINK):
        blinks = context.find(wnn.Wnn) or wnn.Wnn()
    return [
        context.find(Heart) or Heart(),
        context.find(Transients) or Transients(),
        blinks,
        context.find(Gaze) or Gaze(),
        context.find(Muscle) or Muscle(),
        context.find(LargeWaves) or LargeWaves(),
    ]
