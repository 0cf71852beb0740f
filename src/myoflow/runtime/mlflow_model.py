"""What `mlflow.pyfunc.load_model` calls. Logged models name this module, so it must not move."""

from dataclasses import asdict
from typing import Any

import numpy as np

from myoflow.runtime.recognizer import Recognizer


class PyfuncModel:
    def __init__(self, recognizer: Recognizer) -> None:
        self.recognizer = recognizer

    def predict(self, model_input: Any) -> list[dict[str, Any]]:
        """One answer per window, from one window, a stack of them, or {emg, acc, user}."""
        request = model_input if isinstance(model_input, dict) else {"emg": model_input}
        emg, acc, user = np.asarray(request.get("emg")), request.get("acc"), request.get("user")
        if emg.ndim != 3:
            emg, acc = emg[None], None if acc is None else [acc]
        return [
            asdict(self.recognizer.predict(window, user, acc=None if acc is None else acc[i]))
            for i, window in enumerate(emg)
        ]


def _load_pyfunc(path: str) -> PyfuncModel:
    return PyfuncModel(Recognizer.load(path))
