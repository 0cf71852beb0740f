"""Choosing features by name, and computing them for many windows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import combinations

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.signal.features.formulas import FORMULAS
from myoflow.signal.features.measures import Measures

_TDPSD = ("M0", "M2", "M4", "SPARSI", "IRF", "WLF")
GROUPS = {
    "HTD": ("MAV", "ZC", "SSC", "WL"),
    "TSTD": ("MAVFD", "DASDV", "WAMP", "ZC", "MFL", "SAMPEN", *_TDPSD),
    "DFTR": ("DFTR",),
    "ITD": ("ISD", "COR", "MDIFF", "MLK"),
    "HJORTH": ("ACT", "MOB", "COMP"),
    "LS4": ("LS", "MFL", "MSR", "WAMP"),
    "LS9": ("LS", "MFL", "MSR", "WAMP", "ZC", "RMS", "IAV", "DASDV", "VAR"),
    "TDPSD": _TDPSD,
    "TDAR": ("MAV", "ZC", "SSC", "WL", "AR"),
    "COMB": ("WL", "SSC", "LD", "AR9"),
    "MSWT": ("WENG", "WV", "WWL", "WENT"),
}
NEED_RATE = ("MNF", "MDF", "SM", "DFTR", *GROUPS["MSWT"])
WAMP_THRESHOLD = 0.002

_BY_PAIR = ("RMSPHASOR", "WLPHASOR")
_FEWEST_SAMPLES = {"AR": 6, "CC": 6, "AR9": 11}
_LONGEST_FOR_WAVELETS = 4096
"""Their transform is worked out as a matrix, which grows with the square of the window."""
_CHUNK_VALUES = 2**18
"""So many samples stay in a core's cache from one feature to the next."""


def feature_names(choice: str | Iterable[str]) -> tuple[str, ...]:
    """The features that `HTD`, `HTD+RMS` or a list stands for, each once and in order."""
    text = "+".join(map(str, choice)) if isinstance(choice, list | tuple) else str(choice)
    names: list[str] = []
    for name in re.findall(r"[^+,\s]+", text.upper()) or [""]:
        if name not in GROUPS and name not in FORMULAS:
            near = get_close_matches(name, [*GROUPS, *FORMULAS], 1)
            raise MyoflowError(
                f"there is no feature or group {name!r}.{f' Is it {near[0]}?' if near else ''} "
                f"The groups are {', '.join(GROUPS)}, and the features {', '.join(FORMULAS)}."
            )
        names += GROUPS.get(name, (name,))
    return tuple(dict.fromkeys(names))


@dataclass(frozen=True)
class Extractor:
    """(windows, samples, channels) -> (windows, columns), float32.

    The columns run feature by feature, then part by part, then channel by channel.
    """

    names: Sequence[str]
    rate: float
    wamp_threshold: float = WAMP_THRESHOLD

    def __call__(self, windows: Array) -> Array:
        count, samples, channels = windows.shape
        if not count:
            return np.empty((0, len(self.columns(samples, channels))), np.float32)
        step = max(_CHUNK_VALUES // (samples * channels * 16), 1) * 16
        for first in range(0, count, step):
            parts = [p for feature in self._parts(windows[first : first + step]) for p in feature]
            if not first:
                table = np.empty((count, sum(part.shape[1] for part in parts)), np.float32)
            np.concatenate(parts, axis=1, out=table[first : first + step])
        return table

    def columns(self, samples: int, channels: int) -> list[str]:
        """Such as MAV_ch1, AR_2_ch1 and WLPHASOR_1_ch1_ch2. Refuses what cannot be computed."""
        singles, columns = [f"ch{c + 1}" for c in range(channels)], []
        found = self._parts(np.zeros((1, samples, channels), np.float32))
        for name, parts in zip(self.names, found, strict=True):
            places = [*map("_".join, combinations(singles, 2))] if name in _BY_PAIR else singles
            stems = [f"{name}_{i + 1}" for i in range(len(parts))] if len(parts) > 1 else [name]
            columns += [f"{stem}_{place}" for stem in stems for place in places]
        return columns

    def _parts(self, windows: Array) -> list[Array]:
        """For each feature, (parts, windows, channels or pairs)."""
        count, samples, channels = windows.shape
        windows = np.ascontiguousarray(windows, np.float32)
        measures = Measures.of(windows, self.rate, float(self.wamp_threshold))
        padded, found = measures.x.size // (samples * channels), []
        for name in self.names:
            _check_length(name, samples)
            values = FORMULAS[name](measures)
            found.append(values.reshape(len(values) if values.ndim == 3 else 1, padded, -1))
        return [values[:, :count] for values in found]


def _check_length(name: str, samples: int) -> None:
    if samples < (fewest := _FEWEST_SAMPLES.get(name, 4)):
        raise MyoflowError(
            f"features: {name} needs {fewest} samples, and a window has {samples}. Lengthen it."
        )
    if samples > _LONGEST_FOR_WAVELETS and name in GROUPS["MSWT"]:
        raise MyoflowError(
            f"features: {name} takes at most {_LONGEST_FOR_WAVELETS} samples, and a window has "
            f"{samples}. Shorten it."
        )
