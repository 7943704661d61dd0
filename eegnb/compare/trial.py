"""Make a test with a known answer out of one person's own recording.

Each stretch that may hold an artifact is refilled with quiet EEG from elsewhere in the recording:
that is the truth. The artifact, lifted out of its stretch, is then laid on top of it.

The lifting is none of the methods on trial, and uses no template, wavelet or ICA: every
stretch keeps its own waveform, and as many scalp patterns of its own as stand out of chance.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.runs import mask_around, mask_of, spans_of
from eegnb.methods.dsp.sources import loaded, standing_out
from eegnb.methods.dsp.subbands import passed, slowed

SMALLEST_V = 45e-6
BEFORE_S, AFTER_S = 0.6, 1.0  # around a marked or detected occurrence
FADE_S = 0.1
LONGEST_S = 4.0  # a longer stretch is lifted in overlapping parts
LEAST_QUIET_S = 5.0


class Trial(NamedTuple):
    truth: np.ndarray
    artifacts: np.ndarray


def masks(
    data: np.ndarray, sfreq: float, marks: np.ndarray, dip_s: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Where there is plainly an artifact, and where plainly none. The rest is doubtful.

    An artifact lies around each mark, and wherever a channel's slow activity is far too large.
    """
    slow, step = slowed(data, np.arange(len(data)), sfreq)
    slow = passed(slow, sfreq / step, 0, 3.8)
    marked = mask_around(marks, round(BEFORE_S * sfreq), round(AFTER_S * sfreq), data.shape[1])
    unmarked = ~marked[step // 2 :: step][: slow.shape[1]]
    # A sideways glance is small beside the activity that all channels share.
    slow = np.vstack([slow, slow - np.median(slow, axis=0)]) if len(slow) > 3 else slow
    usual_v = robust_sd(slow[:, unmarked] if unmarked.mean() > 0.2 else slow)
    # A channel that is never at rest is held to the standard of the others.
    halves = np.split(usual_v, len(slow) // len(data))
    usual_v = np.concatenate([np.minimum(half, 1.5 * np.median(half)) for half in halves])

    def beyond(n_sd: float, smallest_v: float, pad_s: float) -> np.ndarray:
        size = (np.abs(slow) / np.maximum(n_sd * usual_v, smallest_v)[:, None]).max(axis=0)
        found = np.repeat(standing_out(size, 1, 0.6, round(pad_s * sfreq / step)), step)
        return marked | np.pad(found, (0, len(marked) - len(found)), "edge")

    artifact = beyond(7, SMALLEST_V, 0.6)
    quiet = ~artifact & ~beyond(4.5, SMALLEST_V / 2.5, 0.3)
    quiet &= ~mask_of(spans_of(marked) + round(dip_s * sfreq) * np.array([-1, 1]), len(marked))
    return artifact, quiet if quiet.mean() > 0.2 else ~artifact


def make(data: np.ndarray, sfreq: float, artifact: np.ndarray, quiet: np.ndarray) -> Trial | None:
    """From high-passed channels x samples and two masks. None if too little is quiet."""
    n_fade = max(1, round(FADE_S * sfreq))
    pieces = [data[:, a:b] for a, b in spans_of(quiet) if b - a >= max(0.6 * sfreq, 3 * n_fade)]
    if sum(piece.shape[1] for piece in pieces) < LEAST_QUIET_S * sfreq:
        return None
    spare = _joined(pieces, n_fade)
    variances, axes = np.linalg.eigh(loaded(np.atleast_2d(np.cov(spare)), 0.02))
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
    starts = np.linspace(0, spare.shape[1] - n_samples, 8).astype(int)
    controls = whitener @ np.array([spare[:, start : start + n_samples] for start in starts])
    by_chance = np.median(np.linalg.eigvalsh(controls @ controls.mT)[:, -1])
    white = whitener @ stretch
    # One stretch tells its pattern only roughly, and that error would pass for real variety.
    # So the usual pattern comes first, and the stretch's own wherever it differs beyond chance.
    rest = white - np.outer(usual, usual @ white)
    strengths, own = np.linalg.eigh(rest @ rest.T)
    directions = np.c_[usual, own[:, strengths > 1.5 * by_chance]]
    # Each time course loses the frequencies at which it is no stronger than the quiet ones.
    spectra = fft.dct(directions.T @ white)
    quiet_power = np.mean(fft.dct(directions.T @ controls) ** 2, axis=0)
    n_smooth = max(3, round(4 * n_samples / sfreq))
    power, floor = ndimage.uniform_filter1d([spectra**2, 2 * quiet_power], n_smooth)
    courses = fft.idct(spectra * (1 - floor / np.maximum(power, floor + 1e-30)))
    return np.linalg.solve(whitener, directions) @ courses
