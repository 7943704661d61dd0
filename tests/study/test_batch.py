import csv
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

import eegnb
from eegnb import steps
from eegnb.cli import main
from eegnb.io import writing
from eegnb.simulate import simulate_recording
from eegnb.study import records, review, study, worker

CHANNELS = ["Fp1", "Fp2", "Fz", "C3", "C4", "O1"]
SAMPLES = Path(__file__).parents[1] / "samples"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def subject(path, seed=0, channels=CHANNELS, sfreq=250):
    truth = simulate_recording(seed, duration_s=30, ch_names=channels, kinds=["blink", "spike"])
    Path(path).parent.mkdir(exist_ok=True)
    truth.raw.copy().resample(sfreq).save(path, overwrite=True)
    return path


def table(folder="out"):
    return list(csv.DictReader(Path(folder, "study.csv").read_text("utf-8-sig").splitlines()))


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def clean(*arguments):
    return run("clean", *arguments, "-o", "out", "--method", "template")


def test_a_recipe_cleans_the_other_recordings_beside_a_broken_file(data):
    names = ["S001R01.edf", "S003R01.edf", "S079R01.edf", "Subject03_1.edf"]
    for name in names:
        shutil.copy(data / ("eegmmidb" if name[1] == "0" else "eegmat") / name, name)
    Path("=broken.edf").write_text("not a recording")
    bench = eegnb.Workbench(names[0])
    marks = steps.Marks(channel="Fp1", samples=eegnb.find_blinks(bench.source)[:8].tolist())
    bench.put(steps.Filter(high_hz=35), steps.Bads(channels=["Iz"]), marks)
    bench.use("template")
    saved = bench.sidecar_path.read_bytes()

    result = run("clean", "=broken.edf", *names, "-o", "out", "--recipe", bench.sidecar_path)
    assert result.exit_code == 1 and "=broken.edf: failed" in result.stderr
    rows = {row["recording"]: row for row in table()}
    ranking = list(rows)
    assert ranking[0] == "'=broken.edf" and len(rows) == 5
    assert ranking.index("S079R01.edf") < ranking.index("Subject03_1.edf")  # its authors cleaned it
    assert float(rows[names[1]]["blink_after_uv"]) < 0.2 * float(rows[names[1]]["blink_before_uv"])
    own, other, dead, elsewhere = (eegnb.Workbench(f"out/{rows[n]['sidecar']}") for n in names)
    assert np.array_equal(own.result().get_data(), bench.result().get_data())
    assert other.get(steps.Template, "blink").borrowed and not other.get(steps.Marks, "blink")
    assert "Iz" not in other.result().info["bads"] and "Fp1" in dead.result().info["bads"]
    assert dead.get(steps.Screen).author == "kit" and dead.get(steps.Filter).author == "person"
    assert elsewhere.result().info["lowpass"] == 35 and not elsewhere.stale
    assert all(Path("out", rows[name]["report"]).exists() for name in names)
    assert bench.sidecar_path.read_bytes() == saved


def test_a_marked_artifact_is_found_by_its_template_or_named_as_missing(recording):
    bench = eegnb.Workbench(recording.path)
    spikes = np.array([one.peak for one in recording.truth.events if one.kind == "spike"])
    sizes = np.abs(recording.truth.artifact("spike")).max(axis=1)
    channel = CHANNELS[sizes.argmax()]
    marks = steps.Marks(label="spike", channel=channel, samples=list(map(int, spikes)))
    bench.put(steps.Filter(), marks)
    bench.use("spatial")
    recording.truth.raw.copy().resample(200).save("slower_raw.fif")
    recording.truth.raw.copy().drop_channels(channel).save("fewer_raw.fif")
    result = run(
        "clean", "slower_raw.fif", "fewer_raw.fif", "-o", "out", "--recipe", recording.sidecar
    )
    assert result.exit_code == 0 and f"needs {channel}, which is missing" in result.output
    assert table()[0]["recording"] == "fewer_raw.fif" and channel in table()[0]["reasons"]
    found = eegnb.Workbench("out/slower_clean_raw.fif.eegnb.json").get(steps.Marks, "spike")
    misses_s = np.abs(np.subtract.outer(spikes / 250, np.array(found.samples) / 200)).min(axis=1)
    assert found.author == "kit" and np.mean(misses_s < 0.02) > 0.8


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (steps.Reference(channels=["O1"]), "reference needs O1"),
        (steps.Crop(start_s=35), "lasts only"),
    ],
)
def test_a_recipe_says_what_a_recording_lacks(recording, step, words):
    eegnb.Workbench(recording.path).put(step, steps.Spatial())
    other = subject("b_raw.fif", channels=CHANNELS[:-1])
    result = run("clean", other, "-o", "b.edf", "--recipe", recording.sidecar)
    assert result.exit_code == 1 and words in result.output and not Path("b.edf").exists()


