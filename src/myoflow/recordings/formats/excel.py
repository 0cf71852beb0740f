"""Excel workbooks. A sheet is read as text is, with its titles, units and empty rows."""

import csv
import datetime
import io
import warnings
import zipfile
from typing import Any

from openpyxl import load_workbook

from myoflow.errors import MyoflowError
from myoflow.recordings import limits
from myoflow.recordings.columns import to_take
from myoflow.recordings.entries import Entry, check_zip, parsing
from myoflow.recordings.formats import text
from myoflow.recordings.roles import role
from myoflow.recordings.source import Source
from myoflow.recordings.take import Take

_LOOKED_AT = 100
_MOST_ROWS = 2**20  # Excel's own limit


def read(entry: Entry, source: Source) -> Take:
    file = io.BytesIO(entry.read())
    with parsing(entry.name, "Excel workbook"), warnings.catch_warnings(action="ignore"):
        check_zip(entry.name, zipfile.ZipFile(file), limits.FILE_BYTES)
        book = load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        sheet = _sheet(entry.name, book.worksheets, source.variable)
        rows = []
        for row in sheet.iter_rows(values_only=True):
            limits.check_columns(entry.name, len(row))
            rows.append([_cell(value) for value in row])
            if len(rows) > _MOST_ROWS:
                raise ValueError("it has more rows than a sheet can")
    width = max(map(len, rows), default=0)
    limits.check_size(entry.name, width * len(rows))
    content = io.StringIO()
    writer = csv.writer(content, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    as_tabs = source.model_copy(update={"separator": "tab"})
    table = text.parse(entry.name, content.getvalue().encode(errors="replace"), as_tabs)
    return to_take(entry.name, table, source)


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else " ".join(str(value).splitlines())


def _sheet(name: str, sheets: list[Any], wanted: str | None) -> Any:
    def top(sheet: Any) -> list[Any]:
        return [
            cell for row in sheet.iter_rows(max_row=_LOOKED_AT, values_only=True) for cell in row
        ]

    if wanted is not None:
        if found := [sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]:
            return found[0]
        titles = ", ".join(sheet.title for sheet in sheets)
        raise MyoflowError(f"{name}: it has no sheet {wanted}. Choose from {titles}.")
    long = [s for s in sheets if sum(cell is not None for cell in top(s)) >= _LOOKED_AT] or sheets
    found = [s for s in long if {"emg", "channel"} & {role(str(cell)) for cell in top(s)}] or long
    if len(found) > 1:
        raise MyoflowError(
            f"{name}: any of the sheets {', '.join(sheet.title for sheet in found)} could hold "
            f"the EMG. Pass --read variable={found[0].title} or another."
        )
    return found[0]
