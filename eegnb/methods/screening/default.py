"""Screening for bad electrodes and bad seconds (Bhat 2009, chapters 2 and 4).

Every test has a published form and a default. The published ones share one rule: three median
absolute deviations (MADs) from the median. That is two standard deviations, so clean data fail
it too. The defaults ask instead how many times the usual a value is.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_propagation, median_filter

from eegnb.methods.screening.seconds import Seconds

TINY = 1e-12  # volts: keeps a ratio of two flat signals finite
UV = 1e6


@dataclass(frozen=True)
class Test:
    """One number for each channel or each second, its limits, and what was flagged."""

    __test__ = False  # not one for pytest

    name: str
    measure: str  # what the values are, with their unit
    values: np.ndarray
    limits: tuple[float, float]
    flagged: np.ndarray
    culprits: np.ndarray | None = None  # channels x seconds, where single channels are to blame


def mad_limits(values: np.ndarray, n_mads: float) -> tuple[float, float]:
    """Equations 18 and 19."""
    median = np.median(values)
    reach = n_mads * np.median(np.abs(values - median))
    return float(median - reach), float(median + reach)


def _test(
    name: str,
    measure: str,
    values: np.ndarray,
    low: float = -np.inf,
    high: float = np.inf,
    only: np.ndarray | bool = True,
    culprits: np.ndarray | None = None,
) -> Test:
    flagged = ((values < low) | (values > high)) & only
    return Test(name, measure, values, (low, high), flagged, culprits)


def _at_the_ends(flagged: np.ndarray) -> np.ndarray:
    """The runs of flags that touch the first or the last second."""
    return np.logical_and.accumulate(flagged) | np.logical_and.accumulate(flagged[::-1])[::-1]


# As published


def published_transients(seconds: Seconds, n_mads: float) -> Test:
    """Equations 1 to 5: the slope of the mean RMS, at the two ends only."""
    rms = np.hypot(seconds.mean, seconds.sd).mean(axis=0) * UV
    # Each second is compared with its neighbour on the side of the middle.
    steps, half = np.diff(rms), len(rms) // 2
    slope = np.r_[steps[:half], steps[half - 1 :]] if half else np.zeros(1)
    low, high = mad_limits(slope, n_mads)
    ends = _at_the_ends((slope < low) | (slope > high))
    return _test("transient", "Change of mean RMS (µV/s)", slope, low, high, ends)


def published_electrodes(
    data: np.ndarray, rows: np.ndarray, samples: np.ndarray, n_mads: float
) -> list[Test]:
    """Equations 6 to 11, over the chosen samples. With no lower limit, a flat channel passes."""
    traces = (data[row][samples] * UV for row in rows)
    values = np.array([[x.std(ddof=1), np.abs(x).max(), np.abs(np.diff(x)).max()] for x in traces])
    names = {
        "large SD": "Standard deviation (µV)",
        "large value": "Largest value (µV)",
        "large gradient": "Largest step between samples (µV)",
    }
    return [
        _test(name, measure, column, high=mad_limits(column, n_mads)[1])
        for (name, measure), column in zip(names.items(), values.T, strict=True)
    ]


def published_subtle(
    seconds: Seconds, heog: np.ndarray | None, usable: np.ndarray, n_mads: float
) -> list[Test]:
    """Sections 4.2 to 4.6. ``heog`` is seconds x samples; ``usable`` seconds set the limits."""
    offsets = seconds.mean - seconds.mean[:, usable].mean(axis=1, keepdims=True)
    measures = _subtle_measures(seconds, heog, offsets)
    tests = [_test(name, what, x, *mad_limits(x[usable], n_mads)) for name, what, x in measures]

    # First the electrodes whose SD varies unusually, then their unusual seconds.
    sd = seconds.sd[:, usable]
    is_sporadic = sd.std(axis=1) > mad_limits(sd.std(axis=1), n_mads)[1]
    median = np.median(sd, axis=1, keepdims=True)
    mad = np.median(np.abs(sd - median), axis=1, keepdims=True)
    distance = np.abs(seconds.sd - median) / (mad + TINY) * is_sporadic[:, None]
    what, worst = "SD from the median, worst electrode (MADs)", distance.max(axis=0)
    return [*tests, _test("sporadic change", what, worst, high=n_mads, culprits=distance > n_mads)]


def _subtle_measures(
    seconds: Seconds, heog: np.ndarray | None, offsets: np.ndarray
) -> list[tuple[str, str, np.ndarray]]:
    measures = [
        ("head movement", "Slope of the channel mean (µV/s)", seconds.slope.mean(axis=0) * UV),
        ("electrode gap", "Spread of the channel offsets (µV)", offsets.std(axis=0) * UV),
    ]
    if heog is not None:
        low, high = np.percentile(heog, [10, 90], axis=1) * UV
        measures.insert(0, ("eye movement", "HEOG, 90th less 10th percentile (µV)", high - low))
    return measures


# The defaults


def bad_electrodes(
    seconds: Seconds, usable: np.ndarray, near_eyes: np.ndarray, tolerance: float = 1.0
) -> list[Test]:
    """Flat, wild, noisy and uncorrelated channels: the kinds that PREP looks for.

    A channel is judged by its typical second, so that blinks, pops and movements do not count.
    """
    amplitude, correlation = seconds.amplitude[:, usable], seconds.correlation[:, usable]
    fast_amplitude = seconds.fast_amplitude[:, usable]

    # By the quietest third of the time, which also catches an electrode that came off midway.
    quiet, quiet_fast = np.quantile([amplitude, fast_amplitude], 1 / 3, axis=2)
    has_signal = quiet > 1e3 * TINY
    level = _times_the_others(quiet, has_signal, "lower") * has_signal
    # Beside a forehead that never stops blinking, any channel is quiet; but not above 15 Hz.
    is_faint = ~has_signal | (_times_the_others(quiet_fast, has_signal, "lower") < 0.6)
    measure = "Amplitude (times the others')"
    flat = _test("flat", measure, level, low=0.18 / tolerance, only=is_faint)
    alive = ~flat.flagged
    fast = _times_the_others(np.median(fast_amplitude, axis=1), alive)
    measured = np.isfinite(correlation[0])
    similarity = np.median(correlation[:, measured], axis=1) if measured.any() else 0 * fast
    # The forehead has a muscle under it, which unlike noise reaches its neighbours too.
    room = np.where(near_eyes & (similarity > 0.55), 1.4, 1) * tolerance
    measure = "Amplitude above 15 Hz (times the others')"
    noisy = _test("noisy", measure, fast, high=3.5 * tolerance, only=fast > 3.5 * room)
    if alive.sum() < 3 or not measured.any():
        return [flat, noisy]

    amplitude, correlation = amplitude[:, measured], np.minimum(correlation[:, measured], 1)
    is_large = _times_the_others(np.median(amplitude, axis=1), alive) > 1.8
    # A lone forehead electrode has the blinks to itself, but blinks are slow.
    is_ocular = near_eyes & is_large & (fast < 2)

    # What the most similar channel cannot explain: brain and eyes reach several electrodes. Where
    # the others are nearly copies of each other any channel has much of its own, so size counts.
    own = _times_the_others(np.median(amplitude * np.sqrt(1 - correlation**2), axis=1), alive)
    measure = "Signal that no other channel shares (times the others')"
    applies = (is_large | (fast > 1.8)) & ~is_ocular & (own > 5 * room)
    wild = _test("wild", measure, own, high=5 * tolerance, only=applies)

    # Few electrodes lie far apart, and bipolar pairs share little: the limit must allow for both.
    limit = np.interp(alive.sum(), [4, 16], [0.25, 0.45]) / tolerance
    applies = alive & ~is_ocular & (np.median(similarity[alive]) > limit + 0.3)
    measure = "Correlation with the most similar channel"
    return [flat, wild, noisy, _test("uncorrelated", measure, similarity, low=limit, only=applies)]


def _times_the_others(
    values: np.ndarray, counted: np.ndarray, middle: str = "higher"
) -> np.ndarray:
    """Each value over the median of the other ``counted`` ones; 1 where there is no other."""
    ordered = np.sort(values[counted])
    if len(ordered) < 2:
        return np.ones(len(values))
    index = (len(ordered) - 1 - (middle == "lower")) // 2
    # Leaving out a value from the lower half moves the median up by one place.
    others = np.where(values <= ordered[index], ordered[index + 1], ordered[index])
    return values / (others + TINY)


def beyond_repair(seconds: Seconds, usable: np.ndarray, tolerance: float = 1.0) -> list[Test]:
    """Seconds with no EEG left in them: an amplifier or a filter settling, a dropout, a surge."""

    def usual(values: np.ndarray) -> np.ndarray:
        return np.median(values[..., usable], axis=-1, keepdims=True)

    rms = np.median(np.hypot(seconds.mean - usual(seconds.mean), seconds.sd), axis=0) * UV
    limit = max(5 * usual(rms).item(), 150) * tolerance
    ends = _at_the_ends(rms > limit)
    # Unfiltered data may drift for minutes, and a filter repairs that.
    ends[10:-10] = False
    transient = _test("transient", "RMS of the median channel (µV)", rms, high=limit, only=ends)

    level = (seconds.fast_amplitude + TINY) / (usual(seconds.fast_amplitude) + TINY)
    level = np.where(
        seconds.amplitude < 0.5 * usual(seconds.amplitude), level, np.maximum(level, 0.1)
    )
    limit, measure = 0.05 / tolerance, "Quietest channel above 15 Hz (times its usual)"
    flat = _test("flat", measure, level.min(axis=0), low=limit, culprits=level < limit)

    # No blink or pop reaches 3 mV, and no movement that can be repaired 1 mV all over the head.
    swing = (seconds.highest - seconds.lowest) * UV
    size = np.maximum(swing.max(axis=0) / 3, np.quantile(swing, 0.5, axis=0, method="lower"))
    limit = max(8 * usual(size).item(), 1000) * tolerance
    measure = "Swing of the median channel, or a third of the largest (µV)"
    # A filter rings for seconds around a surge, so the flag spreads while any swing stays large.
    ringing = (swing > 8 * tolerance * usual(swing)).any(axis=0)
    flagged = binary_propagation(size > limit, mask=(size > limit) | ringing)
    return [transient, flat, Test("surge", measure, size, (-np.inf, limit), flagged, swing > limit)]


def repairable(
    seconds: Seconds, heog: np.ndarray | None, usable: np.ndarray, tolerance: float = 1.0
) -> list[Test]:
    """The paper's four subtle tests, with limits that clean EEG does not reach."""
    # Against a running level, so that the slow drift of unfiltered data is no gap.
    offsets = seconds.mean - median_filter(seconds.mean, (1, 11), mode="nearest")
    floors = {"eye movement": 75, "head movement": 60, "electrode gap": 15}
    tests = []
    for name, measure, values in _subtle_measures(seconds, heog, offsets):
        median, high = np.median(values[usable]), mad_limits(values[usable], 9)[1]
        reach = max(high - median, floors[name] - abs(median)) * tolerance
        low = median - reach if name == "head movement" else -np.inf
        tests.append(_test(name, measure, values, low, median + reach))

    # Sporadic: large for this electrode, and not shared by the second most disturbed one.
    ratio = seconds.sd / (np.median(seconds.sd[:, usable], axis=1, keepdims=True) + TINY)
    runner_up = np.sort(ratio, axis=0)[-2] if len(ratio) > 1 else 1
    excess, limit = ratio / np.maximum(runner_up, 1), 2.5 * tolerance
    measure = "Rise in SD of one electrode alone (times)"
    sporadic = _test(
        "sporadic change", measure, excess.max(axis=0), high=limit, culprits=excess > limit
    )
    return [*tests, sporadic]
