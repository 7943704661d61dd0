"""Make a test with a known answer out of one person's own recording.

Each stretch with an artifact is refilled with EEG from elsewhere in the recording: that is the
truth, and whatever could be brain activity stays in it. The artifact, lifted out of its stretch,
is then laid on top of it.

The lifting is none of the methods on trial, and uses no template, wavelet or ICA: every
stretch keeps its own waveform, and as many scalp patterns of its own as stand out of chance.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.runs import spans_of
from eegnb.methods.dsp.sources import loaded, standing_out
from eegnb.methods.dsp.subbands import passed, slowed

SLOW_HZ = 3.8
DOUBTFUL_SD, DOUBTFUL_V = 4.5, 18e-6  # a slow wave beyond both may be an artifact that was missed
ENDS, PAD_S = 0.6, 0.3  # it ends at this share of that size, and this much later
LEAST_SHARE = 0.2  # of a recording, to tell its usual size from
RESTLESS = 1.5  # times the other channels' size: one that is never at rest is held to that
FADE_S = 0.1
SHORTEST_S = 0.6  # of a piece to refill with
LONGEST_S = 4.0  # a longer stretch is lifted in overlapping parts
LEAST_QUIET_S = 5.0
LOADING = 0.02
N_CONTROLS, ABOVE_CHANCE = 8, 1.5  # quiet stretches; times the power of their strongest pattern


class Trial(NamedTuple):
    truth: np.ndarray
    artifacts: np.ndarray


def kept_as_truth(
    data: np.ndarray, sfreq: float, events: np.ndarray, brain: np.ndarray
) -> np.ndarray:
    """The samples that are plainly quiet, or could be brain activity, and hold no artifact.

    ``data`` is channels x samples, at ``sfreq`` Hz; the other two are masks of a `Survey`.
    """
    slow, step = slowed(data, np.arange(len(data)), sfreq)
    slow = passed(slow, sfreq / step, 0, SLOW_HZ)
    calm = ~events[step // 2 :: step][: slow.shape[1]]
    usual_v = robust_sd(slow[:, calm] if calm.mean() > LEAST_SHARE else slow)
    usual_v = np.minimum(usual_v, RESTLESS * np.median(usual_v))
    size = (np.abs(slow) / np.maximum(DOUBTFUL_SD * usual_v, DOUBTFUL_V)[:, None]).max(axis=0)
    doubtful = np.repeat(standing_out(size, 1, ENDS, round(PAD_S * sfreq / step)), step)
    kept = ~events & (brain | ~np.pad(doubtful, (0, len(events) - len(doubtful)), "edge"))
    return kept if kept.mean() > LEAST_SHARE else ~events


def make(data: np.ndarray, sfreq: float, artifact: np.ndarray, quiet: np.ndarray) -> Trial | None:
    """From high-passed channels x samples and two masks. None if too little is quiet."""
    if quiet.all():
        return Trial(data, np.zeros_like(data))
    n_fade = max(1, round(FADE_S * sfreq))
    pieces = [
        data[:, a:b] for a, b in spans_of(quiet) if b - a >= max(SHORTEST_S * sfreq, 3 * n_fade)
    ]
    if sum(piece.shape[1] for piece in pieces) < LEAST_QUIET_S * sfreq:
        return None
    spare = _joined(pieces, n_fade)
    variances, axes = np.linalg.eigh(loaded(np.atleast_2d(np.cov(spare)), LOADING))
    whitener = (axes / np.sqrt(variances)).T
    truth, artifacts = data.copy(), np.zeros_like(data)
    # Played there and back, the spare EEG has no seam however much of it is needed.
    there_and_back = np.r_[np.arange(spare.shape[1])[::-1], np.arange(spare.shape[1])]
    used = 0
    for start, stop in spans_of(~quiet):
        filling = spare[:, there_and_back.take(used + np.arange(stop - start), mode="wrap")]
        used += stop - start
        share = _faded(start, stop, len(quiet), n_fade)
        truth[:, start:stop] = np.sqrt(1 - share) * data[:, start:stop] + np.sqrt(share) * filling
    white = whitener @ data[:, artifact]
    usual = np.linalg.eigh(white @ white.T)[1][:, -1]
    for start, stop in spans_of(artifact):
        lifted = _lifted(data[:, start:stop], spare, whitener, usual, sfreq)
        artifacts[:, start:stop] = _faded(start, stop, len(quiet), n_fade) * lifted
    return Trial(truth, artifacts)


def _faded(start: int, stop: int, n_samples: int, n_fade: int) -> np.ndarray:
    """1 over a stretch, falling to 0 at each end that is not the recording's own."""
    at = np.arange(start, stop)
    inward = np.minimum(at - start if start else np.inf, stop - at if stop < n_samples else np.inf)
    return np.minimum(inward / n_fade, np.ones(len(at)))


def _joined(pieces: list[np.ndarray], n_fade: int) -> np.ndarray:
    """End to end, with cross-fades that keep the power."""
    rise = np.sin(np.linspace(0, np.pi / 2, n_fade))
    parts = [pieces[0][:, :n_fade]]
    for piece, following in zip(pieces, [*pieces[1:], None], strict=True):
        parts.append(piece[:, n_fade:-n_fade])
        if following is not None:
            parts.append(piece[:, -n_fade:] * rise[::-1] + following[:, :n_fade] * rise)
    return np.hstack(parts)


def _lifted(
    stretch: np.ndarray, spare: np.ndarray, whitener: np.ndarray, usual: np.ndarray, sfreq: float
) -> np.ndarray:
    """What a stretch holds beyond what quiet stretches of its length hold."""
    n_samples = stretch.shape[1]
    if n_samples > LONGEST_S * sfreq:
        n_half, n_shared = n_samples // 2, round(0.25 * sfreq)
        fall = np.linspace(1, 0, 2 * n_shared)
        first = _lifted(stretch[:, : n_half + n_shared], spare, whitener, usual, sfreq)
        second = _lifted(stretch[:, n_half - n_shared :], spare, whitener, usual, sfreq)
        shared = first[:, -len(fall) :] * fall + second[:, : len(fall)] * (1 - fall)
        return np.hstack([first[:, : -len(fall)], shared, second[:, len(fall) :]])
    starts = np.linspace(0, spare.shape[1] - n_samples, N_CONTROLS).astype(int)
    controls = whitener @ np.array([spare[:, start : start + n_samples] for start in starts])
    by_chance = np.median(np.linalg.eigvalsh(controls @ controls.mT)[:, -1])
    white = whitener @ stretch
    # One stretch tells its pattern only roughly, and that error would pass for real variety.
    # So the usual pattern comes first, and the stretch's own wherever it differs beyond chance.
    rest = white - np.outer(usual, usual @ white)
    strengths, own = np.linalg.eigh(rest @ rest.T)
    directions = np.c_[usual, own[:, strengths > ABOVE_CHANCE * by_chance]]
    # Each time course loses the frequencies at which it is no stronger than the quiet ones.
    spectra = fft.dct(directions.T @ white)
    quiet_power = np.mean(fft.dct(directions.T @ controls) ** 2, axis=0)
    n_smooth = max(3, round(4 * n_samples / sfreq))
    power, floor = ndimage.uniform_filter1d([spectra**2, 2 * quiet_power], n_smooth)
    activations = fft.idct(spectra * (1 - floor / np.maximum(power, floor + 1e-30)))
    return np.linalg.solve(whitener, directions) @ activations
