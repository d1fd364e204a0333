"""Tables of expectation values, and counts."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..disk import PathLike, naming, read_text
from ..errors import check_choice, warn
from ..fock.basis import BIT_ORDERS
from .cells import Numbers, Row, split_rows
from .columns import find_columns, role_of
from .counts import Entry, collected, holds_counts, table_entries
from .json_data import count_entries, read_json, table_rows
from .notation import parse_observable
from .spreadsheets import is_workbook, read_sheets

_JSON = re.compile(r"\s*(//.*\s*)?(\{|\[\s*[\[{]|\[\s*\]\s*$)")
_CONTINUED = re.compile(r"\+ *\n(?= *[-(\d.]+.* [\[(])")  # OpenFermion prints one term a line


class HoldsCountsError(ValueError):
    """The file holds counts, not expectation values."""


class Measurements(NamedTuple):
    """Observables with their values, and their standard errors if the file has any."""

    observables: list[Any]
    values: np.ndarray
    stds: np.ndarray | None


def load_observables(path: PathLike, *, bit_order: str | None = None) -> Measurements:
    """Read a CSV, TSV, xlsx or JSON table of observable, value and optional standard error.

    Args:
        path: The file. Observables look like ``X0 Y1``, ``1j (0, 3)``, ``[0^ 1] + [1^ 0]`` or
            ``XZY``.
        bit_order: For bare strings like XZY: qubit 0 is on the right ("qiskit") or on the left
            ("openfermion"). A JSON file may state it under "bit_order".
    """
    with naming(path):
        rows, entries, bit_order, unit = _read(path, bit_order)
        if entries is not None or holds_counts(rows):
            raise HoldsCountsError("it holds counts. Read it with load_counts.")
        return _table(rows, bit_order, unit)


def load_counts(path: PathLike, *, bit_order: str | None = None) -> dict[str, dict[str, int]]:
    """Read counts, or those of a readout calibration. The result is in Qiskit's bit order.

    Args:
        path: JSON like {"XZY": {"010": 12}}, which may stand under "counts" beside a "bit_order".
            Or a table in CSV, xlsx or pandas' JSON: with the columns setting, outcome and count,
            or with settings along one edge and outcomes along the other.
        bit_order: The file's order, if it does not say: "qiskit" (the default) or "openfermion".
    """
    with naming(path):
        rows, entries, bit_order, unit = _read(path, bit_order)
        tables = collected(list(table_entries(rows, unit)) if entries is None else entries, unit)
    step = -1 if bit_order == "openfermion" else 1
    return {
        "".join(re.findall("-?.", setting)[::step]): {
            bits[::step]: count for bits, count in sorted(own.items())
        }
        for setting, own in sorted(tables.items())
    }


def _read(
    path: PathLike, bit_order: str | None
) -> tuple[list[Row], list[Entry] | None, str | None, str]:
    """Return a file's rows or its mapping of counts, its bit order, and the word for a row."""
    check_choice(bit_order, "bit_order", (*BIT_ORDERS, None))
    if is_workbook(path):
        if len(sheets := read_sheets(path)) > 1:
            raise ValueError(f"it has data on the sheets {list(sheets)}. Keep only one.")
        return next(iter(sheets.values()), []), None, bit_order, "row"
    text = read_text(path)
    if not _JSON.match(text):
        return split_rows(_CONTINUED.sub("+ ", text), spaces=False), None, bit_order, "line"
    content, bit_order = read_json(text, bit_order)
    entries = count_entries(content)
    return table_rows(content) if entries is None else [], entries, bit_order, "entry"


def _table(rows: list[Row], bit_order: str | None, unit: str) -> Measurements:
    columns, width, data = find_columns(rows, unit)
    if not data:
        raise ValueError("it holds no rows of observable and value. Check the file.")
    observables, values, errors, numbers = [], [], {}, Numbers()
    for row in data:
        if len(row.cells) > width:
            raise ValueError(
                f"{unit} {row.line} has {len(row.cells)} cells for {width} columns. With decimal "
                "commas, separate the cells by semicolons."
            )
        cells = {role: row.cells[k] if k < len(row.cells) else "" for role, k in columns.items()}
        try:
            observables.append(parse_observable(cells["observable"], bit_order))
        except ValueError as error:
            raise ValueError(f"{unit} {row.line}: {error}") from None
        values.append(_real(numbers, cells["value"], row.line, unit))
        if cells.get("error"):
            errors[row.line] = _real(
                numbers, cells["error"].removeprefix("\u00b1").strip(), row.line, unit
            )
    if not errors and any(role_of(cell) == "error" for row in rows for cell in row.cells):
        warn("the column of errors is empty, so the values will count as exact.")
    if bad := [row.line for row in data if errors and errors.get(row.line, -1) < 0]:
        raise ValueError(
            f"{unit} {bad[0]}: the error is missing or negative. Give every row one, or none."
        )
    return Measurements(
        observables, np.array(values), np.array(list(errors.values())) if errors else None
    )


def _real(numbers: Numbers, cell: str, line: int, unit: str) -> float:
    try:
        number = numbers.read(cell, line)
    except ValueError as error:
        raise ValueError(str(error).replace("line", unit)) from None
    if abs(number.imag) > 1e-9:
        raise ValueError(
            f"{unit} {line}: {cell!r} is complex. List Hermitian observables, whose values are "
            "real."
        )
    return number.real
