"""Finding faulty electrodes in a window, and standing in for them.

Each test asks for something that muscle does not do. A strong contraction may clip, and is no
fault. Levels are RMS, as a multiple of the training data's.
"""

from typing import NamedTuple

import numpy as np

from myoflow.arrays import Array
from myoflow.signal.kernel import helper

KINDS = ("", "flat", "saturated", "hum", "noise", "pop", "drift", "units")
_FLAT, _SATURATED, _HUM, _NOISE, _POP, _DRIFT, _UNITS = range(1, len(KINDS))

_LOUD = 1.5
"""Up to so many times the level at rest, nothing on a channel can pass for a gesture."""
_AT_RAILS = 0.6
_HUM_SHARE = 0.55
_KNOWN_HUM = 2.0
_MILD_HUM = 0.15
_POP_CREST = 16.0
"""A pop's peak, over the mean size of the channel's other samples."""
_TOO_QUIET, _TOO_LOUD = 8.0, 8.0
_MEMORY = 0.15
_SUSPECT = 0.3
_SUSPECT_GAP = 1.8
_RELATED = 0.4
"""A channel that correlates so well with a neighbour must stand half as far out again."""
_UNRELATED = 0.2
_EVEN = 0.17
"""Noise on every channel leaves their log levels within this spread."""


class Expected(NamedTuple):
    """What sound signal is like for one wearer. Zero stands for a level that is not known."""

    rest: float
    """The loudest channel at rest."""
    floor: float
    """The mean level of the quietest windows."""
    top: float
    """The loudest channel of the loudest gesture."""
    even: float
    """Above this level, equal noise on every channel is a fault and no gesture."""
    coarsest: float
    """The largest step of a converter in the right units."""
    slowest: float
    """The least power of the slope, over that of the signal."""
    rectified: bool
    profile: Array
    """(channels,) each channel's usual level. Zero for one that was dead in training too."""
    background: Array
    """(channels,) each one's level in its quietest gesture. Hum within that was trained on."""
    gaps: Array
    """(maskable,) how far the loudest 1, 2, … channels may stand above all the others."""
    prominence: float
    """How far the loudest channel may stand above its two neighbours, if unrelated to them."""
    mains: Array
    """(4, samples): a cosine and a sine of unit length, at 50 Hz and at 60."""


def screen(
    windows: Array, expected: Expected, suspicion: Array | None = None
) -> tuple[Array, list[bool]]:
    """Mends cut windows in place. Gives each channel's index in KINDS, and which are usable.

    A stream keeps `suspicion`: how often each channel has been faulty of late, and last whether
    the units have. It lets a fault that comes and goes at the edge of a test be held on to.
    """
    count, channels = len(windows), len(expected.profile)
    kinds, usable = np.zeros((count, channels), np.int8), [True] * count
    memory = 0.0 if suspicion is None else _MEMORY
    suspicion = np.zeros(channels + 1) if suspicion is None else suspicion
    if _find_faults(windows, kinds, suspicion, memory, *expected):
        for i in np.flatnonzero(kinds.any(axis=1)):
            usable[i] = _mend(windows[i, :, :channels], kinds[i], expected)
    return kinds, usable


def _mend(emg: Array, kinds: Array, expected: Expected) -> bool:
    """Takes out pops and mild hum, and gives other faulty channels a stand-in if they are few."""
    lost = (kinds != 0) & (kinds != _POP)
    if len(emg) <= 1.5 * expected.mains.shape[1]:  # over longer, a device's clock drifts off
        for c in np.flatnonzero(kinds == _HUM):
            lost[c] = not _subtract_hum(emg[:, c], expected.mains)
    sound = np.flatnonzero(~lost & (expected.profile > 0))
    if lost.sum() > len(expected.gaps) or not len(sound):
        return False
    for c in np.flatnonzero(kinds == _POP):
        x = emg[:, c] - np.median(emg[:, c])
        spike = np.abs(x) > 2 * np.quantile(np.abs(x), 0.7)
        x[spike] = np.resize(x[~spike], spike.sum())
        emg[:, c] = x - x.mean()
    levels = np.sqrt(np.mean(np.square(emg), axis=0)) + 1e-30
    for c in np.flatnonzero(lost):
        beside = sound[[((c - sound) % len(kinds)).argmin(), ((sound - c) % len(kinds)).argmin()]]
        level = np.sqrt(np.prod(levels[beside] / expected.profile[beside])) * expected.profile[c]
        # A neighbour's waveform, played backwards so that the two do not correlate.
        donor = emg[:: 1 if expected.rectified else -1, beside[0]]
        emg[:, c] = donor * (level / levels[beside[0]])
    return True


