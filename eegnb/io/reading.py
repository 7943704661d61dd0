"""Open a recording, whatever its format. docs/your-data.md lists what is assumed for each."""

import codecs
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mne.io import BaseRaw
from pydantic import ValidationError

from eegnb.errors import EegnbError, EegnbWarning
from eegnb.io.assemble import Loaded, assemble
from eegnb.io.draft import Draft
from eegnb.io.options import LoadOptions
from eegnb.io.readers import lab_formats
from eegnb.io.readers.arrays import read_array
from eegnb.io.readers.edf import read_edf
from eegnb.io.readers.tables import read_table
from eegnb.io.readers.xdf import read_xdf

__all__ = ["SUFFIXES", "LoadOptions", "Loaded", "load", "read", "recording_files"]

Reader = Callable[[Path, LoadOptions], Draft]
_MNE_SUFFIXES = (
    ".fif .fif.gz .gdf .cnt .mff .cdt .nedf .lay .nxe .data .ahdr .eeg .mefd .ns3 .ds .sqd .con"
)
_READERS: dict[str, Reader] = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), read_edf),
    ".vhdr": lab_formats.read_brainvision,
    ".set": lab_formats.read_eeglab,
    **dict.fromkeys((".xdf", ".xdfz", ".xdf.gz"), read_xdf),
    **dict.fromkeys((".csv", ".tsv", ".txt"), read_table),
    **dict.fromkeys((".npy", ".npz", ".mat"), read_array),
    **dict.fromkeys(_MNE_SUFFIXES.split(), lab_formats.read_with_mne),
}
SUFFIXES = tuple(_READERS)
_SIGNATURES: dict[bytes, Reader] = {
    b"0       ": read_edf,
    b"\xffBIOSEMI": read_edf,
    b"XDF:": read_xdf,
}


def read(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    montage: Any = None,
    rename: dict[str, str] | None = None,
    types: dict[str, str] | None = None,
    stream: str | None = None,
) -> BaseRaw:
    """Read a recording into memory, in volts, with standard names, types and positions.

    Parameters
    ----------
    path
        A lab format, a table, an array or a headset's export.
    sfreq
        The sampling rate in Hz, where the file gives none or a wrong one.
    unit
        ``V``, ``mV``, ``uV`` or ``nV``: the unit of the EEG numbers in the file.
    montage
        The name of one of MNE's montages, a file of positions, or a ``DigMontage``.
    rename, types
        New names, and types such as ``eog``, by channel name.
    stream
        The stream of an XDF file, or the variable of a ``.mat`` or ``.npz`` file.
    """
    given = {
        "sfreq": sfreq,
        "unit": unit,
        "montage": montage,
        "rename": rename,
        "types": types,
        "stream": stream,
    }
    try:
        options = LoadOptions.model_validate({k: v for k, v in given.items() if v is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        raise EegnbError(
            f"The option {problem['loc'][0]} cannot be used "
            f"({problem['msg'].removeprefix('Value error, ')}); correct that value."
        ) from None
    return load(Path(path).expanduser(), options).raw


def load(path: Path, options: LoadOptions) -> Loaded:
    """As `read`, with what was assumed and the channels' original names."""
    with _explained(path):
        path = lab_formats.header_for(_existing(path))
        draft = _reader_for(path)(path, options)
        loaded = assemble(draft, path.name, options)
    for warning in draft.warnings:
        warnings.warn(f"{path.name}: {warning}", EegnbWarning, stacklevel=3)
    return loaded


def recording_files(path: Path) -> list[Path]:
    """The files that hold the recording: ``path``, then its companions."""
    with _explained(path):
        header = lab_formats.header_for(_existing(path))
        return list(dict.fromkeys([path, header, *lab_formats.companions_of(header)]))


def _existing(path: Path) -> Path:
    if not path.exists():
        raise EegnbError(f"There is no file {path}; check the name and the folder.")
    if path.is_dir() and path.suffix.lower() not in (".mff", ".ds", ".mefd"):
        raise EegnbError(f"{path} is a folder; choose a recording inside it.")
    if not path.is_dir() and not path.stat().st_size:
        raise EegnbError(f"{path.name} is empty; copy or export the recording again.")
    return path


def _reader_for(path: Path) -> Reader:
    name = path.name.lower()
    by_suffix = next((read for suffix, read in _READERS.items() if name.endswith(suffix)), None)
    if path.is_dir():
        return lab_formats.read_with_mne
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith((b"version https://git-lfs", b"/annex/objects")):
        raise EegnbError(
            f"{path.name} is only a pointer to the recording; fetch the file itself with "
            "git lfs pull or datalad get."
        )
    if name.endswith((".xls", ".xlsx", ".ods")):
        raise EegnbError(f"{path.name} is a spreadsheet; save it as CSV and open that.")
    if name.endswith((".zip", ".gz", ".7z", ".rar")) and not by_suffix:
        raise EegnbError(f"{path.name} is an archive; unpack it and open the recording inside.")
    if name.endswith((".loc", ".locs", ".elc", ".elp", ".sfp", ".bvef", ".ced")):
        raise EegnbError(
            f"{path.name} holds electrode positions; give it as a recording's montage."
        )
    if name.endswith(".eegnb.json"):
        raise EegnbError(f"{path.name} is a sidecar; name its recording, or use eegnb replay.")
    # Their lists of numbers would pass for the rows of a table.
    is_json = re.match(rb'\s*\{\s*"', start.removeprefix(codecs.BOM_UTF8))
    if is_json or name.endswith((".json", ".html", ".htm", ".xml", ".svg", ".py", ".md", ".pdf")):
        raise EegnbError(f"{path.name} is a document, not a recording; name the file of samples.")
    if name.endswith(("events.tsv", "channels.tsv", "electrodes.tsv", "components.tsv")):
        raise EegnbError(f"{path.name} describes a recording; name the file of samples instead.")
    for signature, reader in _SIGNATURES.items():
        if start.startswith(signature) and (reader is read_xdf or b"\n" not in start):
            return reader
    if by_suffix:
        return by_suffix
    is_mnes = name.endswith((".bin", ".snirf", ".hdr", ".dap", ".rs3", ".cef", ".dpa"))
    is_mnes |= name.endswith(".dat") and (
        b"HeaderLen" in start or bool(lab_formats.companions_of(path))
    )
    return lab_formats.read_with_mne if is_mnes else read_table


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Libraries meet a damaged file with any exception at all; the user gets a sentence."""
    try:
        yield
    except EegnbError:
        raise
    except MemoryError as error:
        raise EegnbError(
            f"{path.name} does not fit in memory; export a shorter part or fewer channels."
        ) from error
    except PermissionError as error:
        raise EegnbError(
            f"{path.name} may not be read; close the program that has it open, or copy it."
        ) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__
        remedy = "install that package" if "install" in cause else "copy or export it again"
        raise EegnbError(
            f"{path.name} could not be read as a {path.suffix or 'recording'} file ({cause}); "
            f"{remedy}."
        ) from error
