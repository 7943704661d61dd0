import mne
import numpy as np
import pytest

from eegnb import EegnbError, Workbench, steps
from eegnb.simulate import simulate_recording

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
