"""Every occurrence of a template in the recording."""

from typing import Self

import numpy as np
from mne.io import BaseRaw

from eegnb.errors import EegnbError
from eegnb.methods.dsp.epochs import distance_to_nearest
from eegnb.methods.template import match_errors, matching, templates
from eegnb.steps.base import Context, Model, SourceSample, Stage, Step, decision, parameter
from eegnb.steps.marks import BLINK
from eegnb.steps.signals import good_samples, trace_of
from eegnb.steps.template import Template, Waveform


class MatchState(Model):
    samples: tuple[SourceSample, ...] = ()
    threshold: float = 0.0
    tolerance_s: float = 0.0  # a match this near a mark is the same occurrence


class Match(Step):
    kind = "match"
    title = "Matching"
    stage = Stage.MATCH
    changes_data = False
    reads = ("template",)
    citation = "Barth (2009)"

    label: str = BLINK
    form: matching.Form = parameter(
        "whitened", "A matched filter that allows for the background, or the rule of Barth (2009)."
    )
    threshold: float | None = parameter(
        None, "The lowest score of a match; 1 is a typical occurrence. Empty: automatic.", ge=0
    )
    accepted: tuple[SourceSample, ...] = decision((), "Kept whatever their score.", refit=False)
    rejected: tuple[SourceSample, ...] = decision((), "Dropped whatever their score.", refit=False)
    state: MatchState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        waveform = waveform_for(context, self.label)
        if waveform is None:
            return self.changed(state=MatchState())
        scores = self.scores(raw, context)
        state = MatchState(
            samples=tuple(context.to_source(scores.above(self.threshold)).tolist()),
            threshold=scores.threshold if self.threshold is None else self.threshold,
            tolerance_s=max(0.7 * waveform.at(context.sfreq).width, 2) / context.sfreq + 0.005,
        )
        return self.changed(state=state)

    def scores(self, raw: BaseRaw, context: Context) -> matching.Scores:
        waveform = waveform_for(context, self.label)
        assert waveform is not None
        trace, shape = trace_of(raw, waveform.channel), waveform.at(context.sfreq)
        examples = _examples(context, self.label)
        return matching.match(trace, shape, examples, context.sfreq, self.form, good_samples(raw))

    def finder(self, raw: BaseRaw, context: Context) -> match_errors.Finder:
        """Matching with a template averaged from given examples alone, for validation."""
        waveform = waveform_for(context, self.label)
        assert waveform is not None
        trace, own, good = (
            trace_of(raw, waveform.channel),
            waveform.at(context.sfreq),
            good_samples(raw),
        )

        def find(examples: np.ndarray) -> np.ndarray:
            shape = templates.average(trace, examples, own.before, own.after)
            # No rebuilding from matches: that would learn from the test data.
            scores = matching.match(trace, shape, examples, context.sfreq, self.form, good, 0)
            return scores.above(self.threshold)

        return find

    def occurrences(self, context: Context) -> np.ndarray:
        """The matches, the examples and the accepted, less the rejected: samples of the input."""
        assert self.state is not None
        tolerance = self.state.tolerance_s * context.sfreq
        found = context.inside(self.state.samples)
        for more in (_examples(context, self.label), context.inside(self.accepted)):
            found = np.union1d(found, more[distance_to_nearest(more, found) > tolerance])
        return found[distance_to_nearest(found, context.from_source(self.rejected)) > tolerance]

    def judged(self, context: Context, sample: int, accept: bool) -> Self:
        """Accept or reject the occurrence at a sample of the input."""
        assert self.state is not None
        lists = {}
        for name in ("accepted", "rejected"):
            stored = np.array(getattr(self, name), int)
            far = (
                np.abs(context.from_source(stored) - sample)
                > self.state.tolerance_s * context.sfreq
            )
            lists[name] = stored[far].tolist()
        lists["accepted" if accept else "rejected"].append(int(context.to_source(sample)))
        return self.changed(**{name: sorted(samples) for name, samples in lists.items()})

    def describe(self) -> str:
        how = "a whitened matched filter" if self.form == "whitened" else "cross-correlation"
        found = len(self.state.samples) if self.state else 0
        text = f"The {self.label} template was matched by {how}, giving {found} occurrences"
        if self.accepted or self.rejected:
            text += f"; {len(self.accepted)} were accepted and {len(self.rejected)} rejected singly"
        return text + "."


def waveform_for(context: Context, label: str) -> Waveform | None:
    template = context.find(Template, label)
    if template is None:
        raise EegnbError(f"There is no {label} template to match; add or switch on that step.")
    return template.waveform


def _examples(context: Context, label: str) -> np.ndarray:
    template = context.find(Template, label)
    return context.inside(template.state.examples if template and template.state else ())
