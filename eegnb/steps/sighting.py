"""A finding as a step stores it."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from eegnb.methods.auto.evidence import Evidence
from eegnb.steps.base import Context, Model, SourceSample
from eegnb.steps.finding import Action, Finding

MOST_CHANNELS = 4
NAMED_SHARE = 0.5  # of the largest channel's size: a channel with less is not named


class Sighting(Model):
    """The fields of `Finding`."""

    kind: str
    start: SourceSample
    stop: SourceSample
    channels: tuple[str, ...]
    size_uv: float
    confidence: float
    reason: str
    action: Action = "correct"
    part: str = ""

    @classmethod
    def of(
        cls,
        kind: str,
        span: Sequence[int] | np.ndarray,
        evidence: Evidence,
        names: Sequence[str],
        context: Context,
        action: Action = "correct",
        part: str = "",
    ) -> Self:
        """``span`` counts samples of the step's input; ``names`` are the evidence's channels."""
        start, stop = context.to_source(np.clip(span, 0, context.n_samples)).tolist()
        sizes_v = np.abs(evidence.sizes_v)
        order = np.argsort(-sizes_v, kind="stable")[:MOST_CHANNELS]
        named = order[sizes_v[order] >= NAMED_SHARE * sizes_v.max()]
        return cls(
            kind=kind,
            start=start,
            stop=stop,
            channels=tuple(names[row] for row in named),
            size_uv=round(float(sizes_v.max()) * 1e6, 1),
            confidence=round(float(evidence.confidence), 2),
            reason=evidence.reason,
            action=action,
            part=part,
        )

    @property
    def finding(self) -> Finding:
        return Finding(**dict(self))
