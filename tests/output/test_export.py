import csv
import datetime
import json
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import eegnb
from eegnb import steps
from eegnb.cli import main
from eegnb.io.writers import brainvision
from eegnb.io.writing import write_recording

pytestmark = pytest.mark.filterwarnings("ignore::eegnb.EegnbWarning")
LAB_FORMATS = ["fif", "edf", "bdf", "vhdr", "set"]
DATE = datetime.datetime(2020, 2, 3, 4, 5, 6, tzinfo=datetime.UTC)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def read_in_mne(path):
    options = {"ignore_marker_types": True} if str(path).endswith(".vhdr") else {}
    return mne.io.read_raw(path, preload=True, verbose="error", **options)


def made_up(names=("Fp1", "Cz", "O1", "VEOG"), types="eeg", sfreq=100.0, n_samples=1000):
    data = np.random.default_rng(0).normal(scale=2e-5, size=(len(names), n_samples))
    return mne.io.RawArray(data, mne.create_info(list(names), sfreq, types))


def events_of(raw):
    notes = raw.annotations
    times = (np.round(x, 4).tolist() for x in (notes.onset - raw.first_time, notes.duration))
    return sorted(zip(*times, map(str, notes.description), strict=True))


@pytest.mark.parametrize("name", ["S001R03", "S079R01"])
def test_real_recordings_read_back_in_mne_within_a_twentieth_of_a_microvolt(data, name):
    shutil.copy(data / "eegmmidb" / f"{name}.edf", "in.edf")
    run("clean", "in.edf", "-o", "out_raw.fif", "--method", "template")
    expected = read_in_mne("out_raw.fif")
    for suffix in LAB_FORMATS[1:]:
        assert run("replay", "out_raw.fif.eegnb.json", "-o", f"copy.{suffix}").exit_code == 0
        copy = read_in_mne(f"copy.{suffix}")
        assert copy.ch_names == expected.ch_names and events_of(copy) == events_of(expected)
        assert np.abs(copy.get_data() - expected.get_data()).max() < 0.05e-6
        assert (
            json.loads(Path(f"copy.{suffix}.eegnb.json").read_bytes())["output"] == f"copy.{suffix}"
        )


@pytest.mark.parametrize("date", [None, DATE])
@pytest.mark.parametrize("suffix", LAB_FORMATS)
def test_annotations_stay_on_their_samples_after_a_crop(suffix, date):
    raw = made_up().set_meas_date(date)
    raw._data[1, 650] = 1e-3
    raw.set_annotations(mne.Annotations([1, 6.5], [0, 0.25], ["gone", "Töne, <b>"]))
    raw.crop(0.5).save("in_raw.fif")
    bench = eegnb.Workbench("in_raw.fif")
    bench.put(steps.Crop(start_s=2.5))
    copy = read_in_mne(eegnb.export(bench, f"out_raw.{suffix}"))
    assert events_of(copy) == [(3.5, 0.25, "Töne, <b>")] and copy.get_data()[1].argmax() == 350


@pytest.mark.parametrize("suffix", [*LAB_FORMATS, "csv"])
def test_eegnb_reads_its_own_exports_with_their_triggers(suffix):
    raw = made_up(["Fp1", "Cz", "VEOG", "Trigger"], ["eeg", "eeg", "eog", "stim"])
    raw._data[3] = 0
    raw._data[3, 200:210] = 255
    copy = eegnb.read(eegnb.export(raw, f"out_raw.{suffix}"))
    assert copy.get_channel_types()[:3] == ["eeg", "eeg", "eog"] and copy.info["sfreq"] == 100
    if suffix == "csv":  # the markers of a table become annotations
        assert events_of(copy) == [(2, 0.1, "255")]
        raw.drop_channels("Trigger")
    assert np.abs(copy.get_data() - raw.get_data()).max() < 5e-9


@pytest.mark.parametrize("suffix", LAB_FORMATS)
def test_a_format_keeps_types_positions_and_bad_channels_or_says_so(suffix):
    made_up(["Fp1", "C4", "O1", "P7", "VEOG"]).save("in_raw.fif")
    raw = eegnb.read("in_raw.fif")
    raw.info["bads"] = ["O1"]
    said = " ".join(write_recording(raw, Path(f"out_raw.{suffix}")))
    copy = read_in_mne(f"out_raw.{suffix}")
    places = [[channel["loc"][:3] for channel in x.info["chs"][:4]] for x in (raw, copy)]
    assert ("bad (O1)" in said) != (copy.info["bads"] == ["O1"])
    assert ("VEOG is eog" in said) != (copy.get_channel_types()[4] == "eog")
    assert ("positions" in said) != np.allclose(*places, atol=1e-5)
    assert np.allclose(*places, atol=1e-5) == (suffix in ("fif", "vhdr", "set"))


