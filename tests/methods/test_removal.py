"""auto, spatial and wica, against simulated recordings whose truth is known."""

from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegnb
from eegnb import Workbench, steps
from eegnb.bench import sidecar
from eegnb.errors import UnsuitableError
from eegnb.methods.dsp.subbands import Subbands
from eegnb.methods.spatial import parallel
from eegnb.methods.spatial import published as spatial
from eegnb.methods.wica import published as wica
from eegnb.simulate import simulate_recording
from eegnb.steps.removal import METHODS

CAP = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P3", "P4", "O1")
ALL_KINDS = ("blink", "glance", "pop", "movement")
OURS = ["auto", "spatial", "wica"]
SFREQ = 128


def filtered(raw):
    bench = Workbench(raw.copy().pick("eeg"))
    bench.put(steps.Filter())
    return bench.result()


@cache
def _case(kinds, seed, ch_names):
    made = simulate_recording(seed, duration_s=70, sfreq=SFREQ, ch_names=ch_names, kinds=kinds)
    return filtered(made.raw), filtered(made.clean).get_data(), made


def case(*kinds, seed=1, ch_names=CAP):
    raw, truth, made = _case(kinds, seed, ch_names)
    return raw.copy(), truth, made


def like(raw, data):
    return mne.io.RawArray(data, raw.info)


def unnamed(data, sfreq=SFREQ):
    return mne.io.RawArray(data, mne.create_info([f"E{n}" for n in range(len(data))], sfreq, "eeg"))


def rms(values):
    return np.sqrt(np.mean(values**2))


def cleaned(raw, method="auto"):
    return eegnb.clean(raw, method, filter=False).get_data()


def share_left(raw, truth, after):
    return rms(after - truth) / rms(raw.get_data() - truth)


def after_steps(raw, *chosen):
    bench = Workbench(raw)
    bench.put(*chosen)
    return bench.result().get_data(), bench.steps[-1]


@given(st.integers(40, 700), st.sampled_from([32.0, 128.0, 250.0, 1000.0]), st.floats(1, 2))
def test_the_bands_add_up_to_the_signal(n_samples, sfreq, oversampling):
    trace = np.random.default_rng(n_samples).normal(size=n_samples)
    bands = Subbands(n_samples, sfreq, oversampling)
    assert np.allclose(bands.join(bands.split(trace)), trace, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [*((kind,) for kind in ALL_KINDS), ALL_KINDS])
def test_auto_removes_each_kind(kinds):
    raw, truth, _ = case(*kinds)
    assert share_left(raw, truth, cleaned(raw)) < 0.4


@pytest.mark.parametrize("method", OURS)
def test_clean_eeg_with_strong_alpha_and_theta_bursts_is_not_touched(method):
    raw, data, _ = case()
    data, burst = data.copy(), 60e-6 * np.hanning(2 * SFREQ)
    for start_s, hz, centre in [(10, 6, "Fz"), (30, 6, "Fz"), (50, 10, "O1")]:
        places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
        field = np.exp(-np.sum((places - places[CAP.index(centre)]) ** 2, axis=1) / 0.07**2)
        wave = burst * np.sin(2 * np.pi * hz * np.arange(len(burst)) / SFREQ)
        data[:, start_s * SFREQ :][:, : len(burst)] += np.outer(field, wave)
    assert np.array_equal(cleaned(like(raw, data), method), data)


def test_an_evoked_response_survives_auto():
    raw, _, _ = case("blink")
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    field = np.exp(-0.5 * np.sum((places - places[CAP.index("Fz")]) ** 2, axis=1) / 0.07**2)
    peaks = np.random.default_rng(0).integers(SFREQ, raw.n_times - SFREQ, 60)
    lags_s = (np.arange(raw.n_times) - peaks[:, None]) / SFREQ
    evoked = np.outer(field, 5e-6 * np.exp(-0.5 * (lags_s / 0.05) ** 2).sum(axis=0))
    through = cleaned(like(raw, raw.get_data() + evoked)) - cleaned(raw)
    kept = through[:, peaks].mean(axis=1) / evoked[:, peaks].mean(axis=1)
    assert kept[CAP.index("Fz")] > 0.95 and kept[CAP.index("Fp1")] > 0.9


