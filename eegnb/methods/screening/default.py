"""Our form of screening. It asks how many times the usual a value is, not how many MADs away.

Clean EEG then passes. It also finds flat channels, and marks as bad only what cannot be repaired.
"""

import numpy as np
from scipy.ndimage import binary_propagation, median_filter

from eegnb.methods.screening.limits import TINY, UV, Test, at_the_ends, mad_limits, tested
from eegnb.methods.screening.published import subtle_measures
from eegnb.methods.screening.seconds import BAND_HZ, FAST_HZ, Seconds

# Channels. Amplitudes are multiples of the other channels' median.
QUIET_SHARE = 1 / 3  # of the time: this also catches an electrode that came off midway
NO_SIGNAL_V = 1e-9
FLAT, FAINT = 0.18, 0.6  # in all, and above 15 Hz; electrodes beside the reference have 0.3
NOISY = 3.5  # above 15 Hz
LARGE, WILD = 1.8, 5.0  # in all, and in what no other channel shares
OCULAR = 2.0  # above 15 Hz, a channel that is large from the eyes stays under this
SHARED, FOREHEAD_ROOM = 0.55, 1.4  # with this correlation, the forehead's limits are this much up
RISING = 1.25  # power for each hertz, above 15 Hz over below; an electrode's noise has at most 1
N_CHANNELS, UNCORRELATED = (4, 16), (0.25, 0.45)  # the least correlation, on caps of these sizes
WELL_ABOVE = 0.3  # that test applies where the others correlate this much better
# Seconds. Sizes are multiples of the usual second's, with a floor that clean EEG does not reach.
TRANSIENT, TRANSIENT_UV, LONGEST_TRANSIENT_S = 5, 150, 10
DROPOUT, DROPOUT_IN_ALL = 0.05, 0.5  # above 15 Hz, and in all
SURGE, SURGE_UV, ONE_CHANNEL_TIMES = 8, 1000, 3
SUBTLE_MADS, SUBTLE_FLOORS_UV = 9, {"eye movement": 75, "head movement": 60, "electrode gap": 15}
LEVEL_S, SPORADIC = 11, 2.5


def bad_electrodes(
    seconds: Seconds,
    usable: np.ndarray,
    near_eyes: np.ndarray,
    tolerance: float = 1.0,
    over_muscle: np.ndarray | bool = False,
) -> list[Test]:
    """Flat, wild, noisy and uncorrelated channels: the kinds that PREP looks for.

    A channel is judged by its typical second, so that blinks, pops and movements do not count.

    Parameters
    ----------
    seconds
        From `seconds.measure`.
    usable
        True at the seconds to judge by.
    near_eyes, over_muscle
        True at the channels on the forehead, and on the rim of the cap.
    tolerance
        Scales every limit.

    Returns
    -------
    Tests of the channels.
    """
    amplitude, correlation = seconds.amplitude[:, usable], seconds.correlation[:, usable]
    fast_amplitude = seconds.fast_amplitude[:, usable]
    flat = _flat(amplitude, fast_amplitude, tolerance)
    alive, is_tense = ~flat.flagged, over_muscle & _rises(amplitude, fast_amplitude)
    fast = _times_the_others(np.median(fast_amplitude, axis=1), alive)
    measured = np.isfinite(correlation[0])
    similarity = np.median(correlation[:, measured], axis=1) if measured.any() else 0 * fast
    # The forehead has a muscle under it, which unlike noise reaches its neighbours too.
    room = np.where(near_eyes & (similarity > SHARED), FOREHEAD_ROOM, 1) * tolerance
    measure, applies = (
        "Amplitude above 15 Hz (times the others')",
        ~is_tense & (fast > NOISY * room),
    )
    noisy = tested("noisy", measure, fast, high=NOISY * tolerance, only=applies)
    if alive.sum() < 3 or not measured.any():
        return [flat, noisy]

    amplitude, correlation = amplitude[:, measured], np.minimum(correlation[:, measured], 1)
    is_large = _times_the_others(np.median(amplitude, axis=1), alive) > LARGE
    # A lone forehead electrode has the blinks to itself, but blinks are slow.
    is_repairable = is_tense | near_eyes & is_large & (fast < OCULAR)

    # What the most similar channel cannot explain: brain and eyes reach several electrodes. Where
    # the others are nearly copies of each other any channel has much of its own, so size counts.
    own = _times_the_others(np.median(amplitude * np.sqrt(1 - correlation**2), axis=1), alive)
    measure = "Signal that no other channel shares (times the others')"
    applies = (is_large | (fast > LARGE)) & ~is_repairable & (own > WILD * room)
    wild = tested("wild", measure, own, high=WILD * tolerance, only=applies)

    # Few electrodes lie far apart, and bipolar pairs share little: the limit must allow for both.
    limit = np.interp(alive.sum(), N_CHANNELS, UNCORRELATED) / tolerance
    applies = alive & ~is_repairable & (np.median(similarity[alive]) > limit + WELL_ABOVE)
    measure = "Correlation with the most similar channel"
    return [flat, wild, noisy, tested("uncorrelated", measure, similarity, low=limit, only=applies)]


