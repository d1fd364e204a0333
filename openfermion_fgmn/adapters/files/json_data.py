"""Measurements in JSON, in the shapes that people give them."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from ...errors import check_choice
from ...fock.basis import BIT_ORDERS
from .cells import Row
from .columns import role_of


class HoldsCountsError(ValueError):
    """The file holds counts, not expectation values."""


def read_json(text: str, bit_order: str | None) -> tuple[Any, str | None]:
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
        if wrappers and not any(role_of(key) in ("value", "error") for key in content):
            content = content[wrappers[0]]
    return content, bit_order


def is_counts(content: Any) -> bool:
    """Return whether the data map settings to counts."""

    def are_counts(own: Any) -> bool:
        return isinstance(own, dict) and not any(map(role_of, own))

    return isinstance(content, dict) and bool(content) and all(map(are_counts, content.values()))


def table_rows(content: Any) -> list[Row]:
    """Return records, rows, columns or a mapping as rows of text."""
    if is_counts(content):
        raise HoldsCountsError("it holds counts. Read it with load_counts.")
    table = content
    if isinstance(content, dict) and any(map(role_of, content)):  # columns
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
        records = [{key.lower(): cell for key, cell in entry.items()} for entry in table]
        names = list({name: None for record in records for name in record})
        table = [names, *([record.get(name) for name in names] for record in records)]
    if not isinstance(table, list) or not all(isinstance(entry, list) and entry for entry in table):
        raise ValueError(
            'it is no table. Write a list like [{"observable": "X0 Y1", "value": 0.5}].'
        )
    first = 0 if table and any(role_of(str(cell)) for cell in table[0]) else 1
    return [
        Row(at, ["" if c is None else str(c).strip() for c in cells])
        for at, cells in enumerate(table, first)
    ]
