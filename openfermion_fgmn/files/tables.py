"""The one reader of tables. Each column gets a role, each line a meaning, or the user is told."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ..assumptions import assume
from ..errors import warn
from ..remedies import Remedy, option
from .headers import Column, Layout, find_header, name_columns
from .numerals import is_missing, peek
from .remarks import STATED_BIT_ORDER, listing, note_text, quoted, quoted_lines, warn_of_text
from .roles import LABEL_ROLES, ROLES, Stated, with_unit
from .text_rows import Comment, Row, Sheet

# Words in a title that would change how the numbers are meant.
_MEANINGFUL = re.compile(
    r"varian|per ?cent|(?<![\d ]) ?%|relative|endian|bit.?order"
    r"|(?<!\d)(?<!\d )[x\u00d7*] ?10|[x\u00d7*] ?1(e|0[-^*\u207b])"  # but no 4x10 lattice
    r"|units? of|mitigat|squared|scaled|reversed|(left|right).?most|\b[lm]sb\b",
    re.IGNORECASE,
)
_SCALE = re.compile(r"[x\u00d7*/] ?1[0e]|\b1e[-+]?\d|\b10+(\^|\*\*|-\d|\u207b|$)|ppm|\u2030|mille")
# Phrases of a sentence, as in "errors of the mean" or "counts, GHZ state".
_NAMES_NO_COLUMN = re.compile(
    r"\b(of|for|per|in) (the |each |all )?\w+( values?)?|\bstates?\b",
    re.IGNORECASE,
)
_MOST_TITLES = 200  # that are searched for the names of columns,
_MOST_WORDS = 30  # and the words in each
_TOTAL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Rows of data, each with one cell for every column.

    Attributes:
        sheet: What they came from.
        columns: The columns that have a name or any cell.
        rows: The data.
        titles: The lines and comments that are neither the header nor data.
    """

    sheet: Sheet
    columns: list[Column]
    rows: list[Row]
    titles: list[Row | Comment]

    def having(self, *roles: str | None) -> list[Column]:
        """Return the columns with any of some roles. None is for those that have no role."""
        return [column for column in self.columns if column.role in roles]

    def first(self, *roles: str) -> Column | None:
        """Return the first column with any of some roles, if there is one."""
        return next(iter(self.having(*roles)), None)

    def cells(self, column: Column) -> list[str]:
        """Return a column from top to bottom."""
        return [row.cells[column.position] for row in self.rows]

    def has_numbers(self, column: Column) -> bool:
        """Return whether any cell of a column is a number."""
        return any(map(_is_number, self.cells(column)))

    def with_role(self, column: Column, role: str | None) -> "Table":
        """Return the table with another role for one column."""
        changed = [replace(old, role=role) if old == column else old for old in self.columns]
        return replace(self, columns=changed)

    def notes(self) -> list[Row]:
        """Return each different text in the columns of notes, unless the caller has seen them."""
        first_lines: dict[str, int] = {}
        for column in self.having("note"):
            for row in [] if column.is_stated else self.rows:
                first_lines.setdefault(row.cells[column.position], row.line)
        return [Row(line, [text]) for text, line in first_lines.items() if text]

    def announce(self, *, applies_bit_order: bool = True) -> None:
        """Say how each column and line was read, and warn of those that got no meaning."""
        roles = [f"{column} as {column.meaning}" for column in self.columns if column.role]
        assume(f"The table's columns were read so: {', '.join(roles)}.")
        if unknown := self.having(None):
            warn(
                f"no role is known for {listing(list(map(str, unknown)))}, which was left out. "
                f"Name its role, or confirm with {settling(unknown, 'ignore')}."
            )
        for column in self.columns:
            has_unit = column.unit not in ("", "%") and column.role not in (None, *LABEL_ROLES)
            if has_unit and not column.is_stated:
                warn(
                    f"the unit or remark {quoted(column.unit)} of {column} was not applied. If its "
                    "cells are meant as they stand, confirm with "
                    f"{settling([column], column.role)}."
                )
            if column.unit == "%" and column.factor != 1:
                warn(
                    f"{column} was divided by 100, since it is in percent, and also multiplied by "
                    f"{column.factor:g}. If one is enough, pass {settling([column], column.role)}."
                )
        titles = _without_bit_order(self.titles) if applies_bit_order else self.titles
        note_text(self.sheet, titles, _MEANINGFUL)
        warn_of_text(self.sheet, _without_bit_order([*self.notes()]), _MEANINGFUL)


