"""What the scoring tasks share."""

from collections.abc import Callable
from functools import partial

import cases
import hard_cases
import mne
import numpy as np
import peers

Raw = mne.io.BaseRaw
Figures = dict[str, float]
OCTAVES_HZ = [(None, 4), (4, 8), (8, 16), (16, None)]


def rms(x: np.ndarray) -> float:
    return float(np.sqrt(np.mean(x**2)))


def centred(x: np.ndarray) -> np.ndarray:
    """Average reference, so that cleaners which re-reference are not punished for it."""
    return x - x.mean(axis=0)


def cleaner(name: str) -> Callable[[Raw], Raw]:
    if name in peers.CLEANERS:
        return peers.CLEANERS[name]
    import eegnb

    method, _, profile = name.partition(":")
    return partial(
        eegnb.clean, method=method, filter=False, **{"profile": profile} if profile else {}
    )


def marked_bad(result: Raw) -> float:
    """The share of the EEG that was given up, as bad channels or bad stretches."""
    good = result.get_data(mne.pick_types(result.info, eeg=True), reject_by_annotation="omit")
    return 1 - good.size / (result.get_channel_types().count("eeg") * result.n_times)


def means(values: dict[str, list[float]]) -> Figures:
    return {name: float(np.mean(each)) for name, each in values.items()}


def error_by_octave(result: Raw, case: cases.Case) -> float:
    """Each band counts alike, however little power it has."""
    both = np.array(
        [centred(result.get_data(hard_cases.CLINICAL_NAMES) - case.truth), centred(case.truth)]
    )
    bands = (mne.filter.filter_data(both, result.info["sfreq"], *band) for band in OCTAVES_HZ)
    return float(np.mean([rms(error) / rms(truth) for error, truth in bands]))
