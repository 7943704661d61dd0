"""The one form in which every removal step reports what it saw and did."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

Action = Literal["correct", "annotate", "leave"]
MAYBE_BRAIN = "brain?"  # the kind of whatever is large, but could come from the brain


class Finding(NamedTuple):
    """An event (a blink, a pop, a burst) or something that lasts (the heartbeat, a component)."""

    kind: str  # blink, gaze, pop, movement, muscle, heart, a marked kind, or MAYBE_BRAIN
    start: int  # in source samples; the correction changes nothing outside start to stop
    stop: int
    channels: tuple[str, ...]  # where it is largest, the largest first
    size_uv: float
    confidence: float  # from 0 to 1: that it is an artifact
    reason: str  # a sentence
    action: Action = "correct"  # what the step itself did
    # Tells apart what shares a kind and a time, such as "component 3" or the popping electrode.
    part: str = ""
    # For what lasts: its weight on each channel, by which a verdict finds it again after a refit.
    pattern: Mapping[str, float] | None = None
    by_person: bool = False  # the step's action follows a decision of a person's, such as a label


def largest_channels(names: Sequence[str], sizes: np.ndarray, most: int = 4) -> tuple[str, ...]:
    """A finding's ``channels``: the largest, and those with at least half of its size."""
    sizes = np.abs(sizes)
    order = np.argsort(-sizes, kind="stable")[:most]
    return tuple(names[index] for index in order if sizes[index] >= sizes.max() / 2)