def test_a_recipes_rate_goes_only_to_files_without_one():
    for seed, name in enumerate("ab"):
        samples = np.random.default_rng(seed).normal(scale=20, size=(2000, 2))
        np.savetxt(f"{name}.csv", samples, delimiter=",", header="left,Cz", comments="")
    eegnb.Workbench("a.csv", sfreq=100, rename={"left": "Fp1"}).put(steps.Filter())
    result = run(
        "clean", "b.csv", subject("c_raw.fif"), "-o", "out", "--recipe", "a.csv.eegnb.json"
    )
    table_, fif = (eegnb.read(f"out/{name}_clean_raw.fif") for name in "bc")
    assert (table_.info["sfreq"], table_.ch_names, fif.info["sfreq"]) == (100, ["Fp1", "Cz"], 250)
    assert "not used for: sfreq, rename" in result.output and "No removal" in result.output


def test_namesakes_get_their_own_outputs_and_keep_them():
    paths = [subject(f"{folder}/rest_raw.fif", seed) for seed, folder in enumerate("abc")]
    clean(paths[0])
    assert "1 skipped, 2 cleaned" in clean(*paths, paths[1], "out/rest_clean_raw.fif").output
    outputs = {row["recording"]: row["output"] for row in table()}
    assert [outputs[path] for path in paths] == [f"{x}rest_clean_raw.fif" for x in ("", "b_", "c_")]
    for path in paths:
        assert eegnb.Workbench(f"out/{outputs[path]}.eegnb.json").path.samefile(path)


def test_a_second_run_does_only_what_changed():
    paths = [subject(f"{name}_raw.fif", seed) for seed, name in enumerate("abc")]
    clean(*paths)
    before = contents("out")
    assert "3 skipped" in clean(*paths).output and contents("out") == before
    subject(paths[0], 7)
    Path("out/b_clean_raw.fif").unlink()
    assert "2 cleaned, 1 skipped" in clean(*paths).output
    Path("out/c_clean_raw.fif").write_text("someone's own work")
    result = clean(*paths, "--no-filter")
    assert "2 cleaned, 1 failed" in result.output and "--overwrite" in result.stderr
    assert Path("out/c_clean_raw.fif").read_text() == "someone's own work"


def test_a_second_look_is_kept_and_reaches_the_data():
    clean(path := subject("a_raw.fif"))
    bench = eegnb.Workbench("out/a_clean_raw.fif.eegnb.json")
    bench.put(steps.Bads(channels=["C3"]))
    bench.result()
    edited = bench.sidecar_path.read_bytes()
    assert "1 edited" in clean(path).output and table()[0]["status"] == "edited"
    assert eegnb.read("out/a_clean_raw.fif").info["bads"] == ["C3"]
    assert "were kept" in clean(path, "--no-filter").output
    assert bench.sidecar_path.read_bytes() == edited
    assert "earlier-1" in clean(path, "--overwrite").output
    assert Path("out/a_clean_raw.fif.earlier-1.eegnb.json").read_bytes() == edited
    assert eegnb.read("out/a_clean_raw.fif").info["bads"] == []


