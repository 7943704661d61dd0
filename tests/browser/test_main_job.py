"""The main job, in a real JupyterLab with no network: open, mark, match, remove and replay."""

import json
import shutil
import subprocess
import sys

import numpy as np

import eegnb
from eegnb.steps.signals import trace_of

BLINKS_S = (9.65, 14.25, 17.3)  # in S001R01


def test_clicks_reach_the_sidecar_and_replay_gives_the_apps_result(lab, screen, data, tmp_path):
    recording = lab.folder / "S001R01.edf"
    shutil.copyfile(data / "eegmmidb" / "S001R01.edf", recording)
    saved = lab.folder / "S001R01.edf.eegnb.json"

    def step(kind):
        return next((s for s in json.loads(saved.read_text())["steps"] if s["kind"] == kind), None)

    # Only the apps' own cells: the others work on the demo, and test_course.py runs them all.
    lab.run("01_load_data", "apps.LoadApp()").app("Open a recording")
    screen.page.get_by_role("option", name="S001R01.edf", exact=True).click()
    screen.sees("S001R01.edf is open")

    lab.run("02_ground_truth", "apps.GroundTruthApp()").app("Mark the artifacts")
    screen.click("Out").until(lambda: screen.view_s() == [0, 20])
    for count, time_s in enumerate(BLINKS_S, 1):
        screen.click_trace(time_s).sees(f"{count} marked")
    marks = step("marks")["decisions"]["samples"]
    assert np.allclose(np.array(marks) / 160, BLINKS_S, atol=0.1)
    lab.restart("apps.GroundTruthApp()").app("Mark the artifacts").sees("3 marked")

    lab.run("03_templates", "apps.TemplateApp()").app("Build a template").sees("3 examples on Fp1")
    lab.run("04_matching", "apps.MatchingApp()").app("Find every occurrence").sees(
        "Against your marks: 3 found"
    )
    lab.run("05_removal_methods", "apps.SubtractionApp()").app("Subtract the template")
    screen.click("Remove").sees("part of the result")
    assert step("marks")["decisions"]["samples"] == marks

    in_the_app = lab.evaluate("np.save('app.npy', apps.workbench().result().get_data())")
    command = [sys.executable, "-m", "eegnb", "replay", saved, "-o", tmp_path / "again_raw.fif"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr, in_the_app) == (0, "", "ok")
    replayed = eegnb.read(tmp_path / "again_raw.fif")
    assert np.abs(replayed.get_data() - np.load(lab.folder / "app.npy")).max() < 1e-9
    before = trace_of(eegnb.read(recording), "Fp1")[marks]
    assert np.abs(trace_of(replayed, "Fp1")[marks]).mean() < 0.3 * np.abs(before).mean()

    # A reloaded page shows the app as the notebook saved it, and says that it is not the live one.
    lab.close_other_tabs()  # Panel gives up on a saved app if its scripts take 5 s to load
    screen.click("Out").page.keyboard.press("Control+s")  # while the app has the keyboard
    screen.until(lambda: "holoviews_exec" in (lab.folder / "05_removal_methods.ipynb").read_text())
    screen.page.wait_for_function("!jupyterapp.shell.currentWidget.context.model.dirty")
    screen.page.on("dialog", lambda dialog: dialog.accept())
    screen.page.reload()
    screen.page.locator(".eegnb-app:visible").first.scroll_into_view_if_needed()
    screen.sees("This app is waiting for Python")
