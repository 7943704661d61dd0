"""Zero-phase filters: MNE's FIR design for the data, quick Butterworths for detectors."""

from collections.abc import Sequence
from functools import lru_cache

import mne
import numpy as np
from scipy import fft, signal

MAINS_HZ = (50.0, 60.0)
BESIDE_HZ = (1.5, 6)  # a line is compared with the spectrum this far from it
LINE_TIMES = 4  # a line has this many times the power beside it, which chance does not reach
LEFT_SHARE = 0.1  # and still shows if a filter leaves this share of the power beside it
FIRST_S = 120  # faint hum is looked for in this much of a recording
# Hum that comes and goes is looked for in every block, by a few segments and a stricter limit.
BLOCK_S, SEGMENTS_PER_BLOCK, PASSING_LINE_TIMES = 30, 5, 15
PAGE_SAMPLES = 50_000  # up to here, one transform is quicker than overlapping blocks


def design(
    sfreq: float, low_hz: float | None, high_hz: float | None, notches_hz: Sequence[float] = ()
) -> np.ndarray:
    """One symmetric kernel for a band-pass and its notches, each 1 Hz wide.

    Parameters
    ----------
    sfreq : float
        In Hz.
    low_hz, high_hz : float or None
        The edges of the band that passes. None leaves that side open.
    notches_hz : sequence of float

    Returns
    -------
    ndarray, shape (n_taps,)
    """
    bands: list[tuple[float | None, float | None, float | str]] = []
    if low_hz or high_hz:
        bands.append((low_hz, high_hz, "auto"))
    bands += [(hz + 1, hz - 1, 0.5) for hz in notches_hz]
    kernel = np.ones(1)
    for low, high, width in bands:
        part = mne.filter.create_filter(
            None, sfreq, low, high, "auto", width, width, verbose="error"
        )
        kernel = signal.fftconvolve(kernel, part)
    if low_hz:
        # Headsets have offsets of 60,000 uV, of which the design's -53 dB would leave plenty.
        window = np.hanning(len(kernel))
        kernel = kernel - window * kernel.sum() / window.sum()
    return kernel


