"""Which recording is open. Each notebook has its own kernel, so the choice lives in a file."""

import json
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import mne

from eegnb.bench import sidecar
from eegnb.bench.store import relative_path
from eegnb.bench.workbench import Workbench
from eegnb.errors import EegnbError
from eegnb.io.atomic import write_atomically
from eegnb.io.writing import write_recording
from eegnb.simulate import demo
from eegnb.steps.base import Stage
from eegnb.steps.prepare.preprocessing import Filter
from eegnb.steps.prepare.screen import Screen
from eegnb.study.review import is_study

CHOICE_FILE = "eegnb-current.json"
DEMO_FILE = "demo_raw.fif"
LARGE_BYTES = 100_000_000  # such a file is read while the server and the browser start
TURN_S = 1e-4  # between threads meanwhile; at Python's 5 ms, each block of the file waits that long


class Desk:
    """The workbench that several apps share, and the recording they turn to together.

    With a ``folder``, the choice of recording is kept there for the other notebooks. With a
    ``study``, the folder that a batch wrote, the review desk lists its recordings.
    """

    def __init__(
        self, bench: Workbench | None = None, folder: Path | None = None, study: Path | None = None
    ) -> None:
        self.folder = folder
        self.study = study and study.expanduser().resolve()
        self._bench = bench
        self._choice: Path | None = None
        self._coming: tuple[Path, dict[str, Any]] | None = None
        self._lock = threading.RLock()
        self._listeners: list[weakref.WeakMethod] = []

    @property
    def bench(self) -> Workbench:
        """Opens the chosen recording on first use; the demo if none was chosen."""
        with self._lock:
            if self._bench is None and self._coming:
                self.open(self._coming[0], **self._coming[1])
            if self._bench is None and self.study:
                raise EegnbError("No recording is open yet; choose one in the study's list.")
            if self._bench is None:
                self._choice = self._chosen()
                if self._choice and not self._choice.exists():
                    raise EegnbError(
                        f"The chosen recording {self._choice} is gone; open another in the "
                        "first app of 01_load_data."
                    )
                self._bench = _started(Workbench(self._choice or self.demo_path()))
            return self._bench

    @property
    def opened(self) -> Workbench | None:
        """The workbench, without opening anything."""
        return self._bench

    def open(self, path: str | Path, **options: Any) -> Workbench:
        """Turn to another recording. If it cannot be read, the present one stays open."""
        bench = _started(Workbench(path, **options))
        with self._lock:
            if self.folder:
                path = Path(path).expanduser().absolute()
                choice = {"format_version": 1, "recording": relative_path(path, self.folder)}
                write_atomically(self.folder / CHOICE_FILE, json.dumps(choice).encode())
            self._bench, self._choice = bench, self._chosen()
        return bench

    def open_soon(self, path: Path, **options: Any) -> None:
        """Start reading in the background. `bench` waits for it, and raises what goes wrong."""

        def read() -> None:
            usual_s = sys.getswitchinterval()
            sys.setswitchinterval(TURN_S)
            try:
                with suppress(EegnbError):
                    self.bench.pages(Stage.SCREEN)  # what the first page is cut from
            finally:
                sys.setswitchinterval(usual_s)

        self._coming = path, options
        threading.Thread(target=read, daemon=True).start()

    @property
    def is_reading(self) -> bool:
        return self._bench is None and self._coming is not None

    def demo_path(self) -> Path:
        """The demo recording's file, which is written on first use."""
        path = (self.folder or Path.cwd()) / DEMO_FILE
        if not path.exists():
            write_recording(demo().raw, path, overwrite=True)
        return path

    def sync(self) -> None:
        """Take in what other notebooks did: another recording, or other steps."""
        if self.is_reading:
            return
        with self._lock:
            if self._chosen() != self._choice:
                self._bench = None
            elif self._bench:
                self._bench.sync()

    def listen(self, method: Callable[[], None]) -> None:
        self._listeners.append(weakref.WeakMethod(method))

    def announce(self) -> None:
        """Tell every app that something may have changed."""
        for listener in list(self._listeners):
            if method := listener():
                method()

    def _chosen(self) -> Path | None:
        if self.folder is None or not (file := self.folder / CHOICE_FILE).exists():
            return None
        choice = sidecar.parse_json(sidecar.read_bytes(file), file.name, 1, "choice of recording")
        return (self.folder / str(choice.get("recording"))).resolve()


def _started(bench: Workbench) -> Workbench:
    """A new recording starts filtered and screened, for the user to correct."""
    bench.begin_with(Filter(author="kit"), Screen(author="kit"))
    return bench


def first_desk(recording: Path | None, options: dict[str, Any]) -> Desk:
    """The desk that ``eegnb app`` starts with: on a recording, on a study, or empty."""
    mne.set_log_level("WARNING")
    if options and recording is None:
        raise EegnbError("Load options need a recording; name one, or set them in the app.")
    study = recording if recording and is_study(recording) else None
    if study and options:
        raise EegnbError("A study's recordings keep the load options of its batch; give none.")
    desk = Desk(study=study)
    if recording and recording.is_file() and recording.stat().st_size > LARGE_BYTES:
        desk.open_soon(recording, **options)
    elif recording and not study:
        desk.open(recording, **options)
    return desk


@cache
def shared_desk() -> Desk:
    """The desk of this kernel's apps."""
    return Desk(folder=Path.cwd())
