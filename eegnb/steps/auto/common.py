"""What `auto`'s steps share: a recording, one neighbourhood at a time, and its stored form."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from mne.io import BaseRaw

from eegnb.io.discontinuities import discontinuities_of
from eegnb.methods.auto.background import Background, background_of, neighbourhoods, quiet_frames
from eegnb.methods.auto.evidence import Evidence
from eegnb.methods.auto.spectra import Spectra, corrections, reach_s, spectra_of, touching
from eegnb.methods.dsp.runs import in_parts, mask_of
from eegnb.methods.dsp.sources import has_drift
from eegnb.steps.base import Context
from eegnb.steps.fields import Model, SourceSample
from eegnb.steps.finding import Action, Finding
from eegnb.steps.signals import (
    annotated,
    good_eeg,
    good_samples,
    names_of,
    rows_named,
    samples_of,
)
from eegnb.steps.spatial.sources import minus

SHORTEST_S = 5.0  # of good data, to learn a background from
LONGEST_FINDING_S = 10.0  # what lasts longer is listed a page at a time
CLIPPED_S = 2.0  # the ends of a neighbourhood take at most this much of a span
BEYOND_REPAIR = "beyond repair"  # tells such a finding from the correction around it
EVENTS = ("blink", "gaze", "pop", "reference", "electrode")  # no background is learned from these,
ENOUGH_FRAMES, ENOUGH = 30, 0.15  # if this many frames, and this share of them, are without any
DIGITS = 5  # that are stored of a background


class Neighbourhood(NamedTuple):
    """A few minutes of the good EEG channels."""

    start: int  # samples of the step's input
    stop: int
    spectra: Spectra
    quiet: np.ndarray  # whether each frame is background

    @property
    def background(self) -> Background:
        return Background(*map(rounded, background_of(self.spectra, self.quiet)))


class Recording:
    """The good EEG channels of a step's input."""

    def __init__(self, raw: BaseRaw, context: Context) -> None:
        self.raw, self.context = raw, context
        self.rows, self.good = good_eeg(raw), good_samples(raw)
        self.names = names_of(raw, self.rows)
        self.drifting = has_drift(samples_of(raw), self.rows, context.sfreq)

    @property
    def too_short(self) -> bool:
        return self.good.sum() < SHORTEST_S * self.context.sfreq

    def neighbourhoods(self) -> Iterator[Neighbourhood]:
        """Those that have good data enough."""
        data, sfreq = samples_of(self.raw), self.context.sfreq
        earlier = (one for step in self.context.earlier for one in step.findings(self.context))
        events = [(f.start, f.stop) for f in earlier if f.action == "correct" and f.kind in EVENTS]
        corrected = mask_of(self.context.from_source(events), len(self.good))
        for start, stop in neighbourhoods(
            data.shape[1], sfreq, discontinuities_of(self.raw).tolist()
        ):
            self.context.progress(start / data.shape[1])
            spectra = spectra_of(data, self.rows, sfreq, (start, stop), self.drifting)
            good, untouched = (_within(spectra, x) for x in (self.good, self.good & ~corrected))
            # A correction takes some EEG along, and what it leaves would pass for the quietest.
            usable = (
                untouched if untouched.sum() >= max(ENOUGH_FRAMES, ENOUGH * good.sum()) else good
            )
            if good.sum() >= SHORTEST_S:
                yield Neighbourhood(start, stop, spectra, quiet_frames(spectra.powers(), usable))

    def parts(
        self, start: int, stop: int, near: Neighbourhood, longest_s: float = LONGEST_FINDING_S
    ) -> list[tuple[int, int]]:
        """A span as findings of a page at most, without those that are marked as bad already."""
        span = max(start, near.start), min(stop, near.stop)
        parts = in_parts([span] * (span[0] < span[1]), longest_s * self.context.sfreq)
        return [(a, b) for a, b in parts if self.good[a:b].any()]

    def finding(
        self,
        kind: str,
        span: tuple[int, int],
        why: Evidence,
        action: Action = "correct",
        part: str = "",
    ) -> Finding:
        """One of `parts`. Its size is its own; the evidence is that of the whole."""
        if course := why.course:
            why = why._replace(sizes_v=why.sizes_v * course.share_in(*span))
            whole_s = (course.stop - course.start) / self.context.sfreq
            if (span[1] - span[0]) / self.context.sfreq < whole_s - CLIPPED_S:
                lead = f"This is part of a stretch of {whole_s:.0f} s."
                why = why._replace(reason=f"{lead} {why.reason}")
        return Finding.of(kind, span, why, self.names, self.context, action, part)


