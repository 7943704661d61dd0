"""Vendors' libraries take only tidy files. Where they refuse one, they get a tidied copy."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from eegnb.errors import EegnbError
from eegnb.io.draft import Draft, listed
from eegnb.io.options import LoadOptions
from eegnb.io.readers.companions import is_clutter, of_same_stem

Reader = Callable[[Path, LoadOptions], Draft]
STEM = "recording"
EVENT_SUFFIXES = (".cef", ".ceo", ".evt")


def forgiving(read: Reader) -> Reader:
    """``read``, which also takes names in capitals, macOS's hidden files, and damaged events."""

    def tolerant(path: Path, options: LoadOptions) -> Draft:
        try:
            return read(path, options)
        except (MemoryError, PermissionError):
            raise
        except Exception as error:
            is_explained = isinstance(error, EegnbError) and "could not be read" not in str(error)
            if is_explained or (draft := _from_copy(read, path, options)) is None:
                raise
            return draft

    return tolerant


def _from_copy(read: Reader, path: Path, options: LoadOptions) -> Draft | None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, STEM + path.suffix.lower())
        if path.is_dir():
            copy.mkdir()
            files = {copy / f.name: f for f in path.iterdir() if f.is_file() and not is_clutter(f)}
        else:
            own = [path, *of_same_stem(path)]
            files = {copy.with_name(STEM + f.name[len(path.stem) :].lower()): f for f in own}
        for new, old in files.items():
            shutil.copyfile(old, new)
        events = [f for f in files if f.suffix in EVENT_SUFFIXES or f.name.startswith("Events")]
        # First with all of the events, then without each file of them in turn.
        for left_out in [[], *([file] for file in events), *[events] * (len(events) > 1)]:
            for file in events:
                shutil.copyfile(files[file], file)
            for file in left_out:
                file.unlink()
            try:
                draft = read(copy, options)
            except Exception:
                continue
            if names := [files[file].name for file in left_out]:
                draft.warnings.append(f"The events in {listed(names)} are damaged, and left out.")
            return draft
    return None