def zero_phase(trace: np.ndarray, kernel: np.ndarray, follow_drift: bool = False) -> np.ndarray:
    """Filter along the last axis. The ends are mirrored, which keeps their level.

    Parameters
    ----------
    trace : ndarray, shape (..., n_samples)
    kernel : ndarray, shape (n_taps,)
        Symmetric, and of odd length.
    follow_drift : bool
        Let the drift at each end go on in a straight line. Its mirror image would make a corner,
        which a high-pass turns into a swing.

    Returns
    -------
    ndarray, shape (..., n_samples)
    """
    if not trace.size:
        return trace
    mirrored = np.pad(trace, [(0, 0)] * (trace.ndim - 1) + [(len(kernel) // 2,) * 2], "reflect")
    if follow_drift and (n_pad := len(kernel) // 2) and trace.shape[-1] > 1:
        n_samples = trace.shape[-1]
        # How far each added sample lies from the one that it mirrors.
        moved = np.arange(-n_pad, n_samples + n_pad) - np.pad(
            np.arange(n_samples), n_pad, "reflect"
        )
        for end in (np.s_[..., :n_pad], np.s_[..., -n_pad:]):
            mirrored[end] += _slope(trace[end]) * moved[end]
    return signal.oaconvolve(mirrored, np.array(kernel, ndmin=trace.ndim), "valid", axes=-1)


def _slope(trace: np.ndarray) -> np.ndarray:
    """The rise for each sample along the last axis, by a median, so that a blink does not count."""
    lag = trace.shape[-1] // 2
    if not lag:
        return np.zeros(1)
    return np.median(trace[..., lag:] - trace[..., :-lag], axis=-1, keepdims=True) / lag


def zero_phase_often(trace: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """As `zero_phase` on one trace, to within rounding, for a kernel that many traces share."""
    if not 0 < len(trace) <= PAGE_SAMPLES:
        return zero_phase(trace, kernel)
    mirrored = np.pad(trace, len(kernel) // 2, "reflect")
    size = fft.next_fast_len(len(mirrored), real=True)
    product = fft.rfft(mirrored, size) * _transform(kernel.tobytes(), size)
    return fft.irfft(product, size)[len(kernel) - 1 : len(mirrored)]


@lru_cache(maxsize=32)
def _transform(kernel: bytes, size: int) -> np.ndarray:
    return fft.rfft(np.frombuffer(kernel), size)


def band(data: np.ndarray, sfreq: float, low_hz: float | None, high_hz: float | None) -> np.ndarray:
    """A second-order Butterworth, forward and back, along the last axis.

    Parameters
    ----------
    data : ndarray, shape (..., n_samples)
    sfreq : float
        In Hz.
    low_hz, high_hz : float or None
        The edges of the band that passes. None leaves that side open.

    Returns
    -------
    ndarray, shape (..., n_samples)
    """
    high_hz = high_hz if high_hz and high_hz < 0.49 * sfreq else None
    if not (low_hz or high_hz):
        return np.array(data, float)
    kind = "bandpass" if low_hz and high_hz else "highpass" if low_hz else "lowpass"
    edges = (low_hz, high_hz) if kind == "bandpass" else low_hz or high_hz
    sections = signal.butter(2, edges, kind, fs=sfreq, output="sos")
    n_pad = min(data.shape[-1] - 1, round(2 * sfreq / (low_hz or high_hz or 1)))
    return signal.sosfiltfilt(sections, data, padtype="even", padlen=n_pad)


def harmonics(mains_hz: float, sfreq: float) -> list[float]:
    """The mains frequency and its first multiples, as far as a notch fits below half the rate.

    Parameters
    ----------
    mains_hz, sfreq : float

    Returns
    -------
    list of float
        In Hz.
    """
    return [mains_hz * n for n in range(1, 6) if mains_hz * n < sfreq / 2 - 1.5]


def mains_showing(
    data: np.ndarray | Sequence[np.ndarray], sfreq: float, kernel: np.ndarray
) -> list[float]:
    """The mains lines that would still stand out of the spectrum after ``kernel``, at any time.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_samples)
    sfreq : float
        In Hz.
    kernel : ndarray, shape (n_taps,)
        From `design`.

    Returns
    -------
    list of float
        In Hz.
    """
    n_segment = round(2 * sfreq)
    if not len(data) or len(data[0]) < n_segment:
        return []
    hz = fft.rfftfreq(n_segment, 1 / sfreq)
    last = len(data[0]) - n_segment
    first = np.arange(0, min(last, round(FIRST_S * sfreq) - n_segment) + 1, -(-n_segment // 2))
    n_blocks = int(len(data[0]) / sfreq / BLOCK_S)
    blocks = np.linspace(0, last, n_blocks * SEGMENTS_PER_BLOCK).astype(int)
    gain = np.abs(signal.freqz(kernel, worN=hz, fs=sfreq)[1]) ** 2
    lines_hz = {line_hz for mains in MAINS_HZ for line_hz in harmonics(mains, sfreq)}
    searches = [(first[None], LINE_TIMES)]
    searches += [(blocks.reshape(-1, SEGMENTS_PER_BLOCK), PASSING_LINE_TIMES)] * (n_blocks > 1)
    showing = set()
    for starts, times in searches if lines_hz else ():
        power = np.vstack([_median_spectra(trace, starts, n_segment) for trace in data])
        for line_hz in lines_hz:
            distance = np.abs(hz - line_hz)
            beside = np.median(
                power[:, (distance > BESIDE_HZ[0]) & (distance < BESIDE_HZ[1])], axis=1
            )
            on_line = power[:, distance <= 0.5]
            line, left = on_line.max(axis=1), (on_line * gain[distance <= 0.5]).max(axis=1)
            if np.any((line > times * beside) & (left > LEFT_SHARE * beside)):
                showing.add(line_hz)
    return sorted(showing)


def _median_spectra(trace: np.ndarray, starts: np.ndarray, n_segment: int) -> np.ndarray:
    """Welch's spectrum, up to a factor, for each row of ``starts``. SciPy's is far slower."""
    segments = np.lib.stride_tricks.sliding_window_view(trace, n_segment)[starts]
    segments = segments - segments.mean(axis=-1, keepdims=True)
    spectra = fft.rfft(segments * np.hanning(n_segment + 1)[:-1])
    return np.median(spectra.real**2 + spectra.imag**2, axis=1)