def _flat(amplitude: np.ndarray, fast_amplitude: np.ndarray, tolerance: float) -> Test:
    quiet, quiet_fast = np.quantile([amplitude, fast_amplitude], QUIET_SHARE, axis=2)
    has_signal = quiet > NO_SIGNAL_V
    level = _times_the_others(quiet, has_signal, "lower") * has_signal
    # Beside a forehead that never stops blinking, any channel is quiet; but not above 15 Hz.
    is_faint = ~has_signal | (_times_the_others(quiet_fast, has_signal, "lower") < FAINT)
    measure = "Amplitude (times the others')"
    return tested("flat", measure, level, low=FLAT / tolerance, only=is_faint)


def _rises(amplitude: np.ndarray, fast_amplitude: np.ndarray) -> np.ndarray:
    """Whether each channel's spectrum rises, as a muscle's does and a poor contact's cannot."""
    slow = (amplitude**2 - fast_amplitude**2) / (FAST_HZ - BAND_HZ[0])
    fast = fast_amplitude**2 / (BAND_HZ[1] - FAST_HZ)
    return np.median(fast, axis=1) > RISING * np.median(slow, axis=1)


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
    """Seconds with no EEG left in them: an amplifier or a filter settling, a dropout, a surge.

    Parameters
    ----------
    seconds
        From `seconds.measure`, of the good channels.
    usable
        True at the seconds that set the limits.
    tolerance
        Scales every limit.

    Returns
    -------
    Three tests of the seconds.
    """

    def usual(values: np.ndarray) -> np.ndarray:
        return np.median(values[..., usable], axis=-1, keepdims=True)

    rms = np.median(np.hypot(seconds.mean - usual(seconds.mean), seconds.sd), axis=0) * UV
    limit = max(TRANSIENT * usual(rms).item(), TRANSIENT_UV) * tolerance
    ends = at_the_ends(rms > limit)
    # Unfiltered data may drift for minutes, and a filter repairs that.
    ends[LONGEST_TRANSIENT_S:-LONGEST_TRANSIENT_S] = False
    transient = tested("transient", "RMS of the median channel (µV)", rms, high=limit, only=ends)

    level = (seconds.fast_amplitude + TINY) / (usual(seconds.fast_amplitude) + TINY)
    has_dropped = seconds.amplitude < DROPOUT_IN_ALL * usual(seconds.amplitude)
    level = np.where(has_dropped, level, np.maximum(level, 2 * DROPOUT))
    limit, measure = DROPOUT / tolerance, "Quietest channel above 15 Hz (times its usual)"
    flat = tested("flat", measure, level.min(axis=0), low=limit, culprits=level < limit)

    # No blink or pop reaches 3 mV, and no movement that can be repaired 1 mV all over the head.
    swing = (seconds.highest - seconds.lowest) * UV
    middle = np.quantile(swing, 0.5, axis=0, method="lower")
    size = np.maximum(swing.max(axis=0) / ONE_CHANNEL_TIMES, middle)
    limit = max(SURGE * usual(size).item(), SURGE_UV) * tolerance
    measure = "Swing of the median channel, or a third of the largest (µV)"
    # A filter rings for seconds around a surge, so the flag spreads while any swing stays large.
    ringing = (swing > SURGE * tolerance * usual(swing)).any(axis=0)
    flagged = binary_propagation(size > limit, mask=(size > limit) | ringing)
    return [transient, flat, Test("surge", measure, size, (-np.inf, limit), flagged, swing > limit)]


def repairable(
    seconds: Seconds, heog: np.ndarray | None, usable: np.ndarray, tolerance: float = 1.0
) -> list[Test]:
    """The paper's four subtle tests, with limits that clean EEG does not reach.

    Parameters
    ----------
    seconds
        From `seconds.measure`, of the good channels.
    heog
        The horizontal EOG as seconds x samples, in volts, or None.
    usable
        True at the seconds that set the limits.
    tolerance
        Scales every limit.

    Returns
    -------
    Tests of the seconds.
    """
    # Against a running level, so that the slow drift of unfiltered data is no gap.
    offsets = seconds.mean - median_filter(seconds.mean, (1, LEVEL_S), mode="nearest")
    tests = []
    for name, measure, values in subtle_measures(seconds, heog, offsets):
        median, high = np.median(values[usable]), mad_limits(values[usable], SUBTLE_MADS)[1]
        reach = max(high - median, SUBTLE_FLOORS_UV[name] - abs(median)) * tolerance
        low = median - reach if name == "head movement" else -np.inf
        tests.append(tested(name, measure, values, low, median + reach))

    # Sporadic: large for this electrode, and not shared by the second most disturbed one.
    ratio = seconds.sd / (np.median(seconds.sd[:, usable], axis=1, keepdims=True) + TINY)
    runner_up = np.sort(ratio, axis=0)[-2] if len(ratio) > 1 else 1
    excess, limit = ratio / np.maximum(runner_up, 1), SPORADIC * tolerance
    measure = "Rise in SD of one electrode alone (times)"
    sporadic = tested(
        "sporadic change", measure, excess.max(axis=0), high=limit, culprits=excess > limit
    )
    return [*tests, sporadic]
