"""The signal that the live page plays when no armband feeds it."""

import json
from pathlib import Path
from typing import Any

from myoflow.runtime.checks import RATE_TOLERANCE
from myoflow.server.served_model import ServedModel, numbers

_SECONDS = 2.5
_MAX_VALUES = 400_000


def replay(served: ServedModel, excerpt: Path | None) -> dict[str, Any]:
    """The launcher's excerpt of a recording if the model can read it, else a simulated signal."""
    recognizer = served.recognizer
    if excerpt is not None and excerpt.exists():
        recorded = json.loads(excerpt.read_bytes())
        first = recorded["parts"][0]
        if (
            len(first["emg"][0]) == recognizer.channels
            and abs(recorded["rate"] / recognizer.rate - 1) <= RATE_TOLERANCE
            and (first["acc"] or not recognizer.acc_channels)
        ):
            return recorded
    room = _MAX_VALUES // (recognizer.channels * len(recognizer.gestures))
    samples = max(min(round(_SECONDS * recognizer.rate), room), recognizer.window)
    parts = []
    for index, gesture in enumerate(recognizer.gestures):
        emg, acc = served.simulated(index, samples)
        parts.append({"label": gesture, "emg": numbers(emg), "acc": numbers(acc)})
    name = "a simulated signal"
    return {"name": name, "rate": recognizer.rate, "user": served.first_user, "parts": parts}
