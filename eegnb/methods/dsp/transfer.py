"""What a filter does at each frequency."""

import numpy as np
from scipy import signal


def half_amplitude_hz(kernel: np.ndarray, sfreq: float) -> np.ndarray:
    """The frequencies at which a filter's gain passes one half, or -6 dB.

    Parameters
    ----------
    kernel : ndarray, shape (n_taps,)
    sfreq : float
        In Hz.

    Returns
    -------
    ndarray, shape (n_crossings,)
    """
    hz, response = signal.freqz(kernel, worN=max(8 * len(kernel), 4096), fs=sfreq)
    excess = np.abs(response) - 0.5
    at = np.flatnonzero(np.diff(excess > 0))
    return hz[at] + hz[1] * excess[at] / (excess[at] - excess[at + 1])