def _without_bit_order(titles: list[Row | Comment]) -> list[Row | Comment]:
    """Return what some titles say besides a bit order, which is applied."""
    unused: list[Row | Comment] = []
    for title in titles:
        rest, n_orders = STATED_BIT_ORDER.subn("", title.text)
        if not n_orders:
            unused.append(title)
        elif re.search(r"\w", rest):
            comment = title if isinstance(title, Comment) else Comment(title.line, "", "")
            unused.append(replace(comment, text=rest.strip(" ,;:")))
    return unused


def settling(columns: Sequence[Column], role: str | None) -> Remedy:
    """Return the option that gives some columns a role."""
    return option("columns", {column.key: role for column in columns})


def read_table(sheet: Sheet, layout: Layout, stated: Stated) -> Table:
    """Return a sheet's data with the role of each column, or refuse it."""
    header = find_header(sheet, layout, stated)
    titles: list[Row | Comment] = [*header.rows_above]
    titles += [comment for comment in sheet.comments if comment.line != header.comment_line]
    rows = [row for row in header.rows_below if row.cells != header.names]
    if len(rows) < len(header.rows_below):
        assume("The table's header is repeated, and the rows below all copies were pooled.")
    units = rows.pop(0) if header.names and rows and _holds_units(rows[0], layout) else None
    rows = without_footer(sheet, rows, layout)
    if not rows:
        raise ValueError(f"it holds no rows of {layout.content}. Check the file.")

    columns = name_columns(header, rows, layout, stated)
    rows = [_padded(sheet, row, len(columns)) for row in rows]
    if units is not None:
        cells = _padded(sheet, units, len(columns)).cells
        columns = [_with_unit(column, cells[column.position]) for column in columns]
    table = Table(sheet, columns, rows, titles)
    table = replace(table, columns=_occupied_columns(table))
    _check_roles(table, layout)
    _warn_of_percent_comments(sheet)
    if not stated.is_complete and (not header.names or header.comment_line):
        _warn_of_other_order(table, layout)
    return table


def _holds_units(row: Row, layout: Layout) -> bool:
    """Return whether the row below the header gives units, and is no damaged row of data."""
    filled = list(filter(None, row.cells))
    is_data = any(peek(cell) is not None or layout.is_key(cell) for cell in filled)
    is_lost = any(is_missing(cell) and cell != "-" for cell in filled)
    starts_blank = row.cells[0] in ("", "-", "%") or row.cells[0][0] in "(["
    return starts_blank and not is_data and not is_lost


def _with_unit(column: Column, cell: str) -> Column:
    if cell in ("", "-", column.name):
        return column
    role, unit = with_unit(column.role, f"{column.unit} {cell}")
    return replace(column, role=column.role if column.is_stated else role, unit=unit)


def without_footer(sheet: Sheet, rows: list[Row], layout: Layout) -> list[Row]:
    """Leave out a last row of totals, or of words alone, with a warning."""
    if len(rows) < 2:
        return rows
    filled = list(filter(None, rows[-1].cells))
    is_sentence = len(filled) == 1 and re.fullmatch(r"[^\W\d]{3,}[ :].*", filled[0])
    if not _TOTAL.fullmatch(filled[0]) and (not is_sentence or layout.is_key(filled[0])):
        return rows
    warn(f"{quoted_lines(sheet, rows[-1:])} is no row of data, and was left out. Remove it.")
    return rows[:-1]


def _padded(sheet: Sheet, row: Row, width: int) -> Row:
    if len(row.cells) > width:
        raise ValueError(
            f"{sheet.place(row)} has {len(row.cells)} cells for {width} columns. Name every "
            f"column in a header, or list all their roles in {option('columns')}. Write no "
            "thousands separators; with decimal commas, separate the cells by semicolons."
        )
    if len(row.cells) == width:
        return row
    return Row(row.line, row.cells + [""] * (width - len(row.cells)))


