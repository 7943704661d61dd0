"""Did the cleaning help? Evoked responses and spectra, before and after, with no ground truth."""

from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
from mne.io import BaseRaw
from scipy import signal

from eegnb.bench.pages import Pages
from eegnb.bench.trials import events_in
from eegnb.methods.dsp.power import decibels
from eegnb.methods.progress import Progress, part_of, silent
from eegnb.steps.base import Stage
from eegnb.steps.signals import good_samples, names_of, positions_of, samples_of

TMIN_S, TMAX_S = -0.2, 0.8
BIN_S = 0.02  # each trial is kept as means over bins this long, so any window can be scored later
WINDOW_S = 0.1  # around the response's peak, unless a person chooses another
FEWEST_TRIALS, MOST_KINDS = 5, 12
BLOCK_S = 60  # of the recording at a time, so that an hour needs little memory
# What was removed counts as locked to the events if chance hardly explains its average, and that
# average is large enough to bend the response.
LOCKED_P, LOCKED_SHARE = 0.005, 0.1
N_FLIPS, MOST_FLIPPED = 1000, 400
BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
SEGMENT_S, STRETCH_S, MOST_STRETCHES = 2, 30, 10  # a long recording's spectrum is of samples of it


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
        """Before and after. The standardized measurement error is Luck et al.'s (2021)."""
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


class Spectra(NamedTuple):
    hz: np.ndarray
    before: np.ndarray  # channels x frequencies, V²/Hz
    after: np.ndarray

    def bands(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Each channel's power in dB of 1 µV²/Hz, before and after, by the band's name."""
        found = {}
        for name, (low_hz, high_hz) in BANDS_HZ.items():
            if (inside := (self.hz >= low_hz) & (self.hz < high_hz)).sum() > 1:
                title = f"{name}, {low_hz}-{min(high_hz, self.hz[-1]):.0f} Hz"
                before, after = (decibels(x[:, inside].mean(axis=1)) for x in self[1:])
                found[title] = before, after
        return found


class Benefit(NamedTuple):
    channels: tuple[str, ...]  # the good EEG channels
    positions: np.ndarray
    responses: list[Response]  # none if the recording has no events
    spectra: Spectra | None  # none if all of it is bad


def benefit_of(pages: Pages, progress: Progress = silent) -> Benefit:
    """Compare the prepared recording with the result."""
    outline = pages.outline()
    rows = mne.pick_types(outline.info, eeg=True, exclude="bads")
    channels, positions = names_of(outline, rows), positions_of(outline, rows)
    if not len(rows):
        return Benefit(channels, positions, [], None)
    versions = pages.before(Stage.REMOVAL), pages
    responses = _responses(versions, outline, rows, part_of(progress, 0, 2, "Averaging"))
    spectra = _spectra(versions, outline, rows, part_of(progress, 1, 2, "Spectra"))
    return Benefit(channels, positions, responses, spectra)


def _responses(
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


def _spectra(
    versions: tuple[Pages, Pages], outline: BaseRaw, rows: np.ndarray, progress: Progress
) -> Spectra | None:
    """Welch's, of the same segments before and after: those that are good in the result."""
    sfreq, n_samples = outline.info["sfreq"], int(outline.n_times)
    length, stretch = min(round(SEGMENT_S * sfreq), n_samples), round(STRETCH_S * sfreq)
    starts = np.arange(0, n_samples - length + 1, stretch)
    starts = starts[np.unique(np.linspace(0, len(starts) - 1, MOST_STRETCHES).round().astype(int))]
    powers, count = np.zeros((2, len(rows), length // 2 + 1)), 0
    for start in starts:
        progress(start / n_samples)
        raws = [version.part(start, min(start + stretch, n_samples)) for version in versions]
        segments = np.arange(0, raws[1].n_times - length + 1, max(length // 2, 1))[:, None]
        segments = segments + np.arange(length)
        segments = segments[good_samples(raws[1])[segments].all(axis=1)]
        count += len(segments)
        for power, raw in zip(powers, raws, strict=True) if len(segments) else ():
            cut = samples_of(raw)[rows][:, segments]
            power += signal.periodogram(cut, sfreq, "hann")[1].sum(axis=1)
    hz = np.fft.rfftfreq(length, 1 / sfreq)
    shown = (hz > 0) & (hz <= min(outline.info["lowpass"], 80))
    return Spectra(hz[shown], *powers[..., shown] / count) if count and shown.any() else None
