"""Eye movements. The evidence: the eyes' field, and the steps by which the eyes jump.

The eye is a battery, so turning it shifts the voltage at the front rim of the scalp. Sideways,
that field is unlike any of the brain's. Up and down it resembles frontal delta, so there the
eyes must also jump, or move once and far.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from eegnb.methods.auto.evidence import Evidence, confidence
from eegnb.methods.dsp.epochs import cut
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.runs import mask_around, spans_of
from eegnb.methods.dsp.sources import centred, standing_out, unit_peak
from eegnb.methods.dsp.subbands import passed
from eegnb.methods.head import eyes
from eegnb.methods.head.cap import Cap

VERTICAL, HORIZONTAL = "vertical", "horizontal"
DRIFT_HZ = 0.15
HIGHEST_HZ = 3.5  # below frontal theta
PAD_S = 0.6
SMOOTH_S = 0.3
QUIETEST_V = 2e-6
MOSTLY = 0.5  # restless eyes that move for this share of the time are corrected throughout
# In units of the slow activity far from the eyes:
RESTLESS = 3.4  # the spread of eyes that never rest
LONE = 12.0  # the size of a movement that needs no other evidence
LONE_IF_AWAKE = 6.0  # the same, once saccades have shown that the eyes are at work
MOST_OF_BRAIN = 1.5  # the most that the brain puts into the eyes' channel
STARTS_SD, ENDS_SD = 3.5, 1.75  # of a movement, once the eyes are known to move
# A saccade steps to a level that it holds.
LEVEL_S, STEP_SD, STEP_SHARE = 0.2, 4.5, 0.4  # the last is of the smallest lone movement
ABRUPT = 0.72  # of the step is made within about 60 ms
FEWEST_SACCADES, SACCADE_SHARE = 5, 0.6  # of all the steps
# Where the eyes' patterns explain less than this of what is large, it may be the brain's.
EYE_SHARE, TIMES_USUAL, SHARE_S = 0.7, 6.0, 1.0
SLACK = 0.12  # an upward glance has a broader field than a blink
LOWER_BEHIND = 0.5  # of its slope: the most that its rear lies below a blink's
RHYTHM_HZ, RHYTHM_S = 1.4, 3.0  # the eyes do not swing to and fro this fast for this long


class Direction(NamedTuple):
    """One way in which the eyes moved. The arrays of samples are at the slow rate."""

    name: str
    pattern: np.ndarray  # channels; the largest is 1
    active: np.ndarray  # true while they move
    size: np.ndarray  # as a multiple of the brain's share
    activation_v: np.ndarray  # where the pattern is 1
    saccades: np.ndarray  # samples

    def evidence(self, start: int, stop: int) -> Evidence:
        """For the movement between these samples."""
        n_steps = int(np.sum((self.saccades >= start) & (self.saccades < stop)))
        field = {VERTICAL: "steep at the forehead and flat behind the vertex"}
        field[HORIZONTAL] = "opposite at the two temples and faint behind"
        reason = f"It has the eyes' field, {field.get(self.name, f'and is largest {self.name}')}"
        reason += ", and steps as a saccade does." if n_steps else "."
        sure = confidence(self.size[start:stop].max() / STARTS_SD + bool(n_steps))
        return Evidence(self.pattern * np.ptp(self.activation_v[start:stop]), sure, reason)


def guides_of(cap: Cap) -> dict[str, np.ndarray]:
    """Mixes of the cap's channels that stand in for vertical and horizontal EOG."""
    guides = {}
    if cap.has_forehead and (far := cap.rear if cap.rear.any() else cap.behind).any():
        guides[VERTICAL] = cap.front / cap.front.sum() - far / far.sum()
    left, right = eyes.temples(cap)
    if left.any() and right.any() and cap.behind.any():
        guides[HORIZONTAL] = (right / right.sum() - left / left.sum()) / 2
    return guides