def test_ctrl_c_loses_nothing_that_was_finished(monkeypatch):
    paths, draft_sidecar = [subject(f"{n}_raw.fif") for n in "ab"], worker.exporting.draft_sidecar

    def interrupted(bench, *rest):
        if bench.path.name == "b_raw.fif":
            raise KeyboardInterrupt
        draft_sidecar(bench, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(worker.exporting, "draft_sidecar", interrupted)
        assert clean(*paths).exit_code == 130
    assert [row["recording"] for row in table()] == ["a_raw.fif"]
    assert not [path for path in contents("out") if "b_clean" in path.name]
    assert "1 skipped, 1 cleaned" in clean(*paths).output


def test_someone_elses_index_page_is_left_alone():
    Path("out").mkdir()
    Path("out/index.html").write_text("mine")
    assert "index.html exists" in clean(subject("a_raw.fif")).output
    assert contents("out") == {Path("index.html"): b"mine"}


def test_one_job_two_jobs_and_dask_write_the_same_bytes():
    from distributed import LocalCluster

    paths = [subject(f"{name}_raw.fif", seed) for seed, name in enumerate("ab")]
    assert run("clean", *paths, "-o", "one").exit_code == 0
    assert run("clean", *paths, "-o", "two", "--jobs", 2).exit_code == 0
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(n_workers=1, **options) as cluster:
        result = run("clean", *paths, "-o", "dask", "--scheduler", cluster.scheduler_address)
        run("clean", *paths, "--together", "-o", "runs", "--scheduler", cluster.scheduler_address)
    assert result.exit_code == 0, result.output
    assert [row["runs"] for row in table("runs")] == ["2"] and Path("runs/b_clean_raw.fif").exists()
    assert contents("one") == contents("two") == contents("dask")


def test_the_first_format_of_a_studys_record_still_opens():
    assert records.read(SAMPLES / "study-record-v1.json").output == "demo_clean_raw.fif"


@pytest.mark.parametrize("n_moved", [0, 1, 2])
def test_a_study_that_is_killed_while_it_is_run_again_goes_on(n_moved, monkeypatch):
    clean(subject("a_raw.fif"))
    run("clean", "a_raw.fif", "-o", "wanted", "--method", "spatial")
    moved, move = [], writing.move_into_place

    def killed_meanwhile(draft, path):
        if len(moved) == n_moved:
            raise KeyboardInterrupt
        moved.append(move(draft, path))

    again = "clean", "a_raw.fif", "-o", "out", "--method", "spatial"
    with monkeypatch.context() as patch:
        patch.setattr(writing, "move_into_place", killed_meanwhile)
        assert run(*again).exit_code == 130
    assert "1 cleaned" in run(*again).output
    assert contents("out") == contents("wanted")


def test_a_review_holds_only_for_the_work_that_was_seen_and_can_be_taken_back():
    clean(subject("a_raw.fif"))
    root = Path("out")
    review.finish(root, entry := review.entries(root)[0])
    assert review.entries(root)[0].status == review.REVIEWED and table()[0]["reviewed"]
    review.take_back(root, entry)
    assert review.entries(root)[0].status == review.WAITING and not table()[0]["reviewed"]
    review.finish(root, entry)
    eegnb.Workbench(entry.sidecar).add_finding(3, 4, "annotate")
    study.write_index(root, None)
    assert review.entries(root)[0].status == review.CHANGED and not table()[0]["reviewed"]


def test_an_output_that_another_program_changed_is_refused_at_every_press():
    clean(subject("a_raw.fif"))
    entry, output = review.entries(Path("out"))[0], Path("out/a_clean_raw.fif")
    eegnb.Workbench(entry.sidecar).add_finding(3, 4, "annotate")
    output.write_bytes(b"someone else's")
    for _ in range(2):
        with pytest.raises(eegnb.EegnbError, match="changed by another program"):
            review.finish(Path("out"), entry)
    assert review.entries(Path("out"))[0].status != review.REVIEWED
    output.rename("theirs.fif")
    review.finish(Path("out"), entry)
    assert "BAD_artifact" in eegnb.read(output).annotations.description


def test_a_table_that_excel_holds_open_costs_nothing_else(monkeypatch):
    clean(subject("a_raw.fif"))
    replace = os.replace

    def held_open(draft, path):
        if Path(path).name == "study.csv":
            raise PermissionError(13, "Permission denied")
        replace(draft, path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", held_open)
        patch.setattr("eegnb.io.atomic.RETRIES_S", ())
        result = clean("a_raw.fif", subject("b_raw.fif", 1))
    assert result.exit_code == 0 and "study.csv is out of date" in result.stderr
    assert "b_raw.fif" in Path("out/index.html").read_text("utf-8") and len(table()) == 1
    assert "2 skipped" in clean("a_raw.fif", "b_raw.fif").output and len(table()) == 2


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    asked = []
    monkeypatch.setattr(study, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(study, "_in_processes", lambda jobs, n_jobs: asked.append(n_jobs) or ())
    jobs = study.jobs_for([Path(f"{n}.edf") for n in range(70)], Path("out"), "fif", None, False)
    list(study.run(jobs, 64))
    assert asked == [61]


def test_a_doubt_about_the_unit_ranks_first_and_every_command_says_it():
    small = eegnb.read(subject("b_raw.fif", 1)).apply_function(lambda x: x / 1000)
    small.save("b_raw.fif", overwrite=True)
    assert "unit may be wrong" in clean(subject("a_raw.fif"), "b_raw.fif").output
    assert table()[0]["recording"] == "b_raw.fif" and "unit" in table()[0]["reasons"]
    for command, name in (
        ("replay", "a.edf"),
        ("report", "a.html"),
        ("events", "a.tsv"),
        ("script", "a.py"),
    ):
        assert "unit" in run(command, "out/b_clean_raw.fif.eegnb.json", "-o", name).output