def _subtract_hum(x: Array, mains: Array) -> bool:
    """In place. False where so little is left that it may be the hum's own remains."""
    line = 2 * int(np.square(mains @ x[-mains.shape[1] :]).reshape(-1, 2).sum(axis=1).argmax())
    phases = np.arctan2(mains[line + 1, 1], mains[line, 1]) * np.arange(len(x))
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=1)
    waves = np.hstack([waves, waves * np.linspace(-1, 1, len(x))[:, None]])  # for a slow clock
    left = x - waves @ np.linalg.lstsq(waves, x)[0]
    mild = left.std() > _MILD_HUM * x.std()
    x[:] = left - left.mean()
    return bool(mild)


# Plain loops from here on: NumPy's functions would take Numba many times as long to compile.


@helper
def _find_faults(
    windows: Array,
    kinds: Array,
    suspicion: Array,
    memory: float,
    rest: float,
    floor: float,
    top: float,
    even: float,
    coarsest: float,
    slowest: float,
    rectified: bool,
    profile: Array,
    background: Array,
    gaps: Array,
    prominence: float,
    mains: Array,
) -> bool:
    channels, found = len(profile), False
    levels, order = np.ones(channels), np.empty(channels, np.int64)
    for i in range(len(windows)):
        emg, sound = windows[i], 0
        for c in range(channels):
            if profile[c] > 0:
                if rectified:
                    kinds[i, c], levels[c] = _envelope_fault(emg[:, c], floor, top)
                else:
                    kinds[i, c], levels[c] = _raw_fault(emg[:, c], rest, slowest, mains)
                    if kinds[i, c] == _HUM and levels[c] < _KNOWN_HUM * background[c]:
                        kinds[i, c] = 0
                if kinds[i, c] == 0:  # sorted in as it comes, loudest first
                    at, sound = sound, sound + 1
                    while at and levels[order[at - 1]] < levels[c]:
                        order[at], at = order[at - 1], at - 1
                    order[at] = c
        faulty, kind = 0, _NOISE
        if sound:
            quiet = levels[order[0]] * _TOO_QUIET < floor and not rectified
            loud = 0 < top * _TOO_LOUD < levels[order[sound // 2]]
            if loud or levels[order[0]] < 2 * _LOUD * rest:
                suspicion[-1] = loud and memory > 0  # until the signal is as quiet as rest
            if quiet or loud or suspicion[-1] or _too_coarse(emg, channels, coarsest):
                faulty, kind = sound, _UNITS
            elif not rectified and _all_noise(emg, levels, order[:sound], even):
                faulty = sound
            else:  # Muscle reaches the neighbouring electrodes too. A fault stays on its own.
                for k in range(min(len(gaps), sound // 2)):
                    c = order[k]
                    gap = levels[c] / (levels[order[k + 1]] + 1e-30)
                    if suspicion[c] > _SUSPECT:
                        apart = gap > gaps[k] / _SUSPECT_GAP and levels[c] > _LOUD * rest
                    else:
                        apart = gap > gaps[k] and levels[c] > 2 * _LOUD * rest
                    if apart and (gap > 1.5 * gaps[k] or _kinship(emg, levels, c) < _RELATED):
                        faulty = k + 1
                if not faulty and sound == channels and len(gaps):
                    faulty = _stands_alone(emg, levels, order[0], rest, prominence, suspicion)
        for k in range(faulty):
            kinds[i, order[k]] = kind
        for c in range(channels):
            found |= kinds[i, c] != 0
            suspicion[c] += memory * ((0 < kinds[i, c] < _UNITS) - suspicion[c])
    return found


@helper
def _stands_alone(
    emg: Array, levels: Array, c: int, rest: float, prominence: float, suspicion: Array
) -> int:
    """Finds a noisy channel even while muscle keeps some other channel loud."""
    beside = (levels[(c + 1) % len(levels)] * levels[c - 1]) ** 0.5
    limit, kinship = prominence, _UNRELATED
    if suspicion[c] > _SUSPECT:
        limit, kinship = prominence / _SUSPECT_GAP, _RELATED
    towers = levels[c] > max(limit * beside, 2 * _LOUD * rest)
    return int(towers and _kinship(emg, levels, c) < kinship)


@helper
def _kinship(emg: Array, levels: Array, channel: int) -> float:
    """The larger correlation with the channels on either side."""
    largest = 0.0
    for other in ((channel + 1) % len(levels), (channel - 1) % len(levels)):
        together = 0.0
        for t in range(len(emg)):
            together += emg[t, channel] * emg[t, other] / len(emg)
        largest = max(largest, abs(together) / (levels[channel] * levels[other] + 1e-30))
    return largest


@helper
def _envelope_fault(x: Array, floor: float, top: float) -> tuple[int, float]:
    """An envelope may lie on its floor, but neither below it nor still at a height."""
    power, still = 0.0, True
    for value in x:
        power += value * value / len(x)
        still &= value == x[0]
    kind = _FLAT if x[0] == 0 and floor > 0.01 else _SATURATED if x[0] > 1.5 * top > 0 else 0
    return kind * still, power**0.5


@helper
def _raw_fault(x: Array, rest: float, slowest: float, mains: Array) -> tuple[int, float]:
    samples, low, high, power, slope = len(x), x[0], x[0], 0.0, 0.0
    for t in range(samples):
        low, high = min(low, x[t]), max(high, x[t])
        power += x[t] * x[t]
        slope += (x[t] - x[max(t - 1, 0)]) ** 2
    level, peak = (power / samples) ** 0.5, max(high, -low)
    if low == high:
        return _FLAT, level
    if peak > max(14 * rest, 2.5 * level) and _pops(x, peak):
        return _POP, level
    if level < _LOUD * rest:
        return 0, level
    near, railed = 0.01 * (high - low), 0
    for t in range(samples):
        railed += x[t] >= high - near or x[t] <= low + near
    # Where the unit is unknown, a channel that flickers between two counts may be merely quiet.
    if railed > _AT_RAILS * samples and (rest > 0 or slope < 0.5 * power):
        return _SATURATED, level
    for line in range(0, len(mains), 2):
        cosine = sine = recent = 0.0
        for t in range(mains.shape[1]):
            value = x[samples - mains.shape[1] + t]
            cosine, sine = cosine + value * mains[line, t], sine + value * mains[line + 1, t]
            recent += value * value
        if cosine**2 + sine**2 > _HUM_SHARE * recent:
            return _HUM, level
    return _DRIFT * (slope < slowest * power), level


@helper
def _pops(x: Array, peak: float) -> bool:
    """Whether a few samples tower over the rest of the channel."""
    calm, total, spread, lean = 0, 0.0, 0.0, 0
    for value in x:
        if abs(value) < peak / 4:
            calm, total = calm + 1, total + value
        else:
            lean += 1 if value > 0 else -1
    if calm < 0.84 * len(x):
        return False
    for value in x:
        if abs(value) < peak / 4:
            spread += abs(value - total / calm) / calm
    # A contraction that has just begun towers too, but it swings both ways.
    one_sided = abs(lean) == len(x) - calm
    return peak > _POP_CREST * spread * (1 if one_sided else 3)


@helper
def _all_noise(emg: Array, levels: Array, sound: Array, even: float) -> bool:
    """Loud and equal on every channel, with neighbours that share either nothing or all."""
    count = len(sound)
    if count < 6 or levels[sound[count // 2]] < even:
        return False
    mean = square = together = 0.0
    for c in sound:
        mean, square = mean + np.log(levels[c]) / count, square + np.log(levels[c]) ** 2 / count
    if square - mean**2 > _EVEN**2:
        return False
    pairs = len(levels) - 1
    for c in range(pairs):
        for t in range(len(emg)):
            together += emg[t, c] * emg[t, c + 1]
    correlation = together / (pairs * len(emg) * np.exp(2 * mean))
    # Rest itself is equal and unrelated, so that takes a known level to tell.
    unrelated = even > 0 and abs(correlation) < 3 / (pairs * len(emg)) ** 0.5
    return unrelated or correlation > 0.9


@helper
def _too_coarse(emg: Array, channels: int, coarsest: float) -> bool:
    """Whether all samples lie on steps so large that rest could not have been recorded."""
    step, moves = 1e30, 0
    for t in range(1, len(emg)):
        for c in range(channels):
            change = abs(emg[t, c] - emg[t - 1, c])
            if change > 0:
                if change < coarsest or coarsest == 0:
                    return False
                step, moves = min(step, change), moves + 1
    for t in range(1, len(emg)):
        for c in range(channels):
            counts = (emg[t, c] - emg[t - 1, c]) / step
            if abs(counts - np.rint(counts)) > 0.02:
                return False
    return 4 * moves > len(emg) * channels
