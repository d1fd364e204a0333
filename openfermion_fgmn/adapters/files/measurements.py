"""Tables of expectation values, and counts."""

import json
import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...errors import check_choice, warn
from ..convert import BIT_ORDERS
from ..primitives import read_counts
from .cells import Numbers, Row, split_rows
from .disk import PathLike, naming, read_text
from .notation import parse_observable

_COLUMNS = {
    "observable": r"(observable|operator|op|pauli|term|label|qiskit)s?( (string|label|term))?|obs",
    "value": r"(value|mean|expectation|expval|ev|estimate|measured|average)s?( values?)?",
    "error": r"((std|standard|stat) ?)?(err|error|dev|deviation)s?"
    r"|stds?|stdev|sigma|\u03c3|se|sem|uncertainty",
}


class Measurements(NamedTuple):
    """Observables with their values, and their standard errors if the file has any."""

    observables: list[Any]
    values: np.ndarray
    stds: np.ndarray | None


class HoldsCountsError(ValueError):
    """The file holds counts, not expectation values."""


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
        if re.match(r"\s*(//.*\s*)?(\{|\[\s*[\[{\]])", text) and not re.match(
            r"\s*\[\s*\]\s*[,;\t]", text
        ):
            content, bit_order = _read_json(text, bit_order)
            return _table(_json_rows(content), bit_order, "entry")
        return _table(
            split_rows(re.sub(r"\+ *\n(?= *[-(\d.]+.* [\[(])", "+ ", text), spaces=False),
            bit_order,
            "line",
        )


def load_counts(path: PathLike, *, bit_order: str | None = None) -> dict[str, dict[str, int]]:
    """Read JSON like {"XZY": {"010": 12}}. The result is in Qiskit's bit order.

    Args:
        path: The file. The counts may also stand under "counts", beside a "bit_order".
        bit_order: The file's order, if it does not say: "qiskit" (the default) or "openfermion".
    """
    check_choice(bit_order, "bit_order", (*BIT_ORDERS, None))
    with naming(path):
        content, bit_order = _read_json(read_text(path), bit_order)
        if not _is_counts(content):
            raise ValueError('it holds no counts. Write them like {"XZY": {"010": 12, "111": 30}}.')
        step, loaded = -1 if bit_order == "openfermion" else 1, {}
        for setting, own in sorted(content.items()):
            numbers = {bits: int(n) if str(n).isdecimal() else n for bits, n in own.items()}
            counts = sorted(read_counts(numbers, f"setting {setting!r}").items())
            loaded[setting[::step]] = {bits[::step]: n for bits, n in counts}
        return loaded


