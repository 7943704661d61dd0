import os
from pathlib import Path

import numpy as np
import pytest

import eegnb
from eegnb import EegnbError, Workbench, steps
from eegnb.bench.chain import Chain
from eegnb.errors import Cancelled
from eegnb.steps.signals import good_samples


def marked(recording):
    bench = Workbench(recording.path)
    marks = steps.Marks(channel="Fp1", samples=recording.truth.peaks("blink")[:5].tolist())
    bench.put(steps.Filter(), marks)
    bench.use("template")
    return bench


def names(bench):
    return [step.name for step in bench.steps]


def test_a_step_put_twice_is_applied_once(recording):
    bench = Workbench(recording.path)
    bench.put(steps.Filter(high_hz=10))
    once = bench.result().get_data()
    bench.put(steps.Filter(high_hz=10))
    assert np.array_equal(bench.result().get_data(), once)
    bench.undo()
    assert not bench.steps


def test_a_step_added_late_runs_at_its_stage(recording):
    bench = marked(recording)
    bench.put(steps.Reference(), steps.Crop(start_s=1))
    assert names(bench)[:4] == ["crop", "filter", "reference", "marks:blink"]


def test_putting_a_step_again_keeps_its_clicks(recording):
    bench = marked(recording)
    bench.put(steps.Marks(channel="Fp2"))
    assert len(bench.get(steps.Marks, "blink").samples) == 5


def test_an_early_change_makes_later_steps_stale_until_undone_or_refitted(recording):
    bench = marked(recording)
    first = bench.result().get_data()
    bench.put(steps.Filter(low_hz=1))
    assert bench.stale == ["filter", "template:blink", "match:blink", "subtract:blink"]
    assert Workbench(recording.path).stale == bench.stale
    bench.undo()
    assert not bench.stale and np.array_equal(bench.result().get_data(), first)
    bench.redo()
    assert not np.allclose(bench.result().get_data(), first, atol=1e-7)
    assert not bench.stale and not Workbench(recording.path).stale


def test_marks_of_another_kind_make_nothing_stale(recording):
    bench = marked(recording)
    bench.put(steps.Marks(label="spike", channel="Fp1", samples=[500]))
    assert not bench.stale


@pytest.mark.slow
@pytest.mark.parametrize("sfreq_hz", [100, 250, 400])
def test_marks_stay_on_their_artifacts_after_a_crop_and_a_new_rate(recording, sfreq_hz):
    bench = marked(recording)
    start_s = recording.truth.peaks("blink")[0] / 250 + 0.503
    bench.put(steps.Crop(start_s=start_s), steps.Resample(sfreq_hz=sfreq_hz))
    marks = bench.get(steps.Marks, "blink")
    _, raw, context = bench.before(marks)
    kept = context.inside(marks.samples)
    assert len(marks.samples) == 5 and 3 <= len(kept) < 5
    assert np.abs(eegnb.find_blinks(raw)[:, None] - kept).min(axis=0).max() < 0.04 * sfreq_hz


@pytest.mark.parametrize("date", [None, 1e9])
def test_stored_samples_count_from_the_first_sample_whatever_first_samp_is(recording, date):
    recording.truth.raw.copy().set_meas_date(date).crop(7).save("late_raw.fif")
    bench = Workbench("late_raw.fif")
    bench.put(steps.Crop(start_s=2), steps.Bads(stretches=[(1000, 1250)]))
    result = bench.result()
    assert np.flatnonzero(~good_samples(result))[[0, -1]].tolist() == [500, 749]
    by_mne = result.get_data(reject_by_annotation="NaN", verbose="error")[0]
    assert np.array_equal(np.isnan(by_mne), ~good_samples(result))


def test_results_are_the_users_own_and_the_input_is_left_alone(recording):
    raw = recording.truth.raw
    original = raw.get_data()
    bench = Workbench(raw)
    bench.use("template")
    result = bench.result()
    expected = result.get_data()
    result.apply_function(lambda x: 0 * x)
    assert np.array_equal(bench.result().get_data(), expected)
    eegnb.clean(raw, "template").apply_function(lambda x: 0 * x)
    assert np.array_equal(raw.get_data(), original) and not raw.info["bads"]


def test_two_notebooks_keep_each_others_steps(recording):
    one, other = Workbench(recording.path), Workbench(recording.path)
    one.put(steps.Filter())
    other.put(steps.Marks(samples=[10]))
    assert names(Workbench(recording.path)) == ["filter", "marks:blink"]
    with pytest.raises(EegnbError, match="Another notebook"):
        one.undo()
    assert names(one) == names(Workbench(recording.path)) == ["filter", "marks:blink"]


def test_two_notebooks_never_overwrite_one_step_silently(recording):
    one, other = Workbench(recording.path), Workbench(recording.path)
    one.put(steps.Marks(samples=[10]))
    with pytest.raises(EegnbError, match="changed in another notebook"):
        other.put(steps.Marks(samples=[20]))
    assert other.steps[0].samples == Workbench(recording.path).steps[0].samples == (10,)


def test_a_read_only_folder_keeps_its_sidecar_in_the_working_folder(recording):
    recording.path.parent.chmod(0o555)
    try:
        if os.name == "nt":
            pytest.skip("Windows ignores a folder's mode")
        bench = Workbench(recording.path)
        bench.put(steps.Filter())
        assert bench.sidecar_path == Path.cwd() / recording.sidecar.name
        assert "read-only" in bench.notices[0] and not recording.sidecar.exists()
        assert names(Workbench(recording.path)) == ["filter"]
    finally:
        recording.path.parent.chmod(0o755)


def test_a_cancelled_fit_changes_nothing(recording):
    bench = marked(recording)
    bench.put(steps.Template(built_by="genetic"))
    saved = recording.sidecar.read_bytes()

    def cancel(fraction, message="", **curves):
        if curves:
            raise Cancelled

    with pytest.raises(Cancelled):
        bench.result(cancel)
    assert recording.sidecar.read_bytes() == saved


def test_the_cache_keeps_to_its_cap(recording):
    raw = recording.truth.raw
    size = raw.get_data().nbytes
    chain = Chain("root", lambda: raw, cache_bytes=int(2.5 * size))
    for high_hz in (10, 20, 30, 40):
        chain.run([steps.Filter(high_hz=high_hz)])
    assert size <= chain.results.cached_bytes <= 2.5 * size


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: steps.Filter(low_hz=50, high_hz=40), "must be below"),
        (lambda: steps.Filter(low_hz=float("nan")), "low_hz"),
        (lambda: steps.Filter(lowpass=3), "lowpass"),
        (lambda: steps.Marks(samples=[-1]), "samples"),
    ],
)
def test_a_bad_parameter_is_named(make, words):
    with pytest.raises(EegnbError, match=words):
        make()
