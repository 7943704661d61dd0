"""Find electrode pops and movements: slow, large, and each with a scalp pattern of its own.

The search is greedy. It takes the moment that is least like the background, learns that event's
pattern, subtracts it from a slow copy of the data, and looks again.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from eegnb.methods.auto.gaze import Layout
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.dsp.sources import loaded, spread, unit_peak
from eegnb.methods.progress import Progress, silent

BAND_HZ = (0.4, 3.8)  # theta and alpha bursts lie above, and so are never looked at
TIMES_USUAL = 7.5  # an event is at least this many times a channel's slow activity
ODDNESS_SD = 7.0  # and this far from the background, once that is whitened
LONGEST_S = 4.0  # to either side of an event's peak
PAD_S = 0.35
MOST_PATTERNS = 4  # at one moment


class Event(NamedTuple):
    pattern: np.ndarray
    start: int  # in slow samples
    stop: int
    row: int | None  # the electrode, if only one popped


class Background(NamedTuple):
    covariance: np.ndarray
    eyes: np.ndarray  # patterns x channels, orthonormal


def background_of(
    slow: np.ndarray, rate: float, good: np.ndarray, layout: Layout, blinks: np.ndarray
) -> Background:
    """The covariance of the quiet half-seconds, and the eye patterns that the loud ones show."""
    length = max(2, round(rate / 2))
    n_windows = slow.shape[1] // length
    usable = np.flatnonzero(good[: n_windows * length].reshape(-1, length).all(axis=1))
    usable = usable[spread(len(usable), 1200)] if len(usable) else np.arange(n_windows)
    windows = slow[:, : n_windows * length].reshape(len(slow), -1, length)[:, usable]
    power = np.mean(windows**2, axis=2)
    loudness = (power / (np.median(power, axis=1, keepdims=True) + 1e-30)).max(axis=0)
    is_quiet = loudness <= 3 * np.median(loudness)
    calm = windows[:, is_quiet].reshape(len(slow), -1)

    with_blink = np.isin(usable, blinks // length)
    is_loud = ~is_quiet | with_blink
    loud = windows[:, is_loud].swapaxes(0, 1)
    patterns = (loud @ np.linalg.eigh(loud.mT @ loud)[1][..., -1:])[..., 0]
    is_blink, when = with_blink[is_loud], usable[is_loud]
    eyes = _recurring(patterns[is_blink], when[is_blink], 1)
    if layout.known and len(patterns):
        is_eye = layout.from_the_eyes(patterns)
        most = (2 if len(slow) > 3 else 1) - len(eyes)
        eyes = np.r_[eyes, _recurring(patterns[is_eye], when[is_eye], most, beside=eyes)]
    return Background(calm @ calm.T / calm.shape[1], eyes)


def _recurring(
    patterns: np.ndarray, windows: np.ndarray, most: int, beside: np.ndarray | None = None
) -> np.ndarray:
    """The directions that the patterns of separate events share. Neighbouring windows are one."""
    if not len(patterns):
        return patterns
    events = np.cumsum(np.diff(windows, prepend=windows[0]) > 2)
    shares = 1 / np.minimum(np.bincount(events), 6)[events]
    weighted = patterns * (shares**0.5 / (np.linalg.norm(patterns, axis=1) + 1e-30))[:, None]
    if beside is not None:
        weighted -= weighted @ beside.T @ beside
    _, strengths, directions = np.linalg.svd(weighted, full_matrices=False)
    return directions[strengths**2 > max(1.2, 0.02 * shares.sum())][:most]


def find(
    slow: np.ndarray,
    rate: float,
    background: Background,
    smallest_v: float,
    progress: Progress = silent,
) -> list[Event]:
    """The events in ``slow`` (channels x samples in ``BAND_HZ``), which loses them on the way."""
    covariance, eyes = background
    precision = np.linalg.inv(loaded(covariance, 0.05) + 1e3 * np.trace(covariance) * eyes.T @ eyes)
    whitener = np.linalg.cholesky((precision + precision.T) / 2).T
    variances, axes = np.linalg.eigh(covariance)
    spanned = axes[:, variances > 1e-6 * np.median(variances)]
    electrodes = spanned @ spanned.T  # what a pop looks like, in any reference
    usual_v = float(np.sqrt(np.median(np.diag(covariance))))
    smallest_v = max(smallest_v, TIMES_USUAL * usual_v)
    n_smooth, reach = max(1, round(0.25 * rate)), round(LONGEST_S * rate)

    def oddness(data: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(np.sum((whitener @ data) ** 2, axis=0), n_smooth)

    def large(data: np.ndarray) -> np.ndarray:
        beside_eyes = np.abs(data - eyes.T @ (eyes @ data)).max(axis=0)
        return ndimage.maximum_filter1d(beside_eyes, 2 * n_smooth + 1) > 0.5 * smallest_v

    score = oddness(slow)
    limit = np.median(score[::3]) + ODDNESS_SD**2
    score *= large(slow)
    tries = np.zeros(len(score), int)
    events: list[Event] = []
    for start, stop in spans_of(score > limit):
        progress(start / len(score))
        while score[peak := start + int(score[start:stop].argmax())] > limit:
            first, last = max(peak - reach, 0), min(peak + reach, len(score))
            near, core = slow[:, first:last], slice(max(peak - n_smooth, 0), peak + n_smooth + 1)
            pattern, course, span = _event_at(near, peak - first, whitener, precision, rate)
            row = _one_electrode(pattern, electrodes, eyes)
            own = pattern - pattern @ eyes.T @ eyes
            # An event that tilts the whole scalp does more harm than one as high on one electrode.
            size_v = np.abs(course[span]).max() * max(
                np.abs(own).max(), 3 * own.std() * (len(own) > 12)
            )
            # No two blinks have quite the same pattern; the difference is no movement.
            eye_v = np.abs(eyes.T @ (eyes @ slow[:, core])).max() if row is None else 0
            if size_v < max(smallest_v, 0.3 * eye_v):
                tries[core], score[core] = MOST_PATTERNS, 0
                continue
            if row is None:
                pattern = _without_eyes(pattern, near[:, span], course[span], eyes, usual_v)
            else:
                pattern = electrodes[row] * (np.abs(electrodes[row]) > 1e-6)
                course = precision @ pattern @ near / (pattern @ precision @ pattern)
            near[:, span] -= np.outer(pattern, course[span])
            events.append(Event(unit_peak(pattern), first + span.start, first + span.stop, row))
            tries[core] += 1
            score[first:last] = oddness(near) * large(near) * (tries[first:last] < MOST_PATTERNS)
    return events


def rivals(events: list[Event], index: int, eyes: np.ndarray) -> list[np.ndarray]:
    """The patterns that may be active during an event, and that its weights should not see."""
    event = events[index]
    later = events[index + 1 : index + 8]
    patterns = [e.pattern for e in later if e.start < event.stop and e.stop > event.start]
    patterns += list(eyes)
    own = event.pattern / np.linalg.norm(event.pattern)
    distinct = [other for other in patterns if abs(own @ other) < 0.8 * np.linalg.norm(other)]
    return distinct[: len(own) // 3]


def _event_at(
    near: np.ndarray, peak: int, whitener: np.ndarray, precision: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray, slice]:
    """The pattern, time course and span of the strongest event around ``peak``."""
    n_half = max(1, round(0.25 * rate))
    span = slice(max(peak - n_half, 0), peak + n_half + 1)
    white = whitener @ near[:, span]
    course = white @ np.linalg.eigh(white.T @ white)[1][:, -1] @ whitener @ near
    for _ in range(2):
        pattern = unit_peak(near[:, span] @ course[span])
        weights = precision @ pattern
        noise = 1 / (weights @ pattern)
        course = weights @ near * noise
        power = ndimage.uniform_filter1d(course**2, 2 * n_half + 1)
        ends = np.flatnonzero(power < min(4 * noise, power[peak] / 4))
        before, after = ends[ends < peak], ends[ends > peak]
        n_pad = round(PAD_S * rate)
        span = slice(
            max(int(before[-1]) - n_pad, 0) if len(before) else 0,
            min(int(after[0]) + n_pad, len(power)) if len(after) else len(power),
        )
    return pattern, course, span


def _one_electrode(pattern: np.ndarray, electrodes: np.ndarray, eyes: np.ndarray) -> int | None:
    """The electrode that alone explains the pattern, whatever the eyes did meanwhile."""
    rest = pattern - eyes.T @ (eyes @ pattern)
    alone = electrodes - electrodes @ eyes.T @ eyes
    explained = (alone @ rest) ** 2 / (np.sum(alone**2, axis=1) + 1e-12)
    row = int(np.argmax(explained * (np.abs(pattern) > 0.5)))
    left = rest - alone[row] * (alone[row] @ rest) / (alone[row] @ alone[row] + 1e-12)
    is_alone = np.abs(left).max() < 0.2 * np.abs(rest).max() and len(pattern) - len(eyes) > 2
    return row if is_alone or np.sort(np.abs(pattern))[-2] < 0.15 else None


def _without_eyes(
    pattern: np.ndarray, data: np.ndarray, course: np.ndarray, eyes: np.ndarray, usual_v: float
) -> np.ndarray:
    """The pattern, refitted with little weight on the moments at which the eyes were active."""
    for _ in range(5):
        eye_power = np.sum((eyes @ (data - np.outer(pattern, course))) ** 2, axis=0)
        weighted = course / (eye_power + (3 * usual_v) ** 2)
        pattern = pattern + eyes.T @ (eyes @ (data @ weighted / (course @ weighted) - pattern))
    return pattern
