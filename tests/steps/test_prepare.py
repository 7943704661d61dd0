import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegnb import EegnbError, EegnbWarning, Workbench, steps
from eegnb.simulate import simulate_recording
from eegnb.steps.base import Context
from eegnb.steps.signals import discontinuities_of, good_samples

TIMES_S = np.arange(250 * 40) / 250


def tone(hz):
    return 20e-6 * np.sin(2 * np.pi * hz * TIMES_S)


def prepared(rows, *chosen, types="eeg"):
    info = mne.create_info(["Cz", "Pz", "Oz"][: len(rows)], 250, types)
    bench = Workbench(mne.io.RawArray(np.array(rows), info))
    bench.put(*chosen)
    return bench


def test_the_filter_keeps_the_band_in_phase_and_drops_offset_drift_and_mains():
    bench = prepared([tone(10) + tone(0.05) + tone(60) + 60_000e-6], steps.Filter())
    assert np.abs(bench.result().get_data()[0] - tone(10))[1000:-1000].max() < 1e-6


@pytest.mark.parametrize("mains_hz", [50, 60, None])
def test_the_notch_goes_where_mains_still_shows(mains_hz):
    noise = np.random.default_rng(0).normal(0, 2e-6, len(TIMES_S))
    bench = prepared([noise + tone(mains_hz or 0)], steps.Filter(low_hz=None, high_hz=100))
    assert bench.result().get_data()[0, 1000:-1000].std() < 2e-6
    assert bench.steps[0].state.notches_hz == ((mains_hz,) if mains_hz else ())


def test_the_average_reference_leaves_out_bad_channels_and_other_types():
    rows = [tone(5), tone(7), 100 * tone(9)]
    expected = (rows[0] - rows[1]) / 2
    with_bad = prepared(rows, steps.Reference(), steps.Bads(channels=["Oz"])).result().get_data()
    with_ecg = prepared(rows, steps.Reference(), types=["eeg", "eeg", "ecg"]).result().get_data()
    assert np.allclose(with_bad[0], expected, atol=1e-12) and np.allclose(
        with_ecg[0], expected, atol=1e-12
    )
    assert np.array_equal(with_ecg[2], rows[2])


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (steps.Crop(start_s=50), "less than a second"),
        (steps.Filter(low_hz=200, high_hz=None), "nothing above 125"),
        (steps.Reference(channels=["M1"]), "no channel 'M1'"),
    ],
)
def test_a_setting_that_does_not_suit_the_recording_says_why(step, words):
    with pytest.raises(EegnbError, match=words):
        prepared([tone(5), tone(6)], step).result()


def test_a_bad_channel_is_interpolated_only_on_request_and_comes_close_to_the_truth():
    made = simulate_recording(0, duration_s=20, kinds=["bad_electrode"])
    bench, (bad,) = Workbench(made.raw), made.bad_channels
    bench.put(steps.Bads(channels=[bad]))
    assert np.array_equal(bench.result().get_data(), made.raw.get_data())
    bench.put(steps.Interpolate())
    result = bench.result()
    assert np.corrcoef(result.get_data(bad), made.clean.get_data(bad))[0, 1] > 0.8
    assert not result.info["bads"]
    assert np.array_equal(*(raw.copy().drop_channels(bad).get_data() for raw in (result, made.raw)))


def test_interpolation_without_positions_says_what_is_missing():
    with pytest.raises(EegnbError, match="give a montage"):
        prepared([tone(5), tone(6)], steps.Bads(channels=["Pz"]), steps.Interpolate()).result()


def joined(text, duration_s=0.0, jump=5e-3):
    """Two tones, whose offset jumps at an annotation at 20 s."""
    rows = np.array([tone(10), tone(7)]) + jump * (TIMES_S >= 20)
    raw = mne.io.RawArray(rows, mne.create_info(["Cz", "Pz"], 250, "eeg"), first_samp=777)
    onset_s = 20 - duration_s * text.startswith("BAD")
    return raw.set_annotations(mne.Annotations(onset_s, duration_s, text))


@pytest.mark.parametrize("step", [steps.Filter(), steps.Resample(sfreq_hz=128)])
@pytest.mark.parametrize(
    ("text", "duration_s"),
    [
        ("EDGE boundary", 0),
        ("boundary", 3),
        ("New Segment/", 0.004),
        ("Comment/EDGE boundary", 0),
        ("BAD_ACQ_SKIP", 2),
        ("BAD_missing", 0.2),
    ],
)
def test_no_step_carries_a_jump_across_a_join(step, text, duration_s):
    results = []
    for jump in (0, 5e-3):
        bench = Workbench(joined(text, duration_s, jump))
        bench.put(step)
        results.append(bench.result())
    difference = results[1].get_data() - results[0].get_data()
    for part in np.split(difference, discontinuities_of(results[1])[-1:], axis=1):
        assert np.ptp(part) < 1e-12


def test_a_lost_packet_is_bridged_and_fits_keep_off_a_join():
    assert not len(discontinuities_of(joined("BAD_missing", 0.02))) and not len(
        discontinuities_of(joined("BAD_x", 1))
    )
    assert np.flatnonzero(~good_samples(joined("boundary"))).tolist() == [4999, 5000]


