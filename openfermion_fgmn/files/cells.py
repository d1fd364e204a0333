"""Split text into rows of cells, and read numbers in their many spellings."""

import ast
import cmath
import operator
import re
import warnings
from collections import Counter
from dataclasses import dataclass

_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[edq][+-]?\d+)?"
_REAL = rf"[+-]?{_UNSIGNED}"
_UNIT = r" ?\*? ?(?:im|i|j)"
_FLAGS = re.IGNORECASE | re.ASCII
_COMPLEX = re.compile(rf"({_REAL})(?: *([+-]) *({_REAL}){_UNIT})?|({_REAL}){_UNIT}", _FLAGS)
_PAIR = re.compile(rf"\( *({_REAL}) *[,;] *({_REAL}) *\)", _FLAGS)
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d{4,})([+-]\d{3})", _FLAGS)  # Fortran drops the E past 99
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) {{1,3}}([+-]) {{1,9}}(?={_UNSIGNED}{_UNIT})", _FLAGS)
_COMMENT = re.compile(
    r'(?:^"?|(?<=\s))(?:[#%!]|//)(?![A-Z/0]{3,6}[!?A]).*'
)  # but not #REF! or #N/A
_PROTECTED = r'"[^"]*"|\([^()]*\)'
_FRACTION = re.compile(r"(?=.*\d)(?:[-+*/()\d.eI ]|sqrt)+", re.ASCII)
_DATE = re.compile(r"\d+/\d+/\d+")
_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_SAMPLE = 200  # lines, from the end, that decide the delimiter


@dataclass(frozen=True)
class Row:
    """The cells of one line, and its number from 1."""

    line: int
    cells: list[str]


def parse_number(cell: str) -> complex | None:
    """Return 1.5, 1.5D-3, 1+2j, 1 + 2i, (1+2j) (1,2) or I/sqrt(3) as a number; else None."""
    if len(cell) > 200:
        return None
    real, imag, sign = "0", "0", "+"
    if match := _PAIR.fullmatch(cell):
        real, imag = match.groups()
    elif match := _BARE_EXPONENT.fullmatch(cell):
        real = "e".join(match.groups())
    elif match := _COMPLEX.fullmatch(
        cell[1:-1].strip() if re.fullmatch(r"\(.*[ijm] *\)", cell, _FLAGS) else cell
    ):
        real, sign, imag = match[1] or "0", match[2] or "+", match[3] or match[4] or "0"
    else:
        return _evaluated(cell)
    a, b = (float(re.sub("[dq]", "e", part.lower())) for part in (real, imag))
    number = complex(a, b if sign == "+" else -b)
    return number if cmath.isfinite(number) else None


def _evaluated(cell: str) -> complex | None:
    """Return the value of a fraction, as computer algebra writes them."""
    if not _FRACTION.fullmatch(cell) or not re.search(r"/|sqrt|I", cell) or _DATE.fullmatch(cell):
        return None

    def value(node: ast.expr) -> complex:
        match node:
            case ast.Constant(int() | float() as number):
                return complex(number)
            case ast.Name("I"):
                return 1j
            case ast.Call(ast.Name("sqrt"), [argument]):
                return cmath.sqrt(value(argument))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return -value(operand) if isinstance(sign, ast.USub) else value(operand)
            case ast.BinOp(left, kind, right) if type(kind) in _ARITHMETIC:
                return _ARITHMETIC[type(kind)](value(left), value(right))
        raise SyntaxError

    try:
        with warnings.catch_warnings(action="ignore"):
            number = value(ast.parse(cell, mode="eval").body)
    except (SyntaxError, ArithmeticError, MemoryError):
        return None
    return number if cmath.isfinite(number) else None


class Numbers:
    """Reads one file's numbers. Its decimal mark may be a point or a comma, but not both."""

    def __init__(self) -> None:
        self._first_line: dict[str, int] = {}

    @staticmethod
    def peek(cell: str) -> complex | None:
        """Return a cell's number with either mark, or None."""
        number = parse_number(cell)
        return number if number is not None or "." in cell else parse_number(cell.replace(",", "."))

    def read(self, cell: str, line: int) -> complex:
        """Return a cell's number, or raise."""
        if (number := self.peek(cell)) is None:
            shown = repr(cell[:40]) if cell else "an empty cell"
            raise ValueError(
                f"line {line}: {shown} is no finite number. Write it like -0.25 or 1e-3."
            )
        if (
            mark := "."
            if "." in cell
            else ","
            if "," in cell and parse_number(cell) is None
            else ""
        ):
            self._first_line.setdefault(mark, line)
        if len(self._first_line) == 2:
            raise ValueError(
                f"line {line}: {cell!r} is ambiguous, since the file has decimal points (line "
                f"{self._first_line['.']}) and commas (line {self._first_line[',']}). Use one, "
                "and no thousands separators."
            )
        return number


def split_rows(text: str, *, spaces: bool) -> list[Row]:
    """Return the rows that are not empty. With ``spaces``, blanks may separate cells too."""
    lines = [(at, _COMMENT.sub("", line)) for at, line in enumerate(text.split("\n"), start=1)]
    lines = [
        (at, line)
        for at, line in lines
        if line.strip(' \t,;|"') and not re.fullmatch("sep=.", line.strip())
    ]
    delimiter = _delimiter([line for _, line in lines[-_SAMPLE:]], spaces=spaces)
    cell = re.compile(rf"(?:{_PROTECTED}|[^{delimiter}])+|(?<![^{delimiter}])(?=[{delimiter}])")
    rows = []
    for at, line in lines:
        if delimiter == " ":
            plain = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ")).strip(" ;,")
            cells = list(filter(None, cell.findall(plain)))
        else:
            cells = cell.findall(line)
        cells = [found.strip().strip('"').strip() for found in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(at, cells))
    margin = min((next(k for k, c in enumerate(row.cells) if c) for row in rows[-1:]), default=0)
    return [
        Row(row.line, row.cells if any(row.cells[:margin]) else row.cells[margin:]) for row in rows
    ]


def _delimiter(lines: list[str], *, spaces: bool) -> str:
    """Return the mark that most lines use. A comma comes last: it may be a decimal one."""
    votes: Counter[str] = Counter()
    for line in lines:
        bare = re.sub(_PROTECTED, "0", _SPACED_COMPLEX.sub(r"\1", line)).strip().rstrip(";,")
        blanks = spaces and re.search(r"[\dij.][ \t]+[-+.\d]", bare)
        marks = [mark for mark in ";|\t," if mark in bare]
        if marks[:1] == ["\t"] and re.search(r",\t|\t,", bare):
            marks = [","]
        mark = " " if blanks and marks[:1] in ([], [","]) else marks[0] if marks else ""
        votes[mark] += bool(mark) * sum(map(str.isdigit, bare))
    return max(votes, key=votes.__getitem__) if votes.total() else " " if spaces else ","