def test_slow_continuous_eye_movements_go_without_any_blink():
    raw, truth, made = case("glance")
    pattern = np.linalg.svd(made.artifact("glance")[: len(CAP)], full_matrices=False)[0][:, 0]
    roving = 50e-6 * np.sin(2 * np.pi * 0.6 * raw.times + np.sin(raw.times))
    raw = like(raw, truth + np.outer(pattern / np.abs(pattern).max(), roving))
    assert share_left(raw, truth, cleaned(raw)) < 0.35


def test_auto_needs_neither_names_nor_positions():
    raw, truth, _ = case("blink", "pop", "movement")
    assert share_left(raw, truth, cleaned(unnamed(raw.get_data()))) < 0.35


def test_names_stand_in_for_positions_and_eog_for_both():
    raw, truth, made = case("glance")
    assert share_left(raw, truth, cleaned(raw.copy().set_montage(None))) < 0.4
    sideways = raw.get_data("F8") - raw.get_data("F7")
    eog = sideways + 2 * (sideways - truth[CAP.index("F8")] + truth[CAP.index("F7")])
    with_eog = unnamed(np.vstack([raw.get_data(), eog]))
    with_eog.set_channel_types({with_eog.ch_names[-1]: "eog"})
    after = cleaned(with_eog)
    assert share_left(raw, truth, after[:-1]) < 0.5
    assert np.array_equal(after[-1], eog[0])


@pytest.mark.slow
@pytest.mark.parametrize("ch_names", [("Fp1",), ("Fp1", "Fp2"), ("Fp1", "Fp2", "T7", "T8")])
def test_auto_removes_blinks_from_few_channels(ch_names):
    raw, truth, _ = case("blink")
    truth = truth[[CAP.index(name) for name in ch_names]]
    assert share_left(raw.pick(ch_names), truth, cleaned(raw)) < 0.35


@pytest.mark.parametrize("method", OURS)
def test_offsets_and_drift_are_neither_removed_nor_in_the_way(method):
    _, _, made = case("blink")
    raw, truth = made.raw.copy().pick("eeg"), made.clean.get_data("eeg")
    rng = np.random.default_rng(0)
    drift = rng.normal(0, 0.03, (len(CAP), 1)) + np.outer(rng.normal(0, 1e-5, len(CAP)), raw.times)
    raw = like(raw, raw.get_data() + drift)
    assert share_left(raw, truth + drift, cleaned(raw, method)) < (0.7 if method == "wica" else 0.4)


@pytest.mark.parametrize(
    "chosen",
    [
        [steps.Transients(), steps.Spatial(), steps.Gaze()],
        [steps.Spatial(form="published")],
        [steps.Wica()],
        [steps.Wica(form="published", removal="rejection")],
    ],
)
def test_average_referenced_and_bipolar_data_keep_their_dependencies(chosen):
    raw, _, _ = case(*ALL_KINDS)
    data = raw.get_data()
    averaged = data - data.mean(axis=0)
    after, _ = after_steps(like(raw, averaged), *chosen)
    assert rms(after) < 0.9 * rms(averaged) and np.abs(after.sum(axis=0)).max() < 1e-9
    # The report's montage: two chains from each side of the forehead to the back.
    pairs = ["Fp1-C3", "C3-O1", "Fp1-T7", "T7-O1", "Fp2-C4", "C4-P4", "Fp2-T8", "T8-P4"]
    ends = np.array([[CAP.index(name) for name in pair.split("-")] for pair in pairs])
    bipolar = data[ends[:, 0]] - data[ends[:, 1]]
    after, _ = after_steps(mne.io.RawArray(bipolar, mne.create_info(pairs, SFREQ, "eeg")), *chosen)
    assert rms(after) < 0.8 * rms(bipolar)
    assert np.abs(np.kron(np.eye(2), [1, 1, -1, -1]) @ after).max() < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_replays_from_its_sidecar_without_a_fit(method, monkeypatch):
    case(*ALL_KINDS)[2].raw.save("person_raw.fif")
    bench = Workbench("person_raw.fif")
    bench.put(steps.Crop(start_s=3.3), steps.Filter(), steps.Resample(sfreq_hz=100))
    before = bench.result().get_data()
    bench.use(method)
    after = bench.result().get_data()
    for step in bench.steps:
        monkeypatch.setattr(type(step), "fit", None)
    assert rms(after - before) > 0.2 * rms(before)
    assert np.allclose(eegnb.replay(bench.sidecar_path).get_data(), after, rtol=0, atol=1e-11)


