"""Find bursts of muscle activity. Each motor unit is a source of its own, too many to subtract."""

import numpy as np

from eegnb.methods.dsp.sources import standing_out

WINDOW_S = 0.25
BAND_HZ = (26.0, 42.0)  # above most of beta, below mains
SMALLEST_V = 5e-6  # RMS in that band


def bursts(data: np.ndarray, rows: np.ndarray, sfreq: float, times_usual: float) -> np.ndarray:
    """True at the samples where one channel in twelve has far more fast power than usual."""
    length = round(WINDOW_S * sfreq)
    n_windows = data.shape[1] // max(length, 1)
    hz = np.arange(BAND_HZ[0], min(BAND_HZ[1], 0.45 * sfreq), 1 / WINDOW_S)
    if not len(hz) or n_windows < 8:
        return np.zeros(data.shape[1], bool)
    taper = np.hanning(length)
    waves = np.exp(2j * np.pi * np.outer(np.arange(length) / sfreq, hz)) * taper[:, None]
    waves -= np.outer(taper, waves.sum(axis=0) / taper.sum())  # blind to an offset
    waves = waves.view(float) * np.sqrt(2 / length / (taper @ taper))
    windows = (data[row, : n_windows * length].reshape(-1, length) for row in rows)
    size_v = np.array([np.linalg.norm(part @ waves, axis=1) for part in windows])
    limit_v = np.maximum(times_usual * np.median(size_v, axis=1, keepdims=True), SMALLEST_V)
    excess = np.sort(size_v / limit_v, axis=0)[-1 - len(rows) // 12]
    found = np.repeat(standing_out(excess, 1, 0.6, 1), length)
    return np.pad(found, (0, data.shape[1] - len(found)), "edge")
