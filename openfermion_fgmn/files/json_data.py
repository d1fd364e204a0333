"""Measurements in JSON, in the shapes that people give them."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from ..errors import check_choice
from ..fock.basis import BIT_ORDERS
from .cells import Row
from .columns import role_of
from .counts import Entry, is_header


def parse_json(text: str) -> Any:
    """Return the data of JSON, or of one JSON record a line."""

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
        if re.match(r"\s*\{.*\} *\n\s*\{", text):
            text = "[" + re.sub(r"\} *(?=\n\s*\{)", "},", text) + "]"
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: invalid JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply. Use a flat table.") from None


def read_json(text: str, bit_order: str | None) -> tuple[Any, str | None]:
    """Return measurements without their wrapper, and the bit order."""
    content = parse_json(text)
    if isinstance(content, dict) and {"columns", "data"} <= set(content):
        return _from_split(content), bit_order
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
        is_column = any(role_of(key) in ("value", "error") for key in content)
        if wrappers and not is_column and not is_header(list(content)):
            content = content[wrappers[0]]
    return _without_index(content), bit_order


def _is_nested(content: Any) -> bool:
    return isinstance(content, dict) and all(isinstance(own, dict) for own in content.values())


def _names_columns(names: Any) -> bool:
    return any(map(role_of, names)) or is_header(list(names))


def _from_split(content: dict[str, Any]) -> Any:
    """Return the rows of pandas' orient="split", with its index if that holds labels."""
    columns, data, index = content["columns"], content["data"], content.get("index", ())
    if not isinstance(columns, list) or not isinstance(data, list):
        return None
    labelled = isinstance(index, list) and all(isinstance(label, str) for label in index)
    if labelled and len(index) == len(data) and all(isinstance(row, list) for row in data):
        corner = "observable" if any(role_of(str(name)) for name in columns) else ""
        return [[corner, *columns], *([k, *row] for k, row in zip(index, data, strict=True))]
    return [columns, *data]


def _without_index(content: Any) -> Any:
    """Return pandas' tables by column or by row as a list of records; other data as they are."""
    if not content or not _is_nested(content):
        return content
    if _names_columns(content):
        index = dict.fromkeys(key for column in content.values() for key in column)
        content = {key: {name: own.get(key) for name, own in content.items()} for key in index}
    if all(key.isdecimal() and _names_columns(own) for key, own in content.items()):
        return list(content.values())
    return content


def count_entries(content: Any) -> list[Entry] | None:
    """Return the entries of data that map settings to counts, or outcomes to settings."""
    if not content or not _is_nested(content) or any(map(_names_columns, content.values())):
        return None
    entries = [
        (outer, inner, "0" if count is None else str(count).strip(), 0)
        for outer, own in content.items()
        for inner, count in own.items()
    ]
    if all(re.search("[XYZ]", inner) for _, inner, _, _ in entries):
        return [(inner, outer, count, 0) for outer, inner, count, _ in entries]
    return entries


def table_rows(content: Any) -> list[Row]:
    """Return records, rows, columns or a mapping as rows of text."""
    table = content
    if isinstance(content, dict) and _names_columns(content):  # columns
        columns = {name: own for name, own in content.items() if isinstance(own, list)}
        misfits = [name for name in set(content) - set(columns) if role_of(name) and content[name]]
        if misfits or len(set(map(len, columns.values()))) != 1:
            raise ValueError("its columns are no lists of one length. Give each row one entry.")
        table = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    elif isinstance(content, dict):  # from observable to value
        table = [
            {"observable": name, **entry}
            if isinstance(entry, dict)
            else [name, *np.ravel(np.array(entry, object))]
            for name, entry in content.items()
        ]
    if isinstance(table, list) and table and all(isinstance(entry, dict) for entry in table):
        records = [{k.lower(): cell for k, cell in entry.items()} for entry in table]
        names = list({name: None for record in records for name in record})
        table = [names, *([record.get(name) for name in names] for record in records)]
    if not isinstance(table, list) or not all(isinstance(entry, list) and entry for entry in table):
        raise ValueError(
            'it is no table. Write a list like [{"observable": "X0 Y1", "value": 0.5}].'
        )
    first = 0 if table and _names_columns(list(map(str, table[0]))) else 1
    return [
        Row(at, ["" if c is None else str(c).strip() for c in cells])
        for at, cells in enumerate(table, first)
    ]
