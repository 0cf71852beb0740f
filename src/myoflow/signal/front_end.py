"""What every front end is: a pure function from the last samples to a network's input."""

import pkgutil
from abc import abstractmethod
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from myoflow.arrays import Array
from myoflow.errors import MyoflowError


class Signal(BaseModel):
    """The kind of signal that a model takes."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    rate: float = Field(gt=0)
    channels: int = Field(gt=0)
    acc_channels: int = 0
    """Acceleration axes, which follow the EMG channels in a window."""
    rectified: bool = False
    """True for an envelope or a rectified signal, False for raw EMG."""
    rings: tuple[int, ...] = ()

    def samples(self, milliseconds: float) -> int:
        return round(milliseconds * self.rate / 1000)


class FrontEnd(BaseModel):
    """Settings that a manifest can hold, and a call that keeps no state.

    (windows, context, channels + acceleration axes) -> (windows, ...), both float32.
    The EMG arrives centred, unless rectified, and scaled so that the training data's RMS is 1.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: ClassVar[str]
    """Its name in manifests, for ever."""
    stored: ClassVar[bool] = True
    """False where the features are the window itself, which is cut from the recording on demand."""

    signal: Signal
    window: int = Field(ge=2)
    """The samples that it classifies."""
    warm_up: int = Field(default=0, ge=0)
    """Earlier samples that its filters need."""

    @property
    def context(self) -> int:
        return self.warm_up + self.window

    @property
    def acc_channels(self) -> int:
        """The acceleration axes that it reads."""
        return 0

    @abstractmethod
    def __call__(self, windows: Array) -> Array: ...

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, **self.model_dump(mode="json")}


def load_front_end(description: dict[str, Any]) -> FrontEnd:
    """The inverse of `describe`. A front end named `a-b` lives in `signal/a_b.py`."""
    settings = dict(description)
    name = str(settings.pop("name", None))
    module = name.replace("-", "_")
    if module in {found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])}:
        for member in vars(import_module(f"{__package__}.{module}")).values():
            is_front_end = isinstance(member, type) and issubclass(member, FrontEnd)
            if is_front_end and getattr(member, "name", None) == name:
                try:
                    return member(**settings)
                except ValidationError as error:
                    raise MyoflowError.invalid(f"front end {name}", error) from None
    raise MyoflowError(f"front end {name}: this myoflow does not have it. Upgrade myoflow.")
