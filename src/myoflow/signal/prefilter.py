"""The notch and band-pass that a model may have before its front end."""

from math import ceil, log
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.signal.description import Signal
from myoflow.signal.filters import butterworth, filter_from_rest, notch

_NOTCH_WIDTH_HZ = 5.0
_ORDER = 4
_SETTLED = 0.01
"""The warm-up lasts until the slowest transient has fallen to this share."""
_LONGEST_WARM_UP_MS = 5000


class Prefilter(BaseModel):
    """(windows, warm_up + samples, channels) -> (windows, samples, channels), causally."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    sections: tuple[tuple[float, float, float, float, float], ...] = Field(min_length=1)
    """Rows of (b0, b1, b2, a1, a2). A bundle stores these, and so outlives a change of design."""
    warm_up: int = Field(ge=0)

    @classmethod
    def design(
        cls, signal: Signal, notch_hz: float | None, band_pass_hz: tuple[float, float] | None
    ) -> Self:
        rate, rows = signal.rate, []
        if signal.rectified:
            raise MyoflowError(
                f"{'notch_hz' if notch_hz else 'band_pass_hz'}: this signal is rectified or an "
                "envelope, and these filters are for raw EMG. Leave the setting out."
            )
        if notch_hz:
            _check_below_half("notch_hz", notch_hz, rate)
            rows.append(notch(notch_hz / rate, _NOTCH_WIDTH_HZ / rate))
        if band_pass_hz:
            low, high = band_pass_hz
            _check_below_half("band_pass_hz", high, rate)
            rows += [butterworth(low / rate, _ORDER, high=True), butterworth(high / rate, _ORDER)]
        sections = np.concatenate(rows)
        slowest = max(np.abs(np.roots([1, *row[3:]])).max() for row in sections)
        if slowest ** signal.samples(_LONGEST_WARM_UP_MS) > _SETTLED:
            raise MyoflowError(
                f"{'band_pass_hz' if band_pass_hz else 'notch_hz'}: the filter would need over "
                f"{_LONGEST_WARM_UP_MS / 1000:g} s to settle. Keep its frequencies further from "
                f"0 and {rate / 2:g} Hz."
            )
        return cls(sections=sections.tolist(), warm_up=ceil(log(_SETTLED) / log(slowest)))

    def __call__(self, windows: Array) -> Array:
        return filter_from_rest(windows, np.array(self.sections))[:, self.warm_up :]


def _check_below_half(key: str, hz: float, rate: float) -> None:
    if hz >= rate / 2:
        raise MyoflowError(
            f"{key}: a signal sampled at {rate:g} Hz holds nothing at {hz:g} Hz. "
            f"Stay below {rate / 2:g} Hz."
        )
