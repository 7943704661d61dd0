"""The review desk on two minutes and on an hour of 64 channels at 500 Hz, beside MNE's browser."""

import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np
from speed import EEGNB, timed, write_long

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the browser driver
from browser.driver import FIND_FIGURE, Screen, launched  # noqa: E402

import eegnb  # noqa: E402

N_KEYS = 15
WINDOW = {"width": 1920, "height": 1080}
FRAME = """[...Bokeh.index.all_views()].map((view) => view.shadow_el?.querySelector(".eegnb-frame"))
    .find((frame) => frame?.checkVisibility())"""
# Milliseconds from a key until a frame that holds the changed result has been painted.
ON_THE_DESK = f"""async (key) => {{
    let old;
    const frame = {FRAME}, painted = () => new Promise((done) =>
        frame.addEventListener("eegnb-painted", (event) => done(event.detail), {{once: true}}));
    frame.dispatchEvent(new KeyboardEvent("keydown", {{key: "Escape"}}));
    old = await painted();
    const started = performance.now();
    frame.dispatchEvent(new KeyboardEvent("keydown", key));
    while ((await painted()) === old);
    await new Promise((done) => setTimeout(done));
    return performance.now() - started;
}}"""
IN_THE_ICA_APP = f"""async (key) => {{
    const view = ({FIND_FIGURE})("ica traces"), started = performance.now();
    const lines = view.model.renderers.filter((one) => one.glyph.type === "Line");
    const sources = lines.map((line) => line.data_source), old = sources.map((one) => one.data);
    {FRAME}.dispatchEvent(new KeyboardEvent("keydown", key));
    while (sources.every((one, i) => one.data === old[i]))
        await new Promise((done) => setTimeout(done, 1));
    await view.ready;
    await new Promise(requestAnimationFrame);
    await new Promise((done) => setTimeout(done));
    return performance.now() - started;
}}"""
FIRST_PAGE = """addEventListener("eegnb-painted", () => (window.isPainted = true))"""


@contextmanager
def opened(browser, recording: Path):
    """`eegnb app`, and the seconds from that command to the first painted page."""
    screen = Screen.open(browser)
    screen.page.set_viewport_size(WINDOW)
    screen.page.set_default_timeout(600_000)
    screen.page.add_init_script(FIRST_PAGE)
    command, started = (
        [*EEGNB, "app", recording, "--no-browser", "--port", "0"],
        time.perf_counter(),
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            screen.page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
            screen.page.wait_for_function("window.isPainted")
            yield screen, time.perf_counter() - started
        finally:
            server.kill()
            screen.page.context.close()


def keys(screen, script: str, **key) -> float:
    times_ms = []
    for _ in range(N_KEYS):
        times_ms.append(screen.page.evaluate(script, key))
        screen.settle()
    return float(np.median(times_ms))


def first_page(browser, recording: Path) -> dict:
    by_mne = "import sys, mne; mne.io.read_raw(sys.argv[1], preload=True).filter(0.5, 40)"
    ours, theirs = [], []
    for _ in range(3):
        Path(f"{recording}.eegnb.json").unlink(missing_ok=True)
        with opened(browser, recording) as (_, seconds):
            ours.append(seconds)
        theirs.append(timed([sys.executable, "-c", by_mne, recording])[0])
    return {"first page, s": np.median(ours), "MNE loads and filters, s": np.median(theirs)}


def cleaned(recording: Path, method: str) -> Path:
    """A sidecar of its own for each method, with the fits made."""
    bench = eegnb.Workbench(recording).fork()
    bench.put(eegnb.steps.Filter(), eegnb.steps.Screen())
    bench.use(method)
    path = recording.with_name(f"{recording.stem}-{method}.eegnb.json")
    path.write_bytes(eegnb.bench.store.to_bytes_at(path, bench.contents, recording))
    return path


def on_the_desk(browser, sidecar: Path) -> dict:
    with opened(browser, sidecar) as (screen, seconds):
        return {
            "reopened, s": seconds,
            "findings": screen.settle().desk("desk.rows.size"),
            "decision, ms": keys(screen, ON_THE_DESK, key="l"),
            "undo, ms": keys(screen, ON_THE_DESK, key="z", ctrlKey=True),
        }


def in_the_ica_app(browser, sidecar: Path) -> dict:
    with opened(browser, sidecar) as (screen, _):
        screen.settle().click("ICA components")
        return {
            "ICA label, ms": keys(screen, IN_THE_ICA_APP, key="2"),
            "ICA undo, ms": keys(screen, IN_THE_ICA_APP, key="z", ctrlKey=True),
        }


def page_in_mne(recording: Path) -> float:
    """As many channels, seconds and pixels as the desk shows."""
    import matplotlib

    matplotlib.use("Agg")
    raw, times_ms = mne.io.read_raw(recording, preload=True), []
    figure = raw.plot(n_channels=32, duration=10, show=False)
    figure.set_size_inches(np.array([*WINDOW.values()]) / figure.dpi)
    for _ in range(N_KEYS):
        started = time.perf_counter()
        figure._fake_keypress("shift+right")
        times_ms.append((time.perf_counter() - started) * 1e3)
    return float(np.median(times_ms))


def run(data: Path) -> dict:
    figures = {}
    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        for name, minutes in (("two minutes", 2), ("hour", 60)):
            recording = write_long(Path(folder), minutes)
            figures[name] = (
                first_page(browser, recording)
                | on_the_desk(browser, cleaned(recording, "auto"))
                | in_the_ica_app(browser, cleaned(recording, "ica"))
                | {"page in MNE's browser, ms": page_in_mne(recording)}
            )
    return figures


if __name__ == "__main__":
    print(json.dumps(run(Path(sys.argv[1])), indent=1))
