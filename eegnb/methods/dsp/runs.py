"""Stretches of samples, as a mask or as spans: pairs of a start and a stop (exclusive)."""

from collections.abc import Iterable

import numpy as np


def spans_of(mask: np.ndarray) -> np.ndarray:
    """The runs of True in a mask.

    Parameters
    ----------
    mask : ndarray of bool, shape (n_samples,)

    Returns
    -------
    ndarray of int, shape (n_spans, 2)
    """
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def mask_of(spans: np.ndarray, n_samples: int) -> np.ndarray:
    """True inside the spans.

    Parameters
    ----------
    spans : ndarray of int, shape (n_spans, 2)
        They may overlap, and reach past either end.
    n_samples : int

    Returns
    -------
    ndarray of bool, shape (n_samples,)
    """
    mask = np.zeros(n_samples, bool)
    for start, stop in np.clip(np.reshape(spans, (-1, 2)), 0, n_samples).astype(int):
        mask[start:stop] = True
    return mask


def mask_around(samples: np.ndarray, before: int, after: int, n_samples: int) -> np.ndarray:
    """True in a window around each sample.

    Parameters
    ----------
    samples : ndarray of int, shape (n_occurrences,)
    before, after : int
        The window's reach to each side, in samples, both ends included.
    n_samples : int

    Returns
    -------
    ndarray of bool, shape (n_samples,)
    """
    return mask_of(np.asarray(samples)[:, None] + [-before, after + 1], n_samples)


def gate_of(spans: np.ndarray, n_fade: int, n_samples: int) -> np.ndarray:
    """A soft mask: exactly 0 outside the spans, and rising to 1 just inside each of their ends.

    Parameters
    ----------
    spans : ndarray of int, shape (n_spans, 2)
        They may reach past either end, so a cut gets the same values as the whole.
    n_fade : int
        The samples that the rise takes.
    n_samples : int

    Returns
    -------
    ndarray, shape (n_samples,)
    """
    gate, spans = np.zeros(n_samples), np.reshape(spans, (-1, 2))
    for start, stop in spans[(spans[:, 1] > 0) & (spans[:, 0] < n_samples)]:
        at = np.arange(max(start, 0), min(stop, n_samples))
        depth = np.minimum(at - start + 1, stop - at) / (n_fade + 1)
        gate[at] = np.maximum(gate[at], np.sin(np.pi / 2 * np.minimum(depth, 1)) ** 2)
    return gate


def merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Spans in order, with those that touch joined and empty ones dropped.

    Parameters
    ----------
    spans : iterable of (int, int)

    Returns
    -------
    list of (int, int)
    """
    result: list[tuple[int, int]] = []
    for start, stop in sorted(span for span in spans if span[1] > span[0]):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        else:
            result.append((start, stop))
    return result
