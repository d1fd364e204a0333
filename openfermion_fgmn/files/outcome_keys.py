"""Settings and outcomes as files spell them."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from ..adapters.outcomes import as_bit_strings
from ..assumptions import assume

_PAULIS = re.compile(r"(-?[XYZ]|I)+", re.IGNORECASE)
_PREPARED = re.compile(r"[01I]+")
_BITS_OR_NUMBER = re.compile(r"[01][01 ]*|0x[0-9a-f]+|0b[01]+|\d+", re.IGNORECASE | re.ASCII)
_TUPLE_OF_BITS = re.compile(r"[(\[] *[01]([, ] *[01])*,? *[)\]]")
_LONGEST_NUMBER = 1000  # digits


def is_pauli_setting(cell: str) -> bool:
    """Return whether a cell is like XZY or X-ZI."""
    return bool(_PAULIS.fullmatch(cell))


@lru_cache(maxsize=4096)  # a table of single shots repeats few cells many times
def is_setting(cell: str) -> bool:
    """Return whether a cell is a setting, or the bits that a calibration prepared."""
    return is_pauli_setting(cell) or bool(_PREPARED.fullmatch(cell))


@lru_cache(maxsize=4096)
def is_outcome(cell: str) -> bool:
    """Return whether a cell is like 010, '010, (0, 1, 0), 0x2 or 2."""
    return bool(_BITS_OR_NUMBER.fullmatch(cell.strip("'")) or _TUPLE_OF_BITS.fullmatch(cell))


def with_bit_strings(tables: dict[str, Counter[str]]) -> dict[str, Counter[str]]:
    """Return each setting's counts with its outcomes as bit strings, in the written order."""
    base = _base(tables)
    if base is not None:
        meaning = "decimal numbers" if base == 10 else "bits that have lost their leading zeros"
        assume(f"The file's outcomes are taken as {meaning}.")
    return {setting: _bit_strings(setting, counts, base) for setting, counts in tables.items()}


def _measured(setting: str) -> np.ndarray:
    """Return a mask of the letters other than I."""
    return np.array([letter != "I" for letter in setting if letter != "-"])


def _widths(setting: str) -> tuple[int, int]:
    """Return how many bits an outcome may have: one for each letter, or for each that is not I."""
    letters = setting.replace("-", "")
    return len(letters), len(letters.replace("I", ""))


def _base(tables: dict[str, Counter[str]]) -> int | None:
    """Return the base of outcomes that are numbers; None if all are whole bit strings.

    A spreadsheet takes 010 for ten, and writes 10. That may mean two, or ten.
    """
    keys = [(setting, key) for setting in tables for key in tables[setting] if key.isdigit()]
    padded = [key for _, key in keys if len(key) > 1 and key[0] == "0"]
    are_full = [len(key) in _widths(setting) for setting, key in keys]
    if decimal := [key for _, key in keys if key.strip("01")]:
        if padded and all(are_full) and 2 * len(decimal) < len(keys):
            raise ValueError(
                f"the outcome {decimal[0]} is no bit string, although {padded[0]} is. Correct it."
            )
        return 10
    if padded or all(are_full):
        return None
    fit_as_decimal = all(
        len(key) < 20 and int(key) < 2 ** _widths(setting)[0] for setting, key in keys
    )
    if fit_as_decimal and (unclear := [key for _, key in keys if len(key) > 1]):
        raise ValueError(
            f"the outcome {unclear[0]} is ambiguous: a number, or bits that have lost their "
            "leading zeros. Write one bit for each qubit, and store the column as text."
        )
    return 2


def _bit_strings(setting: str, counts: Counter[str], base: int | None) -> Counter[str]:
    keyed: Counter[str | int] = Counter()
    for key, count in counts.items():
        if _TUPLE_OF_BITS.fullmatch(key):
            keyed["".join(re.findall("[01]", key))] += count
        elif base and key.isdigit():
            keyed[int(key[:_LONGEST_NUMBER], base)] += count
        else:
            keyed[key.strip("'")] += count
    plain = as_bit_strings(keyed, _measured(setting), f"setting {setting!r}")
    lengths = set(map(len, plain))
    if len(lengths) > 1 or not lengths <= set(_widths(setting)):
        raise ValueError(
            f"setting {setting!r} has outcomes of {sorted(lengths)} bits. Give one bit for each "
            "letter, or for each that is not I."
        )
    return plain
