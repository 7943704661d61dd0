"""The events of a recording, and the epochs around them."""

from collections.abc import Sequence
from itertools import count

import mne
import numpy as np
from mne.io import BaseRaw

from eegnb.errors import EegnbError
from eegnb.io.bids import code_in
from eegnb.io.draft import listed
from eegnb.io.joins import is_join_mark, marked_for_mne
from eegnb.steps.signals import with_samples

BRAINVISION_OFFSETS = {"Response": 1000, "Optic": 2000}


def events_in(raw: BaseRaw) -> dict[str, np.ndarray]:
    """The samples of each kind of event, counted from the start of ``raw``, by sorted name."""
    notes = raw.annotations
    found: dict[str, set[int]] = {}
    samples = np.rint((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    inside = (samples >= 0) & (samples < raw.n_times)
    for text, sample in zip(notes.description[inside], samples[inside].tolist(), strict=True):
        found.setdefault(str(text), set()).add(sample)
    return {
        text: np.array(sorted(found[text]))
        for text in sorted(found)
        if not (text.upper().startswith(("BAD", "EDGE")) or is_join_mark(text))
    }


def codes_of(names: list[str]) -> dict[str, int]:
    """Each event's trigger code, as in MNE. Those with none are numbered in order, as MNE does."""
    codes: dict[str, int] = {}
    for name in names:
        offset = BRAINVISION_OFFSETS.get(name.partition("/")[0], 0)
        code = code_in(name.replace("Optic/O", "Optic/"))
        if code is not None and 0 < code + offset < 2**31 and code + offset not in codes.values():
            codes[name] = code + offset
    for number, name in enumerate(names, 1):
        if name not in codes:
            codes[name] = next(free for free in count(number) if free not in codes.values())
    return {name: codes[name] for name in names}


def epochs_of(
    raw: BaseRaw, event: str | Sequence[str] | None, tmin: float, tmax: float
) -> mne.Epochs:
    known = events_in(raw)
    if not known:
        raise EegnbError("The recording has no events to cut epochs around; annotate some first.")
    wanted = list(known) if event is None else [str(one) for one in np.atleast_1d(event)]
    if missing := [name for name in wanted if name not in known] or ([""] if not wanted else []):
        raise EegnbError(f"There is no event {missing[0]!r}; choose from {listed(list(known))}.")
    if not (np.isfinite([tmin, tmax]).all() and tmin < tmax):
        raise EegnbError(f"An epoch cannot run from {tmin:g} to {tmax:g} s; put tmin before tmax.")
    codes = {name: code for name, code in codes_of(list(known)).items() if name in wanted}
    events = np.array(
        sorted((raw.first_samp + at, 0, code) for name, code in codes.items() for at in known[name])
    )
    # MNE's baseline runs up to the event, which an epoch that starts later does not have.
    baseline = (None, min(tmax, 0)) if round(tmin * raw.info["sfreq"]) < 0 else None
    raw = with_samples(raw)
    raw._annotations = marked_for_mne(raw)  # or MNE would cut epochs across EEGLAB's boundary
    return mne.Epochs(
        *(raw, events, codes, tmin, tmax, baseline),
        preload=True,
        event_repeated="merge",
        on_missing="ignore",
        verbose="error",
    )
