"""The rate and the dropouts that a file's timestamps show.

Wireless devices are stamped on arrival, so stamps come in pairs and bursts, and the step between
two of them says little. A delay is made up for by the burst after it. A dropout never is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoflow.arrays import Array
from myoflow.console import warn
from myoflow.errors import MyoflowError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
RATE_TOLERANCE = 0.05
_USUAL_RATES = (20.0, 5000.0)
_SINCE_1970 = (3e8, 5e9)  # seconds, from 1979 to 2128
_SHORTEST_WIRELESS_GAP = 0.05  # seconds; anything shorter may be jitter


@dataclass(frozen=True, eq=False)
class Clock:
    rate: float
    breaks: Array
    """The samples that come just after a dropout or a restart."""


def same_rate(a: float, b: float) -> bool:
    return abs(a - b) <= RATE_TOLERANCE * max(a, b)


def read_clock(name: str, times: Array, unit: str | None, expected: float | None) -> Clock | None:
    """None if the stamps are too few or too coarse. `expected` helps to tell their unit."""
    stamped = np.flatnonzero(np.abs(times) < 1e30)
    if len(stamped) < 2:
        return None
    origin = times[stamped[0]]
    # Some loggers stamp only the first sample of each packet.
    times, places = times[stamped] - origin, stamped
    step = _typical_step(times, places)
    if step < 0:
        raise MyoflowError(f"{name}: its times run backwards. Sort it with the oldest row first.")
    if step < 1e-30:
        return None

    counts = unit is None and abs(origin) < 1e8 and step == 1 and origin == round(origin)
    if counts and expected is None:
        warn(
            f"{name}: its times step by 1, which is read as 1 ms. If they count samples, "
            "pass --rate. If not, --read time_unit=ms silences this."
        )
    if counts and expected is not None:
        scale = 1 / expected
    else:
        scale = SECONDS[unit or _unit(name, origin, step, expected)]
    times, step = times * scale, step * scale

    excess = np.diff(times) - np.diff(places) * step
    steady = bool(np.mean(np.abs(excess) <= 0.45 * step) > 0.9)
    gaps = np.abs(excess) > 0.75 * step if steady else _lasting(times - places * step, step)
    rate = _fitted_rate(times, places, gaps) or 1 / step
    return Clock(_rounded(rate, steady), places[1:][gaps])


def _typical_step(times: Array, places: Array) -> float:
    """Measured over spans that are longer than a burst, and shorter than the way between gaps."""
    steps = np.diff(times) / np.diff(places)
    usual = float(np.median(steps))
    if usual and np.mean(np.abs(steps - usual) <= 0.01 * abs(usual)) > 0.9:
        return usual
    burst = len(steps) // max(1, np.count_nonzero(steps))
    span = max(1, min(max(100, 20 * burst), len(times) // 4))
    return float(np.median((times[span:] - times[:-span]) / (places[span:] - places[:-span])))


def _unit(name: str, origin: float, step: float, expected: float | None) -> str:
    rates = {unit: 1 / (step * seconds) for unit, seconds in SECONDS.items()}
    for unit, rate in rates.items():
        if expected is not None and same_rate(rate, expected):
            return unit
    for unit, rate in rates.items():
        if _USUAL_RATES[0] <= round(rate) <= _USUAL_RATES[1]:
            return unit
    for unit, seconds in SECONDS.items():
        if _SINCE_1970[0] < origin * seconds < _SINCE_1970[1]:
            return unit
    if step < 1e-3:
        return "s"
    raise MyoflowError(
        f"{name}: its times step by {step:g}, in a unit that it does not state. Pass "
        "--read time_unit=s (or ms, us, ns), or --read time_column=none with --rate."
    )


def _lasting(lateness: Array, step: float) -> Array:
    """Which jumps in lateness are never made up for. (stamps,) -> (stamps - 1,)"""
    jumps = np.diff(lateness)
    usual = np.quantile(np.abs(jumps), 0.98)
    # The step at the start of each burst is usual too, however long the bursts are.
    if len(forward := jumps[jumps > -0.5 * step]):
        usual = max(usual, np.median(forward))
    threshold = max(_SHORTEST_WIRELESS_GAP, 1.5 * step, 1.5 * usual)
    suspects = np.flatnonzero(np.abs(jumps) > threshold)
    reach = int(np.clip(0.5 / step, 8, 2000))
    around = sliding_window_view(np.pad(lateness, reach, constant_values=np.inf), reach)
    gaps = np.zeros(len(jumps), bool)
    for at in suspects:
        shift = around[at + 1 + reach].min() - around[at + 1].min()
        gaps[at] = shift > threshold if jumps[at] > 0 else jumps[at] < -max(threshold, 0.25)
    return gaps


def _fitted_rate(times: Array, places: Array, gaps: Array) -> float | None:
    """One least-squares slope through all the unbroken stretches."""
    stretch = np.r_[0, np.cumsum(gaps)]
    sizes = np.bincount(stretch)
    x = places - (np.bincount(stretch, places) / sizes)[stretch]
    y = times - (np.bincount(stretch, times) / sizes)[stretch]
    return float(x @ x / (x @ y)) if x @ y > 0 else None


def _rounded(rate: float, steady: bool) -> float:
    """The device's round figure, where the stamps cannot tell the two apart."""
    nominal = float(f"{rate:.2g}")
    if abs(rate - nominal) <= (2e-4 if steady else 5e-3) * rate:
        return nominal
    whole = float(round(rate))
    return whole if abs(rate - whole) <= (2e-5 if steady else 5e-3) * rate else float(f"{rate:.7g}")
