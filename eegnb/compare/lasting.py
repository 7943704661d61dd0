"""Lift out the artifacts that leave no quiet stretch: the heartbeat and muscle.

Both are taken channel by channel, so that no spatial filter is favoured.
"""

import numpy as np
from scipy import ndimage, signal

from eegnb.methods.auto.muscle import BETA_HZ, EDGES_HZ, STEEP, TOP_HZ, powers_of
from eegnb.methods.dsp.epochs import cut
from eegnb.methods.dsp.frames import Frames
from eegnb.methods.dsp.subbands import passed

BEAT_S = 0.12  # to each side of its peak
BEAT_FROM_HZ = 4.0  # below this, an average of few beats is mostly EEG
BEFORE_BEAT = 0.3  # of the interval: the P wave lies within this
FRAME_S = 0.5
SMOOTHED = (3, 5)  # frames and frequencies over which a power is measured


def heartbeat(data: np.ndarray, sfreq: float, beats: np.ndarray) -> np.ndarray:
    """The average beat, laid at every beat.

    Parameters
    ----------
    data
        Channels x samples, in volts.
    sfreq
        In Hz.
    beats
        The sample of each.

    Returns
    -------
    Channels x samples.
    """
    if not len(beats):
        return np.zeros_like(data)
    reach, pulses = round(BEAT_S * sfreq), np.bincount(beats, minlength=data.shape[1])
    fast = passed(data, sfreq, BEAT_FROM_HZ, np.inf)
    average = cut(fast, beats, reach, reach).mean(axis=1)
    average *= signal.windows.tukey(average.shape[1])
    return signal.oaconvolve(pulses[None], average, axes=1)[:, reach : reach + len(pulses)]


def in_step(data: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """All of channels x samples that keeps time with the beats, the slow T wave included.

    It holds some EEG by chance, so it suits a correction, and not a recording.
    """
    starts, at = beats - round(BEFORE_BEAT * np.median(np.diff(beats))), np.arange(data.shape[1])
    lags = at - starts[np.maximum(np.searchsorted(starts, at, "right") - 1, 0)]
    lags -= lags.min()
    return np.array([(np.bincount(lags, row) / np.bincount(lags))[lags] for row in data])


def split_muscle(data: np.ndarray, sfreq: float, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Part the data into brain and muscle, whose powers add up to the data's.

    A muscle's spectrum is flat, so its power around 35 Hz tells its power in the beta band.

    Parameters
    ----------
    data
        Channels x samples, in volts.
    sfreq
        In Hz.
    mask
        True at the samples that have muscle.

    Returns
    -------
    Two arrays like ``data``. They share their phases, so one must be moved before they are added.
    """
    if not mask.any():
        return data, np.zeros_like(data)
    usual_top = powers_of(data, np.arange(len(data)), sfreq).brain_at_top
    frames = Frames(data.shape[1], sfreq, FRAME_S, 2)
    spectra, hz = frames.spectra(data), frames.hz
    power = ndimage.uniform_filter(np.abs(spectra) ** 2, (1, *SMOOTHED)) + 1e-40
    top, beta = (
        power[..., (hz >= a) & (hz < b)].mean(2, keepdims=True) for a, b in (TOP_HZ, BETA_HZ)
    )
    muscle = np.maximum(top - usual_top, 0) * np.interp(top / beta, STEEP, (0, 1))
    muscle *= mask.take(frames.centres, mode="clip")[:, None]
    # The brain keeps at least a spectrum that falls with the frequency squared.
    least = usual_top * (np.mean(TOP_HZ) / np.maximum(hz, 1)) ** 2
    share = np.where(hz >= TOP_HZ[0], muscle / top, np.minimum(muscle, power - least) / power)
    share = np.clip(share, 0, 1) * (hz >= EDGES_HZ[0])
    return frames.signal(spectra * np.sqrt(1 - share)), frames.signal(spectra * np.sqrt(share))
