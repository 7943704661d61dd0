"""The tasks on recordings as they were made. docs/benchmarks.md explains the figures."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise, product
from pathlib import Path

import cases
import field_cases
import hard_cases
import mne
import numpy as np
import peers
from measures import Figures, Raw, centred, cleaner, error_by_octave, marked_bad, means, rms
from scipy import signal, stats

EDGES_HZ = [4, 8, 13, 20, 28, 36, 45]


def good_seconds(result: Raw) -> np.ndarray:
    """For each sample, whether the second that it lies in touches no bad stretch."""
    second = round(result.info["sfreq"])
    is_bad = np.isnan(result.get_data([0], reject_by_annotation="nan")[0])
    seconds = np.arange(result.n_times) // second
    return ~np.isin(seconds, seconds[is_bad])


def snr_gain(clean: Callable[[Raw], Raw], raw: Raw, rng: np.random.Generator) -> Figures:
    """How many times better an average gets, with lost trials and lost signal counted."""
    x, probe = raw.get_data(), field_cases.probe_for(raw, rng) / 2
    result, probed = clean(raw.copy()), clean(field_cases.with_data(raw, x + probe))
    good = good_seconds(result)
    if not good.any() or len(result.info["bads"]) == len(x):
        return {"gain": 0.01, "kept": 0.0, "marked_bad": 1.0}
    rows = [name not in result.info["bads"] for name in raw.ch_names]
    after = result.get_data(raw.ch_names)
    every = np.array([x, after, probe, probed.get_data(raw.ch_names) - after])[:, rows]
    if len(x) >= field_cases.FULL_CAP:
        every -= every.mean(axis=1, keepdims=True)
    x, after, probe, passed = every / every[2].std(axis=1, keepdims=True)
    kept = min(1.0, np.sum((passed * probe)[:, good]) / np.sum(probe[:, good] ** 2))
    gain = kept * rms(x) / rms(after[:, good]) * np.sqrt(good.mean())
    return {"gain": max(gain, 0.01), "kept": kept, "marked_bad": marked_bad(result)}


def field(data: Path, name: str, seed: int) -> Figures:
    clean, rng, values = cleaner(name), np.random.default_rng(seed), defaultdict(list)
    for _, raw in field_cases.field_recordings(data):
        family = "cap" if len(raw.ch_names) >= field_cases.FULL_CAP else "sparse"
        if family == "sparse" and name in peers.FULL_CAP_ONLY:
            continue
        got = snr_gain(clean, raw, rng)
        values[family].append(np.log(got.pop("gain")))
        for key, value in got.items():
            values[key].append(value)
    figures = {
        k: float(np.exp(v)) if k in ("cap", "sparse") else v for k, v in means(values).items()
    }
    return figures | {"worst": float(np.exp(min(values["cap"] + values["sparse"])))}


def p300_t(raw: Raw) -> float:
    """The RMS of t, targets against the rest, from 200 to 600 ms; chance gives 1."""
    events, codes = mne.events_from_annotations(raw, {"target": 1, "nontarget": 2})
    epochs = mne.Epochs(raw, events, codes, -0.1, 0.6, picks="eeg", preload=True).crop(0.2)
    if min(len(epochs[kind]) for kind in codes) < 5:
        return 1.0
    return rms(
        stats.ttest_ind(*(epochs[kind].get_data() for kind in codes), equal_var=False).statistic
    )


def left_minus_right(raw: Raw, pairs: list[tuple[str, str]]) -> np.ndarray:
    """For each pair of electrodes: their difference after a left cue, less after a right one."""
    events, codes = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    epochs = mne.Epochs(raw.copy(), events, codes, -0.2, 0.8, reject_by_annotation=False)
    epochs.info["bads"] = []
    left, right = (
        epochs[kind].average().get_data(np.ravel(pairs), tmin=0.3).mean(axis=1) for kind in codes
    )
    return (left - right)[::2] - (left - right)[1::2]


def effects(data: Path, name: str, seed: int) -> Figures:
    clean, values = cleaner(name), defaultdict(list)
    for path in sorted(data.glob("field/p300*/*_raw.fif")) * (name not in peers.FULL_CAP_ONLY):
        raw = field_cases.read_field(path)
        values["p300_t"].append(p300_t(clean(raw.copy())) / p300_t(raw))
    by_the_eyes, hands = [("AF7", "AF8"), ("F7", "F8"), ("FT7", "FT8")], [("C3", "C4")]
    for path in sorted(data.glob("eegmmidb/*R0[348].edf")):
        raw = field_cases.read_unfiltered(path, 0.1).filter(None, 30)
        probed = field_cases.with_data(raw, raw.get_data() + field_cases.lateral_response(raw))
        results = [clean(one.copy()) for one in (raw, probed)]
        values["gaze_left"].append(
            rms(left_minus_right(results[0], by_the_eyes)) / rms(left_minus_right(raw, by_the_eyes))
        )
        plain, added, plain_after, added_after = (
            left_minus_right(one, hands)[0] for one in (raw, probed, *results)
        )
        values["lateral_kept"].append((added_after - plain_after) / (added - plain))
    for raw, closed in field_cases.eyes_closing(data):
        result = clean(raw.copy())
        both = np.array([centred(one.get_data(raw.ch_names)) for one in (raw, result)])[
            :, raw.ch_names.index("Oz")
        ]
        before, after = mne.filter.filter_data(both, 160, 8, 13)[:, closed]
        values["alpha_kept"].append(
            np.sum((before * after)[good_seconds(result)[closed]]) / np.sum(before**2)
        )
    return means(values) | {"least_alpha": float(min(values["alpha_kept"]))}


def band_powers_db(x: np.ndarray, names: list[str], good: np.ndarray) -> np.ndarray:
    """Bands x channels, near the vertex, where a truth has little muscle of its own."""
    hz, power = signal.welch(
        centred(x)[[names.index(c) for c in field_cases.CENTRAL]][:, good], 160, nperseg=160
    )
    return np.array(
        [
            10 * np.log10(power[:, (hz >= lo) & (hz < hi)].mean(axis=1))
            for lo, hi in pairwise(EDGES_HZ)
        ]
    )


def spectra(data: Path, name: str, seed: int) -> Figures:
    clean, values = cleaner(name), defaultdict(list)
    for case in field_cases.broad_muscle_cases(data, seed):
        names, result = case.recording.ch_names, clean(case.recording.copy())
        good = good_seconds(result) if marked_bad(result) < 0.9 else np.ones(result.n_times, bool)
        error_db = band_powers_db(result.get_data(names), names, good) - band_powers_db(
            case.truth, names, good
        )
        values[f"{case.family}_db"].append(np.abs(error_db).mean(axis=1).max())
        values["marked_bad"].append(marked_bad(result))
    for path in sorted(data.glob("eegmmidb/*R01.edf")):
        raw = field_cases.read_unfiltered(path, 1)
        rhythms = {
            hz: field_cases.steady_rhythm(raw, hz, site) for hz, site in [(21, "POz"), (40, "FCz")]
        }
        plain = clean(raw.copy())
        passed = clean(field_cases.with_data(raw, raw.get_data() + sum(rhythms.values()))).get_data(
            raw.ch_names
        )
        passed = centred(passed - plain.get_data(raw.ch_names))
        for hz, rhythm in rhythms.items():
            values[f"kept_{hz}hz"].append(
                np.sum(passed * centred(rhythm)) / np.sum(centred(rhythm) ** 2)
            )
        values["marked_bad"].append(marked_bad(plain))
    return means(values) | {"least_kept": float(min(values["kept_21hz"] + values["kept_40hz"]))}


def resampled(raw: Raw, sfreq: float) -> Raw:
    return raw.copy().resample(sfreq, method="polyphase")


def steadiness(data: Path, name: str, seed: int) -> Figures:
    """What should make no difference: the difference that it makes, over the result's RMS."""
    clean, rng, values = cleaner(name), np.random.default_rng(seed), defaultdict(list)
    for path in sorted(data.glob("eegmmidb/*R01.edf")):
        raw, eyes_closed = cases.read_edf(path), path.with_name(path.name.replace("R01", "R02"))
        x, names, plain = raw.get_data(), raw.ch_names, clean(raw.copy())
        others = {
            "order": clean(raw.copy().reorder_channels(list(rng.permutation(names)))),
            # Polyphase: a round trip through MNE's FFT resampling differs by 0.2 all by itself.
            "rate": resampled(clean(resampled(raw, 960)), 160),
            "reference": clean(
                cases.as_raw(x - raw.get_data(["TP7", "TP8"]).mean(axis=0), names, 160)
            ),
        }
        if eyes_closed.exists():
            others["company"] = clean(
                field_cases.joined([x, cases.read_edf(eyes_closed).get_data()], names, 160)
            )
        for kind, other in others.items():
            good = [c for c in names if c not in plain.info["bads"] + other.info["bads"]]
            one, two = (centred(r.get_data(good, 320, raw.n_times - 320)) for r in (plain, other))
            values[kind].append(rms(one - two) / rms(one))
    names, awake = hard_cases.CLINICAL_NAMES, sorted(data.glob("eegmmidb/*R01.edf"))
    for path, other in product(sorted(data.glob("clinical/brain/*.mat")), awake[:3]):
        clip, waking = (
            hard_cases.read_clinical(path)[:-1],
            cases.read_edf(other).resample(200).get_data(names),
        )
        result = clean(field_cases.joined([clip, waking], names, 200)).get_data(
            names, 0, clip.shape[1]
        )
        error, truth = mne.filter.filter_data(np.array([result - clip, clip]), 200, None, 15)
        values["discharges"].append(rms(centred(error)) / rms(centred(truth)))
    for case in field_cases.changing_heart_cases(data, seed):
        values["heart_left"].append(
            error_by_octave(clean(case.recording.copy()), case)
            / error_by_octave(case.recording, case)
        )
    return means(values) | {"worst_discharges": max(values["discharges"])}
