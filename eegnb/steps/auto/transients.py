"""Electrode pops and movements."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.auto import movements, pops
from eegnb.methods.auto.background import background_of
from eegnb.methods.dsp.runs import mask_of
from eegnb.methods.dsp.sources import unit_peak
from eegnb.methods.dsp.subbands import passed
from eegnb.methods.spatial import default as banded
from eegnb.steps.base import Context, Step, parameter
from eegnb.steps.finding import Action, Finding
from eegnb.steps.sighting import Sighting
from eegnb.steps.signals import names_of, samples_of
from eegnb.steps.spatial.sources import SlowCopy, SourcesState, StoredSource, correction_of, without

MOVEMENT = "movement"
DRIFT_HZ = 0.4
FEWEST_CHANNELS = 3
LEAST_QUIET_S = 3.0
ABOVE_BRAIN = 3.0  # times its power: such events are large, and the rest of their span is EEG
DISTINCT = 0.9  # cosine: a filter cannot be blind to a pattern that is more like its own
TOO_SPARSE = (
    "Fewer than 12 electrodes have a known place, so a movement cannot be told from brain "
    "activity. Only those beyond 1 mV are corrected; look at the brain? findings."
)


class Transients(Step):
    """Subtracts each pop and movement with scalp patterns of its own, for as long as it lasts."""

    kind = "transients"
    title = "Pops and movements"

    smallest_uv: float = parameter(80.0, "An event must be this large.", ge=20, le=10_000)
    remove: Literal["both", "pops", "movements"] = parameter(
        "both", "A pop is on one electrode, a movement on several.", refit=False
    )
    state: SourcesState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        copy = SlowCopy.of(raw)
        if len(copy.rows) < FEWEST_CHANNELS or copy.too_short:
            note = "Finding pops and movements takes five good seconds of three channels."
            return self.changed(state=SourcesState(applied="in frames"), notes=(note,))
        data, names, smallest_v = samples_of(raw), names_of(raw, copy.rows), self.smallest_uv * 1e-6
        slow = passed(copy.data, copy.rate, DRIFT_HZ, np.inf)
        usual = background_of(slow, copy.rate, copy.good, copy.cap)
        traces = [data[row] for row in copy.rows]
        given = slow, copy.rate, traces, copy.step, copy.cap, usual, smallest_v
        popped, moved = pops.find(*given), movements.find(*given, context.progress)

        seen, parts = [], []
        events: list[pops.Pop | movements.Movement] = [*popped, *moved]
        for event in sorted(events, key=lambda event: event.start):
            span = copy.spans_at_full_rate(np.array([event.start, event.stop]))
            if isinstance(event, pops.Pop):
                kind, name = "pop", f"pop at {names[event.row]}"
                patterns = [unit_peak(usual.electrodes[event.row])] * int(event.is_corrected)
            else:
                kind, name, patterns = MOVEMENT, MOVEMENT, event.patterns
            action: Action = "correct" if patterns else "leave"
            seen.append(Sighting.of(kind, span, event.evidence, names, context, action, name))
            parts += [(name, pattern, span) for pattern in patterns]
        state = SourcesState(
            channels=names,
            drifting=copy.drifting,
            sources=tuple(_filters(parts, raw, copy, usual.eyes, context)),
            seen=tuple(seen),
            applied="in frames",
        )
        return self.changed(state=state, notes=() if copy.cap.is_dense else (TOO_SPARSE,))

    @property
    def chosen(self) -> list[StoredSource]:
        kept = {"both": (True, False), "movements": (True,), "pops": (False,)}[self.remove]
        return [s for s in self.state.sources if (s.name == MOVEMENT) in kept] if self.state else []

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        return without(raw, context, self.state, self.chosen)

    def reach_s(self, context: Context) -> float | None:
        return self.state.reach_s if self.state else None

    def findings(self, context: Context) -> list[Finding]:
        return self.state.findings(self.chosen) if self.state else []

    def can_correct(self, finding: Finding) -> bool:
        span, sources = (finding.start, finding.stop), self.state.sources if self.state else ()
        return any(one.name == finding.part and span in one.spans for one in sources)

    def correction(self, finding: Finding, raw: BaseRaw, context: Context) -> np.ndarray:
        assert self.state is not None
        return correction_of(finding, raw, context, self.state)

    def describe(self) -> str:
        if not self.chosen:
            return "No electrode pop or movement was removed."
        events = {(source.name, source.spans) for source in self.chosen}
        n_movements = sum(name == MOVEMENT for name, _ in events)
        return (
            f"Electrode pops ({len(events) - n_movements}) and movements ({n_movements}) were "
            "subtracted, each with a spatial filter of its own."
        )


def _filters(
    parts: list[tuple[str, np.ndarray, np.ndarray]],
    raw: BaseRaw,
    copy: SlowCopy,
    eyes: np.ndarray,
    context: Context,
) -> Iterator[StoredSource]:
    """A filter for each name, pattern and span, blind to the eyes and to those at the same time."""
    if not parts:
        return
    spans, good = np.array([span for _, _, span in parts]), copy.at_full_rate(copy.good)
    quiet = good & ~mask_of(spans, len(good))
    quiet = quiet if quiet.sum() > LEAST_QUIET_S * context.sfreq else good
    covariances = banded.band_covariances(samples_of(raw), copy.rows, context.sfreq, quiet)
    for index, (name, pattern, span) in enumerate(parts):
        meanwhile = np.flatnonzero((spans[:, 0] < span[1]) & (spans[:, 1] > span[0]))
        rivals = [parts[other][1] for other in meanwhile if other != index]
        rivals += [one for one in eyes if abs(one @ pattern) < DISTINCT * np.linalg.norm(pattern)]
        clean = banded.without_slow_tails(covariances, [pattern])
        weights, noise = banded.beamformer(pattern, clean, rivals)
        one = banded.BandedFilter(pattern, weights, ABOVE_BRAIN * noise, span[None])
        yield StoredSource.of(name, one, context)
