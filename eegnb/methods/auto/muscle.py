"""Muscle. The evidence: a spectrum that is still flat where the brain's has fallen away.

Around 35 Hz the brain is faint, so the covariance there is that of the muscles. A multichannel
Wiener filter (Somers, Francart and Bertrand 2018) takes what has that covariance out of the
bands below. A beta rhythm has nothing at 35 Hz, and a spike's spectrum falls, so both stay.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from eegnb.methods.auto.evidence import Evidence, confidence
from eegnb.methods.dsp.frames import Frames
from eegnb.methods.dsp.runs import bridged, gate_of, pieces_around, spans_of
from eegnb.methods.dsp.sources import centred, spread, standing_out

FRAME_S = 0.75
MARGIN_S = 2.0  # a frame and its neighbours fit into this
EDGE_S = 0.1
PIECE_S = 20
SLOW_HZ = (3.0, 12.0)  # never changed; muscle that shows here is beyond repair
BETA_HZ = (12.0, 21.0)
TOP_HZ = (28.0, 44.0)  # above beta, below mains
EDGES_HZ = (14.0, 18.0, 22.0, 28.0)  # of the bands below the top one; alpha and spindles lie lower
SMALLEST_V = 6e-6  # RMS in the top band; weaker muscle does less harm than its correction
ENDS = 0.3  # of the power at which it starts
FLAT = 0.5  # top over beta, in power for each hertz: muscle has more, a spike under a tenth
OVER_SLOW = 0.15  # top over slow: a seizure's polyspikes are flat too, but ride on far larger waves
STEEP = (0.08, 0.3)  # between these, a channel counts for more and more as muscle
LOUD, MOST_BENEFIT = 10.0, 4.0  # times the brain's top power; beyond it, it may be steeper
BRAIN_AT_TOP = 0.06  # the most that the brain has there, over its power in theta
QUIET = 0.3  # a quantile: of the frames, and of the channels
BRIDGED_S = 1.0  # shorter pauses belong to the burst
BEYOND_REPAIR, SLOW_SHARE = 9.0, 0.3  # times the usual slow power; top over slow
SMOOTHING = (0.25, 0.5, 0.25)  # over neighbouring frames
OWN_SHARE = 0.3  # of the muscles' covariance is put down to each electrode alone, as a frame
# holds too few values to tell all of it
MOST_BELOW = (0.4, 2.0, 2.0)  # its power in those bands over the top's: it rises up to 20 Hz
ABOVE_BRAIN = 2.0  # only power beyond this many times the brain's counts as muscle
QUIETER_SHARE, TAKEN_OUT = 0.6, 1.5  # the brain is learned from these frames, less their muscle
BRAIN_FLOOR = 0.3  # of what a spectrum that falls with the frequency squared would have
MOST_PIECES = 6
LOST_CHANNELS = 0.5  # a share: with fewer drowned, the rest are still worth having


class Burst(NamedTuple):
    start: int  # samples
    stop: int
    evidence: Evidence


class Brain(NamedTuple):
    """What the filter keeps. Powers are scaled so that white noise has its variance."""

    top_hz: tuple[float, float]
    top_power: float
    covariances: np.ndarray  # bands x channels x channels, below the top band
    silent: np.ndarray  # axes x channels in which the data have nothing, as after a re-reference


class Powers(NamedTuple):
    """Channels x frames in each band, against the average reference where there can be one."""

    slow: np.ndarray
    beta: np.ndarray
    top: np.ndarray
    edges: np.ndarray  # frames + 1: the samples between them

    @property
    def brain_at_top(self) -> float:
        """The quiet channels' power in their quiet frames, unless even that must be muscle."""
        quietest = np.quantile(np.quantile(self.top, QUIET, axis=1), QUIET)
        return float(min(quietest, BRAIN_AT_TOP * np.median(self.slow))) + 1e-24


