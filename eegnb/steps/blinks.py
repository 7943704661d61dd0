"""Find the blinks of a recording, whatever electrodes it has."""

from typing import NamedTuple

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.blinks import detection as blinks
from eegnb.steps.signals import good_eeg, positions_of, samples_of

# From the best place to see a blink to the last that will do.
ABOVE_THE_EYES = (
    ("fp1", "fp2"),
    ("fpz", "afp1", "afp2"),
    ("af7", "af8", "af3", "af4", "afz"),
    ("f7", "f8", "f3", "f4", "fz"),
)
MOST_CHANNELS = 24


class FoundBlinks(NamedTuple):
    samples: np.ndarray
    channel: str  # where they are clearest
    sign: int  # their direction there


def blink_samples(raw: BaseRaw) -> np.ndarray:
    """The sample of each blink's peak."""
    return locate_blinks(raw).samples


def locate_blinks(raw: BaseRaw) -> FoundBlinks:
    rows = good_eeg(raw)
    forehead = forehead_rows(raw)
    others = np.setdiff1d(rows, forehead)
    if len(rows) > MOST_CHANNELS:
        others = others[np.linspace(0, len(others) - 1, MOST_CHANNELS - len(forehead)).astype(int)]
    rows = np.r_[forehead, others].astype(int)
    # Headbands without Fp electrodes tend to have their reference there instead.
    has_fp = any(raw.ch_names[row].lower().startswith("fp") for row in forehead)
    data = samples_of(raw)
    found = blinks.find(
        [data[row] for row in rows],
        raw.info["sfreq"],
        np.arange(len(forehead)),
        either_way=not has_fp and len(rows) <= 8,
    )
    return FoundBlinks(found.peaks, raw.ch_names[rows[found.row]], found.sign)


def forehead_rows(raw: BaseRaw) -> np.ndarray:
    """The good EEG channels nearest the eyes, by name or else by position. May be empty."""
    rows = good_eeg(raw)
    # In a bipolar pair such as Fp1-F7, the first electrode sets the sign.
    electrodes = np.array([raw.ch_names[row].lower().split("-")[0] for row in rows])
    for names in ABOVE_THE_EYES:
        if (found := np.isin(electrodes, names)).any():
            return rows[found][:4]
    positions = positions_of(raw, rows)
    toward_eyes = positions @ [0, 0.98, 0.2] / np.linalg.norm(positions, axis=1)
    nearest = np.argsort(-np.nan_to_num(toward_eyes, nan=-1))[:2]
    return rows[nearest[toward_eyes[nearest] > 0.8]]
