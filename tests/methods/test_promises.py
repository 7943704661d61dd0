"""What `auto` promises, on real recordings. The limits leave a margin around today's figures."""

import sys
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest

import eegnb
from eegnb import Workbench, steps

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
import cases  # noqa: E402
import field_cases  # noqa: E402
import field_tasks  # noqa: E402
import hard_cases  # noqa: E402
import measures  # noqa: E402
import score  # noqa: E402

# Reading and filtering these files is MNE's work, and it has remarks on some.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
read_field = cache(field_cases.read_field)


@pytest.mark.parametrize("name", ["auto", "auto:sleep"])
def test_seizures_discharges_and_sleep_are_kept(data, name):
    found = score.brain(data, name, 0)
    assert found["discharges"] < 0.028 and found["worst"] < 0.099 and found["sleep"] < 1e-3
    assert found["sharpness"] > 0.99 and found["marked_bad"] < 0.01
    assert found["discharges+blinks"] < 0.16


def test_the_onset_of_a_seizure_is_no_eye_movement_and_the_seizure_is_listed(data):
    samples = hard_cases.scipy.io.loadmat(data / "clinical/brain/SZ_sample1.mat")["seg"][:-1]
    bench = Workbench(cases.as_raw(samples * 1e-6, hard_cases.CLINICAL_NAMES, 200))
    bench.put(steps.Filter())
    bench.use("auto", "clinical")
    during = bench.findings().query("20 < onset_s + duration_s and onset_s < 45")
    assert set(during.kind) <= {"brain?", "heart"}
    assert during.query("kind == 'brain?'").duration_s.sum() > 20


def test_few_stretches_of_sleep_are_listed_and_none_with_the_profile(data):
    bench = Workbench(hard_cases.read_sleep(next(data.glob("sleep/*"))))
    bench.use("auto")
    assert 0 < bench.findings().query("kind == 'brain?'").duration_s.sum() < 60
    bench.use("auto", "sleep")
    assert "brain?" not in set(bench.findings().kind)


@pytest.mark.parametrize(
    ("name", "cap", "sparse"), [("auto:awake", 1.72, 2.2), ("auto", 1.35, 1.7)]
)
def test_ordinary_recordings_get_cleaner(data, name, cap, sparse, monkeypatch):
    monkeypatch.setattr(field_cases, "read_field", read_field)
    found = field_tasks.field(data, name, 0)
    assert found["cap"] > cap and found["sparse"] > sparse and found["worst"] > 0.98
    assert found["kept"] > 0.92 and found["marked_bad"] < 0.06


def test_spectra_stay_true(data):
    found = field_tasks.spectra(data, "auto:awake", 0)
    assert found["steady_db"] < 3 and found["bursts_db"] < 2.8
    assert min(found["kept_21hz"], found["kept_40hz"]) > 0.9 and found["least_kept"] > 0.8


def test_effects_stay_and_the_eyes_that_follow_a_cue_go(data):
    found = field_tasks.effects(data, "auto:awake", 0)
    assert found["gaze_left"] < 0.27 and 0.9 < found["lateral_kept"] < 1.1
    assert found["p300_t"] > 0.99 and found["least_alpha"] > 0.9


def test_neither_channel_order_nor_another_run_changes_a_minute(data):
    raw, closed = (cases.read_edf(data / f"eegmmidb/S004R0{run}.edf") for run in (1, 2))
    names, both = (
        raw.ch_names,
        field_cases.joined([raw.get_data(), closed.get_data()], raw.ch_names, 160),
    )
    plain, turned, joined = (
        eegnb.clean(one, filter=False, profile="awake").get_data(names, 0, raw.n_times)
        for one in (raw, raw.copy().reorder_channels(names[::-1]), both)
    )
    assert np.std(turned - plain) < 1e-3 * np.std(plain)
    assert measures.rms(measures.centred(joined - plain)) < 0.15 * np.std(measures.centred(plain))


def test_a_loose_electrode_and_a_jump_of_the_reference_go_with_no_profile(data):
    raw = read_field(data / "field/p300-gtec/S5_raw.fif")
    with mne.use_log_level("error"):
        after = eegnb.clean(raw, filter=False)
    assert np.ptp(after.get_data()) < 0.4 * np.ptp(raw.get_data())
