"""Matrix Market files, checked line by line and then read by SciPy."""

import io
import re

import numpy as np

from ..assumptions import assume
from ..limits import require_memory
from .containers import dense
from .digits import rounding_error
from .remarks import OF_A_STATE, note_text, quoted
from .text_rows import Comment, Row, Sheet

_PLAIN_NUMBER = r"(?a)-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?"


def read_matrix_market(text: str, bit_order: str | None) -> tuple[np.ndarray, float]:
    """Return the array of a Matrix Market file, and the error of its digits."""
    import scipy.io

    banner, *lines = text.lstrip().split("\n")
    rows = [Row(k, line.split()) for k, line in enumerate(lines, 2) if line.strip()[:1] not in "%"]
    words = banner.lower().split()
    n_indices = 2 if "coordinate" in words else 0
    width = n_indices + (2 if "complex" in words else 1)
    for row in rows[1:]:  # SciPy reads the start of a damaged number, and skips further ones
        are_numbers = all(re.fullmatch(_PLAIN_NUMBER, cell) for cell in row.cells)
        has_indices = all(map(str.isdecimal, row.cells[:n_indices]))
        if len(row.cells) != width or not are_numbers or not has_indices:
            raise ValueError(
                f"line {row.line}: {quoted(row.text)} is no entry of this Matrix Market file, "
                f"which has {width} numbers a line. Write it again."
            )
    if n_indices and len({tuple(row.cells[:2]) for row in rows[1:]}) < len(rows) - 1:
        raise ValueError("this Matrix Market file lists an entry twice. List each once.")
    plain = "\n".join([banner, *(row.text for row in rows), ""]).encode()
    try:
        n_rows, n_columns, n_entries = scipy.io.mminfo(io.BytesIO(plain))[:3]
        is_packed = not n_indices and "general" not in words  # only one triangle is written
        n_stated = n_rows * (n_rows + 1) // 2 if is_packed else n_entries
        if n_stated != len(rows) - 1:
            raise ValueError(f"it should list {n_stated} entries, but has {len(rows) - 1}")
        require_memory(32 * n_rows * n_columns, "The matrix, written out,", "Reduce the state.")
        array = dense(scipy.io.mmread(io.BytesIO(plain)))
    except MemoryError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise ValueError(f"it is no whole Matrix Market file: {error}. Write it again.") from error
    assume("The file is taken as Matrix Market.")
    comments = [
        Comment(number, "%", line.strip("% "))
        for number, line in enumerate(lines, 2)
        if line.lstrip().startswith("%") and line.strip("% ")
    ]
    note_text(Sheet(rows, bit_order=bit_order), comments, OF_A_STATE)
    return array, rounding_error(cell for row in rows[1:] for cell in row.cells[n_indices:])
