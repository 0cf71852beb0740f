"""Multivariate empirical mode decomposition (Rehman and Mandic, 2010).

Sifting stops, and ends are mirrored, by the rules of Rilling, Flandrin and Gonçalvès (2003).
"""

import numpy as np
from numba import prange

from myoflow.arrays import Array
from myoflow.signal.directions import hammersley_directions
from myoflow.signal.kernel import helper, kernel

# Sifting ends once the mean envelope, as a share of the amplitude, is above _SMALL for at most
# _EXCEPTIONS of the time, and never above _LARGE.
_SMALL, _LARGE, _EXCEPTIONS = 0.075, 0.75, 0.075
_MIRRORED = 4
"""The extrema reflected at each end: two of each kind."""
_FLAT = 1e-12
"""A step below this share of the window's largest value is rounding, and makes no extremum."""


def memd(windows: Array, parts: int, directions: int = 64, sifts: int = 1000) -> Array:
    """(windows, samples, channels) -> (windows, parts, samples, channels), which sum to it.

    Intrinsic mode functions (IMFs) come first, fastest first, each after at most `sifts` sifts.
    The last part is always the residue. IMFs that a smooth window does not have are zero.
    """
    count, samples, channels = windows.shape
    out = np.zeros((count, parts, samples, channels), np.float32)
    axes = np.ascontiguousarray(hammersley_directions(channels, directions).T)
    _decompose(np.ascontiguousarray(windows, np.float32), axes, sifts, out)
    return out


def emd(windows: Array, parts: int, sifts: int = 1000) -> Array:
    """As `memd`, but each channel by itself, so that like tones may land in unlike IMFs."""
    count, samples, channels = windows.shape
    single = memd(windows.transpose(0, 2, 1).reshape(-1, samples, 1), parts, 1, sifts)
    return single.reshape(count, channels, parts, samples).transpose(0, 2, 3, 1)


@kernel
def _decompose(windows: Array, axes: Array, sifts: int, out: Array) -> None:
    for i in prange(len(windows)):
        _peel(windows[i], axes, sifts, out[i])


@helper
def _peel(window: Array, axes: Array, sifts: int, out: Array) -> None:
    """Take one IMF after another off a window."""
    residue = window.astype(np.float64)
    flat = _FLAT * np.abs(residue).max()
    for part in range(len(out) - 1):
        mode = residue.copy()
        for sift in range(sifts):
            mean, amplitude, used = _mean_envelope(mode, axes, flat)
            if not used and not sift:
                out[-1] = residue
                return
            if not used or _settled(mean, amplitude):
                break
            mode -= mean
        out[part] = mode
        residue -= mode
    out[-1] = residue


@helper
def _settled(mean: Array, amplitude: Array) -> bool:
    exceptions = 0
    for t in range(len(mean)):
        square = 0.0
        for c in range(mean.shape[1]):
            square += mean[t, c] ** 2
        if square > (_LARGE * amplitude[t]) ** 2:
            return False
        exceptions += square > (_SMALL * amplitude[t]) ** 2
    return exceptions <= _EXCEPTIONS * len(mean)


@helper
def _mean_envelope(mode: Array, axes: Array, flat: float) -> tuple[Array, Array, int]:
    """The envelopes' mean and half their distance, over the directions that have 3 extrema."""
    samples, channels = mode.shape
    mean, amplitude = np.zeros((samples, channels)), np.zeros(samples)
    envelopes = np.empty((2, samples, channels))
    projection, extrema = np.empty(samples), np.empty(samples, np.int64)
    max_knots = samples + 2 * _MIRRORED
    times, rows = np.empty(max_knots, np.int64), np.empty(max_knots, np.int64)
    bends, upper = np.empty((max_knots, channels)), np.empty(max_knots)
    by_channel = mode.T.copy()
    used = 0
    for direction in range(axes.shape[1]):
        projection[:] = 0
        for c in range(channels):
            weight = axes[c, direction]
            for t in range(samples):
                projection[t] += weight * by_channel[c, t]
        count = _find_extrema(projection, flat, extrema)
        if count < 3:
            continue
        used += 1
        # Maxima and minima alternate. Which are which matters to neither result.
        for kind in range(2):
            knots = _knots(projection, extrema, count, kind, times, rows)
            _fit_spline(mode, times, rows, knots, bends, upper)
            _trace_spline(mode, times, rows, bends, envelopes, kind)
        for t in range(samples):
            square = 0.0
            for c in range(channels):
                one, other = envelopes[0, t, c], envelopes[1, t, c]
                mean[t, c] += one + other
                square += (one - other) ** 2
            amplitude[t] += np.sqrt(square)
    share = 0.5 / max(used, 1)
    return mean * share, amplitude * share, used


