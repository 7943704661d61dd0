"""`auto` tells brain from artifact: on simulated people, whose truth is known."""

from functools import cache

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegnb
from eegnb import Workbench, steps
from eegnb.simulate import BRAIN_KINDS, simulate_recording

CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
SFREQ = 200


def filtered(raw):
    bench = Workbench(raw)
    bench.put(steps.Filter())
    return bench.result()


@cache
def _person(brain, sizes, seed):
    made = simulate_recording(
        seed, duration_s=60, sfreq=SFREQ, ch_names=CAP, kinds=dict(sizes), brain=brain
    )
    return filtered(made.raw), filtered(made.clean).get_data(), made


def person(*brain, seed=1, **sizes):
    raw, truth, made = _person(brain, tuple(sizes.items()), seed)
    return raw.copy(), truth, made


def cleaned(raw, method="auto"):
    bench = Workbench(raw)
    bench.put(steps.Screen())
    bench.use(method)
    return bench


def rms(values):
    return np.sqrt(np.mean(values**2))


def share_left(raw, truth, bench):
    return rms(bench.result().get_data("eeg") - truth) / rms(raw.get_data("eeg") - truth)


def with_added(raw, added):
    return mne.io.RawArray(raw.get_data() + added, raw.info).set_annotations(raw.annotations)


def field_around(raw, name, width_m=0.07):
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    return np.exp(-np.sum((places - places[CAP.index(name)]) ** 2, axis=1) / width_m**2)


def marks_nothing_bad(result):
    texts = result.annotations.description
    return not result.info["bads"] and not any(text.startswith("BAD") for text in texts)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("brain", BRAIN_KINDS)
def test_large_brain_activity_is_listed_and_left(brain, seed):
    raw, truth, made = person(brain, seed=seed)
    bench = cleaned(raw)
    assert rms(bench.result().get_data() - truth) < 0.02 * rms(truth)
    assert marks_nothing_bad(bench.result())
    listed = bench.findings().query("kind == 'brain?' and action == 'leave'")
    peaks_s = np.array([[event.peak / SFREQ] for event in made.brain_events])
    after_start = peaks_s - listed.onset_s.to_numpy()
    is_listed = ((after_start >= 0) & (after_start <= listed.duration_s.to_numpy())).any(axis=1)
    # Discharges that never stop are this person's background, and do not stand out.
    assert is_listed.mean() > 0.5 or brain == "discharges"


@pytest.mark.parametrize("brain", BRAIN_KINDS)
def test_brain_waves_are_no_blinks_for_any_method(brain):
    raw, truth, _ = person(brain)
    assert not len(eegnb.find_blinks(raw))
    for method in ("spatial", "template", "wnn"):
        assert np.array_equal(cleaned(raw, method).result().get_data(), truth)


@pytest.mark.slow
@pytest.mark.parametrize("brain", BRAIN_KINDS)
def test_blinks_go_from_among_brain_waves(brain):
    raw, truth, made = person(brain, blink=1)
    bench = cleaned(raw)
    assert share_left(raw, truth, bench) < 0.3
    waves = made.brain(brain) - made.brain(brain).mean(axis=1, keepdims=True)
    assert np.sum(bench.result().get_data() * waves) / np.sum(truth * waves) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("picks", [["Fp1", "Fp2", "C3", "O1"], ["Fz", "Cz", "Pz"], "unnamed"])
@pytest.mark.parametrize("brain", ["sleep", "spike-and-wave"])
def test_with_few_channels_or_no_places_it_is_cautious_and_says_so(brain, picks):
    raw, _, _ = person(brain)
    if picks == "unnamed":
        raw = mne.io.RawArray(raw.get_data(), mne.create_info(len(CAP), SFREQ, "eeg"))
    else:
        raw.pick(picks)
    bench = cleaned(raw)
    assert rms(bench.result().get_data() - raw.get_data()) < 0.05 * rms(raw.get_data())
    assert "cannot be told from brain" in bench.get(steps.Outliers).notes[0]


