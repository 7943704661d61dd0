"""Remove mains hum and its harmonics, and leave no hole in the spectrum."""

from typing import Literal, Self

import mne
import numpy as np
from mne.io import BaseRaw

from eegnb.methods.dsp import filters
from eegnb.methods.mains import interpolation
from eegnb.steps.base import Context, Stage, Step
from eegnb.steps.fields import Model, parameter
from eegnb.steps.signals import pieces_of, samples_of, with_samples


class MainsState(Model):
    lines_hz: tuple[float, ...]


class Mains(Step):
    """Turns the hum down to the level of the EEG beside it. The filter then needs no notch."""

    kind = "mains"
    title = "Mains hum"
    stage = Stage.MAINS
    citation = "Leske and Dalal (2019)"
    respects_discontinuities = True

    frequency: Literal["auto", "50 Hz", "60 Hz"] = parameter(
        "auto", "The mains frequency. Auto takes the one that shows in the recording."
    )
    state: MainsState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        sfreq = context.sfreq
        if self.frequency == "auto":
            traces = [samples_of(raw)[row] for row in _rows(raw)]
            showing = set(filters.mains_showing(traces, sfreq, np.ones(1)))
            # The first harmonics alone tell the two apart: 300 Hz belongs to both.
            found = [hz for hz in filters.MAINS_HZ if showing & {hz, 2 * hz, 3 * hz}]
            nothing = "No mains hum shows in this recording, so none was removed."
        else:
            found = [float(self.frequency.split()[0])]
            nothing = f"A recording at {sfreq:g} Hz cannot hold hum at {self.frequency}."
        lines_hz = sorted({line for hz in found for line in interpolation.lines_of(hz, sfreq)})
        return self.changed(state=MainsState(lines_hz=lines_hz), notes=[nothing] * (not lines_hz))

    def reach_s(self, context: Context) -> float:
        return interpolation.REACH_S if self.state and self.state.lines_hz else 0.0

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        if not self.state.lines_hz:
            return raw
        data, rows, pieces = samples_of(raw).copy(), _rows(raw), pieces_of(raw)
        for done, row in enumerate(rows):
            context.progress(done / len(rows))
            self.remove_in_place(data[row], context, pieces)
        return with_samples(raw, data)

    def remove_in_place(self, trace: np.ndarray, context: Context, pieces: np.ndarray) -> None:
        """Piece by piece, since the hum's phase jumps at a discontinuity."""
        assert self.state is not None
        lines_hz = [hz for hz in self.state.lines_hz if hz < context.sfreq / 2 - 1]
        for start, stop in pieces if lines_hz else ():
            if np.isfinite(piece := trace[start:stop]).all():
                piece -= interpolation.hum_in(piece, context.sfreq, lines_hz, context.first + start)

    def describe(self) -> str:
        if not (self.state and self.state.lines_hz):
            return "No mains hum was removed."
        first, *others = self.state.lines_hz
        lines = f"{first:g} Hz" + (f" and its harmonics up to {others[-1]:g} Hz" if others else "")
        return (
            f"Mains hum at {lines} was removed by spectrum interpolation (Leske and Dalal, 2019), "
            f"within {interpolation.LINE_HZ:g} Hz of each line and in sliding windows of "
            f"{' and '.join(f'{one.frame_s:g} s' for one in interpolation.PASSES)}."
        )


def _rows(raw: BaseRaw) -> np.ndarray:
    return mne.pick_types(raw.info, eeg=True, eog=True, exclude=())