def test_auto_as_a_recipe_finds_everything_again_in_another_person():
    first = Workbench(case()[0])
    first.use("auto")
    raw, truth, _ = case(*ALL_KINDS, seed=2)
    after, _ = after_steps(raw, *(step.as_recipe() for step in first.steps))
    assert share_left(raw, truth, after) < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("method", OURS)
def test_bad_channels_are_neither_changed_nor_fitted_on(method):
    raw, _, _ = case("blink")
    raw.info["bads"] = ["C3"]
    wild = raw.get_data()
    wild[CAP.index("C3")] = np.random.default_rng(0).normal(0, 1e-3, raw.n_times)
    usual, after = cleaned(raw, method), cleaned(like(raw, wild), method)
    assert np.array_equal(after[CAP.index("C3")], wild[CAP.index("C3")])
    assert np.allclose(*(np.delete(x, CAP.index("C3"), 0) for x in (usual, after)), atol=1e-12)


@pytest.mark.slow
@given(
    st.integers(1, 9),
    st.sampled_from([0.1, 1.5, 6.0, 12.0]),
    st.sampled_from([32.0, 100.0, 512.0]),
    st.sampled_from(["noise", "flat", "spike", "twins", "all bad", "blinks"]),
)
def test_auto_gives_finite_data_whatever_it_is_given(n_channels, duration_s, sfreq, kind):
    data = np.random.default_rng(0).normal(0, 1e-5, (n_channels, round(duration_s * sfreq)))
    times_s = np.arange(data.shape[1]) / sfreq
    data[0, data.shape[1] // 2] += 0.5 * (kind == "spike")
    data[:2] += (kind == "blinks") * 2e-4 * np.exp(-(((times_s % 0.9 - 0.4) / 0.08) ** 2))
    data = {"flat": 0 * data, "twins": data[[0] * n_channels]}.get(kind, data)
    names = ["Fp1", "Fp2", "O1", "F7", "F8", "Cz", "T7", "T8", "Pz"][:n_channels]
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"))
    if kind == "all bad":
        raw.annotations.append(0, duration_s, "BAD_all")
    bench = Workbench(raw)
    bench.use("auto")
    assert rms(bench.result().get_data()) <= 1.01 * rms(data)


def test_the_published_filter_is_equation_17():
    rng = np.random.default_rng(0)
    mixing, pattern = rng.normal(size=(6, 6)), rng.normal(size=6)
    epochs = 0.1 * mixing @ rng.normal(size=(30, 6, 200)) + 20 * np.outer(pattern, np.hanning(200))
    clean = mixing @ mixing.T
    found = spatial.published(epochs.swapaxes(0, 1), clean)
    variances, axes = np.linalg.eigh(clean)
    root = axes * variances**0.5 @ axes.T
    white = np.linalg.solve(root, pattern)
    expected = root @ (np.eye(6) - np.outer(white, white) / (white @ white)) @ np.linalg.inv(root)
    assert found.n_above_chance == 1  # as in the thesis
    matrix = spatial.filter_matrix(found.patterns[:1], found.unmixing[:1])
    assert np.allclose(matrix, expected, atol=0.01)


@pytest.mark.parametrize("n_sources", [1, 2])
def test_sign_flipping_finds_a_weak_second_component_and_invents_none(n_sources):
    rng = np.random.default_rng(0)
    waves = np.array([100 * np.hanning(200), np.sin(np.linspace(0, 2 * np.pi, 200))])
    artifact = rng.normal(size=(12, n_sources)) @ waves[:n_sources]
    epochs = rng.normal(size=(12, 40, 200)) + artifact[:, None]
    assert parallel.sign_flipped(epochs, np.eye(12)).n_above_chance == n_sources
    assert spatial.published(epochs, np.eye(12)).n_above_chance == 1


def test_the_banded_filter_matches_the_published_one_and_spares_the_time_between():
    raw, truth, made = case("blink")
    banded, published = (
        after_steps(raw, steps.Spatial(form=f))[0] for f in ("banded", "published")
    )
    assert share_left(raw, truth, banded) < 1.1 * share_left(raw, truth, published) < 0.2
    far = np.abs(np.arange(raw.n_times)[:, None] - made.peaks("blink")).min(axis=1) > 1.5 * SFREQ
    assert np.array_equal(banded[:, far], raw.get_data()[:, far])


def test_a_few_marks_of_any_steady_kind_remove_all_its_occurrences():
    raw, truth, _ = case()
    rng = np.random.default_rng(0)
    peaks = np.arange(2 * SFREQ, raw.n_times - SFREQ, 170) + rng.integers(-20, 20)
    course = np.exp(-(((np.arange(raw.n_times) - peaks[:, None]) / 3) ** 2)).sum(axis=0)
    raw = like(raw, truth + np.outer(rng.normal(0, 40e-6, len(CAP)), course))
    bench = Workbench(raw)
    bench.put(steps.Marks(label="tick", samples=peaks[:12].tolist()))
    bench.use("spatial")
    step = bench.get(steps.Spatial, "tick")
    assert step.state.n_occurrences == len(peaks) and step.after_s < 0.5
    assert share_left(raw, truth, bench.result().get_data()) < 0.35


def test_a_wild_epoch_leaves_the_average_when_rejected_or_by_its_low_weight():
    raw, _, made = case("blink")
    peaks, data = made.peaks("blink"), raw.get_data()
    data[CAP.index("O1"), peaks[2] - 20 : peaks[2] + 20] += 20e-3 * np.hanning(40)
    marks, published = steps.Marks(samples=peaks.tolist()), steps.Spatial(form="published")
    strongest = [
        CAP[np.abs(after_steps(like(raw, data), marks, step)[1].state.patterns[0]).argmax()]
        for step in (published, published.changed(rejected=[int(peaks[2])]), steps.Spatial())
    ]
    assert strongest[0] == "O1" and set(strongest[1:]) <= {"Fp1", "Fp2"}


def test_sparsity_is_equation_11():
    course = np.r_[np.tile([1.0, -1.0], 49), 10, -10]
    spread = np.sqrt(2.98)
    assert np.isclose(wica.sparsity(course), 10 / spread * np.log(spread))


@pytest.mark.parametrize(
    ("sizes", "weights"),
    [
        ((1.0, 1.1, 1.2), (1 / 3, 1 / 3, 1 / 3)),  # they agree
        ((9.0, 1.0, 1.2), (0, 0.5, 0.5)),  # one still holds the artifact
        ((9.0, 9.5, 1.0), (0, 0, 1)),  # two do
    ],
)
def test_the_merge_leaves_out_partitions_that_kept_an_artifact(sizes, weights):
    results = np.reshape(sizes, (3, 1, 1, 1)) * np.ones(10)
    assert np.allclose(wica.merge_weights(results, np.array([10.0])).ravel(), weights)


@given(st.integers(300, 5000), st.integers(100, 300), st.integers(0, 2))
def test_frames_cover_a_recording_of_any_length(n_samples, length, index):
    starts, stops = np.transpose(wica.partition(n_samples, length, index, to_the_ends=True))
    assert (starts[0], stops[-1]) == (0, n_samples) and (starts[1:] == stops[:-1]).all()
    assert (stops - starts >= length / 2).all()


def test_robust_wica_removes_more_than_published_and_spares_more_than_rejection():
    raw, truth, made = case("blink")
    forms = (steps.Wica(), steps.Wica(removal="rejection"), steps.Wica(form="published"))
    robust, rejected, published = (after_steps(raw, step)[0] for step in forms)
    assert share_left(raw, truth, robust) < min(0.3, share_left(raw, truth, published))
    far = np.abs(np.arange(raw.n_times)[:, None] - made.peaks("blink")).min(axis=1) > 1.5 * SFREQ
    changes = [rms((after - raw.get_data())[:, far]) for after in (robust, rejected)]
    assert changes[0] < 0.5 * changes[1]


@pytest.mark.parametrize("method", ["spatial", "wica"])
def test_one_channel_is_refused_with_a_remedy(method):
    with pytest.raises(UnsuitableError, match="two good EEG channels.*template method"):
        cleaned(case("blink")[0].pick(["Fp1"]), method)


def test_auto_repairs_the_spikes_of_a_real_headset(data):
    raw = eegnb.read(data / "eye-state" / "eeg-eye-state.csv", sfreq=128)
    assert np.abs(filtered(raw).get_data()).max() > 0.1
    assert np.abs(eegnb.clean(raw).get_data("eeg")).max() < 1e-3


def test_the_blinks_of_a_real_headband_are_removed_as_blinks(data):
    bench = Workbench(eegnb.read(next((data / "muse").glob("N170*.csv"))))
    bench.put(steps.Filter())
    bench.use("auto")
    assert not bench.get(steps.Electrodes).state.sources
    assert bench.get(steps.Spatial, "blink").state.n_occurrences >= 3
    assert not bench.findings().reason.str.contains("behind the frontal").any()
    assert np.abs(bench.result().get_data("eeg")).max() < 100e-6


def test_steps_stored_by_the_first_release_still_apply():
    stored = sidecar.read(Path(__file__).parents[1] / "samples" / "removal-v1.eegnb.json").steps
    raw = sample_recording()
    for chosen in (stored[:4], stored[4:]):
        after = raw
        for step in chosen:
            after = step.apply(after, steps.Context.of(raw))
        assert np.abs(after.get_data()).max() < 0.3 * np.abs(raw.get_data()).max()


def sample_recording():
    """Noise, with blinks and one pop: what the stored sample was fitted on."""
    times_s = np.arange(20 * 64) / 64
    data = np.random.default_rng(0).normal(0, 5e-6, (5, len(times_s)))
    blinks = 3e-4 * np.exp(-(((times_s % 4 - 1.5) / 0.1) ** 2))
    data += np.outer([1, 0.9, 0.2, 0.1, 0], blinks)
    data[3] += 4e-4 * np.exp(-np.abs(times_s - 11.5) / 0.2)
    return mne.io.RawArray(data, mne.create_info(["Fp1", "Fp2", "Cz", "P3", "O2"], 64, "eeg"))


@pytest.mark.parametrize("method", ["auto", "spatial", "template", "wnn"])
@pytest.mark.parametrize("off_by", [-3, 1, 4])
def test_a_blink_that_is_both_marked_and_detected_is_one_finding(method, off_by):
    made = simulate_recording(1, duration_s=60, sfreq=SFREQ, ch_names=CAP, kinds=["blink"])
    bench, true = Workbench(made.raw), made.peaks("blink")
    bench.put(steps.Filter(), steps.Marks(channel="Fp1", samples=(true[:6] + off_by).tolist()))
    bench.use(method)
    assert (bench.findings().kind == "blink").sum() == len(true)
