"""What a study's folder remembers of each recording, so that a second run can skip it."""

import hashlib
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from eegnb.bench.sidecar import Sidecar, choices_in
from eegnb.io.atomic import write_atomically
from eegnb.steps.base import Model

FOLDER = ".eegnb-study"


class Record(Model):
    format_version: Literal[1] = 1
    recording: str  # paths are relative to the study's folder
    stem: str  # what its outputs are called after
    output: str
    fingerprint: str  # of the recording and the recipe
    choices: str  # of the sidecar, when the outputs were written
    edited: bool  # a person has changed the sidecar
    files: dict[str, str]  # SHA-256 by name, of what was written beside the output
    figures: dict[str, float | int | None]
    score: float
    reasons: tuple[str, ...]


def path_of(root: Path, output: Path) -> Path:
    return root / FOLDER / f"{output.name}.json"


def read(path: Path) -> Record | None:
    """Without a record, the outputs count as someone else's, and are left alone."""
    try:
        return Record.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None


def read_all(root: Path) -> list[Record]:
    return list(filter(None, map(read, sorted((root / FOLDER).glob("*.json")))))


def write(root: Path, record: Record) -> None:
    write_atomically(path_of(root, Path(record.output)), record.model_dump_json(indent=1).encode())


def note_review(root: Path, record: Record) -> None:
    """In a file of its own, so that the record stays one that every release can read."""
    write_atomically(_review_path(root, record), _reviewed_work(record))


def is_reviewed(root: Path, record: Record) -> bool:
    """Whether a person has reviewed the work that the outputs now hold."""
    path = _review_path(root, record)
    return path.is_file() and path.read_bytes() == _reviewed_work(record)


def _review_path(root: Path, record: Record) -> Path:
    return path_of(root, Path(record.output)).with_suffix(".reviewed")


def _reviewed_work(record: Record) -> bytes:
    return f"{record.choices}\n".encode()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def choices_of(content: Sidecar) -> str:
    """A fingerprint of what a person can change. Looking at a sidecar leaves it the same."""
    return choices_in(content.recording, [step.document for step in content.steps])


def is_as_written(content: Sidecar, record: Record) -> bool:
    """Whether nobody has changed a sidecar since its record was made, by any release."""
    return record.choices in (content.stored_choices, choices_of(content))
