"""The average response to each kind of event, before and after cleaning."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from mne.io import BaseRaw

from eegnb.bench.pages import BLOCK_S, Pages
from eegnb.bench.trials import events_in
from eegnb.methods.progress import Progress
from eegnb.steps.signals import good_samples, names_of, samples_of

TMIN_S, TMAX_S = -0.2, 0.8
BIN_S = 0.02  # each trial is kept as means over bins this long, so any window can be scored later
WINDOW_S = 0.1  # around the response's peak, unless a person chooses another
FEWEST_TRIALS, MOST_KINDS = 5, 12
# What was removed counts as locked to the events if chance hardly explains its average, and that
# average is large enough to bend the response.
LOCKED_P, LOCKED_SHARE = 0.005, 0.1
N_FLIPS, MOST_FLIPPED = 1000, 400


class Trials(NamedTuple):
    """The epochs of one kind of event outside the bad stretches, less their baselines, in volts."""

    average: np.ndarray  # channels x times
    binned: np.ndarray  # trials x channels x bins
    events: np.ndarray  # the sample of each trial's event


class Score(NamedTuple):
    """The mean amplitude in a window on each channel, and its standard error, in microvolts."""

    amplitude_uv: np.ndarray
    sme_uv: np.ndarray


@dataclass(frozen=True)
class Response:
    event: str
    n_events: int
    channels: tuple[str, ...]
    times_s: np.ndarray
    edges: np.ndarray  # of the bins, as indices of times_s
    before: Trials
    after: Trials
    warning: str  # empty unless what was removed is locked to the event

    def peak(self) -> tuple[int, tuple[float, float]]:
        """The channel and the window in which the cleaned response is largest."""
        average = (self.after if len(self.after.events) else self.before).average
        spread = np.where(self.times_s > 0, np.mean(average**2, axis=0), 0)
        peak_s = self.times_s[spread.argmax()]
        window_s = self.snapped(peak_s - WINDOW_S / 2, peak_s + WINDOW_S / 2)
        inside = (self.times_s >= window_s[0]) & (self.times_s <= window_s[1])
        return int(np.abs(average[:, inside].mean(axis=1)).argmax()), window_s

    def snapped(self, start_s: float, stop_s: float) -> tuple[float, float]:
        """The first and last time of the whole bins that are nearest to this window."""
        first, last = self._bins(start_s, stop_s)
        return float(self.times_s[self.edges[first]]), float(self.times_s[self.edges[last] - 1])

    def scores(self, window_s: tuple[float, float]) -> tuple[Score, Score]:
        """Before and after. The standardised measurement error is Luck et al.'s (2021)."""
        first, last = self._bins(*window_s)
        widths = np.diff(self.edges)[first:last]

        def score(trials: Trials) -> Score:
            if len(trials.events) < 2:
                return Score(*np.full((2, len(self.channels)), np.nan))
            means_uv = 1e6 * trials.binned[..., first:last] @ widths / widths.sum()
            return Score(means_uv.mean(axis=0), means_uv.std(axis=0) / np.sqrt(len(means_uv)))

        return score(self.before), score(self.after)

    def _bins(self, start_s: float, stop_s: float) -> tuple[int, int]:
        starts_s, stops_s = self.times_s[self.edges[:-1]], self.times_s[self.edges[1:] - 1]
        first = int(np.abs(starts_s - start_s).argmin())
        return first, max(int(np.abs(stops_s - stop_s).argmin()), first) + 1


def responses_of(
    versions: tuple[Pages, Pages], outline: BaseRaw, rows: np.ndarray, progress: Progress
) -> list[Response]:
    sfreq, n_samples = outline.info["sfreq"], int(outline.n_times)
    often = [pair for pair in events_in(outline).items() if len(pair[1]) >= FEWEST_TRIALS]
    events = dict(sorted(often, key=lambda pair: -len(pair[1]))[:MOST_KINDS])
    lags = np.arange(round(TMIN_S * sfreq), round(TMAX_S * sfreq) + 1)
    edges = np.r_[np.arange(0, len(lags), max(round(BIN_S * sfreq), 1)), len(lags)]
    sums = {name: np.zeros((2, len(rows), len(lags))) for name in events}
    kept: dict[str, tuple[list, list]] = {name: ([], []) for name in events}
    whole = {
        name: at[(at + lags[0] >= 0) & (at + lags[-1] < n_samples)] for name, at in events.items()
    }
    for start in range(0, n_samples, block := round(BLOCK_S * sfreq)):
        progress(start / n_samples)
        here = {name: at[(at >= start) & (at < start + block)] for name, at in whole.items()}
        if not len(samples := np.concatenate([[], *here.values()]).astype(int)):
            continue
        low, high = samples.min() + lags[0], samples.max() + lags[-1] + 1
        for which, version in enumerate(versions):
            raw = version.part(low, high)
            data, good = samples_of(raw)[rows], good_samples(raw)
            for name, at in here.items():
                for sample in at[good[at[:, None] - low + lags].all(axis=1)]:
                    epoch = data[:, sample - low + lags[0] : sample - low + lags[-1] + 1]
                    epoch = epoch - epoch[:, lags <= 0].mean(axis=1, keepdims=True)
                    sums[name][which] += epoch
                    binned = np.add.reduceat(epoch, edges[:-1], axis=1) / np.diff(edges)
                    kept[name][which].append((sample, binned.astype(np.float32)))

    responses, channels = [], names_of(outline, rows)
    for name in events:
        before, after = (
            Trials(
                total / max(len(trials), 1),
                np.reshape([binned for _, binned in trials], (-1, len(rows), len(edges) - 1)),
                np.array([sample for sample, _ in trials], int),
            )
            for total, trials in zip(sums[name], kept[name], strict=True)
        )
        times_s = lags / sfreq
        warning = _locked(name, before, after, channels, times_s[(edges[:-1] + edges[1:]) // 2])
        responses.append(
            Response(name, len(events[name]), channels, times_s, edges, before, after, warning)
        )
    return responses


def _locked(
    event: str, before: Trials, after: Trials, channels: tuple[str, ...], times_s: np.ndarray
) -> str:
    """A warning, if what was removed has an average that trials with random signs do not reach."""
    _, in_before, in_after = np.intersect1d(before.events, after.events, return_indices=True)
    if len(in_after) < FEWEST_TRIALS:
        return ""
    removed = 1e6 * (before.binned[in_before] - after.binned[in_after])
    average_uv = np.abs(removed.mean(axis=0))
    if average_uv.max() <= LOCKED_SHARE * 1e6 * np.abs(after.average).max():
        return ""
    some = removed[:: len(removed) // MOST_FLIPPED + 1].reshape(-1, average_uv.size)
    products = some @ some.T
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (N_FLIPS, len(some)))
    by_chance = np.sum(signs @ products * signs, axis=1)
    if np.mean(by_chance >= products.sum() * (1 - 1e-6)) > LOCKED_P:
        return ""
    row, column = np.unravel_index(average_uv.argmax(), average_uv.shape)
    return (
        f"What was removed is locked to “{event}”: {average_uv.max():.1f} µV on average at "
        f"{channels[row]}, {times_s[column] * 1000:.0f} ms. Either the person blinks or moves at "
        "this event, or part of the response was removed. The map of the difference tells which."
    )
