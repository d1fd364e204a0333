"""Images from a table with one row for each, or for each distinct one with its count."""

import re
from collections import Counter, defaultdict

import numpy as np

from ..assumptions import assume
from ..errors import warn
from ..limits import require_memory
from ..remedies import option
from .headers import Column, Layout
from .numerals import whole_count
from .remarks import STATED_BIT_ORDER, listing, quoted
from .roles import Stated
from .tables import Table, read_table, settling
from .text_rows import Sheet

_NUMBERED = re.compile(r"(?:n|mode|site|dot|q|qubit|bit)?[ _]?(\d{1,6})", re.IGNORECASE)
_NAMES = {
    "pulse": "setting",
    "occupation": "outcome",
    "occupations": "outcome",
    "n": None,  # the count of an image, or its number of atoms?
    "number": None,
}


class _ImageLayout(Layout):
    """The roles of a table of counts, under the names that they have for atoms."""

    def meaning_of(self, name: str) -> tuple[str | None, str]:
        if name.lower() in _NAMES:
            return _NAMES[name.lower()], ""
        if _NUMBERED.fullmatch(name) and not name.isdecimal():
            return "bit", ""
        if name.lower() in ("image", "snapshot"):
            return "index", ""
        return super().meaning_of(name)


_IMAGES = _ImageLayout(
    content="images",
    roles=("setting", "outcome", "bit", "count"),
    required=(("setting",), ("outcome", "bit")),
    order=("setting", "outcome"),
    is_key=bool,
)


def read_image_table(sheet: Sheet, stated: Stated) -> dict[str, np.ndarray]:
    """Return the (shots, columns) readings under the name of each pulse."""
    table = read_table(sheet, _IMAGES, stated)
    if table.having("outcome"):
        for column in table.having("bit"):
            table = table.with_role(column, None)
    for title in table.titles:
        if (match := STATED_BIT_ORDER.search(title.text)) and match[1].lower() == "qiskit":
            raise ValueError("it states Qiskit's bit order. Write images with mode 0 first.")
    names = table.cells(table.having("setting")[0])
    if "" in names:
        place = sheet.place(table.rows[names.index("")])
        raise ValueError(f"{place} names no pulse. Write it in every row, and none for no pulse.")
    readings = _readings(table)
    counts = _counts(table)
    table.announce()
    _warn_of_copies(table, names, readings)

    require_memory(30 * sum(counts) * readings.shape[1], "The list of all shots", "Use fewer.")
    rows_of_pulse = defaultdict(list)
    for row, name in enumerate(names):
        rows_of_pulse[name].append(row)
    return {
        name: np.repeat(readings[rows], [counts[row] for row in rows], axis=0)
        for name, rows in rows_of_pulse.items()
    }


def _readings(table: Table) -> np.ndarray:
    """Return each row's readings, from a string of digits or from one column for each."""
    if column := table.first("outcome"):
        assume("The first digit of an image is its column 0.")
        by_row = [list(re.sub(r"[ ,\[\]()]", "", cell)) for cell in table.cells(column)]
    else:
        columns = _in_order(table.having("bit"))
        by_row = [[row.cells[column.position] for column in columns] for row in table.rows]
    value_of = {cell: whole_count(cell) for cell in set().union(*by_row)}
    for row, cells in zip(table.rows, by_row, strict=True):
        if wrong := [cell for cell in cells if value_of[cell] not in (0, 1, 2)]:
            raise ValueError(
                f"{table.sheet.place(row)} has the reading {quoted(wrong[0])}. Write 0, 1 or 2."
            )
        if not cells or len(cells) != len(by_row[0]):
            raise ValueError(
                f"{table.sheet.place(row)} has {len(cells)} readings, and the first row "
                f"{len(by_row[0])}. Write all of them; a spreadsheet drops leading zeros."
            )
    return np.array([[value_of[cell] for cell in cells] for cells in by_row], np.int8)


def _in_order(columns: list[Column]) -> list[Column]:
    """Sort columns such as n0, n1, ... by their numbers. Stated ones stay as they stand."""
    if any(column.is_stated for column in columns):
        assume("The columns of readings were taken from left to right.")
        return columns
    numbers = [int(re.findall(r"\d+", column.name)[0]) for column in columns]
    first = min(numbers)
    if first > 1 or sorted(numbers) != list(range(first, first + len(numbers))):
        raise ValueError(
            f"the columns {listing(list(map(str, columns)))} are not numbered in a row from 0. Add "
            f"the missing ones, or list the role bit for each in {option('columns')}."
        )
    ordered = [column for _, column in sorted(zip(numbers, columns, strict=True))]
    if first:
        warn(f"the readings are numbered from 1, so {ordered[0]} is column 0 for the parties.")
    return ordered


def _counts(table: Table) -> list[int]:
    column = table.first("count")
    if column is None:
        assume("Each row of the table is one image.")
        return [1] * len(table.rows)
    counts = []
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        if (count := whole_count(cell)) is None or column.unit == "%":
            raise ValueError(
                f"{table.sheet.place(row)} has the count {quoted(cell)}. Write whole numbers of "
                f"images, or pass {settling([column], 'ignore')}."
            )
        counts.append(count)
    return counts


def _warn_of_copies(table: Table, names: list[str], readings: np.ndarray) -> None:
    """Warn of rows that agree in all that should tell them apart, since they count twice."""
    if not table.having("index", "count"):  # single images may well repeat
        return
    labels = [table.cells(column) for column in table.having("index", "run")]
    keys = list(zip(names, map(bytes, readings), *labels, strict=True))
    key, n_rows = Counter(keys).most_common(1)[0]
    if n_rows > 1:
        places = [
            table.sheet.place(row) for row, k in zip(table.rows, keys, strict=True) if k == key
        ]
        warn(
            f"the table has the same image on {listing(places)}. All were counted, so a copy makes "
            "the bound too sure. If they are from separate runs of one state, name the runs in "
            f"{option('columns', {'NAME': 'run'})}."
        )
