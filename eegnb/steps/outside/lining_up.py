"""Bring another program's result onto our channels, rate and times, or say why that cannot be."""

from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import mne
import numpy as np
from mne.io import BaseRaw

from eegnb.errors import EegnbError
from eegnb.io.draft import listed
from eegnb.io.labels import electrode
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.dsp.sources import spread
from eegnb.methods.outside import preparing, timing
from eegnb.steps.base import Context
from eegnb.steps.prepare.preprocessing import Filter, Reference
from eegnb.steps.signals import good_eeg, good_samples, names_of, pieces_of, samples_of

SHORTEST_PIECE_S = 3.0  # a shorter one may fit anywhere, and is given up if it does
SAME_LENGTH = 2  # samples; a change of rate rounds the length
MOST_TIMES_IN_FILE = 5  # cleaning never makes the EEG this much larger or smaller
MOST_TIMES_BY_FUNCTION = 300  # a trial may be crude, but the next unit is a thousand times away
MOST_JUDGED = 20_000  # samples, which are plenty to tell a reference by
EARS = ("a1", "a2", "m1", "m2", "tp9", "tp10", "t9", "t10")
SAME_TRACE = 1e-3  # of its size


class LinedUp(NamedTuple):
    """Arrays are the shared channels x the samples of our input, in volts."""

    rows: np.ndarray
    cleaned: np.ndarray
    baseline: np.ndarray | None  # our input through their filter and reference, if they had one
    given_up: np.ndarray  # n x 2: the spans that they cut out, or marked as bad
    bad_channels: list[str]  # those that they dropped, or marked as bad
    differences: list[str]  # what was lined up, to follow "It"


def lined_up(result: BaseRaw, raw: BaseRaw, context: Context, name: str, is_file: bool) -> LinedUp:
    """``is_file``: it was made from the recording elsewhere, and not by a function from ``raw``."""
    rows, their_rows = _shared_rows(result, raw, name)
    ours, theirs, differences = samples_of(raw)[rows], samples_of(result)[their_rows], []
    pieces, is_good = pieces_of(result), good_samples(result)
    is_good[pieces[1:, 0] - 1] = is_good[pieces[1:, 0]] = True  # a discontinuity is no bad stretch
    if (ratio := Fraction(context.sfreq / result.info["sfreq"]).limit_denominator(1000)) != 1:
        theirs, is_good = timing.resampled(theirs, is_good, ratio)
        pieces = np.rint(pieces * float(ratio)).astype(int)
        differences.append(f"was resampled from its {result.info['sfreq']:g} Hz")
    is_judged = np.isin(rows, good_eeg(raw))
    placings = _placings(ours[is_judged], theirs[is_judged], pieces, context, name, is_file)
    if abs(ours.shape[1] - theirs.shape[1]) <= SAME_LENGTH and (shift := placings[0][2]):
        differences.append(f"was shifted by {1000 * shift / context.sfreq:+.0f} ms")
    if is_file:
        differences += _filter_like_ours(theirs, ours, pieces, context)

    cleaned, is_there, is_kept = ours.copy(), *np.zeros((2, context.n_samples), bool)
    for start, stop, shift in placings:
        first, last = np.clip([start + shift, stop + shift], 0, context.n_samples)
        own = slice(first - shift, last - shift)
        cleaned[:, first:last], is_there[first:last] = theirs[:, own], True
        is_kept[first:last] = is_good[own]
    if (n_missing := int((~is_there).sum())) > SAME_LENGTH:
        differences.append(
            f"lacks {_seconds(n_missing / context.sfreq)}, which are annotated as bad"
        )
    if is_file:
        differences += _reference_like_ours(cleaned, ours, names_of(raw, rows), is_judged, context)

    kept = set(names_of(raw, rows)) - {
        raw.ch_names[row]
        for row, theirs_is in zip(rows, their_rows, strict=True)
        if result.ch_names[theirs_is] in result.info["bads"]
    }
    bad_channels = [one for one in names_of(raw, good_eeg(raw)) if one not in kept]
    baseline, prepared = _baseline(raw, rows, cleaned, is_there, name, is_file)
    if baseline is not None:
        cleaned[:, ~is_there] = baseline[:, ~is_there]
    if bad_channels:
        prepared.append(f"lacks {listed(bad_channels)}, or marks that as bad")
    given_up = np.reshape(spans_of(~is_kept & good_samples(raw)), (-1, 2))
    given_up = given_up[np.diff(given_up)[:, 0] > SAME_LENGTH]
    return LinedUp(rows, cleaned, baseline, given_up, bad_channels, differences + prepared)


