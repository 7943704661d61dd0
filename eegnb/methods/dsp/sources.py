"""Estimate and subtract an artifact whose scalp pattern is known, sparing the brain's share.

This is the pre-whitened spatial filter of Bhat (2009) with three additions. Each frequency band
has its own clean covariance. A Wiener gain takes only what stands above the brain's level in
that band at that moment. And nothing is touched outside the artifact's spans.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from eegnb.methods.dsp.runs import mask_of, spans_of
from eegnb.methods.dsp.subbands import Subbands, centres_at, passed

CALIBRATION_S = 240  # of a long recording, in pieces spread over all of it
PIECE_S = 30
LOADING = 1e-3  # added to each channel's variance, for data of low rank
SPARED = 12.0  # a field to be spared counts as this many times a channel's power
EDGE_S = 0.1  # a correction fades in and out over this time
MARGIN_S = 1.5  # filters need this much on either side of a span
SLOWEST_HZ = 0.15  # below this, electrodes drift more than artifacts do


class Source(NamedTuple):
    pattern: np.ndarray  # channels; the largest is 1
    weights: np.ndarray  # bands x channels: each row reads the source's size off the channels
    noise: np.ndarray  # bands: the power of the brain activity that comes along
    spans: np.ndarray  # n x 2: the samples in which it is removed


def band_covariances(
    data: np.ndarray, rows: np.ndarray, sfreq: float, quiet: np.ndarray
) -> np.ndarray:
    """Bands x channels x channels, from the samples where ``quiet`` is true."""
    n_samples = data.shape[1]
    length = min(n_samples, round(PIECE_S * sfreq))
    starts = np.linspace(0, n_samples - length, -(-n_samples // length)).astype(int)
    starts = starts[[quiet[start : start + length].any() for start in starts]]
    starts = starts[spread(len(starts), CALIBRATION_S // PIECE_S)]
    bands = Subbands(length, sfreq)
    sums = np.zeros((len(bands.samples), len(rows), len(rows)))
    counts = np.zeros(len(sums))
    for start in starts:
        piece = levelled(data[rows, start : start + length], sfreq)
        for index, values in enumerate(bands.split(piece)):
            kept = values.compress(quiet[start + bands.samples[index]], axis=1).view(np.float32)
            sums[index] += kept @ kept.T
            counts[index] += kept.shape[1] / 2
    return sums / np.maximum(counts, 1)[:, None, None]


def without_slow_tails(covariances: np.ndarray, patterns: Sequence[np.ndarray]) -> np.ndarray:
    """The covariances, with the slowest band's rebuilt from the band above it.

    An artifact's slow part lingers in every stretch that passes for quiet, and weights learned
    there would cancel the artifact itself. Only the size is kept, measured beside the patterns.
    """
    if len(patterns) >= covariances.shape[1]:
        return covariances
    basis = np.linalg.qr(np.transpose(patterns))[0]
    beside = np.eye(len(basis)) - basis @ basis.T
    slowest, above = np.diagonal(beside @ covariances[:2] @ beside, axis1=1, axis2=2)
    scale = np.median(slowest / (above + 1e-30))
    return np.concatenate([scale * covariances[1:2], covariances[1:]])


def sparing(covariances: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """Covariances in which these fields count as strong brain activity, for weights to avoid."""
    typical = np.median(np.diagonal(covariances, axis1=1, axis2=2), axis=1)
    return covariances + SPARED * typical[:, None, None] * (fields.T @ fields)


def spread(count: int, most: int) -> np.ndarray:
    """The indices of at most ``most`` out of ``count`` things, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def levelled(piece: np.ndarray, sfreq: float) -> np.ndarray:
    """Less the line between its two ends, which a Fourier transform would see as a jump."""
    n_end = max(1, round(sfreq))
    first, last = (end.mean(axis=1, keepdims=True) for end in (piece[:, :n_end], piece[:, -n_end:]))
    level = np.subtract(piece, first, out=np.empty(piece.shape, np.float32), casting="same_kind")
    level -= (last - first).astype(np.float32) * np.linspace(0, 1, piece.shape[1], dtype=np.float32)
    return level


