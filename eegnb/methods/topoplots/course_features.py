"""What the shipped classifier sees of a component's time course (after Radüntz et al. 2017).

None of it depends on the course's sign or scale.
"""

import numpy as np
from scipy import fft, signal, stats

from eegnb.methods.dsp import filters
from eegnb.methods.dsp.robust import robust_sd

BANDS_HZ = ((1, 2), (2, 4), (4, 7), (7, 13), (13, 20), (20, 28), (28, 38))
FEATURES = (
    *(f"power_{low}_{high}_hz" for low, high in BANDS_HZ),  # log of the share of all seven
    "bursts_slow",  # log of mean over median power, below 4 Hz
    "bursts_middle",
    "bursts_fast",
    "alpha_peak",  # log of its height over the 1/f line
    "mains_share",
    "kurtosis",  # log
    "skewness",
    "slope_kurtosis",
    "slope_skewness",
    "outlier_share",
    "beat",  # how regularly sharp events recur, at 40 to 150 a minute
)


def course_features(courses: np.ndarray, sfreq: float) -> np.ndarray:
    """Components x `FEATURES`, from components x samples, high-passed at about 1 Hz."""
    return np.array([_features(course / (course.std() or 1), sfreq) for course in courses])


def _features(course: np.ndarray, sfreq: float) -> list[float]:
    n_segment = min(round(2 * sfreq), len(course))
    hz, _, frames = signal.spectrogram(course, sfreq, "hann", n_segment, n_segment // 2)
    frames += 1e-12
    power = frames.mean(axis=1)
    bands = np.array([frames[(hz >= low) & (hz < high)].sum(axis=0) for low, high in BANDS_HZ])
    shares = np.log(bands.mean(axis=1) / bands.mean(axis=1).sum() + 1e-4)
    groups = np.add.reduceat(bands, [0, 2, 4]) + 1e-12
    bursts = np.log(groups.mean(axis=1) / np.median(groups, axis=1))

    flanks, alpha = ((hz >= 3) & (hz <= 6)) | ((hz >= 15) & (hz <= 24)), (hz >= 7) & (hz <= 13)
    line = np.polyfit(np.log(hz[flanks]), np.log(power[flanks]), 1)
    peak = np.max(np.log(power[alpha]) - np.polyval(line, np.log(hz[alpha])))
    mains = max(power[np.abs(hz - line_hz) <= 1].sum() for line_hz in filters.MAINS_HZ)

    # The shape is judged below 30 Hz, so that the rate and the user's low-pass matter little.
    smooth = filters.band(course, sfreq, None, 30)
    slope = np.diff(smooth)
    return [
        *shares,
        *bursts,
        peak,
        mains / power.sum(),
        *_shape(smooth),
        *_shape(slope),
        np.sqrt(np.mean(np.abs(smooth) > 4 * robust_sd(smooth))),
        _beat(slope, sfreq),
    ]


def _shape(trace: np.ndarray) -> tuple[float, float]:
    if not np.ptp(trace) > 1e-9:
        return 0.0, 0.0
    return np.log(stats.kurtosis(trace, fisher=False)), np.log1p(abs(stats.skew(trace)))


def _beat(slope: np.ndarray, sfreq: float) -> float:
    # Clipped, so that one large event does not hide the beats, and smoothed for their jitter.
    energy = filters.band(np.minimum(slope**2, np.quantile(slope**2, 0.99)), sfreq, 0.7, 5)
    n_fft = fft.next_fast_len(2 * len(energy), real=True)
    correlation = fft.irfft(np.abs(fft.rfft(energy, n_fft)) ** 2)
    return correlation[round(0.4 * sfreq) : round(1.5 * sfreq)].max() / (correlation[0] or 1)
