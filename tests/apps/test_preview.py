from eegnb import Workbench, steps
from eegnb.apps.review.cleaning import Cleaning
from eegnb.methods.progress import silent


def test_a_preview_is_ready_although_a_step_after_it_has_to_be_fitted(recording):
    bench = Workbench(recording.path)
    bench.put(steps.Filter(), steps.Epochs(reject="auto"))
    cleaning = Cleaning(bench)
    cleaning.scene(silent)
    assert cleaning.at_once() is not None
    cleaning.keep()
    assert cleaning.removals
