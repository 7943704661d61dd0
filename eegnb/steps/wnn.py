"""The ``wnn`` method: correct each blink in its own component, with a wavelet neural network."""

from typing import Literal, Self

import numpy as np
from mne.io import BaseRaw
from pydantic import Field

from eegnb.errors import UnsuitableError
from eegnb.methods.dsp import sources
from eegnb.methods.dsp.epochs import cut, distance_to_nearest
from eegnb.methods.dsp.runs import mask_around
from eegnb.methods.progress import part_of
from eegnb.methods.wnn import blink_shapes, blink_source, wavelet_bands
from eegnb.methods.wnn import default as wnn
from eegnb.methods.wnn import published as wnn_published
from eegnb.methods.wnn.blink_source import SAME_BLINK_S
from eegnb.steps import blink_components, wnn_training
from eegnb.steps.base import Array, Context, Model, SourceSample, Step, decision, parameter
from eegnb.steps.blink_components import Found
from eegnb.steps.blinks import locate_blinks
from eegnb.steps.marks import BLINK, Marks, marked_samples
from eegnb.steps.signals import good_eeg, good_samples, rows_named, samples_of, with_samples
from eegnb.steps.wnn_training import Network, Timing

MIN_SFREQ = 50
MIN_SECONDS = 2
N_BANDS = {"published model 1": 1, "published model 2": 3}

Way = Literal["network", "component", "bands", "template"]


class BlinkComponent(Model):
    pattern: Array = Field(description="Channels: how much of the component each one has.")
    weights: Array = Field(description="One row, or one for each subband, that reads it.")
    network: Network | None = None


class WnnState(Model):
    channels: tuple[str, ...]
    origin: str
    drifting: bool  # the data were not high-passed
    threshold_uv: float
    window_s: tuple[float, float]  # what is changed, before and after each peak
    peaks: tuple[SourceSample, ...]
    components: tuple[BlinkComponent, ...] = Field(min_length=1)


