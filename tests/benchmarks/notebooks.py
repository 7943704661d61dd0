"""Each notebook's time, and the memory of working through them all under Binder's limit."""

import json
import os
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the browser driver
from browser.driver import Lab, Screen, launched  # noqa: E402
from browser.walk import LESSONS, work_through  # noqa: E402

from eegnb.course.kernels import family_bytes


def alone(browser, notebook: str) -> float:
    """Seconds for Run All in an empty folder, the kernel's start included."""
    screen = Screen.open(browser)
    with tempfile.TemporaryDirectory() as folder, Lab(screen, Path(folder)) as lab:
        lab.visit()
        started = time.perf_counter()
        lab.run(notebook)
        return time.perf_counter() - started


def in_order(browser, folder: Path, walk=work_through, command=None) -> dict:
    """Peak resident megabytes: of the server with every kernel, and with the largest alone."""
    os.environ["MEM_LIMIT"] = str(2 * 10**9)
    peaks, done = {"all": 0, "one": 0}, threading.Event()
    with Lab(Screen.open(browser), folder, command=command) as lab:
        server = psutil.Process(lab.process.pid)

        def watch():
            while not done.wait(0.05):
                with suppress(psutil.Error):
                    largest = max((k.memory_info().rss for k in lab.kernels()), default=0)
                    peaks["one"] = max(peaks["one"], server.memory_info().rss + largest)
                    peaks["all"] = max(peaks["all"], family_bytes(server))

        threading.Thread(target=watch, daemon=True).start()
        for notebook in LESSONS:
            walk(lab, notebook)
        done.set()
    return {name: peak / 1e6 for name, peak in peaks.items()}


def run(data: Path) -> dict:
    os.environ["EEGNB_RECORDINGS"] = str(data.resolve())  # each lesson ends on one of them
    with launched() as browser, tempfile.TemporaryDirectory() as folder:
        seconds = {notebook: alone(browser, notebook) for notebook in LESSONS}
        return {"Run All, s": seconds, "peak MB": in_order(browser, Path(folder))}


if __name__ == "__main__":
    print(json.dumps(run(Path(sys.argv[1])), indent=1))
