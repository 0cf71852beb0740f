"""Named arrays as `.npz` bytes: no pickle, and the same bytes for the same arrays."""

import io
import zipfile
from collections.abc import Mapping

import numpy as np

from myoflow.arrays import Array


def pack(groups: Mapping[str, Mapping[str, Array]]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for group, arrays in groups.items():
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{group}.{name}.npy"), "w") as file:
                    np.save(file, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(content: bytes) -> dict[str, dict[str, Array]]:
    """The inverse of `pack`. Raises ValueError on anything else."""
    groups: dict[str, dict[str, Array]] = {}
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            for key in archive.files:
                group, _, name = key.partition(".")
                groups.setdefault(group, {})[name] = archive[key]
    except (zipfile.BadZipFile, EOFError, OSError, TypeError) as error:
        raise ValueError(str(error)) from None
    return groups
