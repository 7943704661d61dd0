"""Eye movements, sideways and up or down."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.auto import gaze
from eegnb.methods.dsp.runs import in_parts, spans_of
from eegnb.methods.dsp.sources import unit_peak
from eegnb.methods.dsp.subbands import passed, slowed
from eegnb.methods.spatial import default as banded
from eegnb.steps.base import Context, Step, parameter
from eegnb.steps.blinks import blink_samples, good_eog
from eegnb.steps.finding import Finding
from eegnb.steps.sighting import Sighting
from eegnb.steps.signals import names_of, samples_of
from eegnb.steps.spatial.sources import SlowCopy, SourcesState, StoredSource, correction_of, without
from eegnb.steps.spatial.step import Spatial
from eegnb.steps.template.marks import BLINK

FEWEST_CHANNELS = 3
LONGEST_FINDING_S = 10.0  # restless eyes are listed a page at a time
NO_SIDES = (
    "Sideways eye movements were not looked for: that takes EOG, or named electrodes on both "
    "sides of the forehead and further back."
)


class Gaze(Step):
    """Subtracts one scalp pattern for each direction, while the eyes move that way."""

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
        copy, nothing = SlowCopy.of(raw), SourcesState(applied="in frames")
        if len(copy.rows) < FEWEST_CHANNELS or copy.too_short:
            note = "Finding eye movements takes five good seconds of three channels."
            return self.changed(state=nothing, notes=(note,))
        blink = _blink_pattern(context, names_of(raw, copy.rows))
        guides = _guides(raw, context, copy, blink)
        notes = () if set(guides) - {gaze.VERTICAL} else (NO_SIDES,)
        smallest_v = self.smallest_uv * 1e-6
        found = gaze.find(
            copy.data, copy.rate, copy.good, guides, copy.cap, smallest_v, copy.drifting, blink
        )
        if not found:
            return self.changed(state=nothing, notes=notes)

        still = copy.at_full_rate(gaze.stillest(found, copy.good))
        patterns, names = [one.pattern for one in found], names_of(raw, copy.rows)
        covariances = banded.band_covariances(samples_of(raw), copy.rows, context.sfreq, still)
        covariances = banded.without_slow_tails(covariances, patterns)
        covariances = banded.sparing(covariances, copy.cap.responses())
        spans = [copy.spans_at_full_rate(spans_of(one.active)) for one in found]
        filters = zip(found, banded.filters_for(patterns, covariances, spans), strict=True)
        state = SourcesState(
            channels=names,
            drifting=copy.drifting,
            sources=tuple(StoredSource.of(way.name, one, context) for way, one in filters),
            seen=tuple(seen for way in found for seen in _sightings(way, copy, names, context)),
            applied="in frames",
        )
        return self.changed(state=state, notes=notes)

    @property
    def chosen(self) -> list[StoredSource]:
        spared = {"both": "", "horizontal": "vertical", "vertical": "horizontal"}[self.remove]
        return [s for s in self.state.sources if s.name != spared] if self.state else []

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        return without(raw, context, self.state, self.chosen)

    def reach_s(self, context: Context) -> float | None:
        return self.state.reach_s if self.state else None

    def findings(self, context: Context) -> list[Finding]:
        return self.state.findings(self.chosen, self.kind) if self.state else []

    def can_correct(self, finding: Finding) -> bool:
        return True

    def correction(self, finding: Finding, raw: BaseRaw, context: Context) -> np.ndarray:
        assert self.state is not None
        return correction_of(finding, raw, context, self.state)

    def describe(self) -> str:
        if not self.chosen:
            return "No eye movement was removed."
        counts = "; ".join(f"{source.name}: {len(source.spans)}" for source in self.chosen)
        return f"Stretches of eye movement ({counts}) were corrected with a spatial filter."


def _blink_pattern(context: Context, names: tuple[str, ...]) -> np.ndarray | None:
    blinks = getattr(context.find(Spatial, BLINK), "state", None)
    is_usable = blinks and blinks.n_components and blinks.channels == names
    return unit_peak(blinks.patterns[0]) if blinks and is_usable else None


def _guides(
    raw: BaseRaw, context: Context, copy: SlowCopy, blink: np.ndarray | None
) -> dict[str, np.ndarray]:
    """A first guess at the eyes' time courses: from the cap, the EOG, or the blinks' pattern."""
    guides = {name: weights @ copy.data for name, weights in gaze.guides_of(copy.cap).items()}
    if gaze.VERTICAL not in guides and len(eog := good_eog(raw)[:2]):
        slow = slowed(samples_of(raw), eog, context.sfreq)[0]
        activations = passed(slow, copy.rate, gaze.DRIFT_HZ, np.inf)
        return {f"on {raw.ch_names[row]}": c for row, c in zip(eog, activations, strict=True)}
    if blink is not None and not copy.cap.placed.any():
        return {gaze.VERTICAL: blink @ copy.data / (blink @ blink)}
    # A few electrodes cannot tell frontal delta from the eyes, unless blinks show them at work.
    if not copy.cap.is_dense and blink is None and not len(blink_samples(raw)):
        guides.pop(gaze.VERTICAL, None)
    return guides


def _sightings(
    way: gaze.Direction, copy: SlowCopy, names: tuple[str, ...], context: Context
) -> Iterator[Sighting]:
    for a, b in in_parts(spans_of(way.active).tolist(), LONGEST_FINDING_S * copy.rate):
        span = copy.spans_at_full_rate((a, b))
        yield Sighting.of("gaze", span, way.evidence(a, b), names, context, part=way.name)
