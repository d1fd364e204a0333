"""Matrices as MATLAB and Octave display them: in pieces of columns, under a common factor."""

import re
from dataclasses import replace

from ..assumptions import assume
from .text_rows import Row, Sheet

_PIECE = re.compile(r"Columns? (\d{1,6})(?: (?:through|and) (\d{1,6}))?:?")
_FACTOR = re.compile(r"1(?:\.0*)?(e[-+]\d{1,3}) \*")
_NAME = re.compile(r"[A-Za-z][\w.]*(\([:,\d ]+\))? =")
_DECIMAL = re.compile(r"\d*\.\d+(?![\de])")
_PLACE = re.compile(r"\((\d+), ?(\d+)\)")


def without_display(sheet: Sheet) -> Sheet:
    """Return a displayed matrix as plain rows, or as a list of entries if it is sparse."""
    return _as_entries(_as_rows(sheet))


def _as_entries(sheet: Sheet) -> Sheet:
    """Return rows such as (1,2) 0.25 as row, column and value, under such a header."""
    listed = [row for row in sheet.rows if row.cells[0].startswith("(")]
    places = [_PLACE.fullmatch(row.cells[0]) for row in listed]
    has_values = all(len(row.cells) == 2 and "," not in row.cells[1] for row in listed)
    if len(listed) < 2 or not all(places) or not has_values:
        return sheet
    first_line = listed[0].line
    rows = [row for row in sheet.rows if row.line < first_line]
    rows.append(Row(first_line - 1, ["row", "column", "value"]))
    for row in sheet.rows[len(rows) - 1 :]:
        place = _PLACE.fullmatch(row.cells[0])
        rows.append(Row(row.line, [*place.groups(), row.cells[1]]) if place else row)
    assume("The file is taken as the display of a sparse matrix.")
    return replace(sheet, rows=rows)


def _as_rows(sheet: Sheet) -> Sheet:
    """Return the rows with their pieces put side by side, and with any factor applied."""
    short = (row.text for row in sheet.rows if len(row.cells) <= 4)
    if not any(_PIECE.fullmatch(text) or _FACTOR.fullmatch(text) for text in short):
        return sheet
    assume("The file is taken as MATLAB's display of a matrix, with its pieces joined.")
    rows: list[Row] = []
    pieces: list[tuple[Row, list[Row]]] = []  # each with the line that names its columns
    exponent = ""
    for row in sheet.rows:
        piece = _PIECE.fullmatch(row.text)
        starts_matrix = _NAME.fullmatch(row.text) or _FACTOR.fullmatch(row.text)
        if starts_matrix or (piece and piece[1] == "1"):
            rows += _side_by_side(sheet, pieces)
            pieces = []
        if starts_matrix:
            factor = _FACTOR.fullmatch(row.text)
            exponent = factor[1] if factor else ""
        elif piece:
            pieces.append((row, []))
        else:
            scaled = Row(row.line, [_DECIMAL.sub(rf"\g<0>{exponent}", cell) for cell in row.cells])
            (pieces[-1][1] if pieces and not row.text.startswith(">>") else rows).append(scaled)
    rows += _side_by_side(sheet, pieces)
    return replace(sheet, rows=[row for row in rows if row.text != ">>"])


def _side_by_side(sheet: Sheet, pieces: list[tuple[Row, list[Row]]]) -> list[Row]:
    if not pieces:
        return []
    joined = [Row(row.line, []) for row in pieces[0][1]]
    n_columns = 0
    for heading, rows in pieces:
        numbers = list(map(int, re.findall(r"\d+", heading.text)))
        width = numbers[-1] - numbers[0] + 1
        has_shape = len(rows) == len(joined) and all(len(row.cells) == width for row in rows)
        if numbers[0] != n_columns + 1 or not has_shape:
            raise ValueError(
                f"{sheet.place(heading)}: MATLAB's {heading.text!r} should follow column "
                f"{n_columns}, with {len(joined)} rows of {width} numbers, but does not. Save the "
                "matrix as a .mat file."
            )
        for whole, row in zip(joined, rows, strict=True):
            whole.cells.extend(row.cells)
        n_columns += width
    if len(joined) not in (1, n_columns) and n_columns != 2 * len(joined):
        raise ValueError(
            f"{sheet.place(pieces[-1][0])}: MATLAB's display ends after {n_columns} columns of "
            f"{len(joined)} rows, so it may be cut off. Save the matrix as a .mat file."
        )
    return joined
