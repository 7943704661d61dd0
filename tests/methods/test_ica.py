import json

import mne
import numpy as np
import pytest
from scipy import ndimage

import eegnb
from eegnb import EegnbError, Workbench
from eegnb.errors import Cancelled, EegnbWarning, UnsuitableError
from eegnb.methods.topoplots import ica
from eegnb.simulate import simulate_recording
from eegnb.simulate.maps import CAP_19
from eegnb.steps import Bads, Context, Crop, Filter, Ica, Reference
from eegnb.steps.topoplots.components import judge

EYES = ("blink", "glance")


@pytest.fixture(scope="module")
def person():
    return simulate_recording(7, duration_s=60, sfreq=128, ch_names=CAP_19.split(), kinds=EYES)


def fitted(raw, **settings):
    return Ica(**settings).fit(raw, Context.of(raw))


def error_left(person, cleaned):
    """Relative to the error of doing nothing."""
    before, after = (raw.get_data() - person.clean.get_data() for raw in (person.raw, cleaned))
    return after.std(axis=1).mean() / before.std(axis=1).mean()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["infomax", "fastica", "bgsep"])
def test_each_algorithm_finds_and_removes_the_eyes_alone(person, algorithm):
    step = fitted(person.raw, algorithm=algorithm)
    assert sorted(c.kind for c in step.components if c.removed) == ["blink", "eye movement"]
    assert error_left(person, step.apply(person.raw, Context.of(person.raw))) < 0.4


def test_between_blinks_a_blink_component_keeps_its_brain_activity():
    person = simulate_recording(7, sfreq=128, ch_names=CAP_19.split(), kinds=["blink"])
    step, context = fitted(person.raw, algorithm="bgsep"), Context.of(person.raw)
    blink = next(c.number for c in step.components if c.kind == "blink")
    step = step.changed(labels=dict.fromkeys(range(19), "brain") | {blink: "blink"})
    quiet = ndimage.maximum_filter1d(np.abs(person.artifact("blink")[0]), 3 * 128) < 1e-6
    in_part, whole = (
        (each.apply(person.raw, context).get_data() - person.raw.get_data())[0]
        for each in (step, step.changed(take="the whole component"))
    )
    assert quiet.mean() > 0.1 and in_part[quiet].std() < 0.3 * whole[quiet].std()
    peaks = person.peaks("blink")
    assert in_part[peaks].mean() == pytest.approx(whole[peaks].mean(), rel=0.15)


def test_each_artifact_component_is_a_finding_that_can_be_left(person):
    bench = Workbench(person.raw)
    bench.put(Ica(algorithm="bgsep"))
    found = bench.findings().query("action == 'correct'").set_index("kind")
    assert sorted(found.index) == ["blink", "gaze"]
    bench.decide([found.id["blink"]], "leave")
    left = (bench.result().get_data() - person.clean.get_data())[0, person.peaks("blink")]
    assert left.mean() > 0.9 * person.artifact("blink")[0, person.peaks("blink")].mean()
    bench.decide([found.id["gaze"]], "leave")
    np.testing.assert_allclose(bench.result().get_data(), person.raw.get_data(), atol=1e-12)


def test_a_quiet_time_course_keeps_a_component_but_is_no_proof_of_brain(person):
    state = fitted(person.clean, algorithm="bgsep").state
    maps, directions = state.placed_maps()
    one_electrode = np.eye(len(directions))[state.channels.index("C3")]
    both, features = np.array([maps[0], one_electrode]), state.course_features[[0, 0]]
    smooth, lone = judge(both, directions, features, np.zeros(2, bool), None).final[:, 0]
    assert smooth > 0.95 and 0.5 < lone < 0.9


def test_a_recording_without_artifacts_is_left_alone(person):
    assert fitted(person.clean).removed == []


def test_blinks_are_found_without_positions(person):
    step = fitted(person.raw.copy().set_montage(None))
    assert "blink" in [c.kind for c in step.components if c.removed]
    assert "positions" in step.notes[0]


@pytest.mark.slow
def test_an_average_reference_costs_a_component_and_survives(person):
    raw = person.raw.copy().set_eeg_reference()
    raw.apply_function(lambda trace: np.round(trace, 7))  # as an EDF would store it
    step = fitted(raw)
    assert len(step.components) == 18
    assert np.abs(step.apply(raw, Context.of(raw)).get_data().mean(axis=0)).max() < 1e-7


@pytest.mark.slow
def test_bad_channels_and_stretches_do_not_reach_the_fit(person):
    raw = person.raw.copy()
    raw.info["bads"] = ["Cz"]
    raw.annotations.append(20, 5, "BAD_test")
    spoilt = raw.copy()
    spoilt[:, 21 * 128 : 24 * 128] = 1.0
    spoilt[raw.ch_names.index("Cz"), :] = np.nan
    step = fitted(spoilt)
    np.testing.assert_array_equal(step.state.unmixing, fitted(raw).state.unmixing)
    cleaned = step.apply(raw, Context.of(raw))
    np.testing.assert_array_equal(cleaned.get_data([9]), raw.get_data([9]))