def _occupied_columns(table: Table) -> list[Column]:
    """Return the columns that are not blank. A label does not hide measured numbers."""
    columns = []
    for column in table.columns:
        cells = list(filter(None, table.cells(column)))
        may_end_a_name = column.name and table.sheet.is_split_at_blanks  # as in "error squared"
        if not cells and (column.role is None or not column.name) and not may_end_a_name:
            continue
        if not column.is_stated and _hides_numbers(column, cells):
            column = replace(column, role=None)
        columns.append(column)
    return columns


def _hides_numbers(column: Column, cells: list[str]) -> bool:
    """Return whether a column is named like a label, but its cells look like measured numbers."""
    if column.role not in LABEL_ROLES or not cells or not all(map(_is_number, cells)):
        return False
    if column.role == "note" or not all(cell.isdecimal() for cell in cells):
        return True
    if column.role == "run" or column.position == 0:  # the index of pandas may be in any order
        return False
    numbers = list(map(int, cells))
    n_falls = sum(later < earlier for earlier, later in pairwise(numbers) if later > 1)
    return n_falls > len(numbers) // 10 and max(numbers) > 2 * len(numbers)


def _is_number(cell: str) -> bool:
    """Return whether a cell is a number, perhaps marked as in ~0.1 or 13 %."""
    return peek(re.sub(r"^[(<~\u00b1 ]*(\+/?-)? *|[)% ]*$", "", cell)) is not None


def _check_roles(table: Table, layout: Layout) -> None:
    """Refuse a role that is missing or claimed twice, and a factor that is not applied."""
    for role in layout.roles:
        columns = table.having(role)
        if len(columns) > 1 and not ROLES[role].repeats:
            raise ValueError(
                f"the header is unclear: {listing(list(map(str, columns)))} could each be the "
                f"{role}. Choose one, as in {settling(columns[1:], 'ignore')}."
            )
    for alternatives in layout.required:
        if not table.having(*alternatives):
            candidates = table.having(None)[:1]
            role = alternatives[0]
            remedy = settling(candidates, role) if candidates else option("columns", {"NAME": role})
            raise ValueError(
                f"the header is unclear: none of {listing(list(map(str, table.columns)))} is "
                f"known as the {role}. Say which is, as in {remedy}."
            )
    for column in table.columns:
        is_read = column.role not in (None, *LABEL_ROLES)
        if is_read and _SCALE.search(column.unit) and not column.is_stated:
            raise ValueError(
                f"{column} has the scale {quoted(column.unit)}, which may multiply or divide. "
                f"Give the factor, as in {settling([column], f'{column.role}*1e-3')}."
            )


def _warn_of_other_order(table: Table, layout: Layout) -> None:
    """Warn of a title or comment that names the columns in another order than they were read in.

    The rows' key is left aside, since a sentence may name it anywhere.
    """
    used = [column.role for column in table.columns if column.role in layout.roles]
    for title in table.titles[:_MOST_TITLES]:
        words = re.findall(r"[^\W\d]+", _NAMES_NO_COLUMN.sub("", title.text))
        named = dict.fromkeys(layout.meaning_of(word)[0] for word in words[:_MOST_WORDS])
        places = [used.index(role) for role in named if role in used and role != layout.order[0]]
        if places != sorted(places):
            warn(
                f"{quoted_lines(table.sheet, [title])} may name the columns in another order. They "
                f"were taken as {option('columns', [each.role for each in table.columns])}."
            )
            return


def _warn_of_percent_comments(sheet: Sheet) -> None:
    """Warn of "5 % of the value", whose percent sign also starts a comment."""
    if comments := [each for each in sheet.comments if each.ends_a_row and each.sign == "%"]:
        warn(
            f"the % on {quoted_lines(sheet, comments)} was taken as the start of a comment, and "
            "not as percent. Start comments with #."
        )
