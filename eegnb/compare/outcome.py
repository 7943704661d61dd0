"""What a comparison found, which method that recommends, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from mne.io import BaseRaw

from eegnb.methods.dsp.epochs import cut
from eegnb.methods.spatial.parallel import without_trend
from eegnb.steps.base import Context, Step
from eegnb.steps.signals import good_eeg, samples_of

AVERAGE_S = (0.3, 0.7)
NO_CHANGE = 0.01
TOO_CLOSE, TOO_CLOSE_TIMES = 0.03, 1.1  # the known truth is itself no more exact
HARM_STEP = 0.05  # harms that differ by less count as the same
MUCH_HARM = 0.2


@dataclass(frozen=True, eq=False)
class Result:
    """One method's showing. The scores are ratios of RMS, and None where they cannot be had."""

    method: str
    problem: str = ""  # why it did not run
    steps: tuple[Step, ...] = ()  # fitted, ready for the workbench
    after: BaseRaw | None = None  # the excerpt
    seconds: float = 0.0
    artifact_left: float | None = None  # of what the artifacts add to the recording
    changed_elsewhere: float | None = None  # relative to the EEG there
    error: float | None = None  # against the known truth, relative to it; the mean of four bands
    brain_changed: float | None = None  # of the large waves that could be brain activity

    @property
    def harm(self) -> float:
        """The larger of its changes to quiet EEG and to possible brain activity."""
        return max(self.changed_elsewhere or 0, self.brain_changed or 0)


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
        rows = [f"{'':10}{'error':>8}{'left':>8}{'changed':>9}{'brain?':>8}{'seconds':>9}"]
        for one in self.results:
            error, left, changed, brain = map(
                _figure, (one.error, one.artifact_left, one.changed_elsewhere, one.brain_changed)
            )
            scores = f"{error:>8}{left:>8}{changed:>9}{brain:>8}{one.seconds:9.1f}"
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
        limit = max(TOO_CLOSE_TIMES * lowest, lowest + TOO_CLOSE)
        close = [one for one in ran if self._score(one) <= limit]
        close.sort(key=lambda result: result.harm // HARM_STEP)
        if close:  # unless another has a lower error and changes no more
            best = min((one for one in close if one.harm <= close[0].harm + 1e-9), key=self._score)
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
        untreated = 1 if self.untreated_error is None else self.untreated_error
        return self._score(self[self.recommended]) < untreated - NO_CHANGE

    @property
    def reason(self) -> str:
        """The recommendation in a sentence, with a warning if it costs possible brain activity."""
        if not (ranked := self.ranked()):
            return "No method could run on this recording."
        if (changed := ranked[0].brain_changed or 0) < MUCH_HARM:
            return self._verdict(ranked)
        return (
            f"{self._verdict(ranked)} It changes the large waves that could be brain activity by "
            f"{changed:.0%}; look at those first."
        )

    def _verdict(self, ranked: list[Result]) -> str:
        best, name = ranked[0], ranked[0].method
        if not len(self.artifact_spans):
            return (
                f"No artifact shows, so there may be nothing to remove, and doing nothing is best; "
                f"{name} changes the recording least ({best.harm:.0%})."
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
            return (
                f"No method clearly improves this recording, so doing nothing is best; {name} "
                f"harms it least ({scores})."
            )
        if best.error > min(map(self._score, ranked)) + NO_CHANGE / 2:
            return (
                f"{name} is about as close to the known truth as any ({scores}), and changes "
                "the rest of the EEG least."
            )
        return f"{name} comes closest to the known truth ({scores})."

    def _score(self, result: Result) -> float:
        if self.untreated_error is not None:
            return np.inf if result.error is None else result.error
        return float(np.hypot(result.artifact_left or 0, result.harm))


def _figure(score: float | None) -> str:
    return "-" if score is None else f"{score:.2f}"