@helper
def _find_extrema(signal: Array, flat: float, extrema: Array) -> int:
    """Fill `extrema` and return their count. A plateau counts once, at its middle."""
    count, heading, arrived = 0, 0, 0
    for t in range(1, len(signal)):
        step = signal[t] - signal[t - 1]
        if abs(step) > flat:
            sign = 1 if step > 0 else -1
            extrema[count] = (arrived + t) // 2
            count += sign == -heading
            heading, arrived = sign, t
    return count


@helper
def _knots(signal: Array, extrema: Array, count: int, kind: int, times: Array, rows: Array) -> int:
    """Every second extremum from `kind` on, with mirror images beyond both ends.

    Fills in each knot's time and the sample whose value it takes, and returns their count.
    """
    knots, last = 0, len(signal) - 1
    axis, first = _mirror(signal, extrema, count, False)
    for k in range(min(first + _MIRRORED, count) - 1, first - 1, -1):
        if k & 1 == kind:
            rows[knots] = extrema[k] if k >= 0 else 0
            times[knots] = 2 * axis - rows[knots]
            knots += 1
    for k in range(kind, count, 2):
        rows[knots] = times[knots] = extrema[k]
        knots += 1
    axis, first = _mirror(signal, extrema, count, True)
    for k in range(first, min(first + _MIRRORED, count)):
        if (count - 1 - k) & 1 == kind:
            rows[knots] = extrema[count - 1 - k] if k >= 0 else last
            times[knots] = 2 * axis - rows[knots]
            knots += 1
    return knots


@helper
def _mirror(signal: Array, extrema: Array, count: int, at_end: bool) -> tuple[int, int]:
    """Where to reflect, and the first extremum to reflect, counted inwards. -1 is the edge."""
    edge, outer, inwards = (len(signal) - 1, count - 1, -1) if at_end else (0, 0, 1)
    nearest, following = extrema[outer], extrema[outer + inwards]
    if (signal[edge] - signal[following]) * (signal[nearest] - signal[following]) <= 0:
        return edge, -1  # the edge swings further than the next extremum, so it serves as one
    # The last but one image must reach the edge, or one envelope would have to extrapolate.
    reach = extrema[outer + inwards * (min(_MIRRORED, count - 1) - 1)]
    return (nearest, 1) if abs(reach - nearest) >= abs(nearest - edge) else (edge, 0)


@helper
def _fit_spline(
    values: Array, times: Array, rows: Array, knots: int, bends: Array, upper: Array
) -> None:
    """Fill `bends` with a sixth of the not-a-knot cubic spline's second derivative at each knot."""
    channels, last = values.shape[1], knots - 1
    upper[0] = 0
    for c in range(channels):
        bends[0, c] = 0
    # The tridiagonal system of the inner knots, with the end conditions folded into it.
    for k in range(1, last):
        before, after = float(times[k] - times[k - 1]), float(times[k + 1] - times[k])
        span = before + after
        below, diagonal, above = before, 2 * span, after
        if knots == 3:
            below, diagonal, above = 0.0, 3 * span, 0.0
        elif k == 1:
            below, diagonal, above = 0.0, span * (span / after + 1), span * (1 - before / after)
        elif k == last - 1:
            below, diagonal, above = span * (1 - after / before), span * (span / before + 1), 0.0
        pivot = 1 / (diagonal - below * upper[k - 1])
        upper[k] = above * pivot
        left, middle, right = rows[k - 1], rows[k], rows[k + 1]
        rising, falling, carried = pivot / after, pivot / before, pivot * below
        for c in range(channels):
            bends[k, c] = (
                rising * (values[right, c] - values[middle, c])
                - falling * (values[middle, c] - values[left, c])
                - carried * bends[k - 1, c]
            )
    for k in range(last - 2, 0, -1):
        factor = upper[k]
        for c in range(channels):
            bends[k, c] -= factor * bends[k + 1, c]
    for end, inwards in ((0, 1), (last, -1)):
        near = end + inwards
        far = near + inwards if knots > 3 else near
        ratio = (times[near] - times[end]) / (times[near + inwards] - times[near])
        for c in range(channels):
            bends[end, c] = bends[near, c] + ratio * (bends[near, c] - bends[far, c])


@helper
def _trace_spline(
    values: Array, times: Array, rows: Array, bends: Array, envelopes: Array, kind: int
) -> None:
    samples, channels = values.shape
    k, start = 0, 0
    while start < samples:
        stop = min(times[k + 1] + 1, samples)
        width = float(times[k + 1] - times[k])
        left, right, step = rows[k], rows[k + 1], 1 / width
        for t in range(start, stop):
            b = (t - times[k]) * step
            a = 1 - b
            bent_a, bent_b = a * (a * a - 1) * width * width, b * (b * b - 1) * width * width
            for c in range(channels):
                envelopes[kind, t, c] = (
                    a * values[left, c]
                    + b * values[right, c]
                    + bent_a * bends[k, c]
                    + bent_b * bends[k + 1, c]
                )
        k, start = k + 1, max(start, stop)