def loaded(covariance: np.ndarray, loading: float = LOADING) -> np.ndarray:
    """A covariance, or a stack of them, that can be inverted whatever the data's rank."""
    typical = np.median(np.diagonal(covariance, axis1=-2, axis2=-1), axis=-1)
    floor = loading * typical + 1e-6 * covariance.max(axis=(-2, -1)) + 1e-24
    return covariance + floor[..., None, None] * np.eye(covariance.shape[-1])


def beamformer(
    pattern: np.ndarray, covariances: np.ndarray, blind_to: Sequence[np.ndarray] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """For each covariance, the weights that pass ``pattern`` whole with the least background.

    Returns them with the background's power. Other artifacts' patterns go in ``blind_to``.
    """
    background = loaded(covariances)
    strength = 30 * np.trace(background, axis1=-2, axis2=-1)[..., None, None]
    others = sum(np.outer(other, other) / (other @ other) for other in blind_to)
    weights = np.linalg.solve(background + strength * others, pattern)
    weights /= (weights @ pattern)[..., None]
    return weights, np.einsum("...i,...ij,...j", weights, background, weights)


def unit_peak(pattern: np.ndarray) -> np.ndarray:
    return pattern / pattern[np.abs(pattern).argmax()]


def drifts(slow: np.ndarray, rate: float) -> bool:
    """Whether the channels have offsets or drift, as they do before a high-pass filter."""
    n_block = min(slow.shape[1], round(8 * rate))
    if n_block < 2:
        return False
    blocks = slow[:, : slow.shape[1] // n_block * n_block].reshape(len(slow), -1, n_block)
    level, swing = np.abs(blocks.mean(axis=2)), blocks.std(axis=2)
    return bool(np.median(level) > 0.5 * np.median(swing))


def dip_s(highpass_hz: float) -> float:
    """How much longer a blink lasts, on each side, for the dip that a high-pass digs around it.

    A higher cut-off's dip is over within the blink's own window; a lower one's is too shallow.
    """
    return 0.4 if 0.25 <= highpass_hz <= 0.8 else 0.0


def standing_out(size: np.ndarray, high: float, low: float, n_pad: int) -> np.ndarray:
    """True in each run above ``low`` that somewhere exceeds ``high``, and ``n_pad`` around it."""
    runs = spans_of(size > low)
    n_high = np.r_[0, np.cumsum(size > high)]
    runs = runs[n_high[runs[:, 1]] > n_high[runs[:, 0]]]
    return mask_of(runs + [-n_pad, n_pad], len(size))


def subtract(
    data: np.ndarray, rows: np.ndarray, sfreq: float, source: Source, drifting: bool
) -> None:
    """Take one source out of ``data``, in place."""
    for start, waveform in list(waveforms(data, rows, sfreq, source, drifting)):
        for row, share in zip(rows, source.pattern, strict=True):
            if share:
                data[row, start : start + len(waveform)] -= share * waveform


def waveforms(
    data: np.ndarray, rows: np.ndarray, sfreq: float, source: Source, drifting: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """The source's time course in pieces, each with its first sample."""
    if source.weights.shape != (len(centres_at(sfreq)), len(rows)):
        raise ValueError("its weights are for other channels or another rate")
    n_samples, margin = data.shape[1], round(MARGIN_S * sfreq) * (4 if drifting else 1)
    plain = source.pattern / (source.pattern @ source.pattern)
    for start, stop in _pieces(np.clip(source.spans, 0, n_samples), sfreq):
        first, last = max(start - margin, 0), min(stop + margin, n_samples)
        near = (source.spans[:, 1] > first) & (source.spans[:, 0] < last)
        inside = mask_of(source.spans[near] - first, last - first)
        readings = mixed(np.vstack([source.weights, plain]), data[:, first:last], rows)
        if drifting:
            readings -= _baselines(readings, inside, sfreq)
        waveform = _above_noise(readings, source.noise, sfreq) * _faded(inside, sfreq)
        yield start, waveform[start - first : stop - first]


def mixed(weights: np.ndarray, data: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``weights @ data[rows]``, without a copy of those rows."""
    if (np.diff(rows) == 1).all():
        return weights @ data[rows[0] : rows[-1] + 1]
    starts = range(0, data.shape[1], 50_000)
    return np.hstack([weights @ data[rows, start : start + 50_000] for start in starts])


def _pieces(spans: np.ndarray, sfreq: float) -> Iterator[tuple[int, int]]:
    """Spans that lie close together are handled as one, up to a minute at a time."""
    spans = spans[spans[:, 1] > spans[:, 0]]
    far = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] > 10 * sfreq) + 1
    for group in np.split(spans, far) if len(spans) else ():
        start, stop = group[0, 0], group[-1, 1]
        edges = np.linspace(start, stop, int((stop - start) / sfreq / 64) + 2).astype(int).tolist()
        yield from zip(edges[:-1], edges[1:], strict=True)


def _above_noise(readings: np.ndarray, noise: np.ndarray, sfreq: float) -> np.ndarray:
    """Band by band, the share of each reading that the brain's level does not explain.

    The last reading is the plain projection on the pattern. An artifact that the weights have
    never met can fool them, but not it: no more is taken than makes the data smaller.
    """
    n_pad = round(sfreq)
    padded = np.pad(readings, ((0, 0), (n_pad, n_pad)), "reflect").astype(np.float32)
    fade = np.linspace(0, 1, n_pad // 2, dtype=np.float32)
    padded[:, : len(fade)] *= fade
    padded[:, padded.shape[1] - len(fade) :] *= fade[::-1]
    bands = Subbands(padded.shape[1], sfreq, oversampling=1.5)
    kept = []
    pairs = zip(bands.split_rows(padded[:-1]), bands.split(padded[-1]), noise, strict=True)
    for values, plain, level in pairs:
        values = values.astype(complex)
        power = np.maximum(_smoothed(np.abs(values) ** 2), level)
        harmless = (2 * _smoothed((plain * values.conj()).real) + 2 * level) / power
        kept.append(values * np.clip(harmless, 0, 1 - level / power))
    return bands.join(kept)[n_pad:-n_pad]


def _smoothed(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, [0.1, 0.25, 0.3, 0.25, 0.1])[2:-2]


def _faded(inside: np.ndarray, sfreq: float) -> np.ndarray:
    """1 inside the spans and 0 outside, with a ramp just within each edge."""
    gate = inside.astype(float)
    ramp = signal.windows.hann(2 * round(EDGE_S * sfreq) + 3)[1 : round(EDGE_S * sfreq) + 1]
    for start, stop in spans_of(inside):
        n_ramp = min(len(ramp), stop - start)
        if start > 0:
            gate[start : start + n_ramp] *= ramp[:n_ramp]
        if stop < len(gate):
            gate[stop - n_ramp : stop] *= ramp[:n_ramp][::-1]
    return gate


def _baselines(readings: np.ndarray, inside: np.ndarray, sfreq: float) -> np.ndarray:
    """The drift under each reading: a line across a short span, the slowest part of a long one."""
    spans = spans_of(inside)
    short = spans[np.diff(spans)[:, 0] < 6 * sfreq]
    known = ~mask_of(short, len(inside))
    if not known.any():
        return readings.mean(axis=1, keepdims=True)
    at, n_mean = np.flatnonzero(known), max(1, round(0.5 * sfreq))
    sums = ndimage.uniform_filter1d(readings * known, n_mean)[:, at]
    levels = sums / ndimage.uniform_filter1d(known.astype(float), n_mean)[at]
    bridged = np.array([np.interp(np.arange(len(known)), at, level) for level in levels])
    in_long = _faded(inside & known, sfreq)
    return bridged + in_long * (passed(bridged, sfreq, 0, SLOWEST_HZ) - bridged)
