"""Split text into rows of cells. Its comments are kept beside them."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..limits import require_memory
from .numerals import IMAGINARY_UNIT, NOT_FINITE, UNSIGNED

_FLAGS = re.IGNORECASE | re.ASCII
_SPACED_COMPLEX = re.compile(
    rf"(?:(?<=[\d.])|(?<={NOT_FINITE})) {{1,3}}([+-]) {{1,9}}"
    rf"(?=(?:{UNSIGNED}|{NOT_FINITE}){IMAGINARY_UNIT})",
    _FLAGS,
)
_NO_SPREADSHEET_ERROR = r"(?![A-Z/0]{3,6}[!?]|N/A)"  # #REF! and #N/A start no comment
_COMMENT_LINE = re.compile(rf'(?:"| *)(?:[#%!]|//){_NO_SPREADSHEET_ERROR}')
_COMMENT_OR_QUOTE = re.compile(rf'"[^"]*"|(?<=\s)([#%!]|//){_NO_SPREADSHEET_ERROR}')
_AFTER_PERCENT_SIGN = re.compile(r' *($|[,;\t|")\]\u00b1#!]|\+/?-)|.*[\d\s]%')
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n]) *"(?:[^"]|"")*+"(?= *(?:[,;\t|\n]|\Z))')
_BRACKETED = r'\([^()"]*\)|\[[^\[\]"]*\]'
# Blanks within one cell: in X0 Y1, 0^ 1, 1j (0, 3), i g0 g3, a + b, 0.9 +/- 0.1 and 5 %.
_INNER_BLANK = re.compile(
    r"(?<=\d) (?=(?:[IXYZ]|g)_?\d)|(?<=\^) |(?<=[ij]) (?=g_?\d)| (?=[(\[%])"
    r"|(?<=[\d)\]%]) +(?:\u00b1|\+/-|\+-) +|(?<=[\w)\]]) [-+*] (?=[\w(\[])"
)
# What introduces and numbers the names in a comment, as in "columns: 1:observable 2:value".
_BEFORE_NAMES = re.compile(r"^(columns|cols|fields|format) ?[:=]\s*", re.IGNORECASE)
_NUMBER_OF_NAME = re.compile(r"(?<![^\s,;|])(?:\d+[:.)]|[(\[]\d+[)\]]) ?(?=[A-Za-z])")
_ENDS_IN_NUMBERS = re.compile(r" [-+.(]*\d[\d.()deq%+/\u00b1 -]*$", re.IGNORECASE)
_KEPT_DELIMITER = "\ue000"  # stands for a delimiter within a cell while its line is split
_KEPT_NEWLINE = "\ue001"
_HOLDS_CELL_TOGETHER = re.compile(rf'["(\[{_KEPT_DELIMITER}]')
_COMMENT_SIGN = re.compile("[#%!]|//")
_SAMPLE = 200  # lines, from the end, that decide the delimiter
_BYTES_PER_CELL = 150  # its text, its number, and their places in lists


@dataclass(frozen=True)
class Row:
    """The cells of one line, and its number from 1."""

    line: int
    cells: list[str]

    @property
    def text(self) -> str:
        """What it says, for a message."""
        return " ".join(filter(None, self.cells))


@dataclass(frozen=True)
class Comment:
    """The text behind a comment sign, on a line of its own or at the end of a row.

    Text from outside the rows, such as a sheet of notes, has an ``origin`` that names its place.
    """

    line: int
    sign: str
    text: str
    ends_a_row: bool = False
    origin: str = ""


def aside(origin: str, text: str) -> Comment:
    """Return text from outside the rows as a comment below them all, where it is no header."""
    return Comment(sys.maxsize, "", text, origin=origin)


@dataclass(frozen=True)
class Sheet:
    """The rows of a text, of JSON, or of one sheet of a workbook.

    Attributes:
        rows: Those that are not empty, without empty cells at their ends.
        comments: All of its comments.
        row_word: What its format calls a row: "line", "row" or "entry".
        name: The name that it has in a workbook.
        is_split_at_blanks: Whether single blanks end its cells, although some cells hold blanks.
        is_nested: Whether its rows come from keys within keys, which nothing names.
        is_rectangular: Whether its rows were equally long, with the empty cells at their ends.
        bit_order: That which the caller has stated for the state in it, and applies.
    """

    rows: list[Row]
    comments: list[Comment] = field(default_factory=list)
    row_word: str = "line"
    name: str = ""
    is_split_at_blanks: bool = False
    is_nested: bool = False
    is_rectangular: bool = False
    bit_order: str | None = None

    def place(self, row: Row | Comment) -> str:
        """Name a row for a message."""
        if isinstance(row, Comment) and row.origin:
            return row.origin
        return f"{self.row_word} {row.line}"


def split_grid(text: str) -> Sheet:
    """Return the rows of a text that should hold nothing but numbers."""
    lines, comments = _without_comments(text, has_percent=False)
    delimiter = _delimiter(lines, blanks_beat_commas=True)
    if delimiter == " ":
        lines = {number: _SPACED_COMPLEX.sub(r"\1", line) for number, line in lines.items()}
    n_delimiters = {line.count(delimiter) for line in lines.values()}
    is_rectangular = delimiter != " " and len(n_delimiters) == 1
    return Sheet(list(_rows(lines, delimiter)), comments, is_rectangular=is_rectangular)


def split_table(text: str) -> Sheet:
    """Return the rows of a text whose cells may have blanks and percent signs in them."""
    lines, comments = _without_comments(text, has_percent=True)
    delimiter = _delimiter(lines, blanks_beat_commas=False)
    if delimiter != " ":
        return Sheet(list(_rows(lines, delimiter)), comments)
    joined = {number: _INNER_BLANK.sub(_keeping_blanks, line) for number, line in lines.items()}
    by_blanks = list(_rows(joined, " "))
    # In aligned columns, one blank is within a cell, and several are between cells.
    aligned = {number: re.sub(" {2,}", "\t", line.strip()) for number, line in joined.items()}
    by_gaps = [
        Row(row.line, [cell.replace("\t", " ") for cell in row.cells])
        for row in _rows(aligned, "\t")
    ]
    gaps_fit = by_gaps and all(len(row.cells) == len(by_gaps[-1].cells) > 1 for row in by_gaps)
    blanks_fit = all(len(row.cells) == len(by_blanks[-1].cells) for row in by_blanks)
    has_fermions = any("^" in line for line in lines.values())  # 0^ 1^ 2 3 ends in numbers
    if gaps_fit and (has_fermions or not blanks_fit):
        return Sheet(by_gaps, comments)
    return Sheet(by_blanks, comments, is_split_at_blanks=True)


def split_comment(comment: Comment) -> Row:
    """Return a comment as the names of columns, which is how NumPy and gnuplot write them."""
    text = _BEFORE_NAMES.sub("", comment.text)
    if len(_NUMBER_OF_NAME.findall(text)) > 1:
        text = _NUMBER_OF_NAME.sub("", text)
    delimiter = next((mark for mark in ";|\t," if mark in text), " ")
    if delimiter == " ":
        text = re.sub(r" (?=[(\[%])", _KEPT_DELIMITER, text)
    return next(_rows({comment.line: text}, delimiter), Row(comment.line, []))


def _keeping_blanks(match: re.Match[str]) -> str:
    return match[0].replace(" ", _KEPT_DELIMITER)


def _without_comments(text: str, *, has_percent: bool) -> tuple[dict[int, str], list[Comment]]:
    """Return the lines that have cells, by their numbers, and the comments."""
    n_cells = sum(map(text.count, ",;|\t \n")) - text.count("  ") + text.count("\n")
    require_memory(_BYTES_PER_CELL * n_cells, "The table", "Save it as .npy, or split it.")
    if '"' in text:
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _KEPT_NEWLINE), text)
    lines, comments = {}, []
    next_number = 1
    for line in text.split("\n"):
        number = next_number
        next_number += 1 + line.count(_KEPT_NEWLINE)
        line = line.replace(_KEPT_NEWLINE, " ")
        start = _start_of_comment(line, has_percent=has_percent)
        cells, remark = line[:start], line[start:].strip(' "')
        has_cells = bool(cells.strip(' \t,;|"')) and not re.fullmatch("sep=.", cells.strip())
        if has_cells:
            lines[number] = cells
        if words := remark.lstrip("#%!/").strip():
            comments.append(Comment(number, remark[0], words, has_cells))
    return lines, comments


def _start_of_comment(line: str, *, has_percent: bool) -> int:
    """Return where a line's comment starts, or the line's length."""
    if not _COMMENT_SIGN.search(line):
        return len(line)
    starts_with_unit = has_percent and re.match(r" *%([,;\t|] *%?)+$", line)
    if _COMMENT_LINE.match(line) and not starts_with_unit:
        return 0
    for match in _COMMENT_OR_QUOTE.finditer(line):
        is_unit = has_percent and match[1] == "%"
        if match[1] and not (is_unit and _AFTER_PERCENT_SIGN.match(line, match.end())):
            return match.start()
    return len(line)


def _delimiter(lines: dict[int, str], *, blanks_beat_commas: bool) -> str:
    """Return the mark that most digits stand between. A comma comes last: it may be decimal."""
    votes: Counter[str] = Counter()
    mark = None
    for line in list(lines.values())[-_SAMPLE:]:
        bare = re.sub(rf'"[^"]*"|{_BRACKETED}', "0", _SPACED_COMPLEX.sub(r"\1", line))
        bare = bare.strip().rstrip(";,")
        mark = next((mark for mark in ";|\t," if mark in bare), None)
        if mark == "\t" and re.search(r",\t|\t,", bare):
            mark = ","
        if blanks_beat_commas:
            if mark in (None, ",") and re.search(r"[\dij.][ \t]+[-+.\d]", bare):
                mark = " "
        elif mark is None and _ENDS_IN_NUMBERS.search(bare):
            mark = " "
        if mark is not None:
            votes[mark] += sum(map(str.isdigit, bare))
    if not blanks_beat_commas and mark not in (None, " "):  # the last line is no title with a date
        del votes[" "]
    if votes.total():
        return votes.most_common(1)[0][0]
    return " " if blanks_beat_commas else ","


def _rows(lines: dict[int, str], delimiter: str) -> Iterator[Row]:
    """Split lines as CSV. A delimiter within brackets, as in 1j (0, 3), ends no cell."""

    def keeping_delimiters(match: re.Match[str]) -> str:
        return match[0].replace(delimiter, _KEPT_DELIMITER)

    for number, line in lines.items():
        if delimiter == " ":
            line = line.replace("\t", " ").strip(" ;,")
        is_simple = delimiter != " " and not _HOLDS_CELL_TOGETHER.search(line)
        if is_simple:
            cells = list(map(str.strip, line.split(delimiter)))
        else:
            cells = _cells(number, re.sub(_BRACKETED, keeping_delimiters, line), delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    try:
        written = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"line {number} is no row of a table ({error}). Correct it.") from None
    return [_plain(cell.replace(_KEPT_DELIMITER, delimiter)) for cell in written]


def _plain(cell: str) -> str:
    """Return a cell without padding, and without the ="..." that keeps a spreadsheet's zeros."""
    cell = cell.strip()
    return (cell[1:] if cell.startswith('="') else cell).strip('"').strip()
