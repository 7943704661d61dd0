"""Electrode pops and movements."""

from typing import Literal, Self

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.auto import transients
from eegnb.methods.dsp import sources
from eegnb.methods.dsp.runs import mask_of
from eegnb.methods.dsp.subbands import passed
from eegnb.steps.base import Context, Step, parameter
from eegnb.steps.blinks import blink_samples
from eegnb.steps.signals import names_of, samples_of
from eegnb.steps.sources import SlowCopy, SourcesState, StoredSource, layout_of, without

MOVEMENT = "movement"


class Transients(Step):
    """Each event is subtracted with a scalp pattern of its own, for as long as it lasts."""

    kind = "transients"
    title = "Pops and movements"

    smallest_uv: float = parameter(
        80.0, "The slow part of an event must be this large.", ge=20, le=10_000
    )
    remove: Literal["both", "pops", "movements"] = parameter(
        "both", "A pop is on one electrode, a movement on several.", refit=False
    )
    state: SourcesState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        copy = SlowCopy.of(raw)
        if len(copy.rows) < 3 or copy.too_short:
            note = "Finding pops and movements takes five good seconds of three channels."
            return self.changed(state=SourcesState(), notes=(note,))
        slow, layout = passed(copy.data, copy.rate, *transients.BAND_HZ), layout_of(raw, copy.rows)
        # Without electrodes right above the eyes, a blink has to be known by its shape.
        by_pattern = layout.known and layout.forward.max() > 0.9
        blinks = np.zeros(0, int) if by_pattern else blink_samples(raw) // copy.step
        background = transients.background_of(slow, copy.rate, copy.good, layout, blinks)
        smallest_v = self.smallest_uv * 1e-6
        events = transients.find(slow, copy.rate, background, smallest_v, context.progress)
        if not events:
            return self.changed(state=SourcesState())

        spans = np.array([(event.start, event.stop) for event in events])
        quiet = copy.good & ~mask_of(spans, len(copy.good))
        quiet = copy.at_full_rate(quiet if quiet.sum() > 3 * copy.rate else copy.good)
        covariances = sources.band_covariances(samples_of(raw), copy.rows, context.sfreq, quiet)
        channels, stored = names_of(raw, copy.rows), []
        for index, event in enumerate(events):
            rivals = transients.rivals(events, index, background.eyes)
            weights, noise = sources.beamformer(event.pattern, covariances, rivals)
            span = copy.spans_at_full_rate(spans[index : index + 1])
            name = MOVEMENT if event.row is None else f"pop at {channels[event.row]}"
            source = sources.Source(event.pattern, weights, noise, span)
            stored.append(StoredSource.of(name, source, context))
        state = SourcesState(channels=channels, drifting=copy.drifting, sources=tuple(stored))
        return self.changed(state=state)

    @property
    def chosen(self) -> list[StoredSource]:
        kept = {"both": (True, False), "movements": (True,), "pops": (False,)}[self.remove]
        return [s for s in self.state.sources if (s.name == MOVEMENT) in kept] if self.state else []

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        return without(raw, context, self.state, self.chosen)

    def describe(self) -> str:
        if not self.chosen:
            return "No electrode pop or movement was removed."
        n_movements = sum(source.name == MOVEMENT for source in self.chosen)
        return (
            f"Electrode pops ({len(self.chosen) - n_movements}) and movement patterns "
            f"({n_movements}) were subtracted, each with a spatial filter of its own."
        )
