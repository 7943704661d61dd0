"""Correct a span that a person pointed at, and for which no step has a model."""

import mne
import numpy as np
from scipy import linalg, signal

from eegnb.steps.base import Removals
from eegnb.steps.signals import good_samples, pieces_of, samples_of

LONGEST_S = 120.0  # beyond this, the EEG beside a span says little about the EEG within it
AROUND_S = 8.0  # on each side: what the span is compared with


def artifact_by_hand(removals: Removals, start: int, stop: int) -> np.ndarray:
    """What to subtract from ``start`` to ``stop`` of the result: all channels x samples, volts."""
    context = removals.context
    around = round(AROUND_S * context.sfreq)
    low, high = max(start - around, 0), min(stop + around, context.n_samples)
    raw = removals.part(low, high)
    artifact = np.zeros((len(raw.ch_names), stop - start))
    rows, good = mne.pick_types(raw.info, eeg=True, exclude="bads"), good_samples(raw)
    for first, last in pieces_of(raw) if len(rows) else ():
        a, b = max(start - low, first), min(stop - low, last)
        if a < b:
            data = samples_of(raw)[rows, first:last]
            found = _artifact_in(data, context.sfreq, a - first, b - first, good[first:last])
            artifact[rows, a + low - start : b + low - start] = found
    return artifact


def _artifact_in(
    data: np.ndarray, sfreq: float, start: int, stop: int, good: np.ndarray
) -> np.ndarray:
    """A multichannel Wiener filter (Somers et al., 2018) for what the span has in excess."""
    quiet = good.copy()
    quiet[start:stop] = False
    if quiet.sum() < sfreq / 2:
        return np.zeros((len(data), stop - start))
    data = data - np.median(data[:, quiet], axis=1, keepdims=True)
    span, usual = data[:, start:stop], np.atleast_2d(np.cov(data[:, quiet]))
    usual += np.eye(len(data)) * (1e-3 * np.trace(usual) / len(data) + 1e-30)
    powers, vectors = linalg.eigh(span @ span.T / span.shape[1], usual)
    gains = np.where(powers > 4, 1 - 1 / np.maximum(powers, 1), 0)
    taper = signal.windows.tukey(stop - start, min(0.1 * sfreq / (stop - start), 0.3))
    return (usual @ vectors * gains) @ (vectors.T @ span) * taper
