import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal
from support import has_no_reader

import eegnb
from eegnb.cli import main
from eegnb.course import lab
from eegnb.io.readers.companions import header_for


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_real_recording_loses_its_blinks_and_replays(data):
    original = (data / "eegmmidb" / "S001R01.edf").read_bytes()
    Path("S001R01.edf").write_bytes(original)
    assert run("clean", "S001R01.edf", "-o", "out_raw.fif", "--method", "template").exit_code == 0
    assert run("replay", "out_raw.fif.eegnb.json", "-o", "again_raw.fif").exit_code == 0
    before, after = eegnb.read("S001R01.edf").filter(1, 40), eegnb.read("out_raw.fif")
    forehead = before.get_data(["Fp1", "Fp2"]).mean(axis=0)
    blinks = signal.find_peaks(forehead, height=120e-6, distance=48)[0]
    sizes = [np.abs(raw.get_data("Fp1")[0, blinks]).mean() for raw in (before, after)]
    assert sizes[1] < 0.3 * sizes[0]
    assert np.array_equal(eegnb.read("again_raw.fif").get_data(), after.get_data())
    assert Path("S001R01.edf").read_bytes() == original
    assert not Path("S001R01.edf.eegnb.json").exists()


def test_the_demo_is_written_and_described():
    assert run("demo", "-o", "demo_raw.fif").exit_code == 0
    assert "120.0 s at 250 Hz, 32 channels" in run("info", "demo_raw.fif").output


def test_clean_points_to_replay_where_there_is_saved_work(recording):
    eegnb.Workbench(recording.path).put(eegnb.steps.Crop(start_s=5))
    saved = recording.sidecar.read_bytes()
    assert "eegnb replay" in run("clean", recording.path, "-o", "out_raw.fif").output
    assert recording.sidecar.read_bytes() == saved


def test_an_exported_file_opens_as_its_source_with_the_steps(recording):
    run("clean", recording.path, "-o", "out_raw.fif", "--method", "template")
    bench = eegnb.Workbench("out_raw.fif")
    assert bench.path == recording.path and "exported" in bench.notices[0]
    assert np.allclose(bench.result().get_data(), eegnb.read("out_raw.fif").get_data(), atol=1e-9)


def test_a_moved_recording_can_be_named(recording):
    run("clean", recording.path, "-o", "out_raw.fif", "--method", "template")
    shutil.move(recording.path, "elsewhere_raw.fif")
    replay = ["replay", "out_raw.fif.eegnb.json", "-o", "again_raw.fif"]
    assert "--recording" in run(*replay).output
    assert run(*replay, "--recording", "elsewhere_raw.fif").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("info missing.edf", "There is no file"),
        ("clean study/one_raw.fif -o study/one_raw.fif --overwrite", "the recording itself"),
        ("clean study/one_raw.fif -o taken.fif", "--overwrite"),
        ("clean study/one_raw.fif -o out.fif --method magic", "choose one of auto"),
        ("clean study/one_raw.fif -o out.fif --sfreq -5", "sfreq"),
        ("replay missing.json -o out.fif", "Could not open"),
        ("replay study/one_raw.fif -o out.fif", "sidecar"),
    ],
)
def test_bad_input_gets_one_sentence(recording, arguments, words):
    Path("taken.fif").write_text("mine")
    result = run(*arguments.split())
    assert result.exit_code == 1 and words in result.output and result.output.count("\n") == 1
    assert Path("taken.fif").read_text() == "mine" and not Path("out.fif").exists()


def test_lab_renews_untouched_notebooks_and_never_edited_ones(tmp_path, monkeypatch):
    shipped = [tmp_path / "a.ipynb", tmp_path / "b.ipynb"]
    monkeypatch.setattr(lab, "shipped_notebooks", lambda: shipped)
    for release in ("old", "new"):
        for path in shipped:
            path.write_text(release)
        kept = lab.copy_notebooks(Path("course"))
        Path("course/a.ipynb").write_text("edited")
    assert kept == ["a.ipynb"] and Path("course/b.ipynb").read_text() == "new"


def test_help_imports_nothing_heavy():
    code = "import sys, eegnb.cli; print(*{'numpy', 'mne', 'panel'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_sidecar_and_its_recording_are_not_taken_for_each_other(recording):
    eegnb.Workbench(recording.path).use("template")
    assert "is a sidecar" in run("clean", recording.sidecar, "-o", "out_raw.fif").output
    assert "not a recording" in run("info", shutil.copy(recording.sidecar, "notes.txt")).output
    assert f"name {recording.sidecar.name}" in run("replay", recording.path, "-o", "a.edf").output
    assert not list(Path().glob("*.fif")) + list(Path().glob("*.edf"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegnb.EegnbWarning")
def test_every_small_lab_file_is_cleaned_and_replays(data):
    paths = sorted({header_for(path) for path in data.glob("formats/*/*")})
    # An MFF's 257 channels take too long, and a .seg only lists the stops of its recording.
    paths = [path for path in paths if path.suffix not in (".mff", ".seg")]
    paths = [path for path in paths if not has_no_reader(path)]
    assert len(paths) > 8
    for path in paths:
        done = run("clean", path, "-o", "out_raw.fif", "--overwrite")
        assert done.exit_code == 0, done.output
        again = eegnb.replay("out_raw.fif.eegnb.json")
        assert np.array_equal(again.get_data("eeg"), eegnb.read("out_raw.fif").get_data("eeg"))


def test_output_that_is_redirected_in_a_windows_code_page_does_not_stop_a_command(recording):
    path = recording.path.rename("Dvořák_raw.fif")
    command = [sys.executable, "-m", "eegnb", "info", path]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.returncode == 0 and done.stdout.startswith(b"Dvo\\u0159\xe1k")
