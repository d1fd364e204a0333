"""The sheets of an xlsx workbook, as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..disk import MAX_TEXT_BYTES, check_size, plain_characters
from ..errors import TooLargeError
from .text_rows import Row, Sheet

_MAX_CELLS = 2**23  # with the empty ones in front of each filled one
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')


def is_workbook(path: Path) -> bool:
    """Return whether a file is an xlsx workbook, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except Exception:  # a damaged zip file fails in all kinds of ways, and is refused later
        return False


def read_sheets(path: Path, *, fill_merged: bool = False) -> list[Sheet]:
    """Return the sheets that are not empty. A formula gives its last value.

    With ``fill_merged``, a cell that is merged down several rows stands in each of them.
    """
    import openpyxl

    check_size(path.stat().st_size, MAX_TEXT_BYTES, path)
    with zipfile.ZipFile(path) as archive:
        n_bytes = sum(entry.file_size for entry in archive.infolist())
    check_size(n_bytes, 4 * MAX_TEXT_BYTES, f"{path}, unpacked,")
    try:
        # Its warnings are of styles and extensions, which do not matter.
        with warnings.catch_warnings(action="ignore"), open(path, "rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = list(_sheets(book.worksheets))
            if fill_merged:
                _fill_merged_cells(path, sheets)
    except MemoryError:
        raise
    except Exception as error:  # the library raises all kinds on damaged files
        raise ValueError(f"cannot be read ({error}). Save the workbook again.") from error
    return sheets


def _sheets(worksheets: Iterable[Any]) -> Iterator[Sheet]:
    n_cells = 0
    for worksheet in worksheets:
        worksheet.reset_dimensions()  # some writers state them wrongly
        rows = []
        for line, values in enumerate(worksheet.values, start=1):
            n_cells += len(values) + 1
            if n_cells > _MAX_CELLS:
                raise TooLargeError(
                    f"the workbook is too large: it spans more than {_MAX_CELLS} cells by row "
                    f"{line} of sheet {worksheet.title!r}, which has {len(values)}. Delete stray "
                    "cells, or save the table as CSV."
                )
            cells = ["" if each is None else plain_characters(str(each)).strip() for each in values]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(line, cells))
        if rows:
            yield Sheet(rows, row_word="row", name=worksheet.title)


def _fill_merged_cells(path: Path, sheets: list[Sheet]) -> None:
    """Copy merged cells downwards. Reading row by row, openpyxl does not report them."""
    from openpyxl.reader.workbook import WorkbookParser
    from openpyxl.utils import column_index_from_string

    with zipfile.ZipFile(path) as archive:
        parser = WorkbookParser(archive, "xl/workbook.xml")
        parser.parse()
        members = {entry.name: relation.target for entry, relation in parser.find_sheets()}
        for sheet in sheets:
            places = {row.line: place for place, row in enumerate(sheet.rows)}
            for letters, top, bottom in _MERGED.findall(archive.read(members[sheet.name])):
                if int(top) in places:
                    position = column_index_from_string(letters.decode()) - 1
                    _fill_down(sheet.rows, places[int(top)], int(bottom), position)


def _fill_down(rows: list[Row], first: int, last_line: int, position: int) -> None:
    if position >= len(rows[first].cells) or not rows[first].cells[position]:
        return
    for place in range(first + 1, len(rows)):
        if rows[place].line > last_line:
            break
        cells = rows[place].cells
        cells.extend([""] * (position + 1 - len(cells)))
        cells[position] = rows[first].cells[position]
