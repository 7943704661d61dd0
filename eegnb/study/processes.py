"""joblib's workers, started by forking where that is safe.

Its own workers each import SciPy and MNE anew, which takes as long as cleaning three short
recordings; and its forking backend waits for ever if a worker is killed.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any

from joblib import ParallelBackendBase

MOST_ON_WINDOWS = 61  # it can wait for 63 things at once, and the pool needs two of those


class Processes(ParallelBackendBase):
    supports_retrieve_callback = True

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **_: Any) -> int:
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.parallel, self._others = parallel, set(multiprocessing.active_children())
        self._pool = ProcessPoolExecutor(n_jobs, context, _start_worker)
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future:
        future = self._pool.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Future) -> Any:
        return out.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            worker.terminate()
        self.terminate()

    def terminate(self) -> None:
        self._pool.shutdown()


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and no worker outlives it."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
