"""Find eye movements, with or without blinks to learn from.

The eye is a battery, so turning it shifts the voltage at the front rim of the scalp and leaves
the back of the head nearly alone. That is all that is assumed: the patterns themselves are
learned from the recording.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from eegnb.methods.dsp.epochs import cut
from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.runs import mask_around
from eegnb.methods.dsp.sources import standing_out, unit_peak
from eegnb.methods.dsp.subbands import passed

DRIFT_HZ = 0.15
HIGHEST_HZ = 3.5  # below frontal theta
FZ = (0.0, 0.66, 0.75)
FIELD_WIDTHS = (0.15, 0.3, 0.5, 0.8, 1.3)  # in head radii
RESTLESS = 3.4  # times the size of the slow activity far from the eyes
PAD_S = 0.6


class Layout(NamedTuple):
    """Masks and directions of the channels. One without a position is in neither mask."""

    rim: np.ndarray  # beside or above the eyes
    rear: np.ndarray  # far from them
    side: np.ndarray  # -1 at the left ear, 1 at the right
    forward: np.ndarray  # 1 at the nose
    from_fz: np.ndarray  # the distance, in head radii; infinite without a position

    @classmethod
    def of(cls, positions: np.ndarray) -> "Layout":
        directions = positions / np.linalg.norm(positions, axis=1, keepdims=True)
        side, forward, _ = directions.T
        from_fz = np.nan_to_num(np.linalg.norm(directions - FZ, axis=1), nan=np.inf)
        rim = (forward > 0.8) | (forward > 0.4) & (np.abs(side) > 0.55)
        return cls(rim, forward < 0.3, np.nan_to_num(side), np.nan_to_num(forward), from_fz)

    @property
    def known(self) -> bool:
        return bool(self.rim.any() and self.rear.any())

    def frontal_brain(self) -> np.ndarray:
        """Fields around Fz, narrow to broad: frontal theta and many evoked responses.

        They resemble the eyes' more than any other brain activity does. A cap that is too
        sparse to tell them apart gives none.
        """
        if np.isfinite(self.from_fz).sum() < 12 or self.from_fz.min() > 0.3:
            return np.zeros((0, len(self.rim)))
        return np.exp(-0.5 * (self.from_fz / np.array(FIELD_WIDTHS)[:, None]) ** 2)

    def guides(self) -> dict[str, np.ndarray]:
        """Mixes of channels that stand in for vertical and horizontal EOG."""
        guides = {}
        above = self.rim & (self.forward >= min(0.8, self.forward[self.rim].max() - 0.1))
        guides["vertical"] = above / above.sum() - self.rear / self.rear.sum()
        left, right = (
            np.where(self.rim & (s * self.side > 0.15), self.side**2, 0) for s in (-1, 1)
        )
        if left.any() and right.any():
            guides["horizontal"] = (right / right.sum() - left / left.sum()) / 2
        return guides

    def from_the_eyes(self, patterns: np.ndarray) -> np.ndarray:
        """For (patterns x) channels: largest at the rim, on two electrodes, flat at the back."""
        size = np.abs(patterns - np.median(patterns[..., self.rear], axis=-1, keepdims=True))
        at_rim = np.sort(size[..., self.rim], axis=-1)
        peak, second = at_rim[..., -1], at_rim[..., -min(2, at_rim.shape[-1])]
        elsewhere = size[..., ~self.rim].max(axis=-1)
        at_rear = np.sqrt(np.mean(size[..., self.rear] ** 2, axis=-1))
        return (elsewhere < 0.9 * peak) & (second > 0.3 * peak) & (at_rear < 0.33 * peak)


class Movement(NamedTuple):
    direction: str
    pattern: np.ndarray
    active: np.ndarray  # a mask over the slow samples
    size: np.ndarray  # over the slow samples, as a multiple of the brain's share


def find(
    data: np.ndarray,
    rate: float,
    good: np.ndarray,
    guides: dict[str, np.ndarray],
    layout: Layout,
    smallest_v: float,
    drifting: bool,
) -> list[Movement]:
    """The directions in which the eyes moved. ``data`` is a slow copy, channels x samples.

    ``guides`` holds a first guess at each direction's time course.
    """
    if not guides:
        return []
    jumps = {name: saccades(course, rate, good, smallest_v) for name, course in guides.items()}
    band_hz = (DRIFT_HZ if drifting else 0, HIGHEST_HZ)
    slow = passed(data, rate, *band_hz)
    guides = {name: passed(course, rate, *band_hz) for name, course in guides.items()}
    brain_v = _brain_level(slow, np.array(list(guides.values())), good, layout)
    sizes, active = {}, {}
    for name, course in guides.items():
        sizes[name], active[name] = _activity(course, rate, good, jumps[name], brain_v, smallest_v)
    moving = [name for name in guides if (active[name] & good).sum() > rate]
    found = []
    for index, name in enumerate(moving):
        used = active[name] & good
        regressors = np.array([guides[other][used] for other in moving])
        pattern = _regressed(slow[:, used], regressors)[:, index]
        if not layout.known or _plausible(name, pattern, layout):
            found.append(Movement(name, unit_peak(pattern), active[name], sizes[name]))
    return found


def saccades(course: np.ndarray, rate: float, good: np.ndarray, smallest_v: float) -> np.ndarray:
    """Where the course steps to a new level within about 60 ms, if it does so again and again.

    The brain's slow waves can be as large as a small glance, but not as abrupt.
    """
    n_level = max(2, round(0.2 * rate))
    ramp = np.linspace(0.5, 1.5, n_level) / n_level
    steps = ndimage.convolve1d(course, np.r_[ramp, 0, -ramp[::-1]])
    lowest_v = max(4.5 * float(robust_sd(steps[good])), 0.4 * smallest_v)
    peaks = signal.find_peaks(np.abs(steps) * good, height=lowest_v, distance=n_level)[0]
    quickest = cut(ndimage.convolve1d(course, [1, 0, -1]), peaks, 3, 3) / steps[peaks, None]
    sharp = peaks[quickest.max(axis=1) > 0.72]
    return sharp if len(sharp) >= max(5, 0.6 * len(peaks)) else sharp[:0]


def others(found: list[Movement], one: Movement) -> list[np.ndarray]:
    return [other.pattern for other in found if other is not one]


def stillest(found: list[Movement], good: np.ndarray) -> np.ndarray:
    """Where the eyes rest; if they hardly do, where they move least."""
    still = good & ~np.any([one.active for one in found], axis=0)
    size = np.max([one.size for one in found], axis=0)
    return still | good & (size <= np.quantile(size[good], 0.6))


def _activity(
    course: np.ndarray,
    rate: float,
    good: np.ndarray,
    jumps: np.ndarray,
    brain_v: float,
    smallest_v: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The course's size as a multiple of the brain's share in it, and where the eyes move."""
    # Eyes that never rest inflate the course's own spread, but not that of the far channels.
    usual_v = max(min(float(robust_sd(course[good])), 1.5 * brain_v), 2e-6)
    power = ndimage.uniform_filter1d(course**2, max(1, round(0.3 * rate)))
    size = np.sqrt(np.maximum(power, 0)) / usual_v
    restless = course[good].std() > RESTLESS * brain_v and size.max() * usual_v > smallest_v / 2
    # One small frontal wave could be the brain's. Among many large ones it is the eyes', too.
    high = 3.5 if restless or len(jumps) else max(smallest_v, 12 * brain_v) / usual_v
    active = standing_out(size, high, 1.75, round(PAD_S * rate))
    active |= mask_around(jumps, round(PAD_S * rate), round(PAD_S * rate), len(size))
    return size, active | (restless and active[good].mean() > 0.5)


def _brain_level(slow: np.ndarray, courses: np.ndarray, good: np.ndarray, layout: Layout) -> float:
    """The size of the slow brain activity far from the eyes, in volts."""
    far = slow[layout.rear if layout.known else slice(None)][:, good][:, ::4]
    courses = courses[:, good][:, ::4]
    if len(far) > 3:
        far = far - far.mean(axis=0)
    return float(np.median(robust_sd(far - _regressed(far, courses) @ courses)))


def _regressed(data: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    return data @ regressors.T @ np.linalg.pinv(regressors @ regressors.T, rcond=1e-6)


def _plausible(direction: str, pattern: np.ndarray, layout: Layout) -> bool:
    """Both eyes move together: up gives the two sides one sign, sideways opposite signs."""
    level = pattern - np.median(pattern[layout.rear])
    sides = [level[layout.rim & (sign * layout.side > 0.15)] for sign in (-1, 1)]
    if all(len(side) for side in sides):
        left, right = (side[np.abs(side).argmax()] for side in sides)
        agreement = left * right / max(left**2, right**2, 1e-300)
        if agreement * (1 if direction == "vertical" else -1) < 0.15:
            return False
    return bool(layout.from_the_eyes(pattern))
