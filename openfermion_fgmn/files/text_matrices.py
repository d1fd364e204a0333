"""Matrices in text and CSV files."""

import re

import numpy as np

from .cells import Numbers, Row, split_rows

_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|\*{3,}", re.IGNORECASE)


def parse_matrices(text: str) -> list[np.ndarray]:
    """Return the vector, matrix or stack of matrices that a text holds."""
    if not re.search(r"\][ ,]*\[.*\n.*\d", text.strip()):  # nested lists on one line
        text = re.sub(r"[\]}][ ,]*[\[{]", "\n", text)
    rows = _without_labels(_data_rows(split_rows(re.sub(r"[\[\]{}]", " ", text), spaces=True)))
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} entries, but line {rows[0].line} has "
                f"{width}. Write each row of the matrix on one line."
            )
    numbers = Numbers()
    table = np.array([[numbers.read(cell, row.line) for cell in row.cells] for row in rows])
    table = table if table.imag.any() else table.real
    where = f"lines {rows[0].line} to {rows[-1].line}"
    if (
        width == 2
        and all(re.fullmatch(r"-?0,\d+", ",".join(row.cells)) for row in rows)
        and table.any()
    ):
        raise ValueError(
            f"{where} are ambiguous: one column with decimal commas, or two. Use decimal points."
        )
    if 1 in table.shape:
        return [table.ravel()]
    if len(rows) % width:
        raise ValueError(
            f"{where} hold {len(rows)} rows of {width} numbers, which make no square matrices. "
            "Check for a missing row; put an imaginary part below the real one, or write 1+2j."
        )
    return _paired(table.reshape(-1, width, width), where)


def _is_numeric(cell: str) -> bool:
    return Numbers.peek(cell) is not None or bool(_NOT_FINITE.fullmatch(cell))


def _is_remark(cells: list[str]) -> bool:
    return (
        len("".join(cells)) > 1 and "".join(cells)[0].isalpha() and not any(map(_is_numeric, cells))
    )


def _counts(cells: list[str]) -> bool:
    """Return whether cells count 0, 1, 2, ... or 1, 2, 3, ..."""
    countings = ([str(k + first) for k in range(len(cells))] for first in (0, 1))
    return len(cells) > 1 and cells in countings


def _data_rows(rows: list[Row]) -> list[Row]:
    """Leave out titles, headers, captions and a column of remarks. A damaged row is kept."""
    numeric = [list(map(_is_numeric, row.cells)) for row in rows]
    leading = [[*own, False].index(False) for own in numeric]
    width = max(set(leading), key=lambda count: count * leading.count(count), default=0)
    data: list[Row] = []
    for row, own, count in zip(rows, numeric, leading, strict=True):
        if count == len(own) or (count == width > 1 and _is_remark(row.cells[count:])):
            data.append(Row(row.line, row.cells[:count]))
        elif row.cells[0] or not _counts(row.cells[1:]):  # that is the header which pandas writes
            damaged = len(own) == width and 2 * sum(own) > width
            if damaged or (data and not row.cells[0][:1].isalpha()):
                data.append(row)
            elif len(own) == width:
                _check_order(row)
    if not data:
        raise ValueError(
            "no line is a row of numbers. Separate them by spaces, commas, semicolons or tabs."
        )
    return data


def _check_order(header: Row) -> None:
    names = [re.fullmatch(r"[^\W\d]+ ?(\d{1,9})", cell) for cell in header.cells]
    numbers = [int(name[1]) for name in names if name]
    if len(numbers) == len(names) and numbers != sorted(numbers):
        raise ValueError(
            f"line {header.line}: the columns {', '.join(header.cells[:4])}, ... are out of order, "
            "which is ambiguous. Sort them, or remove the header."
        )


def _without_labels(rows: list[Row]) -> list[Row]:
    """Leave out a line that gives the size, and a row or column that counts."""
    width = len(rows[-1].cells)
    if len(rows) > 2 and len(rows[0].cells) < width and set(rows[0].cells) == {str(width)}:
        rows = rows[1:]
    if len(rows) > 2 and len(rows) % width and _counts(rows[0].cells):
        rows = rows[1:]
    if len(rows) == width - 1 and _counts([row.cells[0] for row in rows]):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    return rows


def _paired(blocks: np.ndarray, where: str) -> list[np.ndarray]:
    """Join each real block with the imaginary one below it, which has no diagonal."""
    diagonals = abs(np.diagonal(blocks, axis1=1, axis2=2)).max(1)
    hollow = diagonals <= 1e-5 * diagonals.max()
    if len(blocks) == 1 or np.iscomplexobj(blocks):
        return list(blocks)
    symmetric = abs(blocks - blocks.mT).max() <= 1e-3 * abs(blocks).max()
    if symmetric and not hollow.any():
        return list(blocks)
    if len(blocks) % 2 or hollow[::2].any() or not (hollow[1::2].all() or len(blocks) == 2):
        raise ValueError(
            f"{where} are ambiguous: their {len(blocks)} square blocks are neither all states, nor "
            "real parts each followed by an imaginary part. Order them so, or write 1+2j."
        )
    return list(blocks[::2] + 1j * blocks[1::2])
