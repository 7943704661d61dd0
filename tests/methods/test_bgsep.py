import numpy as np
import pytest

from eegnb.methods.wica.bgsep import bgsep


def mixture(n_sources, seed, n_blocks=20, length=400):
    rng = np.random.default_rng(seed)
    envelopes = np.repeat(rng.lognormal(size=(n_sources, n_blocks)), length, axis=1)
    mixing = rng.normal(size=(n_sources, n_sources))
    return mixing @ (envelopes * rng.normal(size=envelopes.shape)) * 1e-5, mixing


def worst_leak(unmixing, mixing):
    """The second strongest source in any component, relative to the strongest."""
    gains = np.sort(np.abs(unmixing @ mixing), axis=1)
    return (gains[:, -2] / gains[:, -1]).max()


@pytest.mark.parametrize("n_sources", [2, 8, 32])
def test_known_mixtures_are_recovered(n_sources):
    data, mixing = mixture(n_sources, seed=n_sources)
    unmixing = bgsep(data, n_blocks=20)
    assert worst_leak(unmixing, mixing) < 0.06
    assert np.allclose((unmixing @ data).std(axis=1), 1, atol=0.02)


def test_a_batch_of_frames_equals_one_frame_at_a_time():
    frames = np.stack([mixture(5, seed)[0] for seed in range(3)])
    assert np.allclose(bgsep(frames, 20), [bgsep(frame, 20) for frame in frames])


def test_flat_blocks_and_flat_frames_give_finite_matrices():
    data, mixing = mixture(4, seed=0)
    data[:, :800] = 0
    assert worst_leak(bgsep(data, 20), mixing) < 0.1
    assert np.isfinite(bgsep(np.zeros((3, 100)))).all()
