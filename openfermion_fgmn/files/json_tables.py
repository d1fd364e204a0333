"""Measurements in JSON, in the shapes that people give them, as the rows of a table."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..errors import warn
from .count_tables import COUNTS
from .observable_tables import OBSERVABLES
from .outcome_keys import is_outcome, is_pauli_setting, is_setting
from .remarks import listing, quoted
from .roles import ERROR_ROLES, Stated
from .text_rows import Comment, Row, Sheet
from .wide_tables import warn_of_blank_counts

_WRAPPERS = ("counts", "data", "measurements", "observables")
_COUNT_HEADER = ["setting", "outcome", "count"]
_NESTED_HEADER = list(_COUNT_HEADER)  # marks the rows of keys within keys


def parse_json(text: str) -> Any:
    """Return the data of JSON, or of one JSON record a line."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        pairs = [(key.strip(), value) for key, value in pairs]
        uses = Counter(key for key, _ in pairs)
        if repeated := [key for key, n_uses in uses.items() if n_uses > 1]:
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


def json_sheet(text: str, stated: Stated) -> Sheet:
    """Return the table in a JSON text. A stated bit order becomes a comment, as in a CSV file."""
    content = parse_json(text)
    comments = []
    if isinstance(content, dict):
        for key in [key for key in content if _letters(key) == "bitorder"]:
            comments.append(Comment(0, "", f"bit_order: {str(content.pop(key)).strip()}"))
    table = _table(content, stated)
    if not isinstance(table, list) or not all(isinstance(row, list) and row for row in table):
        raise ValueError(
            'it is no table. Write a list like [{"observable": "X0 Y1", "value": 0.5}], or counts '
            'like {"XZY": {"010": 12, "111": 30}}.'
        )
    has_header = bool(table) and _names_columns(map(str, table[0]), stated)
    rows = []
    for number, entries in enumerate(table, start=0 if has_header else 1):
        cells = ["" if entry is None else str(entry).strip() for entry in entries]
        if not any(cells):
            raise ValueError(f"entry {number} is empty. Fill it in, or remove it.")
        while not cells[-1]:
            cells.pop()
        rows.append(Row(number, cells))
    is_nested = bool(table) and table[0] is _NESTED_HEADER
    return Sheet(rows, comments, "entry", is_nested=is_nested)


def counts_sheet(counts: Mapping[str, Any]) -> Sheet:
    """Return the table of a mapping from settings to their counts or their shots."""
    table = _count_rows(counts)
    rows = [Row(number, list(map(str, cells))) for number, cells in enumerate(table)]
    return Sheet(rows, row_word="entry")


def _letters(key: str) -> str:
    return re.sub("[^a-z]", "", key.lower())


def _names_columns(names: Iterable[str], stated: Stated) -> bool:
    names = list(names)
    of_counts = COUNTS.is_met_by(COUNTS.roles_in(names))
    return of_counts or bool(OBSERVABLES.roles_in(names)) or any(map(stated.roles.get, names))


def _warn_of_fields(fields: Iterable[str]) -> None:
    if names := list(map(quoted, fields)):
        warn(f"the JSON has {listing(names)} beside the table, which was not read. Check that.")


def _table(content: Any, stated: Stated) -> Any:
    """Return any of the known shapes as a list of rows."""
    if isinstance(content, dict) and {"columns", "data"} <= set(content):
        _warn_of_fields(key for key in content if key not in ("columns", "data", "index"))
        return _from_split(content)
    content = _without_index(_unwrapped(content), stated)
    if isinstance(content, dict) and _is_mapping_of_counts(content, stated):
        return _count_rows(content)
    if isinstance(content, dict) and _names_columns(content, stated):
        return _from_columns(content, stated)
    if isinstance(content, dict):
        content = [_with_observable(name, entry) for name, entry in content.items()]
    if isinstance(content, list) and content and all(isinstance(row, dict) for row in content):
        return _from_records(content)
    return content


def _unwrapped(content: Any) -> Any:
    """Return what stands under "data" or "counts", unless that is one column among others."""
    if not isinstance(content, dict):
        return content
    wrappers = [key for name in _WRAPPERS for key in content if _letters(key) == name]
    has_values = OBSERVABLES.roles_in(list(content)) - {"observable"}
    if not wrappers or has_values or COUNTS.is_met_by(COUNTS.roles_in(list(content))):
        return content
    is_of_pandas = isinstance(content.get("schema"), dict) and "fields" in content["schema"]
    known = (wrappers[0], "schema") if is_of_pandas else (wrappers[0],)
    _warn_of_fields(key for key in content if key not in known)
    return content[wrappers[0]]


def _is_nested(content: Any) -> bool:
    return isinstance(content, dict) and all(isinstance(each, dict) for each in content.values())


