"""A BIDS data set in, and a valid derivative out."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from click.testing import CliRunner
from support import missing

import eegnb
from eegnb import EegnbError, EegnbWarning, steps
from eegnb.cli import main
from eegnb.io import positions
from eegnb.io.discontinuities import discontinuities_of
from eegnb.steps.signals import positions_of

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "P3", "Left", "Skin"]
RUN = Path("study/sub-01/ses-a/eeg/sub-01_ses-a_task-go+nogo_run-1_eeg.vhdr")


def table(path, *rows):
    Path(path).write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), "utf-8-sig")


def rows_of(pattern):
    lines = next(Path("out").rglob(pattern)).read_text("utf-8").splitlines()
    return list(csv.DictReader(lines, delimiter="\t"))


@pytest.fixture(autouse=True)
def study(in_an_empty_folder):
    data = np.random.default_rng(0).normal(scale=1e-5, size=(8, 1500))
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 125, "eeg"))
    raw.set_annotations(mne.Annotations([2, 7], 0, ["Stimulus/S 11", "Comment/cough"]))
    RUN.parent.mkdir(parents=True)
    mne.export.export_raw(RUN, raw, verbose="error")
    mne.export.export_raw(str(RUN).replace("run-1", "run-2")[:-4] + "edf", raw.drop_channels("O1"))
    Path("study/dataset_description.json").write_text('{"Name": "x", "BIDSVersion": "1.9.0"}')
    about = {"PowerLineFrequency": 60, "Manufacturer": "BioSemi", "EEGReference": "CMS"}
    Path("study/task-go+nogo_eeg.json").write_text(json.dumps(about))
    stem, kinds = str(RUN).removesuffix("eeg.vhdr"), {"Left": "HEOG", "Skin": "GSR"}
    table(
        stem + "channels.tsv",
        ("name", "type", "units", "status", "status_description"),
        *((n, kinds.get(n, "EEG"), "µV", *["bad", "loose"] * (n == "P3")) for n in NAMES),
    )
    table(
        stem + "events.tsv",
        ("onset", "duration", "trial_type", "response_time", "sample"),
        (2, 0.5, "go", 0.31, 250),
        (5, "n/a", "stop", "n/a", 625),
    )
    usual = positions.builtin("standard_1005")  # in EEGLAB's axes and millimetres, unannounced
    turned = [(n, *(1100 * np.array(usual[n])[[1, 0, 2]] * [1, -1, 1])) for n in NAMES[:6]]
    table(RUN.with_name("sub-01_ses-a_electrodes.tsv"), ("name", *"xyz"), *turned)


def test_a_run_is_read_with_its_tables_and_those_that_it_inherits():
    raw = eegnb.read(RUN)
    assert raw.get_channel_types()[5:] == ["eeg", "eog", "misc"]
    assert (raw.info["bads"], raw.info["line_freq"]) == (["P3"], 60)
    assert list(raw.annotations.description) == ["go", "stop", "Comment/cough"]
    assert raw.annotations.extras[0] == {"value": 11, "response_time": 0.31}
    expected = 1.1 * np.array(positions.builtin("standard_1005")["C3"])
    np.testing.assert_allclose(positions_of(raw, [2])[0], expected, atol=1e-6)


@pytest.mark.slow
def test_a_whole_data_set_is_cleaned_to_a_valid_and_true_derivative():
    Path("study/stimuli/faces").mkdir(parents=True)
    Path("study/stimuli/faces/a.png").write_bytes(b"picture")
    rows = ("onset", "duration", "stim_file", "HED", "response_time", "trial_type")
    rows = rows, (3, 0, "faces/a.png", "Red", "late", "face")
    levels = {"trial_type": {"Description": "x", "Levels": {"go": "Press the key"}}}
    Path("study/task-go+nogo_events.json").write_text(json.dumps(levels))
    table(str(RUN).replace("run-1_eeg.vhdr", "run-2_events.tsv"), *rows)
    done = CliRunner().invoke(main, ["clean", "study", "-o", "out", "--format", "bids"])
    assert done.exit_code == 0 and "2 cleaned" in done.output, done.output
    channels = {row["name"]: row for row in rows_of("*run-1*channels.tsv")}
    cutoffs = [(channels[n]["low_cutoff"], channels[n]["high_cutoff"]) for n in ("C3", "Skin")]
    assert cutoffs == [("0.5", "40.0"), ("n/a", "n/a")] and channels["P3"]["status"] == "bad"
    go = next(row for row in rows_of("*run-1*events.tsv") if row["trial_type"] == "go")
    assert (go["value"], go["response_time"], go["duration"]) == ("11", "0.31", "0.5")
    about = json.loads(next(Path("out").rglob("*run-1*_eeg.json")).read_bytes())
    assert (about["Manufacturer"], about["EEGReference"]) == ("BioSemi", "CMS")
    assert "Landmark" not in next(Path("out").rglob("*coordsystem.json")).read_text()

    assert (channels["Skin"]["type"], channels["P3"]["status_description"]) == ("GSR", "loose")
    assert "Press the key" in next(Path("out").rglob("*run-1*events.json")).read_text()
    assert Path("out/stimuli/faces/a.png").read_bytes() == b"picture"

    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if validator is None:
        missing("install bids-validator-deno")
    checked = subprocess.run([validator, "out", "--ignoreWarnings"], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_the_raw_data_set_is_not_written_into():
    done = CliRunner().invoke(main, ["clean", "study", "-o", "study", "--format", "bids"])
    assert "derivatives" in done.output and not Path("study/.eegnb-study").exists()


def test_an_edited_table_is_said_and_does_not_lock_the_work_away():
    eegnb.Workbench(RUN).put(steps.Bads(channels=["C3"]))
    table(str(RUN).replace("eeg.vhdr", "channels.tsv"), ("name", "status"), ("O1", "bad"))
    with pytest.warns(EegnbWarning, match="tables beside .* have changed"):
        assert eegnb.replay(f"{RUN}.eegnb.json").info["bads"] == ["O1", "C3"]


def test_damaged_metadata_are_named():
    Path("study/task-go+nogo_eeg.json").write_text('{"PowerLineFrequency": 60,\n}')
    with pytest.raises(EegnbError, match="nogo_eeg.json is not valid JSON at line 2"):
        eegnb.read(RUN)


def test_runs_that_differ_only_in_their_description_keep_their_subject():
    names = [f"sub-01_task-x_desc-{word}_eeg.fif" for word in ("early", "late")]
    for name in names:
        eegnb.read(RUN).save(name)
    done = CliRunner().invoke(main, ["clean", *names, "-o", "out", "--format", "bids"])
    assert done.exit_code == 0, done.output
    assert sorted(path.name for path in Path("out/sub-01").rglob("*.vhdr")) == [
        f"sub-01_task-x_acq-{word}_desc-clean_eeg.vhdr" for word in ("early", "late")
    ]


def test_an_event_that_the_table_does_not_name_keeps_its_markers_text():
    table(
        str(RUN).replace("eeg.vhdr", "events.tsv"), ["onset", "duration", "hand"], [2, 0, "left\0"]
    )
    notes = eegnb.read(RUN).annotations
    assert (notes.description[0], dict(notes.extras[0])) == ("Stimulus/S 11", {"hand": "left"})


def test_a_stimulus_that_is_not_in_the_data_set_keeps_its_name_in_another_column():
    rows = ("onset", "duration", "stim_file"), (2, 0, "../dataset_description.json")
    table(str(RUN).replace("eeg.vhdr", "events.tsv"), *rows)
    with pytest.warns(EegnbWarning, match="stimuli's files were not found"):
        eegnb.export(eegnb.Workbench(RUN), "out", format="bids")
    assert rows_of("*events.tsv")[0]["stim_file_"] == rows[1][2]


def test_the_ends_of_epochs_are_joins():
    about = {"RecordingType": "epoched", "EpochLength": 4}
    Path(str(RUN).replace(".vhdr", ".json")).write_text(json.dumps(about))
    assert discontinuities_of(eegnb.read(RUN)).tolist() == [500, 1000]
