"""Majorana polynomials as normal-ordered products of ladder operators."""

from collections.abc import Iterator
from itertools import combinations, product
from math import prod

from . import majorana
from .majorana import Polynomial

Ladders = tuple[tuple[int, int], ...]  # (mode, 1 for a creator or 0 for an annihilator)

# The factors of a monomial on one mode, as sums of (product of ladder operators, coefficient).
_ON_ONE_MODE: dict[int, list[tuple[tuple[int, ...], complex]]] = {
    0b01: [((1,), 1), ((0,), 1)],  # gamma_2j = a* + a
    0b10: [((1,), 1j), ((0,), -1j)],  # gamma_2j+1 = i a* - i a
    0b11: [((), 1j), ((1, 0), -2j)],  # gamma_2j gamma_2j+1 = i - 2i a* a
}


def _expanded(monomial: int, coefficient: complex) -> Iterator[tuple[Ladders, complex]]:
    """Yield the normal-ordered products that add up to one term."""
    modes = majorana.modes_of([monomial])
    sums = [_ON_ONE_MODE[(monomial >> 2 * mode) & 0b11] for mode in modes]
    for summands in product(*sums):
        # Each factor is (creates, mode), so that normal order is descending order. Within a mode
        # a* stands before a already, so sorting only swaps operators that anticommute.
        factors = [
            (creates, mode)
            for mode, (operators, _) in zip(modes, summands, strict=True)
            for creates in operators
        ]
        n_swaps = sum(left < right for left, right in combinations(factors, 2))
        ladders = tuple((mode, creates) for creates, mode in sorted(factors, reverse=True))
        yield ladders, coefficient * (-1) ** n_swaps * prod(weight for _, weight in summands)


def normal_ordered(polynomial: Polynomial) -> dict[Ladders, complex]:
    """Return the coefficient of each product, with creators first and modes descending."""
    return majorana.collect(
        term
        for monomial, coefficient in polynomial.items()
        for term in _expanded(monomial, coefficient)
    )
