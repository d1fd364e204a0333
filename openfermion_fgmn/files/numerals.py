"""Numbers in their many spellings."""

import ast
import cmath
import math
import operator
import re
import warnings
from dataclasses import dataclass

UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[edq][+-]?\d+)?"
IMAGINARY_UNIT = r" ?\*? ?(?:im|i|j)"

_REAL = rf"[+-]?{UNSIGNED}"
_FLAGS = re.IGNORECASE | re.ASCII
_COMPLEX = re.compile(
    rf"({_REAL})(?: *([+-]) *({_REAL}){IMAGINARY_UNIT})?|({_REAL}){IMAGINARY_UNIT}", _FLAGS
)
_BRACKETED_COMPLEX = re.compile(r"\((.*[ijm]) *\)", _FLAGS)
_PAIR = re.compile(rf"\( *({_REAL}) *[,;] *({_REAL}) *\)", _FLAGS)
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d{4,})([+-]\d{3})", _FLAGS)  # Fortran drops the E past 99
_FRACTION = re.compile(r"(?=.*\d)(?:[-+*/()\d.eI ]|sqrt)+", re.ASCII)
_DATE = re.compile(r"\d+/\d+/\d+")
_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
# What programs and people write where they have no number.
_MISSING = re.compile(
    r"[+-]?(nan\w?|inf(inity)?)|<?n/?a>?|n\.a\.|none|null|nil|missing|undefined|indeterminate"
    r"|#[A-Z/0]+[!?]?|\*{3,}|\?+|-{1,2}",
    re.IGNORECASE,
)
NOT_FINITE = "(?:nan|inf)"
_WITH_ERROR = re.compile(r"\u00b1|\+/?-|\\pm|(?<=\d) ?(?=\([\d.]+\))")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_LONGEST = 200  # characters of a number
_MAX_COUNT = 1e15  # beyond it, double precision skips whole numbers


def parse_number(cell: str) -> complex | None:
    """Return 1.5, 1.5D-3, 1+2j, 1 + 2i, (1+2j) (1,2) or I/sqrt(3) as a number; else None."""
    if len(cell) > _LONGEST:
        return None
    bracketed = _BRACKETED_COMPLEX.fullmatch(cell)
    if match := _PAIR.fullmatch(cell):
        number = complex(_float(match[1]), _float(match[2]))
    elif match := _BARE_EXPONENT.fullmatch(cell):
        number = complex(_float(f"{match[1]}e{match[2]}"))
    elif match := _COMPLEX.fullmatch(bracketed[1].strip() if bracketed else cell):
        imaginary = _float(match[3] or match[4] or "0")
        number = complex(_float(match[1] or "0"), -imaginary if match[2] == "-" else imaginary)
    else:
        return _evaluated(cell)
    return number if cmath.isfinite(number) else None


def _float(text: str) -> float:
    return float(text.lower().replace("d", "e").replace("q", "e"))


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


def peek(cell: str) -> complex | None:
    """Return a cell's number, with a decimal point or a decimal comma; else None."""
    number = parse_number(cell)
    if number is None and "." not in cell:
        return parse_number(cell.replace(",", "."))
    return number


def is_missing(cell: str) -> bool:
    """Return whether a cell is a word, such as NaN or #REF!, that stands for a lost number."""
    if _MISSING.fullmatch(cell):
        return True
    with_zeros, n_lost_parts = re.subn(NOT_FINITE, "0", cell, flags=_FLAGS)  # as in (nan+nanj)
    return n_lost_parts > 0 and parse_number(with_zeros) is not None


def starts_with_number(cell: str) -> bool:
    """Return whether a cell is a number, perhaps with an error or a unit."""
    return peek(cell) is not None or bool(re.match(r"[-+/\u00b1(<~ ]*[.,]?\d", cell))


def whole_count(cell: str) -> int | None:
    """Return a count that is whole up to rounding, such as 1e+05 or 57.99999999999999.

    It is None for 1.000, whose point may separate thousands.
    """
    number = None if _THOUSANDS.fullmatch(cell) else peek(cell)
    if number is None or number.imag or not 0 <= number.real < _MAX_COUNT:
        return None
    nearest = round(number.real)
    return nearest if math.isclose(number.real, nearest, rel_tol=1e-12, abs_tol=1e-9) else None


@dataclass(frozen=True)
class Quantity:
    """A real number as it was written, with its error if it had one.

    Attributes:
        value: The number, before any percent sign is applied.
        is_percent: Whether a percent sign applies to it.
        error: What stood behind its plus-minus sign, or in its brackets.
    """

    value: float
    is_percent: bool = False
    error: "Quantity | None" = None


class Numbers:
    """Reads one file's numbers. Its decimal mark may be a point or a comma, but not both."""

    def __init__(self) -> None:
        self._first_place: dict[str, str] = {}

    def read(self, cell: str, place: str) -> complex:
        """Return a cell's number, or raise. The ``place`` is like "line 3"."""
        number = peek(cell)
        if number is None:
            shown = repr(cell[:40]) if cell else "an empty cell"
            raise ValueError(f"{place}: {shown} is no finite number. Write it like -0.25 or 1e-3.")
        if "." in cell:
            self._first_place.setdefault(".", place)
        elif "," in cell and parse_number(cell) is None:
            self._first_place.setdefault(",", place)
        if len(self._first_place) == 2:
            raise ValueError(
                f"{place}: {cell!r} is ambiguous, since the file has decimal points "
                f"({self._first_place['.']}) and commas ({self._first_place[',']}). Use one, and "
                "no thousands separators."
            )
        return number

    def quantity(self, cell: str, place: str) -> Quantity:
        """Return a cell such as 0.9, 90 %, 0.90(1), 0.90 +/- 0.01 or (90 +/- 1) %."""
        is_percent = cell.endswith("%")
        bare = cell.removesuffix("%").strip()
        parts = [part.strip() for part in _WITH_ERROR.split(bare)]
        if len(parts) != 2 or peek(bare) is not None:
            return Quantity(self._real(bare, place), is_percent)
        if "(" not in bare:  # each part has its own unit
            error = Quantity(self._real(parts[1], place), is_percent)
            value = self.quantity(parts[0], place)
            return Quantity(value.value, value.is_percent, error)

        from uncertainties.parsing import str_to_number_with_uncert

        joined = "".join(parts) if parts[1].startswith("(") else "+/-".join(parts)
        try:
            central, spread = str_to_number_with_uncert(joined.replace(",", "."))
        except (ValueError, OverflowError):
            central = spread = math.nan
        if not math.isfinite(central + spread):
            raise ValueError(
                f"{place}: {cell[:40]!r} is no number with an error. Write it like 0.90(1) or "
                "0.90 +/- 0.01."
            )
        return Quantity(central, is_percent, Quantity(spread, is_percent))

    def _real(self, cell: str, place: str) -> float:
        number = self.read(cell, place)
        if abs(number.imag) > 1e-9:
            raise ValueError(
                f"{place}: {cell!r} is complex. List Hermitian observables, whose values are real."
            )
        return number.real
