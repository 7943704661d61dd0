"""Score a method on a recording as it is, and on a trial whose truth is known."""

import time
from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np
from mne.io import BaseRaw
from scipy import fft, ndimage

from eegnb.bench.placing import proposals
from eegnb.bench.source import Source
from eegnb.bench.workbench import Workbench
from eegnb.compare import lasting, trial
from eegnb.compare.outcome import Comparison, Result
from eegnb.compare.survey import HEART, MUSCLE, marks_in, survey_of
from eegnb.errors import EegnbError, UnsuitableError
from eegnb.methods.auto.muscle import EDGES_HZ
from eegnb.methods.dsp.runs import mask_around, spans_of
from eegnb.methods.dsp.sources import centred, drifts
from eegnb.methods.dsp.subbands import passed
from eegnb.methods.progress import Progress, part_of, silent
from eegnb.steps.base import Stage, Step
from eegnb.steps.signals import good_eeg, good_samples, samples_of, with_samples
from eegnb.steps.topoplots.ica import Ica

AFTER_REMOVAL = Stage.REMOVAL + 1
SHORTEST_S = 5
# A long recording is cleaned whole, but shown and scored on its busiest few minutes.
EXCERPT_S = (60, 300)
EXCERPT_VALUES = 4_000_000
DRIFT_HZ = 0.5
# Each of these bands counts alike: muscle and heartbeat have little power beside a blink.
BANDS_HZ = (0, 4, 8, 16)  # lower edges
FAINTEST_BAND = 0.01  # of all the power: a band that a filter emptied counts as this strong
CALMEST = 0.2  # share of a recording that stands in for quiet EEG, where there is none
MOVED = 0.382  # of the length: muscle goes back this much later, to where the brain is unrelated


