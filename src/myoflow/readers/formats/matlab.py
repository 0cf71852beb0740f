"""MATLAB files: SciPy reads those up to v7.2, and h5py reads v7.3."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from myoflow.arrays import Array
from myoflow.readers import limits
from myoflow.readers.formats.variables import from_variables
from myoflow.readers.input_files import InputFile, parsing
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source

_HDF5 = b"\x89HDF\r\n\x1a\n"
_DEEPEST_STRUCT = 4
Variables = Iterator[tuple[str, Array]]


def read(input_file: InputFile, source: Source) -> RawRecording:
    return from_variables(input_file.name, load_variables(input_file), source)


def load_variables(input_file: InputFile, names: tuple[str, ...] | None = None) -> dict[str, Array]:
    """Arrays as MATLAB shows them, with a struct's fields named `struct.field`."""
    data = input_file.read()
    load = _load_hdf5 if _HDF5 in (data[:8], data[512:520]) else _load_classic
    with parsing(input_file.name, "MATLAB file"):
        return load(input_file.name, io.BytesIO(data), names)


def _load_classic(name: str, file: io.BytesIO, names: tuple[str, ...] | None) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    for _, shape, _ in whosmat(file):
        limits.check_size(name, 4 * math.prod(map(int, shape)))
    stored = loadmat(file, variable_names=names)
    found = (_flattened(key, value) for key, value in stored.items() if not key.startswith("__"))
    return {key: value for variables in found for key, value in variables}


def _flattened(key: str, value: Any) -> Variables:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        if value.size == 1 and key.count(".") < _DEEPEST_STRUCT:
            for field in value.dtype.names:
                yield from _flattened(f"{key}.{field}", value[field].item())
    elif value.dtype != object:
        yield key, value
    elif all(np.size(cell) <= 1 for cell in value.flat):  # a cell array of labels
        yield key, np.array([np.ravel(c)[0] if np.size(c) else "" for c in value.flat], str)


def _load_hdf5(name: str, file: io.BytesIO, names: tuple[str, ...] | None) -> dict[str, Array]:
    import h5py

    def values(item: Any) -> Array:
        limits.check_size(name, item.size * max(4, item.dtype.itemsize))
        if item.external or item.is_virtual:
            raise ValueError(f"{item.name} is stored in another file")
        if item.attrs.get("MATLAB_empty"):
            return np.empty(0)
        array = np.asarray(item[()]).T
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
        return array

    def walk(group: Any, prefix: str) -> Variables:
        for key in group:
            wanted = not key.startswith("#") and (prefix or names is None or key in names)
            if not wanted or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            item = group[key]
            if isinstance(item, h5py.Group):
                if prefix.count(".") < _DEEPEST_STRUCT:
                    yield from walk(item, f"{prefix}{key}.")
            elif h5py.check_ref_dtype(item.dtype):
                references = values(item)
                cells = np.empty(references.size, object)
                for index, reference in enumerate(references.flat):
                    cell = group.file[reference]
                    cells[index] = values(cell) if isinstance(cell, h5py.Dataset) else ""
                yield from _flattened(prefix + key, cells)
            else:
                yield prefix + key, values(item)

    with h5py.File(file, "r") as root:
        return dict(walk(root, ""))
