"""What a recording usually holds: its quiet EEG, and the large waves that come again and again.

Discharges, sleep waves and the eyes repeat their scalp patterns. A tug at the cap does not. So
whatever recurs joins the background, and pops and movements are looked for against that.
"""

from typing import NamedTuple

import numpy as np

from eegnb.methods.dsp.epochs import standardised
from eegnb.methods.dsp.sources import loaded, spread
from eegnb.methods.head import eyes
from eegnb.methods.head import model as head
from eegnb.methods.head.cap import Cap

WINDOW_S = 0.5
MOST_WINDOWS = 1500  # of a long recording
LOUD = 3.0  # times the power of the usual window's loudest channel
SAME_PATTERN, SAME_DETAIL = 0.93, 0.985  # correlations
SAME_EVENT_S = 3.0  # windows nearer than this may show one movement twice
ALONE = 0.25  # a pattern whose second electrode has less than this is one electrode's
# No brain field is this rough: a fifth of its power is detail that no dipole explains.
PLAINLY_ROUGH, PLAIN_ODDS = 0.2, 2.0
LOADING = 0.05  # of a channel's power, so that no direction counts as silent
FEWEST_FOR_TWO = 4  # channels: with fewer, two eye patterns would leave too little
IGNORED = 10.0  # recurring waves count this many times over, so that the largest are ignored too


class Background(NamedTuple):
    quiet: np.ndarray  # the covariance of the quiet windows
    whitener: np.ndarray  # channels x channels: makes the background white, with a variance of 1
    usual_v: float  # the RMS of a channel in a quiet window
    electrodes: np.ndarray  # row i is the pattern of a jump at electrode i, in this reference
    eyes: np.ndarray  # patterns x channels, orthonormal; there may be none
    patterns: np.ndarray  # the main pattern of each loud window but the eyes', standardised
    times_s: np.ndarray  # and its middle

    def recurs(self, patterns: np.ndarray, spans_s: np.ndarray) -> np.ndarray:
        """Whether each of patterns x channels is also seen away from its own span (n x 2, in s).

        Two movements may tilt the field alike by chance. So a pattern must come on two other
        occasions, or on one with all its detail.
        """
        after = self.times_s > spans_s[:, 1:] + SAME_EVENT_S
        before = self.times_s < spans_s[:, :1] - SAME_EVENT_S
        likeness = np.abs(standardised(patterns) @ self.patterns.T) * (before | after)
        alike = likeness > SAME_PATTERN
        first_s = np.where(alike, self.times_s, np.inf).min(axis=1, initial=np.inf)
        last_s = np.where(alike, self.times_s, -np.inf).max(axis=1, initial=-np.inf)
        return (last_s - first_s > SAME_EVENT_S) | (likeness > SAME_DETAIL).any(axis=1)

    def roughness(self, patterns: np.ndarray, cap: Cap) -> head.Roughness:
        """Of each of patterns x channels, on a dense cap."""
        placed = cap.placed
        return head.roughness(
            patterns[:, placed], cap.directions[placed], self.quiet[placed][:, placed]
        )

    def is_plainly_no_brain(self, patterns: np.ndarray, cap: Cap) -> np.ndarray:
        """Whether each of patterns x channels is very rough, or else one electrode's."""
        plain = is_one_electrode(patterns)
        if cap.is_dense and len(patterns):
            rough = self.roughness(patterns, cap)
            plain |= (rough.detail * rough.unexplained > PLAINLY_ROUGH) & (rough.odds > PLAIN_ODDS)
        return plain


def is_one_electrode(patterns: np.ndarray) -> np.ndarray:
    """Whether each of patterns x channels has one channel that stands alone."""
    sizes = np.sort(np.abs(patterns - np.median(patterns, axis=1, keepdims=True)), axis=1)
    return sizes[:, -2] < ALONE * sizes[:, -1]


def background_of(slow: np.ndarray, rate: float, good: np.ndarray, cap: Cap) -> Background:
    """Learn the background.

    Parameters
    ----------
    slow
        Channels x samples, in volts, high-passed.
    rate
        In Hz.
    good
        True at the samples to learn from.
    cap
        The places of the channels.
    """
    length = max(2, round(WINDOW_S * rate))
    n_windows = slow.shape[1] // length
    usable = np.flatnonzero(good[: n_windows * length].reshape(-1, length).all(axis=1))
    usable = usable[spread(len(usable), MOST_WINDOWS)] if len(usable) else np.arange(n_windows)
    windows = slow[:, : n_windows * length].reshape(len(slow), -1, length)[:, usable]
    power = np.mean(windows**2, axis=2)
    loudness = (power / (np.quantile(power, 0.3, axis=1, keepdims=True) + 1e-30)).max(axis=0)
    is_quiet = loudness <= LOUD * np.quantile(loudness, 0.3)
    calm = windows[:, is_quiet].reshape(len(slow), -1)
    covariance = calm @ calm.T / calm.shape[1]

    loud = windows[:, ~is_quiet].swapaxes(0, 1)
    centred = loud - loud.mean(axis=1, keepdims=True)
    patterns = (loud @ np.linalg.eigh(centred.mT @ centred)[1][..., -1:])[..., 0]
    times_s = (usable[~is_quiet] + 0.5) * length / rate
    variances, axes = np.linalg.eigh(covariance)
    spanned = axes[:, variances > 1e-6 * np.median(variances)]
    usual_v = float(np.sqrt(np.median(np.diag(covariance))))
    is_eye = eyes.from_the_eyes(patterns, cap)
    found = Background(
        covariance,
        np.eye(len(slow)),
        usual_v,
        spanned @ spanned.T,
        _shared(patterns[is_eye], 2 if len(slow) >= FEWEST_FOR_TWO else 1),
        standardised(patterns[~is_eye]),
        times_s[~is_eye],
    )
    recurs = found.recurs(patterns, np.c_[times_s, times_s])
    known = patterns[is_eye | recurs & ~found.is_plainly_no_brain(patterns, cap)]
    waves = IGNORED * known.T @ known / (len(usable) * length)
    whitener = np.linalg.inv(np.linalg.cholesky(loaded(covariance, LOADING) + waves))
    return found._replace(whitener=whitener)


def _shared(patterns: np.ndarray, most: int) -> np.ndarray:
    """The directions that hold at least one of the patterns' worth of them."""
    _, strengths, directions = np.linalg.svd(head.unit(patterns), full_matrices=False)
    return directions[strengths**2 > max(0.9, 0.03 * len(patterns))][:most]
