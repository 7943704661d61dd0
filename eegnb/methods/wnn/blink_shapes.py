"""Learn what one person's blinks look like, and make up more of them to train on.

A blink that is cut from a recording has brain signal in it. A network that is taught to remove
all of that overcorrects, as Burger (2014) found. So only what blinks share is kept, and as much
of their differences as the brain signal does not explain.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, sparse
from scipy.sparse.linalg import spsolve

from eegnb.methods.dsp.epochs import cut
from eegnb.methods.wnn import wavelet_bands

MOST_BLINKS = 150


class Shapes(NamedTuple):
    template: np.ndarray  # lags; 1 at the peak
    before: int  # the lag of the peak
    heights: np.ndarray  # blinks
    deviations: np.ndarray  # blinks x lags: how each differs from the scaled template


def placed(waves: np.ndarray, peaks: np.ndarray, before: int, n_samples: int) -> np.ndarray:
    """Blinks x lags, added into one trace."""
    at = peaks[:, None] - before + np.arange(waves.shape[1])
    inside = (at >= 0) & (at < n_samples)
    return np.bincount(at[inside], waves[inside], n_samples).astype(float)


def heights_of(
    trace: np.ndarray, peaks: np.ndarray, template: np.ndarray, before: int
) -> np.ndarray:
    """The template's scale at each peak. Overlapping blinks are fitted together."""
    at = peaks[:, None] - before + np.arange(len(template))
    inside = (at >= 0) & (at < len(trace))
    blink, lag = np.nonzero(inside)
    design = sparse.csc_array((template[lag], (at[inside], blink)), (len(trace), len(peaks)))
    ridge = 1e-3 * (template @ template) + 1e-30
    normal = design.T @ design + ridge * sparse.eye_array(len(peaks))
    return np.atleast_1d(spsolve(normal.tocsc(), design.T @ trace))


def scaled_templates(
    trace: np.ndarray, peaks: np.ndarray, template: np.ndarray, before: int
) -> np.ndarray:
    """The template at every peak, each at its fitted height."""
    waves = np.outer(heights_of(trace, peaks, template, before), template)
    return placed(waves, peaks, before, len(trace))


def learned(
    trace: np.ndarray,
    rate: float,
    peaks: np.ndarray,
    usable: np.ndarray,
    quiet: np.ndarray,
    window: tuple[int, int],
) -> Shapes:
    """From the ``usable`` ones among all the ``peaks``. ``quiet`` is true between blinks."""
    before, after = window
    chosen = np.flatnonzero(usable)
    chosen = chosen[np.linspace(0, len(chosen) - 1, min(len(chosen), MOST_BLINKS)).astype(int)]
    taper = signal.windows.tukey(before + after + 1, 0.2)
    template = np.median(cut(trace, peaks[chosen], *window), axis=0) * taper
    for _ in range(4):  # each round takes more of the neighbours out of the average
        heights = heights_of(trace, peaks, template, before)
        left = trace - placed(np.outer(heights, template), peaks, before, len(trace))
        residuals, own = cut(left, peaks[chosen], *window), heights[chosen]
        # A blink that met a jolt of the head counts for less.
        power = np.mean(residuals**2, axis=1)
        weights = own / np.maximum(power, 2 * np.median(power) + 1e-30)
        template = template + 0.8 * taper * (weights @ residuals) / (weights @ own + 1e-30)
    scale = np.abs(template).max() + 1e-30

    bands = wavelet_bands.split(left, rate)
    noise = (np.median(np.abs(bands[:, quiet]), axis=1)[:, None] / 0.6745) ** 2 + 1e-30
    parts = cut(bands, peaks[chosen], *window)
    usual = power <= 30 * np.median(power)
    spread = _smoothed(np.mean(parts[:, usual] ** 2, axis=1), rate)
    share = np.sqrt(np.clip(1 - 1.5 * noise / (spread + 1e-30), 0, 1))
    deviations = np.einsum("bl,bnl->nl", share, parts[:, usual]) * taper

    # The average of a few blinks has brain signal left in it too.
    parts, chance = wavelet_bands.split(template, rate), noise / (own @ own + 1e-30)
    kept = np.clip(1 - chance / (_smoothed(parts**2, rate) + 1e-60), 0, 1)
    template = np.sum(parts * kept, axis=0) * taper
    return Shapes(template / scale, before, own[usual] * scale, deviations)


def _smoothed(powers: np.ndarray, rate: float) -> np.ndarray:
    """Bands x lags, each averaged over about one of its own cycles."""
    widths = np.clip(0.4 * rate / wavelet_bands.upper_edges_hz(rate), 2, 0.3 * rate)
    return np.array([ndimage.gaussian_filter1d(*pair) for pair in zip(powers, widths, strict=True)])


def of_examples(examples: np.ndarray, before: int) -> Shapes:
    """From blinks x lags that are free of brain signal, as simulated ones are."""
    template = examples.mean(axis=0) / examples.mean(axis=0).max()
    heights = examples @ template / (template @ template)
    return Shapes(template, before, heights, examples - np.outer(heights, template))


def drawn(shapes: Shapes, count: int, rate: float, rng: np.random.Generator) -> np.ndarray:
    """New blinks x lags: a little higher or lower, and longer or shorter, than the real ones."""
    which = rng.integers(len(shapes.heights), size=count)
    signs = rng.choice([-1, 1], (count, 1), p=[0.3, 0.7])
    waves = np.outer(shapes.heights[which], shapes.template) + signs * shapes.deviations[which]
    lags = np.arange(len(shapes.template)) - shapes.before
    read_at = lags * np.exp(rng.normal(0, 0.03, (count, 1)))
    # Now and then the lids stay shut for a moment.
    held = rng.uniform(0.02, 0.3, (len(read_at[::20]), 1)) * rate
    read_at[::20] = lags - np.clip(lags, -held, held)
    waves = np.array([np.interp(at, lags, w, 0, 0) for at, w in zip(read_at, waves, strict=True)])
    return waves * np.exp(rng.normal(0, 0.2, (count, 1)))
