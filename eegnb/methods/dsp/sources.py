"""Small tools for working with the scalp patterns and time courses of artifacts."""

import numpy as np

from eegnb.methods.dsp.runs import mask_of, spans_of

LOADING = 1e-3  # added to each channel's variance, for data of low rank


def spread(count: int, most: int) -> np.ndarray:
    """The indices of at most ``most`` out of ``count`` things, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def loaded(covariance: np.ndarray, loading: float = LOADING) -> np.ndarray:
    """A covariance, or a stack of them, that can be inverted whatever the data's rank."""
    typical = np.median(np.diagonal(covariance, axis1=-2, axis2=-1), axis=-1)
    floor = loading * typical + 1e-6 * covariance.max(axis=(-2, -1)) + 1e-24
    return covariance + floor[..., None, None] * np.eye(covariance.shape[-1])


def unit_peak(pattern: np.ndarray) -> np.ndarray:
    return pattern / pattern[np.abs(pattern).argmax()]


def drifts(slow: np.ndarray, rate: float) -> bool:
    """Whether the channels have offsets or drift, as they do before a high-pass filter."""
    n_block = min(slow.shape[1], round(8 * rate))
    if n_block < 2:
        return False
    blocks = slow[:, : slow.shape[1] // n_block * n_block].reshape(len(slow), -1, n_block)
    level, swing = np.abs(blocks.mean(axis=2)), blocks.std(axis=2)
    return bool(np.median(level) > 0.5 * np.median(swing))


def dip_s(highpass_hz: float) -> float:
    """How much longer a blink lasts, on each side, for the dip that a high-pass digs around it.

    A higher cut-off's dip is over within the blink's own window; a lower one's is too shallow.
    """
    return 0.4 if 0.25 <= highpass_hz <= 0.8 else 0.0


def standing_out(size: np.ndarray, high: float, low: float, n_pad: int) -> np.ndarray:
    """True in each run above ``low`` that somewhere exceeds ``high``, and ``n_pad`` around it."""
    runs = spans_of(size > low)
    n_high = np.r_[0, np.cumsum(size > high)]
    runs = runs[n_high[runs[:, 1]] > n_high[runs[:, 0]]]
    return mask_of(runs + [-n_pad, n_pad], len(size))


def mixed(weights: np.ndarray, data: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``weights @ data[rows]``, without a copy of those rows."""
    if (np.diff(rows) == 1).all():
        return weights @ data[rows[0] : rows[-1] + 1]
    starts = range(0, data.shape[1], 50_000)
    return np.hstack([weights @ data[rows, start : start + 50_000] for start in starts])
