from functools import cache

import mne
import numpy as np
import pytest

from eegnb import EegnbError, Workbench, steps
from eegnb.compare import compare, judge, trial
from eegnb.compare.survey import survey_of
from eegnb.errors import Cancelled
from eegnb.methods.progress import silent
from eegnb.simulate import simulate_recording
from eegnb.steps.removal import METHODS, Method

CAP = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "Cz", "T8", "P3", "P4", "O1", "O2")
QUICK = ["auto", "template", "spatial", "wica"]


@cache
def simulated(*kinds, brain=()):
    return simulate_recording(1, duration_s=70, sfreq=128, ch_names=CAP, kinds=kinds, brain=brain)


def bench_of(raw):
    bench = Workbench(raw.copy().pick("eeg"))
    bench.put(steps.Filter())
    return bench


def rms(data):
    return np.sqrt(np.mean((data - data.mean(axis=0)) ** 2))


def error_by_band(data, truth):
    both, edges_hz = np.array([data - truth, truth]), [(None, 4), (4, 8), (8, 16), (16, None)]
    bands = (mne.filter.filter_data(both, 128, *band_hz) for band_hz in edges_hz)
    return np.mean([rms(wrong) / rms(true) for wrong, true in bands])


def test_the_scores_follow_the_errors_against_a_truth_that_they_never_saw():
    made = simulated("blink", "glance", "pop", "movement")
    bench, truth = bench_of(made.raw), bench_of(made.clean).result().get_data()
    found = compare(bench, QUICK)
    errors = {r.method: error_by_band(r.after.get_data(), truth) for r in found.results}
    assert found.recommended == min(errors, key=errors.get) == "auto"
    assert all(abs(result.error - errors[result.method]) < 0.2 for result in found.results)
    assert found.improves and found.reason in str(found)
    assert [step.name for step in bench.steps] == ["filter"]
    bench.put(*found["wica"].steps)
    assert np.array_equal(bench.result().get_data(), found["wica"].after.get_data())


def test_removing_everything_leaves_no_artifact_and_still_loses(monkeypatch):
    erase = Method(
        "Erase", "", lambda raw, context: [steps.Spatial(form="published", n_components=12)]
    )
    monkeypatch.setitem(METHODS, "erase", erase)
    found = compare(bench_of(simulated("blink").raw), ["erase", "spatial"])
    assert found["erase"].artifact_left == 0 and found["erase"].changed_elsewhere > 0.7
    assert found.recommended == "spatial"


def test_the_truth_holds_no_artifact_and_the_lifted_artifacts_are_the_real_ones():
    made = simulated("blink", "pop")
    data, clean = (bench_of(raw).result().get_data() for raw in (made.raw, made.clean))
    bench = bench_of(made.raw)
    survey = survey_of(*bench.up_to(None)[1:], silent)
    artifact, quiet = survey.events, trial.kept_as_truth(data, 128, survey.events, survey.brain)
    truth, lifted = trial.make(data, 128, artifact, quiet)
    assert np.array_equal(truth[:, quiet], data[:, quiet])
    assert np.abs(truth).max() < 1.3 * np.abs(clean).max()
    assert rms(lifted - (data - clean)) < 0.3 * rms(data - clean)


def test_a_clean_recording_is_told_so():
    found = compare(bench_of(simulated().raw), QUICK)
    assert not found.improves and "nothing to remove" in found.reason


@pytest.mark.parametrize("kind", ["muscle", "heart"])
def test_fast_artifacts_are_no_quiet_eeg(kind):
    made = simulate_recording(1, duration_s=60, sfreq=128, ch_names=CAP, kinds={kind: 4})
    found = compare(bench_of(made.raw), ["spatial", "auto"])
    assert found.recommended == "auto" and found.improves and found.kind == kind
    assert found["auto"].artifact_left < 0.5 < 0.9 < found["spatial"].artifact_left
    assert found["auto"].changed_elsewhere < 0.1


@pytest.mark.parametrize("brain", ["spike-and-wave", "sleep"])
def test_removing_brain_waves_is_harm_and_doing_nothing_is_best(brain):
    found = compare(bench_of(simulated(brain=(brain,)).raw), ["wica", "auto"])
    assert found["wica"].brain_changed > 0.2 and found["auto"].brain_changed < 0.02
    assert found.recommended == "auto" and not found.improves
    assert "doing nothing is best" in found.reason


def test_ica_is_scored_with_the_persons_labels():
    bench = bench_of(simulated("blink").raw)
    ica, unlabelled = bench.fitted(steps.Ica(enabled=False)), compare(bench, ["ica"])
    bench.put(ica.changed(labels=dict.fromkeys(range(len(ica.state.unmixing)), "brain")))
    labelled = compare(bench, ["ica"])
    assert unlabelled.improves and not labelled.improves
    assert labelled["ica"].error == pytest.approx(labelled.untreated_error, abs=0.01)


def test_a_method_that_does_not_suit_gives_its_reason_and_the_rest_go_on():
    found = compare(simulated("blink").raw.copy().pick(["Fp1"]), QUICK)
    assert "two good EEG channels" in found["wica"].problem
    assert found.recommended in ("auto", "template") and found.improves


def test_without_quiet_eeg_the_recording_is_scored_as_it_is():
    data = np.random.default_rng(0).normal(0, 5e-6, (4, 128 * 20))
    data[:2] += 2e-4 * np.exp(-(((np.arange(data.shape[1]) / 128 % 1.5 - 0.5) / 0.08) ** 2))
    raw = mne.io.RawArray(data, mne.create_info(["Fp1", "Fp2", "O1", "O2"], 128, "eeg"))
    found = compare(raw, QUICK)
    assert found.untreated_error is None and "Too little is quiet" in found.reason
    assert found[found.recommended].artifact_left < 0.5


def test_a_long_recording_is_cleaned_whole_and_scored_on_an_excerpt(monkeypatch):
    monkeypatch.setattr(judge, "EXCERPT_S", (40, 40))
    made = simulated("blink")
    bench = bench_of(made.raw)
    bench.put(steps.Crop(start_s=2), steps.Marks(samples=made.peaks("blink").tolist()))
    found = compare(bench, ["spatial"])
    assert found.is_excerpt and found["spatial"].error < 0.4 * found.untreated_error
    bench.put(*found["spatial"].steps)
    start = round((found.context.start_s - 2) * 128)
    whole = bench.result().get_data()
    assert np.array_equal(whole[:, start : start + 40 * 128], found["spatial"].after.get_data())


def test_a_method_tuned_in_its_own_app_is_compared_as_tuned():
    bench = bench_of(simulated("blink").raw)
    bench.put(steps.Spatial(form="published", enabled=False))
    found = compare(bench, ["auto", "spatial"])
    assert found["spatial"].changed_elsewhere > 0.05 > found["auto"].changed_elsewhere


def test_it_can_be_cancelled_and_hands_over_what_is_done():
    seen = []

    def progress(fraction, message="", partial=None):
        if partial is not None and partial.results:
            seen.extend(result.method for result in partial.results)
            raise Cancelled

    with pytest.raises(Cancelled):
        compare(bench_of(simulated("blink").raw), QUICK, progress)
    assert seen == ["auto"]


def test_an_unknown_method_is_named():
    with pytest.raises(EegnbError, match="no method 'magic'"):
        compare(simulated().raw, ["magic"])
