"""Stretches of samples, as a mask or as start and stop pairs."""

from collections.abc import Iterable

import numpy as np


def spans_of(mask: np.ndarray) -> np.ndarray:
    """The runs of True as n x 2: start, and stop (exclusive)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def mask_of(spans: np.ndarray, n_samples: int) -> np.ndarray:
    mask = np.zeros(n_samples, bool)
    for start, stop in np.clip(np.reshape(spans, (-1, 2)), 0, n_samples).astype(int):
        mask[start:stop] = True
    return mask


def mask_around(samples: np.ndarray, before: int, after: int, n_samples: int) -> np.ndarray:
    return mask_of(np.asarray(samples)[:, None] + [-before, after + 1], n_samples)


def merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Start and stop pairs in order, with those that touch joined and empty ones dropped."""
    result: list[tuple[int, int]] = []
    for start, stop in sorted(span for span in spans if span[1] > span[0]):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        else:
            result.append((start, stop))
    return result
