"""Find the header of a table, and give each column its role."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..assumptions import assume
from ..errors import warn
from ..remedies import function, option
from .numerals import is_missing, starts_with_number
from .remarks import listing, quoted, quoted_lines
from .roles import ERROR_ROLES, LABEL_ROLES, Stated, meaning_of
from .text_rows import Row, Sheet, split_comment

_MOST_TITLES = 500  # lines above a header
_MOST_WORDS = 2  # in the name of a column


@dataclass(frozen=True)
class Layout:
    """A kind of table.

    Attributes:
        content: What it holds, for a message.
        roles: The roles that its columns can have, besides labels. The first that fits is taken.
        required: For each thing that it needs, the roles that can give it.
        order: The roles of its columns if it has no header. The first is that of a row's key.
        is_key: Whether a cell can be a row's key, such as an observable or a setting.
        cells_show_roles: Whether cells in the wrong column would be refused, so that the usual
            order can be tried under a header of unknown names.
    """

    content: str
    roles: tuple[str, ...]
    required: tuple[tuple[str, ...], ...]
    order: tuple[str, ...]
    is_key: Callable[[str], bool]
    cells_show_roles: bool = False

    def meaning_of(self, name: str) -> tuple[str | None, str]:
        """Return the role and the unit that a name has in such a table."""
        return meaning_of(name, (*self.roles, *LABEL_ROLES))

    def roles_in(self, names: Sequence[str]) -> set[str]:
        """Return the roles that some names give, apart from labels."""
        return {self.meaning_of(name)[0] or "" for name in names[:_MOST_TITLES]} & set(self.roles)

    def is_met_by(self, roles: set[str]) -> bool:
        """Return whether these roles give all that such a table needs."""
        return all(roles.intersection(alternatives) for alternatives in self.required)

    def is_data(self, row: Row) -> bool:
        """Return whether a row has a key, and a number beside it."""
        keys = [position for position, cell in enumerate(row.cells) if self.is_key(cell)]
        others = (cell for position, cell in enumerate(row.cells) if position != keys[0])
        return bool(keys) and any(map(starts_with_number, others))


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes:
        position: Its place, from 0.
        name: What the header calls it, if anything.
        role: One of the vocabulary, or None.
        unit: "%", or what else the header says of it and is not understood.
        factor: What the caller multiplies its numbers by.
        is_stated: Whether the caller gave its role.
    """

    position: int
    name: str
    role: str | None
    unit: str = ""
    factor: float = 1.0
    is_stated: bool = False

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.position} (from 0)"

    @property
    def key(self) -> str | int:
        """How the option ``columns`` names it."""
        return self.name or self.position

    @property
    def meaning(self) -> str:
        """Its role, with what scales it."""
        percent = " in percent" if self.unit == "%" else ""
        factor = f" times {self.factor:g}" if self.factor != 1 else ""
        return f"{self.role}{percent}{factor}"


@dataclass(frozen=True)
class Header:
    """The names of the columns, if there are any, and the rows on either side.

    Attributes:
        comment_line: The line of the names, if they stand in a comment.
    """

    names: list[str]
    rows_above: list[Row]
    rows_below: list[Row]
    comment_line: int | None = None


def holds_table(sheet: Sheet, layout: Layout) -> bool:
    """Return whether a sheet has a header or a row of data of some layout."""
    rows = sheet.rows[:_MOST_TITLES]
    return any(layout.is_met_by(layout.roles_in(row.cells)) or layout.is_data(row) for row in rows)


