"""Movements, and whatever else stands out once the known kinds of artifact are gone."""

from typing import Self

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.auto import outliers, subspace
from eegnb.methods.auto.background import Background
from eegnb.methods.auto.limits import Limits, limits_for
from eegnb.methods.auto.spectra import Spectra
from eegnb.steps.auto.common import BEYOND_REPAIR, FramewiseState, Recording, Stored
from eegnb.steps.base import Context, Step
from eegnb.steps.cap import cap_of
from eegnb.steps.fields import Array, parameter
from eegnb.steps.finding import Finding
from eegnb.steps.profile import profile_of
from eegnb.steps.signals import rows_named

TOO_LITTLE = "Correcting it takes most of the EEG along."
TOO_SPARSE = (
    "Fewer than 12 electrodes have a known position, so most movements cannot be told from brain "
    "activity. If the person was healthy and awake, choose the profile awake."
)


class StoredBackground(Stored):
    """The fields of a `Background`, and its thresholds."""

    patterns: Array
    noise: Array
    silent: Array
    thresholds: Array

    def artifact_of(self, spectra: Spectra, frames: np.ndarray) -> np.ndarray:
        background = Background(
            self.patterns, self.noise, self.silent.reshape(-1, self.noise.shape[1])
        )
        bands = subspace.excess_of(spectra, frames, background, self.thresholds)
        return subspace.artifact_of(spectra, bands, background)


class OutliersState(FramewiseState):
    learned: tuple[StoredBackground, ...]


class Outliers(Step):
    """Corrects what stands out from the background, as far as the profile allows.

    What stays because it may be brain activity is listed as ``brain?``.
    """

    kind = "outliers"
    title = "Movements and other outliers"
    reads = ("profile",)

    sensitivity: float = parameter(
        1.0, "At 2, outliers of half the usual size get a finding too.", ge=0.1, le=4
    )
    state: OutliersState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        limits = limits_for(profile_of(context))
        state = outliers_in(
            raw, context, limits._replace(outlier=limits.outlier / self.sensitivity)
        )
        is_dense = cap_of(raw, rows_named(raw, state.channels)).is_dense
        is_unsure = not is_dense and profile_of(context) is None and bool(state.seen)
        return self.changed(state=state, notes=(TOO_SPARSE,) * is_unsure)

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        return self.state.applied(raw, context)

    def reach_s(self, context: Context) -> float | None:
        return self.state.reach_s if self.state else None

    def follows_drift(self, fitting: bool) -> bool:
        return True

    def findings(self, context: Context) -> list[Finding]:
        return list(self.state.seen) if self.state else []

    def describe(self) -> str:
        return (
            "The correction for movements and other outliers was a band-by-band form of artifact "
            "subspace reconstruction (Chang et al., 2020) that spares rhythms."
        )


def outliers_in(
    raw: BaseRaw, context: Context, limits: Limits, smallest_uv: float = 0.0
) -> OutliersState:
    """Measure, and decide by these limits. ``smallest_uv`` is of a whole outlier, not its parts."""
    recording, seen, backgrounds = Recording(raw, context), [], []
    cap = cap_of(raw, recording.rows)
    for near in recording.neighbourhoods():
        background, own = near.background, []
        thresholds = subspace.thresholds_of(near.spectra, near.quiet, background).round(4)
        found, sizes = outliers.measure(near.spectra, background, thresholds, cap)
        smallest = outliers.smallest(sizes, limits)
        for one in (one for one in found if one.sizes_uv.max() >= smallest_uv):
            if decision := outliers.decide(one, limits, smallest, cap):
                kind, action, why = decision
                parts = recording.parts(one.start, one.stop, near)
                own += [recording.finding(kind, span, why, action) for span in parts]
                why = why._replace(reason=f"{why.reason} {TOO_LITTLE}")
                lost = [span for both in one.lost for span in recording.parts(*both, near)]
                own += [
                    recording.finding(kind, span, why, "annotate", BEYOND_REPAIR)
                    for span in lost * (action == "correct")
                ]
        if any(one.action == "correct" for one in own):
            start = int(context.to_source(near.start))
            stored = StoredBackground(start=start, thresholds=thresholds, **background._asdict())
            backgrounds.append(stored)
        seen += own
    return OutliersState(
        channels=recording.names,
        drifting=recording.drifting,
        learned=tuple(backgrounds),
        seen=tuple(seen),
    )
