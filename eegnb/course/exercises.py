"""Check an exercise's answer against the demo's truth."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

from eegnb.course.truth import Practice, practice
from eegnb.errors import EegnbError
from eegnb.methods.dsp.epochs import correlations, cut, distance_to_nearest
from eegnb.methods.dsp.filters import band

Verdict = tuple[bool, str]
_CHECKS: dict[str, Callable[[Practice, Any], Verdict]] = {}


def check(exercise: str, answer: Any) -> None:
    """Say whether ``answer`` solves the exercise of this name, and give a hint if not."""
    if exercise not in _CHECKS:
        raise EegnbError(f"There is no exercise {exercise!r}; choose one of {', '.join(_CHECKS)}.")
    if answer is None:
        print("Not answered yet: replace None with your answer, and run this cell again.")
        return
    try:
        is_right, remark = _CHECKS[exercise](practice(), answer)
    except (TypeError, ValueError, AttributeError, IndexError):
        is_right, remark = False, "That is not the kind or size of value that the task asks for."
    print(f"{'✓ Right.' if is_right else '✗ Not yet.'} {remark}")


def _exercise(function: Callable[[Practice, Any], Verdict]) -> Callable[[Practice, Any], Verdict]:
    _CHECKS[function.__name__.strip("_").replace("_", " ")] = function
    return function


def _detection(found: Any, true: np.ndarray, tolerance: int, least_f1: float) -> Verdict:
    found = np.ravel(found).astype(float)
    hits = int((distance_to_nearest(true, found) <= tolerance).sum())
    remark = f"You found {hits} of {len(true)}, with {max(len(found) - hits, 0)} false alarms."
    return 2 * hits / (len(found) + len(true)) >= least_f1, remark


def _near(answer: Any, true: float, share: float, right: str, hint: str) -> Verdict:
    is_right = abs(float(answer) - true) <= share * abs(true)
    return is_right, right if is_right else hint


@_exercise
def _mains(demo: Practice, hz: float) -> Verdict:
    frequencies, power = signal.welch(demo.truth.artifact("mains")[0], demo.sfreq, nperseg=1000)
    right, hint = "In the Americas it would be 60 Hz.", "Look above 30 Hz, in the unfiltered data."
    return _near(hz, frequencies[power.argmax()], 0.02, right, hint)


@_exercise
def _bad_electrode(demo: Practice, name: str) -> Verdict:
    if name.lower() in [bad.lower() for bad in demo.truth.bad_channels]:
        return True, "Its noise is its own; a blink is large too, but slow and shared."
    return False, "Large is not the same as bad. Look at the steps from sample to sample."


@_exercise
def _snap(demo: Practice, samples: Any) -> Verdict:
    errors = np.abs(np.reshape(samples, 10) - demo.peaks("spike")[:10])
    return errors.max() <= 1, f"Your marks are up to {errors.max()} samples from the true peaks."


@_exercise
def _threshold(demo: Practice, samples: Any) -> Verdict:
    return _detection(samples, demo.peaks("blink"), 15, 0.9)


@_exercise
def _average(demo: Practice, template: Any) -> Verdict:
    spikes = band(demo.truth.artifact("spike")[0], demo.sfreq, None, 45)
    true = cut(spikes, demo.peaks("spike"), 10, 20).mean(axis=0)
    likeness = float(correlations(np.reshape(template, 31), true))
    return likeness > 0.97, f"Its correlation with the true spike is {likeness:.3f}."


@_exercise
def _how_many(demo: Practice, count: float) -> Verdict:
    right, hint = "To halve it again takes four times as many.", "Solve σ / √N = 2 for N."
    return _near(count, (demo.clean_trace("Fp1").std() / 2) ** 2, 0.1, right, hint)


@_exercise
def _find_spikes(demo: Practice, samples: Any) -> Verdict:
    return _detection(samples, demo.peaks("spike"), 3, 0.9)


@_exercise
def _recall(demo: Practice, share: float) -> Verdict:
    found = signal.find_peaks(demo.trace("Fp1"), height=150, distance=50)[0]
    true = (distance_to_nearest(demo.peaks("blink"), found) <= 15).mean()
    right = "A high threshold is seldom wrong, but it misses a lot."
    return _near(share, true, 0.04, right, "Divide by the number of true blinks, not of finds.")


@_exercise
def _spread(demo: Practice, share: float) -> Verdict:
    blinks = demo.truth.artifact("blink").max(axis=1)
    true = blinks[demo.raw.ch_names.index("Fz")] / blinks[demo.raw.ch_names.index("Fp1")]
    right = "One such number per channel is the blink's scalp pattern."
    return _near(share, true, 0.2, right, "Average each channel at the blinks, then divide.")


@_exercise
def _beat_the_blinks(demo: Practice, cleaned: Any) -> Verdict:
    names = ["Fp1", "Fp2", "F7", "F8"]
    truth = demo.clean.get_data(names)
    before, after = (
        (raw.get_data(names) - truth).std() / truth.std() for raw in (demo.raw, cleaned)
    )
    return after < 0.25 * before, f"The error went from {before:.2f} to {after:.2f}."


@_exercise
def _unmix(demo: Practice, sources: Any) -> Verdict:
    true = np.array([demo.clean_trace("O1"), demo.truth.artifact("blink")[0] * 1e6])
    error = np.abs(np.reshape(sources, true.shape) - true).max()
    return error < 0.01, f"Your sources are within {error:.2g} µV of the true ones."


@_exercise
def _which_map(demo: Practice, row: int) -> Verdict:
    blink = demo.truth.artifact("blink").max(axis=1)
    if row == np.abs(correlations(demo.mystery_maps(), blink)).argmax():
        return True, "It is upside down, but a component's sign means nothing."
    return False, "A blink is alike at Fp1 and Fp2 and fades toward the back, in either sign."


@_exercise
def _band_edge(demo: Practice, hz: float) -> Verdict:
    right = "So one level means other frequencies at another rate."
    return _near(hz, demo.sfreq / 2**6, 0.03, right, "Start from half the rate, and halve 5 times.")


@_exercise
def _zero_the_bands(demo: Practice, trace: Any) -> Verdict:
    before = demo.trace("Fp1")
    after, blinks = np.reshape(trace[: len(before)], before.shape), demo.peaks("blink")
    left = abs(after[blinks].mean() / before[blinks].mean())
    kept = float(correlations(*band(np.array([after, before]), demo.sfreq, 20, 40)))
    remark = f"{left:.0%} of the peak is left; above 20 Hz, r = {kept:.2f} with the original."
    return left < 0.2 and kept > 0.9, remark


@_exercise
def _moved_mark(demo: Practice, sample: int) -> Verdict:
    right = "The sidecar keeps the file's own sample, and does this sum each time."
    true = (demo.peaks("blink")[5] / demo.sfreq - 10) * 100
    return _near(sample, true, 1 / true, right, "Turn the sample into seconds first.")


@_exercise
def _evoked_response(demo: Practice, average: Any) -> Verdict:
    true = cut(demo.clean_trace("Fp2"), demo.truth.stimuli, 0, 149).mean(axis=0)
    error = float(np.std(np.reshape(average, 150) - true))
    return error < 0.8, f"It is {error:.2f} µV (RMS) from the average of the true brain signal."
