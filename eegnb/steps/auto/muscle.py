"""Muscle, in bursts or steady."""

from typing import Self

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.auto import muscle
from eegnb.steps.base import Array, Context, Model, SourceSample, Step, parameter
from eegnb.steps.finding import Finding
from eegnb.steps.sighting import Sighting
from eegnb.steps.signals import (
    annotated,
    good_eeg,
    good_samples,
    names_of,
    rows_named,
    samples_of,
    with_samples,
)
from eegnb.steps.spatial.sources import SHORTEST_S, UNJUDGED

Span = tuple[SourceSample, SourceSample]
LOWEST_TOP_HZ = 38.0  # with a lower low-pass, the top band moves down
LOW_TOP_HZ = (22.0, 32.0)
LOWEST_LOW_PASS_HZ = 25.0


class MuscleFilter(Model):
    """A `methods.auto.muscle.Brain`, with the channels and the spans that it is for."""

    channels: tuple[str, ...]
    spans: tuple[Span, ...]
    top_hz: tuple[float, float]
    top_power: float
    covariances: Array
    silent: Array


class MuscleState(Model):
    spans: tuple[Span, ...] = ()  # annotated as bad
    filter: MuscleFilter | None = None
    seen: tuple[Sighting, ...] | None = None  # format 1 has none

    @property
    def is_of_format_1(self) -> bool:
        return self.seen is None


class Muscle(Step):
    """Corrects muscle above 14 Hz, and annotates as ``BAD_muscle`` what is beyond repair."""

    kind = "muscle"
    title = "Muscle"

    times_usual: float = parameter(
        5.0, "Muscle has this many times the brain's amplitude around 35 Hz.", ge=2, le=100
    )
    state: MuscleState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        rows, sfreq, data = good_eeg(raw), context.sfreq, samples_of(raw)
        names, highest_hz = names_of(raw, rows), _highest_hz(raw)
        witness, of_witness = raw, context
        if highest_hz < LOWEST_TOP_HZ and context.source:  # the filter took the evidence away
            witness = context.source()
            of_witness = Context.of(witness)
        if _highest_hz(witness) < LOWEST_TOP_HZ or raw.n_times < SHORTEST_S * sfreq:
            note = "Finding muscle takes five seconds of a recording that reaches 38 Hz."
            return self.changed(state=MuscleState(seen=()), notes=(note,))
        powers = muscle.powers_of(samples_of(witness), rows_named(witness, names), of_witness.sfreq)
        corrected, lost = muscle.find(powers, of_witness.sfreq, self.times_usual)
        if highest_hz < LOWEST_LOW_PASS_HZ:  # nothing is left to learn its covariance from
            corrected = []

        seen, good = [], good_samples(raw)
        for bursts, action in ((corrected, "correct"), (lost, "annotate")):
            for start, stop, why in bursts:
                span = np.clip(context.from_source(of_witness.to_source([start, stop])), 0, None)
                if good[slice(*span)].any():
                    part = "beyond repair" * (action == "annotate")
                    seen.append(Sighting.of("muscle", span, why, names, context, action, part))  # type: ignore[arg-type]
        bad, spans = (
            tuple((one.start, one.stop) for one in seen if one.action == action)
            for action in ("annotate", "correct")
        )
        if not spans:
            return self.changed(state=MuscleState(spans=bad, seen=tuple(seen)))
        top_hz = muscle.TOP_HZ
        if witness is not raw:
            top_hz = top_hz if highest_hz >= LOWEST_TOP_HZ else LOW_TOP_HZ
            powers = muscle.powers_of(data, rows, sfreq, top_hz)
        brain = muscle.brain_of(data, rows, sfreq, powers, top_hz)
        learned = MuscleFilter(channels=names, spans=spans, **brain._asdict())
        return self.changed(state=MuscleState(spans=bad, filter=learned, seen=tuple(seen)))

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        if stored := self.state.filter:
            data, rows = None, rows_named(raw, stored.channels)
            silent = stored.silent.reshape(-1, len(rows))
            brain = muscle.Brain(stored.top_hz, stored.top_power, stored.covariances, silent)
            spans = context.from_source(stored.spans).reshape(-1, 2)
            pieces = muscle.artifacts(
                samples_of(raw), rows, context.sfreq, spans, brain, context.first
            )
            for start, artifact in pieces:
                context.progress(start / raw.n_times)
                data = samples_of(raw).copy() if data is None else data
                data[rows, start : start + artifact.shape[1]] -= artifact
            raw = with_samples(raw, data)
        if not self.state.spans:
            return raw
        return annotated(raw, context.from_source(self.state.spans), "BAD_muscle")

    def reach_s(self, context: Context) -> float:
        return muscle.MARGIN_S if self.state and self.state.filter else 0.0

    def findings(self, context: Context) -> list[Finding]:
        if self.state is None:
            return []
        if self.state.seen is None:
            spans = self.state.spans
            return [Finding("muscle", *s, (), np.nan, 0.5, UNJUDGED, "annotate") for s in spans]
        return [one.finding for one in self.state.seen]

    def describe(self) -> str:
        state = self.state or MuscleState()
        parts = []
        if state.filter:
            parts.append(
                f"Muscle activity above 14 Hz was removed from {_stretches(state.filter.spans)} "
                "with a multichannel Wiener filter."
            )
        if state.spans:
            parts.append(f"Muscle beyond repair was annotated as bad in {_stretches(state.spans)}.")
        return " ".join(parts) or "No muscle activity was removed."


def _highest_hz(raw: BaseRaw) -> float:
    return float(min(raw.info["lowpass"], 0.45 * raw.info["sfreq"]))


def _stretches(spans: tuple[Span, ...]) -> str:
    return "one stretch" if len(spans) == 1 else f"{len(spans)} stretches"
