"""Findings, and a person's verdicts on them."""

import numpy as np
import pytest

import eegnb
from eegnb import steps
from eegnb.bench import sidecar
from eegnb.bench.recipe import Recipe
from eegnb.bench.source import Source
from eegnb.simulate import simulate_recording
from eegnb.steps.base import Context, Stage
from eegnb.steps.finding import Finding
from eegnb.steps.found import Found
from eegnb.steps.removal import METHODS

CHANNELS = ["Fp1", "Fp2", "F7", "F8", "Fz", "C3", "C4", "T7", "Pz", "O1"]
SFREQ = 128


def simulated(seed=5):
    return simulate_recording(seed, duration_s=40, sfreq=SFREQ, ch_names=CHANNELS, kinds=["blink"])


def cleaned(method="auto", name="one_raw.fif"):
    simulated().raw.save(name, fmt="double")
    bench = eegnb.Workbench(name)
    bench.put(steps.Filter(), steps.Bads(channels=["Pz"]), steps.Interpolate())
    bench.use(method)
    return bench


def largest(bench):
    found = bench.findings().query("action == 'correct'")
    return found.loc[found.size_uv.idxmax()]


def inside(row, raw):
    return (raw.times >= row.onset_s - 1e-9) & (raw.times < row.onset_s + row.duration_s)


def row_of(bench, id):
    return bench.findings().set_index("id").loc[id]


@pytest.mark.parametrize("method", METHODS)
def test_a_finding_that_is_left_comes_back_and_nothing_else_changes(method):
    bench = cleaned(method)
    row, before = largest(bench), bench.result()
    fits = [(step.name, step.fitted_on) for step in bench.steps]
    bench.decide([row.id], "leave")
    assert not bench.stale
    after, span = bench.result(), inside(row, before)
    assert [(s.name, s.fitted_on) for s in bench.steps if s.kind != "verdicts"] == fits
    np.testing.assert_array_equal(after.get_data()[:, ~span], before.get_data()[:, ~span])
    recorded = bench.up_to(Stage.REMOVAL).raw.get_data("Fp1")[0, span]
    missing = [np.std(recorded - raw.get_data("Fp1")[0, span]) for raw in (before, after)]
    assert missing[1] < 0.25 * missing[0]
    assert row_of(bench, row.id).by_person and row_of(bench, row.id).action == "leave"

    np.testing.assert_array_equal(eegnb.replay(bench.sidecar_path).get_data(), after.get_data())
    bench.use(method)
    assert row_of(bench, row.id).action == "leave"
    bench.decide(row.id, None)
    np.testing.assert_allclose(bench.result().get_data(), before.get_data(), atol=1e-12)


def test_annotating_replaces_the_correction_and_is_undone():
    bench = cleaned()
    row, before = largest(bench), bench.result()
    bench.decide(row.id, "annotate")
    [note] = [n for n in bench.result().annotations if n["description"] == "BAD_blink"]
    assert (note["onset"], note["duration"]) == pytest.approx((row.onset_s, row.duration_s))
    assert np.ptp(bench.result().get_data("Fp1")[0, inside(row, before)]) > row.size_uv / 2e6
    bench.undo()
    np.testing.assert_array_equal(bench.result().get_data(), before.get_data())
    assert not bench.findings().by_person.any() and "BAD_blink" not in str(
        bench.result().annotations
    )


def test_a_verdict_outlives_an_earlier_change_and_another_method():
    bench = cleaned()
    row = largest(bench)
    bench.decide(row.id, "leave")
    bench.put(steps.Crop(start_s=0.7), steps.Filter(low_hz=1), steps.Resample(sfreq_hz=100))
    assert row_of(bench, row.id).action == "leave"
    assert row_of(bench, row.id).onset_s == pytest.approx(row.onset_s - 0.7, abs=0.6)

    bench.remove(*(step.name for step in bench.steps if step.stage == Stage.REMOVAL))
    with pytest.warns(eegnb.EegnbWarning, match=f"no longer applies.*leave {row.id}"):
        assert bench.findings().empty
    bench.use("template")
    assert row_of(bench, row.id).action == "leave" and bench.findings().by_person.sum() == 1


