import numpy as np
import pytest

from myoflow.signal.noise import add_white_noise


@pytest.mark.parametrize("snr_db", [-5, 0, 20])
def test_loud_and_quiet_windows_each_get_the_asked_ratio(snr_db):
    windows = np.sin(np.arange(20_000)).reshape(1, -1, 4) * np.array([0.01, 50])[:, None, None]
    noisy = add_white_noise(windows, snr_db, np.random.default_rng(0))
    ratio = np.square(windows).mean(axis=(1, 2)) / np.square(noisy - windows).mean(axis=(1, 2))
    np.testing.assert_allclose(10 * np.log10(ratio), snr_db, atol=0.15)
    assert noisy.dtype == np.float32


def test_the_noise_is_independent_across_samples_and_channels():
    noise = add_white_noise(np.ones((20_000, 2)), 0, np.random.default_rng(0)) - 1
    correlation = np.corrcoef(np.c_[noise[1:], noise[:-1]].T)
    np.testing.assert_allclose(correlation, np.eye(4), atol=0.03)
