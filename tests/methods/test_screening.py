import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegnb
from eegnb import EegnbWarning, Workbench, steps
from eegnb.methods.dsp.filters import band
from eegnb.methods.screening import limits, seconds
from eegnb.steps.signals import good_samples

NAMES = ["Fp1", "Fp2", "T7", "T8", "F7", "F8", "C3", "C4", "Fz", "Cz", "Pz", "O1", "O2"]
SFREQ = 200


def background(n_channels=13):
    """A minute of activity that all channels share in part, in microvolts."""
    rng = np.random.default_rng(1)
    mixed = rng.uniform(0.2, 1, (13, 4)) @ rng.normal(size=(4, 60 * SFREQ))
    return 30 * band(mixed + 0.4 * rng.normal(size=mixed.shape), SFREQ, 1, 15)[:n_channels]


def screened(microvolts, **settings):
    info = mne.create_info(NAMES[: len(microvolts)], SFREQ, "eeg")
    bench = Workbench(mne.io.RawArray(microvolts * 1e-6, info))
    bench.put(steps.Screen(**settings))
    return bench.result(), bench.get(steps.Screen)


def flagged_seconds(step, name):
    spans = [(a, b) for a, b, test in step.state.stretches if test == name]
    return {second for a, b in spans for second in range(a // SFREQ, b // SFREQ)}


def test_steady_muscle_at_the_temple_is_no_bad_electrode_but_hiss_there_is():
    data, noise = background(), np.random.default_rng(0).normal(0, 100, (3, 60 * SFREQ))
    data[[NAMES.index("T7"), NAMES.index("Cz")]] += band(noise[:2], SFREQ, 18, 80) * 2
    data[NAMES.index("T8")] += noise[2] * 2
    assert screened(data)[0].info["bads"] == ["T8", "Cz"]


def test_the_limits_lie_three_mads_from_the_median():
    assert limits.mad_limits(np.array([1, 2, 3, 4, 100.0]), 3) == (0, 6)


def test_the_measures_of_a_known_second():
    time_s = np.arange(450) / SFREQ
    data = np.array([5 + 3 * time_s, np.sqrt(2) * np.sin(2 * np.pi * 20 * time_s)])
    found = seconds.measure(data, np.arange(2), SFREQ)
    assert found.spans.tolist() == [[0, 200], [200, 400], [400, 450]]
    np.testing.assert_allclose(found.slope[0], 3)
    np.testing.assert_allclose(found.amplitude, [[0] * 3, [1] * 3], atol=0.01)
    np.testing.assert_allclose(found.fast_amplitude[1], 1, atol=0.01)


@pytest.mark.slow
@given(st.integers(4, 13), st.permutations(range(4)), st.floats(0, 50_000))
def test_a_dead_and_a_noisy_channel_are_found_at_any_offset(n_channels, rows, offset):
    data = background(n_channels)
    data[rows[0]] = 0
    data[rows[1]] += np.random.default_rng(0).normal(scale=100, size=data.shape[1])
    raw, _ = screened(data + offset)
    assert set(raw.info["bads"]) == {NAMES[rows[0]], NAMES[rows[1]]}
    np.testing.assert_array_equal(raw.get_data(), (data + offset) * 1e-6)
    assert not len(raw.annotations)


def test_a_channel_of_the_usual_size_that_shares_nothing_is_found():
    data = background()
    data[6] = np.random.default_rng(0).normal(scale=20, size=data.shape[1])
    assert "uncorrelated" in screened(data)[1].state.channels["C3"]


@pytest.mark.parametrize(("n_channels", "n_forehead"), [(4, 2), (13, 2), (13, 1)])
def test_blinking_every_second_makes_nothing_bad(n_channels, n_forehead):
    data = background(n_channels)
    data[:n_forehead] += np.tile(np.pad(400 * np.hanning(70), 65), 60)
    raw, _ = screened(data)
    assert not raw.info["bads"] and good_samples(raw).all()


def test_the_published_rule_takes_the_blinking_forehead_and_misses_a_dead_channel():
    data = background()
    data[:2] += np.tile(np.pad(200 * np.hanning(70), 365), 15)
    data[6] = 0
    bads = screened(data, rule="published")[0].info["bads"]
    assert {"Fp1", "Fp2"} <= set(bads) and "C3" not in bads


@pytest.mark.parametrize("rule", ["default", "published"])
def test_each_test_finds_its_own_artifact(rule):
    data, second = background(), lambda n: slice(n * SFREQ, (n + 1) * SFREQ)
    data += 2000 * np.exp(-np.arange(data.shape[1]) / SFREQ / 0.7)
    data[4:6, second(10)] += np.outer([1, -1], 45 * np.sign(np.linspace(-1, 1, SFREQ)))
    data[:, second(20)] += np.linspace(-100, 100, SFREQ)
    data[:, second(30)] += np.linspace(-50, 50, 13)[:, None]
    data[7, second(40)] *= 6
    _, step = screened(data, rule=rule, kept_channels=NAMES)
    expected = {"transient": 0, "eye movement": 10, "head movement": 20, "electrode gap": 30}
    for name, where in (expected | {"sporadic change": 40}).items():
        assert where in flagged_seconds(step, name), name
        assert rule == "published" or flagged_seconds(step, name) <= {0, 1, 2, 3, where, 10}


def test_only_what_is_beyond_repair_is_annotated_unless_asked():
    data = background()
    data[:, 2000:2400] = 0
    data[:, 4100] = 50_000
    data[:, 6000:6200] += np.linspace(-100, 100, SFREQ)
    notes = screened(data)[0].annotations
    assert list(zip(notes.onset, notes.duration, notes.description, strict=True)) == [
        (10, 2, "BAD_flat"),
        (20, 1, "BAD_surge"),
    ]
    assert not good_samples(screened(data, reject_repairable=True)[0])[6100]


def test_overruling_twice_leaves_no_decision():
    data = background()
    data[3], data[:, 2000:2400] = 0, 0
    _, step = screened(data)
    overruled = step.with_channel("T8", bad=False).with_stretch(2000, 2400, bad=False)
    assert (overruled.bad_channels, overruled.kept_stretches) == ([], ((2000, 2400),))
    back = overruled.with_channel("T8", bad=True).with_stretch(2000, 2400, bad=True)
    assert back.document == step.document


@pytest.mark.parametrize("rule", ["default", "published"])
@pytest.mark.parametrize(("n_channels", "n_samples"), [(1, 12_000), (2, 201), (13, 50), (13, 200)])
def test_tiny_recordings_pass_through(rule, n_channels, n_samples):
    raw, step = screened(background(n_channels)[:, :n_samples], rule=rule)
    assert raw.n_times == n_samples and bool(step.notes) == (n_samples < SFREQ)


@pytest.mark.parametrize(
    ("name", "bads"),
    [
        ("S079R01", {"Fp1", "P1"}),
        ("S004R01", {"FT8"}),
        ("S003R01", {"CP6", "C4"}),
        ("S001R01", set()),
    ],
)
def test_real_bad_channels_are_found(data, name, bads):
    bench = Workbench(eegnb.read(data / f"eegmmidb/{name}.edf"))
    bench.put(steps.Filter(), steps.Screen())
    assert set(bench.result().info["bads"]) == bads


def real(data, name="S026R01"):
    return eegnb.read(data / f"eegmmidb/{name}.edf")


def screen_of(raw):
    bench = Workbench(raw)
    bench.put(steps.Filter(), steps.Screen())
    bench.result()
    return bench.get(steps.Screen)


@pytest.mark.parametrize(
    ("name", "site"), [("S026R01", "Cz"), ("S026R01", "FCz"), ("S002R01", "Oz")]
)
def test_the_neighbours_of_the_reference_are_small_but_good(data, name, site):
    raw = real(data, name).set_eeg_reference([site]).drop_channels(site)
    raw.apply_function(lambda trace: trace / 50, "FT7")
    assert screen_of(raw).state.channels == {"FT7": "flat"}


@pytest.mark.parametrize("name", ["Cz", "VREF", "E65", "Vertex Reference"])
def test_the_reference_is_no_dead_channel_but_another_channel_of_zeros_is(data, name):
    raw = real(data).set_eeg_reference(["Cz"]).rename_channels({"Cz": name})
    raw["P5", :] = 0
    step = screen_of(raw)
    assert step.bad_channels == ["P5"] and f"{name} is all zeros" in step.notes[0]


def test_a_dead_cz_is_not_taken_for_the_reference(data):
    raw = real(data)
    raw["Cz", :] = 0
    assert screen_of(raw).bad_channels == ["Cz"]


@pytest.mark.parametrize("recorded_s", [(0, 27), (48, 60)])
def test_a_recording_that_is_mostly_flat_keeps_its_channels_and_its_good_part(recorded_s):
    data, kept = np.zeros((13, 60 * SFREQ)), slice(*np.multiply(recorded_s, SFREQ))
    data[:, kept] = background()[:, kept]
    raw, _ = screened(data)
    assert not raw.info["bads"]
    np.testing.assert_array_equal(good_samples(raw), data.any(axis=0))


@pytest.mark.parametrize("size_uv", [200, 5000])
def test_an_electrode_that_is_loose_for_a_while_is_named_and_costs_nothing(size_uv):
    data = background()
    data[6, 20 * SFREQ : 35 * SFREQ] += np.random.default_rng(0).normal(0, size_uv, 15 * SFREQ)
    raw, step = screened(data)
    assert not raw.info["bads"] and good_samples(raw).all()
    assert flagged_seconds(step, "loose electrode") == set(range(20, 35))
    assert "C3 (15 s)" in step.notes[0]


@pytest.mark.slow
@given(st.permutations(range(13)))
def test_bridges_are_named_and_nothing_depends_on_the_order_of_the_channels(order):
    data, noise = background(), np.random.default_rng(0).normal(size=(3, 60 * SFREQ))
    data[[9, 10]] = data[[9, 10]].mean(axis=0) + 0.2 * noise[:2]
    data[3] += 200 * noise[2]
    data[6, 2000:5000] *= 10

    def fitted(rows):
        info = mne.create_info([NAMES[row] for row in rows], SFREQ, "eeg")
        raw = mne.io.RawArray(data[list(rows)] * 1e-6, info)
        return steps.Screen().fit(raw, steps.Context.of(raw))

    step, usual = fitted(order), fitted(range(13))
    assert step.state.bridged == (("Cz", "Pz"),) and "outlier" in step.reason_for("T8")
    assert (step.state, step.notes) == (usual.state, usual.notes)


def test_a_channel_that_is_bad_in_one_run_of_three_is_found_and_the_run_is_named():
    runs = [background() for _ in range(3)]
    runs[1][6] += np.random.default_rng(0).normal(0, 200, 60 * SFREQ)
    bench = Workbench(
        [mne.io.RawArray(run * 1e-6, mne.create_info(NAMES, SFREQ, "eeg")) for run in runs]
    )
    bench.put(steps.Screen())
    with pytest.warns(EegnbWarning, match="C3 is bad in run 2 only"):
        assert bench.result().info["bads"] == ["C3"]
    assert "C3 is bad in run 2 only" in bench.get(steps.Screen).notes[0]
