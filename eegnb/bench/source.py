"""The recording under a workbench: a file to read again when needed, or a Raw in memory."""

import hashlib
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw
from pydantic import ValidationError

from eegnb.bench import sidecar, store
from eegnb.bench.chain import Chain
from eegnb.bench.sidecar import Recording, Sidecar
from eegnb.errors import EegnbError, EegnbWarning
from eegnb.io import Loaded, LoadOptions, load, recording_files
from eegnb.io.options import READER_VERSION
from eegnb.io.readers.beside_tables import fingerprint_of
from eegnb.steps.base import first_problem
from eegnb.steps.legacy import formats
from eegnb.steps.signals import own_copy, samples_of, with_samples


class Source:
    def __init__(self, path: Path | None, hashes: tuple[str, ...]) -> None:
        self.path = path
        self.hashes = hashes
        self.reader_version = READER_VERSION
        self.is_read_the_old_way = False  # for a sidecar's sake, unlike `eegnb.read` today
        self.notices: list[str] = []  # on how the result differs from what a sidecar once gave
        self._stamp = self._file_stamp()
        # A file's samples are held only until the chain takes them, so that its cache can
        # drop them. A Raw cannot be read again and stays.
        self._held: tuple[LoadOptions, BaseRaw] | None = None

    @classmethod
    def of_file(cls, path: Path) -> "Source":
        path = path.expanduser().absolute()
        return cls(path, store.hashes_of(path))

    @classmethod
    def of_raw(cls, raw: BaseRaw, copy: bool = False) -> "Source":
        raw = checked(raw)
        source = cls(None, (_fingerprint_of(raw),))
        source._held = LoadOptions(), own_copy(raw) if copy else raw
        return source

    @classmethod
    def of_sidecar(cls, path: Path, recording: Path | None = None) -> tuple["Source", Sidecar]:
        path = path.expanduser().absolute()
        found = sidecar.read(path)
        file = store.find_recording(found.recording, path, recording)
        source = cls(file.absolute(), found.recording.hashes)
        source.take_up(found)
        return source, found

    @classmethod
    def with_sidecar(cls, path: Path, notices: list[str]) -> tuple["Source", Sidecar | None, Path]:
        """The source, the work saved so far, and where to save, for a recording or a sidecar."""
        path = path.expanduser().absolute()
        if path.suffix.lower() == ".json":
            source, found = cls.of_sidecar(path)
            recording = path.with_name(path.name.removesuffix(sidecar.SUFFIX))
            writable = store.is_writable(path.parent)
            home = path if writable else store.home_for(recording, source.hashes[0])
        else:
            source, found = cls.of_file(path), None
            home = store.home_for(path, source.hashes[0])
            saved = home if home.exists() else sidecar.path_beside(path)
            if saved.exists():
                found = sidecar.read(saved)
                if not store.is_of(found.recording, source.hashes):
                    source, found = cls.of_sidecar(saved, None if found.output else path)
                    notices.append(
                        f"{path.name} was exported by eegnb, so its original recording is open, "
                        "with the steps that made it."
                    )
                    home = store.home_for(path, source.hashes[0])
                else:
                    source.take_up(found)
        notices += source.notices
        if home.parent != path.parent:
            notices.append(f"The folder of {path.name} is read-only, so your work is in {home}.")
        return source, found, home

    @property
    def tables_sha256(self) -> str:
        """Of the BIDS tables. People do edit those, which must not lock them out of their work."""
        return fingerprint_of(self.path) if self.path else ""

    def take_up(self, saved: Sidecar) -> None:
        """Read the file as it was read for this saved work, and say what has changed since."""
        assert self.path is not None
        self.reader_version, self.hashes = saved.recording.reader_version, saved.recording.hashes
        if self.reader_version > 1 and saved.recording.tables_sha256 != self.tables_sha256:
            self.notices.append(
                f"The tables beside {self.path.name} (events, channels...) have changed or gone "
                "since its sidecar was made, so the result may differ; look it over again."
            )
        if self.reader_version < READER_VERSION:
            loaded = self._load(saved.recording.options)
        if saved.stored_version == 1:
            self.notices += formats.corrections_since_version_1(saved.steps, loaded)
        for notice in self.notices:
            warnings.warn(notice, EegnbWarning, stacklevel=4)

    def _load(self, options: LoadOptions) -> Loaded:
        assert self.path is not None
        self._check_unchanged()
        loaded = load(self.path, options.for_reader(self.reader_version))
        self._held, self.is_read_the_old_way = (options, loaded.raw), loaded.is_as_version_1
        return loaded

    def describe(self, options: dict[str, Any]) -> Recording:
        """Read the file with these options, and say what was read."""
        if self.path is None:
            if options:
                raise EegnbError("Load options apply to files only; change the Raw with MNE.")
            return Recording(path="", sha256=self.hashes[0])
        valid = checked_options(options)
        loaded = self._load(valid)
        return Recording(
            path=self.path.name,
            sha256=self.hashes[0],
            companions_sha256=self.hashes[1:],
            options=valid,
            assumptions=tuple(loaded.assumptions),
            original_names={new: old for new, old in loaded.original_names.items() if new != old},
            reader_version=self.reader_version,
            tables_sha256=self.tables_sha256,
        )

    def chain(self, recording: Recording) -> Chain:
        return Chain(recording.key, lambda: self._read(recording.options))

    def _read(self, options: LoadOptions) -> BaseRaw:
        held = self._held
        if self.path is not None:
            if held is None or held[0] != options:
                held = options, self._load(options).raw
            self._held = None
        assert held is not None
        return held[1]

    def _file_stamp(self) -> list[tuple[int, int, int]]:
        """Sizes and times of all of the recording's files. Empty if one cannot be found."""
        try:
            files = recording_files(self.path) if self.path else []
            states = [part.stat() for file in files for part in (file, *file.rglob("*"))]
        except (EegnbError, OSError):
            return []
        return [(one.st_size, one.st_mtime_ns, one.st_ctime_ns) for one in states]

    def _check_unchanged(self) -> None:
        touched = self._file_stamp() != self._stamp
        if self.path and touched and store.hashes_of(self.path) != self.hashes:
            which = " or one of its companions" * (len(self.hashes) > 1)
            raise EegnbError(
                f"{self.path.name}{which} changed while it was open; restore the original."
            )


