import numpy as np
import pytest
from scipy import signal, stats

from myoflow import MyoflowError
from myoflow.signal.features.extraction import GROUPS, Extractor, feature_names
from myoflow.signal.features.formulas import FORMULAS
from myoflow.signal.features.measures import SYMLET_8
from tests.signal.plain_features import Plain
from tests.support import ROOT

ALL = tuple(FORMULAS)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape).astype(np.float32)


def of_one(name, samples, rate=1000):
    return Extractor([name], rate)(np.array(samples, np.float32)[None, :, None])[0]


SIGNALS = {
    "quantised": (np.rint(5 * noise(37, 40, 8)), 200),
    "odd": (noise(3, 151, 3) + 0.2, 1000),
    "volts": (1e-4 * noise(2, 64, 2), 2000),
    "envelope": (np.abs(3 + noise(1, 25, 10)), 250),
}


@pytest.mark.parametrize("name", ALL)
def test_each_feature_equals_plain_numpy(name):
    for windows, rate in SIGNALS.values():
        threshold = float(windows.std()) / 2
        expected = Plain(windows.astype(float).swapaxes(1, 2), rate, threshold).table([name])
        found = Extractor([name], rate, threshold)(windows)
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=2e-4 * np.abs(expected).max())


def test_features_of_signals_whose_answers_are_known():
    assert of_one("SSC", [0, 1, 1, 2, 3, 1]) == 3  # two beside the flat step, and one peak
    assert of_one("ZC", [1, 0, -1, 1, -1]) == 2
    tone = np.sin(2 * np.pi * 125 * np.arange(256) / 1000)
    assert of_one("MDF", tone) == 125
    assert of_one("MNF", tone) == pytest.approx(125)
    assert of_one("COMP", tone) == pytest.approx(1, abs=0.02)
    assert of_one("DFTR", tone).argmax() == 1
    assert of_one("WENG", tone, 1000)[-3:-1].min() > of_one("WENG", tone, 1000)[-1] + 3
    process = signal.lfilter([1], [1, -0.9, 0.4], noise(4000))
    np.testing.assert_allclose(of_one("AR", process), [-0.9, 0.4, 0, 0], atol=0.05)
    assert of_one("LS", process[:333]) == pytest.approx(stats.lmoment(process[:333], 2), rel=1e-4)
    assert of_one("MSR", tone) == pytest.approx(abs(np.emath.sqrt(tone).mean()), rel=1e-4)


def test_the_wavelet_is_orthonormal_with_eight_vanishing_moments():
    overlaps = np.correlate(SYMLET_8, SYMLET_8, "full")[15::2]
    np.testing.assert_allclose(overlaps, np.eye(8)[0], atol=1e-10)
    moments = np.vander(np.linspace(-1, 1, 16), 8).T @ (SYMLET_8 * (-1) ** np.arange(16))
    np.testing.assert_allclose(moments, 0, atol=1e-9)


@pytest.mark.filterwarnings("error")
def test_flat_channels_give_finite_features():
    windows = np.zeros((1, 40, 4), np.float32)
    windows[..., 1], windows[..., 2], windows[:, 7, 3] = 0.1, np.arange(40), 1000
    assert np.abs(Extractor(ALL, 200)(windows)).max() < 1e12


def test_a_window_does_not_depend_on_its_batch():
    windows, extract = noise(900, 40, 10), Extractor(feature_names("LS9+TDAR+DFTR"), 200)
    together = extract(windows)
    for i in (0, 639, 640, 899):
        np.testing.assert_allclose(extract(windows[i : i + 1])[0], together[i], 1e-5, 1e-6)
    assert extract(windows[:0]).shape == (0, together.shape[1])


def test_names_and_columns():
    assert len(set(ALL) - {"AR9"}) == 50
    assert feature_names("htd+RMS, mav") == feature_names(["HTD", "RMS"]) == (*GROUPS["HTD"], "RMS")
    columns = Extractor(ALL, 1000).columns(50, 3)
    assert len(set(columns)) == Extractor(ALL, 1000)(noise(1, 50, 3)).shape[1]
    assert {"MAV_ch1", "AR_4_ch3", "WLPHASOR_2_ch1_ch3"} < set(columns)
    page = (ROOT / "docs/features.md").read_text()
    assert [name for name in (*ALL, *GROUPS) if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    ("choice", "rate", "shape", "message"),
    [
        ("HDT", 200, (40, 8), "Is it HTD"),
        ("", 200, (40, 8), "no feature or group"),
        ("DFTR", 100, (20, 8), "100 Hz cannot hold"),
        ("DFTR", 2000, (8, 8), "too short"),
        ("COMB", 200, (10, 8), "AR9 needs 11"),
        ("MSWT", 2000, (5000, 1), "at most 4096"),
        ("WLPHASOR", 200, (40, 1), "two channels"),
    ],
)
def test_what_cannot_be_computed_is_refused(choice, rate, shape, message):
    with pytest.raises(MyoflowError, match=message):
        Extractor(feature_names(choice), rate).columns(*shape)
