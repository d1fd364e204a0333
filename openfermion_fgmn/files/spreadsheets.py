"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
import zipfile

from ..disk import MAX_TEXT_BYTES, PathLike, check_size, read_bytes
from .cells import Row


def is_workbook(path: PathLike) -> bool:
    """Return whether a file is an xlsx workbook, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except Exception:  # a damaged zip file fails in all kinds of ways, and is refused later
        return False


def read_sheets(path: PathLike) -> dict[str, list[Row]]:
    """Return the rows of each sheet that is not empty. A formula gives its last value."""
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    unpacked = sum(entry.file_size for entry in zipfile.ZipFile(data).infolist())
    check_size(unpacked, 4 * MAX_TEXT_BYTES, f"{path}, unpacked,")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            tables = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                tables[sheet.title] = list(sheet.values)
    except Exception as error:  # the library raises all kinds on damaged files
        raise ValueError(f"cannot be read ({error}). Save the workbook again.") from error
    return {name: rows for name, table in tables.items() if (rows := _rows(table))}


def _rows(table: list[tuple[object, ...]]) -> list[Row]:
    rows = []
    for line, values in enumerate(table, start=1):
        cells = ["" if value is None else str(value).strip() for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    margin = min((next(k for k, c in enumerate(row.cells) if c) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]
