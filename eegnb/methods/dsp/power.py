"""Power spectra, quick enough to draw for an hour of data."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

MOST_SEGMENTS = 120


def mean_spectrum(
    data: Sequence[np.ndarray], sfreq: float, segment_s: float = 4.0
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the channels' mean Welch power in dB of 1 µV²/Hz.

    A long recording is sampled by segments spread evenly through it.
    """
    n_samples = len(data[0])
    length = min(round(segment_s * sfreq), n_samples)
    count = min(2 * n_samples // length - 1, MOST_SEGMENTS)
    segments = np.linspace(0, n_samples - length, count).astype(int)[:, None] + np.arange(length)
    power = sum(signal.periodogram(row[segments], sfreq, "hann")[1].mean(axis=0) for row in data)
    return np.fft.rfftfreq(length, 1 / sfreq)[1:], decibels(np.asarray(power)[1:] / len(data))


def spectrogram(
    trace: np.ndarray, sfreq: float, window_s: float, n_times: int = 200
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and frequencies x times in dB. The times span the trace evenly."""
    half = max(4, round(window_s * sfreq / 2))
    centres = np.linspace(0, len(trace) - 1, n_times).astype(int)
    windows = trace.take(centres[:, None] + np.arange(-half, half), mode="clip")
    hz, power = signal.periodogram(windows, sfreq, "hann", nfft=max(2 * half, round(sfreq)))
    return hz, decibels(power.T)


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power * 1e12, 1e-9))
