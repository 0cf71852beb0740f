"""What devices' own programs write above the rows of a text file."""

import json
import re
from contextlib import suppress

from myoflow.readers.formats.text.cells import number

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bfs\b|^\W{0,3}(?:rate|frequency))"
    r"\W{0,3}(?P<before>k?hz)?\W{0,5}(?P<value>[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?)"
    r"\W{0,2}(?P<after>k?hz)?",
    re.IGNORECASE,
)


def stated_rate(lines: list[str]) -> float | None:
    """The rate in lines such as `%Sample Rate = 250 Hz`. Delsys gives one for each channel."""
    rates: dict[bool, set[float]] = {True: set(), False: set()}
    for line in lines:
        if match := _RATE.search(line):
            value = number(match["value"], ".") or number(match["value"], ",")
            kilo = (match["before"] or match["after"] or "").lower() == "khz"
            if value:
                rates["emg" in line.lower()].add(value * (1000 if kilo else 1))
    found = rates[True] or rates[False]
    return found.pop() if len(found) == 1 else None


def opensignals_names(lines: list[str]) -> list[str] | None:
    """BITalino's column names, from its JSON header, with each input named for its sensor."""
    if len(lines) < 2 or "OpenSignals" not in lines[0]:
        return None
    with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
        names = []
        for device in json.loads(lines[1].lstrip("# ")).values():
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            for column in device["column"]:
                sensor = sensors.get(column, "digital" if column != "nSeq" else "")
                names.append(str(column) if sensor in ("", "RAW") else f"{column} {sensor}")
        return names
    return None
