"""Populations of heads, caps and decompositions, from which component maps are simulated.

The classifier learns from one group of them, has its confidence set on a second, and is tested
on a third. Each of the last two groups has traits that no earlier one has.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Family:
    """One population. Lengths are in head radii, and sizes in shares of a map's own RMS."""

    maturity: tuple[float, float] = (0.4, 1.0)  # 0: a newborn's thin, conducting skull; 1: adult
    leak: float = 0.45  # the most of another source's map that ICA leaves in a map
    noise: float = 0.25  # the most of white noise in a map
    gain_error: float = 0.05  # the widest spread of the electrodes' gains
    slip_degrees: float = 4.0  # the SD of the cap's tilt towards the nose; half that otherwise
    misplacement: float = 0.015  # the SD of each electrode's own error of position
    unevenness: float = 0.05  # the SD of the head's length, width and height
    leftovers: float = 0.04  # the share of brain components that are no single source
    skull_opening: float = 0.0  # how much a hole in the skull raises the brain's signal over it
    n_bridges: int = 0  # pairs of neighbouring electrodes that gel has joined
    covers: Literal["head", "back", "front", "left", "rim"] = "head"


TRAINING = {
    "adults": Family(),
    "infants": Family(
        maturity=(0.0, 0.3), leak=0.6, slip_degrees=6, misplacement=0.03, leftovers=0.12
    ),
    "short, noisy recordings": Family(
        maturity=(0.2, 1.0), leak=0.7, noise=0.45, gain_error=0.12, leftovers=0.12
    ),
}
CALIBRATION = {
    "slipped caps": Family(maturity=(0.0, 1.0), slip_degrees=14, misplacement=0.06, leftovers=0.2),
    "bridged electrodes": Family(maturity=(0.0, 1.0), n_bridges=4, leak=0.8, leftovers=0.2),
    "failed decompositions": Family(maturity=(0.0, 0.5), leak=1.0, noise=0.7, leftovers=0.4),
    "the back of the head": Family(covers="back", leftovers=0.2),
}
UNSEEN = {
    "openings in the skull": Family(skull_opening=3.0),
    "newborns with fontanelles": Family(
        maturity=(0.0, 0.02), skull_opening=1.5, leak=0.8, noise=0.5, leftovers=0.3
    ),
    "dry electrodes": Family(gain_error=0.4, noise=0.8, misplacement=0.05),
    "long and wide heads": Family(unevenness=0.2, misplacement=0.04),
    "the front of the head": Family(covers="front"),
    "one side": Family(covers="left"),
    "headbands": Family(covers="rim"),
}
