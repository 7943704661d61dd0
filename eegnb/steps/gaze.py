"""Eye movements, sideways and up or down."""

from typing import Literal, Self

import mne
import numpy as np
from mne.io import BaseRaw

from eegnb.methods.auto import gaze
from eegnb.methods.dsp import sources
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.dsp.subbands import passed, slowed
from eegnb.steps.base import Context, Step, parameter
from eegnb.steps.marks import BLINK
from eegnb.steps.signals import names_of, samples_of
from eegnb.steps.sources import SlowCopy, SourcesState, StoredSource, layout_of, without
from eegnb.steps.spatial import Spatial

NO_SIDES = (
    "Sideways eye movements were not looked for: that takes EOG, or named electrodes on both "
    "sides of the forehead and further back."
)


class Gaze(Step):
    """One scalp pattern for each direction, subtracted while the eyes move."""

    kind = "gaze"
    title = "Eye movements"

    smallest_uv: float = parameter(
        50.0,
        "A lone eye movement must be this large. Where the eyes are restless, smaller ones go too.",
        ge=10,
        le=1000,
    )
    remove: Literal["both", "horizontal", "vertical"] = parameter(
        "both", "The directions to remove.", refit=False
    )
    state: SourcesState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        copy = SlowCopy.of(raw)
        if len(copy.rows) < 3 or copy.too_short:
            note = "Finding eye movements takes five good seconds of three channels."
            return self.changed(state=SourcesState(), notes=(note,))
        layout = layout_of(raw, copy.rows)
        guides = _guides(raw, context, copy, layout)
        notes = () if len(guides) > 1 else (NO_SIDES,)
        smallest_v = self.smallest_uv * 1e-6
        found = gaze.find(
            copy.data, copy.rate, copy.good, guides, layout, smallest_v, copy.drifting
        )
        if not found:
            return self.changed(state=SourcesState(), notes=notes)

        still = copy.at_full_rate(gaze.stillest(found, copy.good))
        covariances = sources.band_covariances(samples_of(raw), copy.rows, context.sfreq, still)
        covariances = sources.without_slow_tails(covariances, [one.pattern for one in found])
        covariances = sources.sparing(covariances, layout.frontal_brain())
        stored = []
        for one in found:
            weights, noise = sources.beamformer(one.pattern, covariances, gaze.others(found, one))
            spans = copy.spans_at_full_rate(spans_of(one.active))
            source = sources.Source(one.pattern, weights, noise, spans)
            stored.append(StoredSource.of(one.direction, source, context))
        channels = names_of(raw, copy.rows)
        state = SourcesState(channels=channels, drifting=copy.drifting, sources=tuple(stored))
        return self.changed(state=state, notes=notes)

    @property
    def chosen(self) -> list[StoredSource]:
        spared = {"both": "", "horizontal": "vertical", "vertical": "horizontal"}[self.remove]
        return [s for s in self.state.sources if s.name != spared] if self.state else []

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        return without(raw, context, self.state, self.chosen)

    def describe(self) -> str:
        if not self.chosen:
            return "No eye movement was removed."
        counts = "; ".join(f"{source.name}: {len(source.spans)}" for source in self.chosen)
        return f"Stretches of eye movement ({counts}) were corrected with a spatial filter."


def _guides(
    raw: BaseRaw, context: Context, copy: SlowCopy, layout: gaze.Layout
) -> dict[str, np.ndarray]:
    """A first guess at the eyes' time courses: from the layout, the EOG, or the blinks' pattern."""
    if layout.known:
        return {name: weights @ copy.data for name, weights in layout.guides().items()}
    if len(eog := mne.pick_types(raw.info, eog=True)[:2]):
        courses = passed(
            slowed(samples_of(raw), eog, context.sfreq)[0], copy.rate, gaze.DRIFT_HZ, np.inf
        )
        return {f"on {raw.ch_names[row]}": c for row, c in zip(eog, courses, strict=True)}
    blinks = getattr(context.find(Spatial, BLINK), "state", None)
    if blinks and blinks.n_components and blinks.channels == names_of(raw, copy.rows):
        pattern = sources.unit_peak(blinks.patterns[0])
        return {"vertical": pattern @ copy.data / (pattern @ pattern)}
    return {}