def test_slow_waves_on_the_eog_are_no_eye_movements():
    raw, truth, _ = person("sleep")
    eog = mne.io.RawArray(0.8 * truth[:2], mne.create_info(["LOC", "ROC"], SFREQ, "eog"))
    raw.pick(["F3", "F4", "C3", "C4", "O1", "O2"]).add_channels([eog], force_update_info=True)
    assert rms(cleaned(raw).result().get_data() - raw.get_data()) < 0.02 * rms(truth)


def test_bursts_of_muscle_are_corrected_and_not_given_up():
    raw, truth, made = person(muscle=2)
    bench = cleaned(raw)
    assert share_left(raw, truth, bench) < 0.45 and marks_nothing_bad(bench.result())
    assert sum(bench.findings().kind == "muscle") == len(made.peaks("muscle"))


def test_steady_muscle_goes_and_a_beta_rhythm_under_it_stays():
    raw, truth, _ = person()
    noise = np.random.default_rng(0).normal(size=(5, raw.n_times))
    tone = mne.filter.filter_data(noise[1:], SFREQ, 15, 40)
    fields = np.array([field_around(raw, name, 0.05) for name in ("T7", "T8", "F7", "F8")])
    rhythm = mne.filter.filter_data(noise[0], SFREQ, 18, 24)
    beta = np.outer(field_around(raw, "C3"), 5e-6 * rhythm / rhythm.std())
    raw = with_added(raw, beta + 40e-6 * fields.T @ tone)
    bench = cleaned(raw)
    assert share_left(raw, truth + beta, bench) < 0.35 and marks_nothing_bad(bench.result())
    assert np.sum(bench.result().get_data() * beta) / np.sum(beta**2) > 0.7
    assert "shows in 100%" in bench.get(steps.Muscle).notes[0]


def test_muscle_that_drowns_the_slow_eeg_is_annotated():
    raw, _, _ = person()
    clench = np.zeros((len(CAP), raw.n_times))
    clench[:, 20 * SFREQ : 22 * SFREQ] = np.random.default_rng(0).normal(0, 2e-4, (19, 2 * SFREQ))
    notes = cleaned(with_added(raw, clench)).result().annotations
    (note,) = notes[notes.description == "BAD_muscle"]
    assert 19 <= note["onset"] <= 20 and 22 <= note["onset"] + note["duration"] <= 23


@pytest.mark.parametrize("has_ecg", [False, True])
def test_the_heartbeat_is_removed(has_ecg):
    raw, truth, made = person(heart=4)
    if has_ecg:
        ecg = 20 * made.artifact("heart")[[CAP.index("T7")]]
        ecg = mne.io.RawArray(ecg, mne.create_info(["ECG"], SFREQ, "ecg"))
        raw.add_channels([ecg], force_update_info=True)
    bench = cleaned(raw)
    assert share_left(raw, truth, bench) < 0.45
    assert bench.get(steps.Heart).state.ecg == "ECG" * has_ecg
    assert len(bench.get(steps.Heart).state.peaks) == len(made.peaks("heart"))


@pytest.mark.parametrize(("hz", "length_s", "n_patterns"), [(1, 2.5, 1), (7, 0.6, 1), (4, 2, 3)])
def test_movements_of_any_speed_go(hz, length_s, n_patterns):
    raw, truth, _ = person()
    rng, times_s = np.random.default_rng(0), np.arange(round(length_s * SFREQ)) / SFREQ
    waves = np.sin(2 * np.pi * np.outer(hz * np.linspace(1, 1.8, n_patterns), times_s))
    moved = np.zeros_like(truth)
    patterns = rng.normal(0, 70e-6, (len(CAP), n_patterns))
    moved[:, 30 * SFREQ :][:, : len(times_s)] = patterns @ waves * np.hanning(len(times_s))
    raw = with_added(raw, moved)
    bench = cleaned(raw)
    assert share_left(raw, truth, bench) < 0.2 and "movement" in set(bench.findings().kind)


@pytest.mark.parametrize("settle_s", [0.008, 0.05, 0.5])
def test_pops_of_any_length_go(settle_s):
    raw, truth, _ = person()
    pop = np.zeros_like(truth)
    pop[CAP.index("P4"), 30 * SFREQ :] = 3e-4 * np.exp(-raw.times[: 30 * SFREQ] / settle_s)
    raw = with_added(raw, mne.filter.filter_data(pop, SFREQ, 0.5, 40))
    bench = cleaned(raw)
    assert share_left(raw, truth, bench) < 0.25
    assert list(bench.findings().query("kind == 'pop'").channels) == [("P4",)]


