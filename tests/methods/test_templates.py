import itertools

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegnb
from eegnb import EegnbError, Workbench, steps
from eegnb.methods.dsp.envelope import envelope
from eegnb.methods.dsp.epochs import correlations, distance_to_nearest
from eegnb.methods.template import match_errors, subtraction, templates
from eegnb.simulate import demo, simulate_recording
from eegnb.steps.signals import trace_of

SIX = ["Fp1", "Fp2", "Fz", "C3", "C4", "O1"]


def f1(found, true, tolerance):
    return 2 * (distance_to_nearest(true, found) <= tolerance).sum() / (len(found) + len(true))


def bench_marked(kind, count=None):
    bench = Workbench(demo().raw.pick(SIX))
    marks = steps.Marks(label=kind, channel="Fp1", samples=demo().peaks(kind)[:count].tolist())
    bench.put(steps.Filter(), marks)
    return bench


@pytest.mark.parametrize(("kind", "roughness", "tolerance"), [("spike", 3, 2), ("blink", 15, 12)])
@pytest.mark.parametrize("sign", [1, -1])
def test_ten_rough_clicks_find_every_occurrence(kind, roughness, tolerance, sign):
    rng, true = np.random.default_rng(0), demo().peaks(kind)
    clicks = rng.choice(true, 10, replace=False) + rng.integers(-roughness, roughness + 1, 10)
    raw = demo().raw.apply_function(lambda x: sign * x)
    assert f1(eegnb.match_template(raw, "Fp1", clicks), true, tolerance) >= 0.98


@pytest.mark.parametrize(
    ("channel", "marks", "words"),
    [
        ("Fp9", [5], "no channel"),
        ("Fp1", [], "one or more"),
        ("Fp1", [2.5], "not seconds"),
        ("Fp1", [10**7], "outside"),
    ],
)
def test_unusable_marks_say_why(channel, marks, words):
    with pytest.raises(EegnbError, match=words):
        eegnb.match_template(demo().raw, channel, marks)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["spike", "blink"])
def test_the_genetic_template_agrees_with_the_average_from_a_random_start(kind):
    bench = bench_marked(kind, 30)
    average = bench.fitted(steps.Template(label=kind)).waveform.microvolts
    for selection, crossover in itertools.product(
        ["tournament", "top share", "proportional"], ["uniform", "single point"]
    ):
        step = steps.Template(
            label=kind, built_by="genetic", selection=selection, crossover=crossover
        )
        evolved = bench.fitted(step)
        assert abs(evolved.state.fitness[0, 1]) < 0.05
        assert correlations(evolved.waveform.microvolts, average) >= 0.99, (selection, crossover)


