"""Wavelet-enhanced ICA: for short, large artifacts of any kind, with no marks."""

from collections import defaultdict
from typing import Literal, Self

import numpy as np
from mne.io import BaseRaw
from scipy import ndimage

from eegnb.errors import UnsuitableError
from eegnb.methods.dsp import sources
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.subbands import passed
from eegnb.methods.wica import published as wica
from eegnb.steps.base import Array, Context, Model, SourceSample, Step, parameter
from eegnb.steps.signals import good_eeg, names_of, rows_named, samples_of, with_samples

LIMITS = {"robust": 3.0, "published": 2.0}
N_BLOCKS = {"robust": 20, "published": 10}
SHORTEST_S = 4.0
SEGMENT_S = 1.0
DRIFT_HZ = 0.3
BATCH_VALUES = 2_000_000


class Frame(Model):
    """The sparse components of one frame. A frame without any is not stored."""

    partition: int
    span: tuple[SourceSample, SourceSample]
    unmixing: Array
    patterns: Array


class WicaState(Model):
    channels: tuple[str, ...]
    drifting: bool
    basis: Array  # channels x rank; empty at full rank
    usual_v: Array  # each channel's RMS, for condition 13
    covered: tuple[tuple[SourceSample, SourceSample], ...]  # by each partition
    frames: tuple[Frame, ...]