def test_a_wild_channel_costs_the_others_nothing_in_edf():
    raw = made_up()
    raw._data[0] *= 1e4
    [said] = write_recording(raw, Path("out.edf"))
    errors = np.abs(read_in_mne("out.edf").get_data() - raw.get_data()).max(axis=1)
    assert errors[1:].max() < 0.002e-6 and "range of Fp1" in said


@settings(max_examples=15)
@given(
    sfreq=st.sampled_from([100.0, 128.0, 99.5, 600.614990234375, 1000 / 3]),
    n_samples=st.integers(50, 2000),
    offset_v=st.sampled_from([0, -0.06, 5.0]),
    suffix=st.sampled_from(["edf", "bdf"]),
)
def test_edf_marks_its_padding_at_any_rate_and_length(sfreq, n_samples, offset_v, suffix):
    raw = made_up(sfreq=sfreq, n_samples=n_samples)
    raw._data += offset_v
    raw._data[2] = offset_v
    write_recording(raw, Path(f"out.{suffix}"), overwrite=True)
    copy = read_in_mne(f"out.{suffix}")
    assert copy.info["sfreq"] == pytest.approx(sfreq, rel=1e-8)
    kept = copy.get_data(reject_by_annotation="omit")
    assert kept.shape[1] == n_samples and np.abs(kept - raw.get_data()).max() < 0.005e-6


def test_names_that_edf_cannot_hold_stay_distinct():
    raw = made_up(["Elektrode vorne links 1", "Elektrode vorne links 2", "Öhr", "額"])
    [said] = write_recording(raw, Path("out.edf"))
    assert read_in_mne("out.edf").ch_names == ["Elektrode vorne", "Elektrode vorn-2", "Ohr", "Ch"]
    assert "Öhr to Ohr" in said


def test_mne_rejects_the_bad_stretches_of_a_brainvision_export():
    raw = made_up().set_annotations(mne.Annotations([2, 5], [1, 0], ["BAD_x", "Stimulus/S  1"]))
    copy = mne.io.read_raw(eegnb.export(raw, "out.vhdr"))
    assert copy.get_data(reject_by_annotation="omit").shape[1] == 900
    assert copy.annotations.description[1] == "Stimulus/S  1"


@pytest.mark.parametrize("suffix", [*LAB_FORMATS, "csv", "html"])
def test_no_export_names_the_patient(suffix):
    raw = made_up()
    raw.info["subject_info"] = {"last_name": "Haagse", "his_id": "Haagse"}
    eegnb.export(raw, f"out/x_raw.{suffix}")
    assert not any(b"Haagse" in path.read_bytes() for path in Path("out").iterdir())
    assert raw.info["subject_info"]["last_name"] == "Haagse"


def test_a_formula_stays_text_in_the_tables():
    raw = made_up(["=1+1", "Cz"]).set_annotations(mne.Annotations([1, 2], 0, ["=SUM(A1)", "-1"]))
    eegnb.export(raw, "out.csv")
    eegnb.export(raw, "events.tsv")
    assert Path("out.csv").read_text().startswith("time (s),'=1+1 (uV),Cz (uV)\n0.00000000,")
    for name, delimiter in (("out.events.csv", ","), ("events.tsv", "\t")):
        rows = csv.DictReader(Path(name).read_text().splitlines(), delimiter=delimiter)
        assert [row["description"] for row in rows] == ["'=SUM(A1)", "-1"]


def test_no_part_of_the_source_or_of_another_file_is_written_over():
    write_recording(made_up(), Path("in.vhdr"))
    write_recording(made_up(), Path("table.events.csv"))
    Path("other.eeg").write_text("mine")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for source, output, overwrite, words in [
        (eegnb.Workbench("in.vhdr"), "in.vhdr", True, "the recording itself"),
        (mne.io.read_raw("in.vhdr"), "in.vhdr", True, "the recording itself"),
        (eegnb.Workbench("table.events.csv"), "table.csv", True, "the recording itself"),
        (eegnb.Workbench("in.vhdr"), "other.vhdr", False, "other.eeg exists"),
        (eegnb.Workbench("in.vhdr"), "out.xyz", False, "ends in one of"),
    ]:
        with pytest.raises(eegnb.EegnbError, match=words):
            eegnb.export(source, output, overwrite=overwrite)
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_a_failed_write_leaves_the_old_files_whole(monkeypatch):
    eegnb.export(made_up(), "out/a.vhdr")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}

    def full_disk(text):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(brainvision, "_field", full_disk)
    with pytest.raises(eegnb.EegnbError, match="No space left"):
        eegnb.export(made_up(n_samples=500), "out/a.vhdr", overwrite=True)
    assert before == {path: path.read_bytes() for path in Path("out").iterdir()}