def thesis_trials(per_trial, size_sd_uv, empty_share=0.0):
    """204 trials of 2 s at 256 Hz with biphasic spikes of 55 ms and 20 uV, as in the thesis."""
    rng, lags = np.random.default_rng(0), np.arange(-10, 18)
    spike = np.exp(-((lags / 2) ** 2)) - 0.8 * np.exp(-(((lags - 6) / 2.5) ** 2))
    trials = np.flatnonzero(rng.random(204) >= empty_share)
    true = (512 * trials[:, None] + 20 + np.arange(per_trial) * (490 // per_trial)).ravel()
    trace = rng.normal(0, 1, 204 * 512)
    trace[true[:, None] + lags] += np.outer(rng.normal(20, size_sd_uv, len(true)), spike)
    bench = Workbench(mne.io.RawArray([1e-6 * trace], mne.create_info(["Fpz"], 256, "eeg")))
    marks = steps.Marks(label="spike", channel="Fpz", samples=true[:70].tolist())
    bench.put(marks, steps.Template(label="spike"))
    return bench, true


def test_the_published_rule_reaches_the_thesis_figures_on_trials_that_it_was_made_for():
    """Barth (2009) found 99.19%, with 26 false alarms in 2,856, at the mean less 2 SD."""
    bench, true = thesis_trials(per_trial=1, size_sd_uv=1.5)
    step = bench.fitted(steps.Match(label="spike", form="published"))
    tally = match_errors.tally(np.array(step.state.samples), true, np.ones(204 * 512, bool), 1)
    assert len(tally.hits) >= 0.9919 * len(true) and len(tally.false_alarms) <= 0.009 * len(true)
    maxima = step.scores(*bench.before(step)[1:]).trace.reshape(204, 512).max(axis=1)
    assert step.state.threshold == pytest.approx(maxima.mean() - 2 * maxima.std())
    assert step.notes == ()


@pytest.mark.parametrize(
    ("trials", "words"), [((1, 1.5, 0.5), "breaks down here"), ((14, 4.7), "misses")]
)
def test_the_published_rule_says_when_it_fails_and_a_threshold_by_hand_mends_it(trials, words):
    bench, true = thesis_trials(*trials)
    step = bench.fitted(steps.Match(label="spike", form="published"))
    assert words in step.notes[0] and f1(np.array(step.state.samples), true, 1) < 0.9
    mended = bench.fitted(step.changed(threshold=0.02))
    assert mended.notes == () and f1(np.array(mended.state.samples), true, 1) > 0.98


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scaling", "most"),
    [("duration", 0.2), ("amplitude", 0.4), ("correlation", 0.45), ("whole", 0.45)],
)
def test_subtraction_leaves_little_of_the_blinks_and_nothing_else_changes(scaling, most):
    truth = simulate_recording(5, ch_names=SIX, kinds=["blink"])
    bench = Workbench(truth.raw.set_channel_types({"C4": "ecg"}))
    bench.put(
        steps.Bads(channels=["O1"]),
        steps.Template(),
        steps.Match(),
        steps.Subtract(scaling=scaling),
    )
    after = bench.result().get_data()
    left = after[0] - truth.clean.get_data()[0]
    assert left.std() / truth.artifact("blink")[0].std() < most
    far = distance_to_nearest(np.arange(after.shape[1]), truth.peaks("blink")) > 750
    assert far.any() and np.array_equal(after[:, far], truth.raw.get_data()[:, far])
    assert np.array_equal(after[4:], truth.raw.get_data()[4:])


def test_overlapping_occurrences_get_their_own_sizes_and_lengths():
    samples = np.array([300, 700, 760, 1200, 1600, 2000])
    sizes, widths = np.array([1, 1.5, 0.6, 1, 1, 1]), np.array([15, 15, 15, 24, 10, 15])
    trace = sizes @ np.exp(-(((np.arange(2400) - samples[:, None]) / widths[:, None]) ** 2))
    placed = subtraction.place(
        trace, templates.average(trace, samples, 80, 120), samples, "duration"
    )
    assert np.allclose(placed.sizes / placed.sizes[0], sizes, atol=0.1)
    assert np.allclose(placed.stretches / placed.stretches[0], widths / 15, rtol=0.12)


def test_a_recording_without_blinks_comes_back_unchanged():
    raw = simulate_recording(1, duration_s=30, ch_names=SIX, kinds=[]).raw
    assert np.array_equal(eegnb.clean(raw, "template", filter=False).get_data(), raw.get_data())


def test_a_rejected_match_is_left_in_the_data():
    bench, peak = bench_marked("blink"), demo().peaks("blink")[0]
    bench.use("template")
    match = bench.get(steps.Match, "blink")
    _, before, context = bench.before(match)
    assert trace_of(bench.result(), "Fp1")[peak] < 0.3 * trace_of(before, "Fp1")[peak]
    bench.put(match.judged(context, peak + 2, accept=False))
    assert trace_of(bench.result(), "Fp1")[peak] == trace_of(before, "Fp1")[peak]


def test_a_saved_template_finds_the_artifact_in_another_person_at_another_rate():
    eegnb.save_template(
        bench_marked("spike", 20).fitted(steps.Template(label="spike")), "spike.json"
    )
    other = simulate_recording(7, duration_s=60, sfreq=500, ch_names=SIX, kinds=["spike", "blink"])
    bench, match = Workbench(other.raw), steps.Match(label="spike")
    bench.put(steps.Filter(), eegnb.load_template("spike.json"))
    found = bench.fitted(match).occurrences(bench.before(match).context)
    assert f1(found, other.peaks("spike"), 4) >= 0.95


def test_false_alarms_count_only_where_everything_was_reviewed():
    reviewed = np.arange(100) < 50
    tally = match_errors.tally(np.array([11, 30, 80]), np.array([10, 60]), reviewed, 2)
    assert [part.tolist() for part in tally] == [[10], [60], [30], [80]]


def test_cross_validation_never_tests_on_the_bin_that_made_the_template():
    marks = np.arange(5, 200, 10)
    tallies = match_errors.cross_validation(lambda examples: examples, marks, np.ones(200, bool), 1)
    assert [(len(t.hits), len(t.misses), len(t.false_alarms)) for t in tallies] == [(0, 18, 0)] * 10


def test_a_mark_that_is_no_blink_is_pointed_out():
    marks = np.r_[demo().peaks("blink")[:3], demo().peaks("blink")[6:9], 1200]
    oddness = templates.variability(trace_of(demo().raw, "Fp1"), marks, 100, 200).oddness
    assert [bool(reason) for reason in oddness] == [False] * 6 + [True]


def test_occurrences_are_timed_from_the_event_before_them():
    assert templates.since_event_s(np.array([0.5, 1.25, 3.5]), np.array([3, 1])).tolist() == [
        0.25,
        0.5,
    ]


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=200), st.integers(1, 30))
def test_thinning_a_trace_for_the_screen_keeps_its_extremes(values, size):
    thinned = envelope(np.array(values), size)
    assert (thinned.min(), thinned.max()) == (min(values), max(values))


@pytest.mark.slow
@given(st.floats(0.1, 10), st.floats(-0.05, 0.05))
def test_matches_do_not_depend_on_gain_or_offset(gain, offset):
    trace, true = trace_of(demo().raw, "Fp1")[:6000], demo().peaks("spike")[:8]
    raws = [
        mne.io.RawArray([x], mne.create_info(["Fp1"], 250, "eeg"))
        for x in (trace, gain * trace + offset)
    ]
    assert np.array_equal(*(eegnb.match_template(raw, "Fp1", true) for raw in raws))
