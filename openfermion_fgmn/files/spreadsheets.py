"""The sheets of an xlsx workbook, as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..assumptions import assume
from ..disk import MAX_TEXT_BYTES, check_size, plain_characters
from ..errors import TooLargeError, warn
from .remarks import listing
from .text_rows import Comment, Row, Sheet, aside

_MAX_CELLS = 2**23  # with the empty ones in front of each filled one
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_HIDDEN_ROW = re.compile(rb'<row r="(\d{1,7})"[^<>]* hidden="(?:1|true)"')
# A cell with a formula: its place, its other attributes, and its last value if it has one.
_FORMULA = re.compile(rb'<c r="(\w+)"([^<>]*)><f(?:[^<>]*/>|[^<]*</f>)(?:<v>([^<]*)</v>)?')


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
            doubts = _read_markup(path, sheets, fill_merged=fill_merged)
    except MemoryError:
        raise
    except Exception as error:  # the library raises all kinds on damaged files
        raise ValueError(f"cannot be read ({error}). Save the workbook again.") from error
    for doubt in doubts:
        warn(doubt)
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
            yield Sheet(rows, row_word="row", name=worksheet.title, is_rectangular=True)


def _read_markup(path: Path, sheets: list[Sheet], *, fill_merged: bool) -> list[str]:
    """Add what openpyxl does not report when it reads row by row, and return the doubts."""
    from openpyxl.reader.workbook import WorkbookParser

    doubts = []
    by_name = {sheet.name: sheet for sheet in sheets}
    with zipfile.ZipFile(path) as archive:
        parser = WorkbookParser(archive, "xl/workbook.xml")
        parser.parse()
        is_stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        for entry, relation in parser.find_sheets():
            if relation.target not in archive.namelist():
                continue
            markup = archive.read(relation.target)
            if cells := _without_result(markup, is_stale=is_stale):
                doubts.append(
                    f"the formulas in {listing(cells)} of the sheet {entry.name!r} were never "
                    "calculated, so they count as empty or 0. Open the workbook in a spreadsheet "
                    "program, and save it."
                )
            if (sheet := by_name.get(entry.name)) is None:
                continue
            hidden_lines = set(map(int, _HIDDEN_ROW.findall(markup)))
            if hidden := [sheet.place(row) for row in sheet.rows if row.line in hidden_lines]:
                doubts.append(
                    f"the sheet {sheet.name!r} hides {listing(hidden)}, which counts like any "
                    "other row. Delete it, or show it."
                )
            sheet.comments.extend(_cell_comments(archive, relation.target))
            if fill_merged:
                _fill_merged_cells(sheet, markup)
    return doubts


def _without_result(markup: bytes, *, is_stale: bool) -> list[str]:
    """Return the cells whose formulas a library wrote. It stores no value for them, or 0."""
    return [
        place.decode()
        for place, attributes, value in _FORMULA.findall(markup)
        if (not value and b't="str"' not in attributes) or (value == b"0" and is_stale)
    ]


def _cell_comments(archive: zipfile.ZipFile, member: str) -> Iterator[Comment]:
    """Yield the comments that are attached to the cells of a sheet."""
    from openpyxl.comments.comment_sheet import CommentSheet
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.xml.constants import COMMENTS_NS
    from openpyxl.xml.functions import fromstring

    if get_rels_path(member) not in archive.namelist():
        return
    for relation in get_dependents(archive, get_rels_path(member)).find(COMMENTS_NS):
        comments = CommentSheet.from_tree(fromstring(archive.read(relation.target)))
        for place, comment in comments.comments:
            yield aside(f"the comment at {place}", comment.text)


def _fill_merged_cells(sheet: Sheet, markup: bytes) -> None:
    """Copy merged cells downwards."""
    from openpyxl.utils import column_index_from_string

    places = {row.line: place for place, row in enumerate(sheet.rows)}
    for letters, top, bottom in _MERGED.findall(markup):
        if int(top) in places and top != bottom:
            assume("A cell that is merged down several rows is taken to stand in each of them.")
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
