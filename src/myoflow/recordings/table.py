"""Columns of numbers or text, as every tabular format is first read."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoflow.arrays import Array
from myoflow.recordings.take import Tags

Column = Array | Tags


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    """Empty for a column with no name."""
    columns: list[Column]
    """Each (rows,). A cell that is missing or damaged is NaN or UNLABELLED."""
    lines: Array | None = None
    """Where each row stands in its file."""
    preamble: str = ""
    """What stands above the header."""
    rate: float | None = None

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def numbers(self, indices: Iterable[int], dtype: Any = np.float64) -> Array:
        """(rows, len(indices))"""
        columns = [self.columns[index] for index in indices]
        result = np.empty((len(columns), len(self)), dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            for row, column in zip(result, columns, strict=True):
                if isinstance(column, Tags):
                    column = np.array([*map(to_number, column.names), np.nan])[column.codes]
                row[:] = column
        return result.T

    def tags(self, index: int) -> Tags:
        column = self.columns[index]
        return column if isinstance(column, Tags) else Tags.of(column)


def to_number(text: str) -> float:
    try:
        return float(text) if "_" not in text else np.nan
    except ValueError:
        return np.nan