def find_header(sheet: Sheet, layout: Layout, stated: Stated) -> Header:
    """Return the header: the row above the data that names most roles, or a comment that does."""
    rows = sheet.rows
    n_above = next((k for k, row in enumerate(rows[:_MOST_TITLES]) if layout.is_data(row)), None)
    above = rows[: _MOST_TITLES if n_above is None else n_above]

    def n_known(row: Row) -> int:
        n_stated = sum(name in stated.roles for name in row.cells)
        return len(layout.roles_in(row.cells)) + n_stated if len(row.cells) > 1 else 0

    if any(map(n_known, above)):
        best = max(reversed(range(len(above))), key=lambda k: n_known(above[k]))
        is_partial = n_known(above[best]) < len(layout.required)
        has_width = n_above is None or len(above[best].cells) >= len(rows[n_above].cells) - 1
        if not is_partial or (has_width and best == len(above) - 1):
            names = above[best].cells
            if sheet.is_split_at_blanks and n_above is not None:
                names = _with_phrases(names, max(len(row.cells) for row in rows[n_above:]), layout)
            return Header(names, above[:best], rows[best + 1 :])
    if n_above is None:
        widest = max((len(row.cells) for row in rows), default=0)
        if 1 < widest <= len(layout.order) or stated.roles:
            return Header([], [], rows)  # the first cell that is wrong will be named
        raise ValueError(
            f"it holds no rows of {layout.content}. Write the columns {', '.join(layout.order)}, "
            "separated by commas, semicolons, tabs or blanks. For a state, use "
            f"{function('load_matrices')}."
        )
    return _header_without_roles(sheet, layout, stated, n_above)


def _with_phrases(words: list[str], width: int, layout: Layout) -> list[str]:
    """Join two words such as "standard error" into one name, while they outnumber the columns."""
    names = list(words)
    position = 0
    while len(names) > width and position < len(names) - 1:
        pair = names[position : position + 2]
        roles = {layout.meaning_of(word)[0] for word in pair} - {None}
        is_one_thing = len(roles) < 2 or roles <= set(ERROR_ROLES)
        if is_one_thing and all(map(str.isalpha, pair)) and layout.meaning_of(" ".join(pair))[0]:
            names[position : position + 2] = [" ".join(pair)]
        position += 1
    return names


def is_series_header(row: Row) -> bool:
    """Return whether a row is what pandas writes above a series without a name."""
    return len(row.cells) > 1 and row.text == "0"


def _header_without_roles(sheet: Sheet, layout: Layout, stated: Stated, n_above: int) -> Header:
    """Return a header of unknown names, one that stands in a comment, or none."""
    above, data = sheet.rows[:n_above], sheet.rows[n_above:]
    width = len(data[0].cells)
    if above and is_series_header(above[-1]) and len(above[-1].cells) == width:
        assume("The 0 above the last column is the header that pandas writes.")
        return Header([], above[:-1], data)
    for row in above:
        if any(map(is_missing, row.cells)) or layout.is_key(row.cells[0]):
            raise ValueError(
                f"{quoted_lines(sheet, [row])} is neither data nor a known header. Correct it, or "
                "start it with #."
            )
    if (
        above
        and len(above[-1].cells) == width
        and not any(map(starts_with_number, above[-1].cells))
    ):
        return Header(above[-1].cells, above[:-1], data)
    for row in above:
        if len(row.cells) > 1 and any(map(starts_with_number, row.cells)):
            warn(
                f"{quoted_lines(sheet, [row])} was taken as a title, but may be a damaged row of "
                "data. Start titles with #, or add a header."
            )

    return _header_in_comment(sheet, layout, stated, above, data) or Header([], above, data)


def _header_in_comment(
    sheet: Sheet, layout: Layout, stated: Stated, above: list[Row], data: list[Row]
) -> Header | None:
    """Return the last comment above the data that names its columns, if there is one."""
    width = len(data[0].cells)
    doubtful = []
    for comment in reversed(sheet.comments):
        names = split_comment(comment).cells if comment.line < data[0].line else []
        is_list = any(mark in comment.text for mark in ",;|\t")  # and no sentence
        if not is_list and len(names) <= _MOST_WORDS * width:
            phrases = _with_phrases(names, width, layout)
            names = phrases if layout.is_met_by(layout.roles_in(phrases)) else names
        if len(names) != width:
            continue
        roles = layout.roles_in(names)
        is_named = any(name in stated.roles for name in names)
        if layout.is_met_by(roles) or (is_list and len(roles) > 1) or is_named:
            return Header(names, above, data, comment.line)
        gives_parameters = all(re.search(r"= ?-?[\d.]+$", name) for name in names)  # as in U=4
        if roles or (is_list and not gives_parameters):
            doubtful.append(comment)
    if doubtful and not stated.is_complete:
        warn(
            f"the comment on {quoted_lines(sheet, doubtful[:1])} may name the columns, but is not "
            f"understood. They were taken as {option('columns', list(layout.order[:width]))}."
        )
    return None