def _from_split(content: dict[str, Any]) -> Any:
    """Return the rows of pandas' orient="split", with its index if that holds labels."""
    columns, data = content["columns"], content["data"]
    index = content.get("index", ())
    if not isinstance(columns, list) or not isinstance(data, list):
        return None
    has_labels = isinstance(index, list) and all(isinstance(label, str) for label in index)
    if has_labels and len(index) == len(data) and all(isinstance(row, list) for row in data):
        return [["", *columns], *([label, *row] for label, row in zip(index, data, strict=True))]
    return [columns, *data]


def _without_index(content: Any, stated: Stated) -> Any:
    """Return pandas' tables by column or by row as a list of records; other data as they are."""
    if not content or not _is_nested(content):
        return content
    if _names_columns(content, stated):
        labels = dict.fromkeys(label for column in content.values() for label in column)
        content = {
            label: {name: column.get(label) for name, column in content.items()} for label in labels
        }
    if all(label.isdecimal() and _names_columns(row, stated) for label, row in content.items()):
        return list(content.values())
    return content


def _is_shots(entry: Any) -> bool:
    """Return whether an entry lists single shots, as bit strings or as lists of bits."""
    if not isinstance(entry, list) or not entry:
        return False
    return all(
        isinstance(shot, list) or (isinstance(shot, str) and is_outcome(shot)) for shot in entry
    )


def _is_mapping_of_counts(content: dict[str, Any], stated: Stated) -> bool:
    tables = [entry for entry in content.values() if isinstance(entry, dict)]
    if any(_names_columns(table, stated) for table in tables):
        return False
    if tables:
        return any(
            is_setting(key) or is_outcome(key) for keys in (content, *tables) for key in keys
        )
    return any(is_setting(key) and _is_shots(content[key]) for key in content)


def _outcome_counts(setting: str, entry: Any) -> Mapping[str, Any]:
    if _is_shots(entry):
        return Counter(str(shot) for shot in entry)
    if not isinstance(entry, dict):
        raise ValueError(
            f"{quoted(setting)} has {quoted(str(entry))} in place of its counts. Write them like "
            '{"XZY": {"010": 12}}, and other fields beside a key "counts".'
        )
    if not entry:
        warn(f"the setting {quoted(setting)} has no counts, and was left out. Check the file.")
    return entry


def _count_rows(content: Mapping[str, Any]) -> list[list[Any]]:
    """Return the rows of data that map settings to counts, or outcomes to settings."""
    rows = [
        [outer, inner, count]
        for outer, entry in content.items()
        for inner, count in _outcome_counts(outer, entry).items()
    ]
    if all(is_pauli_setting(inner) for _, inner, _ in rows):
        rows = [[inner, outer, count] for outer, inner, count in rows]
    warn_of_blank_counts([f"{setting} {bits}" for setting, bits, count in rows if count is None])
    header = _NESTED_HEADER if _is_nested(content) else _COUNT_HEADER
    return [header, *([*keys, 0 if count is None else count] for *keys, count in rows)]


def _from_columns(content: dict[str, Any], stated: Stated) -> list[list[Any]]:
    """Return the rows of a dictionary of columns. One error may stand for all rows."""
    columns = {name: column for name, column in content.items() if isinstance(column, list)}
    lengths = set(map(len, columns.values()))
    single = {name: entry for name, entry in content.items() if name not in columns}
    for_all = [
        name
        for name, entry in single.items()
        if entry is not None
        and (OBSERVABLES.meaning_of(name)[0] in ERROR_ROLES or name in stated.roles)
    ]
    if len(lengths) != 1:
        raise ValueError("its columns are no lists of one length. Give each row one entry.")
    n_rows = lengths.pop()
    columns |= {name: [single[name]] * n_rows for name in for_all}
    _warn_of_fields(name for name in single if name not in for_all and single[name] is not None)
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _with_observable(name: str, entry: Any) -> dict[str, Any] | list[Any]:
    """Return the row of a mapping from an observable to its value, or to value and error."""
    if isinstance(entry, dict):
        return {"": name, **entry}
    return [name, *entry] if isinstance(entry, list) else [name, entry]


def _from_records(records: list[dict[str, Any]]) -> list[list[Any]]:
    records = [flat for record in records for flat in _with_one_outcome(record)]
    spellings = {name.lower(): name for record in reversed(records) for name in record}
    names = list(dict.fromkeys(spellings[name.lower()] for record in records for name in record))
    rows = [names]
    for record in records:
        lowered = {name.lower(): entry for name, entry in record.items()}
        if len(lowered) < len(record):
            raise ValueError(f"the keys {list(record)} differ only in their case. Rename one.")
        rows.append([lowered.get(name.lower()) for name in names])
    return rows


def _with_one_outcome(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Unfold a record such as {"setting": "XX", "counts": {"00": 5, "11": 7}}."""
    nested = [name for name in record if _letters(name) == "counts"]
    if not nested or not isinstance(record[nested[0]], dict) or not record[nested[0]]:
        yield record
        return
    for outcome, count in record[nested[0]].items():
        yield record | {"outcome": outcome, nested[0]: count}
