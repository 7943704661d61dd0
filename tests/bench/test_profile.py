"""The profile belongs to the recording: it is stored, travels, and outlives a method."""

from pathlib import Path

import pytest
from click.testing import CliRunner

import eegnb
from eegnb import EegnbError, EegnbWarning, Workbench, steps
from eegnb.bench.chain import keys_of
from eegnb.cli import main


def test_the_profile_stays_when_the_method_changes_and_is_undone_with_its_use(recording):
    bench = Workbench(recording.path)
    bench.use("template", "sleep")
    bench.use("spatial", replace=True)
    assert Workbench(recording.path).profile == "sleep"
    assert [step.kind for step in bench.steps if step.enabled] == ["profile", "spatial"]
    bench.undo(), bench.undo()
    assert bench.profile is None and not bench.steps


def test_progress_may_still_come_second(recording):
    seen = []
    Workbench(recording.path).use("template", lambda *args, **_: seen.append(args))
    assert seen


def test_an_unknown_profile_is_refused_before_any_work(recording):
    with pytest.raises(EegnbError, match="no profile 'adult'; choose awake"):
        eegnb.clean(recording.truth.raw, profile="adult")


def test_a_labelled_step_that_reads_the_profile_goes_stale_with_it():
    class Reader(steps.Subtract):
        reads = ("profile",)

    one, other = ([steps.Profile(profile=name), Reader()] for name in ("awake", "sleep"))
    assert keys_of("", one)[-1].fit != keys_of("", other)[-1].fit


def test_a_recipe_carries_the_profile_unless_another_is_given(recording, tmp_path):
    Workbench(recording.path).use("template", "sleep")
    recording.truth.raw.copy().crop(0, 30).save("two_raw.fif")
    for extra, wanted in ([], "sleep"), (["--profile", "awake"], "awake"):
        arguments = ["two_raw.fif", "-o", f"{wanted}_raw.fif", "--recipe", str(recording.sidecar)]
        assert CliRunner().invoke(main, ["clean", *arguments, *extra]).exit_code == 0
        assert Workbench(f"{wanted}_raw.fif.eegnb.json").profile == wanted


def test_without_a_profile_the_user_hears_what_was_left():
    path = Path(__file__).parents[1] / "samples" / "simulated-seizure.csv"
    with pytest.warns(EegnbWarning, match='No profile was given.*left in.*profile="awake"'):
        eegnb.clean(Workbench(path.with_name("auto-v1.eegnb.json")).source)