class Stored(Model):
    """What a step learned from one neighbourhood, which holds from ``start`` on."""

    start: SourceSample

    def artifact_of(self, spectra: Spectra, frames: np.ndarray) -> np.ndarray:
        """The artifact's spectra. Only the frames with these indices have to be right."""
        raise NotImplementedError


class FramewiseState(Model):
    """The state of a step that corrects its findings frame by frame."""

    n_neighbours: ClassVar[int] = 0  # frames to each side that the correction of one heeds

    channels: tuple[str, ...] = ()
    drifting: bool = False  # the data were not high-passed
    learned: tuple[Stored, ...]
    seen: tuple[Finding, ...] = ()

    @property
    def reach_s(self) -> float:
        return reach_s(self.drifting, self.n_neighbours) if self.learned else 0.0

    @cached_property
    def corrected(self) -> np.ndarray:
        """N x 2 source samples."""
        spans = [(one.start, one.stop) for one in self.seen if one.action == "correct"]
        return np.reshape(spans, (-1, 2))

    def findings(self) -> list[Finding]:
        return list(self.seen)

    def applied(self, raw: BaseRaw, context: Context) -> BaseRaw:
        spans = context.from_source(self.corrected)
        spans = spans[(spans[:, 1] > 0) & (spans[:, 0] < raw.n_times)]
        starts = context.from_source([one.start for one in self.learned[1:]])

        def artifact_of(spectra: Spectra) -> np.ndarray:
            context.progress(max(spectra.centres[0], 0) / raw.n_times)
            frames = np.flatnonzero(touching(spectra, spans))
            owners = np.searchsorted(starts, spectra.centres[frames], "right")
            artifact = np.zeros_like(spectra.values)
            for owner in np.unique(owners):
                own = frames[owners == owner]
                artifact[own] = self.learned[owner].artifact_of(spectra, own)[own]
            return artifact

        if len(spans):
            rows = rows_named(raw, self.channels)
            given = samples_of(raw), rows, context.sfreq, spans, artifact_of
            pieces = corrections(
                *given, drifting=self.drifting, first=context.first, n_neighbours=self.n_neighbours
            )
            raw = minus(raw, rows, pieces)
        if not (bad := [one for one in self.seen if one.action == "annotate"]):
            return raw
        bad_spans = context.from_source([(one.start, one.stop) for one in bad])
        return annotated(raw, bad_spans, [f"BAD_{one.kind}" for one in bad])


def _within(spectra: Spectra, mask: np.ndarray) -> np.ndarray:
    """Whether each frame lies wholly in a mask of samples."""
    outside = np.flatnonzero(~mask[: spectra.centres[-1] + spectra.hop])
    first, last = np.searchsorted(outside, spectra.centres + [[-spectra.hop], [spectra.hop]])
    return first == last


def rounded(values: np.ndarray) -> np.ndarray:
    """With no more digits than matter, which keeps the sidecar small."""
    largest = np.abs(values).max(axis=tuple(range(1, values.ndim)), keepdims=True, initial=1e-12)
    scales = 10 ** (DIGITS + 2 * (values.ndim < 3) - np.ceil(np.log10(largest)))
    return np.rint(values * scales) / scales
