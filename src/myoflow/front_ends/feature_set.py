"""Any choice of the classic features."""

from functools import cached_property

import numpy as np
from pydantic import Field, field_validator

from myoflow.arrays import Array
from myoflow.front_ends.base import FrontEnd, View
from myoflow.front_ends.hudgins import without_rounding
from myoflow.signal.features.extraction import Extractor, feature_names


class FeatureSet(FrontEnd):
    """(windows, samples, channels) -> (windows, columns), feature by feature."""

    name = "feature-set"

    features: tuple[str, ...]
    wamp_threshold: float = Field(ge=0)

    _known = field_validator("features")(feature_names)

    @cached_property
    def extractor(self) -> Extractor:
        return Extractor(self.features, self.signal.rate, self.wamp_threshold)

    def __call__(self, windows: Array) -> Array:
        return self.extractor(without_rounding(windows))

    def views(self, windows: Array) -> list[View]:
        features, title = self(windows), ", ".join(self.features)
        if any(name.endswith("PHASOR") for name in self.features):
            return [View(title, "traces", features.T)]
        rows = features.reshape(-1, self.signal.channels)
        shares = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-9)
        return [View(f"{title} by channel", "image", shares)]
