"""Operators as polynomials in Majoranas, at any number of modes.

A monomial is an integer whose bit k says that gamma_k is a factor; factors stand in ascending
order. A Pauli is a pair of integers (x, z) whose bit j belongs to qubit j: X, Z, or Y for both.
Unlike OpenFermion's arithmetic, nothing here drops small coefficients.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

Polynomial = dict[int, complex]
Term = tuple[int, complex]
Key = TypeVar("Key")

I_POWERS = (1, 1j, -1, -1j)


def bits(mask: int) -> Iterator[int]:
    """Yield the positions of the set bits, ascending."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def on_modes(modes: Iterable[int]) -> int:
    """Return the monomial of both Majoranas of each mode."""
    return sum(3 << 2 * mode for mode in modes)


def modes_of(polynomial: Iterable[int]) -> list[int]:
    """Return the modes that some monomial touches."""
    union = 0
    for monomial in polynomial:
        union |= monomial
    return sorted({index // 2 for index in bits(union)})


def width(polynomial: Polynomial) -> int:
    """Return the least number of modes that holds the polynomial."""
    return (max(polynomial, default=0).bit_length() + 1) // 2


def times(left: Term, right: Term) -> Term:
    """Multiply two terms."""
    swaps = sum((left[0] >> index + 1).bit_count() for index in bits(right[0]))
    return left[0] ^ right[0], left[1] * right[1] * (-1 if swaps & 1 else 1)


def word(indices: Iterable[int], coefficient: complex = 1) -> Term:
    """Return the product of Majoranas given in any order, with repeats."""
    term: Term = (0, coefficient)
    for index in indices:
        term = times(term, (1 << index, 1))
    return term


def collect(terms: Iterable[tuple[Key, complex]]) -> dict[Key, complex]:
    """Add terms up, leaving out what cancels to rounding."""
    total: dict[Key, complex] = defaultdict(complex)
    size: dict[Key, float] = defaultdict(float)
    for monomial, coefficient in terms:
        total[monomial] += coefficient
        size[monomial] += abs(coefficient)
    return {m: c for m, c in total.items() if not abs(c) <= 4e-16 * size[m]}


def ladder_terms(actions: Iterable[tuple[int, int]], coefficient: complex) -> list[Term]:
    """Expand a product of (mode, 1 for a creator or 0 for an annihilator)."""
    terms: list[Term] = [(0, coefficient)]
    for mode, creates in actions:
        halves = ((1 << 2 * mode, 0.5), (2 << 2 * mode, -0.5j if creates else 0.5j))
        terms = [times(term, half) for term in terms for half in halves]
    return terms


def hermitian_phase(monomial: int) -> complex:
    """Return the factor, 1 or i, that makes a monomial Hermitian."""
    return 1j if monomial.bit_count() & 2 else 1


def hermitian_defect(polynomial: Polynomial) -> float:
    """Return the largest coefficient of the anti-Hermitian part."""
    return max((abs((c / hermitian_phase(m)).imag) for m, c in polynomial.items()), default=0.0)


def to_pauli(monomial: int) -> tuple[int, int, complex]:
    """Return (x, z, phase) with monomial = phase * Pauli(x, z) under Jordan-Wigner."""
    x = z = seconds = 0
    for index in bits(monomial):
        mode, second = divmod(index, 2)
        x ^= 1 << mode
        z ^= (1 << mode + second) - 1
        seconds += second
    return x, z, I_POWERS[(seconds - (x & z).bit_count()) % 4]


def from_pauli(x: int, z: int, coefficient: complex = 1) -> Term:
    """Return the term that Jordan-Wigner sends to coefficient * Pauli(x, z)."""
    seconds = z
    for mode in bits(x):
        seconds ^= (1 << mode) - 1
    monomial = sum(2 << 2 * m for m in bits(seconds)) + sum(1 << 2 * m for m in bits(seconds ^ x))
    return monomial, coefficient / to_pauli(monomial)[2]


def from_letters(letters: Iterable[tuple[int, str]], coefficient: complex = 1) -> Term:
    """Return the term of a Pauli string given as (qubit, letter) pairs on distinct qubits."""
    x = z = 0
    for qubit, letter in letters:
        x |= (letter in "XY") << qubit
        z |= (letter in "ZY") << qubit
    return from_pauli(x, z, coefficient)


def to_letters(x: int, z: int) -> list[tuple[int, str]]:
    """Return the (qubit, letter) pairs of a Pauli, without identities."""
    return [(q, "IXZY"[(x >> q & 1) + 2 * (z >> q & 1)]) for q in bits(x | z)]


def outside(monomial: int, modes: Sequence[int], *, fermionic: bool) -> int:
    """Return bits that mark, linearly over GF(2), where a monomial acts beyond ``modes``."""
    if not fermionic:
        x, z, _ = to_pauli(monomial)
        monomial = sum(1 << 2 * q for q in bits(x)) + sum(2 << 2 * q for q in bits(z))
    return monomial & ~on_modes(modes)


def relabel(term: Term, labels: dict[int, int], *, fermionic: bool) -> Term:
    """Move a term to other modes; as qubits, no Jordan-Wigner string follows it."""
    monomial, coefficient = term
    if fermionic:
        return word((2 * labels[k // 2] + k % 2 for k in bits(monomial)), coefficient)
    x, z, phase = to_pauli(monomial)
    return from_letters(((labels[q], p) for q, p in to_letters(x, z)), coefficient * phase)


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
    mask, turn = on_modes(side), -1 if inverse else 1
    return {m: c * I_POWERS[turn * (m & mask).bit_count() % 4] for m, c in polynomial.items()}
