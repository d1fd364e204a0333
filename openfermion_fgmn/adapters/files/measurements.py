"""Tables of expectation values, and counts."""

import re
from typing import Any, NamedTuple

import numpy as np

from ...errors import check_choice, warn
from ...fock.basis import BIT_ORDERS
from ..primitives import read_counts
from .cells import Numbers, Row, split_rows
from .columns import find_columns, role_of
from .disk import PathLike, naming, read_text
from .json_data import is_counts, read_json, table_rows
from .notation import parse_observable

_JSON = re.compile(r"\s*(//.*\s*)?(\{|\[\s*[\[{]|\[\s*\]\s*$)")
_CONTINUED = re.compile(r"\+ *\n(?= *[-(\d.]+.* [\[(])")  # OpenFermion prints one term a line


class Measurements(NamedTuple):
    """Observables with their values, and their standard errors if the file has any."""

    observables: list[Any]
    values: np.ndarray
    stds: np.ndarray | None


def load_observables(path: PathLike, *, bit_order: str | None = None) -> Measurements:
    """Read a CSV, TSV or JSON table of observable, value and optional standard error.

    Args:
        path: The file. Observables look like ``X0 Y1``, ``1j (0, 3)``, ``[0^ 1] + [1^ 0]`` or
            ``XZY``.
        bit_order: For bare strings like XZY: qubit 0 is on the right ("qiskit") or on the left
            ("openfermion"). A JSON file may state it under "bit_order".
    """
    check_choice(bit_order, "bit_order", (*BIT_ORDERS, None))
    with naming(path):
        text = read_text(path)
        if _JSON.match(text):
            content, bit_order = read_json(text, bit_order)
            return _table(table_rows(content), bit_order, "entry")
        rows = split_rows(_CONTINUED.sub("+ ", text), spaces=False)
        return _table(rows, bit_order, "line")


def load_counts(path: PathLike, *, bit_order: str | None = None) -> dict[str, dict[str, int]]:
    """Read JSON like {"XZY": {"010": 12}}. The result is in Qiskit's bit order.

    Args:
        path: The file. The counts may also stand under "counts", beside a "bit_order".
        bit_order: The file's order, if it does not say: "qiskit" (the default) or "openfermion".
    """
    check_choice(bit_order, "bit_order", (*BIT_ORDERS, None))
    with naming(path):
        content, bit_order = read_json(read_text(path), bit_order)
        if not is_counts(content):
            raise ValueError('it holds no counts. Write them like {"XZY": {"010": 12, "111": 30}}.')
        step, loaded = -1 if bit_order == "openfermion" else 1, {}
        for setting, own in sorted(content.items()):
            numbers = {bits: int(n) if str(n).isdecimal() else n for bits, n in own.items()}
            counts = sorted(read_counts(numbers, f"setting {setting!r}").items())
            loaded[setting[::step]] = {bits[::step]: n for bits, n in counts}
        return loaded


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
