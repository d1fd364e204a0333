"""How many digits a file's numbers were written with."""

import math
import re
from collections.abc import Iterable

_DECIMAL = re.compile(r"(\d*)[.,](\d+)(?:[edq]([+-]?\d{1,3}))?", re.IGNORECASE | re.ASCII)
_TYPED = 2  # numbers with no more digits than this, such as 0.25, count as exact


def rounding_error(cells: Iterable[str]) -> float:
    """Return the most that rounding can have changed one of these numbers; 0 if they are exact.

    Writers drop trailing zeros, so the longest number shows the format: so many decimals, or so
    many significant digits.
    """
    last_place = math.inf  # the power of ten of the finest digit
    first_place = -math.inf  # and one more than that of the coarsest
    most_digits = 0
    for cell in set(cells):
        text = cell.replace(",", " ") if "." in cell or "(" in cell else cell
        for whole, fraction, exponent in _DECIMAL.findall(text):
            place = int(exponent or 0) - len(fraction)
            n_digits = len((whole + fraction).lstrip("0"))
            if n_digits:
                last_place = min(last_place, place)
                first_place = max(first_place, place + n_digits)
                most_digits = max(most_digits, n_digits)
    # Small entries such as 0.031 have few digits because their format has few decimals.
    has_fixed_decimals = -10 < last_place < -_TYPED and first_place - last_place <= _TYPED
    if most_digits <= _TYPED and not has_fixed_decimals:
        return 0.0
    return float(0.5 * 10.0 ** min(max(last_place, first_place - most_digits), 0))
