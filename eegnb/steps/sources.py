"""What the steps that subtract sources share: their stored form, and how they are applied."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from mne.io import BaseRaw

from eegnb.io.labels import electrode
from eegnb.io.positions import builtin
from eegnb.methods.auto.gaze import Layout
from eegnb.methods.dsp import sources
from eegnb.methods.dsp.subbands import slowed
from eegnb.steps.base import Array, Context, Model, SourceSample
from eegnb.steps.signals import (
    good_eeg,
    good_samples,
    positions_of,
    rows_named,
    samples_of,
    with_samples,
)

SHORTEST_S = 5.0  # of good data, to learn the background from


class StoredSource(Model):
    """A `methods.sources.Source`, with its spans in samples of the source file."""

    name: str
    spans: tuple[tuple[SourceSample, SourceSample], ...]
    pattern: Array
    weights: Array
    noise: Array

    @classmethod
    def of(cls, name: str, source: sources.Source, context: Context) -> Self:
        spans = context.to_source(np.clip(source.spans, 0, context.n_samples))
        return cls(
            name=name,
            spans=tuple((start, stop) for start, stop in spans.tolist()),
            pattern=source.pattern,
            weights=source.weights.round(7),
            noise=source.noise,
        )

    def source(self, context: Context) -> sources.Source:
        spans = context.from_source(self.spans).reshape(-1, 2)
        return sources.Source(self.pattern, self.weights, self.noise, spans)


class SourcesState(Model):
    channels: tuple[str, ...] = ()
    drifting: bool = False  # the data were not high-passed
    sources: tuple[StoredSource, ...] = ()  # in the order in which they are subtracted


def without(
    raw: BaseRaw, context: Context, state: SourcesState, chosen: Sequence[StoredSource]
) -> BaseRaw:
    """The recording less some of the state's sources."""
    if not chosen:
        return raw
    data, rows = samples_of(raw).copy(), rows_named(raw, state.channels)
    for done, stored in enumerate(chosen):
        context.progress(done / len(chosen))
        sources.subtract(data, rows, context.sfreq, stored.source(context), state.drifting)
    return with_samples(raw, data)


class SlowCopy(NamedTuple):
    """The good EEG channels at about 32 Hz, on which slow artifacts are looked for."""

    rows: np.ndarray
    data: np.ndarray
    step: int
    rate: float
    good: np.ndarray
    drifting: bool
    n_samples: int  # at the full rate

    @classmethod
    def of(cls, raw: BaseRaw) -> "SlowCopy":
        rows, sfreq = good_eeg(raw), raw.info["sfreq"]
        data, step = slowed(samples_of(raw), rows, sfreq)
        good = good_samples(raw)[step // 2 :: step][: data.shape[1]]
        rate = sfreq / step
        return cls(rows, data, step, rate, good, sources.drifts(data, rate), int(raw.n_times))

    @property
    def too_short(self) -> bool:
        return self.good.sum() < SHORTEST_S * self.rate

    def at_full_rate(self, mask: np.ndarray) -> np.ndarray:
        full = np.repeat(mask, self.step)
        return np.pad(full, (0, self.n_samples - len(full)), "edge")

    def spans_at_full_rate(self, spans: np.ndarray) -> np.ndarray:
        return np.where(spans >= len(self.good), self.n_samples, spans * self.step)


def layout_of(raw: BaseRaw, rows: np.ndarray) -> Layout:
    """Where the channels lie in relation to the eyes, by position or else by name."""
    positions = positions_of(raw, rows)
    if np.isnan(positions).any():
        places = builtin("standard_1005")
        for index in np.flatnonzero(np.isnan(positions).any(axis=1)):
            positions[index] = places.get(electrode(raw.ch_names[rows[index]]) or "", np.nan)
    return Layout.of(positions)