def _seconds(duration_s: float) -> str:
    return f"{duration_s:.1f} s" if duration_s >= 0.1 else f"{1000 * duration_s:.0f} ms"


def _shared_rows(result: BaseRaw, raw: BaseRaw, name: str) -> tuple[np.ndarray, np.ndarray]:
    # By the same name, or else by the same electrode: T3 is T7, and "EEG FP1-REF" is Fp1.
    theirs = {electrode(channel) or channel: row for row, channel in enumerate(result.ch_names)}
    theirs |= {channel: row for row, channel in enumerate(result.ch_names)}
    pairs, good = [], good_eeg(raw)
    for row in mne.pick_types(raw.info, eeg=True, exclude=()):
        channel = raw.ch_names[row]
        own = theirs.get(channel, theirs.get(electrode(channel) or channel))
        if own is None:
            continue
        if np.isfinite(samples_of(result)[own]).all() and np.isfinite(samples_of(raw)[row]).all():
            pairs.append((row, own))
        elif row in good and result.ch_names[own] not in result.info["bads"]:
            raise EegnbError(
                f"The result “{name}” holds NaN or infinite values in {raw.ch_names[row]}, so "
                "nothing was changed; have it give numbers, and annotate what is bad."
            )
    rows, their_rows = np.array(pairs, int).reshape(-1, 2).T
    if 2 * (n_shared := int(np.isin(rows, good).sum())) < len(good):
        raise EegnbError(
            f"The result “{name}” has only {n_shared} of this recording's {len(good)} good EEG "
            f"channels (it has {listed(result.ch_names)}); give the channels the same names."
        )
    if not any(np.ptp(samples_of(result)[row]) for row in their_rows):
        raise EegnbError(f"The result “{name}” is flat on every channel; check that cleaner.")
    return rows, their_rows


def _placings(
    ours: np.ndarray,
    theirs: np.ndarray,
    pieces: np.ndarray,
    context: Context,
    name: str,
    is_file: bool,
) -> list[tuple[int, int, int]]:
    """Start and stop of each of their pieces, and the shift that puts it in our input."""
    n_shared = min(ours.shape[1], theirs.shape[1])
    is_as_long = abs(ours.shape[1] - theirs.shape[1]) <= SAME_LENGTH
    ours, theirs = (timing.signature(data, context.sfreq) for data in (ours, theirs))
    if is_as_long and timing.are_in_step(ours[:, :n_shared], theirs[:, :n_shared]):
        if not is_file:
            return [(0, n_shared, 0)]
        starts = timing.starts_of(theirs, ours, context.sfreq)  # a filter may have delayed it a bit
        agreed = [start for start in starts if starts.count(start) > timing.MOST_PROBES / 2]
        return [(0, n_shared, agreed[0] if agreed else 0)]
    is_cropped = any(step.kind == "crop" for step in context.earlier)  # so a piece may lie outside
    placings: list[tuple[int, int, int]] = []
    for start, stop in pieces.tolist():
        starts = timing.starts_of(theirs[:, start:stop], ours, context.sfreq)
        is_long = stop - start >= SHORTEST_PIECE_S * context.sfreq
        is_in_order = not (placings and starts) or starts[0] >= sum(placings[-1][1:]) - SAME_LENGTH
        if starts and np.ptp(starts) <= 1 and is_in_order:
            placings.append((start, stop, round(np.median(starts)) - start))
        elif is_long and starts:
            raise EegnbError(
                f"Stretches were cut out of “{name}”, or moved, with no mark to say where; keep "
                "the boundary events when you save it, or only annotate the bad stretches."
            )
        elif is_long and not is_cropped:
            placings = []
            break
    if not placings:
        raise EegnbError(
            f"The EEG of “{name}” cannot be found in this recording, so it seems to be of another "
            "person or session; name the result that was made from this recording."
        )
    return placings


