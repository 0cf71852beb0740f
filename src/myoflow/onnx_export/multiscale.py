"""The `multiscale` and `ring` front ends in ONNX."""

from itertools import pairwise

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.multiscale import FLOOR, LOG_FIT, RIDGE, Multiscale
from myoflow.front_ends.ring import Ring
from myoflow.onnx_export.graph import Tensor, concatenate

_FINE = FLOOR / 3
_NEWTON_STEPS = 8
"""Each squares an error that starts below 0.89, so eight reach the precision of float32."""
_SILENCE = 1e-37


def multiscale(front_end: Multiscale, windows: Tensor) -> Tensor:
    samples = front_end.window
    centred, slope = windows - windows.mean(1), _differences(windows)
    power, speed = centred.square().mean(1), slope.square().mean(1)
    bend = _differences(slope).square().mean(1)
    amplitude, spread = abs(windows), (power + FLOOR**2).sqrt()
    whole = (amplitude.mean(1) + FLOOR).log()
    rows = [
        *((amplitude.slice(1, *span).mean(1) + FLOOR).log() for span in _spans(front_end.segments)),
        whole,
        (abs(slope).mean(1) + _FINE).log(),
        (_band_powers(front_end, centred) + _FINE**2).log() / 2,
        ((speed + _FINE**2) / (power + _FINE**2)).log() / 2,
        ((bend + _FINE**2) / (speed + _FINE**2)).log() / 2,
        (windows.square().mean(1) + FLOOR**2).log() / 2 - whole,
        ((centred / spread).square() * (centred / spread)).mean(1),
    ]
    unit = centred / (spread * samples**0.5)
    rising = slope / ((speed + FLOOR**2) * (samples - 1)).sqrt()
    groups = [
        _pair_features(unit.slice(2, first, stop), rising.slice(2, first, stop), stop - first)
        for first, stop in _spans(front_end.groups)
    ]
    return concatenate([concatenate(rows, 1).flatten(), concatenate(groups, 2).flatten()], 1)


def ring(front_end: Ring, windows: Tensor) -> Tensor:
    """Its summary stays zero, as it does outside an adapting stream."""
    rms = (windows.square().mean(1, 2) + _SILENCE).sqrt()
    amplitudes = np.arange(front_end.size) < front_end.amplitude_rows * front_end.signal.channels
    features = multiscale(front_end, windows / rms) + rms.log().flatten() * amplitudes
    return features.apply("Pad", features.graph.integers([0, 0, 0, front_end.summary_size]))


def _spans(edges: Array) -> list[tuple[int, int]]:
    return list(pairwise(edges.tolist()))


def _differences(windows: Tensor) -> Tensor:
    return windows.slice(1, 1) - windows.slice(1, 0, -1)


def _band_powers(front_end: Multiscale, windows: Tensor) -> Tensor:
    """By a matrix product, since few runtimes have the DFT operator."""
    samples = front_end.window
    bins = np.arange(samples // 2 + 1)
    phases = 2 * np.pi * np.outer(bins, np.arange(samples)) / samples
    waves = np.vstack([np.cos(phases), np.sin(phases)]) / samples
    members = np.array([(first <= bins) & (bins < stop) for first, stop in _spans(front_end.bands)])
    return np.tile(members, 2) @ (waves @ windows).square()


def _pair_features(unit: Tensor, rising: Tensor, size: int) -> Tensor:
    """Of one group of channels: (windows, 3, pairs)."""
    following = unit.slice(1, 1).transpose() @ unit.slice(1, 0, -1)
    lead = following - following.transpose()
    matrices = [_log_correlation(unit, size), _log_correlation(rising, size), lead]
    upper = np.ravel_multi_index(np.triu_indices(size), (size, size))
    return concatenate(matrices, 1).reshape(3, size * size).take(2, upper)


def _log_correlation(unit: Tensor, size: int) -> Tensor:
    identity = np.eye(size)
    shifted = unit.transpose() @ unit + (1 + RIDGE) * identity
    # ONNX has no inverse. Newton-Schulz steps start from the middle of the possible eigenvalues.
    guess = 1 / (1 + RIDGE + size / 2)
    inverse = (2 * identity - shifted * guess) * guess
    for _ in range(_NEWTON_STEPS - 1):
        inverse = inverse @ (2 * identity - shifted @ inverse)
    ratio = identity - inverse * 2
    # Clenshaw's rule: in plain powers, the series would cancel too many digits for float32.
    offset, gain = LOG_FIT.mapparms()
    argument = ratio @ ratio * gain + offset * identity
    constant, *middle, second_last, last = LOG_FIT.coef
    doubled = argument * 2
    current, previous = doubled * last + second_last * identity, last * identity
    for coefficient in reversed(middle):
        current, previous = doubled @ current - previous + coefficient * identity, current
    return (argument @ current - previous + constant * identity) @ ratio
