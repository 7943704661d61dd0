"""The blink's own time course, read off the channels, and every blink that shows in it."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from eegnb.methods.blinks import detection as blinks
from eegnb.methods.dsp import sources
from eegnb.methods.dsp.epochs import correlations, cut, distance_to_nearest
from eegnb.methods.dsp.filters import band
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.runs import mask_around
from eegnb.methods.dsp.subbands import centres_at
from eegnb.methods.wnn import wavelet_bands

SAME_BLINK_S = 0.15


class Candidates(NamedTuple):
    peaks: np.ndarray
    heights: np.ndarray
    chosen: np.ndarray  # true for those that are blinks by our own threshold
    threshold: float


def course_of(data: np.ndarray, rows: np.ndarray, sfreq: float, weights: np.ndarray) -> np.ndarray:
    """A component at the thinned rate. ``weights`` is one row, or one for each subband."""
    readings = wavelet_bands.thinned(sources.mixed(weights, data, rows), sfreq)
    if len(readings) == 1:
        return readings[0]
    n_samples, centres = readings.shape[1], centres_at(sfreq)
    n_fft = fft.next_fast_len(n_samples, real=True)
    hz = np.arange(n_fft) * sfreq / wavelet_bands.thinning(sfreq) / (2 * n_fft)
    place = np.interp(hz, centres, range(len(centres)))
    shares = np.cos(np.pi / 2 * np.clip(place - np.arange(len(centres))[:, None], -1, 1)) ** 2
    spectra = fft.dct(np.pad(readings, ((0, 0), (0, n_fft - n_samples)), "symmetric"))
    return fft.idct(np.sum(shares * spectra, axis=0))[:n_samples]


def without_drift(course: np.ndarray, rate: float, peaks: np.ndarray) -> np.ndarray:
    """Less its slow level, which is measured between the blinks."""
    near = mask_around(peaks, round(0.3 * rate), round(0.5 * rate), len(course))
    weights = np.where(near, 0.003, 1.0)
    for _ in range(2):  # the second round mends the first one's lag on a slope
        level, total = ndimage.gaussian_filter1d([course * weights, weights], 0.8 * rate)
        course = course - level / total
    return course


def candidates(course: np.ndarray, rate: float, sure: np.ndarray) -> Candidates:
    """Every bump that could be a blink. The ``sure`` ones show what this person's are like."""
    flank, n_end = round(blinks.FLANK_S * rate), round(rate)
    # The trace is taken back to its level beyond each end, so a blink there has two feet.
    ends = np.median(course[: 2 * n_end]), np.median(course[-2 * n_end :])
    trace = band(np.pad(course, n_end, constant_values=ends), rate, *blinks.BAND_HZ)
    sure = snapped(trace, sure + n_end, round(0.06 * rate))
    bumps = blinks.bumps_of(trace, rate).peaks
    peaks = np.union1d(sure, bumps[distance_to_nearest(bumps, sure) > SAME_BLINK_S * rate])
    around = cut(trace, peaks, flank, flank)
    heights = trace[peaks] - np.maximum(around[:, :flank].min(1), around[:, flank:].min(1))
    chosen, threshold = np.isin(peaks, sure), max(blinks.CLEAR_V, heights.max(initial=0))
    if len(sure):
        quiet = ~mask_around(sure, flank, 2 * flank, len(trace))
        quiet[:n_end] = quiet[-n_end:] = False
        quick = band(trace, rate, 1.5, None)
        noise = robust_sd(quick[quiet] if quiet.sum() > 2 * rate else quick)
        usual = np.median(heights[chosen])
        # The further a bump is below this person's usual blink, the more it must stand out.
        threshold = max(0.15 * usual, np.clip(0.4 * usual, 6 * noise, 9 * noise), blinks.SMALLEST_V)
        likeness = correlations(around, np.median(around[chosen], axis=0))
        alike = likeness > np.where(heights > 15 * noise, 0.5, 0.8)
        # A neighbour, or an end of the recording, spoils the likeness of a true blink.
        crowded = distance_to_nearest(peaks, np.r_[sure, n_end, len(trace) - n_end]) < 2 * flank
        chosen |= (heights > threshold) & (alike | (crowded & (heights > 0.35 * usual)))

        # To a detector that is told of a higher rate, a long blink looks like any other.
        long = blinks.bumps_of(band(trace, rate, None, 1.5), 2.5 * rate)
        long = long.where(long.heights > max(0.7 * usual, 2 * threshold))
        long = long.where(distance_to_nearest(long.peaks, peaks[chosen]) > 2 * flank)
        kept = distance_to_nearest(peaks, long.peaks) > 2 * flank
        peaks, heights = np.r_[peaks[kept], long.peaks], np.r_[heights[kept], long.heights]
        chosen = np.r_[chosen[kept], np.ones(len(long.peaks), bool)]
    order = np.argsort(peaks)
    inside = np.clip(peaks[order] - n_end, 0, len(course) - 1)
    return Candidates(inside, heights[order], chosen[order], float(threshold))


def snapped(trace: np.ndarray, samples: np.ndarray, reach: int) -> np.ndarray:
    """Each sample moved to the highest point within ``reach``."""
    moved = samples - reach + cut(trace, samples, reach, reach).argmax(axis=1)
    return np.clip(moved, 0, len(trace) - 1)