def _fingerprint_of(raw: BaseRaw) -> str:
    """Stands for a file's SHA-256, so that what was fitted on one Raw is stale on another."""
    notes = raw.annotations
    parts = [
        [zlib.crc32(np.ascontiguousarray(row)) for row in samples_of(raw)],  # quick on an hour
        (raw.ch_names, raw.get_channel_types(), raw.info["bads"], raw.info["sfreq"]),
        ((notes.onset - raw.first_time).tolist(), notes.duration.tolist(), list(notes.description)),
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def checked(raw: BaseRaw) -> BaseRaw:
    """A user's Raw, with its samples in memory and known to be numbers."""
    if not isinstance(raw, BaseRaw):
        raise EegnbError(
            f"Expected an mne.io.Raw, not {type(raw).__name__}; open a file with eegnb.read."
        )
    raw = with_samples(raw)
    types = raw.get_channel_types()
    for name, kind, row in zip(raw.ch_names, types, samples_of(raw), strict=True):
        if kind == "eeg" and name not in raw.info["bads"] and not np.isfinite(row).all():
            raise EegnbError(
                f"Channel {name} holds NaN or infinite values; fill them in and annotate the "
                "stretch as BAD (eegnb.read does both), or mark the channel as bad."
            )
    return raw


def checked_options(options: dict[str, Any]) -> LoadOptions:
    try:
        return LoadOptions(**options)
    except ValidationError as error:
        raise EegnbError(
            f"A load option cannot be used ({first_problem(error)}); correct that value."
        ) from None
