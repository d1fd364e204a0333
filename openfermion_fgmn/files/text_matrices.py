"""Matrices in text and CSV files."""

import re

import numpy as np

from ..adapters.arrays import by_kets, ket_positions
from ..errors import warn
from . import shapes
from .cells import Numbers, Row
from .digits import rounding_error

_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|\*{3,}", re.IGNORECASE)
_MATHEMATICS = re.compile(r"sqrt|exp|cos|sin|pi|im|nan|inf", re.IGNORECASE)
# Words, numbered names, dates, times and sizes.
_NO_NUMBER = re.compile(r".*[^\W\d]{2}.*|[^\W\d][-_]?\d+|\d+([-/.:]\d+){2}|\d+:\d+|\d+x\d+|.*=.*")


def parse_matrices(rows: list[Row], *, wrapped: bool = False) -> tuple[list[np.ndarray], float]:
    """Return the vector, matrix or stack that rows hold, and the error of their digits.

    If they were ``wrapped`` in one pair of brackets, their line ends may mean nothing.
    """
    rows, kets = _without_kets(rows)
    rows = _data_rows(rows)
    if wrapped and {len(row.cells) for row in rows} != {len(rows)}:
        rows = [Row(row.line, [cell]) for row in rows for cell in row.cells]
    rows = rows if any(kets) else _without_labels(rows)
    table, error = _table(rows), rounding_error(cell for row in rows for cell in row.cells)
    where, width = f"lines {rows[0].line} to {rows[-1].line}", table.shape[1]
    if (
        width == 2
        and table.any()
        and all(re.fullmatch(r"-?0,\d+", ",".join(r.cells)) for r in rows)
    ):
        raise ValueError(
            f"{where} are ambiguous: one column with decimal commas, or two. Use decimal points."
        )
    if 1 in table.shape or (wrapped and shapes.is_unit(table)):
        arrays = [table.ravel()]
    elif (joined := shapes.joined_columns(table)) is not None:
        arrays = [joined]
    elif len(rows) % width:
        raise ValueError(
            f"{where} hold {len(rows)} rows of {width} numbers, which make no square matrices. "
            "Check for a missing row; put an imaginary part below the real one, or write 1+2j."
        )
    else:
        arrays = _paired(table.reshape(-1, width, width), where)
    return [_at_kets(array, kets, where) for array in arrays], error


def _table(rows: list[Row]) -> np.ndarray:
    width, numbers = len(rows[0].cells), Numbers()
    for row in rows:
        if len(row.cells) != width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} entries, but line {rows[0].line} has "
                f"{width}. Write each row of the matrix on one line, and start other lines with #."
            )
    table = np.array([[numbers.read(cell, row.line) for cell in row.cells] for row in rows])
    return table if table.imag.any() else table.real


def _are_kets(cells: list[str]) -> bool:
    return len(cells) > 1 and len(cells[0]) > 1 and ket_positions(cells) is not None


def _without_kets(rows: list[Row]) -> tuple[list[Row], list[list[str]]]:
    """Return the rows without labels such as 010, and those of the rows and of the columns."""
    columns: list[str] = []
    for at, row in enumerate(rows[:20]):
        if own := next((cells for cells in (row.cells, row.cells[1:]) if _are_kets(cells)), None):
            rows, columns = rows[at + 1 :], own
            break
    start = next((at for at, row in enumerate(rows) if ket_positions(row.cells[:1])), 0)
    if not _are_kets(labels := [row.cells[0] for row in rows[start:]]):
        return rows, [[], columns]
    return [Row(row.line, row.cells[1:] or [""]) for row in rows[start:]], [labels, columns]


def _at_kets(array: np.ndarray, kets: list[list[str]], where: str) -> np.ndarray:
    labels = kets if array.ndim == 2 else [kets[0] or kets[1]]
    if any(own and len(own) != size for own, size in zip(labels, array.shape, strict=True)):
        raise ValueError(
            f"{where} hold an array of shape {array.shape}, which its labels do not fit."
        )
    return by_kets(array, labels)


def _looks_like_number(cell: str) -> bool:
    bare = _MATHEMATICS.sub("1", cell) if re.search(r"[\d(]", cell) else cell
    return _is_numeric(cell) or bool(re.search(r"\d", bare) and not _NO_NUMBER.fullmatch(bare))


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
        elif not data and width > len(own) == 1 and " " in row.cells[0]:  # a title: U 4.0
            continue
        elif row.cells[0] or not (
            _counts(row.cells[1:]) or row.cells[1:] == ["0"]
        ):  # pandas' header
            alike = list(map(_looks_like_number, row.cells))
            most = (
                2 * sum(alike) > len(own)
                and (alike[0] or len(own) == width)
                and "x" not in row.cells
            )
            if (
                most
                or (alike[0] and not own[0] and re.search("[./]", row.cells[0]))
                or (data and not row.cells[0][:1].isalpha())
            ):
                data.append(row)
            elif len(own) == width:
                _check_order(row)
    if not data:
        raise ValueError(
            "no line is a row of numbers. Separate them by spaces, commas, semicolons or tabs."
        )
    return data


def _check_order(header: Row) -> None:
    if re.match(r"im(ag\w*)?\b[^,]*,re(al)?\b", ",".join(header.cells), re.IGNORECASE):
        raise ValueError(f"line {header.line}: the imaginary part comes first. Put it second.")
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
    above = len(rows) % width or len(rows[0].cells) == width - 1
    if len(rows) > 2 and above and _counts(rows[0].cells):
        rows = rows[1:]
    counted = _counts([row.cells[0] for row in rows])
    if counted and (len(rows) == width - 1 or (len(rows) > 2 and width > 1)):
        return [Row(row.line, row.cells[1:]) for row in rows]
    return _without_series_header(rows) if all(len(row.cells) == 1 for row in rows) else rows


def _without_series_header(rows: list[Row]) -> list[Row]:
    """Leave out the length above a column, or the name 0 that pandas gives it."""
    first, *others = (row.cells[0] for row in rows)
    if len(others) > 1 and first == str(len(others)):
        return rows[1:]
    if first != "0" or len(rows).bit_count() == 1 or any(map(str.isdecimal, others)):
        return rows
    if any(Numbers.peek(cell) == 0 for cell in others):  # its own zeros are spelled otherwise
        return rows[1:]
    if len(others).bit_count() == 1:
        warn(
            f"the 0 above {len(others)} numbers was taken as the header that pandas writes. If it "
            "is an amplitude, write it as 0.0."
        )
        return rows[1:]
    return rows


def _paired(blocks: np.ndarray, where: str) -> list[np.ndarray]:
    """Join each real block with the imaginary one below it, which has no diagonal."""
    diagonals = abs(np.diagonal(blocks, axis1=1, axis2=2)).max(1)
    hollow = diagonals <= 1e-5 * diagonals.max()
    if len(blocks) == 1 or np.iscomplexobj(blocks):
        return list(blocks)
    if len(joined := shapes.joined_blocks(list(blocks))) < len(blocks):
        return joined
    symmetric = abs(blocks - blocks.mT).max() <= 1e-3 * abs(blocks).max()
    if symmetric and not hollow.any():
        return list(blocks)
    if len(blocks) % 2 or hollow[::2].any() or not (hollow[1::2].all() or len(blocks) == 2):
        raise ValueError(
            f"{where} are ambiguous: their {len(blocks)} square blocks are neither all states, nor "
            "real parts each followed by an imaginary part. Order them so, or write 1+2j."
        )
    return list(blocks[::2] + 1j * blocks[1::2])
