"""Preparing a recording: crop, filter, resample, bad channels and stretches, reference."""

from typing import Literal, Self

import mne
import numpy as np
from mne.io import BaseRaw
from pydantic import model_validator

from eegnb.errors import EegnbError
from eegnb.methods.dsp import filters
from eegnb.steps.base import Context, Model, SourceSample, Stage, Step, decision, parameter
from eegnb.steps.signals import annotated, good_eeg, rows_named, samples_of, with_samples


class Crop(Step):
    kind = "crop"
    title = "Crop"
    stage = Stage.CROP

    start_s: float = parameter(0.0, "Keep the recording from this time on.", ge=0)
    stop_s: float | None = parameter(None, "Keep it up to this time. Empty: to the end.", gt=0)

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        last_s = raw.times[-1]
        start_s = max(self.start_s - context.start_s, 0)
        stop_s = last_s if self.stop_s is None else min(self.stop_s - context.start_s, last_s)
        if stop_s - start_s < 1:
            raise EegnbError(
                f"Cropping from {self.start_s:g} s leaves less than a second of this "
                f"{last_s:.0f} s recording; choose an earlier start or a later stop."
            )
        return with_samples(raw).crop(start_s, stop_s)

    def describe(self) -> str:
        stop = "its end" if self.stop_s is None else f"{self.stop_s:g} s"
        return f"The recording was cropped from {self.start_s:g} s to {stop}."


class FilterState(Model):
    notches_hz: tuple[float, ...]


class Filter(Step):
    """A zero-phase band-pass, with a notch where mains still shows."""

    kind = "filter"
    title = "Filter"
    stage = Stage.FILTER

    low_hz: float | None = parameter(0.5, "Remove drift below this. Empty: keep it.", ge=0.01)
    high_hz: float | None = parameter(40.0, "Remove noise above this. Empty: keep it.", ge=0.1)
    notch: Literal["auto", "off", "50 Hz", "60 Hz"] = parameter(
        "auto", "Remove mains hum. Auto does so if it shows after the band-pass."
    )
    state: FilterState | None = None

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise ValueError(f"low_hz {self.low_hz:g} must be below high_hz {self.high_hz:g}")
        return self

    def _high_hz(self, sfreq: float) -> float | None:
        return self.high_hz if self.high_hz and self.high_hz < sfreq / 2 else None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        sfreq, notes = context.sfreq, []
        if self.low_hz and self.low_hz >= sfreq / 2:
            raise EegnbError(
                f"A {sfreq:g} Hz recording holds nothing above {sfreq / 2:g} Hz; "
                f"lower low_hz from {self.low_hz:g}."
            )
        if self.high_hz and not self._high_hz(sfreq):
            notes.append(f"At {sfreq:g} Hz there is nothing above {self.high_hz:g} Hz to remove.")
        if self.notch == "auto":
            first_minutes = samples_of(raw)[_filtered_rows(raw), : round(120 * sfreq)]
            kernel = filters.design(sfreq, self.low_hz, self._high_hz(sfreq))
            notches_hz = filters.mains_showing(first_minutes, sfreq, kernel)
        elif self.notch == "off":
            notches_hz = []
        else:
            notches_hz = filters.harmonics(float(self.notch.split()[0]), sfreq)
        return self.changed(state=FilterState(notches_hz=tuple(notches_hz)), notes=tuple(notes))

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        high_hz = self._high_hz(context.sfreq)
        kernel = filters.design(context.sfreq, self.low_hz, high_hz, self.state.notches_hz)
        data, rows = samples_of(raw).copy(), _filtered_rows(raw)
        # Filtering across a join would smear the jump there into both sides.
        is_join = [text.upper().startswith("EDGE") for text in raw.annotations.description]
        joins_s = raw.annotations.onset[np.array(is_join, bool)] - raw.first_time
        joins = np.rint(joins_s * context.sfreq).astype(int)
        for done, row in enumerate(rows):
            context.progress(done / len(rows))
            for piece in np.split(data[row], joins):
                piece[:] = filters.zero_phase(piece, kernel)
        result = with_samples(raw, data)
        with result.info._unlock():
            result.info["highpass"] = max(raw.info["highpass"], self.low_hz or 0.0)
            result.info["lowpass"] = min(raw.info["lowpass"], high_hz or np.inf)
        return result

    def describe(self) -> str:
        parts = [f"high-pass at {self.low_hz:g} Hz"] if self.low_hz else []
        parts += [f"low-pass at {self.high_hz:g} Hz"] if self.high_hz else []
        if self.state and self.state.notches_hz:
            parts.append(f"notch at {', '.join(f'{hz:g}' for hz in self.state.notches_hz)} Hz")
        return f"A zero-phase FIR filter was applied ({', '.join(parts) or 'all-pass'})."


def _filtered_rows(raw: BaseRaw) -> np.ndarray:
    """EOG is filtered with the EEG, so that the two can be compared."""
    return mne.pick_types(raw.info, eeg=True, eog=True, exclude=())


class Resample(Step):
    kind = "resample"
    title = "Resample"
    stage = Stage.RESAMPLE

    sfreq_hz: float = parameter(250.0, "The new sampling rate.", ge=32, le=20_000)

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        if self.sfreq_hz == context.sfreq:
            return raw
        return with_samples(raw).resample(self.sfreq_hz)

    def describe(self) -> str:
        return f"The data were resampled to {self.sfreq_hz:g} Hz."


class Bads(Step):
    """Bad channels and stretches that a person marked. Nothing is cut."""

    kind = "bads"
    title = "Bad channels and stretches"
    stage = Stage.BADS

    channels: tuple[str, ...] = decision((), "Channels that nothing is fitted on.")
    stretches: tuple[tuple[SourceSample, SourceSample], ...] = decision(
        (), "Start and stop of each stretch that nothing is fitted on."
    )

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        rows_named(raw, self.channels)
        result = annotated(raw, context.from_source(self.stretches), "BAD_manual")
        result.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *self.channels]))
        return result

    def describe(self) -> str:
        channels = ", ".join(self.channels) or "no channel"
        return f"On inspection, {channels} and {len(self.stretches)} stretches were marked as bad."


class Reference(Step):
    kind = "reference"
    title = "Reference"
    stage = Stage.REFERENCE

    channels: tuple[str, ...] = parameter(
        (), "Their mean is the new zero. None: the average of the good EEG channels."
    )

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        rows = rows_named(raw, self.channels) if self.channels else good_eeg(raw)
        if bad := [name for name in self.channels if name in raw.info["bads"]]:
            raise EegnbError(f"{bad[0]} is marked as bad; choose another reference channel.")
        if len(good_eeg(raw)) == 1 and rows.tolist() == good_eeg(raw).tolist():
            raise EegnbError("One channel less itself is zero; leave the reference as it is.")
        data = samples_of(raw).copy()
        reference = sum(data[row] for row in rows) / len(rows)
        for row in mne.pick_types(raw.info, eeg=True, exclude=()):
            data[row] -= reference
        result = with_samples(raw, data)
        with result.info._unlock():
            result.info["custom_ref_applied"] = mne.io.constants.FIFF.FIFFV_MNE_CUSTOM_REF_ON
        return result

    def describe(self) -> str:
        target = " and ".join(self.channels) or "the average of the good channels"
        return f"The EEG was re-referenced to {target}."
