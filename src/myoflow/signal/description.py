"""What a model knows of the signal that it takes."""

from pydantic import BaseModel, ConfigDict, Field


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
    has_rest: bool = False
    """Whether rest is one of the classes."""
    movements: bool = False
    """True where each gesture is a brief movement, False where it is held."""

    def samples(self, milliseconds: float) -> int:
        return round(milliseconds * self.rate / 1000)