@pytest.mark.slow
def test_offsets_change_neither_the_components_nor_themselves(person):
    offsets = np.linspace(-0.06, 0.06, 19)[:, None]
    raw = mne.io.RawArray(person.raw.get_data() + offsets, person.raw.info)
    cleaned = fitted(raw).apply(raw, Context.of(raw))
    means = (each.get_data().mean(axis=1) for each in (cleaned, person.clean))
    np.testing.assert_allclose(np.subtract(*means), offsets[:, 0], atol=5e-6)
    assert error_left(person, cleaned) < 0.4


@pytest.mark.parametrize(
    "spoil",
    [
        lambda raw: raw.pick(["Fp1", "Fp2"]),
        lambda raw: raw.crop(0, 5),
        lambda raw: raw.resample(40),
        lambda raw: raw.apply_function(lambda trace: 0 * trace),
    ],
)
def test_a_recording_that_does_not_suit_is_told_so(person, spoil):
    with pytest.raises(UnsuitableError):
        fitted(spoil(person.raw.copy()))


def test_a_fit_can_be_cancelled_midway(person):
    def stop(fraction, message=""):
        if fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        Ica().fit(person.raw, Context(128, 128, person.raw.n_times, progress=stop))


def test_an_unsure_proposal_is_kept_and_a_persons_label_always_counts(person):
    step = fitted(person.raw)
    unsure = np.tile([0.3, 0.7, 0, 0, 0, 0, 0, 0], (19, 1))
    step = step.changed(state=step.state.model_copy(update={"probabilities": unsure}))
    assert step.removed == []
    assert step.labelled(4, "heart").removed == [4]
    assert 4 not in step.changed(min_probability=0.6).labelled(4, "brain").removed
    assert step.labelled(4, "heart").labelled(4, None).labels == {}
    with pytest.raises(EegnbError, match="no component 19"):
        step.labelled(19, "brain")


@pytest.mark.slow
def test_relabelling_and_replay_need_no_fit(person, monkeypatch):
    person.raw.save("person_raw.fif")
    bench = Workbench("person_raw.fif")
    bench.put(Filter(), Ica())
    before = bench.result().get_data()
    monkeypatch.setattr(Ica, "fit", None)
    bench.put(Ica(labels={5: "muscle"}))
    after = bench.result().get_data()
    assert np.linalg.matrix_rank(after - before, tol=1e-9) == 1
    np.testing.assert_allclose(eegnb.replay(bench.sidecar_path).get_data(), after, atol=1e-12)
    stored = json.loads(bench.sidecar_path.read_text())["steps"][-1]
    assert stored["decisions"]["labels"] == {"5": "muscle"}
    assert len(stored["state"]["probabilities"]) == 19


@pytest.mark.slow
def test_labels_follow_their_maps_through_a_refit_and_the_rest_are_reported(person):
    bench = Workbench(person.raw)
    old = bench.fitted(Ica())
    blink = next(c.number for c in old.components if c.kind == "blink")
    bench.put(old.changed(labels=dict.fromkeys(range(19), "brain") | {blink: "heart"}))
    bench.put(Crop(start_s=20), Bads(channels=("C3",)), Reference())
    with pytest.warns(EegnbWarning, match="They are kept"):
        new = bench.fitted(bench.get(Ica))
    assert [c.proposed for c in new.components if c.kind == "heart"] == ["blink"]
    assert 0 < len(new.labels) < 19
    assert f"{19 - len(new.labels)} of your labels" in new.notes[-1]
    assert bench.stale == []


def test_maps_are_matched_whatever_their_order_sign_and_scale():
    maps = np.random.default_rng(0).normal(size=(4, 20))
    assert ica.matching_components(maps, -3 * maps[[2, 0, 1]] + 1) == {0: 1, 1: 2, 2: 0}


def test_a_decomposition_made_here_cannot_pass_for_an_imported_one(person):
    step = fitted(person.raw, algorithm="bgsep").changed(algorithm="imported")
    with pytest.raises(UnsuitableError, match="import one"):
        step.fit(person.raw, Context.of(person.raw))


def test_a_recording_in_which_the_model_sees_no_brain_is_not_wiped_out():
    noise = np.random.default_rng(0).normal(scale=1e-5, size=(8, 8000))
    bench = Workbench(mne.io.RawArray(noise, mne.create_info(8, 160, "eeg")))
    bench.put(Ica())
    assert np.array_equal(bench.result().get_data(), noise)
    bench.put(Ica(min_probability=0.5, n_components=7))  # at which all of them are artifacts
    assert np.array_equal(bench.result().get_data(), noise)
    assert "No component looks like brain" in " ".join(bench.get(Ica).notes)
