"""Try every removal method on one recording, score each, and recommend one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np
from mne.io import BaseRaw
from scipy import ndimage

from eegnb.bench.placing import proposals
from eegnb.bench.source import Source
from eegnb.bench.workbench import Workbench
from eegnb.compare import trial
from eegnb.errors import EegnbError, UnsuitableError
from eegnb.methods.dsp.epochs import cut
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.dsp.sources import dip_s, drifts
from eegnb.methods.dsp.subbands import passed
from eegnb.methods.progress import Progress, part_of, silent
from eegnb.methods.spatial.parallel import without_trend
from eegnb.steps.base import Context, Stage, Step
from eegnb.steps.blinks import blink_samples
from eegnb.steps.marks import BLINK, Marks
from eegnb.steps.removal import METHODS, method_named
from eegnb.steps.signals import good_eeg, good_samples, samples_of

AFTER_REMOVAL = Stage.REMOVAL + 1
# A long recording is cleaned whole, but shown and scored on its busiest few minutes.
EXCERPT_S = (60, 300)
EXCERPT_VALUES = 4_000_000
AVERAGE_S = (0.3, 0.7)
NO_CHANGE = 0.01
TOO_CLOSE = 0.03  # or a tenth: the known truth is itself no more exact


@dataclass(frozen=True, eq=False)
class Result:
    """One method's showing. The scores are ratios of RMS, and None where they cannot be had."""

    method: str
    problem: str = ""  # why it did not run
    steps: tuple[Step, ...] = ()  # fitted, ready for the workbench
    after: BaseRaw | None = None  # the excerpt
    seconds: float = 0.0
    artifact_left: float | None = None  # of what the artifact stretches had beyond quiet EEG
    changed_elsewhere: float | None = None  # relative to the EEG there
    error: float | None = None  # against the known truth, relative to it


