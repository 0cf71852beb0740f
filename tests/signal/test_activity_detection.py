import numpy as np
import pytest

from myoflow.signal.activity_detection import ActivityDetector


def bursts(spans, rate=200, seconds=20, level=8):
    """Simulated raw EMG that is `level` times as loud within each (start, stop), in seconds."""
    gain = np.ones((seconds * rate, 1))
    for start, stop in spans:
        gain[round(start * rate) : round(stop * rate)] = level
    return gain * np.random.default_rng(0).normal(size=(len(gain), 8))


@pytest.mark.parametrize("rate", [100, 200, 2000])
@pytest.mark.parametrize("device", [np.positive, np.abs, lambda emg: 128 + 1e-2 * emg])
def test_it_finds_the_edges_at_any_rate_offset_and_scale(rate, device):
    spans = [(0, 2), (5, 8), (11, 12.5), (17, 20)]
    found, _ = ActivityDetector()(device(bursts(spans, rate)), rate)
    np.testing.assert_allclose(found / rate, spans, atol=0.1)


def test_a_short_pause_is_bridged_and_a_twitch_is_neither_gesture_nor_rest():
    found, quiet = ActivityDetector()(bursts([(2, 4), (4.9, 7), (12, 12.4)]), 200)
    np.testing.assert_allclose(found / 200, [(2, 7)], atol=0.1)
    assert not quiet[2400:2480].any()
    assert quiet[3000:].all()


@pytest.mark.parametrize("emg", [bursts([]), bursts([(0, 20)]), np.ones((999, 2)), np.ones((1, 2))])
def test_an_even_recording_has_no_contraction(emg):
    assert ActivityDetector()(emg, 200)[0].shape == (0, 2)
