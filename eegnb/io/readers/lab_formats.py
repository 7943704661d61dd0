"""BrainVision, EEGLAB, FIF and the other formats that MNE reads."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from eegnb.errors import EegnbError
from eegnb.io.draft import Draft, Event, check_size
from eegnb.io.encoding import encoding_of
from eegnb.io.joins import join_at
from eegnb.io.options import LoadOptions

# Formats whose samples or header lie in files of the same stem.
_COMPANIONS = {
    ".lay": (".dat",),
    ".data": (".head",),
    ".eeg": (".21e", ".pnt", ".log"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".dat": (".dap", ".rs3", ".cef"),
}


def beside(path: Path, *names: str) -> Path | None:
    """The first of these files in the folder of ``path``, in any letter case."""
    for name in filter(None, names):
        name = re.split(r"[\\/]", name)[-1]
        found = [path.with_name(name)] if name and path.with_name(name).is_file() else []
        found = found or [p for p in path.parent.iterdir() if p.name.lower() == name.lower()]
        if found:
            return found[0]
    return None


def header_for(path: Path) -> Path:
    """The file to open when the user chose one of its companions."""
    header = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
    suffix = path.suffix.lower()
    found = beside(path, path.stem + header[suffix]) if suffix in header else None
    if found is None and suffix in (".vmrk", ".fdt"):
        raise EegnbError(
            f"{path.name} is only part of a recording; put its {header[suffix]} file in the "
            "same folder and open that."
        )
    return found or path


def companions_of(path: Path) -> list[Path]:
    suffix = path.suffix.lower()
    if suffix == ".vhdr":
        found = list(_brainvision_files(path, _text_of(path)))
    elif suffix == ".set":
        found = [_fdt_of(path, _eeglab_fields(path))]
    elif suffix == ".fif":  # a long recording continues in name-1.fif, name-2.fif...
        found = []
        while part := beside(path, f"{path.stem}-{len(found) + 1}.fif"):
            found.append(part)
    else:
        found = [beside(path, path.stem + other) for other in _COMPANIONS.get(suffix, ())]
    return [file for file in found if file]


def read_with_mne(path: Path, options: LoadOptions) -> Draft:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = mne.io.read_raw(path, verbose="warning")
    cut_short = any("Invalid tag" in str(warning.message) for warning in caught)
    if cut_short:
        raw = _whole_buffers(raw)
    draft = _draft_of(raw, path)
    if cut_short:
        draft.warnings.append(_cut_short(raw))
    return draft


def _whole_buffers(raw: BaseRaw) -> BaseRaw:
    """A FIF that was cut short, without the last buffer if that is incomplete."""
    try:
        raw.get_data(start=raw.n_times - 1)
    except ValueError:
        n_last = np.diff(raw._raw_extras[-1]["bounds"])[-1]
        raw.crop(0, raw.times[-1 - n_last])
    return raw


def _cut_short(raw: BaseRaw) -> str:
    seconds = raw.n_times / raw.info["sfreq"]
    return f"The file was cut short; the {seconds:g} s that it holds were read."


def _draft_of(raw: BaseRaw, path: Path, unit: str = "V") -> Draft:
    check_size(path.name, len(raw.ch_names), raw.n_times)
    raw.load_data(verbose="error")
    # Most readers call every channel EEG, so only another type is news.
    kinds = {row: kind for row, kind in enumerate(raw.get_channel_types()) if kind != "eeg"}
    units = [(raw._orig_units or {}).get(name, unit) for name in raw.ch_names]
    data = np.asarray(raw._data, float)
    return Draft(data, raw.info["sfreq"], list(raw.ch_names), units, kinds, from_mne=raw)


# BrainVision


def _text_of(path: Path) -> str:
    return path.read_text(encoding_of(path)[0], errors="replace")


def _setting(header: str, key: str) -> str:
    match = re.search(rf"^{key}\s*=(.*)$", header, re.I | re.M)
    return match[1].strip() if match else ""


def _brainvision_files(path: Path, header: str) -> tuple[Path, Path | None]:
    # After a rename the header still names the old files, which may now be another recording's.
    named = _setting(header, "DataFile")
    data = beside(path, path.stem + (Path(named).suffix or ".eeg"), named, path.stem + ".eeg")
    if data is None:
        raise EegnbError(
            f"The samples of {path.name} are missing; put {path.stem}.eeg in the same folder."
        )
    return data, beside(path, path.stem + ".vmrk", _setting(header, "MarkerFile"))


def read_brainvision(path: Path, options: LoadOptions) -> Draft:
    """MNE is given a tidied copy of the two text files, with numbers for channel names."""
    header = _text_of(path).split("[Comment]")[0]
    data, markers = _brainvision_files(path, header)
    check_size(path.name, int(_setting(header, "NumberOfChannels")), 0)
    labels: dict[int, str] = {}

    def numbered(line: re.Match[str]) -> str:
        name, reference, resolution, unit = [*line[2].split(","), "", "", ""][:4]
        labels[int(line[1]) - 1] = name.replace(r"\1", ",")
        unit = re.sub("^[uμU]V$", "µV", unit.strip())
        return f"Ch{line[1]}={line[1]},{reference},{resolution},{unit}"

    before, title, rest = header.partition("[Channel Infos]")
    channels, bracket, after = rest.partition("\n[")
    channels = re.sub(r"^Ch(\d+)=(.*)$", numbered, channels, flags=re.M)
    with tempfile.TemporaryDirectory() as folder:
        files = f"Codepage=UTF-8\nDataFile={data.absolute()}\nMarkerFile=copy.vmrk"
        before = re.sub(r"^(Codepage|MarkerFile)\s*=.*\n", "", before, flags=re.I | re.M)
        before = re.sub(r"^DataFile\s*=.*$", lambda _: files, before, flags=re.I | re.M)
        copy = Path(folder, "copy.vhdr")
        copy.write_text(before + title + channels + bracket + after, "utf-8")
        marks = (
            _text_of(markers)
            if markers
            else "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        )
        marks = re.sub(r"^Codepage=.*$", "Codepage=UTF-8", marks, flags=re.M)
        copy.with_suffix(".vmrk").write_text(marks, "utf-8")
        raw = mne.io.read_raw_brainvision(copy, eog=(), verbose="error")
    draft = _draft_of(raw, path)
    draft.labels = [labels[row] for row in range(len(draft.labels))]
    # MNE types a channel without coordinates as misc, though it may well be an EOG.
    draft.kinds = {r: k for r, k in draft.kinds.items() if not draft.units[r].endswith("V")}
    for onset_s, text in zip(raw.annotations.onset, raw.annotations.description, strict=True):
        if text.startswith("New Segment") and onset_s > 1 / draft.sfreq:
            draft.events += join_at(onset_s)
    if data.name != _setting(header, "DataFile"):
        draft.notes.append("The files were renamed; those with the header's own name were read.")
    if markers is None:
        draft.warnings.append("The marker file (.vmrk) is missing, so there are no events.")
    width = 2 if "16" in _setting(header, "BinaryFormat") else 4
    is_binary = _setting(header, "DataFormat") == "BINARY"
    promised = int(_setting(header, "DataPoints") or 0)
    if promised > raw.n_times or (is_binary and data.stat().st_size % (width * len(labels))):
        draft.warnings.append(_cut_short(raw))
    return draft


# EEGLAB


def _eeglab_fields(path: Path) -> dict[str, Any]:
    from pymatreader import read_mat

    check_size(path.name, 1, path.stat().st_size / 4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB objects, which are of no use here
        fields = read_mat(path)
    return fields.get("EEG", fields)


def _fdt_of(path: Path, fields: dict[str, Any]) -> Path | None:
    if not isinstance(fields["data"], str):
        return None
    if found := beside(path, path.stem + ".fdt", fields["data"]):
        return found
    raise EegnbError(
        f"The samples of {path.name} are missing; put {path.stem}.fdt in the same folder."
    )


def _records(struct: Any, key: str) -> list[dict[str, Any]]:
    """A MATLAB struct array, which arrives as a dict of lists or, with one entry, of values."""
    if not isinstance(struct, dict):
        return [entry for entry in np.ravel(struct) if isinstance(entry, dict)]
    if not isinstance(struct.get(key), list):
        return [struct] if key in struct else []
    columns = {name: values for name, values in struct.items() if isinstance(values, list)}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)]


def _scalar(value: Any) -> float:
    return (
        float(np.ravel(value)[0]) if np.size(value) == 1 and not isinstance(value, str) else np.nan
    )


def read_eeglab(path: Path, options: LoadOptions) -> Draft:
    """Continuous or epoched. (MNE's readers refuse a short .fdt, and drop the events of epochs.)"""
    fields = _eeglab_fields(path)
    n_channels, n_points, n_epochs = (int(fields.get(k, 1)) for k in ("nbchan", "pnts", "trials"))
    if fdt := _fdt_of(path, fields):
        n_samples = min(fdt.stat().st_size // (4 * max(n_channels, 1)), n_points * n_epochs)
        check_size(path.name, n_channels, 1.5 * n_samples)
        stored = np.fromfile(fdt, "<f4", n_samples * n_channels).reshape(-1, n_channels).T
    else:
        stored = np.reshape(fields["data"], (n_channels, -1), order="F")
    sfreq, channels = float(fields["srate"]), _records(fields.get("chanlocs"), "labels")
    channels = channels if len(channels) == n_channels else [{}] * n_channels
    labels = [c["labels"] if isinstance(c.get("labels"), str) else "" for c in channels]
    draft = Draft(np.array(stored, float, order="C"), sfreq, labels, ["uV"] * n_channels)
    for row, channel in enumerate(channels):
        kind = str(channel.get("type")).strip().lower().replace("ekg", "ecg")
        if kind in ("eog", "ecg", "emg", "misc", "stim"):
            draft.kinds[row] = kind
        x, y, z = (_scalar(channel.get(axis, [])) for axis in "XYZ")
        if np.isfinite([x, y, z]).all() and any((x, y, z)):
            draft.positions[row] = (-y, x, z)  # EEGLAB's x points to the nose, its y to the left
    for event in _records(fields.get("event"), "latency"):
        onset_s = (_scalar(event["latency"]) - 1) / sfreq
        code = event.get("type", "")
        text = code if isinstance(code, str) else f"{_scalar(code):.15g}"
        if text == "boundary":  # its duration is that of the data that were cut out
            draft.events += join_at(max(onset_s, 0))
        elif np.isfinite(onset_s):
            duration_s = np.nan_to_num(_scalar(event.get("duration", 0))) / sfreq
            draft.events.append(Event(onset_s, duration_s, text))
    if n_epochs > 1:
        for start in range(n_points, stored.shape[1], n_points):
            draft.events += join_at(start / sfreq)
        draft.notes.append(f"The {n_epochs} epochs were joined, and each join is annotated.")
    if stored.shape[1] < n_points * n_epochs:
        draft.warnings.append(
            f"The file was cut short; the {stored.shape[1] / sfreq:g} s that it holds were read."
        )
    return draft
