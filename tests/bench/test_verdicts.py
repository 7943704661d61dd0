"""A verdict changes its own span and nothing else, and a dragged span loses its artifact only."""

from functools import cache

import mne
import numpy as np
import pytest

import eegnb
from eegnb import steps
from eegnb.simulate import simulate_recording

CHANNELS = ["Fp1", "Fp2", "F7", "F8", "Fz", "C3", "C4", "T7", "T8", "Pz", "O1", "O2"]
SFREQ = 128


@cache
def truth(kind):
    return simulate_recording(4, duration_s=60, sfreq=SFREQ, ch_names=CHANNELS, kinds=[kind])


def filtered(raw):
    bench = eegnb.Workbench(raw)
    bench.put(steps.Filter())
    return bench


@pytest.mark.parametrize("action", ["leave", "annotate"])
def test_a_verdict_restores_its_span_refits_nothing_and_can_be_taken_back(action):
    bench = filtered(truth("blink").raw)
    before = bench.result().get_data()
    bench.use("auto")
    cleaned, fits = bench.result().get_data(), [step.document for step in bench.steps]
    blink = bench.findings().query("kind == 'blink'").sort_values("size_uv").iloc[-1]
    bench.decide(blink.id, action)

    result = bench.result()
    inside = np.abs(result.times - blink.onset_s - blink.duration_s / 2) <= blink.duration_s / 2
    np.testing.assert_array_equal(result.get_data()[:, ~inside], cleaned[:, ~inside])
    assert np.ptp(result.get_data("Fp1")[0, inside]) > 0.8 * np.ptp(before[0, inside])
    assert ("BAD_blink" in result.annotations.description) == (action == "annotate")
    assert [step.document for step in bench.steps[:-1]] == fits
    span = bench.add_finding(blink.onset_s, blink.onset_s + blink.duration_s)
    assert np.ptp(bench.result().get_data("Fp1")[0, inside]) < 0.5 * np.ptp(before[0, inside])
    bench.decide([blink.id, span], None)
    np.testing.assert_array_equal(bench.result().get_data(), cleaned)


@pytest.mark.parametrize("kind", ["blink", "pop", "movement"])
def test_a_dragged_span_loses_its_artifact(kind):
    bench, clean = filtered(truth(kind).raw), filtered(truth(kind).clean).result().get_data()
    before, event = bench.result().get_data(), truth(kind).events[0]
    span = slice(event.start - 16, event.stop + 32)
    bench.add_finding(span.start / SFREQ, span.stop / SFREQ)
    after = bench.result().get_data()
    left, at_first = (np.linalg.norm((data - clean)[:, span]) for data in (after, before))
    assert left < 0.5 * at_first
    np.testing.assert_array_equal(np.delete(after, span, 1), np.delete(before, span, 1))


def test_dragging_over_real_alpha_takes_little_of_it(data):
    raw = eegnb.read(data / "eegmmidb" / "S003R02.edf")  # 64 channels, eyes closed
    bench, starts_s = filtered(raw), range(5, 55, 5)
    before = bench.result().filter(8, 13).get_data()
    for start_s in starts_s:
        bench.add_finding(start_s, start_s + 1)
    inside = np.isin(raw.times.astype(int), starts_s)
    lost = (before - bench.result().filter(8, 13).get_data())[:, inside]
    assert np.linalg.norm(lost) < 0.1 * np.linalg.norm(before[:, inside])


@pytest.mark.parametrize("n_samples", [2, 50, 4 * SFREQ])
@pytest.mark.parametrize("volts", [0, 1e-5])
def test_any_span_of_a_short_or_flat_channel_can_be_dragged(n_samples, volts):
    noise = volts * np.random.default_rng(0).standard_normal((1, 4 * SFREQ))
    bench = eegnb.Workbench(mne.io.RawArray(noise, mne.create_info(["Cz"], SFREQ, "eeg")))
    bench.add_finding(0, n_samples / SFREQ)
    assert np.abs(bench.result().get_data()).max() <= 2 * np.abs(noise).max()
