"""Two-class linear discriminant analysis on the leading eigenvectors (Radüntz et al. 2015)."""

from collections.abc import Iterator, Sequence

import numpy as np

PUBLISHED_SHARE = 0.7


def lda_predictions(
    train: np.ndarray,
    is_artifact: np.ndarray,
    test: np.ndarray,
    shares: Sequence[float] = (PUBLISHED_SHARE,),
) -> np.ndarray:
    """Shares x test rows: True for artifact, using each share of the eigenvectors.

    They are the eigenvectors of the within-class scatter, largest first. Those with nothing in
    them are left out, as a pseudo-inverse does, and shares count the rest.
    """
    brain, artifact = train[~is_artifact].mean(axis=0), train[is_artifact].mean(axis=0)
    within = train - np.where(is_artifact[:, None], artifact, brain)
    wide = within.shape[1] > len(within)  # then the small side gives the same answer sooner
    scatters, vectors = np.linalg.eigh(within @ within.T if wide else within.T @ within)
    kept = np.flatnonzero(scatters > 1e-10 * scatters[-1].clip(0))[::-1]
    if not len(kept):
        return np.zeros((len(shares), len(test)), bool)
    scatters, vectors = scatters[kept], vectors[:, kept]
    if wide:
        vectors = within.T @ vectors / np.sqrt(scatters)
    # Each eigenvector adds its own vote for the nearer class mean.
    votes = (test - (brain + artifact) / 2) @ vectors * ((artifact - brain) @ vectors / scatters)
    counts = np.rint(np.multiply(shares, len(kept))).clip(1, len(kept)).astype(int)
    return votes.cumsum(axis=1)[:, counts - 1].T > 0


def splits(groups: np.ndarray, repeats: int, seed: int = 0) -> Iterator[np.ndarray]:
    """Masks of the training rows: 60% of the groups, drawn anew each time."""
    rng, names = np.random.default_rng(seed), np.unique(groups)
    for _ in range(repeats):
        yield np.isin(groups, rng.permutation(names)[: round(0.6 * len(names))])
