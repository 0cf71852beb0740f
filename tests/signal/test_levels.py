import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from myoflow.signal.levels import excerpts, level, looks_rectified

RNG = np.random.default_rng(0)
SECONDS = np.arange(12_000)[:, None] / 250
CONTRACTING = SECONDS % 6 > 4
RAW = RNG.normal(size=(12_000, 4)) * np.where(CONTRACTING, 40, 3)


@pytest.mark.parametrize(
    "offset",
    [
        50_000 + 4000 * np.exp(-SECONDS / 6),
        500 + 30_000 * np.exp(-SECONDS / 8),
        20_000 + SECONDS**3 / 50,
        30_000 + 3000 * (SECONDS > 40),
    ],
    ids=["settling", "settling far", "rising", "a step"],
)
@pytest.mark.parametrize("smoothing", [1, 12], ids=["white", "oversampled"])
def test_raw_emg_on_a_drifting_offset_is_raw(offset, smoothing):
    assert not looks_rectified(excerpts([uniform_filter1d(RAW, smoothing, axis=0) + offset]))


@pytest.mark.parametrize("pedestal", [0, 300])
@pytest.mark.parametrize("smoothing", [1, 5, 50])
def test_an_envelope_is_rectified(pedestal, smoothing):
    envelope = uniform_filter1d(np.abs(RAW), smoothing, axis=0)
    assert looks_rectified(excerpts([envelope + pedestal]))


def test_a_noisy_envelope_is_rectified():
    envelope = np.where(CONTRACTING, 400, 60) + RNG.normal(0, 5, RAW.shape)
    assert looks_rectified(excerpts([envelope]))


def test_a_few_spikes_do_not_set_the_level():
    spiked = RAW.copy()
    spiked[[500, 501, 7000]] = 8e6
    assert level(excerpts([spiked]), False) == pytest.approx(RAW.std(), rel=0.03)


def test_a_rare_contraction_does():
    quiet = RNG.normal(size=(12_800, 4))
    quiet[6400:6720] *= 80
    assert level(excerpts([quiet]), False) == pytest.approx(quiet.std(), rel=0.03)
