"""Clean one recording of a study. This is what runs in each process, or on a Dask worker."""

import gc
import threading
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import scipy.linalg  # noqa: F401  (its own BLAS has to be loaded before it can be limited)
from threadpoolctl import threadpool_limits

from eegnb.bench import sidecar
from eegnb.bench.findings import Listing
from eegnb.bench.recipe import Recipe, left_out
from eegnb.bench.sidecar import Sidecar
from eegnb.bench.source import Source
from eegnb.bench.store import relative_path
from eegnb.bench.workbench import Workbench
from eegnb.errors import EegnbError, EegnbWarning
from eegnb.io import writing
from eegnb.output import export as exporting
from eegnb.output.export import report_beside
from eegnb.output.report import report_of
from eegnb.study import records
from eegnb.study.records import Record

WORTH_SAYING = 0.03  # a lighter concern counts in the score, but is not listed
PROBLEM_WEIGHT = 0.5  # of a warning on reading, or a part of the recipe that was left out
# A Dask worker may have several threads, and the BLAS limit and the warnings belong to the process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    recording: Path  # absolute, as a worker may have another working folder
    stem: str
    target: exporting.Target
    recipe: Recipe | None  # None: only write what a person has edited
    overwrite: bool


class Outcome(NamedTuple):
    job: Job
    status: Literal["cleaned", "skipped", "edited", "failed"]
    notes: tuple[str, ...] = ()  # about this recording; if it failed, why
    format_notes: tuple[str, ...] = ()
    advice: str = ""  # on what was left in for want of a profile


def run_job(job: Job) -> Outcome:
    """Never raises: one broken file must not stop the others."""
    try:
        # More threads would sum in another order, and the result would depend on --jobs.
        with _ONE_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EegnbWarning)
            return _run(job, caught)
    except EegnbError as error:
        why = str(error)
    except MemoryError:
        why = "Out of memory; use fewer jobs, or a shorter recording."
    except Exception as error:
        why = f"eegnb did not expect this ({type(error).__name__}: {error}); please report it."
    finally:
        gc.collect()  # a Raw is full of cycles, and would pile up
    return Outcome(job, "failed", (why,))


def _run(job: Job, caught: list[warnings.WarningMessage]) -> Outcome:
    output, root = job.target.path, job.target.root
    home, source = sidecar.path_beside(output), Source.of_file(job.recording)
    old = records.read(records.path_of(root, output))
    fingerprint = job.recipe.fingerprint(source) if job.recipe else old.fingerprint if old else ""
    hashes = {output.with_name(name): sha for name, sha in (old.files if old else {}).items()}
    own = {path for path, sha in hashes.items() if path.exists() and records.sha256_of(path) == sha}
    saved = _saved(home, job.overwrite) if old else None
    is_newly_edited = bool(old and saved and not records.is_as_written(saved, old))
    is_edited = bool(old and saved and (old.edited or is_newly_edited))
    keeps_edits = is_edited and not job.overwrite
    notes = []
    if keeps_edits:
        assert old and saved
        if saved.recording.hashes != source.hashes:
            raise EegnbError(
                f"The recording has changed since a person edited {home.name}; restore it, or "
                "pass --overwrite to start afresh."
            )
        source.take_up(saved)
        notes.append(f"The edits in {home.name} were kept; --overwrite would start afresh.")
        if not is_newly_edited and all(path.exists() for path in hashes):
            return Outcome(job, "skipped", tuple(notes))
    elif old and saved and not is_edited:
        is_whole = own == set(hashes) if job.overwrite else all(path.exists() for path in hashes)
        if old.fingerprint == fingerprint and is_whole:
            return Outcome(job, "skipped")
        own.add(home)

    sources, data_files = exporting.sources_of(job.recording), writing.files_of(output)
    writes_data = not (keeps_edits and any(f.exists() and f not in own for f in data_files))
    wanted = [*data_files * writes_data, report_beside(output), *[home] * (not keeps_edits)]
    writing.check_free([path for path in wanted if path not in own], job.overwrite, sources)
    if not writes_data:
        notes.append(f"{output.name} was written again by someone else, and was left as it is.")
    if saved and keeps_edits:
        bench = Workbench.unsaved(source, saved)
    elif job.recipe:
        bench = job.recipe.cleaned(source)
    else:
        raise EegnbError(f"The study has lost its record of {output.name}; run the batch again.")
    report = report_of(bench)
    said = (str(one.message) for one in caught if issubclass(one.category, EegnbWarning))
    problems = [*dict.fromkeys(said), *left_out(bench)]
    concerns = [(PROBLEM_WEIGHT, text) for text in problems] + report.figures.concerns()

    with writing.staged(output, job.overwrite, sources, own) as draft:
        lost = exporting.draft_data(bench, job.target, draft) if writes_data else []
        report_beside(draft).write_bytes(report.page)
        files = {path.name: records.sha256_of(path) for path in sorted(draft.parent.iterdir())}
        if not keeps_edits:
            exporting.draft_sidecar(bench, job.target, draft)
            now = _saved(home, True)  # as it is by now: someone may be working on it
            is_untouched = now and old and records.is_as_written(now, old)
            if home.exists() and (is_edited or not is_untouched):
                notes.append(exporting.keep_earlier(home))
        # The record goes first: files that are there without one could never be replaced.
        record = Record(
            recording=relative_path(job.recording, root),
            stem=job.stem,
            output=output.relative_to(root).as_posix(),
            fingerprint=fingerprint,
            choices=records.choices_of(saved if saved and keeps_edits else bench.contents),
            edited=keeps_edits,
            files=files,
            figures={k: v and round(v, 4) for k, v in report.figures._asdict().items()},
            score=round(sum(weight for weight, _ in concerns), 3),
            reasons=tuple(text for weight, text in concerns if weight >= WORTH_SAYING),
        )
        records.write(root, record)
    advice = Listing(bench.pages()).advice()
    return Outcome(
        job, "edited" if keeps_edits else "cleaned", (*notes, *problems), tuple(lost), advice
    )


def _saved(home: Path, even_if_damaged: bool) -> Sidecar | None:
    try:
        return sidecar.read(home) if home.exists() else None
    except EegnbError:
        if even_if_damaged:
            return None
        raise
