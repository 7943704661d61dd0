"""What the papers' steps promise the review desk: findings, their corrections, and cuts."""

from functools import cache

import mne
import numpy as np
import pytest

from eegnb import Workbench, replay, steps
from eegnb.simulate import simulate_recording

CAP = ("Fp1", "Fp2", "F7", "Fz", "F8", "T7", "C3", "Cz", "C4", "T8", "P3", "P4", "O1")
CHOICES = {
    "template": [steps.Template(), steps.Match(), steps.Subtract()],
    "wica": [steps.Wica(frame_s=8)],
    "published wica": [steps.Wica(form="published", frame_s=8)],
    "wnn": [steps.Wnn()],
}


@cache
def fitted(name):
    """On unfiltered, cropped data at another rate than the file's."""
    kinds = ("blink", "glance", "pop", "muscle")
    truth = simulate_recording(2, duration_s=80, sfreq=250, ch_names=CAP, kinds=kinds)
    bench = Workbench(truth.raw)
    bench.put(steps.Crop(start_s=1.3), steps.Resample(sfreq_hz=170), *CHOICES[name])
    step = bench.up_to().steps[-1]
    _, raw, context = bench.before(step)
    return step, raw, context, raw.get_data() - step.apply(raw, context).get_data(), truth


def cut_of(raw, context, start, stop):
    return mne.io.RawArray(raw.get_data()[:, start:stop], raw.info), context.segment(start, stop)


@pytest.mark.slow
@pytest.mark.parametrize("name", CHOICES)
def test_a_cut_with_the_steps_reach_gives_the_same_samples(name):
    step, raw, context, removed, _ = fitted(name)
    reach = int(np.ceil(step.reach_s(context) * context.sfreq))
    for start, stop in ((0, 900), (6001, 7777), (12_000, raw.n_times)):
        first = max(start - reach, 0)
        part, own = cut_of(raw, context, first, min(stop + reach, raw.n_times))
        taken = (part.get_data() - step.apply(part, own).get_data())[:, start - first :]
        assert removed[:, start:stop].any()
        np.testing.assert_allclose(taken[:, : stop - start], removed[:, start:stop], atol=1e-12)


@pytest.mark.parametrize("name", CHOICES)
def test_a_cut_of_a_few_samples_is_survived(name):
    step, raw, context, _, truth = fitted(name)
    peak = context.from_source(truth.peaks("blink"))[3]
    for length in (1, 2, 7):
        assert np.isfinite(step.apply(*cut_of(raw, context, peak, peak + length)).get_data()).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", CHOICES)
def test_the_findings_corrections_add_up_to_all_that_was_removed(name):
    step, raw, context, removed, truth = fitted(name)
    findings = [finding for finding in step.findings(context) if finding.action == "correct"]
    total = np.zeros_like(removed)
    for finding in findings:
        own = step.correction(finding, raw, context)
        start, stop = context.from_source([finding.start, finding.stop]).clip(0)
        assert not own[:, :start].any() and not own[:, stop:].any()
        assert 0 <= finding.confidence <= 1 and finding.size_uv > 0 and finding.channels
        total += own
    if name == "published wica":  # its last segments are merged a little beyond their frames
        assert np.abs(total - removed).mean() < 0.01 * np.abs(removed).mean()
        return
    np.testing.assert_allclose(total, removed, atol=1e-12)
    blinks = [finding for finding in findings if finding.kind == "blink"]
    seen = [any(f.start <= peak < f.stop for f in blinks) for peak in truth.peaks("blink")]
    assert np.mean(seen) > 0.7 and {blinks[0].channels[0]} < {"Fp1", "Fp2"}


PUBLISHED = {
    "Barth": [
        steps.Template(),
        steps.Match(form="published", threshold=0.05),
        steps.Subtract(scaling="amplitude"),
    ],
    "Zima": [steps.Wica(form="published")],
    "Radüntz": [steps.Ica(form="published")],
    "Burger": [steps.Wnn(form="published model 2")],
}


@pytest.mark.slow
@pytest.mark.parametrize("author", PUBLISHED)
def test_a_published_form_shrinks_the_blinks_and_replays_without_a_fit(author, monkeypatch):
    truth = simulate_recording(2, duration_s=40, sfreq=128, ch_names=CAP, kinds=["blink"])
    truth.raw.save("person_raw.fif")
    bench = Workbench("person_raw.fif")
    bench.put(steps.Filter())
    before = bench.result().get_data()
    bench.put(*PUBLISHED[author])
    after, peaks = bench.result().get_data(), truth.peaks("blink")
    assert abs(after[0, peaks].mean()) < 0.7 * before[0, peaks].mean()
    for step in bench.steps:
        monkeypatch.setattr(type(step), "fit", None)
    np.testing.assert_allclose(replay(bench.sidecar_path).get_data(), after, rtol=0, atol=1e-12)


@pytest.mark.parametrize("criterion", ["sparsity", "kurtosis", "crest factor"])
def test_wica_finds_the_blinks_by_each_criterion_and_never_looks_into_a_bad_stretch(criterion):
    truth = simulate_recording(2, duration_s=40, sfreq=128, ch_names=CAP[::2], kinds=["blink"])
    truth.raw.annotations.append(10, 3, "BAD_test")
    spoilt = truth.raw.copy()
    spoilt[:, 1300:1600] = np.random.default_rng(0).normal(0, 0.01, (len(spoilt.ch_names), 300))
    taken = []
    for raw in (truth.raw, spoilt):
        bench = Workbench(raw)
        bench.put(steps.Wica(criterion=criterion))
        taken.append(raw.get_data() - bench.result().get_data())
    np.testing.assert_allclose(taken[1][:, :1000], taken[0][:, :1000], atol=1e-6)
    assert not taken[1][:, 1280:1664].any()
    outside = np.r_[:1280, 1664 : raw.n_times]
    blinks = truth.artifact("blink")[:, outside]
    assert np.std(blinks - taken[1][:, outside]) < 0.5 * blinks.std()
