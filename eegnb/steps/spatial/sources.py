"""What the steps that subtract scalp patterns share: their stored form, and how it is applied."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
from mne.io import BaseRaw
from numpy.typing import ArrayLike

from eegnb.methods.dsp.runs import mask_of
from eegnb.methods.dsp.sources import drifts
from eegnb.methods.dsp.subbands import slowed
from eegnb.methods.head.cap import Cap
from eegnb.methods.legacy import banded_filter as legacy
from eegnb.methods.spatial import subtraction
from eegnb.methods.spatial.default import BandedFilter
from eegnb.steps.base import Array, Context, Model, SourceSample
from eegnb.steps.cap import cap_of
from eegnb.steps.finding import Finding
from eegnb.steps.sighting import Sighting
from eegnb.steps.signals import good_eeg, good_samples, rows_named, samples_of, with_samples

SHORTEST_S = 5.0  # of good data, to learn the background from
UNJUDGED = "Found by an earlier eegnb, which did not ask whether it could be brain activity."


class StoredSource(Model):
    """A `BandedFilter`, with its spans in samples of the source file."""

    name: str
    spans: tuple[tuple[SourceSample, SourceSample], ...]
    pattern: Array
    weights: Array
    noise: Array

    @classmethod
    def of(cls, name: str, one: BandedFilter, context: Context) -> Self:
        spans = context.to_source(np.clip(one.spans, 0, context.n_samples))
        return cls(
            name=name,
            spans=tuple((start, stop) for start, stop in spans.tolist()),
            pattern=one.pattern.round(7),
            weights=one.weights.round(7),
            noise=one.noise,
        )

    def source(self, context: Context) -> BandedFilter:
        spans = context.from_source(self.spans).reshape(-1, 2)
        return BandedFilter(self.pattern, self.weights, self.noise, spans)


class SourcesState(Model):
    channels: tuple[str, ...] = ()
    drifting: bool = False  # the data were not high-passed
    sources: tuple[StoredSource, ...] = ()
    seen: tuple[Sighting, ...] = ()
    # Format 1 subtracted each source from what the one before it left, a minute at a time.
    applied: Literal["in turn", "in frames"] = "in turn"

    @property
    def is_of_format_1(self) -> bool:
        return self.applied == "in turn"

    @property
    def reach_s(self) -> float | None:
        if not self.sources:
            return 0.0
        return subtraction.reach_s(self.drifting) if self.applied == "in frames" else None

    def findings(self, chosen: Sequence[StoredSource], kind: str = "") -> list[Finding]:
        """What was seen. Where its source is not among ``chosen``, it was left in.

        Format 1 kept only spans: they get ``kind``, or else the first word of the source's name.
        """
        if self.applied == "in turn":
            unique = {(span, one.name): one for one in chosen for span in one.spans}
            return [self._unjudged(one, span, kind) for (span, _), one in unique.items()]
        spared = {one.name for one in self.sources} - {one.name for one in chosen}
        found = (one.finding for one in self.seen)
        return [one._replace(action="leave") if one.part in spared else one for one in found]

    def _unjudged(self, one: StoredSource, span: tuple[int, int], kind: str) -> Finding:
        channels = tuple(self.channels[row] for row in np.argsort(-np.abs(one.pattern))[:1])
        kind = kind or one.name.split()[0]
        return Finding(kind, *span, channels, np.nan, 0.5, UNJUDGED, part=one.name)


def without(
    raw: BaseRaw, context: Context, state: SourcesState, chosen: Sequence[StoredSource]
) -> BaseRaw:
    """The recording less some of the state's sources."""
    if not chosen:
        return raw
    data, rows = None, rows_named(raw, state.channels)
    if state.applied == "in turn":
        data = samples_of(raw).copy()
        for stored in chosen:
            legacy.subtract(data, rows, context.sfreq, stored.source(context), state.drifting)
        return with_samples(raw, data)
    for start, artifact in _artifacts(raw, context, state, chosen):
        data = samples_of(raw).copy() if data is None else data
        for row, values in zip(rows, artifact, strict=True):
            data[row, start : start + len(values)] -= values
    return raw if data is None else with_samples(raw, data)


def correction_of(
    finding: Finding, raw: BaseRaw, context: Context, state: SourcesState
) -> np.ndarray:
    """What the sources that the finding names take out of its span: all channels x samples."""
    own = [one for one in state.sources if one.name == finding.part]
    inside = mask_of(context.from_source([finding.start, finding.stop]), raw.n_times)
    if state.applied == "in frames":
        return (samples_of(raw) - samples_of(without(raw, context, state, own))) * inside
    # Each source worked on what the earlier ones left, and two of one name may overlap.
    taken = np.zeros_like(samples_of(raw))
    for one in state.sources:
        if any(start < finding.stop and stop > finding.start for start, stop in one.spans):
            before, raw = raw, without(raw, context, state, [one])
            if one.name == finding.part and (finding.start, finding.stop) in one.spans:
                taken += samples_of(before) - samples_of(raw)
    return taken * inside


def _artifacts(
    raw: BaseRaw, context: Context, state: SourcesState, chosen: Sequence[StoredSource]
) -> Iterator[tuple[int, np.ndarray]]:
    """Pieces of the state's channels x samples, each with its first sample."""
    data, rows = samples_of(raw), rows_named(raw, state.channels)
    first, last = context.to_source([-1, raw.n_times + 1])
    for done, stored in enumerate(chosen):
        if stored.spans and stored.spans[0][0] < last and stored.spans[-1][1] > first:
            context.progress(done / len(chosen))
            one = stored.source(context)
            pieces = subtraction.waveforms(
                data, rows, context.sfreq, one, state.drifting, context.first
            )
            yield from ((start, np.outer(one.pattern, waveform)) for start, waveform in pieces)


class SlowCopy(NamedTuple):
    """The good EEG channels at about 32 Hz, on which slow artifacts are looked for."""

    rows: np.ndarray
    cap: Cap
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
        rate, n_samples = sfreq / step, int(raw.n_times)
        return cls(rows, cap_of(raw, rows), data, step, rate, good, drifts(data, rate), n_samples)

    @property
    def too_short(self) -> bool:
        return self.good.sum() < SHORTEST_S * self.rate

    def at_full_rate(self, mask: np.ndarray) -> np.ndarray:
        full = np.repeat(mask, self.step)
        return np.pad(full, (0, self.n_samples - len(full)), "edge")

    def spans_at_full_rate(self, spans: ArrayLike) -> np.ndarray:
        return np.where(
            np.asarray(spans) >= len(self.good), self.n_samples, np.maximum(spans, 0) * self.step
        )