def name_columns(header: Header, rows: list[Row], layout: Layout, stated: Stated) -> list[Column]:
    """Return the columns with their roles: as stated, else by name, else by position."""
    names = header.names
    starts_with_index = all(
        len(row.cells) > len(names) and row.cells[0].isdecimal() for row in rows
    )
    if names and starts_with_index and not stated.is_complete:  # R and pandas leave out its name
        names = ["", *names]
    columns = [Column(k, name, *layout.meaning_of(name)) for k, name in enumerate(names)]
    if not names:
        columns = _by_position(rows, layout)
    elif header.comment_line or layout.cells_show_roles:
        columns = _filled_in(columns, header, layout, stated)
    width = max(len(row.cells) for row in rows)
    if stated.is_complete and len(stated.roles) != max(width, len(names)):
        raise ValueError(
            f"{len(stated.roles)} roles were listed, but the table has {max(width, len(names))} "
            "columns. List one for each; ignore leaves a column out."
        )
    if stated.is_complete or (stated.roles and not names):
        columns += [Column(position, "", None) for position in range(len(columns), width)]
    columns = _as_stated(columns, layout, stated)
    return [_if_unnamed(column, columns, rows, layout) for column in columns]


def _by_position(rows: list[Row], layout: Layout) -> list[Column]:
    """Return the columns of a table without a header, which may have a blank margin."""
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    assume("The table has no header.")
    roles = [None] * margin + list(layout.order)
    return [Column(position, "", role) for position, role in enumerate(roles)]


def _filled_in(
    columns: list[Column], header: Header, layout: Layout, stated: Stated
) -> list[Column]:
    """Give unknown names the roles of the usual order, if the known names agree with it."""
    roles = {column.role for column in columns if column.role}
    if stated.roles or len(columns) > len(layout.order):
        return columns
    if layout.is_met_by(roles) and not header.comment_line:
        return columns
    usual = list(zip(columns, layout.order, strict=False))
    unknown = [column for column in columns if column.role is None]
    if not unknown or any(column.role not in (None, role) for column, role in usual):
        return columns
    warn(
        f"the names {listing(list(map(str, unknown)))} are not known, so the usual order was "
        f"taken. Confirm it with {option('columns', [role for _, role in usual])}."
    )
    return [replace(column, role=role) for column, role in usual]


def _as_stated(columns: list[Column], layout: Layout, stated: Stated) -> list[Column]:
    columns = list(columns)
    for key, (role, factor) in stated.roles.items():
        if role not in (*layout.roles, *LABEL_ROLES):
            raise ValueError(
                f"a table of {layout.content} has no role {role}. Use one of "
                f"{', '.join((*layout.roles, *LABEL_ROLES))}."
            )
        named = [each for each in columns if isinstance(key, str) and each.name == key]
        named = named or [each for each in columns if each.name.lower() == str(key).lower() != ""]
        placed = [each for each in columns if str(each.position) == str(key)]
        matching = placed if isinstance(key, int) else named or placed
        if not matching:
            raise ValueError(
                f"it has no column {key!r}. Name one of {', '.join(map(str, columns))}, or give "
                "its position from 0."
            )
        for column in matching:
            columns[column.position] = replace(column, role=role, factor=factor, is_stated=True)
    return columns


def _if_unnamed(column: Column, columns: list[Column], rows: list[Row], layout: Layout) -> Column:
    """Return a column with the role that pandas' index has: the rows' keys, or their numbers."""
    is_unnamed = (not column.name and column.role is None) or column.role == "index"
    if not is_unnamed or column.is_stated:
        return column
    cells = [row.cells[column.position] for row in rows if column.position < len(row.cells)]
    if not any(cells):
        return column
    if all(cell.isdecimal() for cell in cells):
        is_first = not any(other.name for other in columns[: column.position])
        return replace(column, role="index") if is_first else column
    has_key = any(other.role == layout.order[0] for other in columns)
    if not has_key and layout.is_key(cells[0]):
        return replace(column, role=layout.order[0])
    return column
