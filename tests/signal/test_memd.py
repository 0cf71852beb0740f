import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from myoflow.signal import memd as module
from myoflow.signal.directions import hammersley_directions
from myoflow.signal.memd import emd, memd

TIME = np.arange(512)


def tone(period):
    return np.sin(2 * np.pi * TIME / period + 1)


def home_of(period, parts):
    """Which of a channel's parts holds that tone, and what share of it."""
    shares = parts @ tone(period) / (tone(period) @ tone(period))
    return shares.argmax(), shares.max()


@given(
    st.integers(2, 65),
    st.sampled_from([1, 2, 3, 10, 70]),
    st.sampled_from(["noise", "clipped", "coarse", "dead channel", "ramp"]),
    st.integers(0, 100),
)
def test_the_parts_sum_to_the_window(samples, channels, kind, seed):
    noise = np.random.default_rng(seed).normal(size=(1, samples, channels))
    window = {
        "noise": noise,
        "clipped": noise.cumsum(axis=1).clip(-1, 1),
        "coarse": noise.round(),
        "dead channel": noise * (np.arange(channels) > 0),
        "ramp": np.abs(noise).cumsum(axis=1) / samples,
    }[kind]
    for parts in memd(window, 6, 16, 20), emd(window, 6, 20):
        np.testing.assert_allclose(parts.sum(axis=1), window, atol=1e-4)


def test_a_shared_tone_lands_in_the_same_imf_of_every_channel():
    periods = [(7, 23, 90), (23, 90), (7, 90), (90,)]
    window = np.stack([sum(map(tone, channel_periods)) for channel_periods in periods], axis=1)[
        None
    ]
    together, apart = memd(window, 8)[0], emd(window, 8)[0]
    homes = []
    for period in periods[0]:
        found = [home_of(period, together[..., c]) for c in range(4) if period in periods[c]]
        assert len({home for home, _ in found}) == 1
        assert min(share for _, share in found) > 0.8
        homes.append(found[0][0])
    assert homes == sorted(set(homes))
    assert [home_of(90, apart[..., c])[0] for c in (1, 3)] == [1, 0]  # which EMD cannot do


def test_a_window_without_waves_keeps_its_level_in_the_last_part():
    windows = np.float32([np.full((64, 4), 3.3), np.outer(np.arange(64), [1, 2, 0, -1])])
    parts = memd(windows, 6)
    assert not parts[:, :-1].any()
    np.testing.assert_array_equal(parts[:, -1], windows)


def test_an_offset_goes_to_the_residue_and_a_gain_to_every_part():
    window = np.random.default_rng(0).integers(-99, 99, (1, 64, 5))
    expected = 4 * memd(window, 4, 16, 4)
    expected[:, -1] -= 1024
    np.testing.assert_allclose(memd(4 * window - 1024, 4, 16, 4), expected, atol=1e-3)


def test_a_batch_answers_as_its_windows_do():
    windows = np.random.default_rng(0).normal(size=(70, 31, 4))
    singly = np.concatenate([memd(window[None], 6, 8, 4) for window in windows])
    np.testing.assert_allclose(memd(windows, 6, 8, 4), singly, atol=1e-6)


@pytest.mark.parametrize("times", [[-3, 8, 22], [0, 5, 7, 19], [-9, -2, 1, 4, 12, 13, 20, 31]])
def test_the_envelope_is_scipys_not_a_knot_spline(times):
    values, times = np.random.default_rng(0).normal(size=(20, 3)), np.array(times)
    rows, bends, envelopes = times % 20, np.empty((len(times), 3)), np.empty((2, 20, 3))
    module._fit_spline(values, times, rows, len(times), bends, np.empty(len(times)))
    module._trace_spline(values, times, rows, bends, envelopes, 0)
    np.testing.assert_allclose(envelopes[0], CubicSpline(times, values[rows])(np.arange(20)))


def test_a_plateau_is_one_extremum_and_a_shelf_is_none():
    signal, extrema = np.array([0.0, 0, 1, 1, 2, 2, 2, 0, 1, 1]), np.empty(10, np.int64)
    assert extrema[: module._find_extrema(signal, 0.0, extrema)].tolist() == [5, 7]


@pytest.mark.parametrize("channels", [1, 2, 3, 10, 16, 128])
def test_directions_are_unit_vectors_that_point_many_ways(channels):
    directions = hammersley_directions(channels, 64)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)
    strongest = np.linalg.eigvalsh(directions.T @ directions / len(directions))[-1]
    assert strongest < max(2 / channels, 0.25)