def test_bids_derivatives_read_back_with_mne_bids(recording):
    import mne_bids

    for run_number in (1, 2):
        name = f"sub-07_ses-a_task-rest_run-{run_number}_eeg.fif"
        bench = eegnb.Workbench(shutil.copy(recording.path, name))
        bench.put(steps.Crop(start_s=5), steps.Bads(channels=["C3"], stretches=[(2500, 2750)]))
        path = eegnb.export(bench, "derived", format="bids")
    folder = "derived/sub-07/ses-a/eeg"
    assert path.as_posix() == f"{folder}/sub-07_ses-a_task-rest_run-2_desc-clean_eeg.vhdr"
    copy = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")
    raw = bench.result()
    assert copy.info["bads"] == ["C3"] and (5, 1, "BAD_manual") in events_of(copy)
    assert np.abs(copy.get_data() - raw.get_data()).max() < 1e-9
    assert np.allclose(copy.info["chs"][0]["loc"][:3], raw.info["chs"][0]["loc"][:3], atol=1e-4)
    assert '"derivative"' in Path("derived/dataset_description.json").read_text()
    assert np.array_equal(eegnb.replay(f"{path}.eegnb.json").get_data(), raw.get_data())


@pytest.mark.parametrize("date", [None, DATE])
def test_marks_and_matches_become_annotations_and_a_table(recording, date):
    raw = recording.truth.raw.copy().set_meas_date(date)
    blinks = eegnb.find_blinks(raw)
    bench = eegnb.Workbench(raw)
    marks = steps.Marks(channel="Fp1", samples=blinks[-3:].tolist())
    bench.put(steps.Crop(start_s=4), steps.Filter(), marks, steps.Template(), steps.Match())
    result = bench.result().set_annotations(eegnb.annotations_of(bench))
    times_s = [at for at, _, text in events_of(result) if text == "blink/mark"]
    assert np.allclose(times_s, blinks[-3:] / 250 - 4, atol=1e-4)
    lines = eegnb.export(bench, "events.tsv").read_text().splitlines()
    matches = [
        r for r in csv.DictReader(lines, delimiter="\t") if r["description"] == "blink/match"
    ]
    samples = [int(row["sample"]) for row in matches]
    assert len(samples) > 6 and np.abs(np.subtract.outer(samples, blinks - 1000)).min(1).max() < 8
    assert [row["origin"] for row in matches[-4:]] == ["kit", "person", "person", "person"]


def test_an_output_with_no_suffix_is_a_folder(recording):
    eegnb.Workbench(recording.path).put(steps.Filter(notch="off"))
    assert run("replay", recording.sidecar, "-o", "out", "--format", "edf").exit_code == 0
    assert run("demo", "-o", "out", "--format", "bdf").exit_code == 0
    assert run("report", recording.sidecar, "-o", "out").exit_code == 0
    names = {"one_clean.edf", "one_clean.edf.eegnb.json", "demo.bdf", "one_clean.html"}
    assert {path.name for path in Path("out").iterdir()} == names
    assert "ending of the format edf" in run("demo", "-o", "a.fif", "--format", "edf").output


def test_info_says_once_that_a_file_was_cut_short():
    write_recording(made_up(), path := Path("a.edf"))
    path.write_bytes(path.read_bytes()[:-1000])
    assert run("info", path).output.count("not closed properly") == 1


@pytest.mark.parametrize("suffix", LAB_FORMATS)
@pytest.mark.parametrize("year", [1850, 1969, 2076, 2300])
def test_a_date_that_a_format_cannot_hold_does_not_stop_the_export(year, suffix):
    raw = made_up().set_meas_date(DATE.replace(year=year))
    raw.set_annotations(mne.Annotations([5], [1], ["tone"])).crop(2, 10, include_tmax=False)
    assert events_of(read_in_mne(eegnb.export(raw, f"out_raw.{suffix}"))) == [(3, 1, "tone")]
    assert raw.info["meas_date"].year == year and raw.annotations.orig_time.year == year


@pytest.mark.parametrize("suffix", LAB_FORMATS)
def test_names_and_annotations_in_any_script_are_written(suffix):
    raw = made_up(
        ["Ч1", "前头", "a name: with; marks, and long", "a name: with; marks, and longer"]
    )
    raw.info["bads"] = raw.ch_names[1:3]
    raw.set_annotations(mne.Annotations([1, 2], [1, 1], ["глаза 👁", "a:b;c,d"]))
    copy = eegnb.read(eegnb.export(raw, f"out_raw.{suffix}"))
    assert np.abs(copy.get_data() - raw.get_data()).max() < 5e-8
    assert [text.removeprefix("Comment/") for *_, text in events_of(copy)] == ["глаза 👁", "a:b;c,d"]
