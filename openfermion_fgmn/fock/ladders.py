"""Majorana polynomials as normal-ordered products of ladder operators."""

from collections.abc import Iterator
from itertools import combinations, product
from math import prod

from . import majorana
from .majorana import Polynomial

Ladders = tuple[tuple[int, int], ...]  # (mode, 1 for a creator or 0 for an annihilator)

# gamma_2j, gamma_2j+1 and their product, as sums of (actions on mode j, coefficient).
_ON_ONE_MODE: dict[int, list[tuple[tuple[int, ...], complex]]] = {
    1: [((1,), 1), ((0,), 1)],
    2: [((1,), 1j), ((0,), -1j)],
    3: [((), 1j), ((1, 0), -2j)],
}


def _ladders(monomial: int, coefficient: complex) -> Iterator[tuple[Ladders, complex]]:
    modes = majorana.modes_of([monomial])
    for choice in product(*(_ON_ONE_MODE[monomial >> 2 * mode & 3] for mode in modes)):
        ladder = [(m, action) for m, (own, _) in zip(modes, choice, strict=True) for action in own]
        swaps = sum(left[::-1] < right[::-1] for left, right in combinations(ladder, 2))
        ordered = tuple(sorted(ladder, key=lambda factor: factor[::-1], reverse=True))
        yield ordered, coefficient * (-1) ** swaps * prod(weight for _, weight in choice)


def normal_ordered(polynomial: Polynomial) -> dict[Ladders, complex]:
    """Return the coefficient of each product, with creators first and modes descending."""
    return majorana.collect(term for item in polynomial.items() for term in _ladders(*item))
