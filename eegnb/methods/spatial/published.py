"""The pre-whitened spatial filter of Bhat (2009), and how many components it should remove.

Whitening by the clean covariance C makes the brain equally strong in every direction, so the
strongest directions U of the whitened average artifact are the artifact's own.
"""

from typing import NamedTuple

import numpy as np

N_DRAWS = 16  # of the null distribution
PERCENTILE = 95  # of it, which a component must exceed
SMALLEST_VARIANCE = 1e-7  # of the largest: less is rounding error
MOST_SHOWN = 12  # components in the scree plot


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
    """Equations 12 to 15: the components of the whitened average, and parallel analysis.

    The null averages are the real one with its values shuffled over rows and columns.

    Parameters
    ----------
    epochs
        Channels x epochs x lags around the artifact, in volts.
    clean
        C, the covariance of clean data: channels x channels.

    Returns
    -------
    The components, strongest first.
    """
    variances, axes = np.linalg.eigh(clean)
    kept = variances > SMALLEST_VARIANCE * variances[-1]  # C is singular after an average reference
    root, whitener = (
        axes[:, kept] * variances[kept] ** 0.5,
        (axes[:, kept] / variances[kept] ** 0.5).T,
    )
    average = epochs.mean(axis=1)
    white = whitener @ (average - average.mean(axis=1, keepdims=True))
    eigenvalues, directions = principal(white)
    rng = np.random.default_rng(0)
    shuffled = rng.permuted(np.tile(white.ravel(), (N_DRAWS, 1)), axis=1).reshape(-1, *white.shape)
    by_chance = np.quantile(eigenvalues_of(shuffled), PERCENTILE / 100, axis=0)[: len(eigenvalues)]
    return Components(directions @ root.T, directions @ whitener, eigenvalues, by_chance)


def filter_matrix(patterns: np.ndarray, unmixing: np.ndarray) -> np.ndarray:
    """Equation 17: F = C^1/2 (I - Ur Ur') C^-1/2.

    Parameters
    ----------
    patterns, unmixing : ndarray, shape (r, n_channels)
        The first r rows of those two fields of `Components`.

    Returns
    -------
    ndarray, shape (n_channels, n_channels)
    """
    return np.eye(patterns.shape[1]) - patterns.T @ unmixing


def principal(white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal components of a whitened average, strongest first.

    Parameters
    ----------
    white : ndarray, shape (n_channels, n_lags)

    Returns
    -------
    eigenvalues : ndarray, shape (n_shown,)
        As multiples of the clean EEG's variance.
    directions : ndarray, shape (n_shown, n_channels)
    """
    eigenvalues, directions = np.linalg.eigh(white @ white.T / white.shape[1])
    return np.maximum(eigenvalues[::-1][:MOST_SHOWN], 0), directions.T[::-1][:MOST_SHOWN]


def eigenvalues_of(stack: np.ndarray) -> np.ndarray:
    """The eigenvalues of each of many whitened averages, strongest first.

    Parameters
    ----------
    stack : ndarray, shape (n_draws, n_channels, n_lags)

    Returns
    -------
    ndarray, shape (n_draws, n_channels)
    """
    return np.linalg.eigvalsh(stack @ stack.mT / stack.shape[-1])[:, ::-1]
