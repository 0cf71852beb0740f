import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import NMF

from myoflow.signal.nmf import factorise, starting_activations


def random_windows(*shape, seed=0):
    return np.random.default_rng(seed).gamma(2, size=shape).astype(np.float32)


@pytest.mark.filterwarnings("ignore:Maximum number of iterations")
@pytest.mark.parametrize("rank", [1, 2, 4])
def test_it_finds_scikit_learns_factors(rank):
    windows = random_windows(3, 20, 10)
    for window, synergies, activations in zip(windows, *factorise(windows, rank, 30), strict=True):
        peer = NMF(rank, init="custom", solver="mu", max_iter=30, tol=0)
        start = starting_activations(20, rank).astype(float)
        expected = peer.fit_transform(window.T.astype(float), W=np.ones((10, rank)), H=start)
        level = np.sqrt(np.mean(peer.components_**2, axis=1, keepdims=True))
        np.testing.assert_allclose(synergies, expected.T * level, rtol=1e-3, atol=1e-5)
        np.testing.assert_allclose(activations, peer.components_ / level, rtol=1e-3, atol=1e-5)


def test_one_synergy_is_the_first_singular_vector_after_five_iterations():
    windows = random_windows(5, 40, 16)
    _, values, vectors = np.linalg.svd(windows)
    expected = np.abs(vectors[:, 0]) * values[:, :1] / np.sqrt(40)
    np.testing.assert_allclose(factorise(windows, 1, 5)[0][:, 0], expected, rtol=1e-4)


@given(st.integers(2, 30), st.integers(1, 40), st.integers(1, 4), st.floats(1e-3, 1e3))
def test_a_gain_goes_to_the_synergies_alone(samples, channels, rank, gain):
    windows = random_windows(1, samples, channels)
    synergies, activations = factorise(windows, rank, 10)
    louder, same = factorise(gain * windows, rank, 10)
    np.testing.assert_allclose(louder / gain, synergies, rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(same, activations, rtol=1e-3, atol=1e-5)


def test_silence_and_dead_channels_have_no_synergy():
    windows = random_windows(2, 20, 4)
    windows[0], windows[1, :, 2] = 0, 0
    synergies, activations = factorise(windows, 2, 50)
    assert np.isfinite(activations).all()
    assert not synergies[0].any()
    np.testing.assert_array_equal(synergies[1] > 0, [[True, True, False, True]] * 2)
