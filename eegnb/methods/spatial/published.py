"""The pre-whitened spatial filter of Bhat (2009), and how many components it should remove.

Whitening by the clean covariance C makes the brain equally strong in every direction, so the
strongest directions U of the whitened average artifact are the artifact's own.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.dsp.sources import loaded

N_DRAWS = 16  # of the null distribution
MOST_SHOWN = 12


class Components(NamedTuple):
    """Strongest first. ``unmixing @ data`` gives their time courses."""

    patterns: np.ndarray  # components x channels: the columns of C^1/2 U
    unmixing: np.ndarray  # components x channels: the rows of U' C^-1/2
    eigenvalues: np.ndarray  # the scree plot
    by_chance: np.ndarray  # what parallel analysis expects of each

    @property
    def n_above_chance(self) -> int:
        return int(np.cumprod(self.eigenvalues > self.by_chance).sum())


def published(epochs: np.ndarray, clean: np.ndarray) -> Components:
    """Equations 12 to 15. ``epochs`` is channels x epochs x lags; ``clean`` is C.

    The null averages are the real one with its values shuffled over rows and columns.
    """
    variances, axes = np.linalg.eigh(clean)
    kept = variances > 1e-7 * variances[-1]  # C is singular after an average reference
    root, whitener = (
        axes[:, kept] * variances[kept] ** 0.5,
        (axes[:, kept] / variances[kept] ** 0.5).T,
    )
    average = epochs.mean(axis=1)
    white = whitener @ (average - average.mean(axis=1, keepdims=True))
    eigenvalues, directions = _principal(white)
    rng = np.random.default_rng(0)
    shuffled = rng.permuted(np.tile(white.ravel(), (N_DRAWS, 1)), axis=1).reshape(-1, *white.shape)
    by_chance = np.quantile(_eigenvalues(shuffled), 0.95, axis=0)[: len(eigenvalues)]
    return Components(directions @ root.T, directions @ whitener, eigenvalues, by_chance)


def filter_matrix(patterns: np.ndarray, unmixing: np.ndarray) -> np.ndarray:
    """Equation 17: F = C^1/2 (I - Ur Ur') C^-1/2."""
    return np.eye(patterns.shape[1]) - patterns.T @ unmixing


def sign_flipped(epochs: np.ndarray, clean: np.ndarray) -> Components:
    """As `published`, with a null that can tell a weak second component from chance.

    Shuffling spreads the first component's power over all the others, which hides them. Here
    it is taken out, and the epochs are averaged with random signs: what is tied to the marks
    cancels, and the brain activity that chance leaves in an average stays.
    """
    variances, axes = np.linalg.eigh(loaded(clean, 0.02))
    whitener = (axes / variances**0.5).T
    average = epochs.mean(axis=1)
    white = whitener @ average
    eigenvalues, directions = _principal(white)
    n_epochs = epochs.shape[1]
    # Averaging with signs that add up to zero leaves the artifact itself out.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (N_DRAWS // 2, n_epochs))
    signs -= signs.mean(axis=1, keepdims=True)
    others = whitener - np.outer(directions[0], directions[0] @ whitener)
    flipped = (signs / n_epochs) @ epochs
    null = _eigenvalues(others @ flipped.swapaxes(0, 1))[:, 0] * n_epochs / max(n_epochs - 1, 1)
    level = 1.15 * null.max() if n_epochs >= 4 else eigenvalues[:2].mean()
    patterns = directions @ (axes * variances**0.5).T
    return Components(
        patterns, directions @ whitener, eigenvalues, np.full(len(eigenvalues), level)
    )


def occurrences(course: np.ndarray, marks: np.ndarray, n_half: int) -> np.ndarray:
    """Every place where the first component's time course looks as it does at the marks."""
    lags = np.arange(-n_half, n_half + 1)
    shape = signal.detrend(course.take(marks[:, None] + lags, mode="clip").mean(axis=0))
    taper = signal.windows.tukey(len(shape))
    shape = (shape - np.average(shape, weights=taper)) * taper
    match = signal.oaconvolve(np.pad(course, n_half, "edge"), shape[::-1], "valid")
    usual, chance = np.median(match[marks]), robust_sd(match[:: max(n_half // 8, 1)])
    match = np.abs(match)
    peaks = signal.find_peaks(match, height=max(0.12 * usual, 5 * chance), distance=n_half)[0]
    # A large occurrence has side lobes, which are none.
    return peaks[match[peaks] > 0.3 * ndimage.maximum_filter1d(match, 6 * n_half)[peaks]]


def extent(average: np.ndarray, at: int) -> tuple[int, int]:
    """How many samples an average (channels x lags) stands out before and after lag ``at``."""
    size = np.linalg.norm(average - np.median(average, axis=1, keepdims=True), axis=0)
    strong = np.r_[np.flatnonzero(size > max(0.1 * size.max(), 2.5 * np.quantile(size, 0.3))), at]
    return int(at - strong.min()), int(strong.max() - at)


def levelled(epochs: np.ndarray) -> np.ndarray:
    """Each epoch less the line between its ends, for data with offsets and drift."""
    n_end = max(1, epochs.shape[-1] // 16)
    first, last = epochs[..., :n_end].mean(axis=-1), epochs[..., -n_end:].mean(axis=-1)
    return epochs - np.linspace(first, last, epochs.shape[-1], axis=-1)


def _principal(white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    eigenvalues, directions = np.linalg.eigh(white @ white.T / white.shape[1])
    return np.maximum(eigenvalues[::-1][:MOST_SHOWN], 0), directions.T[::-1][:MOST_SHOWN]


def _eigenvalues(stack: np.ndarray) -> np.ndarray:
    return np.linalg.eigvalsh(stack @ stack.mT / stack.shape[-1])[:, ::-1]