def find(
    data: np.ndarray,
    rate: float,
    good: np.ndarray,
    guides: dict[str, np.ndarray],
    cap: Cap,
    smallest_v: float,
    drifting: bool,
    blink: np.ndarray | None = None,
) -> list[Direction]:
    """Find the directions in which the eyes moved, and when.

    Parameters
    ----------
    data
        Channels x samples, in volts: a slow copy.
    rate
        Its rate, in Hz.
    good
        True at the samples to learn from.
    guides
        A first guess at each direction's time course: from `guides_of`, or an EOG channel.
    cap
        The places of the channels.
    smallest_v
        The size of the smallest lone movement.
    drifting
        Whether the data have offsets and drift.
    blink
        The pattern of this person's blinks, if they have any.
    """
    if not guides:
        return []
    jumps = {
        name: saccades(activation, rate, good, smallest_v) for name, activation in guides.items()
    }
    band_hz = (DRIFT_HZ if drifting else 0, HIGHEST_HZ)
    slow = passed(data, rate, *band_hz)
    guides = {name: passed(activation, rate, *band_hz) for name, activation in guides.items()}
    brain_v = _brain_level(slow, np.array(list(guides.values())), good, cap)
    # Eyes that jump sideways are open and at work, which vouches for them up and down as well.
    for trusted in ({HORIZONTAL, VERTICAL}, {HORIZONTAL}):
        sizes, active = {}, {}
        for name, activation in guides.items():
            measures = activation, rate, good, jumps[name], brain_v, smallest_v
            sizes[name], active[name] = _activity(*measures, name in trusted, VERTICAL in trusted)
            active[name] &= ~_rhythmic(activation, rate, ENDS_SD * brain_v)
        moving = [name for name in guides if (active[name] & good).sum() > rate]
        activations, found = np.array([guides[name] for name in moving]), []
        for index, name in enumerate(moving):
            used = active[name] & good
            pattern = _regressed(slow[:, used], activations[:, used])[:, index]
            if name == VERTICAL and blink is not None and _sinks_behind(pattern, blink, cap):
                continue
            if _is_the_eyes(name, pattern, cap, SLACK * (VERTICAL in trusted)):
                activation_v = activations[index] * np.abs(pattern).max()
                moves = active[name], sizes[name], activation_v, jumps[name]
                found.append(Direction(name, unit_peak(pattern), *moves))
        if any(one.name == HORIZONTAL and len(one.saccades) for one in found):
            break
    if found:
        elsewhere = _larger_elsewhere(slow, rate, np.array([one.pattern for one in found]), good)
        found = [one._replace(active=_without(one.active, elsewhere, rate)) for one in found]
    return [one for one in found if one.active.any()]


def saccades(
    activation: np.ndarray, rate: float, good: np.ndarray, smallest_v: float
) -> np.ndarray:
    """Find where a guide steps to a new level, if it does so again and again.

    The brain's slow waves can be as large as a small glance, but not as abrupt.

    Parameters
    ----------
    activation
        The guide's samples, in volts.
    rate
        The rate, in Hz.
    good
        True at the samples to learn from.
    smallest_v
        The size of the smallest lone movement.

    Returns
    -------
    The sample of each step.
    """
    n_level = max(2, round(LEVEL_S * rate))
    ramp = np.linspace(0.5, 1.5, n_level) / n_level  # the far end counts most: the level holds
    steps = ndimage.convolve1d(activation, np.r_[ramp, 0, -ramp[::-1]])
    lowest_v = max(STEP_SD * float(robust_sd(steps[good])), STEP_SHARE * smallest_v)
    peaks = signal.find_peaks(np.abs(steps) * good, height=lowest_v, distance=n_level)[0]
    quickest = cut(ndimage.convolve1d(activation, [1, 0, -1]), peaks, 3, 3) / steps[peaks, None]
    sharp = peaks[quickest.max(axis=1) > ABRUPT]
    return sharp if len(sharp) >= max(FEWEST_SACCADES, SACCADE_SHARE * len(peaks)) else sharp[:0]


def stillest(found: list[Direction], good: np.ndarray) -> np.ndarray:
    """True at the slow samples where the eyes rest; if they hardly do, where they move least."""
    still = good & ~np.any([one.active for one in found], axis=0)
    size = np.max([one.size for one in found], axis=0)
    return still | good & (size <= np.quantile(size[good], 0.6))


