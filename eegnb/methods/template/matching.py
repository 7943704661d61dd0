"""Find every occurrence of a template: Barth (2009, 3.4), and a whitened matched filter."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg, ndimage, signal

from eegnb.methods.dsp.epochs import cut, distance_to_nearest
from eegnb.methods.dsp.filters import band
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.runs import mask_around
from eegnb.methods.template import templates
from eegnb.methods.template.templates import Shape

Form = Literal["whitened", "published"]
TRIAL_S = 2.0
N_REBUILDS = 2


class Scores(NamedTuple):
    trace: np.ndarray  # one per sample; 1 is a typical occurrence
    threshold: float  # the form's own choice
    peaks: np.ndarray  # every candidate's landmark...
    heights: np.ndarray  # ...and its score

    def above(self, threshold: float | None = None) -> np.ndarray:
        return self.peaks[self.heights >= (self.threshold if threshold is None else threshold)]


def match(
    trace: np.ndarray,
    shape: Shape,
    marks: np.ndarray,
    sfreq: float,
    form: Form = "whitened",
    good: np.ndarray | None = None,
    n_rebuilds: int = N_REBUILDS,
) -> Scores:
    """Score one channel against a template. ``good`` masks the samples to learn from."""
    good = np.ones(len(trace), bool) if good is None or not good.any() else good
    if form == "published":
        return published(trace, shape, sfreq)
    scores = whitened(trace, shape, marks, sfreq, good)
    for _ in range(n_rebuilds):
        # Hundreds of matches make a cleaner template than ten marks did.
        sure = scores.above(max(scores.threshold, 0.6))
        sure = np.union1d(marks, sure[distance_to_nearest(sure, marks) > shape.width])
        sure = sure[good[sure]]
        if len(sure) < 3:
            break
        shape = templates.average(trace, sure[:: len(sure) // 2000 + 1], shape.before, shape.after)
        scores = whitened(trace, shape, sure, sfreq, good)
    return scores


def published(trace: np.ndarray, shape: Shape, sfreq: float) -> Scores:
    """Correlate the derivatives, raise to the 4th power, and threshold by the trials' maxima."""
    slope = np.gradient(shape.volts)
    score = (_slide(np.gradient(trace), slope, shape.before) / max(slope @ slope, 1e-300)) ** 4
    trials = np.array_split(score, max(1, round(len(score) / sfreq / TRIAL_S)))
    maxima = np.array([trial.max() for trial in trials])
    threshold = max(maxima.mean() - 2 * maxima.std(), 0.0)
    peaks = signal.find_peaks(score, distance=max(2, round(2 * shape.width)))[0]
    reach = max(1, round(templates.SNAP_S * sfreq))
    # Sorted by score, so that of two peaks which snap to one landmark the higher is kept.
    peaks = peaks[np.argsort(-score[peaks])]
    snapped, first = np.unique(templates.snap(trace, peaks, reach, shape.sign), return_index=True)
    return Scores(score, float(threshold), snapped, score[peaks[first]])


def whitened(
    trace: np.ndarray, shape: Shape, marks: np.ndarray, sfreq: float, good: np.ndarray
) -> Scores:
    """The size of the template that best explains the signal at each sample.

    Whitening turns down the frequencies at which the background is strong. Where the signal
    is large but shaped otherwise, the score is turned down as well.
    """
    width = shape.width
    before, after = min(shape.before, round(2 * width) + 3), min(shape.after, round(3 * width) + 5)
    edges_hz = 0.05 * sfreq / width, 1.5 * sfreq / width
    trace = band(trace, sfreq, *edges_hz)
    n_pad = 2 * len(shape.volts)
    padded = np.pad(shape.volts * signal.windows.tukey(len(shape.volts), 0.2), n_pad)
    template = band(padded, sfreq, *edges_hz)

    quiet = good & ~mask_around(marks, round(width) + 1, round(3 * width), len(trace))
    whitener = _whitener(trace, quiet if quiet.mean() > 0.1 else good, before)
    trace, template = (signal.oaconvolve(x, whitener, "same") for x in (trace, template))
    template = template[n_pad + shape.before - before :][: before + after + 1]
    energy = max(template @ template, 1e-300)
    size = _slide(trace, template, before) / energy

    unexplained = _slide(trace**2, np.ones(len(template)), before) - size**2 * energy
    expected = (
        len(template) * robust_sd(trace[good]) ** 2 + 0.25 * np.minimum(size, 2) ** 2 * energy
    )
    score = size / np.maximum(1, unexplained / np.maximum(2 * expected, 1e-300))

    peaks = signal.find_peaks(score, height=0.05, distance=max(2, round(1.3 * width)))[0]
    peaks = peaks[~_is_echo(score, peaks, template, width)]
    threshold = np.clip(4 * robust_sd(size[quiet if quiet.any() else good]), 0.35, 0.75)
    return Scores(score, float(threshold), peaks, score[peaks])


def _slide(trace: np.ndarray, template: np.ndarray, before: int) -> np.ndarray:
    """The dot product with the template when its landmark lies on each sample."""
    padded = np.pad(trace, (before, len(template) - before - 1))
    return signal.oaconvolve(padded, template[::-1], "valid")


def _whitener(trace: np.ndarray, quiet: np.ndarray, n_lags: int) -> np.ndarray:
    """A symmetric filter that flattens the background's spectrum, from its autocovariance."""
    background = (trace * ndimage.uniform_filter1d(quiet.astype(float), n_lags | 1))[:500_000]
    spectrum = np.abs(np.fft.rfft(background, 2 * len(background) + 4 * n_lags)) ** 2
    autocovariance = np.fft.irfft(spectrum)[: 2 * n_lags + 1]
    powers, directions = linalg.eigh(linalg.toeplitz(autocovariance))
    # The floor keeps bands that a filter emptied from being blown up without limit.
    floor = 1e-2 * powers.mean() + 1e-300
    return directions @ (directions[n_lags] * np.sqrt(floor / (np.maximum(powers, 0) + floor)))


def _is_echo(
    score: np.ndarray, peaks: np.ndarray, template: np.ndarray, width: float
) -> np.ndarray:
    """A template also fits its own ripples a little, which gives a match smaller neighbours."""
    ripples = np.correlate(template, template, "full") / max(template @ template, 1e-300)
    ripples[np.abs(np.arange(len(ripples)) - len(template) + 1) < width] = 0
    at_peaks = np.zeros(len(score))
    at_peaks[peaks] = score[peaks]
    reach = len(template) - 1
    echoes = np.zeros(len(peaks))
    for start in range(0, len(peaks), 2000):
        neighbours = cut(at_peaks, peaks[start : start + 2000], reach, reach)
        echoes[start : start + 2000] = (neighbours * ripples).max(axis=1)
    return echoes > 0.5 * score[peaks]
