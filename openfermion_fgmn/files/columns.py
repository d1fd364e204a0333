"""Find the columns of observable, value and error in a table."""

import re

from .cells import Numbers, Row

_COLUMNS = {
    "observable": r"(observable|operator|op|pauli|term|label|qiskit)s?( (string|label|term))?|obs",
    "value": r"(value|mean|expectation|expval|ev|estimate|measured|average)s?( values?)?",
    "error": r"((std|standard|stat) ?)?(err|error|dev|deviation)s?"
    r"|stds?|stdev|sigma|\u03c3|se|sem|uncertainty",
}


def role_of(name: str) -> str | None:
    """Return what a column of this name holds: "observable", "value", "error" or None."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*\)", "", name.lower())))
    return next((role for role, names in _COLUMNS.items() if re.fullmatch(names, words)), None)


def find_columns(rows: list[Row], unit: str) -> tuple[dict[str, int], int, list[Row]]:
    """Return the position of each column, the number of columns, and the rows of data."""

    def has_number(row: Row) -> bool:
        return any(Numbers.peek(cell) is not None for cell in row.cells[1:])

    start = next((at for at, row in enumerate(rows) if has_number(row)), len(rows))
    for at, row in reversed(list(enumerate(rows[:start]))):
        roles = list(map(role_of, row.cells))
        if len(roles) < 2 or not any(roles):
            continue
        known = [role for role in roles if role]
        data = [later for later in rows[at + 1 :] if later.cells != row.cells]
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
