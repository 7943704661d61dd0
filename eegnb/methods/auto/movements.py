"""Movements. The evidence: a field that is too rough for a source in the skull.

When the cap or a cable shifts, each electrode's contact changes by its own amount. A discharge
can look nearly as rough on a sparse cap, but comes again with the same pattern.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from eegnb.methods.auto.background import Background, is_one_electrode
from eegnb.methods.auto.evidence import Evidence, confidence
from eegnb.methods.auto.pops import BEYOND_BRAIN_V, at_an_end
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.dsp.sources import standing_out, unit_peak
from eegnb.methods.head import eyes
from eegnb.methods.head.cap import Cap
from eegnb.methods.progress import Progress, silent

SMOOTH_S = 0.25
STANDS_OUT_SD, ENDS_SD = 7.0, 4.0  # from the background, in its oddest direction
PAD_S = 0.25
PATTERN_SD = 3.5  # a further pattern stands out this far, on average over the movement
WEAKEST_SHARE = 0.25  # and has this share of the smallest movement's size
CHANNELS_PER_PATTERN = 3  # more patterns would leave too little of the EEG
TIMES_USUAL = 5.0  # a movement is this many times a channel's usual activity
# A pattern that is seen only once is a movement's if it has some detail, and the odds are about
# even that this is the electrodes' own. They rise with the share that no single dipole explains.
LEAST_DETAIL, LEAST_ODDS = 0.03, -1.5
EVEN_UNEXPLAINED, ODDS_PER_UNEXPLAINED = 0.3, 10.0
# One dipole explains it if less than this is left over. Then a small one is not worth the risk.
ONE_DIPOLE, TIMES_SMALLEST = 0.25, 1.5
LEAST_SHARE = 0.3  # of the power at the time, beside the eyes': no by-product of larger waves
LONGEST_NEW_S = 6.0  # a longer event may be a seizure, and has to be plainly rough
EYE_TIMES_USUAL = 3.0  # a moment at which the eyes are larger than this tells less of a pattern


class Movement(NamedTuple):
    patterns: list[np.ndarray]  # each: channels, with a largest value of 1
    start: int  # in slow samples
    stop: int
    evidence: Evidence


def find(
    slow: np.ndarray,
    rate: float,
    data: list[np.ndarray],
    step: int,
    cap: Cap,
    background: Background,
    smallest_v: float,
    progress: Progress = silent,
) -> list[Movement]:
    """Find the movements.

    Parameters
    ----------
    slow
        Channels x samples, in volts, high-passed and without the pops.
    rate
        The rate, in Hz.
    data
        The same channels at the full rate.
    step
        How many times as high that rate is.
    cap
        The places of the channels.
    background
        From `background_of`.
    smallest_v
        The size of the smallest event.
    progress
        Is told how far the work is.

    Returns
    -------
    The movements, in order of time.
    """
    smallest_v = max(smallest_v, TIMES_USUAL * background.usual_v)
    white = background.whitener.astype(np.float32) @ slow.astype(np.float32)
    oddness = np.einsum("cs,cs->s", white, white).astype(float)
    oddness = ndimage.uniform_filter1d(oddness, max(1, round(SMOOTH_S * rate)))
    usual = np.median(oddness[::3])
    low = usual + max(ENDS_SD**2, usual)
    odd = standing_out(oddness, low + STANDS_OUT_SD**2, low, round(PAD_S * rate))
    movements = []
    for start, stop in spans_of(odd).tolist():
        progress(start / len(odd))
        stretch = slow[:, start:stop]
        if np.ptp(stretch, axis=1).max() < smallest_v or at_an_end(
            start + int(oddness[start:stop].argmax()), len(odd), rate
        ):
            continue
        patterns, activations = _patterns_in(stretch, background, WEAKEST_SHARE * smallest_v)
        if not len(patterns):
            continue
        span_s = np.array([[start, stop]]) / rate
        # What runs into an end of the recording may be of any length.
        span_s += [-LONGEST_NEW_S * (start == 0), LONGEST_NEW_S * (stop == len(odd))]
        whole = np.array([trace[start * step : stop * step] for trace in data])
        found = _beyond_brain(whole, patterns, activations) or _rough(
            stretch, patterns, activations, span_s, cap, background, smallest_v
        )
        if found:
            movements.append(Movement(found[0], start, stop, found[1]))
    return movements


def _patterns_in(
    stretch: np.ndarray, background: Background, weakest_v: float
) -> tuple[np.ndarray, np.ndarray]:
    """Patterns x channels and their activations: what the stretch holds beyond the background."""
    white = background.whitener @ stretch
    _, strengths, activations = np.linalg.svd(white, full_matrices=False)
    by_chance = 1 + np.sqrt(len(white) / white.shape[1])
    is_strong = strengths > max(PATTERN_SD, 2 * by_chance) * np.sqrt(white.shape[1])
    activations = activations[is_strong][: max(1, len(white) // CHANNELS_PER_PATTERN)]
    patterns = activations @ stretch.T
    for _ in range(3 if len(background.eyes) and len(activations) else 0):
        # A blink at the same time would leak into the patterns.
        of_eyes = background.eyes @ (stretch - patterns.T @ activations)
        floor = (EYE_TIMES_USUAL * background.usual_v) ** 2
        weighted = activations / (np.sum(of_eyes**2, axis=0) + floor)
        patterns += (
            np.linalg.solve(weighted @ activations.T, weighted @ of_eyes.T) @ background.eyes
        )
    is_large = np.abs(patterns).max(axis=1) * np.abs(activations).max(axis=1) > weakest_v
    return patterns[is_large], activations[is_large]


def _beyond_brain(
    whole: np.ndarray, patterns: np.ndarray, activations: np.ndarray
) -> tuple[list[np.ndarray], Evidence] | None:
    """The patterns, and why, if the stretch is too large for brain. ``whole`` has the full rate."""
    slow_v = np.abs(patterns.T @ activations).max(axis=1, initial=0)
    # The slow copy flattens a glitch of a few samples, so a step between two counts as well.
    along = patterns.T @ (np.linalg.pinv(patterns.T) @ np.diff(whole))
    sizes_v = np.maximum(slow_v, np.abs(along).max(axis=1))
    if sizes_v.max() < BEYOND_BRAIN_V:
        return None
    reason = f"It reaches {sizes_v.max() * 1e3:.1f} mV, which no brain activity does."
    sure = confidence(sizes_v.max() / BEYOND_BRAIN_V)
    return [unit_peak(one) for one in patterns], Evidence(sizes_v, sure, reason)


def _rough(
    stretch: np.ndarray,
    patterns: np.ndarray,
    activations: np.ndarray,
    span_s: np.ndarray,
    cap: Cap,
    background: Background,
    smallest_v: float,
) -> tuple[list[np.ndarray], Evidence] | None:
    """The patterns that are a movement's, and why; None if it could all be brain or eyes."""
    is_plain = background.is_plainly_no_brain(patterns, cap)
    is_own = is_plain | ~background.recurs(patterns, span_s)
    is_own &= ~eyes.from_the_eyes(patterns, cap)
    # If one of its patterns is a known wave's or a frontal one's, it may be that wave, spreading.
    is_new = np.ptp(span_s) < LONGEST_NEW_S and is_own.all()
    if not cap.is_dense or is_one_electrode(patterns[is_own]).all():
        return None
    patterns, artifact = patterns[is_own], patterns[is_own].T @ activations[is_own]
    sizes_v, kept = np.abs(artifact).max(axis=1), [unit_peak(one) for one in patterns]

    def beside_eyes(data: np.ndarray) -> float:
        return float(np.var(data - background.eyes.T @ (background.eyes @ data), axis=0).sum())

    if sizes_v.max() < smallest_v:
        return None
    if beside_eyes(artifact) < LEAST_SHARE * beside_eyes(stretch):
        return None
    rough = background.roughness(patterns, cap)
    detail, odds, unexplained = np.average(rough, axis=1, weights=patterns.var(axis=1))
    odds += ODDS_PER_UNEXPLAINED * (unexplained - EVEN_UNEXPLAINED)
    is_rough = detail > LEAST_DETAIL and odds > LEAST_ODDS
    is_rough &= unexplained > ONE_DIPOLE or sizes_v.max() > TIMES_SMALLEST * smallest_v
    if not (is_plain[is_own][0] or is_rough and is_new):
        return None
    reason = (
        f"Its field is too rough for a source in the skull: {detail * unexplained:.0%} of its "
        "power changes at random from one electrode to the next."
    )
    margins = detail / LEAST_DETAIL, 1 + (odds - LEAST_ODDS) / 3
    return kept, Evidence(sizes_v, confidence(*margins), reason)