def _activity(
    activation: np.ndarray,
    rate: float,
    good: np.ndarray,
    jumps: np.ndarray,
    brain_v: float,
    smallest_v: float,
    is_sure: bool,
    is_awake: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The activation's size as a multiple of the brain's share in it, and where the eyes move."""
    # Eyes that never rest inflate the activation's own spread, but not that of the far channels.
    own_v, trusted = float(robust_sd(activation[good])), is_sure or len(jumps) > 0
    usual_v = max(min(own_v, MOST_OF_BRAIN * brain_v) if trusted else own_v, QUIETEST_V)
    power = ndimage.uniform_filter1d(activation**2, max(1, round(SMOOTH_S * rate)))
    size = np.sqrt(np.maximum(power, 0)) / usual_v
    restless = trusted and activation[good].std() > RESTLESS * brain_v
    restless = restless and size.max() * usual_v > smallest_v / 2
    # One small frontal wave could be the brain's. Among many large ones it is the eyes', too.
    lone = max(
        max(smallest_v, (LONE_IF_AWAKE if is_awake else LONE) * brain_v) / usual_v, STARTS_SD
    )
    n_pad = round(PAD_S * rate)
    active = standing_out(size, STARTS_SD if restless or len(jumps) else lone, ENDS_SD, n_pad)
    active |= mask_around(jumps, n_pad, n_pad, len(size))
    return size, active | (restless and active[good].mean() > MOSTLY)


def _rhythmic(activation: np.ndarray, rate: float, smallest_v: float) -> np.ndarray:
    """True where the activation swings to and fro too fast for the eyes."""
    n_window = round(RHYTHM_S * rate)
    swing_v = np.sqrt(np.maximum(ndimage.uniform_filter1d(activation**2, n_window), 0))
    beyond = np.flatnonzero(np.abs(activation) > np.maximum(swing_v, smallest_v))
    turns = np.zeros(len(activation))
    turns[beyond[1:]] = np.diff(np.sign(activation[beyond])) != 0
    is_fast = ndimage.uniform_filter1d(turns, n_window) * rate / 2 > RHYTHM_HZ
    return ndimage.maximum_filter1d(is_fast, n_window // 2)


def _larger_elsewhere(
    slow: np.ndarray, rate: float, patterns: np.ndarray, good: np.ndarray
) -> np.ndarray:
    """True where much is going on that the eyes' patterns do not explain."""
    basis = np.linalg.qr(np.c_[np.ones(len(slow)), patterns.T])[0]
    along = (basis.T @ slow) ** 2
    powers = along[1:].sum(axis=0), np.einsum("cs,cs->s", slow, slow) - along.sum(axis=0)
    of_eyes, rest = ndimage.uniform_filter1d(powers, round(SHARE_S * rate))
    is_large = rest > TIMES_USUAL * np.quantile(rest[good], 0.3)
    return is_large & (of_eyes < EYE_SHARE * (of_eyes + rest))


def _without(active: np.ndarray, elsewhere: np.ndarray, rate: float) -> np.ndarray:
    """The mask less those samples, and less the scraps of padding that they leave."""
    active = active & ~elsewhere
    for start, stop in spans_of(active):
        active[start:stop] = stop - start > PAD_S * rate
    return active


def _brain_level(slow: np.ndarray, activations: np.ndarray, good: np.ndarray, cap: Cap) -> float:
    """The size of the slow brain activity far from the eyes, in volts."""
    far = centred(slow[cap.behind if cap.behind.any() else slice(None)][:, good][:, ::4])
    activations = activations[:, good][:, ::4]
    return float(np.median(robust_sd(far - _regressed(far, activations) @ activations)))


def _regressed(data: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    return data @ regressors.T @ np.linalg.pinv(regressors @ regressors.T, rcond=1e-6)


def _sinks_behind(pattern: np.ndarray, blink: np.ndarray, cap: Cap) -> bool:
    """Whether the back of the head goes down, where in a blink the forehead goes up.

    The two slopes look alike. Only a blink can tell which of them this reference gives the eyes.
    """
    if not (cap.rear.any() and eyes.is_vertical(blink[None], cap)[0]):
        return False
    front, rear = (np.array([pattern, blink])[:, at].mean(axis=1) for at in (cap.front, cap.rear))
    own, of_blink = rear / (front - rear)
    return bool(own < of_blink - LOWER_BEHIND)


def _is_the_eyes(name: str, pattern: np.ndarray, cap: Cap, slack: float) -> bool:
    """Whether the pattern that follows a guide is the eyes' field."""
    if not cap.placed.any():
        return True  # only the steps, or the size, can tell
    if name == VERTICAL:
        return bool(eyes.is_vertical(pattern[None], cap, slack)[0])
    if name == HORIZONTAL:
        return bool(eyes.is_horizontal(pattern[None], cap)[0])
    return bool(eyes.is_larger_on_eog(pattern[None], np.ones(1), cap)[0])
