"""Keep a verdict from leaving a jump where its finding meets the next one.

A step's corrections of two close blinks run into each other. To put back only one of them would
cut that waveform in the middle, so there the verdict fades in and out, within its own span.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from eegnb.methods.dsp.runs import gate_of, spans_of
from eegnb.steps.base import Removals, Step
from eegnb.steps.finding import Finding
from eegnb.steps.review.found import found_in

JUMP_V = 5e-6  # EEG itself moves by about this much from one sample to the next
FADE_S = 0.2  # slower than a blink rises, so that the fade is never the steepest thing there
STEEP_V = 2 * JUMP_V  # from one sample to the next: the flank of an event
FAST_KINDS = ("muscle", "heart")  # their corrections are steep, and run through other events
FLANK_FADE_S = 0.05  # a few cycles of muscle activity


def share_without_jumps(
    removals: Removals,
    step: Step,
    findings: Sequence[Finding],
    start: int,
    stop: int,
    is_put_back: bool,
) -> tuple[np.ndarray, bool]:
    """What ``step`` takes for these findings, as channels x samples, and whether it was faded.

    ``start`` and ``stop`` count samples of the whole result. Any part gets the same values.
    """
    context, found = removals.context, found_in(removals)
    n_fade = round(FADE_S * context.sfreq)
    low, high = max(start - n_fade - 1, 0), min(stop + n_fade + 1, context.n_samples)
    spans = context.from_source([(one.start, one.stop) for one in findings]) - low
    is_near = (spans[:, 0] < high - low) & (spans[:, 1] > 0)
    near, spans = list(compress(findings, is_near)), spans[is_near]
    share = removals.correction(step, near, low, high)

    edges = spans
    if is_put_back:  # a share may also change at once where a neighbour's correction begins
        edges = context.from_source(found.spans[[s.name == step.name for s in found.steps]]) - low
    edges = np.unique(edges[(edges > 0) & (edges < high - low)])
    edges = edges[_jumps_at(share, edges)]
    if is_put_back and len(edges):  # if what stays subtracted is smooth, so is the result
        edges = edges[_jumps_at(removals.taken_by(step, low, high) - share, edges)]

    weights = np.ones(high - low)
    for edge in edges:
        lengths = np.diff(spans[(spans[:, 0] <= edge) & (edge <= spans[:, 1])])
        # A short finding keeps the middle third of its span.
        length = max(min(n_fade, lengths.min(initial=3 * n_fade) // 3), 1)
        distances = np.abs(np.arange(high - low) - edge + 0.5) - 0.5
        weights *= np.sin(np.pi / 2 * np.minimum(distances / length, 1)) ** 2
    return (share * weights)[:, start - low : stop - low], bool(len(edges))


def fast_on_flanks(
    removals: Removals,
    events: Sequence[int],
    judged: Sequence[tuple[str, Finding]],
    start: int,
    stop: int,
) -> np.ndarray | float:
    """The muscle and heartbeat to put back with these events: channels x samples.

    Each step works on what the others leave: the muscle filter also cancels the fast noise that a
    blink's filter brings in. A blink that came back alone would have slopes that were never
    recorded, so where it is steep, these come back too.

    ``events`` are numbers of findings. ``judged`` are the findings that a verdict changes already,
    with their steps' names.
    """
    context, found = removals.context, found_in(removals)
    n_fade = max(round(FLANK_FADE_S * context.sfreq), 1)
    low, high = max(start - n_fade - 2, 0), min(stop + n_fade + 2, context.n_samples)
    spans = context.from_source(found.spans) - low
    near = np.flatnonzero((spans[:, 0] < high - low) & (spans[:, 1] > 0)).tolist()

    def share_of(numbers: Sequence[int]) -> np.ndarray:
        steps = {found.steps[n].name: found.steps[n] for n in numbers}
        own = {name: [n for n in numbers if found.steps[n].name == name] for name in steps}
        chosen = {name: [found.findings[n] for n in own[name]] for name in steps}
        return np.sum([removals.correction(steps[s], chosen[s], low, high) for s in steps], axis=0)

    fast = [
        n
        for n in near
        if found.findings[n].kind in FAST_KINDS
        and found.findings[n].action == "correct"
        and (found.steps[n].name, found.findings[n]) not in judged
    ]
    if not fast:
        return 0.0
    events = sorted(set(events).intersection(near))
    is_steep = np.abs(np.diff(share_of(events))).max(axis=0) > STEEP_V
    flanks = spans_of(is_steep) + np.array([-n_fade, n_fade + 1])
    weights = gate_of(flanks, n_fade, high - low) * gate_of(spans[events], n_fade, high - low)
    return (share_of(fast) * weights)[:, start - low : stop - low]


def _jumps_at(data: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return (np.abs(data[:, edges] - data[:, edges - 1]) > JUMP_V).any(axis=0)
