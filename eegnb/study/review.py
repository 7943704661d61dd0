"""Go through a study's recordings after the batch: which have been reviewed, and new outputs."""

from pathlib import Path
from typing import NamedTuple

from eegnb.bench import sidecar
from eegnb.bench.store import find_recording
from eegnb.errors import EegnbError
from eegnb.io import writing
from eegnb.output.export import Target
from eegnb.study import records, study
from eegnb.study.records import Record
from eegnb.study.worker import Job, run_job

REVIEWED, WAITING, FAILED = "reviewed", "not reviewed", "failed"
CHANGED = "changed, not written yet"


class Entry(NamedTuple):
    name: str
    status: str
    reasons: str
    record: Record | None = None  # none where the batch failed
    sidecar: Path | None = None


def is_study(path: Path) -> bool:
    return (path.expanduser() / records.FOLDER).is_dir()


def entries(root: Path) -> list[Entry]:
    """The study's recordings: those that failed, then the most doubtful."""
    found = []
    for row in study.index_rows(root, None):
        if (record := row.get("record")) is None:
            found.append(Entry(row["recording"], FAILED, row["reasons"]))
            continue
        home = sidecar.path_beside(root / record.output)
        status = CHANGED if _is_changed(home, record) else REVIEWED if row["reviewed"] else WAITING
        found.append(Entry(row["recording"], status, row["reasons"], record, home))
    return found


def finish(root: Path, entry: Entry) -> None:
    """Write a recording's data and report again if its sidecar has changed, and note the review."""
    assert entry.record is not None and entry.sidecar is not None
    root, output = root.absolute(), root.absolute() / entry.record.output
    with study.opened(root, False, ()):
        record = records.read(records.path_of(root, output)) or entry.record
        saved = sidecar.read(entry.sidecar)
        if not records.is_as_written(saved, record):
            format = "bids" if output.parent != root else writing.format_of(output)
            recording = find_recording(saved.recording, entry.sidecar.absolute(), None).absolute()
            outcome = run_job(
                Job(recording, record.stem, Target(output, format, root), None, False)
            )
            if outcome.status == "failed":
                raise EegnbError(outcome.notes[0])
            record = records.read(records.path_of(root, output)) or record
            if output.name not in record.files:
                study.write_index(root, None)
                raise EegnbError(
                    f"{output.name} was changed by another program, so it was left as it is; move "
                    "it away, and run the batch again."
                )
        records.note_review(root, record)
        study.write_index(root, None)


def _is_changed(home: Path, record: Record) -> bool:
    # A sidecar is written just before its record, so most need not be read.
    try:
        root = home.parents[len(Path(record.output).parts) - 1]
        if home.stat().st_mtime_ns < records.path_of(root, Path(record.output)).stat().st_mtime_ns:
            return False
        return not records.is_as_written(sidecar.read(home), record)
    except (OSError, EegnbError):  # opening it will say what is wrong
        return False
