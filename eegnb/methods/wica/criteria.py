"""Scores of how sparse a component is. Section 5 of the report says that any will do."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from eegnb.methods.dsp.robust import robust_sd
from eegnb.methods.wica.published import TINY, sparsity

CriterionName = Literal["sparsity", "kurtosis", "crest factor"]


class Criterion(NamedTuple):
    """A score, and the limit above which each form takes a component for an artifact."""

    score: Callable[[np.ndarray], np.ndarray]
    published_limit: float
    default_limit: float


def kurtosis(activations: np.ndarray) -> np.ndarray:
    """The mean fourth power over the squared variance.

    Parameters
    ----------
    activations : ndarray, shape (..., n_samples)
        Of zero mean.

    Returns
    -------
    ndarray, shape (...)
        Gaussian noise scores 3.
    """
    power = activations**2
    return np.mean(power**2, axis=-1) / (power.mean(axis=-1) ** 2 + TINY)


def crest_factor(activations: np.ndarray) -> np.ndarray:
    """The highest peak, in standard deviations that the peaks themselves do not inflate.

    Parameters
    ----------
    activations : ndarray, shape (..., n_samples)
        Of zero mean.

    Returns
    -------
    ndarray, shape (...)
        A frame of Gaussian noise scores about 3.6.
    """
    return np.abs(activations).max(axis=-1) / (robust_sd(activations) + TINY)


# The report's limit for equation 11 is 2. The other two get the limits that a half-second bump
# in a frame of noise reaches when its sparsity is 2 and 3.
CRITERIA: dict[CriterionName, Criterion] = {
    "sparsity": Criterion(sparsity, 2.0, 3.0),
    "kurtosis": Criterion(kurtosis, 3.7, 6.5),
    "crest factor": Criterion(crest_factor, 4.9, 6.6),
}