def _read_json(text: str, bit_order: str | None) -> tuple[Any, str | None]:
    """Return the data without its wrapper, and the bit order."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        pairs = [(key.strip(), value) for key, value in pairs]
        if repeated := [
            key for key, count in Counter(key for key, _ in pairs).items() if count > 1
        ]:
            raise ValueError(
                f"the key {repeated[0]!r} stands twice, so one would be lost. Merge them."
            )
        return dict(pairs)

    try:
        content = json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: invalid JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply. Use a flat table.") from None
    if isinstance(content, dict):
        keys = {re.sub("[^a-z]", "", key.lower()): key for key in content}
        if "bitorder" in keys:
            stated = str(content.pop(keys["bitorder"])).strip().lower()
            check_choice(stated, "the file's bit_order", BIT_ORDERS)
            if bit_order not in (None, stated):
                raise ValueError(
                    f"it states bit_order {stated!r}, but {bit_order!r} was passed. Drop one."
                )
            bit_order = stated
        wrappers = [
            keys[key] for key in ("counts", "data", "measurements", "observables") if key in keys
        ]
        if wrappers and not any(_role(key) == "value" for key in content):
            content = content[wrappers[0]]
    return content, bit_order


def _is_counts(content: Any) -> bool:
    def are_counts(own: Any) -> bool:
        return isinstance(own, dict) and not any(map(_role, own))

    return isinstance(content, dict) and bool(content) and all(map(are_counts, content.values()))


def _json_rows(content: Any) -> list[Row]:
    if _is_counts(content):
        raise HoldsCountsError("it holds counts. Read it with load_counts.")
    table = content
    if isinstance(content, dict) and any(map(_role, content)):  # columns
        columns = {
            name: cells for name, cells in content.items() if isinstance(cells, list) or _role(name)
        }
        if (
            len(
                {len(cells) if isinstance(cells, list) else None for cells in columns.values()}
                | {None}
            )
            != 2
        ):
            raise ValueError(
                "its columns differ in length. Give each observable one entry in each."
            )
        if not all(isinstance(cells, list) for cells in columns.values()):
            raise ValueError(
                "one of its columns is no list. Give each observable one entry in each."
            )
        table = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    elif isinstance(content, dict):  # from observable to value
        table = [
            {"observable": name, **entry}
            if isinstance(entry, dict)
            else [name, *np.ravel(np.array(entry, object))]
            for name, entry in content.items()
        ]
    if isinstance(table, list) and table and all(isinstance(entry, dict) for entry in table):
        records = [{key.lower(): cell for key, cell in entry.items()} for entry in table]
        names = list({name: None for record in records for name in record})
        table = [names, *([record.get(name) for name in names] for record in records)]
    if not isinstance(table, list) or not all(isinstance(entry, list) and entry for entry in table):
        raise ValueError(
            'it is no table. Write a list like [{"observable": "X0 Y1", "value": 0.5}].'
        )
    first = 0 if table and any(_role(str(cell)) for cell in table[0]) else 1
    return [
        Row(at, ["" if c is None else str(c).strip() for c in cells])
        for at, cells in enumerate(table, first)
    ]


def _role(name: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*\)", "", name.lower())))
    return next((role for role, names in _COLUMNS.items() if re.fullmatch(names, words)), None)


def _columns(rows: list[Row], unit: str) -> tuple[dict[str, int], int, list[Row]]:
    """Return the position of each column, the number of columns, and the rows of data."""

    def has_number(row: Row) -> bool:
        return any(Numbers.peek(cell) is not None for cell in row.cells[1:])

    start = next((at for at, row in enumerate(rows) if has_number(row)), len(rows))
    for at, row in reversed(list(enumerate(rows[:start]))):
        roles = list(map(_role, row.cells))
        if len(roles) < 2 or not any(roles):
            continue
        known, data = (
            [role for role in roles if role],
            [r for r in rows[at + 1 :] if r.cells != row.cells],
        )
        if data and not data[0].cells[0] and not has_number(data[0]):  # a row of units
            data = data[1:]
        if len(set(known)) < len(known) or not {"observable", "value"} <= set(known):
            raise ValueError(
                f"{unit} {row.line}: the header {row.cells} is unclear. Use observable, value, "
                "error."
            )
        for k, name in enumerate(row.cells):
            # Ignoring a column of errors under another name would make the values count as exact.
            numeric = any(Numbers.peek(r.cells[k]) is not None for r in data if k < len(r.cells))
            if numeric and not roles[k] and "error" not in roles and k > roles.index("observable"):
                raise ValueError(
                    f"{unit} {row.line}: the column {name!r} is not understood. Name it error if "
                    "it holds standard errors, or else remove it."
                )
        return {role: k for k, role in enumerate(roles) if role}, len(roles), data
    for row in rows[:start]:
        if len(row.cells) > 1 or _looks_like_data(row.cells[0]):
            raise ValueError(
                f"{unit} {row.line}: {row.cells} is neither data nor a known header. Use the "
                "columns observable, value, error, separated by commas, semicolons or tabs."
            )
    for row in rows[start:]:
        if len(row.cells) == 3 and re.fullmatch(r"-?\d,\d\d+|-?\d,[1-9]", ",".join(row.cells[1:])):
            raise ValueError(
                f"{unit} {row.line} is ambiguous: a decimal comma, or two numbers. Use decimal "
                "points."
            )
    return {"observable": 0, "value": 1, "error": 2}, 3, rows[start:]


def _looks_like_data(cell: str) -> bool:
    return bool(re.match(r"[XYZ]\d|\d+\^|\[|[IXYZ]{2,}\b", cell))


def _table(rows: list[Row], bit_order: str | None, unit: str) -> Measurements:
    columns, width, data = _columns(rows, unit)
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
    if not errors and any(_role(cell) == "error" for row in rows for cell in row.cells):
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
