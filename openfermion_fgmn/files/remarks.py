"""Tell what was read, and what got no meaning; and hand that on with the data."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ..assumptions import Assumptions, assume, ledger
from ..errors import collected_warnings, warn
from .text_rows import Comment, Row, Sheet

Key = TypeVar("Key")
Item = TypeVar("Item")

_MOST_LISTED = 5
_LONGEST_QUOTE = 60
# Words beside a state that would change what its entries mean. The second kind name a list.
OF_A_STATE = re.compile(
    r"endian|(bit|spin|mode|basis).?order|\b[lm]sb\b|transpose|(column|col).major|bravyi"
    r"|\bscale.?factor",
    re.IGNORECASE,
)
OF_ITS_ENTRIES = re.compile(r"\b(basis|kets?|ind(ex|ices)|imag|im): \[", re.IGNORECASE)
STATED_BIT_ORDER = re.compile(r"bit[ _-]?order\W+(qiskit|openfermion)\b", re.IGNORECASE)
_OF_BIT_ORDER = re.compile(r"endian|bit.?order|\b[lm]sb\b", re.IGNORECASE)


class LoadedList(list[Item], Generic[Item]):
    """A list from a file. Its ``assumptions`` say how that was read."""

    assumptions: Assumptions = ()


class LoadedDict(dict[Key, Item], Generic[Key, Item]):
    """A dictionary from a file. Its ``assumptions`` say how that was read."""

    assumptions: Assumptions = ()


def loaded_list(items: Sequence[Item], assumptions: Assumptions) -> LoadedList[Item]:
    """Return a list that carries some assumptions."""
    loaded = LoadedList(items)
    loaded.assumptions = assumptions
    return loaded


def loaded_dict(items: dict[Key, Item], assumptions: Assumptions) -> LoadedDict[Key, Item]:
    """Return a dictionary that carries some assumptions."""
    loaded = LoadedDict(items)
    loaded.assumptions = assumptions
    return loaded


@dataclass(frozen=True)
class Remarks:
    """What was said while a part of a file was read, which matters only if that part is used."""

    sentences: list[str] = field(default_factory=list)
    warnings: list[tuple[type[Warning], str]] = field(default_factory=list)

    def release(self) -> None:
        """Say it all now."""
        assume(*(sentence for sentence in self.sentences if not sentence.startswith("Warning: ")))
        for category, message in dict.fromkeys(self.warnings):
            warn(message, category)


@contextmanager
def held_back() -> Iterator[Remarks]:
    """Keep a block's assumptions and warnings for later."""
    with collected_warnings() as warnings, ledger() as sentences:
        yield Remarks(sentences, warnings)


def listing(items: Sequence[str]) -> str:
    """Join the first few items, and count the others."""
    shown = ", ".join(items[:_MOST_LISTED])
    n_more = len(items) - _MOST_LISTED
    return f"{shown} and {n_more} more" if n_more > 0 else shown


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def quoted(text: str) -> str:
    """Quote a text from a file, shortened if it is long."""
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}...")


def quoted_lines(sheet: Sheet, lines: Sequence[Row | Comment]) -> str:
    """Name some lines with what they say."""
    return listing([f"{sheet.place(line)} ({quoted(line.text)})" for line in lines])


def unsettled_words(text: str, bit_order: str | None) -> str:
    """Return a text without its words on the bit order, if they fit the one that is used."""
    named = {name.lower() for name in STATED_BIT_ORDER.findall(text)}
    if bit_order is None:  # then the default is used
        return STATED_BIT_ORDER.sub("", text) if named == {"openfermion"} else text
    return _OF_BIT_ORDER.sub("", text) if named <= {bit_order} else text


def note_text(sheet: Sheet, lines: Sequence[Row | Comment], meaningful: re.Pattern[str]) -> None:
    """Note titles and comments. Warn of those whose words say that they may bear on the numbers."""
    lines = sorted(lines, key=lambda line: line.line)
    if lines:
        assume(f"These titles and comments were not used: {quoted_lines(sheet, lines)}.")
    warn_of_text(sheet, lines, meaningful)


def warn_of_text(sheet: Sheet, lines: Sequence[Row | Comment], meaningful: re.Pattern[str]) -> None:
    """Warn of unused text whose words say that it may bear on the numbers."""
    unsettled = (
        line for line in lines if meaningful.search(unsettled_words(line.text, sheet.bit_order))
    )
    if telling := list(unsettled):
        warn(
            f"{quoted_lines(sheet, telling)} may say how the numbers are meant, and was not "
            "applied. Check what was read; to silence this, remove that text."
        )
