"""Remove an artifact by subtracting its template from every EEG channel."""

from typing import Self

import numpy as np
from mne.io import BaseRaw
from pydantic import Field

from eegnb.errors import EegnbError
from eegnb.methods.template import subtraction, templates
from eegnb.steps.base import Array, Context, Model, Step, parameter
from eegnb.steps.marks import BLINK, Marks
from eegnb.steps.match import Match, waveform_for
from eegnb.steps.signals import (
    good_eeg,
    good_samples,
    names_of,
    rows_named,
    samples_of,
    trace_of,
    with_samples,
)
from eegnb.steps.template import Template


class SubtractState(Model):
    channels: tuple[str, ...] = ()
    before: int = 0  # the templates' index of the landmark
    width: float = Field(1.0, gt=0)  # of their peak, in samples
    microvolts: Array = Field(default_factory=lambda: np.zeros(0))  # channels x lags, tapered
    occurrences: Array = Field(
        default_factory=lambda: np.zeros(0)
    )  # rows of sample, size, tail's size, stretch


class Subtract(Step):
    kind = "subtract"
    title = "Template subtraction"
    reads = ("template", "match")
    citation = "Barth (2009)"

    label: str = BLINK
    scaling: subtraction.Scaling = parameter(
        "duration",
        "Fit each occurrence's length and size; or, as Barth (2009) did, scale by its amplitude, "
        "by its correlation, or not at all.",
    )
    state: SubtractState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        waveform, match = waveform_for(context, self.label), context.find(Match, self.label)
        if match is None:
            raise EegnbError(f"There are no {self.label} matches; add or switch on that step.")
        samples = match.occurrences(context)
        if waveform is None or not len(samples):
            notes = (f"No {self.label} was found, so nothing was subtracted.",)
            return self.changed(state=SubtractState(), notes=notes)

        trace, window = trace_of(raw, waveform.channel), waveform.at(context.sfreq)
        usable = good_samples(raw)[samples]
        usable |= not usable.any()
        # Matching needs few examples, but removal needs the best template: take all matches.
        shape = templates.average(trace, samples[usable], window.before, window.after)
        placement = subtraction.place(trace, shape, samples, self.scaling)
        rows = good_eeg(raw)
        volts = subtraction.channel_templates(
            [samples_of(raw)[row] for row in rows],
            shape,
            placement.chosen(usable),
            self.scaling,
        )
        state = SubtractState(
            channels=names_of(raw, rows),
            before=shape.before,
            width=placement.width,
            microvolts=np.round(volts * 1e6, 4),
            occurrences=np.round(np.column_stack(placement[:4]), 5),
        )
        few = (
            f"With only {usable.sum()} occurrences, the template still holds brain signal, "
            "which is subtracted too."
        )
        return self.changed(state=state, notes=(few,) if usable.sum() < 5 else ())

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        if not self.state.channels:
            return raw
        volts = self.state.microvolts * 1e-6
        samples, sizes, tail_sizes, stretches = self.state.occurrences.T
        placement = subtraction.Placement(samples, sizes, tail_sizes, stretches, self.state.width)
        lay = subtraction.design(
            placement, templates.Shape(volts[0], self.state.before), raw.n_times
        )
        data = samples_of(raw).copy()
        for row, template in zip(rows_named(raw, self.state.channels), volts, strict=True):
            data[row] -= lay @ template
        return with_samples(raw, data)

    def describe(self) -> str:
        how = {
            "duration": "scaled in size and duration",
            "amplitude": "scaled by amplitude",
            "correlation": "scaled by correlation",
            "whole": "unscaled",
        }[self.scaling]
        count = len(self.state.occurrences) if self.state else 0
        return f"Each channel's {self.label} template was subtracted at {count} occurrences, {how}."


def plan(raw: BaseRaw, context: Context) -> list[Step]:
    """Subtract every kind that the user marked or has a template of; blinks if there is none."""
    marked = [step.label for step in context.earlier if isinstance(step, Marks) and step.samples]
    built = [step.label for step in context.earlier if isinstance(step, Template)]
    steps: list[Step] = []
    for label in dict.fromkeys([*marked, *built] or [BLINK]):
        for step_type in (Template, Match):
            steps.append(context.find(step_type, label) or step_type(label=label))
        steps.append(context.find(Subtract, label) or Subtract(label=label))
    return steps