class Judge:
    """What all methods are measured against. No method's correction has a part in making it."""

    def __init__(self, bench: Workbench, progress: Progress) -> None:
        _, raw, context = bench.up_to(AFTER_REMOVAL, part_of(progress, 0, 2))
        self.bench, self.rows, self.sfreq = bench.fork(), good_eeg(raw), context.sfreq
        if raw.n_times < SHORTEST_S * self.sfreq:
            raise UnsuitableError("A comparison needs five seconds or more; crop less.")
        survey = survey_of(raw, context, part_of(progress, 1, 2))
        shortest, longest = (round(seconds * self.sfreq) for seconds in EXCERPT_S)
        length = np.clip(EXCERPT_VALUES // len(raw.ch_names), shortest, longest)
        self.start, self.stop = survey.busiest(int(min(raw.n_times, length)))
        self.survey, before = survey.within(self.start, self.stop), self._excerpt(raw)
        self.context = replace(
            context,
            n_samples=self.stop - self.start,
            start_s=float(context.seconds(self.start)),
            progress=silent,
        )
        self.drifting = drifts(samples_of(before)[self.rows], self.sfreq)
        self.data, self.good = self._eeg(before), good_samples(before)
        if not self.good.any():
            self.good = ~self.good
        self.events = self.survey.events & self.good
        self.kept = self.good & trial.kept_as_truth(
            self.data, self.sfreq, self.events, self.survey.brain
        )
        self.truth, self.trial_raw = self._make_trial(before)
        if self.kept.sum() < self.sfreq:  # the calmest moments will have to do
            size = ndimage.uniform_filter1d(np.abs(self.data).max(axis=0), round(self.sfreq / 4))
            self.kept = self.good & (size <= np.quantile(size[self.good], CALMEST))

        reach = round(lasting.BEAT_S * self.sfreq)
        beating = mask_around(self.survey.beats, reach, reach, len(self.good))
        self.artifact_power = self._artifact_power(self.data)
        spans = spans_of((self.events | self.survey.muscle | beating) & self.good)
        untreated = None if self.truth is None else self._error(self.trial_raw)
        self.empty = Comparison(
            before, self.context, spans, *self._commonest(spans), before is not raw, (), untreated
        )

    def _make_trial(self, before: BaseRaw) -> tuple[np.ndarray | None, BaseRaw]:
        """The true EEG, if enough is quiet for one, and the recording that the methods get."""
        heart = lasting.heartbeat(self.data, self.sfreq, self.survey.beats)
        rest, muscle = lasting.split_muscle(self.data - heart, self.sfreq, self.survey.muscle)
        made = trial.make(rest, self.sfreq, self.events, self.kept)
        if made is None:
            return None, before
        samples, n_moved = samples_of(before).copy(), round(MOVED * before.n_times)
        samples[self.rows] = made.truth + made.artifacts + heart + np.roll(muscle, n_moved, axis=1)
        return made.truth, with_samples(before, samples)

    def _commonest(self, spans: np.ndarray) -> tuple[np.ndarray, str]:
        """The peaks of the kind of artifact to show the average of, and its name."""
        peaks = self.survey.peaks
        kind = max(peaks, key=lambda label: len(peaks[label]))
        if len(peaks[kind]):
            return peaks[kind], kind
        if len(self.survey.beats):
            return self.survey.beats, HEART
        size = np.abs(self.data).max(axis=0)
        kind = "artifact" if self.events.any() or not len(spans) else MUSCLE
        return np.array([start + size[start:stop].argmax() for start, stop in spans], int), kind

    def tried(self, method: str, progress: Progress) -> Result:
        """Clean the whole recording with a method, and score it."""
        started_s = time.perf_counter()
        try:
            bench = self.bench.fork()
            planned = [self._as_tuned(step) for step in bench.plan(method, part_of(progress, 0, 2))]
            bench.put(*planned)
            after = self._excerpt(bench.up_to(AFTER_REMOVAL).raw)
        except EegnbError as problem:
            return Result(method, problem=str(problem))
        seconds = time.perf_counter() - started_s
        steps = tuple(step for step in bench.steps if step.name in {s.name for s in planned})
        cleaned, left = self._eeg(after), None
        if self.artifact_power > 0:
            left = (self._artifact_power(cleaned) / self.artifact_power) ** 0.5
        changed = self._change(cleaned, self.kept)
        brain = self._change(cleaned, self.kept & self.survey.brain)
        error = None if self.truth is None else self._on_trial(steps, part_of(progress, 1, 2))
        steps = proposals(steps, self.bench.steps)
        return Result(method, "", steps, after, seconds, left, changed, error, brain)

    def _artifact_power(self, data: np.ndarray) -> float:
        """What the events, the heartbeat and muscle add to the power of channels x samples."""
        heart = lasting.heartbeat(data, self.sfreq, self.survey.beats)
        rest, muscle = lasting.split_muscle(data - heart, self.sfreq, self.survey.muscle)
        total = sum(_power(one[:, self.good]) for one in (heart, muscle) if one.any())
        if self.events.any():
            excess = _power(rest[:, self.events]) - _power(self.data[:, self.kept])
            total += max(excess, 0) * self.events.sum() / self.good.sum()
        return total

    def _change(self, cleaned: np.ndarray, mask: np.ndarray) -> float | None:
        """How much these samples changed, apart from what muscle and heartbeat reach."""
        if not mask.any():
            return None
        both = np.array([cleaned - self.data, self.data])
        if len(self.survey.beats) > 1:
            both[0] -= lasting.in_step(both[0], self.survey.beats)
        if (muscle := self.survey.muscle).any():
            both[..., muscle] = passed(both, self.sfreq, 0, EDGES_HZ[0] / 2)[..., muscle]
        return (_power(both[0][:, mask]) / _power(both[1][:, mask])) ** 0.5

    def _as_tuned(self, step: Step) -> Step:
        """A method that the user tuned in its own app, but has not adopted, is tried as tuned."""
        own = self.bench.get(type(step), step.label)
        if own is None or own.enabled or step.method == "auto":
            return step
        return own.changed(enabled=True, method=step.method)

    def _on_trial(self, steps: Sequence[Step], progress: Progress) -> float | None:
        """The error of a fresh fit, which sees the contaminated data and nothing else.

        A person's labels belong to their components, so an ICA that has some is not fitted again.
        """
        raw, fresh = self.trial_raw, []
        for step in steps:
            if isinstance(step, Ica) and step.labels:
                raw = step.apply(raw, self.context)
            else:
                fresh.append(Step.as_recipe(step))
        bench = Workbench(Source.of_raw(raw))
        bench.put(*marks_in(self.context), *fresh)
        try:
            return self._error(bench.up_to(None, progress).raw)
        except EegnbError:
            return None

    def _error(self, raw: BaseRaw) -> float:
        """The RMS of what differs from the truth, over the truth's: the mean over the bands."""
        assert self.truth is not None
        both = np.array([samples_of(raw)[self.rows] - self.truth, self.truth]) * self.good
        spectra = fft.dct(both)
        edges = (2 * np.array(BANDS_HZ[1:]) / self.sfreq * len(self.good)).astype(int)
        bands = [band for band in np.split(spectra, edges, axis=2) if band.size]
        wrong, true = np.array([[_power(x) * x.shape[1] for x in band] for band in bands]).T
        return float(np.mean(np.sqrt(wrong / np.maximum(true, FAINTEST_BAND * true.sum()))))

    def _eeg(self, raw: BaseRaw) -> np.ndarray:
        data = samples_of(raw)[self.rows]
        return passed(data, self.sfreq, DRIFT_HZ, np.inf) if self.drifting else data

    def _excerpt(self, raw: BaseRaw) -> BaseRaw:
        if self.stop - self.start == raw.n_times:
            return raw
        data = samples_of(raw)[:, self.start : self.stop].copy()
        part = mne.io.RawArray(data, raw.info, verbose="error")
        notes = raw.annotations
        onsets_s = notes.onset - raw.first_time - self.start / raw.info["sfreq"]
        moved = mne.Annotations(onsets_s, notes.duration, notes.description)
        return part.set_annotations(moved, emit_warning=False, verbose="error")


def _power(data: np.ndarray) -> float:
    """The mean square, against the average reference where there are channels enough for one."""
    return float(np.mean(centred(data) ** 2)) + 1e-40