def test_what_a_person_annotated_stays_annotated_when_no_step_finds_it():
    bench = cleaned()
    bench.decide(id := largest(bench).id, "annotate")
    bench.remove(*(step.name for step in bench.steps if step.stage == Stage.REMOVAL))
    with pytest.warns(eegnb.EegnbWarning, match="stays annotated"):
        assert "BAD_blink" in bench.result().annotations.description
    bench.decide(id, None)
    assert "BAD_blink" not in bench.result().annotations.description


def test_a_span_that_was_missed_is_corrected_and_a_recipe_leaves_it_behind():
    truth = simulated().raw
    raw, span = truth.copy(), slice(20 * SFREQ, 21 * SFREQ)
    raw._data[5, span] += 300e-6 * np.hanning(SFREQ)
    raw.save("one_raw.fif", fmt="double")
    bench = eegnb.Workbench("one_raw.fif")
    id = bench.add_finding(19.9, 21.1)
    error = bench.result().get_data() - truth.get_data()
    assert np.abs(error[5, span]).max() < 60e-6 and not error[:, : 19 * SFREQ].any()
    assert row_of(bench, id).channels[0] == "C3" and row_of(bench, id).size_uv > 250
    bench.decide(id, "leave")
    np.testing.assert_array_equal(bench.result().get_data(), raw.get_data())

    bench.decide(id, "annotate")
    bench.use("spatial")
    simulated(6).raw.save("two_raw.fif")
    other = Recipe.of_sidecar(bench.sidecar_path, {}).cleaned(
        Source.of_file(bench.path.with_name("two_raw.fif"))
    )
    assert not other.findings().by_person.any() and other.get(steps.Verdicts) is None


def test_two_notebooks_keep_each_others_verdicts():
    one = cleaned()
    other, ids = eegnb.Workbench(one.path), one.findings().id
    one.decide(ids[0], "leave")
    other.decide(ids[1], "annotate")
    [step] = [s for s in sidecar.read(one.sidecar_path).steps if s.kind == "verdicts"]
    assert [verdict.action for verdict in step.verdicts] == ["leave", "annotate"]


def test_a_wrong_id_action_or_span_changes_nothing():
    bench = cleaned()
    id, saved = bench.findings().id[0], bench.sidecar_path.read_bytes()
    for call, words in [
        (lambda: bench.decide([id, "blink-999"], "leave"), "no finding 'blink-999'"),
        (lambda: bench.decide(id, "delete"), "no action 'delete'"),
        (lambda: bench.add_finding(50, 60), "less than two samples"),
        (lambda: bench.add_finding(3, np.nan), "less than two samples"),
    ]:
        with pytest.raises(eegnb.EegnbError, match=words):
            call()
    assert bench.sidecar_path.read_bytes() == saved


def found(*findings):
    return Found([(steps.Ica(), one) for one in findings], Context(100, 100, 10_000))


def event(kind, start, stop, channels=("Fp1",)):
    return Finding(kind, start, stop, channels, 100, 0.9, "")


def component(number, **pattern):
    return Finding("blink", 0, 10_000, (), 9, 0.9, "", part=f"component {number}", pattern=pattern)


@pytest.mark.parametrize(
    ("then", "now", "judged"),
    [
        ([event("pop", 100, 200)], [event("pop", 110, 230)], [0]),
        ([event("pop", 100, 200)], [event("pop", 190, 290)], []),
        ([event("pop", 100, 200)], [event("movement", 90, 200)], [0]),
        ([event("pop", 100, 200)], [event("movement", 90, 200, ("O1",))], []),
        ([event("pop", 100, 200), event("blink", 100, 210)], [event("blink", 100, 210)], []),
        ([event("pop", 100, 400)], [event("pop", 100, 200), event("pop", 280, 400)], [0, 1]),
        ([event("blink", 100, 200)], [component(0, Fp1=1)], []),
        ([component(0, a=1, b=0)], [component(0, a=0, b=1), component(1, a=-3, b=0.1)], [1]),
    ],
)
def test_a_verdict_follows_its_finding_and_never_jumps_to_another(then, now, judged):
    verdict = found(*then).verdict_on(0, "id", "leave")
    by_finding, lost = found(*now).matching([verdict])
    assert sorted(by_finding) == judged and bool(lost) == (not judged)
