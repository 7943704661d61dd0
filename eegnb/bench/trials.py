"""The events of a recording, and the epochs around them."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.io import BaseRaw

from eegnb.errors import EegnbError
from eegnb.io.draft import listed
from eegnb.io.joins import is_join_mark, marked_for_mne
from eegnb.steps.signals import with_samples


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
    # Numbered as MNE numbers a recording's annotations, so that a code does not depend on `event`.
    codes = {name: number for number, name in enumerate(known, 1) if name in wanted}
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
