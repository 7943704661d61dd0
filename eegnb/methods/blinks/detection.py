"""Find blinks with no EOG channel and no threshold.

A blink is a bump: it rises and falls back within half a second, always in the same direction.
The background makes bumps too, but as many down as up. So the downward bumps show how high
chance reaches, and the threshold goes just above that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from eegnb.methods.dsp.epochs import correlations, cut
from eegnb.methods.dsp.filters import band
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.runs import mask_around

WORKING_HZ = 100
BAND_HZ = (0.3, 6.0)
FLANK_S = 0.3  # a blink is most of the way down this long before and after its peak
WIDTH_S = (0.07, 0.45)  # at half height
SMALLEST_V = 20e-6
CLEAR_V = 55e-6  # a recording with blinks has some that are at least this high
CHANCE_SHARE = 0.1


class Bumps(NamedTuple):
    peaks: np.ndarray
    heights: np.ndarray

    def where(self, kept: np.ndarray) -> "Bumps":
        return Bumps(self.peaks[kept], self.heights[kept])


class Blinks(NamedTuple):
    peaks: np.ndarray  # samples
    row: int  # the channel on which they are clearest
    sign: int  # their direction there


def find(
    data: Sequence[np.ndarray], sfreq: float, forehead: np.ndarray, either_way: bool = False
) -> Blinks:
    """Find the blinks in channels x samples (volts, filtered or not).

    ``forehead`` holds the rows above the eyes, where blinks are positive. Without any, or with
    ``either_way`` (an unusual reference), every channel is tried in both directions.
    """
    step = max(1, int(sfreq // WORKING_HZ))
    rate, n_kept = sfreq / step, len(data[0]) // step
    first_row = int(forehead[0]) if len(forehead) else 0
    if n_kept < rate:
        return Blinks(np.array([], int), first_row, 1)
    slow = np.array([row[: n_kept * step].reshape(-1, step).mean(axis=1) for row in data])
    slow = band(slow, rate, *BAND_HZ)

    guesses = [(forehead, 1), (forehead, -1)] if len(forehead) else []
    if either_way or not guesses:
        guesses += [(np.array([row]), sign) for row in range(len(slow)) for sign in (1, -1)]
    tried = [_clear_blinks(slow, rate, rows, sign, rows is forehead) for rows, sign in guesses]
    # Downward blinks at the forehead mean swapped leads, which is rare: ask for more proof.
    evidence = [
        bumps.heights.sum() * (len(bumps.peaks) >= (1 if rows is forehead and sign > 0 else 3))
        for bumps, (rows, sign) in zip(tried, guesses, strict=True)
    ]
    best = int(np.argmax(evidence))
    if not evidence[best]:
        return Blinks(np.array([], int), first_row, 1)
    (rows, sign), clear = guesses[best], tried[best]

    trace = sign * slow[rows].mean(axis=0)
    source = _blink_source(slow, trace, clear.peaks, rate)
    found = _above_chance(source, rate)
    # Beside this person's usual blink, a small bump counts only if it has the same shape.
    size = found.heights / np.median(clear.heights)
    alike = _likeness(source, found.peaks, clear.peaks, rate) > 0.85
    found = found.where((found.heights > SMALLEST_V) & (size > np.where(alike, 0.25, 0.4)))
    peaks = found.peaks[_from_the_eyes(slow, rate, found.peaks, rows, sign, rows is forehead, 0.7)]
    around = np.clip(peaks[:, None] + np.arange(-2, 3), 0, n_kept - 1)
    peaks = around[np.arange(len(peaks)), trace[around].argmax(axis=1)]
    row = rows[np.argmax(sign * slow[rows][:, clear.peaks].mean(axis=1))]
    return Blinks(peaks * step + step // 2, int(row), sign)


def bumps_of(trace: np.ndarray, rate: float) -> Bumps:
    """Every upward bump of a blink's width, with its height over the higher of its two feet."""
    flank = round(FLANK_S * rate)
    peaks = signal.find_peaks(trace, distance=max(1, round(0.2 * rate)))[0]
    lowest = ndimage.minimum_filter1d(trace, flank | 1, mode="nearest")
    left, right = (
        lowest[np.clip(peaks + side * (flank // 2), 0, len(trace) - 1)] for side in (-1, 1)
    )
    heights = trace[peaks] - np.maximum(left, right)
    # An upward glance rises like a blink but stays up.
    kept = (heights > SMALLEST_V / 2) & (heights > 0.35 * (trace[peaks] - np.minimum(left, right)))
    peaks, heights = peaks[kept], heights[kept]
    bases = np.maximum(peaks - flank, 0), np.minimum(peaks + flank, len(trace) - 1)
    widths_s = signal.peak_widths(trace, peaks, 0.5, (heights, *bases))[0] / rate
    return Bumps(peaks, heights).where((widths_s > WIDTH_S[0]) & (widths_s < WIDTH_S[1]))


def _above_chance(trace: np.ndarray, rate: float) -> Bumps:
    """The highest bumps, down to where a tenth as many point the other way."""
    up, down = bumps_of(trace, rate), bumps_of(-trace, rate)
    noise = robust_sd(band(trace, rate, 1.5, None))
    # The undershoot of a blink, or the dip between two, is no bump of the background.
    reach = np.zeros(len(trace))
    reach[up.peaks] = trace[up.peaks] * np.where(up.heights > 10 * noise, 2.0, 0.8)
    reach = ndimage.maximum_filter1d(reach, round(1.4 * rate))
    down = down.where(-trace[down.peaks] > reach[down.peaks])
    up = up.where(up.heights > 5.5 * noise)
    levels = np.sort(up.heights)[::-1]
    n_chance = len(down.heights) - np.searchsorted(np.sort(down.heights), levels)
    allowed = np.flatnonzero(n_chance <= CHANCE_SHARE * np.arange(1, len(levels) + 1))
    return up.where(up.heights >= (levels[allowed[-1]] if len(allowed) else np.inf))


def _clear_blinks(
    slow: np.ndarray, rate: float, rows: np.ndarray, sign: int, at_forehead: bool
) -> Bumps:
    """Bumps that can only be blinks: high, on both sides, and much smaller far from the eyes."""
    trace = sign * slow[rows].mean(axis=0)
    found = _above_chance(trace, rate)
    found = found.where(found.heights > max(CLEAR_V, 7 * robust_sd(band(trace, rate, 1.5, None))))
    found = found.where(_from_the_eyes(slow, rate, found.peaks, rows, sign, at_forehead, 0.55))
    # A swaying head makes a few such bumps too, but each has a trough before it.
    troughs = cut(trace, found.peaks, round(0.5 * rate), 0).min(axis=1)
    from_rest = troughs > -0.45 * trace[found.peaks]
    return found.where(from_rest) if len(found.peaks) < 6 else found


def _likeness(trace: np.ndarray, peaks: np.ndarray, clear: np.ndarray, rate: float) -> np.ndarray:
    """The correlation of each bump with the median of the clear blinks."""
    flank = round(FLANK_S * rate)
    usual = np.median(cut(trace, clear, flank, flank), axis=0)
    return correlations(cut(trace, peaks, flank, flank), usual)


def _maps_at(slow: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """Channels x bumps: the height of each on every channel."""
    flank = round(0.2 * rate)
    feet = np.clip(peaks + np.array([[-flank], [flank]]), 0, slow.shape[1] - 1)
    return slow[:, peaks] - slow[:, feet].mean(axis=1)


def _from_the_eyes(
    slow: np.ndarray,
    rate: float,
    peaks: np.ndarray,
    rows: np.ndarray,
    sign: int,
    at_forehead: bool,
    far_share: float,
) -> np.ndarray:
    """Whether each bump shows on more than one electrode, and is smaller far from the eyes."""
    maps = sign * _maps_at(slow, peaks, rate)
    own, others = maps[rows], np.delete(maps, rows, axis=0)
    kept = np.ones(len(peaks), bool)
    if len(own) > 1:
        kept = own.min(axis=0) > 0.2 * own.max(axis=0)
    elif len(others) and not at_forehead:
        kept = np.abs(others).max(axis=0) > 0.3 * own[0]
    if len(others) > 1:
        kept &= np.quantile(others, 0.2, axis=0) < far_share * own.mean(axis=0)
    return kept


def _blink_source(
    slow: np.ndarray, trace: np.ndarray, clear: np.ndarray, rate: float
) -> np.ndarray:
    """The mix of channels that keeps the clear blinks at full height, with least background."""
    flank = round(0.2 * rate)
    quiet = ~mask_around(clear, 2 * flank, 3 * flank, len(trace))
    if len(slow) == 1 or quiet.sum() < 5 * rate:
        return trace
    pattern = np.median(_maps_at(slow, clear, rate) / _maps_at(trace[None], clear, rate), axis=1)
    covariance = np.cov(slow[:, quiet])
    # Blinks differ a little in their maps; a filter that is too sharp would cancel some.
    covariance += 0.1 * np.median(np.diag(covariance)) * np.eye(len(slow)) + 1e-18 * np.eye(
        len(slow)
    )
    weights = np.linalg.solve(covariance, pattern)
    return weights @ slow / (weights @ pattern)