def powers_of(
    data: np.ndarray, rows: np.ndarray, sfreq: float, top_hz: tuple[float, float] = TOP_HZ
) -> Powers:
    """Measure each channel's power in three bands, half a second apart.

    Parameters
    ----------
    data
        Channels x samples, in volts.
    rows
        The channels to use.
    sfreq
        The rate, in Hz.
    top_hz
        The band in which muscle is measured.

    Returns
    -------
    The powers, and the samples between the frames.
    """
    length = round(sfreq / 2)
    hz, taper = np.arange(2, top_hz[1], 2), np.hanning(length + 2)[1:-1]
    waves = np.exp(2j * np.pi * np.outer(np.arange(length) / sfreq, hz)) * taper[:, None]
    trend = np.linalg.qr(np.vander(np.arange(length), 2))[0]
    waves = (waves - trend @ (trend.T @ waves)).view(float) / np.linalg.norm(taper)
    bands = np.array([_within(hz, band).repeat(2) for band in (SLOW_HZ, BETA_HZ, top_hz)])
    means = (2 * bands / np.maximum(bands.sum(axis=1, keepdims=True), 1)).T
    n_frames, per_piece, found = data.shape[1] // length, 2 * PIECE_S, []
    for first in range(0, n_frames, per_piece):
        piece = data[rows, first * length : min(first + per_piece, n_frames) * length]
        values = (piece.reshape(-1, length) @ waves).reshape(len(rows), -1, waves.shape[1])
        found.append(centred(values) ** 2 @ means)
    slow, beta, top = np.concatenate(found, axis=1).transpose(2, 0, 1)
    return Powers(slow, beta, top, np.r_[np.arange(n_frames) * length, data.shape[1]])


def find(powers: Powers, sfreq: float, times_usual: float) -> tuple[list[Burst], list[Burst]]:
    """Find the muscle activity, in bursts or steady.

    Parameters
    ----------
    powers
        From `powers_of`.
    sfreq
        The rate of what was measured, in Hz.
    times_usual
        It has this many times the brain's amplitude in the top band.

    Returns
    -------
    The stretches to correct, and those of them in which it drowns the slow EEG as well.
    """
    to_volts = 2 * (TOP_HZ[1] - TOP_HZ[0]) / sfreq  # from a power to the band's mean square
    limit = max(times_usual**2 * powers.brain_at_top, SMALLEST_V**2 / to_volts)
    slow, beta, top = ndimage.convolve1d(powers[:3], SMOOTHING, mode="nearest")
    # A muscle works for a while. One sharp wave has a broad spectrum too, but only in one frame.
    padded = np.pad(powers.top, ((0, 0), (1, 1)))
    lasting = np.minimum(powers.top, np.maximum(padded[:, :-2], padded[:, 2:]))
    is_flat = (top > FLAT * beta) & (top > OVER_SLOW * np.median(slow, axis=0))
    excess = np.where(is_flat, lasting / limit, 0).max(axis=0)
    active = standing_out(excess, 1, ENDS, 1)
    runs = bridged(spans_of(active), round(BRIDGED_S * sfreq / powers.edges[1]))

    def burst(first: int, stop: int, reason: str) -> Burst:
        mean_top, mean_beta = (power[:, first:stop].mean(axis=1) for power in (top, beta))
        row = int(mean_top.argmax())
        times = np.sqrt(mean_top[row] / powers.brain_at_top)
        reason = reason.format(times=f"{times:.0f} times the brain's amplitude")
        sure = confidence(
            excess[first:stop].max() ** 0.5, mean_top[row] / mean_beta[row] / STEEP[1]
        )
        sizes_v = np.sqrt(2 * to_volts * top[:, first:stop].max(axis=1))
        return Burst(
            int(powers.edges[first]), int(powers.edges[stop]), Evidence(sizes_v, sure, reason)
        )

    usual = np.quantile(slow, QUIET, axis=1, keepdims=True)
    is_drowned = (slow > BEYOND_REPAIR * usual) & (top > np.maximum(SLOW_SHARE * slow, limit))
    flat = "Its spectrum is flat, as a muscle's is, with {times} around 35 Hz."
    drowned = "Muscle with {times} drowns the slow EEG on half the channels, beyond repair."
    lost = spans_of(active & (is_drowned.mean(axis=0) >= LOST_CHANNELS))
    return [burst(*run, flat) for run in runs], [burst(a, b, drowned) for a, b in lost]


