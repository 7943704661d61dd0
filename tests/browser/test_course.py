import numpy as np
import pytest
from browser.walk import (
    LESSONS,
    erase_the_seizure_and_undo,
    see_real_eeg,
    see_that_it_is_missing,
    work_through,
)

import eegnb


@pytest.fixture(autouse=True)
def as_on_binder(monkeypatch, tmp_path, data):
    monkeypatch.setenv("EEGNB_RECORDINGS", str(tmp_path / "fetched"))
    monkeypatch.setenv("EEGNB_RECORDINGS_FROM", str(data))  # so that nothing is downloaded
    monkeypatch.setenv("MEM_LIMIT", str(2 * 10**9))


def fetch_them(lab):
    see_that_it_is_missing(lab)
    lab.screen.button("Fetch them (10 MB)").click()
    see_real_eeg(lab)


def test_a_student_works_through_every_lesson_with_the_mouse(lab, screen):
    ends = [see_that_it_is_missing] * 8 + [fetch_them, erase_the_seizure_and_undo]
    ends += [see_real_eeg] * 2
    for notebook, at_the_end in zip(LESSONS, ends, strict=True):
        work_through(lab, notebook, at_the_end)
    assert len(lab.kernels()) < len(LESSONS)  # idle ones made room

    bench = eegnb.Workbench(lab.folder / "downloaded.json")
    used = [step.name for step in bench.steps if step.enabled]
    assert used == [
        "filter",
        "screen",
        "reference",
        "marks:blink",
        "template:blink",
        "match:blink",
        "ica",
        "wnn",
    ]
    (exported,) = lab.folder.glob("cleaned/*.fif")
    replayed = eegnb.replay(lab.folder / "downloaded.json")
    assert np.abs(eegnb.read(exported).get_data() - replayed.get_data()).max() < 1e-9

    # The first tab's kernel was stopped. Its app says so, and the way back that it gives works.
    lab.command("docmanager:open", path="00_start_here.ipynb")
    waiting = screen.page.get_by_text("This app is waiting for Python").locator("visible=true")
    lab.app("Before and after").button("Out").click()  # no settling: it is never answered
    waiting.first.wait_for()
    screen.page.locator('[data-command="notebook:restart-run-all"]:visible').click()
    screen.until(lambda: not waiting.count())
    lab.app("Before and after").sees("Your cleaning so far")
    assert screen.click("Out").desk("viewer.view.width") > 15
    screen.page.wait_for_timeout(5000)
    assert not waiting.count()
