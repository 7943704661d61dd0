"""Why something counts as an artifact, and how sure that is."""

from typing import NamedTuple

import numpy as np

SUREST = 0.99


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
