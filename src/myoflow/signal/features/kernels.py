"""The loops behind the features. Each is compiled when a feature first needs it.

They take `x`, shaped (blocks, samples, lanes), where a lane is one channel of one window. The
innermost loop runs over lanes, and so vectorises whatever the number of channels.
"""

import numpy as np

from myoflow.arrays import Array
from myoflow.signal.kernel import helper


@helper
def side_by_side(windows: Array, x: Array) -> None:
    """Fill `x` from (windows, samples, channels). Spare lanes repeat the last window."""
    count, samples, channels = windows.shape
    size, width = x.shape[2] // channels, np.uint64(channels)
    for b in range(len(x)):
        for i in range(size):
            # Unsigned indices spare the copy a test for negative ones.
            window, first = min(b * size + i, count - 1), np.uint64(i * channels)
            for t in range(samples):
                for c in range(width):
                    x[b, t, first + c] = windows[window, t, c]


@helper
def lengths(x: Array, out: Array) -> None:
    """The sums of |x| and of its absolute first and second differences.

    Here and below, `out` is (results, blocks, lanes), and arrives as zeros.
    """
    for b in range(len(x)):
        for k in range(x.shape[2]):
            out[0, b, k] = abs(x[b, 0, k]) + abs(x[b, 1, k])
            out[1, b, k] = abs(x[b, 1, k] - x[b, 0, k])
        for t in range(x.shape[1] - 2):
            for k in range(x.shape[2]):
                before, now, after = x[b, t, k], x[b, t + 1, k], x[b, t + 2, k]
                out[0, b, k] += abs(after)
                out[1, b, k] += abs(after - now)
                out[2, b, k] += abs((after - now) - (now - before))


@helper
def energies(x: Array, out: Array) -> None:
    """The sums of their squares."""
    for b in range(len(x)):
        for k in range(x.shape[2]):
            first, second = x[b, 0, k], x[b, 1, k]
            out[0, b, k] = first * first + second * second
            out[1, b, k] = (second - first) * (second - first)
        for t in range(x.shape[1] - 2):
            for k in range(x.shape[2]):
                before, now, after = x[b, t, k], x[b, t + 1, k], x[b, t + 2, k]
                slope, bend = after - now, (after - now) - (now - before)
                out[0, b, k] += after * after
                out[1, b, k] += slope * slope
                out[2, b, k] += bend * bend


@helper
def sign_changes(x: Array, out: Array) -> None:
    """Zero crossings, and samples at which the slope turns or is flat."""
    for b in range(len(x)):
        for k in range(x.shape[2]):
            out[0, b, k] += np.float32(x[b, 0, k] * x[b, 1, k] < 0)
        for t in range(x.shape[1] - 2):
            for k in range(x.shape[2]):
                before, now, after = x[b, t, k], x[b, t + 1, k], x[b, t + 2, k]
                out[0, b, k] += np.float32(now * after < 0)
                out[1, b, k] += np.float32((now - before) * (now - after) >= 0)


@helper
def large_steps(x: Array, out: Array, threshold: float) -> None:
    least = np.float32(threshold)
    for b in range(len(x)):
        for t in range(x.shape[1] - 1):
            for k in range(x.shape[2]):
                out[0, b, k] += np.float32(abs(x[b, t + 1, k] - x[b, t, k]) > least)


@helper
def roots(x: Array, out: Array) -> None:
    """Σ√|x|, and the part of it that negative samples give."""
    for b in range(len(x)):
        for t in range(x.shape[1]):
            for k in range(x.shape[2]):
                value = x[b, t, k]
                root = np.sqrt(abs(value))
                out[0, b, k] += root
                out[1, b, k] += root * np.float32(value < 0)


@helper
def spread(x: Array, out: Array) -> None:
    """The mean, and the sum of squares about it."""
    for b in range(len(x)):
        for t in range(x.shape[1]):
            for k in range(x.shape[2]):
                out[0, b, k] += x[b, t, k] - x[b, 0, k]  # so that a flat lane's mean is exact
        for k in range(x.shape[2]):
            out[0, b, k] = out[0, b, k] / np.float32(x.shape[1]) + x[b, 0, k]
        for t in range(x.shape[1]):
            for k in range(x.shape[2]):
                departure = x[b, t, k] - out[0, b, k]
                out[1, b, k] += departure * departure


