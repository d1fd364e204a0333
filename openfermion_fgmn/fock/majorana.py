"""Operators as polynomials in Majoranas, at any number of modes.

A monomial is an integer whose bit k says that gamma_k is a factor; factors stand in ascending
order. A Pauli is a pair of integers (x, z) whose bit j belongs to qubit j: X, Z, or Y for both.
Unlike OpenFermion's arithmetic, nothing here drops small coefficients.

Mode j has the Majoranas gamma_2j = a_j* + a_j and gamma_2j+1 = i (a_j* - a_j). The Jordan-Wigner
transformation sends them to Z_0 ... Z_j-1 X_j and Z_0 ... Z_j-1 Y_j.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

Polynomial = dict[int, complex]
Term = tuple[int, complex]
Key = TypeVar("Key")

I_POWERS = (1, 1j, -1, -1j)  # i**k for k modulo 4, without rounding
_LETTERS = {(1, 0): "X", (0, 1): "Z", (1, 1): "Y"}  # for the bits of x and z
_CANCELLED = 4e-16  # of the size of a sum's terms: about two roundings


def bits(mask: int) -> Iterator[int]:
    """Yield the positions of the set bits, ascending."""
    while mask:
        lowest = mask & -mask  # in two's complement, that is the only bit which they share
        yield lowest.bit_length() - 1
        mask ^= lowest


def on_modes(modes: Iterable[int]) -> int:
    """Return the monomial of both Majoranas of each mode."""
    return sum(0b11 << (2 * mode) for mode in modes)


def modes_of(polynomial: Iterable[int]) -> list[int]:
    """Return the modes that some monomial touches."""
    union = 0
    for monomial in polynomial:
        union |= monomial
    return sorted({index // 2 for index in bits(union)})


def width(polynomial: Polynomial) -> int:
    """Return the least number of modes that holds the polynomial."""
    n_majoranas = max(polynomial, default=0).bit_length()
    return (n_majoranas + 1) // 2


def times(left: Term, right: Term) -> Term:
    """Multiply two terms."""
    left_monomial, left_coefficient = left
    right_monomial, right_coefficient = right
    # Each Majorana of the right moves past the higher ones of the left. Equal ones square to 1.
    n_swaps = sum((left_monomial >> (index + 1)).bit_count() for index in bits(right_monomial))
    sign = -1 if n_swaps % 2 else 1
    return left_monomial ^ right_monomial, left_coefficient * right_coefficient * sign


def word(indices: Iterable[int], coefficient: complex = 1) -> Term:
    """Return the product of Majoranas given in any order, with repeats."""
    term: Term = (0, coefficient)
    for index in indices:
        term = times(term, (1 << index, 1))
    return term


def collect(terms: Iterable[tuple[Key, complex]]) -> dict[Key, complex]:
    """Add terms up, leaving out what cancels to rounding."""
    totals: dict[Key, complex] = defaultdict(complex)
    sizes: dict[Key, float] = defaultdict(float)
    for key, coefficient in terms:
        totals[key] += coefficient
        sizes[key] += abs(coefficient)
    # "not <=" keeps a NaN, so that the checks of the input see it.
    return {
        key: total for key, total in totals.items() if not abs(total) <= _CANCELLED * sizes[key]
    }


def ladder_terms(actions: Iterable[tuple[int, int]], coefficient: complex) -> list[Term]:
    """Expand a product of (mode, 1 for a creator or 0 for an annihilator)."""
    terms: list[Term] = [(0, coefficient)]
    for mode, creates in actions:
        # a = (gamma_2j + i gamma_2j+1) / 2, and a* is its adjoint.
        first = (1 << (2 * mode), 0.5)
        second = (1 << (2 * mode + 1), -0.5j if creates else 0.5j)
        terms = [times(term, half) for term in terms for half in (first, second)]
    return terms


def hermitian_phase(monomial: int) -> complex:
    """Return the factor, 1 or i, that makes a monomial Hermitian."""
    # Reversing k Majoranas takes k (k - 1) / 2 swaps.
    return 1j if monomial.bit_count() % 4 in (2, 3) else 1


def hermitian_defect(polynomial: Polynomial) -> float:
    """Return the largest coefficient of the anti-Hermitian part."""
    defects = (
        abs((coefficient / hermitian_phase(monomial)).imag)
        for monomial, coefficient in polynomial.items()
    )
    return max(defects, default=0.0)


def to_pauli(monomial: int) -> tuple[int, int, complex]:
    """Return (x, z, phase) with monomial = phase * Pauli(x, z) under Jordan-Wigner."""
    # gamma_2j = X_j Z_0 ... Z_j-1, and gamma_2j+1 = i X_j Z_0 ... Z_j. In ascending order, no Z
    # stands before an X of its qubit. So the product is X^x Z^z, with an i for each gamma_2j+1.
    x = z = n_second = 0
    for index in bits(monomial):
        mode, is_second = divmod(index, 2)
        x ^= 1 << mode
        z ^= (1 << (mode + is_second)) - 1
        n_second += is_second
    n_y = (x & z).bit_count()  # X Z = -i Y
    return x, z, I_POWERS[(n_second - n_y) % 4]


def from_pauli(x: int, z: int, coefficient: complex = 1) -> Term:
    """Return the term that Jordan-Wigner sends to coefficient * Pauli(x, z)."""
    # Take away the string of each flipped mode. A Z is left where the second Majorana is a factor.
    has_second = z
    for mode in bits(x):
        has_second ^= (1 << mode) - 1
    has_first = has_second ^ x  # a mode is flipped if it has just one of the two
    monomial = _interleaved(has_first, has_second)
    _, _, phase = to_pauli(monomial)
    return monomial, coefficient / phase


def _interleaved(even: int, odd: int) -> int:
    """Return the integer whose bit 2j is bit j of ``even``, and bit 2j + 1 that of ``odd``."""
    return sum(1 << (2 * j) for j in bits(even)) + sum(1 << (2 * j + 1) for j in bits(odd))


def from_letters(letters: Iterable[tuple[int, str]], coefficient: complex = 1) -> Term:
    """Return the term of a Pauli string given as (qubit, letter) pairs on distinct qubits."""
    x = z = 0
    for qubit, letter in letters:
        if letter in "XY":
            x |= 1 << qubit
        if letter in "ZY":
            z |= 1 << qubit
    return from_pauli(x, z, coefficient)


def to_letters(x: int, z: int) -> list[tuple[int, str]]:
    """Return the (qubit, letter) pairs of a Pauli, without identities."""
    return [(qubit, _LETTERS[(x >> qubit) & 1, (z >> qubit) & 1]) for qubit in bits(x | z)]


def outside(monomial: int, modes: Sequence[int], *, fermionic: bool) -> int:
    """Return bits that mark, linearly over GF(2), where a monomial acts beyond ``modes``."""
    if fermionic:
        return monomial & ~on_modes(modes)
    x, z, _ = to_pauli(monomial)
    return _interleaved(x, z) & ~on_modes(modes)


def relabel(term: Term, labels: dict[int, int], *, fermionic: bool) -> Term:
    """Move a term to other modes; as qubits, no Jordan-Wigner string follows it."""
    monomial, coefficient = term
    if fermionic:
        return word((2 * labels[k // 2] + k % 2 for k in bits(monomial)), coefficient)
    x, z, phase = to_pauli(monomial)
    moved = ((labels[qubit], letter) for qubit, letter in to_letters(x, z))
    return from_letters(moved, coefficient * phase)


def restrict(polynomial: Polynomial, modes: Sequence[int], *, fermionic: bool) -> Polynomial:
    """Renumber a polynomial that lives on ``modes`` so that ``modes[k]`` becomes k."""
    labels = {mode: k for k, mode in enumerate(modes)}
    return dict(relabel(term, labels, fermionic=fermionic) for term in polynomial.items())


def embed(polynomial: Polynomial, modes: Sequence[int], *, fermionic: bool) -> Polynomial:
    """Undo `restrict`."""
    labels = dict(enumerate(modes))
    return dict(relabel(term, labels, fermionic=fermionic) for term in polynomial.items())


def time_reverse(polynomial: Polynomial, side: Iterable[int], *, inverse: bool) -> Polynomial:
    """Return the paper's R: every Majorana on ``side`` times i (times -i for the inverse)."""
    on_side = on_modes(side)
    direction = -1 if inverse else 1
    return {
        monomial: coefficient * I_POWERS[(direction * (monomial & on_side).bit_count()) % 4]
        for monomial, coefficient in polynomial.items()
    }
