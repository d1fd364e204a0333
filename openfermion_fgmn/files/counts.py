"""Counts in a table: long, with one row for each outcome, or wide, as settings by outcomes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ..adapters.outcomes import as_bit_strings
from .cells import Row

_COLUMNS = {
    "setting": r"(measurement ?)?(setting|basis|bases|pauli|label|prepared)s?",
    "outcome": r"(outcome|bit ?string|bits|result|state|measured)s?",
    "count": r"(count|shot|occurrence)s?|n|number",
}
_PAULIS = re.compile(r"(-?[XYZ]|I)+", re.IGNORECASE)
_BITS = re.compile(r"[01][01 ]*|0x[0-9a-f]+|0b[01]+|\d+", re.IGNORECASE | re.ASCII)

Entry = tuple[str, str, str, int]  # setting, outcome, count, line


def _role(name: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", name.lower()))
    return next((role for role, names in _COLUMNS.items() if re.fullmatch(names, words)), None)


def is_header(cells: list[str]) -> bool:
    """Return whether these are the names of the columns of a long table of counts."""
    return {"setting", "outcome"} <= set(map(_role, cells))


def holds_counts(rows: list[Row]) -> bool:
    """Return whether a header marks a table as one of counts."""
    return any(is_header(row.cells) or _edge(row) for row in rows[:20])


def _edge(row: Row) -> str | None:
    """Return what the header of a wide table lists, if the row is one."""
    corner, *names = row.cells
    if not names or (corner not in ("", "index") and _role(corner) not in ("setting", "outcome")):
        return None
    if all(map(_PAULIS.fullmatch, names)):
        return "setting"
    if not all(map(_BITS.fullmatch, names)):
        return None
    return "setting" if _role(corner) == "outcome" else "outcome"


def table_entries(rows: list[Row], unit: str) -> Iterator[Entry]:
    """Yield the counts of a table. Without a header, its columns are setting, outcome, count."""
    for at, header in enumerate(rows):
        if is_header(header.cells):
            return _long(rows[at + 1 :], header, unit)
        if edge := _edge(header):
            return _wide(rows[at + 1 :], header, edge, unit)
        if len(header.cells) > 1 and _BITS.fullmatch(header.cells[1]):
            return _long(rows[at:], Row(0, ["setting", "outcome", "count"]), unit)
    return iter(())


def _long(rows: list[Row], header: Row, unit: str) -> Iterator[Entry]:
    roles = list(map(_role, header.cells))
    unknown = [name for name, role in zip(header.cells, roles, strict=True) if name and not role]
    unknown = [name for name in unknown if name.lower() != "index"]
    # Without a column of counts, each row is one shot. An unknown column might be that one.
    if max(Counter(filter(None, roles)).values()) > 1 or (unknown and "count" not in roles):
        raise ValueError(
            f"{unit} {header.line}: the header {header.cells} is unclear. Use setting, outcome, "
            "count."
        )
    setting = ""
    for row in rows:
        if row.cells == header.cells:
            continue
        if len(row.cells) > len(roles):
            raise ValueError(
                f"{unit} {row.line} has {len(row.cells)} cells for {len(roles)} columns. Write "
                "counts without thousands separators."
            )
        cells = dict(zip(roles, row.cells + [""] * len(roles), strict=False))
        setting = cells["setting"] or setting * (unit == "row")  # a spreadsheet merges repeats
        yield setting, cells["outcome"], cells.get("count", "1"), row.line


def _wide(rows: list[Row], header: Row, edge: str, unit: str) -> Iterator[Entry]:
    for row in rows:
        if edge == "outcome" and not _role(header.cells[0]) and _BITS.fullmatch(row.cells[0]):
            raise ValueError(
                f"{unit} {header.line}: the table is ambiguous, since both edges are bits. Name "
                "its first column prepared or outcome, after what it lists."
            )
        if len(row.cells) > len(header.cells):
            raise ValueError(f"{unit} {row.line} has more cells than the header. Correct it.")
        for name, cell in zip(header.cells[1:], row.cells[1:], strict=False):
            setting, outcome = (name, row.cells[0]) if edge == "setting" else (row.cells[0], name)
            yield setting, outcome, cell or "0", row.line


def collected(entries: list[Entry], unit: str) -> dict[str, Counter[str]]:
    """Return each setting's counts of bit strings, as they are written."""
    if not entries:
        raise ValueError(
            'it holds no counts. Write them like {"XZY": {"010": 12, "111": 30}}, or as a table '
            "with the columns setting, outcome, count."
        )
    tables: dict[str, Counter[str]] = defaultdict(Counter)
    for setting, outcome, count, line in entries:
        where = f"{unit} {line}: " if line else ""
        if not _PAULIS.fullmatch(setting) and not re.fullmatch("[01I]+", setting):
            raise ValueError(f'{where}{setting[:40]!r} is no setting. Write it like "XZY".')
        if not _BITS.fullmatch(outcome):
            raise ValueError(f'{where}{outcome[:40]!r} is no outcome. Use bit strings, as "010".')
        if not re.fullmatch(r"\d{1,15}([.,]00?)?", count, re.ASCII):
            raise ValueError(
                f"{where}{setting} has the count {count[:40]!r} for {outcome}. Counts are whole "
                "numbers of shots, without separators, and not frequencies or mitigated values."
            )
        tables[setting.upper()][outcome.lower()] += int(re.split("[.,]", count)[0])
    base = _base(tables)
    return {setting: _bit_strings(setting, own, base) for setting, own in tables.items()}


def _measured(setting: str) -> np.ndarray:
    return np.array([letter != "I" for letter in setting if letter != "-"])


def _base(tables: dict[str, Counter[str]]) -> int | None:
    """Return the base of outcomes that are numbers; None if all are whole bit strings.

    A spreadsheet takes 010 for ten, and writes 10. That may mean two, or ten.
    """
    digits = [(s, key) for s, own in tables.items() for key in own if key.isdigit()]
    if any(key.strip("01") for _, key in digits):
        return 10
    short = [key for s, key in digits if len(key) not in (len(_measured(s)), _measured(s).sum())]
    if not short or any(len(key) > 1 and key[0] == "0" for _, key in digits):
        return None
    if all(len(key) < 20 and int(key) < 2 ** len(_measured(s)) for s, key in digits) and (
        unclear := [key for _, key in digits if len(key) > 1]
    ):
        raise ValueError(
            f"the outcome {unclear[0]} is ambiguous: a number, or bits that have lost their "
            "leading zeros. Write one bit for each qubit, and store the column as text."
        )
    return 2


def _bit_strings(setting: str, counts: Counter[str], base: int | None) -> Counter[str]:
    keyed: Counter[str | int] = Counter()
    for key, count in counts.items():
        keyed[int(key[:1000], base) if base and key.isdigit() else key] += count
    return as_bit_strings(keyed, _measured(setting), f"setting {setting!r}")