@helper
def ranked_sum(x: Array, out: Array, network: Array) -> None:
    """The sum of all pairs' distances, from the samples as a sorting `network` orders them."""
    _, samples, lanes = x.shape
    rows = np.empty((samples, lanes), np.float32)
    for b in range(len(x)):
        for t in range(samples):
            for k in range(lanes):
                rows[t, k] = x[b, t, k]
        for step in range(len(network)):
            i, j = network[step, 0], network[step, 1]
            for k in range(lanes):
                first, second = rows[i, k], rows[j, k]
                rows[i, k], rows[j, k] = min(first, second), max(first, second)
        for t in range(samples - 1):
            pairs_across = np.float32((t + 1) * (samples - 1 - t))
            for k in range(lanes):
                out[0, b, k] += pairs_across * (rows[t + 1, k] - rows[t, k])


@helper
def matches(x: Array, out: Array, tolerance: Array) -> None:
    """Pairs of places that agree for two samples, and those that agree for a third too."""
    _, samples, lanes = x.shape
    run, one = np.empty(lanes, np.float32), np.float32(1)
    for b in range(len(x)):
        for lag in range(1, samples - 2):
            for k in range(lanes):
                run[k] = 0
            for t in range(samples - lag):
                for k in range(lanes):
                    close = np.float32(abs(x[b, t, k] - x[b, t + lag, k]) <= tolerance[b, k])
                    matched = np.float32(run[k] > one)
                    run[k] = (run[k] + one) * close
                    out[0, b, k] += matched
                    out[1, b, k] += matched * close


@helper
def reflections(x: Array, out: Array) -> None:
    """Burg's reflection coefficients, one for each row of `out`."""
    _, samples, lanes = x.shape
    forward = np.empty((samples, lanes), np.float32)
    backward = np.empty((samples, lanes), np.float32)
    cross, power = np.empty(lanes, np.float32), np.empty(lanes, np.float32)
    for b in range(len(x)):
        for t in range(samples):
            for k in range(lanes):
                forward[t, k] = backward[t, k] = x[b, t, k]
        for order in range(len(out)):
            lag = order + 1
            for k in range(lanes):
                cross[k], power[k] = 0, 1e-30
            for t in range(samples - lag):
                for k in range(lanes):
                    ahead, behind = forward[t + lag, k], backward[t, k]
                    cross[k] += ahead * behind
                    power[k] += ahead * ahead + behind * behind
            for k in range(lanes):
                out[order, b, k] = cross[k] = np.float32(-2) * cross[k] / power[k]
            for t in range(samples - lag if lag < len(out) else 0):
                for k in range(lanes):
                    ahead, behind, reflection = forward[t + lag, k], backward[t, k], cross[k]
                    forward[t + lag, k] = ahead + reflection * behind
                    backward[t, k] = behind + reflection * ahead


@helper
def magnitudes(x: Array, out: Array, order: Array, cosines: Array, sines: Array) -> None:
    """|DFT| / samples, for the bins below half the rate: `out` is (bins, blocks, lanes).

    Even and odd samples are the two parts of one complex FFT of half the length. `order` is its
    bit reversal, and the waves are those of e^(-iπ j / bins).
    """
    _, samples, lanes = x.shape
    bins, gain = len(out), np.float32(0.5 / samples)
    real, imaginary = np.empty((bins, lanes), np.float32), np.empty((bins, lanes), np.float32)
    for b in range(len(x)):
        for t in range(2 * bins):
            row = imaginary[order[t // 2]] if t % 2 else real[order[t // 2]]
            for k in range(lanes):
                row[k] = x[b, t, k] if t < samples else np.float32(0)
        half = 1
        while half < bins:
            for first in range(0, bins, 2 * half):
                for step in range(half):
                    i, j = first + step, first + step + half
                    cosine, sine = cosines[step * (bins // half)], sines[step * (bins // half)]
                    for k in range(lanes):
                        re = cosine * real[j, k] - sine * imaginary[j, k]
                        im = cosine * imaginary[j, k] + sine * real[j, k]
                        base_re, base_im = real[i, k], imaginary[i, k]
                        real[i, k], imaginary[i, k] = base_re + re, base_im + im
                        real[j, k], imaginary[j, k] = base_re - re, base_im - im
            half *= 2
        for i in range(bins):
            j, cosine, sine = (bins - i) % bins, cosines[i], sines[i]
            for k in range(lanes):
                odd_re, odd_im = imaginary[i, k] + imaginary[j, k], real[j, k] - real[i, k]
                re = real[i, k] + real[j, k] + cosine * odd_re - sine * odd_im
                im = imaginary[i, k] - imaginary[j, k] + cosine * odd_im + sine * odd_re
                out[i, b, k] = gain * np.sqrt(re * re + im * im)