def brain_of(
    data: np.ndarray, rows: np.ndarray, sfreq: float, powers: Powers, top_hz: tuple[float, float]
) -> Brain:
    """Learn the brain's covariance in each band: that of the quieter frames, less their muscle.

    Parameters
    ----------
    data
        Channels x samples, in volts.
    rows
        The channels to use.
    sfreq
        The rate, in Hz.
    powers
        From `powers_of`.
    top_hz
        The band in which muscle is measured.

    Returns
    -------
    What `artifacts` must keep.
    """
    level, loudness = powers.brain_at_top, powers.top.mean(axis=0)
    is_quieter = loudness <= np.quantile(loudness, QUIETER_SHARE)
    bands = _bands_below(top_hz)
    sums, count = np.zeros((len(bands) + 1, len(rows), len(rows))), 0
    length = round(PIECE_S * sfreq)
    starts = np.arange(0, data.shape[1], length)
    for start in starts[spread(len(starts), MOST_PIECES)]:
        piece = data[rows, start : start + length]
        frames = Frames(piece.shape[1], sfreq, FRAME_S, 2)
        spectra = frames.spectra(piece, detrend=True).swapaxes(0, 1)
        at = np.searchsorted(powers.edges[1:-1], start + frames.centres)
        muscle = _muscle_covariances(spectra, frames.hz, top_hz, level)[is_quieter[at]]
        for total, band in zip(sums, bands, strict=False):
            total += _covariances(spectra[is_quieter[at]][..., _within(frames.hz, band)]).sum(0)
        sums[-1] += muscle.sum(axis=0)
        count += len(muscle)
    *mixed, muscle = sums / max(count, 1)
    variances, axes = np.linalg.eigh(mixed[0])
    covariances = []
    for covariance, band in zip(mixed, bands, strict=True):
        floor = BRAIN_FLOOR * level * (np.mean(top_hz) / np.mean(band)) ** 2
        shape = _any_reference(len(rows))
        strengths, directions = linalg.eigh(covariance - TAKEN_OUT * muscle, shape)
        patterns = shape @ directions
        covariances.append(patterns * np.maximum(strengths, floor) @ patterns.T)
    silent = axes[:, variances < 1e-6 * np.median(variances)].T
    return Brain(top_hz, level, np.array(covariances), silent)


def artifacts(
    data: np.ndarray, rows: np.ndarray, sfreq: float, spans: np.ndarray, brain: Brain, first: int
) -> Iterator[tuple[int, np.ndarray]]:
    """The muscle activity within some spans.

    Parameters
    ----------
    data
        Channels x samples, in volts.
    rows
        The channels to use.
    sfreq
        The rate, in Hz.
    spans
        N x 2: start and stop samples.
    brain
        From `brain_of`.
    first
        Where ``data`` starts, if it is a cut of a longer recording.

    Yields
    ------
    The first sample of a piece, and rows x samples of muscle there, in volts.
    """
    margin = int(MARGIN_S * sfreq)
    for start, stop in pieces_around(spans, data.shape[1], sfreq, PIECE_S):
        low, high = max(start - margin, 0), min(stop + margin, data.shape[1])
        frames = Frames(high - low, sfreq, FRAME_S, 2, first + low)
        spectra = frames.spectra(data[rows, low:high], detrend=True).swapaxes(0, 1)
        muscle = frames.signal(_wiener(spectra, frames.hz, brain).swapaxes(0, 1))
        muscle = muscle[:, start - low : stop - low]
        muscle *= gate_of(spans - start, round(EDGE_S * sfreq), stop - start)
        yield start, muscle - brain.silent.T @ (brain.silent @ muscle)


