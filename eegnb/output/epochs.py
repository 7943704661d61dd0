"""Write the epochs of a result as FIF, with a copy of the sidecar."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegnb.bench import sidecar, store
from eegnb.bench.workbench import Workbench
from eegnb.errors import EegnbError
from eegnb.io import recording_files, writing
from eegnb.io.writers.parts import plain_names

ENDINGS = ("-epo.fif", "_epo.fif")  # by which MNE knows a file of epochs


def write_epochs(
    bench: Workbench,
    path: Path,
    event: str | Sequence[str] | None = None,
    tmin: float = -0.2,
    tmax: float = 0.8,
    overwrite: bool = False,
) -> list[str]:
    """Returns sentences on what was left out."""
    if not path.name.endswith(ENDINGS):
        raise EegnbError(f"Cannot write epochs to {path.name}; give a name that ends in -epo.fif.")
    sources = recording_files(bench.path) if bench.path else []
    writing.check_free([path, sidecar.path_beside(path)], overwrite, sources)
    epochs = bench.epochs(event, tmin, tmax)
    n_events = sum(log != ("IGNORED",) for log in epochs.drop_log)
    if not len(epochs):
        raise EegnbError(
            f"Each of the {n_events} epochs touches a bad stretch or an end of the recording; "
            "choose a shorter epoch, or mark less as bad."
        )
    notes = []
    if len(epochs) < n_events:
        notes.append(
            f"{n_events - len(epochs)} of {n_events} epochs were left out: they touch a bad "
            "stretch, an end of the recording, or share their time with another."
        )
    epochs.info["subject_info"] = None  # as for continuous data
    if (date := epochs.info["meas_date"]) and abs(date.timestamp()) >= 2**31:
        epochs.set_annotations(None).set_meas_date(None)
        notes.append("FIF holds dates from 1902 to 2037, so the date was left out.")
    if not "".join(epochs.ch_names).isascii():
        epochs.rename_channels(
            dict(zip(epochs.ch_names, plain_names(epochs.ch_names, 100), strict=True))
        )
        notes.append("FIF names are plain letters, so some channels were renamed.")
    # MNE stores the events' names in one text, as name:code;name:code.
    plain = dict(zip(epochs.event_id, plain_names(list(epochs.event_id), 200), strict=True))
    names = {plain[name].replace(";", ","): code for name, code in epochs.event_id.items()}
    if names.keys() != epochs.event_id.keys() and len(names) == len(epochs.event_id):
        epochs.event_id = names
        notes.append("FIF names are plain letters, so some events were renamed.")
    with writing.staged(path, overwrite, sources) as draft:
        epochs.save(draft, fmt="double", verbose="error")
        if bench.path:
            content = replace(bench.contents, output=path.name)
            encoded = store.to_bytes_at(sidecar.path_beside(path), content, bench.path)
            sidecar.path_beside(draft).write_bytes(encoded)
    return notes
