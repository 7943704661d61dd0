"""From rough clicks to a template, and how much the occurrences vary (Barth 2009, 3.2-3.3)."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from eegnb.methods.dsp.epochs import correlations, cut, whole
from eegnb.methods.dsp.robust import robust_sd

SNAP_S = 0.02
WIDTHS_BEFORE, WIDTHS_AFTER = 3.5, 7.0  # a blink undershoots for a second


class Shape(NamedTuple):
    """A waveform in volts, with its landmark at index ``before``."""

    volts: np.ndarray
    before: int

    @property
    def after(self) -> int:
        return len(self.volts) - self.before - 1

    @property
    def sign(self) -> int:
        return -1 if self.volts[self.before] < 0 else 1

    @property
    def width(self) -> float:
        """Of the landmark's peak at half height, in samples."""
        return float(widths(self.sign * self.volts[None], self.before)[0])


def snap(trace: np.ndarray, clicks: np.ndarray, reach: int, sign: int) -> np.ndarray:
    """Move each click to the maximum (``sign`` 1) or minimum (-1) within ``reach`` samples."""
    moved = clicks + np.argmax(sign * cut(trace, clicks, reach, reach), axis=1) - reach
    return np.clip(moved, 0, len(trace) - 1)


def direction(trace: np.ndarray, clicks: np.ndarray, reach: int, sfreq: float) -> int:
    """Whether the clicks are aimed at maxima (1) or minima (-1)."""
    near, second = cut(trace, clicks, reach, reach), round(sfreq)
    level = np.median(cut(trace, clicks, second, second), axis=1)
    # A small artifact may ride on a slow wave, so its close surroundings count as well.
    level = (level + np.median(cut(trace, clicks, 4 * reach, 4 * reach), axis=1)) / 2
    # Of the two peaks of a biphasic spike, the nearer one is meant.
    pull = (near - level[:, None]) * np.hanning(2 * reach + 5)[2:-2]
    return 1 if np.mean(pull.max(axis=1) + pull.min(axis=1)) >= 0 else -1


def widths(examples: np.ndarray, landmark: int) -> np.ndarray:
    """The width at half height of the upward peak at ``landmark`` of each row, in samples."""
    above = examples - examples[:, [landmark]] / 2
    total = np.zeros(len(examples))
    for side in (above[:, landmark:], above[:, landmark::-1]):
        side = np.c_[side, -np.abs(side[:, :1])]
        outside = np.maximum(np.argmax(side <= 0, axis=1), 1)
        last, first = (side[np.arange(len(side)), outside - k] for k in (1, 0))
        total += outside - 1 + np.clip(last / np.maximum(last - first, 1e-30), 0, 1)
    return np.maximum(total, 1)


def examples_of(trace: np.ndarray, marks: np.ndarray, before: int, after: int) -> np.ndarray:
    """Occurrences x samples, each measured from the level of the signal around it."""
    reach = before + after
    level = np.median(cut(trace, marks, before + reach, after + reach), axis=1, keepdims=True)
    return cut(trace, marks, before, after) - level


def typical_width(trace: np.ndarray, marks: np.ndarray, sign: int, sfreq: float) -> float:
    """The half-height width of the marked peaks, in samples."""
    marks = marks[:: max(1, len(marks) // 200)]
    # Widen the view until the peak has ended well inside it. Starting narrow keeps a small
    # spike from being measured against the slow wave that it rides on.
    half = max(3, round(0.05 * sfreq))
    while True:
        examples = sign * cut(trace, marks, half, half)
        average = np.mean(examples - np.median(examples, axis=1, keepdims=True), axis=0)
        width = float(widths(average[None], half)[0])
        wider = sign * cut(trace, marks, 3 * half, 3 * half).mean(axis=0)
        stands_out = average[half] > 0.45 * (wider[3 * half] - np.median(wider))
        if (width < half / 2.5 and stands_out) or half > sfreq:
            return width
        half *= 2


def window_for(width: float, sfreq: float) -> tuple[int, int]:
    """Samples before and after the landmark that hold an artifact of this width."""
    before = min(max(WIDTHS_BEFORE * width, 0.04 * sfreq, 3), 0.6 * sfreq)
    after = min(max(WIDTHS_AFTER * width, 0.07 * sfreq, 5), 1.2 * sfreq)
    return round(before), round(after)


def average(trace: np.ndarray, marks: np.ndarray, before: int, after: int) -> Shape:
    """The EEG differs from one occurrence to the next and cancels; the artifact remains."""
    inner = whole(marks, before, after, len(trace))
    examples = examples_of(trace, inner if len(inner) else marks, before, after)
    return Shape(examples.mean(axis=0), before)


def landmarks(trace: np.ndarray, clicks: np.ndarray, sfreq: float) -> tuple[np.ndarray, int, float]:
    """Rough clicks as exact landmarks, with the peaks' direction and width in samples."""
    reach = max(2, round(SNAP_S * sfreq))
    sign = direction(trace, clicks, reach, sfreq)
    width = typical_width(trace, snap(trace, clicks, reach, sign), sign, sfreq)
    if width > 2 * reach:  # a broad peak: people click further off, and noise has its own peaks
        trace, reach = ndimage.gaussian_filter1d(trace, width / 8), round(0.7 * width)
    marks = np.unique(snap(trace, clicks, reach, sign))
    return marks, sign, typical_width(trace, marks, sign, sfreq)


class Variability(NamedTuple):
    examples: np.ndarray  # occurrences x samples
    amplitudes: np.ndarray  # volts at the landmark
    widths: np.ndarray  # samples at half height
    likeness: np.ndarray  # correlation with the mean of the others
    oddness: list[str]  # why an occurrence stands out, or ""


def variability(trace: np.ndarray, marks: np.ndarray, before: int, after: int) -> Variability:
    examples = examples_of(trace, marks, before, after)
    amplitudes, total = examples[:, before], examples.sum(axis=0)
    sign = -1 if total[before] < 0 else 1
    durations = widths(sign * examples, before)
    core = slice(before // 2, before + before // 2 + 1)
    likeness = np.array([correlations(own[core], (total - own)[core]) for own in examples])
    oddness = [""] * len(marks)
    if len(marks) >= 4:
        size, length = amplitudes / np.median(amplitudes), durations / np.median(durations)
        lowest = np.median(likeness) - max(3 * robust_sd(likeness), 0.2)
        reasons = [likeness < lowest, size < 0.4, size > 2.2, length > 2.5]
        oddness = np.select(reasons, ["other shape", "small", "large", "long"], "").tolist()
    return Variability(examples, amplitudes, durations, likeness, oddness)


def since_event_s(times_s: np.ndarray, events_s: np.ndarray) -> np.ndarray:
    """The time from the latest event to each occurrence that has one before it."""
    events_s = np.sort(events_s)
    latest = np.searchsorted(events_s, times_s, side="right") - 1
    return times_s[latest >= 0] - events_s[latest[latest >= 0]]