class Wnn(Step):
    """Finds the blinks in their component, and takes away what a network makes of each."""

    kind = "wnn"
    title = "Wavelet neural network"
    citation = "Burger (2014)"
    reads = ("marks", "ica")
    reads_if_off = ("ica",)

    form: Literal["default", "published model 2", "published model 1"] = parameter(
        "default", "The published models correct the three slowest bands, or only the slowest."
    )
    threshold_uv: float | None = parameter(
        None, "A bump this high in the component is a blink. Empty: automatic.", ge=1, le=100_000
    )
    source: Literal["ICA step if any", "own"] = parameter(
        "ICA step if any", "Where the blink component comes from.", advanced=True
    )
    training: Literal["recording if enough", "simulation"] = parameter(
        "recording if enough", "What the network learns from.", advanced=True
    )
    added: tuple[SourceSample, ...] = decision((), "Blinks that the detector missed.")
    rejected: tuple[SourceSample, ...] = decision((), "Detections that are no blinks.")
    state: WnnState | None = None

    def fit(self, raw: BaseRaw, context: Context) -> Self:
        if not suits(context):
            raise UnsuitableError(
                f"The wavelet network needs {MIN_SECONDS} s at {MIN_SFREQ} Hz or more, and this is "
                f"{context.n_samples / context.sfreq:.3g} s at {context.sfreq:g} Hz; keep more of "
                "the recording, or a higher rate."
            )
        located, notes = locate_blinks(raw), list[str]()
        sure = self._decided(located.samples, context)
        found = self._components(raw, context, sure, located.channel, notes)
        rows, data = rows_named(raw, found.channels), samples_of(raw)
        courses = [blink_source.course_of(data, rows, context.sfreq, w) for w in found.weights]
        step = wavelet_bands.thinning(context.sfreq)
        rate, sure = context.sfreq / step, _thinned(sure, context)
        drifting = sources.drifts(courses[0][None], rate)

        # A component has no sign of its own: turn it so that its blinks point up.
        level = blink_source.without_drift(courses[0], rate, sure)
        sign = -1 if (np.median(level[sure]) if len(sure) else located.sign) < 0 else 1
        detector = blink_source if self.form == "default" else wnn_published
        bumps = detector.candidates(sign * (level if drifting else courses[0]), rate, sure)
        threshold_uv = self.threshold_uv or bumps.threshold * 1e6
        chosen = bumps.heights * 1e6 >= threshold_uv if self.threshold_uv else bumps.chosen
        peaks = context.to_source(self._decided(bumps.peaks[chosen] * step, context))

        dip_s = sources.dip_s(raw.info["highpass"])
        state = WnnState(
            channels=found.channels,
            origin=found.origin,
            drifting=drifting,
            threshold_uv=round(threshold_uv, 1),
            window_s=(0.6 + dip_s, 1.0 + dip_s) if self.form == "default" else (0.5, 0.5),
            peaks=peaks.tolist(),
            components=[
                BlinkComponent(pattern=sign * pattern, weights=sign * weights)
                for pattern, weights in zip(found.patterns, found.weights, strict=True)
            ],
        )
        if not len(peaks):
            notes.append("No blink was found or marked; nothing is corrected.")
            return self.changed(state=state, notes=tuple(notes))
        timing, good, trained = _timing(state, context), good_samples(raw)[::step], []
        may_use_own = self.training != "simulation"
        for index, (component, course) in enumerate(zip(state.components, courses, strict=True)):
            if drifting:
                course = blink_source.without_drift(course, rate, timing.peaks)
            progress = part_of(context.progress, index, len(courses))
            given = (sign * course, timing, good, may_use_own)
            if self.form == "default":
                network = wnn_training.ours(*given, progress)
            else:
                network = wnn_training.published(*given, N_BANDS[self.form], progress)
            trained.append(component.model_copy(update={"network": network}))
        state = state.model_copy(update={"components": tuple(trained)})
        return self.changed(state=state, notes=tuple(notes))

    def clicked(self, course: np.ndarray, context: Context, sample: int, slack_s: float) -> Self:
        """Reject the detection near a click, or add the highest point of ``course`` there."""
        assert self.state is not None
        reach, peaks = max(slack_s, SAME_BLINK_S) * context.sfreq, context.inside(self.state.peaks)
        is_blink = bool(len(peaks)) and np.abs(peaks - sample).min() <= reach
        if is_blink:
            sample = peaks[np.abs(peaks - sample).argmin()]
        else:
            sample = blink_source.snapped(course, np.array([sample]), round(reach))[0]
        at, near = int(context.to_source(sample)), SAME_BLINK_S * context.source_sfreq
        added, rejected = (
            [other for other in own if abs(other - at) > near]
            for own in (self.added, self.rejected)
        )
        (rejected if is_blink else added).append(at)
        return self.changed(added=sorted(added), rejected=sorted(rejected))

    def _turned_down(self, context: Context) -> np.ndarray:
        marks = context.find(Marks, BLINK)
        return context.inside([*self.rejected, *(marks.rejected if marks else ())])

    def _decided(self, samples: np.ndarray, context: Context) -> np.ndarray:
        """These detections, with what a person added or rejected here or while marking."""
        near = SAME_BLINK_S * context.sfreq
        samples = samples[distance_to_nearest(samples, self._turned_down(context)) > near]
        marked = marked_samples(context, BLINK)
        marked = marked[distance_to_nearest(marked, context.inside(self.rejected)) > near]
        for own in (marked, context.inside(self.added)):
            samples = np.union1d(samples, own[distance_to_nearest(own, samples) > near])
        return samples.astype(int)

    def _components(
        self, raw: BaseRaw, context: Context, sure: np.ndarray, channel: str, notes: list[str]
    ) -> Found:
        ica, found = blink_components.ica_before(context), None
        if blink_components.takes_the_blinks(ica):
            notes.append(
                "The ICA step has removed its blink components whole; set its leave_blinks to "
                "have them corrected here instead."
            )
        elif ica and self.source != "own":
            found = blink_components.of_ica(ica, raw, sure, blink_components.blink_numbers(ica))
            if found is None:
                notes.append("The ICA step's blink components do not fit these data; not used.")
        if found is None and len(sure) and len(good_eeg(raw)) > 1:
            if self.form == "default":
                turned_down = self._turned_down(context)
                found = blink_components.by_spatial_filter(raw, context, sure, turned_down)
            else:
                found = blink_components.by_infomax(raw, context, sure)
        return found or blink_components.of_channel(raw, channel, sure)

    def course(self, raw: BaseRaw, context: Context, index: int = 0) -> np.ndarray:
        """A component's time course in volts, at the thinned rate."""
        assert self.state is not None
        rows, weights = rows_named(raw, self.state.channels), self.state.components[index].weights
        course = blink_source.course_of(samples_of(raw), rows, context.sfreq, weights)
        rate, peaks, _ = _timing(self.state, context)
        return blink_source.without_drift(course, rate, peaks) if self.state.drifting else course

    def taken(
        self,
        raw: BaseRaw,
        context: Context,
        index: int = 0,
        way: Way = "network",
        up_to_hz: float = 16.0,
    ) -> np.ndarray:
        """What is taken from a component, at the full rate.

        The other ways are there to compare with: the whole component, or around each blink its
        bands up to about ``up_to_hz``, or the scaled template.
        """
        state, sfreq = self.state, context.sfreq
        assert state is not None
        course, network = self.course(raw, context, index), state.components[index].network
        if way == "component":
            return wavelet_bands.restored(course, sfreq, context.n_samples)
        rate, peaks, window = _timing(state, context)
        if network is None or not len(peaks):
            return np.zeros(context.n_samples)
        if way == "bands":
            slow = wavelet_bands.upper_edges_hz(rate) < up_to_hz * 2**0.5
            blinks = wavelet_bands.split(course, rate)[slow].sum(axis=0)
        elif way == "template":
            template = network.template if len(network.template) else None
            template = cut(course, peaks, *window).mean(axis=0) if template is None else template
            blinks = blink_shapes.scaled_templates(course, peaks, template, window[0])
        elif self.form == "default":
            corrector = wnn.Corrector(network.weights, network.scales, network.template, window[0])
            blinks = wnn.blinks_in(course, rate, peaks, corrector)
        else:
            published = wnn_published.Corrector(network.weights, network.scales)
            blinks = wnn_published.blinks_in(course, rate, peaks, published)
        blinks = wavelet_bands.restored(blinks, sfreq, context.n_samples)
        samples, window = context.inside(state.peaks), _in_samples(state.window_s, sfreq)
        if self.form == "default":
            return blinks * wnn.gate(samples, window, sfreq, context.n_samples)
        return blinks * mask_around(samples, *window, context.n_samples)

    def apply(self, raw: BaseRaw, context: Context) -> BaseRaw:
        assert self.state is not None
        if not self.state.peaks:
            return raw
        rows, components = rows_named(raw, self.state.channels), self.state.components
        waveforms = []
        for index in range(len(components)):
            context.progress(index / len(components))
            waveforms.append(self.taken(raw, context, index))
        data = samples_of(raw).copy()
        for component, waveform in zip(components, waveforms, strict=True):
            for row, share in zip(rows, component.pattern, strict=True):
                data[row] -= share * waveform
        return with_samples(raw, data)

    def describe(self) -> str:
        network = self.state.components[0].network if self.state else None
        if self.state is None or network is None:
            return "No blink was corrected by the wavelet neural network."
        count = len(self.state.peaks)
        credit = "after Burger, 2014" if self.form == "default" else f"Burger, 2014, {self.form}"
        return (
            f"{count} blink{'s were' if count > 1 else ' was'} corrected in the signal of "
            f"{self.state.origin} by a wavelet neural network ({credit}), trained on "
            f"{network.trained_on}."
        )


def suits(context: Context) -> bool:
    return context.sfreq >= MIN_SFREQ and context.n_samples >= MIN_SECONDS * context.sfreq


def plan(raw: BaseRaw, context: Context) -> list[Step]:
    return [context.find(Wnn) or Wnn()]


def _thinned(samples: np.ndarray, context: Context) -> np.ndarray:
    step = wavelet_bands.thinning(context.sfreq)
    return np.unique(np.minimum((samples + step // 2) // step, (context.n_samples - 1) // step))


def _in_samples(window_s: tuple[float, float], rate: float) -> tuple[int, int]:
    return round(window_s[0] * rate), round(window_s[1] * rate)


def _timing(state: WnnState, context: Context) -> Timing:
    rate = context.sfreq / wavelet_bands.thinning(context.sfreq)
    peaks = _thinned(context.inside(state.peaks), context)
    return Timing(rate, peaks, _in_samples(state.window_s, rate))
