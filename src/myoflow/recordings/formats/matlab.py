"""MATLAB files."""

import io

from myoflow.arrays import Array
from myoflow.recordings.entries import Entry, parsing


def load_variables(entry: Entry, names: tuple[str, ...] | None = None) -> dict[str, Array]:
    from scipy.io import loadmat

    with parsing(entry.name, "MATLAB file"):
        found = loadmat(io.BytesIO(entry.read()), variable_names=names)
    return {name: value for name, value in found.items() if not name.startswith("__")}