def _wiener(spectra: np.ndarray, hz: np.ndarray, brain: Brain) -> np.ndarray:
    """The muscles' share of frames x channels x frequencies: M (M + B)^-1 x in each band."""
    at_top = _muscle_covariances(spectra, hz, brain.top_hz, brain.top_power)
    top_power, muscle = _power(spectra, hz, brain.top_hz), np.zeros_like(spectra)
    bands = [*_bands_below(brain.top_hz), (brain.top_hz[0], np.inf)]
    brains = [*brain.covariances, brain.top_power * _any_reference(spectra.shape[1])]
    for band, of_brain in zip(bands, brains, strict=True):
        of_muscle = at_top
        if band[1] <= brain.top_hz[0]:
            most = MOST_BELOW[EDGES_HZ.index(band[0])] * _benefit(top_power, brain.top_power)
            scale = np.sqrt(np.minimum(_power(spectra, hz, band) / top_power, most))
            of_muscle = _scaled(at_top, scale)
        bins = slice(*np.searchsorted(hz, band))
        values = np.ascontiguousarray(spectra[..., bins]).view(float)
        muscle[..., bins] = (of_muscle @ np.linalg.solve(of_muscle + of_brain, values)).view(
            complex
        )
    return muscle


def _muscle_covariances(
    spectra: np.ndarray, hz: np.ndarray, top_hz: tuple[float, float], brain_power: float
) -> np.ndarray:
    """Frames x channels x channels: the top band's, on the channels where it is a muscle's."""
    around = _with_neighbours(spectra[..., _within(hz, top_hz)])
    referred = centred(spectra[..., hz < top_hz[1]], axis=1)
    own, beta = (_power(referred, hz[hz < top_hz[1]], band) for band in (top_hz, BETA_HZ))
    beyond_brain = np.clip(1 - ABOVE_BRAIN * brain_power / _power(spectra, hz, top_hz), 0, 1)
    share = beyond_brain * np.interp(_benefit(own, brain_power) * own / beta, STEEP, (0, 1))
    covariances = _covariances(around * np.sqrt((1 - OWN_SHARE) * share)[..., None])
    np.einsum("fcc->fc", covariances)[:] += OWN_SHARE * share * own
    return covariances


def _benefit(top_power: np.ndarray, brain_power: float) -> np.ndarray:
    """How many times steeper a spectrum may be, for being far too loud at the top for a brain."""
    return np.clip(np.sqrt(top_power / (LOUD * brain_power)), 1, MOST_BENEFIT)


def _with_neighbours(values: np.ndarray) -> np.ndarray:
    """Each frame's frequencies, with those of the frames beside it at a lower weight."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    parts = [padded[i : i + len(values)] * (3 * w) ** 0.5 for i, w in enumerate(SMOOTHING)]
    return np.concatenate(parts, axis=2)


def _covariances(values: np.ndarray) -> np.ndarray:
    real = np.ascontiguousarray(values).view(float)
    return real @ real.mT / values.shape[2]


def _power(spectra: np.ndarray, hz: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    power = np.mean(np.abs(spectra[..., _within(hz, band)]) ** 2, axis=2)
    return ndimage.convolve1d(power, SMOOTHING, axis=0, mode="nearest") + 1e-30


def _scaled(covariances: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return covariances * scale[:, :, None] * scale[:, None, :]


def _within(hz: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (hz >= band[0]) & (hz < band[1])


def _bands_below(top_hz: tuple[float, float]) -> list[tuple[float, float]]:
    return list(pairwise(edge for edge in EDGES_HZ if edge <= top_hz[0]))


def _any_reference(n_channels: int) -> np.ndarray:
    """The covariance of equal, independent electrodes, measured against one more of the kind."""
    return np.eye(n_channels) + 1
