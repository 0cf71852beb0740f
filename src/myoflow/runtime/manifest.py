"""The JSON file at the head of a bundle."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

FORMAT_VERSION = 2
FILE_NAME = "manifest.json"


class ModelEntry(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    user: str | None
    """Whose model it is. None marks the pooled model."""
    scale: float = Field(gt=0)
    """The RMS of its training signal, by which every input is divided."""
    network_sha256: str
    embedding_sha256: str | None = None
    """Of a second graph, where the embedding has its own. Version 1 never has."""
    arrays_sha256: str


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int = FORMAT_VERSION
    id: str = Field(pattern="^[0-9a-f]{12}$")
    """A hash of all that decides the answers. A profile belongs to one id."""
    method: str
    gestures: tuple[str, ...] = Field(min_length=2)
    rest: str | None
    stride: int = Field(gt=0)
    front_end: dict[str, Any]
    calibrator: dict[str, Any]
    models: tuple[ModelEntry, ...] = Field(min_length=1)
    """Entry i is stored as models/i.onnx and models/i.npz."""
    provenance: dict[str, Any]