def long_stretch(kind):
    """A workbench, and what was added: 18 s of an artifact, four times as large at first."""
    raw, truth, made = person(glance=1)
    rng, glances = np.random.default_rng(0), made.artifact("glance")
    pattern = {
        "electrode": np.eye(len(CAP))[CAP.index("P4")],
        "gaze": glances[:, np.abs(glances[CAP.index("F7")]).argmax()],
        "movement": rng.normal(size=len(CAP)),
    }[kind]
    gain = np.select([raw.times < 20, raw.times < 27, raw.times < 38], [0, 4, 1])
    wave = mne.filter.filter_data(rng.normal(size=raw.n_times), SFREQ, 1, 4)
    added = np.outer(pattern / np.abs(pattern).max(), 1.5e-4 * gain * wave / wave.std())
    return Workbench(mne.io.RawArray(truth + added, raw.info)), added


@pytest.mark.parametrize(
    ("kind", "step"), [("electrode", "Electrodes"), ("gaze", "Gaze"), ("movement", "Outliers")]
)
def test_each_part_of_a_long_stretch_has_its_own_size(kind, step):
    bench, added = long_stretch(kind)
    bench.put(getattr(steps, step)())
    parts = bench.findings().query("kind == @kind and action == 'correct' and duration_s > 5")
    spans = np.rint(np.c_[parts.onset_s, parts.onset_s + parts.duration_s] * SFREQ).astype(int)
    true_uv = [1e6 * np.ptp(added[:, start:stop], axis=1).max() for start, stop in spans]
    assert len(parts) > 1 and max(true_uv) > 2 * min(true_uv)
    assert list(parts.size_uv) == pytest.approx(true_uv, rel=0.2)
    assert parts.reason.str.match(r"This is part of a stretch of (19|2[0-5]) s\.").all()


def test_the_smallest_transient_is_a_size_of_the_whole_stretch():
    bench, _ = long_stretch("movement")
    bench.put(steps.Transients(smallest_uv=2000))
    sizes_uv = bench.findings().query("action == 'correct'").size_uv
    assert sizes_uv.min() < 2000 < sizes_uv.max()
    bench.put(steps.Transients(smallest_uv=4000))
    assert bench.findings().empty


def test_a_response_survives_the_blinks_that_follow_the_stimulus():
    raw, truth, made = person(blink=1)
    delays_s = np.random.default_rng(0).uniform(0.3, 0.6, len(made.peaks("blink")))
    stimuli, lags = made.peaks("blink") - (delays_s * SFREQ).astype(int), np.arange(SFREQ * 4 // 5)
    epochs, response = stimuli[:, None] + lags, np.zeros_like(truth)
    wave = np.exp(-0.5 * ((lags / SFREQ - 0.3) / 0.07) ** 2)
    for epoch in epochs:
        response[:, epoch] += np.outer(field_around(raw, "Cz", 0.09), 12e-6 * wave)
    through = cleaned(with_added(raw, response)).result().get_data()
    through -= cleaned(raw).result().get_data()
    lost = (through - response)[:, epochs].mean(axis=1)
    assert rms(lost) < 0.25 * rms(response[:, epochs].mean(axis=1))


def test_gaze_put_after_auto_narrows_it():
    raw, truth, made = person(glance=1)
    bench = cleaned(raw)
    names, both = [step.name for step in bench.steps], share_left(raw, truth, bench)
    bench.put(steps.Gaze(remove="vertical"))
    assert both < 0.4 < 0.9 < share_left(raw, truth, bench)
    assert set(bench.findings().query("action == 'leave'").kind) >= {"gaze"}
    bench.put(steps.Gaze(remove="horizontal"))
    assert share_left(raw, truth, bench) < 0.4 and [step.name for step in bench.steps] == names


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["blink", "glance", "pop", "movement", "muscle", "heart", "none"])
def test_offsets_and_drift_change_no_verdict(kind):
    raw, truth, _ = person("sleep") if kind == "none" else person(**{kind: 2})
    rng = np.random.default_rng(0)
    drift = rng.normal(0, 0.03, (len(CAP), 1)) + np.outer(rng.normal(0, 1e-5, len(CAP)), raw.times)
    level, drifting = cleaned(raw), cleaned(with_added(raw, drift))
    assert set(drifting.findings().kind) == set(level.findings().kind)
    errors = [
        rms(level.result().get_data() - truth),
        rms(drifting.result().get_data() - drift - truth),
    ]
    assert errors[1] < errors[0] + 0.3 * rms(raw.get_data() - truth) + 0.01 * rms(truth)