@pytest.mark.parametrize("sfreq", [100, 128, 173.61, 500])
def test_resampling_keeps_the_band_the_offset_the_events_and_the_codes(sfreq):
    codes = np.isin(np.arange(len(TIMES_S)), [1001, 5003]) * 7.0
    too_fast = tone(0.55 * sfreq) * (sfreq < 250)
    raw = prepared([tone(30) + too_fast + 0.06, codes], types=["eeg", "stim"]).result()
    bench = Workbench(raw.set_annotations(mne.Annotations(12.0, 0.5, "go")))
    bench.put(steps.Crop(start_s=1.004), steps.Resample(sfreq_hz=sfreq))
    result = bench.result()
    expected = 20e-6 * np.sin(2 * np.pi * 30 * (result.times + 1.004)) + 0.06
    assert np.abs(result.get_data()[0] - expected)[100:-100].max() < 0.01e-6
    assert result.annotations.onset - result.first_time == pytest.approx([10.996], abs=1e-5)
    found = np.flatnonzero(np.diff(result.get_data()[1]) == 7) + 1
    assert result.times[found] + 1.004 == pytest.approx([4.004, 20.012], abs=1 / sfreq)


@pytest.mark.slow
@given(st.sampled_from([64, 100, 173.61, 512]), st.integers(0, 9000), st.integers(250, 1000))
def test_any_cut_is_resampled_to_the_samples_of_the_whole(sfreq, start, length):
    raw, step = joined("EDGE boundary"), steps.Resample(sfreq_hz=sfreq)
    whole = step.apply(raw, Context.of(raw)).get_data()
    context = Context.of(raw).segment(start, start + length)
    part = step.apply(raw.copy().crop(start / 250, (start + length - 1) / 250), context).get_data()
    first = round(step.context_after(context).start_s * sfreq)
    inside = slice(margin := int(np.ceil(step.reach_s(context) * sfreq)), -margin)
    assert np.allclose(part[:, inside], whole[:, first:][:, : part.shape[1]][:, inside], 0, 1e-11)


@pytest.mark.parametrize("kind", ["misc", "emg"])
@pytest.mark.parametrize("more", [[], [steps.Resample(sfreq_hz=128)]])
def test_a_reference_of_another_type_is_filtered_like_the_eeg(kind, more):
    shared = 10 * tone(50) + tone(3)
    rows = [tone(10) + shared + 0.02, tone(7) + shared, shared - 0.01]
    chosen = steps.Filter(), *more, steps.Reference(channels=["Oz"])
    result = prepared(rows, *chosen, types=["eeg", "eeg", kind]).result()
    expected = 20e-6 * np.sin(2 * np.pi * 10 * result.times)
    assert np.abs(result.get_data()[0] - expected)[1000:-1000].max() < 0.5e-6


def test_a_reference_that_is_not_in_volts_is_refused():
    bench = prepared([tone(5), tone(6), 1e6 * tone(7)], types=["eeg", "eeg", "misc"])
    bench.put(steps.Reference(channels=["Oz"]))
    with pytest.raises(EegnbError, match="not known to hold an electrode's voltage"):
        bench.result()


def test_a_stored_average_projector_cannot_undo_the_reference():
    raw = prepared([tone(5), tone(6), tone(7)]).result().set_eeg_reference(projection=True)
    bench = Workbench(raw)
    bench.put(steps.Reference(channels=["Cz"]))
    assert not mne.make_fixed_length_epochs(bench.result(), preload=True).get_data("Cz").any()


def test_the_methods_sentence_names_no_low_pass_that_the_rate_ruled_out():
    bench = prepared([tone(5)], steps.Filter(high_hz=200, notch="off"))
    bench.result()
    assert bench.steps[0].describe() == "A zero-phase FIR filter was applied (high-pass at 0.5 Hz)."


def test_a_projector_of_the_old_reference_is_warned_of():
    raw = prepared([tone(5), tone(6), tone(7)]).result()
    bench = Workbench(raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1, verbose="error")))
    bench.put(steps.Reference(channels=["Cz"]))
    with pytest.warns(UserWarning, match="made for the old reference"):
        bench.result()


@pytest.mark.parametrize("kind", ["misc", "eog"])
def test_a_reference_that_missed_an_earlier_filter_is_warned_of(kind, recwarn):
    bench = prepared([tone(5), tone(6), tone(7) + 0.01], types=["eeg", "eeg", kind])
    bench.put(steps.Reference(channels=["Oz"]))
    with pytest.warns(EegnbWarning, match="add a Filter step"):
        bench.result()
    bench.put(steps.Filter())
    assert abs(bench.result().get_data()[0].mean()) < 1e-6 and not recwarn


def filtered(data, step):
    raw = mne.io.RawArray(data, mne.create_info(len(data), 250.0, "eeg"))
    context = steps.Context.of(raw)
    step = step if step.state else step.fit(raw, context)
    return step.apply(raw, context).get_data(), step


@pytest.mark.parametrize("seconds", [3, 120])
def test_a_steady_drift_leaves_no_swing_at_the_ends_but_a_stored_filter_keeps_its_own(seconds):
    drift = 1e-5 * np.arange(250 * seconds)[None] / 250
    assert np.abs(filtered(drift, steps.Filter(low_hz=0.1))[0]).max() < 1e-9
    stored = steps.Filter(low_hz=0.1, state={"notches_hz": ()})
    assert np.abs(filtered(drift, stored)[0]).max() > 1e-5


@pytest.mark.parametrize(("start_s", "stop_s"), [(0, 0), (0, 40), (300, 345), (560, 600)])
def test_mains_is_looked_for_in_the_whole_recording(start_s, stop_s):
    times_s = np.arange(600 * 250) / 250
    data = 1e-5 * np.random.default_rng(0).normal(size=(4, len(times_s)))
    data[2] += 2e-5 * np.sin(2 * np.pi * 50 * times_s) * ((times_s >= start_s) & (times_s < stop_s))
    assert filtered(data, steps.Filter(high_hz=None))[1].state.notches_hz == (50,) * (stop_s > 0)
