"""Electrode pops. The evidence: one electrode jumps, and those around it do not.

The skull spreads even the smallest patch of cortex over several electrodes of a full cap. On a
sparse one that proves nothing, and a pop must also be a step: quick one way, slow the other.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from eegnb.methods.auto.background import Background
from eegnb.methods.auto.evidence import Evidence, confidence
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.head.cap import Cap

STANDS_OUT_SD = 7.0  # from what the other electrodes predict
ENDS_SD = 2.5  # where it is over
SMOOTH_S = 0.25
PAD_S = 0.35
CORE_S = 0.15  # to each side of its peak: where its map is measured
STEP_S = 0.02  # a pop rises within this
N_NEIGHBOURS, NEAR_DEG = 3, 50
AT_NEIGHBOURS, ANYWHERE = 0.15, 0.3  # shares of its size: their mean, and any other electrode
ANYWHERE_IF_SWING = 0.2  # with no step to vouch for it, it must stand more alone
MOST_SWINGS = 6  # more make a rhythm, and a focal seizure can be one electrode's
ONE_WAY = 1.8  # its quickest change is this many times the quickest one back
BEYOND_BRAIN_V = 1e-3
SLOW_SHARES = (0.08, 0.5)  # of the power of a step and of a swing is slow; muscle has less
END_S = 0.25
TOO_SMALL = " It is too small to correct unasked."
RHYTHMIC = " But it is rhythmic, as a focal seizure would be."


class Pop(NamedTuple):
    row: int
    start: int  # in slow samples
    stop: int
    is_corrected: bool  # or only listed
    evidence: Evidence


def find(
    slow: np.ndarray,
    rate: float,
    data: list[np.ndarray],
    step: int,
    cap: Cap,
    background: Background,
    smallest_v: float,
) -> list[Pop]:
    """Find the pops, and take them out of ``slow``.

    Parameters
    ----------
    slow
        Channels x samples, in volts, high-passed.
    rate
        Its rate, in Hz.
    data
        The same channels at the full rate, which is ``step`` times as high.
    cap, background
        Those of the channels.
    smallest_v
        The size of the smallest pop.

    Returns
    -------
    The pops, electrode by electrode.
    """
    seen = background.whitener @ background.electrodes
    lengths = np.linalg.norm(seen, axis=0) + 1e-30
    readers = (seen / lengths).T @ background.whitener
    scores = np.abs(readers.astype(np.float32) @ slow.astype(np.float32))
    odd = np.flatnonzero(scores.max(axis=0) > STANDS_OUT_SD)
    culprits = scores[:, odd].argmax(axis=0)
    pops, n_pad, apart_deg = [], round(PAD_S * rate), cap.apart_deg
    for row in np.unique(culprits).tolist():
        activation = readers[row] @ slow
        power = ndimage.uniform_filter1d(activation**2, max(1, round(SMOOTH_S * rate)))
        runs = spans_of(ndimage.maximum_filter1d(power > ENDS_SD**2, 2 * n_pad + 1))
        own = odd[culprits == row]
        for (start, stop), (a, b) in zip(runs.tolist(), np.searchsorted(own, runs), strict=True):
            if a == b:
                continue
            peak = own[a:b][np.abs(activation[own[a:b]]).argmax()]
            n_core = round(CORE_S * rate * step)
            around = slice(max(peak * step - n_core, 0), (peak + 1) * step + n_core)
            if np.ptp(data[row][around]) < smallest_v or at_an_end(peak, len(activation), rate):
                continue
            core = np.array([trace[around] for trace in data])
            evidence = _judged(core, rate * step, step, row, apart_deg[row])
            if evidence and evidence.sizes_v[row] > smallest_v:
                waveform = activation[start:stop] / lengths[row]
                slow[:, start:stop] -= np.outer(background.electrodes[row], waveform)
                doubt = _doubt(data[row][start * step : stop * step], evidence, smallest_v)
                evidence = evidence._replace(reason=evidence.reason + doubt)
                pops.append(Pop(row, start, stop, not doubt, evidence))
    return pops


def _doubt(trace: np.ndarray, evidence: Evidence, smallest_v: float) -> str:
    """Why this pop, whose electrode shows ``trace``, should only be listed; or nothing."""
    size_v = evidence.sizes_v.max()
    if size_v / 2 < smallest_v:  # it swings to both sides
        return TOO_SMALL
    n_swings = len(signal.find_peaks(trace, prominence=size_v / 2)[0])
    return RHYTHMIC if n_swings > MOST_SWINGS and size_v < BEYOND_BRAIN_V else ""


def at_an_end(sample: int, n_samples: int, rate: float) -> bool:
    """Whether an event is seen only in part, and where every filter rings."""
    return min(sample, n_samples - sample) < END_S * rate


def _judged(
    core: np.ndarray, sfreq: float, step: int, row: int, apart_deg: np.ndarray
) -> Evidence | None:
    """Whether channels x samples around a jump at ``row`` show a pop."""
    core = core - core.mean(axis=1, keepdims=True)
    core = core - np.median(np.delete(core, row, axis=0), axis=0)
    own, lag = core[row], max(1, round(STEP_S * sfreq))
    size_v, changes = np.ptp(own), core[:, lag:] - core[:, :-lag]
    quickest = changes[row, np.abs(changes[row]).argmax()]
    is_step = abs(quickest) > max(ONE_WAY * (-np.sign(quickest) * changes[row]).max(), size_v / 2)
    if ndimage.uniform_filter1d(own, step).var() < SLOW_SHARES[not is_step] * own.var():
        return None
    # Its step shows that it is alone even in the middle of a blink or a movement.
    activation, others = (changes[row] ** 3, changes) if is_step else (own, core)
    shares = others @ activation / (others[row] @ activation + 1e-60)
    shares[row] = 0
    nearest = np.argsort(apart_deg)[1 : 1 + N_NEIGHBOURS]
    nearest = nearest[apart_deg[nearest] < NEAR_DEG]
    beside = max(shares[nearest].mean(), 0) if len(nearest) > 1 else 0.0
    anywhere = np.abs(shares).max()
    if beside > AT_NEIGHBOURS or anywhere > (ANYWHERE if is_step else ANYWHERE_IF_SWING):
        return None
    if len(nearest) < 2 and not is_step and size_v < BEYOND_BRAIN_V:
        return None
    reason = f"One electrode alone {'jumps' if is_step else 'swings'}: "
    reason += f"no other shows more than {max(anywhere, 0.01):.0%} of it."
    sure = confidence(ANYWHERE / (anywhere + 1e-9), AT_NEIGHBOURS / (beside + 1e-9))
    return Evidence(size_v * (np.arange(len(core)) == row), sure, reason)
