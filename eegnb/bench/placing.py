"""Put steps among those on a workbench, so that no decision of a person's is dropped."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from eegnb.errors import EegnbWarning
from eegnb.methods.progress import Progress, part_of
from eegnb.steps.base import Stage, Step
from eegnb.steps.removal import lacks_protection, method_named

if TYPE_CHECKING:
    from eegnb.bench.workbench import Workbench

Steps = tuple[Step, ...]
# Decisions that are numbers of components, which mean nothing beside another decomposition.
TIED_TO_STATE = ("labels",)
CHANNEL_FIELDS = ("channel", "channels", "kept_channels", "rejected_channels")


def placed(old: Sequence[Step], new: Sequence[Step]) -> Steps:
    """``old`` with each new step in the place of its namesake, or at the end of its stage."""
    steps = list(old)
    for at, step in enumerate(new):
        names = [other.name for other in steps]
        if step.name in names:
            index = names.index(step.name)
            steps[index] = _in_place_of(steps[index], step)
        else:
            # A method's steps keep their order, also where some of them are there already.
            follow = {
                other.name for other in new[at:] if step.method and other.method == step.method
            }
            later = (i for i, o in enumerate(steps) if o.stage > step.stage or o.name in follow)
            steps.insert(next(later, len(steps)), _in_place_of(step, step))
    return tuple(steps)


def _in_place_of(previous: Step, step: Step) -> Step:
    """``step``, with the decisions and the fit of ``previous`` that it does not mention."""
    fit = ["fitted_on", "notes", *["state"] * step.learns()]
    kept = [key for key in step.fields_of("decisions") + fit if key not in step.model_fields_set]
    if any(key in TIED_TO_STATE and getattr(previous, key) != getattr(step, key) for key in kept):
        kept += fit  # the next fit starts from the old maps, and carries the labels over
    return step.changed(**{key: getattr(previous, key) for key in kept}) if kept else step


def warn_if_dropped(before: Step, fitted: Step) -> None:
    """A step's notes say so too, but only until its next fit, and a script never looks at them."""
    for key in set(TIED_TO_STATE) & set(before.fields_of("decisions")):
        if (lost := len(getattr(before, key)) - len(getattr(fitted, key))) > 0:
            warnings.warn(
                f"{lost} of your {len(getattr(before, key))} {key} in step {before.name!r} were "
                "dropped, as the new fit has no component like theirs; look through the "
                "components again, or undo the change to get them back.",
                EegnbWarning,
                stacklevel=5,
            )


def planned(bench: "Workbench", method: str, progress: Progress) -> Steps:
    """The fitted steps of a removal method, with whatever was decided in them before."""
    chosen = method_named(method)
    bench.up_to(Stage.MARKS, part_of(progress, 0, 3))  # here, so that those fits are kept
    trial = bench.fork()
    # Planning on data that the method has cleaned already would find nothing to do.
    trial.remove(*(s.name for s in bench.steps if s.method == method and s.stage == Stage.REMOVAL))
    _, raw, context = trial.up_to(Stage.REMOVAL + 1, part_of(progress, 0, 3))
    steps = chosen.plan(raw, replace(context, progress=part_of(progress, 1, 3)))
    del raw
    trial = bench.fork()
    own = {step.name: step for step in bench.steps}
    for index, step in enumerate(steps):
        if not any(step is earlier for earlier in context.earlier):
            steps[index] = _as_set(step, own.get(step.name), method)
        if step.name in own and lacks_protection(own[step.name]):
            steps[index] = steps[index].changed(state=None, fitted_on=None)
    trial.put(*steps)
    trial.up_to(Stage.REMOVAL + 1, part_of(progress, 2, 3))
    names = {step.name for step in steps}
    return proposals([step for step in trial.steps if step.name in names], bench.steps)


def _as_set(step: Step, own: Step | None, method: str) -> Step:
    """A planned step, with the parameters that its namesake on the bench was given."""
    # What a learner tried in another method's app and never adopted should not steer `auto`.
    if own is None or (method == "auto" and not own.enabled and own.method != method):
        return step.changed(author="kit", method=method)
    kept = {
        name: getattr(own, name)
        for name in step.fields_of("parameters")
        if own.author == "person" or name not in step.model_fields_set
    }
    return step.changed(**kept, author=own.author, method=method)


def proposals(steps: Sequence[Step], on_bench: Sequence[Step]) -> Steps:
    """Steps to be put later. They mention no decision, so those made meanwhile will stay."""
    own, result = {step.name: step for step in on_bench}, []
    for step in steps:
        before = own.get(step.name) or type(step)()
        same = {k for k in step.fields_of("decisions") if getattr(step, k) == getattr(before, k)}
        values = {name: getattr(step, name) for name in type(step).model_fields}
        result.append(type(step).model_construct(set(values) - same, **values))
    return tuple(result)


def renamed(steps: Sequence[Step], names: Mapping[str, str]) -> Steps:
    """The steps, with the channels that a person chose under their new names."""

    def new(value: Any) -> Any:
        return names.get(value, value) if isinstance(value, str) else tuple(map(new, value))

    result = []
    for step in steps:
        old = {key: getattr(step, key) for key in CHANNEL_FIELDS if step.declared(key)}
        changes = {key: new(value) for key, value in old.items() if new(value) != value}
        result.append(step.changed(**changes) if changes else step)
    return tuple(result)
