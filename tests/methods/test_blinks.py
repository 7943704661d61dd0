import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegnb
from eegnb.methods.dsp.epochs import distance_to_nearest
from eegnb.simulate import demo, simulate_recording

FOUR = ["Fp1", "Fp2", "T7", "O1"]


def agree(found, true, tolerance):
    return len(found) == len(true) and distance_to_nearest(true, found).max() <= tolerance


def test_the_demos_blinks_are_found_among_its_other_artifacts_without_filtering():
    assert agree(eegnb.find_blinks(demo().raw), demo().peaks("blink"), 15)


@pytest.mark.parametrize("seed", range(4))
def test_a_recording_without_blinks_has_none(seed):
    kinds = ["glance", "pop", "movement", "muscle", "mains", "spike"]
    assert len(eegnb.find_blinks(simulate_recording(seed, duration_s=60, kinds=kinds).raw)) == 0


@pytest.mark.slow
@settings(max_examples=8)
@given(st.sampled_from([128, 200, 512, 2048]), st.floats(-0.06, 0.06), st.sampled_from([1, 4]))
def test_rate_offset_and_number_of_channels_do_not_matter(sfreq, offset, n_channels):
    truth = simulate_recording(1, duration_s=40, sfreq=sfreq, ch_names=FOUR, kinds=["blink"])
    raw = truth.raw.pick(FOUR[:n_channels]).apply_function(lambda x: x + offset)
    assert agree(eegnb.find_blinks(raw), truth.peaks("blink"), 0.06 * sfreq)


@pytest.mark.slow
def test_on_one_channel_the_background_is_seldom_taken_for_a_blink():
    n_true = n_false = 0
    for seed in range(12):
        truth = simulate_recording(seed, duration_s=40, sfreq=128, ch_names=FOUR, kinds=["blink"])
        found, true = eegnb.find_blinks(truth.raw.pick("Fp1")), truth.peaks("blink")
        assert distance_to_nearest(true, found).max() <= 8
        n_true, n_false = n_true + len(true), n_false + len(found) - len(true)
    assert n_false <= 0.03 * n_true


@pytest.mark.parametrize("sign", [1, -1])
def test_blinks_are_found_on_channels_without_names_in_either_direction(sign):
    truth = simulate_recording(2, duration_s=60, ch_names=FOUR, kinds=["blink"])
    raw = mne.io.RawArray(sign * truth.raw.get_data()[::-1], mne.create_info(4, 250, "eeg"))
    assert agree(eegnb.find_blinks(raw), truth.peaks("blink"), 15)


@pytest.mark.parametrize("n_samples", [1, 100, 5000])
def test_a_flat_or_tiny_recording_has_none(n_samples):
    raw = mne.io.RawArray(np.zeros((4, n_samples)), mne.create_info(FOUR, 250, "eeg"))
    assert eegnb.find_blinks(raw).tolist() == []


def test_real_recordings_that_their_authors_cleaned_have_none(data):
    paths = sorted(data.glob("eegmat/*.edf"))
    assert paths and not any(len(eegnb.find_blinks(eegnb.read(path))) for path in paths)
