"""Arrays saved by NumPy or MATLAB, with the rate, names and unit that were saved beside them."""

import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from eegnb.errors import EegnbError
from eegnb.io.discontinuities import boundary_at
from eegnb.io.draft import Draft, check_size, listed
from eegnb.io.options import LoadOptions
from eegnb.io.readers.headsets import Hints
from eegnb.io.readers.matlab import read_mat
from eegnb.io.readers.tables import from_columns
from eegnb.io.units import spelled

_RATE = r"s_?freq|fs|s_?rate|sr|fsample|rate|sampl\w*(rate|freq\w*)"
_NAMES = r"(ch\w*|electrode)_?(names?|labels?)|names|labels?|channels|chans|electrodes|clab"


def read_array(path: Path, options: LoadOptions) -> Draft:
    variables = _variables(path)

    def named(pattern: str) -> list[Any]:
        keys = (key for key in variables if re.fullmatch(pattern, key.rpartition(".")[2], re.I))
        return [variables[key] for key in keys]

    key = _chosen(path.name, variables, options.stream)
    stored = np.atleast_2d(np.squeeze(variables[key]))
    name_lists = [_strings(value) for value in named(_NAMES)]
    names = next((found for found in name_lists if len(found) in stored.shape), [])
    notes = [f"The samples are taken from the variable {key}."] if len(variables) > 1 else []
    n_points = 0
    if stored.ndim == 3:
        # MNE saves epochs x channels x samples, and MATLAB tools channels x samples x epochs.
        stored = (
            stored.transpose(0, 2, 1) if path.suffix.lower() == ".mat" else stored.swapaxes(0, 1)
        )
        n_points = stored.shape[2]
        notes.append(f"The array is taken as {stored.shape[1]} epochs of {len(stored)} channels.")
        stored = stored.reshape(len(stored), -1)
    elif len(names) != len(stored) and (names or stored.shape[0] > stored.shape[1]):
        stored = stored.T
    if not names and not n_points:
        notes.append(f"The shorter side of the array is taken as its {len(stored)} channels.")
    names = names if len(names) == len(stored) else [""] * len(stored)

    rates = [float(np.ravel(v)[0]) for v in named(_RATE) if _is_numeric(v) and np.size(v) == 1]
    stated = [spelled(word) for value in named("units?") for word in _strings(value)[:1]]
    hints = Hints(names, next((r for r in rates if r > 0), None), next(filter(None, stated), ""))
    times = [
        v for v in named("t|times?|timestamps?") if _is_numeric(v) and np.size(v) == stored.shape[1]
    ]
    check_size(path.name, len(stored), stored.shape[1])
    columns = np.empty((len(stored) + len(times[:1]), stored.shape[1]))
    columns[: len(stored)] = stored
    if times:
        columns[-1], hints.header = np.ravel(times[0]), [*names, "time"]
    draft = from_columns(path.name, columns, hints, options, [], [])
    for start in range(n_points, stored.shape[1], n_points) if n_points else ():
        draft.events += boundary_at(start / draft.sfreq)
    draft.notes += notes
    return draft


def _chosen(name: str, variables: dict[str, Any], wanted: str | None) -> str:
    arrays = {
        k: v for k, v in variables.items() if _is_numeric(v) and np.size(v) > 1 and np.ndim(v) <= 3
    }
    if not arrays:
        raise EegnbError(f"{name} holds no array of numbers; save the EEG as channels x samples.")
    if wanted is not None and wanted not in arrays:
        raise EegnbError(f"{name} has no array {wanted!r}; choose one of {listed(list(arrays))}.")
    usual = [key for key in arrays if re.search(r"(^|\.)(data|eeg|signals?)$", key, re.I)]
    others = [key for key in arrays if not re.fullmatch("t|times?|timestamps?", key, re.I)]
    return wanted or max(usual or others or arrays, key=lambda key: np.size(arrays[key]))


def _is_numeric(value: Any) -> bool:
    return (
        isinstance(value, np.ndarray | int | float | np.number)
        and np.asarray(value).dtype.kind in "fiu"
    )


def _strings(value: Any) -> list[str]:
    items = np.ravel(np.array(value, object))
    items = [item.decode("latin-1") if isinstance(item, bytes) else item for item in items]  # type: ignore[assignment]
    return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else []


def _variables(path: Path) -> dict[str, Any]:
    check_size(path.name, 1, path.stat().st_size / 8)
    if path.suffix.lower() == ".mat":
        return _flattened(read_mat(path))
    if not zipfile.is_zipfile(path):
        try:
            return {"data": np.load(path, mmap_mode="r", allow_pickle=False)}
        except ValueError as error:
            raise EegnbError(
                f"{path.name} is cut short or holds Python objects, which are unsafe to load; "
                "save it again as a plain array of numbers."
            ) from error
    variables = {}
    with np.load(path, allow_pickle=False) as archive:
        check_size(path.name, 1, sum(item.file_size for item in archive.zip.infolist()) / 4)
        for key in archive:
            try:
                variables[key] = archive[key]
            except ValueError:
                continue  # Python objects, which only pickle could load
    return variables


def _flattened(struct: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in struct.items():
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{key}.")
        elif not key.startswith("__"):
            flat[prefix + key] = value
    return flat
