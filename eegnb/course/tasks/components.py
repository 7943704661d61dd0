"""The exercise on labelling ICA components."""

from eegnb.components.practice import Exercise
from eegnb.course.tasks.base import Mistake, Verdict
from eegnb.methods.topoplots.labelling import KINDS, MAP_LOOKS

SOUGHT = ("blink", "eye movement", "muscle", "channel")
CLEAR_SHARE = 0.7  # of its variance; a component that is more mixed may go either way


def judge_labels(exercise: Exercise) -> Verdict:
    """To pass, find one component of each kind that is sought, and mistake no clear one."""
    labels, truths, mistakes = exercise.step().labels, exercise.truth, []
    for number, label in labels.items():
        truth, brain_share = truths[number], exercise.shares[number, KINDS.index("brain")]
        looks = f"Its map is {MAP_LOOKS[truth]}." if truth in MAP_LOOKS else "It is all at 50 Hz."
        if label != "brain" and brain_share >= CLEAR_SHARE:
            mistakes.append(Mistake(f"Component {number} is brain, and you removed it. {looks}"))
        elif label == "brain" and brain_share <= 1 - CLEAR_SHARE:
            mistakes.append(Mistake(f"Component {number} is {truth}, and you kept it. {looks}"))
    found = {label for number, label in labels.items() if label == truths[number]}
    for kind in SOUGHT:
        if kind in truths.values() and kind not in found:
            mistakes.append(Mistake(f"Not found yet: {kind}. Look for {MAP_LOOKS[kind]}."))
    return Verdict(str(exercise.score()), mistakes)
