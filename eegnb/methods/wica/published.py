"""Wavelet-enhanced ICA for sparse artifacts (Zima, Tichavský and Krajča 2010).

Each frame is separated by BGSEP. A component that is sparse in time is an artifact, and only
its large wavelet coefficients are subtracted. That is done for three partitions into frames,
and the three results are merged second by second.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pywt
from scipy import ndimage

from eegnb.methods.wica.bgsep import bgsep

WAVELET = "db6"
APPROXIMATION_HZ = 4.0  # the robust form decomposes down to about here, at any rate
QUANTILE_30_SD = 0.385  # 30% of Gaussian noise is smaller than this many standard deviations
N_PARTITIONS = 3
MOST_COMPONENTS = 24  # of a frame's principal components; artifacts are among the largest
MOST_ARTIFACTS = 8  # in one frame


class Artifacts(NamedTuple):
    """The sparse components of one frame, each components x channels."""

    unmixing: np.ndarray  # gives time courses of unit variance
    patterns: np.ndarray


def sparsity(courses: np.ndarray) -> np.ndarray:
    """Equation 11, along the last axis. Gaussian noise scores about 1.4."""
    size, spread = np.abs(courses), courses.std(axis=-1) + 1e-300
    return size.max(axis=-1) / spread * np.log(spread / (np.median(size, axis=-1) + 1e-300))


def partition(n_samples: int, length: int, index: int, to_the_ends: bool) -> list[tuple[int, int]]:
    """The frames of partition 0, 1 or 2. What is left over joins the frame beside it.

    In the report the two shifted partitions leave the ends of the recording out.
    """
    edges = list(range(index * length // N_PARTITIONS, n_samples + 1, length))
    if index == 0 or to_the_ends:
        edges = [0, *(e for e in edges if length / 2 <= e <= n_samples - length / 2), n_samples]
    return list(zip(edges[:-1], edges[1:], strict=True))


def spanned(covariance: np.ndarray) -> np.ndarray:
    """Channels x rank: an orthonormal basis of the data (section 3)."""
    variances, axes = np.linalg.eigh(covariance)
    return axes[:, variances > max(1e-6 * np.quantile(variances, 0.75), 1e-12 * variances[-1])]


def sparse_components(
    frames: np.ndarray,
    rank: int,
    n_blocks: int,
    limit: float,
    smallest_v: float = 0.0,
    criterion: Callable[[np.ndarray], np.ndarray] = sparsity,
) -> list[Artifacts]:
    """For frames x channels x samples, of zero mean: the components whose score exceeds ``limit``.

    ``smallest_v`` spares those that never reach that size on the scalp.
    """
    covariances = frames @ frames.mT / frames.shape[-1]
    reduction = np.linalg.eigh(covariances)[1].mT[:, -min(rank, MOST_COMPONENTS) :]
    unmixing = bgsep(reduction @ frames, n_blocks, max_iterations=30, tolerance=1e-3) @ reduction
    courses = unmixing @ frames
    spread = courses.std(axis=-1, keepdims=True) + 1e-300
    unmixing, courses = unmixing / spread, courses / spread
    patterns = np.linalg.pinv(unmixing).mT
    peak_v = np.abs(courses).max(axis=-1) * np.abs(patterns).max(axis=-1)
    is_artifact = (criterion(courses) > limit) & (peak_v > smallest_v)
    found = []
    for index, order in enumerate(np.argsort(-peak_v)):
        chosen = order[is_artifact[index, order]][:MOST_ARTIFACTS]
        found.append(Artifacts(unmixing[index, chosen], patterns[index, chosen]))
    return found


def denoised_as_published(courses: np.ndarray) -> np.ndarray:
    """Level 7, with the soft universal threshold for unit variance. The approximation stays."""
    approximation, *details = _decomposed(courses, 7)
    threshold = np.sqrt(2 * np.log(courses.shape[-1]))
    details = [pywt.threshold(level, threshold, "soft") for level in details]
    return pywt.waverec([approximation, *details], WAVELET)[..., : courses.shape[-1]]


def denoised(courses: np.ndarray, sfreq: float) -> np.ndarray:
    """With thresholds that the artifact cannot inflate, and that do not shrink what they keep.

    Unit variance is mostly the artifact's own doing, so each level's noise is taken from its
    small coefficients. A coefficient is judged together with its neighbours.
    """
    centred = courses - np.median(courses, axis=-1, keepdims=True)
    kept = []
    for level in _decomposed(centred, max(1, round(np.log2(sfreq / 2 / APPROXIMATION_HZ)))):
        noise = (np.quantile(np.abs(level), 0.3, axis=-1, keepdims=True) / QUANTILE_30_SD) ** 2
        power = np.maximum(ndimage.uniform_filter1d(level**2, 5), 3 * noise + 1e-300)
        kept.append(level * (1 - (3 * noise / power) ** 2))
    return pywt.waverec(kept, WAVELET)[..., : courses.shape[-1]]


def _decomposed(courses: np.ndarray, level: int) -> list[np.ndarray]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")  # a short frame is all border
        return pywt.wavedec(courses, WAVELET, level=level)


def merge_weights(results: np.ndarray, usual_energy: np.ndarray) -> np.ndarray:
    """Each partition's share in the final result, by conditions 12 and 13.

    ``results`` is 3 x channels x segments x samples, and ``usual_energy`` each channel's squared
    norm of a segment. The report's figure 11 is read thus: average all three where they agree;
    otherwise take the smallest, averaged with the second smallest where those two are close.
    """
    order = np.argsort(np.abs(results).max(axis=-1), axis=0, kind="stable")
    # Each distance is between the two partitions other than the one that indexes it.
    pairs = ((1, 2), (0, 2), (0, 1))
    distances = np.array([np.sum((results[i] - results[j]) ** 2, axis=-1) for i, j in pairs])
    rho_23, rho_13, rho_12 = np.take_along_axis(distances, order, axis=0)
    largest = distances.max(axis=0)
    differ = largest > 2 * usual_energy[:, None]  # 13
    equally_far = largest <= 2 * distances.min(axis=0)  # 12
    with_second = ~equally_far & (rho_12 <= np.minimum(rho_13, rho_23))
    used = np.array([np.ones_like(differ), ~differ | with_second, ~differ], float)
    weights = np.empty_like(used)
    np.put_along_axis(weights, order, used / used.sum(axis=0), axis=0)
    return weights