@dataclass(frozen=True)
class Comparison:
    before: BaseRaw  # the excerpt
    context: Context  # its time base
    artifact_spans: np.ndarray  # n x 2, in its samples
    peaks: np.ndarray  # of the commonest kind of artifact, or else of each stretch
    kind: str
    is_excerpt: bool
    results: tuple[Result, ...] = ()
    untreated_error: float | None = None  # None: there was too little quiet EEG for a known truth

    def __getitem__(self, method: str) -> Result:
        return {result.method: result for result in self.results}[method]

    def __str__(self) -> str:
        rows = [f"{'':10}{'error':>8}{'left':>8}{'changed':>9}{'seconds':>9}"]
        for one in self.results:
            error, left, changed = map(
                _figure, (one.error, one.artifact_left, one.changed_elsewhere)
            )
            scores = f"{error:>8}{left:>8}{changed:>9}{one.seconds:9.1f}"
            rows.append(f"{one.method:10}{one.problem or scores}")
        return "\n".join([*rows, self.reason])

    def among(self, methods: Sequence[str]) -> "Comparison":
        """As if only these had been tried."""
        return replace(self, results=tuple(self[method] for method in methods))

    def average(self, raw: BaseRaw) -> np.ndarray:
        """Good EEG channels x lags: the average of ``before`` or an ``after`` around the peaks."""
        before, after = (round(s * self.context.sfreq) for s in AVERAGE_S)
        traces = (samples_of(raw)[row] for row in good_eeg(self.before))
        average = np.array([cut(x, self.peaks, before, after).mean(axis=0) for x in traces])
        return without_trend(average)

    def ranked(self) -> list[Result]:
        """Those that ran, best first. Where the lead is too close to call, the gentlest has it."""
        ran = [result for result in self.results if not result.problem]
        lowest = min(map(self._score, ran), default=0)
        close = [one for one in ran if self._score(one) <= max(1.1 * lowest, lowest + TOO_CLOSE)]
        close.sort(key=lambda result: (result.changed_elsewhere or 0) // 0.05)
        if close:  # unless another has a lower error and changes no more
            most = (close[0].changed_elsewhere or 0) + 1e-9
            best = min((o for o in close if (o.changed_elsewhere or 0) <= most), key=self._score)
            close.sort(key=lambda result: result is not best)
        return close + sorted((one for one in ran if one not in close), key=self._score)

    @property
    def recommended(self) -> str | None:
        return next((result.method for result in self.ranked()), None)

    @property
    def improves(self) -> bool:
        """Whether the recommended method does better than leaving the recording as it is."""
        if self.recommended is None or not len(self.artifact_spans):
            return False
        return self._score(self[self.recommended]) < (self.untreated_error or 1) - NO_CHANGE

    @property
    def reason(self) -> str:
        if not (ranked := self.ranked()):
            return "No method could run on this recording."
        best, name = ranked[0], ranked[0].method
        if not len(self.artifact_spans):
            return (
                f"No large artifact shows, so there may be nothing to remove; {name} changes the "
                f"recording least ({best.changed_elsewhere or 0:.0%})."
            )
        if best.error is None:
            return (
                f"Too little is quiet for a known truth; as the recording is, {name} does best, "
                f"leaving {best.artifact_left or 0:.0%} of the artifacts and changing the rest "
                f"by {best.changed_elsewhere or 0:.0%}."
            )
        others = [f"{_figure(self.untreated_error)} untreated"]
        others += [f"{_figure(second.error)} for {second.method}" for second in ranked[1:2]]
        scores = f"error {best.error:.2f}, against {' and '.join(others)}"
        if not self.improves:
            return f"No method clearly improves this recording; {name} harms it least ({scores})."
        if best.error > min(map(self._score, ranked)) + 0.005:
            return (
                f"{name} is about as close to the known truth as any ({scores}), and changes "
                "the quiet EEG least."
            )
        return f"{name} comes closest to the known truth ({scores})."

    def _score(self, result: Result) -> float:
        if self.untreated_error is not None:
            return np.inf if result.error is None else result.error
        return float(np.hypot(result.artifact_left or 0, result.changed_elsewhere or 0))


def compare(
    recording: Workbench | BaseRaw,
    methods: Sequence[str] | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Try each method after the steps so far. The workbench's steps stay as they are.

    ``print`` the result for a table and a recommendation; ``bench.put(*result["auto"].steps)``
    adopts a method. ``progress`` gets the comparison so far as ``partial=``.
    """
    names = list(METHODS if methods is None else methods)
    for name in names:
        method_named(name)
    bench = Workbench(Source.of_raw(recording)) if isinstance(recording, BaseRaw) else recording
    judge = _Judge(bench, part_of(progress, 0, len(names) + 1, "Finding the artifacts"))
    comparison = judge.empty
    for done, name in enumerate(names, 1):
        progress(done / (len(names) + 1), name, partial=comparison)

        def report(fraction: float, message: str = "", done: int = done, **curves: object) -> None:
            progress((done + fraction) / (len(names) + 1), f"Trying {names[done - 1]}")

        result = judge.tried(name, report)
        comparison = replace(comparison, results=(*comparison.results, result))
    return comparison


class _Judge:
    """What all methods are measured against. No method has a part in making it."""

    def __init__(self, bench: Workbench, progress: Progress) -> None:
        _, raw, context = bench.up_to(AFTER_REMOVAL, progress)
        self.bench = bench.fork()
        sfreq, self.rows = context.sfreq, good_eeg(raw)
        if raw.n_times < 5 * sfreq:
            raise UnsuitableError("A comparison needs five seconds or more; crop less.")
        marks = [step for step in context.earlier if isinstance(step, Marks) and step.samples]
        peaks = {step.label: context.inside(step.samples) for step in marks}
        peaks[BLINK] = blink_samples(raw)
        self.start, self.stop = _busiest(np.concatenate(list(peaks.values())), raw)
        peaks = {
            k: at[(at >= self.start) & (at < self.stop)] - self.start for k, at in peaks.items()
        }
        before = self._excerpt(raw)
        context = replace(
            context,
            n_samples=self.stop - self.start,
            start_s=float(context.seconds(self.start)),
            progress=silent,
        )
        self.marks = [
            Step.as_recipe(step).changed(samples=context.inside(step.samples).tolist())
            for step in marks
        ]
        self.drifting = drifts(samples_of(before)[self.rows], sfreq)
        self.data, good = self._eeg(before), good_samples(before)
        artifact, quiet = trial.masks(
            self.data, sfreq, np.concatenate(list(peaks.values())), dip_s(raw.info["highpass"])
        )
        self.good, self.artifact, self.quiet = good, artifact & good, quiet & good

        self.made = None
        if self.artifact.any():
            self.made = trial.make(self.data, sfreq, self.artifact, self.quiet)
        if good.any() and self.quiet.sum() < sfreq:  # the calmest moments will have to do
            size = ndimage.uniform_filter1d(np.abs(self.data).max(axis=0), round(sfreq / 4))
            self.quiet = good & (size <= np.quantile(size[good], 0.2))

        spans, kind = spans_of(self.artifact), max(peaks, key=lambda label: len(peaks[label]))
        if not len(peaks[kind]):
            kind, size = "artifact", np.abs(self.data).max(axis=0)
            peaks[kind] = np.array([a + size[a:b].argmax() for a, b in spans], int)
        self.empty = Comparison(before, context, spans, peaks[kind], kind, before is not raw)
        if self.made:
            self.trial_raw = before.copy()
            self.trial_raw[self.rows] = self.made.truth + self.made.artifacts
            self.empty = replace(self.empty, untreated_error=self._error(self.trial_raw))

    def tried(self, method: str, progress: Progress) -> Result:
        started_s = time.perf_counter()
        try:
            bench = self.bench.fork()
            planned = [self._as_tuned(step) for step in bench.plan(method, part_of(progress, 0, 2))]
            bench.put(*planned)
            after = self._excerpt(bench.up_to(AFTER_REMOVAL).raw)
        except EegnbError as error:
            return Result(method, problem=str(error))
        seconds = time.perf_counter() - started_s
        steps = tuple(step for step in bench.steps if step.name in {s.name for s in planned})
        cleaned = self._eeg(after)
        left = changed = None
        if self.quiet.any():
            usual = _power(self.data[:, self.quiet])
            changed = (_power((cleaned - self.data)[:, self.quiet]) / usual) ** 0.5
            if self.artifact.any():
                was, now = (_power(x[:, self.artifact]) - usual for x in (self.data, cleaned))
                left = (max(now, 0) / was) ** 0.5 if was > 0 else None
        error_figure = self._on_trial(steps, part_of(progress, 1, 2)) if self.made else None
        steps = proposals(steps, self.bench.steps)
        return Result(method, "", steps, after, seconds, left, changed, error_figure)

    def _as_tuned(self, step: Step) -> Step:
        """A method that the user tuned in its own app, but has not adopted, is tried as tuned."""
        own = self.bench.get(type(step), step.label)
        if own is None or own.enabled or step.method == "auto":
            return step
        return own.changed(enabled=True, method=step.method)

    def _on_trial(self, steps: Sequence[Step], progress: Progress) -> float | None:
        """The error of a fresh fit, which sees the contaminated data and nothing else."""
        bench = Workbench(Source.of_raw(self.trial_raw))
        bench.put(*self.marks, *(Step.as_recipe(step) for step in steps))
        try:
            return self._error(bench.up_to(None, progress).raw)
        except EegnbError:
            return None

    def _error(self, raw: BaseRaw) -> float:
        assert self.made is not None
        wrong = samples_of(raw)[self.rows] - self.made.truth
        return (_power(wrong[:, self.good]) / _power(self.made.truth[:, self.good])) ** 0.5

    def _eeg(self, raw: BaseRaw) -> np.ndarray:
        data = samples_of(raw)[self.rows]
        return passed(data, raw.info["sfreq"], 0.5, np.inf) if self.drifting else data

    def _excerpt(self, raw: BaseRaw) -> BaseRaw:
        if self.stop - self.start == raw.n_times:
            return raw
        data = samples_of(raw)[:, self.start : self.stop].copy()
        part = mne.io.RawArray(data, raw.info, verbose="error")
        notes = raw.annotations
        onsets_s = notes.onset - raw.first_time - self.start / raw.info["sfreq"]
        moved = mne.Annotations(onsets_s, notes.duration, notes.description)
        return part.set_annotations(moved, emit_warning=False, verbose="error")


def _busiest(peaks: np.ndarray, raw: BaseRaw) -> tuple[int, int]:
    """The start and stop of the excerpt that holds most of these samples."""
    shortest, longest = (round(s * raw.info["sfreq"]) for s in EXCERPT_S)
    length = min(raw.n_times, np.clip(EXCERPT_VALUES // len(raw.ch_names), shortest, longest))
    starts, peaks = np.linspace(0, raw.n_times - length, 50).astype(int), np.sort(peaks)
    start = starts[
        np.argmax(np.searchsorted(peaks, starts + length) - np.searchsorted(peaks, starts))
    ]
    return int(start), int(start + length)


def _power(data: np.ndarray) -> float:
    """The mean square, against the average reference where there are channels enough for one."""
    return float(np.mean((data - data.mean(axis=0) if len(data) > 3 else data) ** 2)) + 1e-40


def _figure(score: float | None) -> str:
    return "-" if score is None else f"{score:.2f}"
