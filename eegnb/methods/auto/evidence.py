"""Why something counts as an artifact, and how sure that is."""

from typing import NamedTuple

import numpy as np
from scipy import signal

SUREST = 0.99
# A rhythm repeats itself: this often, with this correlation, and at most this slowly.
FEWEST_CYCLES, REPEATS, SLOWEST_S = 5, 0.4, 2.0


class Evidence(NamedTuple):
    sizes_v: np.ndarray  # on each channel
    confidence: float  # from 0 to 1: that it is an artifact
    reason: str  # a sentence


def confidence(*margins: float) -> float:
    """From how many times each test was passed: 0.5 at a limit, 0.8 at twice it.

    It puts the doubtful findings first. It is no measured probability.
    """
    weakest = float(np.clip(min(margins), 0, 1e3))
    return min(weakest**2 / (1 + weakest**2), SUREST)


def is_rhythmic(waveform: np.ndarray, rate: float) -> bool:
    """Whether samples at ``rate`` Hz repeat a wave, as a seizure and periodic discharges do."""
    longest = int(min(SLOWEST_S * rate, len(waveform) / FEWEST_CYCLES))
    likeness = signal.correlate(waveform, waveform)[len(waveform) - 1 :][: longest + 1]
    has_turned = np.minimum.accumulate(likeness) < 0
    return bool((likeness[has_turned] > REPEATS * likeness[0]).any())
