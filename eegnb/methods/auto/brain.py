"""What is large, and has given no evidence of being an artifact. It is listed, and left."""

import numpy as np
from scipy import ndimage

from eegnb.methods.auto.evidence import Evidence
from eegnb.methods.dsp.runs import bridged, in_parts, spans_of
from eegnb.methods.dsp.subbands import passed
from eegnb.methods.head.cap import Cap

BAND_HZ = (0.4, 7.0)  # below alpha, which is large in many healthy people
WAVE_S = 0.5  # a wave is measured from peak to peak within this
BRIDGED_S = 2.0  # periodic discharges are listed as one run
LONGEST_S = 30.0  # of one finding: a page of a sleep recording
FEWEST_TO_REFER = 8  # channels; with fewer, their median as a reference hides a broad wave
AROUND = 1 / 8  # of the channels: about one lobe's
DOUBT, MORE_DOUBT = 0.2, 0.4  # that it is an artifact: on a full cap, and on a sparse one


def find(
    slow: np.ndarray, rate: float, good: np.ndarray, cap: Cap, smallest_v: float
) -> list[tuple[int, int, Evidence]]:
    """Find the runs of large waves.

    Parameters
    ----------
    slow
        Channels x samples, in volts, after the corrections.
    rate
        In Hz.
    good
        False at the samples that are marked bad, which are not listed.
    cap
        The places of the channels.
    smallest_v
        The smallest wave to list, from peak to peak.

    Returns
    -------
    The start and stop sample of each run, and what is known of it.
    """
    slow = passed((slow - slow[:, :1]).astype(np.float32), rate, *BAND_HZ)
    if len(slow) >= FEWEST_TO_REFER:
        slow -= np.median(slow, axis=0)  # the average would take much of a broad wave away
    width = max(2, round(WAVE_S * rate))
    swings = ndimage.maximum_filter1d(slow, width) - ndimage.minimum_filter1d(slow, width)
    # A wave of the brain's shows on more than one electrode, with at least half its size.
    n_around = max(2, round(AROUND * len(slow))) if len(slow) >= FEWEST_TO_REFER else 1
    is_large = (swings > smallest_v).any(axis=0)
    is_large &= np.sum(swings > smallest_v / 2, axis=0) >= n_around
    is_large = ndimage.maximum_filter1d(is_large, width) & good
    reason = "It is large, but a source in the brain could give its field."
    if not cap.is_dense:
        reason = "It is large, and too few electrodes have a known place to tell where it is from."
    doubt, gap = DOUBT if cap.is_dense else MORE_DOUBT, round(BRIDGED_S * rate)
    runs = bridged(spans_of(is_large), gap)
    runs = in_parts(runs, LONGEST_S * rate)
    return [(a, b, Evidence(swings[:, a:b].max(axis=1), doubt, reason)) for a, b in runs]