class Wica(Step):
    kind = "wica"
    title = "Wavelet ICA"
    citation = "Zima, Tichavský and Krajča (2010)"

    form: Literal["robust", "published"] = parameter(
        "robust",
        "Robust: thresholds follow the brain's level, and small components are spared. "
        "Published: the report's thresholds.",
    )
    sparsity_limit: float | None = parameter(
        None,
        "A sparser component is an artifact; noise scores 1.4. Empty: 3, or 2 as published.",
        ge=1,
        le=50,
    )
    removal: Literal["wavelet", "rejection"] = parameter(
        "wavelet",
        "Subtract a component's large wavelet coefficients, or the whole component.",
        refit=False,
    )
    frame_s: float = parameter(
        15.6, "The length of the frames that are separated.", ge=SHORTEST_S, le=120, advanced=True
    )
    smallest_uv: float = parameter(
        130.0, "In the robust form, an artifact must reach this size.", ge=0, le=5000, advanced=True
    )
    state: WicaState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        rows, data, sfreq = good_eeg(raw), samples_of(raw), context.sfreq
        if len(rows) < 2 or context.n_samples < SHORTEST_S * sfreq:
            raise UnsuitableError(
                f"Wavelet ICA needs two good EEG channels and {SHORTEST_S:g} s, and this recording "
                f"has {len(rows)} and {context.n_samples / sfreq:.1f} s; use the template method."
            )
        step = max(1, round(sfreq / 8))
        drifting = sources.drifts(data[:, ::step][rows], sfreq / step)
        length = min(round(self.frame_s * sfreq), context.n_samples)
        robust = self.form == "robust"
        partitions = [
            wica.partition(context.n_samples, length, index, robust)
            for index in range(wica.N_PARTITIONS)
        ]
        some = (partitions[0][index] for index in sources.spread(len(partitions[0]), 12))
        sample = np.hstack([_frame(data, rows, span, sfreq, drifting)[:, ::3] for span in some])
        basis = wica.spanned(np.cov(sample))
        if not basis.size:
            raise UnsuitableError("Every EEG channel is flat; check the channel types.")
        usual_v = robust_sd(sample) if robust else sample.std(axis=1)
        smallest_v = max(self.smallest_uv * 1e-6, 5 * np.median(usual_v)) * robust
        limit = self.sparsity_limit or LIMITS[self.form]

        frames, batches = [], _batches(partitions, len(rows))
        for done, batch in enumerate(batches):
            context.progress(done / len(batches))
            stack = np.array([_frame(data, rows, span, sfreq, drifting) for _, span in batch])
            found = wica.sparse_components(
                stack, basis.shape[1], N_BLOCKS[self.form], limit, smallest_v
            )
            frames += [
                Frame(partition=index, span=context.to_source(span).tolist(), **one._asdict())
                for (index, span), one in zip(batch, found, strict=True)
                if len(one.patterns)
            ]
        covered = [(spans[0][0], spans[-1][1]) if spans else (0, 0) for spans in partitions]
        state = WicaState(
            channels=names_of(raw, rows),
            drifting=drifting,
            basis=basis if basis.shape[1] < len(rows) else (),
            usual_v=usual_v,
            covered=context.to_source(covered).tolist(),
            frames=sorted(frames, key=lambda frame: frame.span),
        )
        return self.changed(state=state)

    def partial_artifacts(
        self, raw: BaseRaw, context: Context, start: int, stop: int
    ) -> np.ndarray:
        """3 x channels x samples: what each partition alone would subtract in this stretch."""
        state = self.state
        assert state is not None
        data, rows = samples_of(raw), rows_named(raw, state.channels)
        found = np.zeros((wica.N_PARTITIONS, len(rows), stop - start))
        spans = context.from_source([frame.span for frame in state.frames]).reshape(-1, 2)
        for index in np.flatnonzero((spans[:, 0] < stop) & (spans[:, 1] > start)):
            frame, (first, last) = state.frames[index], spans[index]
            courses = frame.unmixing @ _frame(
                data, rows, (first, last), context.sfreq, state.drifting
            )
            if self.removal == "wavelet" and self.form == "published":
                courses = wica.denoised_as_published(courses)
            elif self.removal == "wavelet":
                courses = wica.denoised(courses, context.sfreq)
            low, high = max(first, start), min(last, stop)
            piece = frame.patterns.T @ courses[:, low - first : high - first]
            found[frame.partition, :, low - start : high - start] = piece
        for own, (first, last) in zip(found, context.from_source(state.covered), strict=True):
            for outside in (slice(max(first - start, 0)), slice(max(last - start, 0), None)):
                own[:, outside] = found[0][:, outside]
        return found

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        state = self.state
        assert state is not None
        if not state.frames:
            return raw
        before, rows = samples_of(raw), rows_named(raw, state.channels)
        data, n_segment = before.copy(), max(1, round(SEGMENT_S * context.sfreq))
        n_piece = n_segment * max(30, BATCH_VALUES // (n_segment * len(rows)))
        for start in range(0, context.n_samples, n_piece):
            context.progress(start / context.n_samples)
            # One more segment on either side lets the weights fade across pieces too.
            first, last = max(start - n_segment, 0), min(start + n_piece + n_segment, len(data[0]))
            partial = self.partial_artifacts(raw, context, first, last)
            piece = _frame(before, rows, (first, last), context.sfreq, state.drifting)
            n_fade = round(0.25 * n_segment) if self.form == "robust" else 1
            merged = _merged(piece, partial, state.usual_v, n_segment, n_fade)
            if state.basis.size:
                merged = state.basis @ (state.basis.T @ merged)
            data[rows, start : start + n_piece] -= merged[:, start - first :][:, :n_piece]
        return with_samples(raw, data)

    def describe(self) -> str:
        count = sum(len(frame.patterns) for frame in self.state.frames) if self.state else 0
        how = "wavelet-denoised and subtracted" if self.removal == "wavelet" else "rejected"
        return (
            f"In three partitions into {self.frame_s:g} s frames, {count} sparse components were "
            f"{how} (Zima, Tichavský and Krajča, 2010; {self.form} form)."
        )


def plan(raw: BaseRaw, context: Context) -> list[Step]:
    return [context.find(Wica) or Wica()]


def _frame(
    data: np.ndarray, rows: np.ndarray, span: tuple[int, int], sfreq: float, drifting: bool
) -> np.ndarray:
    frame = data[rows, span[0] : span[1]]
    frame -= frame.mean(axis=1, keepdims=True)
    return passed(frame, sfreq, DRIFT_HZ, np.inf) if drifting else frame


def _batches(
    partitions: list[list[tuple[int, int]]], n_channels: int
) -> list[list[tuple[int, tuple[int, int]]]]:
    """Frames of one length, each with its partition, in groups that are separated together."""
    by_length = defaultdict(list)
    for index, spans in enumerate(partitions):
        for start, stop in spans:
            by_length[stop - start].append((index, (start, stop)))
    batches = []
    for length, frames in by_length.items():
        size = max(1, BATCH_VALUES // (length * n_channels))
        batches += [frames[start : start + size] for start in range(0, len(frames), size)]
    return batches


def _merged(
    piece: np.ndarray, partial: np.ndarray, usual_v: np.ndarray, n_segment: int, n_fade: int
) -> np.ndarray:
    """The artifact to subtract from ``piece``, given the three partitions' estimates."""
    n_samples = piece.shape[1]
    results = np.pad(piece - partial, ((0, 0), (0, 0), (0, -n_samples % n_segment)))
    segments = results.reshape(*results.shape[:2], -1, n_segment)
    weights = wica.merge_weights(segments, usual_v**2 * n_segment)
    weights = np.repeat(weights, n_segment, axis=-1)[..., :n_samples]
    if n_fade > 1:
        weights = ndimage.uniform_filter1d(weights, n_fade)
    return np.einsum("pcs,pcs->cs", weights, partial)