def smooth_swing(raw, at_s=30):
    """A large slow wave with a field that a brain could give."""
    added, wave = np.zeros((len(CAP), raw.n_times)), np.sin(np.arange(2 * SFREQ) * np.pi / SFREQ)
    added[:, at_s * SFREQ :][:, : len(wave)] = np.outer(field_around(raw, "Pz"), 150e-6 * wave)
    return added


def test_the_profile_decides_what_becomes_of_a_wave_that_could_be_either():
    raw, truth, _ = person()
    raw = with_added(raw, smooth_swing(raw))
    left, listed = {}, {}
    for profile in ("awake", "sleep", "clinical"):
        bench = Workbench(raw)
        bench.use("auto", profile)
        left[profile], listed[profile] = share_left(raw, truth, bench), set(bench.findings().kind)
    assert left["awake"] < 0.35 and left["sleep"] == left["clinical"] == 1
    assert listed["clinical"] == {"brain?"} and not listed["sleep"]


@pytest.mark.parametrize("picks", [CAP, ["Fz", "Cz", "Pz"], ["Pz"]])
def test_awake_cleans_any_number_of_channels_and_spares_alpha_that_comes(picks):
    raw, truth, _ = person()
    alpha = 40e-6 * np.sin(2 * np.pi * 10 * raw.times) * (raw.times > 45)
    truth = truth + np.outer(field_around(raw, "Pz"), alpha)
    raw = with_added(raw, truth - raw.get_data() + 2 * smooth_swing(raw, 20)).pick(picks)
    truth, after = (
        truth[[CAP.index(name) for name in picks]],
        eegnb.clean(raw, "auto", False, "awake"),
    )
    error = after.get_data() - truth
    assert rms(error) < 0.4 * rms(raw.get_data() - truth)
    assert rms(error[:, 46 * SFREQ :]) < 0.05 * rms(alpha)


def test_a_jump_of_the_reference_goes_in_every_profile():
    raw, truth, _ = person()
    jump = 4e-4 * np.exp(-(raw.times - 30) / 0.3, where=raw.times > 30, out=np.zeros(raw.n_times))
    raw = with_added(raw, mne.filter.filter_data(jump, SFREQ, 0.5, 40))
    bench = cleaned(raw)
    assert share_left(raw, truth, bench) < 0.25 and set(bench.findings().kind) == {"reference"}


def test_large_eye_movements_leave_no_lateral_effect_at_the_central_sites():
    raw, truth, made = person(glance=2)
    eyes = made.artifact("glance")[CAP.index("F7")]
    error = eegnb.clean(raw, "auto", False, "awake").get_data() - truth
    before = raw.get_data() - truth
    left, was = ((x[CAP.index("C3")] - x[CAP.index("C4")]) @ eyes for x in (error, before))
    assert abs(left) < 0.2 * abs(was)


@settings(max_examples=6)
@given(st.permutations(CAP), st.sampled_from(["awake", "clinical"]), st.booleans())
def test_channel_order_and_a_flat_channel_make_no_difference(order, profile, has_flat):
    raw, _, _ = person(blink=1, glance=1, pop=1, movement=1, muscle=1)
    raw = raw.apply_function(lambda x: x * (not has_flat), "P3")
    results = []
    for one in (raw, raw.copy().reorder_channels(order)):
        bench = Workbench(one)
        bench.use("auto", profile)
        results.append(bench.result().get_data(CAP))
    assert rms(results[1] - results[0]) < 1e-3 * rms(results[0])
