"""The vocabulary: which names give a column which role, and how the caller states a role."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ..remedies import option
from .numerals import parse_number

ColumnsLike = Mapping[str | int, str | None] | Sequence[str | None] | None


@dataclass(frozen=True)
class Role:
    """What a column can mean.

    Attributes:
        names: A column has this role if one of these words is in its name,
        qualifiers: and all its other words are among these or those.
        repeats: Whether several columns may have it.
        has_plural: Whether plurals count too. "runs" is how many there were, and not which one.
    """

    names: str = ""
    qualifiers: str = ""
    repeats: bool = False
    has_plural: bool = True

    def fits(self, words: Sequence[str]) -> bool:
        """Return whether a name of these words has this role."""
        names = self.names.split()
        allowed = names + self.qualifiers.split()
        if not self.has_plural and not set(words) <= set(allowed):
            return False
        has_name = any(_is_among(word, names) for word in words)
        return has_name and all(_is_among(word, allowed) for word in words)


def _is_among(word: str, names: Sequence[str]) -> bool:
    return word in names or word.removesuffix("s") in names


_VALUE = "value mean expectation expval ev estimate measured average"
_ERROR = (
    "error err std stdev stddev stderr sd se sem dev deviation sigma \u03c3 uncertainty "
    "uncertainties unc errorbar stderror staterr staterror standarderror standarddeviation \u00b1"
)
_KIND_OF_ERROR = f"standard stat statistical sys syst systematic total bar of the {_VALUE}"

# fmt: off
ROLES = {
    "observable": Role("observable operator op obs pauli term label qiskit", "string"),
    "value": Role(_VALUE),
    "error": Role(_ERROR, f"abs absolute {_KIND_OF_ERROR}", repeats=True),
    "relative_error": Role("relative rel", f"{_ERROR} {_KIND_OF_ERROR}", repeats=True),
    "variance": Role("variance var", f"{_ERROR} {_KIND_OF_ERROR}", repeats=True),

    "setting": Role("setting basis bases pauli label prepared measurementsetting measurementbasis",
                    "measurement"),
    "outcome": Role("outcome bitstring bit result state measured", "string"),
    "bit": Role(repeats=True),  # q0, q1, ...
    "shots": Role("shots nshots total", "n num number of"),
    "count": Role("count occurrence n number"),
    "frequency": Role("frequency frequencies freq probability probabilities prob", "relative"),

    "row": Role("row i", "index"),
    "row_from_0": Role(),
    "row_from_1": Role(),
    "column": Role("column col j", "index"),
    "ket": Role("ket basis state bitstring"),
    "imaginary": Role("imaginary imag im", "part rho psi amplitude value"),
    "real": Role("real re amplitude amp value coefficient", "part rho psi"),

    "index": Role("index idx id shot unnamed", "number no 0", repeats=True, has_plural=False),
    "run": Role("run job batch repetition", "id index number no", repeats=True, has_plural=False),
    "note": Role("note comment remark description", repeats=True),
    "ignore": Role(repeats=True),
}
# fmt: on
ERROR_ROLES = ("error", "relative_error", "variance")
LABEL_ROLES = ("index", "run", "note", "ignore")  # any table may have them; they give no numbers

_IN_BRACKETS = re.compile(r"\((.*)\)|\[(.*)\]|(?<=\w) *\u00b1(.*)")
_PERCENT = re.compile(r"(\bin )?(%|(?<![a-z])(percent|per cent|pct)\b)")
_ONE_SIGMA = re.compile(r"1[ -]?(sigma|\u03c3|sd|s\.d\.)")
_ARITHMETIC = re.compile(r"[/|\u221a]|^-")  # error/value is not the error, nor |value| the value
_QUBIT = re.compile(r"(?:q|qubit|bit)[ _]?(\d{1,6})", re.IGNORECASE)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|\u00b1", name)


def qubit_number(name: str) -> int | None:
    """Return the qubit of a name such as q3."""
    match = _QUBIT.fullmatch(name)
    return int(match[1]) if match else None


def meaning_of(name: str, roles: Iterable[str]) -> tuple[str | None, str]:
    """Return the first of some roles that fits a name, and the unit that the name states."""
    roles = list(roles)
    if "bit" in roles and qubit_number(name) is not None:
        return "bit", ""
    name = re.sub(r"\+/?-", "\u00b1", name.lower())
    bracket = _IN_BRACKETS.search(name)
    unit = bracket[bracket.lastindex or 0].strip() if bracket else ""
    outside = _IN_BRACKETS.sub(" ", name)
    if _PERCENT.search(outside):
        unit = f"{unit} %".strip()
    words = _words(_PERCENT.sub(" ", outside))
    role = next((role for role in roles if ROLES[role].fits(words)), None)
    if role is not None and _ARITHMETIC.search(outside):
        return role, name
    return with_unit(role, unit)


def with_unit(role: str | None, unit: str) -> tuple[str | None, str]:
    """Return the role and the unit of a column, once words such as (variance) are understood."""
    unit = unit.lower().strip("()[] ")
    percent = "%" if _PERCENT.search(unit) else ""
    words = _words(_PERCENT.sub(" ", unit))
    if role is None or not words or _ONE_SIGMA.fullmatch(unit):
        return role, percent
    if role == "error":
        for refined in ERROR_ROLES[1:]:
            if ROLES[refined].fits(words):
                return refined, percent
    restates_role = ROLES[role].fits([*words, *ROLES[role].names.split()[:1]])
    announces_error = role == "value" and ROLES["error"].fits(words)  # as in "mean (std)"
    return role, percent if restates_role or announces_error else unit


def mentions_error(name: str) -> bool:
    """Return whether some word of a name is one for an error."""
    names = f"{_ERROR} variance var delta ci".split()
    return any(_is_among(word, names) for word in _words(name.lower()))


@dataclass(frozen=True)
class Stated:
    """What the caller said with ``columns``.

    Attributes:
        roles: For a column's name or position, its role and a factor for its numbers.
        is_complete: Whether they were listed for all columns, in their order.
        sheet: The sheet of a workbook to read.
    """

    roles: dict[str | int, tuple[str, float]] = field(default_factory=dict)
    is_complete: bool = False
    sheet: str | None = None


def read_columns(columns: ColumnsLike) -> Stated:
    """Return the checked form of the option ``columns``."""
    if columns is None:
        return Stated()
    if isinstance(columns, str) or not isinstance(columns, Mapping | Sequence):
        raise TypeError(
            f"columns is {columns!r}. Map names to roles, as in "
            f"{option('columns', {'dy': 'error'})}, or list a role for each column."
        )
    if not isinstance(columns, Mapping):
        listed = {position: _role_and_factor(role) for position, role in enumerate(columns)}
        return Stated(dict(listed.items()), is_complete=True)
    roles: dict[str | int, tuple[str, float]] = {}
    sheet = None
    for column, role in columns.items():
        if column == "sheet" and role is not None and role != "ignore":
            sheet = str(role)
        else:
            roles[column] = _role_and_factor(role)
    return Stated(roles, sheet=sheet)


def _role_and_factor(text: object) -> tuple[str, float]:
    """Read "error" or "error*1e-3"."""
    role, star, written = ("ignore" if text is None else str(text)).partition("*")
    role = role.strip().lower()
    factor = parse_number(written.strip()) if star else 1
    if role not in ROLES or not factor or factor.imag:
        raise ValueError(
            f"{text!r} is no role of a column. Name the column first and then its role, as in "
            f"{option('columns', {'dy': 'error'})}. The roles are {', '.join(ROLES)}."
        )
    if star and role not in ("value", "real", "imaginary", *ERROR_ROLES):
        raise ValueError(f"the role {role} takes no factor. Drop *{written}.")
    return role, factor.real
