"""The `auto` method: each kind of artifact by its own signature, in ordinary steps."""

from typing import Self

from mne.io import BaseRaw

from eegnb.methods.auto import muscle
from eegnb.methods.dsp.runs import spans_of
from eegnb.steps import wnn
from eegnb.steps.base import Context, Model, SourceSample, Step, parameter
from eegnb.steps.gaze import Gaze
from eegnb.steps.marks import BLINK
from eegnb.steps.signals import annotated, good_eeg, good_samples, samples_of
from eegnb.steps.spatial import Spatial
from eegnb.steps.transients import Transients


class MuscleState(Model):
    spans: tuple[tuple[SourceSample, SourceSample], ...]


class Muscle(Step):
    """Annotates muscle bursts as ``BAD_muscle``, and changes no sample."""

    kind = "muscle"
    title = "Muscle bursts"

    times_usual: float = parameter(
        5.0, "A burst has this many times the usual amplitude around 35 Hz.", ge=2, le=100
    )
    state: MuscleState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        found = muscle.bursts(samples_of(raw), good_eeg(raw), context.sfreq, self.times_usual)
        spans = context.to_source(spans_of(found & good_samples(raw)))
        return self.changed(state=MuscleState(spans=spans.tolist()))

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        if not self.state.spans:
            return raw
        return annotated(raw, context.from_source(self.state.spans), "BAD_muscle")

    def describe(self) -> str:
        count = len(self.state.spans) if self.state else 0
        if not count:
            return "No muscle burst had to be annotated."
        bursts = "One muscle burst was" if count == 1 else f"{count} muscle bursts were"
        return f"{bursts} annotated as bad, not corrected."


def plan(raw: BaseRaw, context: Context) -> list[Step]:
    """The same steps for every cap; one that finds nothing changes nothing.

    Pops and movements go first, because each would leak into the eyes' filters. On one or two
    channels only the blinks and the muscle can be dealt with. A spatial filter has little to
    work with there, so the wavelet network is worth its training time.
    """
    blinks: Step = context.find(Spatial, BLINK) or Spatial()
    if len(good_eeg(raw)) <= 2 and wnn.suits(context) and not context.find(Spatial, BLINK):
        blinks = context.find(wnn.Wnn) or wnn.Wnn()
    return [
        context.find(Transients) or Transients(),
        blinks,
        context.find(Gaze) or Gaze(),
        context.find(Muscle) or Muscle(),
    ]
