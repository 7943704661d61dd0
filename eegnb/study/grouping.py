"""Which recordings the paths on a command line stand for, and which are runs of one person."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eegnb.bench import sidecar
from eegnb.errors import EegnbError
from eegnb.io import bids
from eegnb.io.draft import EVENTS_ENDING
from eegnb.io.readers.companions import FOLDER_FORMATS, header_for, is_clutter
from eegnb.steps import attachment


def with_bids_runs(paths: Sequence[Path]) -> list[Path]:
    """The paths, with the EEG runs of each BIDS folder in its place."""
    found = []
    for path in paths:
        is_folder = path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS
        runs = bids.recordings_in(path) if is_folder else []
        if not runs and (path / bids.DESCRIPTION).is_file():
            raise EegnbError(f"The BIDS data set {path} has no EEG run (sub-*/eeg/*_eeg.*).")
        found += runs or [path]
    return found


def recordings_among(paths: Sequence[Path]) -> list[Path]:
    """Each recording once. A wildcard also catches sidecars and companions."""
    found = []
    for path in paths:
        with suppress(EegnbError, OSError):
            path = header_for(path)
        if not (
            path.name.endswith((sidecar.SUFFIX, attachment.SUFFIX, EVENTS_ENDING))
            or is_clutter(path)
        ):
            found.append(path)
    return list(dict.fromkeys(found))


def runs_in(paths: Sequence[Path]) -> list[Path]:
    if not (runs := recordings_among(paths)):
        raise EegnbError("Only sidecars were named; name the recordings.")
    return runs


def sessions_in(paths: Sequence[Path]) -> list[list[Path]]:
    """Runs with BIDS names by data set, subject and session; all others are one person's."""
    sessions: dict[object, list[Path]] = {}
    for path in recordings_among(paths):
        entities = bids.entities_in(path.name)
        key = (
            (bids.root_of(path), entities["sub"], entities.get("ses"))
            if "sub" in entities
            else None
        )
        sessions.setdefault(key, []).append(path)
    return list(sessions.values())