def _filter_like_ours(
    theirs: np.ndarray, ours: np.ndarray, pieces: np.ndarray, context: Context
) -> list[str]:
    """In place, and only if it still holds what our filter stops: twice would blunt its edges."""
    said, some = [], spread(len(ours), timing.MOST_CHANNELS)
    for step in (step for step in context.earlier if isinstance(step, Filter)):
        kernel = step.kernel(context.sfreq)
        if preparing.holds_more(theirs[some], ours[some], context.sfreq, kernel):
            info = mne.create_info(len(theirs), context.sfreq, "eeg")
            for start, stop in pieces:
                piece = mne.io.RawArray(theirs[:, start:stop], info, verbose="error")
                theirs[:, start:stop] = samples_of(step.apply(piece, Context.of(piece)))
            said = ["was given the filter above"]
    return said


def _reference_like_ours(
    cleaned: np.ndarray,
    ours: np.ndarray,
    names: tuple[str, ...],
    is_good: np.ndarray,
    context: Context,
) -> list[str]:
    """In place."""
    step = context.find(Reference)
    if step is None or not set(step.channels) <= set(names):
        return []
    rows = np.isin(names, step.channels) if step.channels else is_good
    shift = cleaned[rows].mean(axis=0) - ours[rows].mean(axis=0)
    cleaned -= shift
    return ["was given the reference above"] * bool(shift.std() > SAME_TRACE * ours[rows].std())


def _baseline(
    raw: BaseRaw,
    rows: np.ndarray,
    cleaned: np.ndarray,
    is_there: np.ndarray,
    name: str,
    is_file: bool,
) -> tuple[np.ndarray | None, list[str]]:
    """Our input as they would have left it had they removed no artifact, and how that differs."""
    sfreq, good, said = raw.info["sfreq"], np.isin(rows, good_eeg(raw)), []
    # A channel that became the reference is often dropped, so ours are looked at too.
    every = np.r_[rows, np.setdiff1d(good_eeg(raw), rows)]
    data, names = samples_of(raw)[every], names_of(raw, every)
    there = np.flatnonzero(is_there)
    found = preparing.filtering_between(
        data[np.ix_(np.flatnonzero(good), there)], cleaned[np.ix_(good, there)], sfreq
    )
    most = MOST_TIMES_IN_FILE if is_file else MOST_TIMES_BY_FUNCTION
    if not 1 / most < found.scale < most:
        remedy = "read that one with the right unit" if is_file else "have it return volts"
        raise EegnbError(
            f"The EEG of “{name}” is {found.scale:.2g} times the size of this recording's, so one "
            f"of the two has a wrong unit; {remedy}."
        )
    if found.edges:
        data = preparing.filtered(data, sfreq, found)
        edges = ", ".join(
            f"{kind} near {hz:.2g} Hz" if hz < 100 else f"{kind} near {hz:.0f} Hz"
            for kind, hz in found.edges.items()
        )
        said.append(f"had been filtered ({edges})")

    some = there[spread(len(there), MOST_JUDGED)]
    ears = [row for row, name in enumerate(names) if name.lower() in EARS]
    averages = [
        tuple(np.flatnonzero(good).tolist()),
        tuple(range(len(rows))),
        tuple(range(len(every))),
    ]
    candidates = [*averages, *((row,) for row in range(len(every))), *combinations(ears, 2)]
    candidates.append(preparing.most_opposite(cleaned[:, some]))
    chosen = preparing.reference_between(
        data[:, some], cleaned[:, some], len(rows), candidates * (len(rows) > 2)
    )
    if chosen:
        data -= data[list(chosen)].mean(axis=0)
        to = "the average" if chosen in averages else " and ".join(names[row] for row in chosen)
        said.append(f"had been re-referenced to {to}")

    data = data[: len(rows)]
    offsets = np.median(data[:, some] - cleaned[:, some], axis=1, keepdims=True)
    if not said and np.median(np.abs(offsets)) > np.median(cleaned[:, some].std(axis=1)):
        said.append("had lost the channels' offsets")
    return data - offsets if said else None, said
