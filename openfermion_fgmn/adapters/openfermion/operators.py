"""OpenFermion's operators, to and from Majorana polynomials.

Its own conversions drop coefficients below 1e-8 and unused last modes, so none is used.
"""

from collections.abc import Iterator
from itertools import combinations, product
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from ...fock import majorana
from ...fock.majorana import Polynomial, Term
from ..foreign import is_a

if TYPE_CHECKING:
    from openfermion import FermionOperator, MajoranaOperator

SYMBOLIC = ("MajoranaOperator", "FermionOperator", "QubitOperator")
_TENSORS = ("InteractionOperator", "QuadraticHamiltonian", "DiagonalCoulombHamiltonian")


def is_symbolic(obj: object) -> bool:
    """Return whether ``obj`` is a sum of Majorana, ladder or Pauli terms."""
    return is_a(obj, "openfermion", *SYMBOLIC)


def is_tensor(obj: object) -> bool:
    """Return whether ``obj`` is a Hamiltonian held as tensors."""
    return is_a(obj, "openfermion", *_TENSORS)


def number(coefficient: Any) -> complex:
    """Return a coefficient as a finite number."""
    try:
        value = complex(coefficient)
    except TypeError as error:
        raise ValueError(
            f"the coefficient {coefficient} has unbound parameters. Substitute numbers first."
        ) from error
    if not np.isfinite(value):
        raise ValueError(f"the operator has the coefficient {value}. Remove NaN and infinity.")
    return value


def read(op: Any) -> tuple[Polynomial, int]:
    """Return an operator's polynomial and its number of modes."""
    if is_tensor(op):
        tensors = _tensors(op)
        return majorana.collect(_tensor_terms(tensors)), len(tensors[1, 0])
    items = [(term, number(coefficient)) for term, coefficient in op.terms.items()]
    if is_a(op, "openfermion", "MajoranaOperator"):
        if (least := min((k for term, _ in items for k in term), default=0)) < 0:
            raise ValueError(f"the Majorana index {least} is negative. Number them from 0.")
        modes = [index // 2 for term, _ in items for index in term]
        terms = [majorana.word(map(int, term), c) for term, c in items]
    else:
        modes = [mode for term, _ in items for mode, _ in term]
        factors = [([(int(mode), action) for mode, action in term], c) for term, c in items]
        if is_a(op, "openfermion", "QubitOperator"):
            terms = [majorana.from_letters(term, c) for term, c in factors]
        else:
            terms = [part for term, c in factors for part in majorana.ladder_terms(term, c)]
    return majorana.collect(terms), int(max(modes, default=-1)) + 1


def _tensors(op: Any) -> dict[tuple[int, ...], np.ndarray]:
    """Return the coefficients by their pattern of creators (1) and annihilators (0)."""
    if is_a(op, "openfermion", "DiagonalCoulombHamiltonian"):
        return {(): np.array(op.constant), (1, 0): op.one_body, (1, 0, 1, 0): op.two_body}
    return {key: np.asarray(tensor) for key, tensor in op.n_body_tensors.items()}


def _tensor_terms(tensors: dict[tuple[int, ...], np.ndarray]) -> Iterator[Term]:
    for key, tensor in tensors.items():
        for index in np.argwhere(tensor).tolist():
            modes = index if len(index) == len(key) else np.repeat(index, 2).tolist()  # n_p n_q
            yield from majorana.ladder_terms(
                zip(modes, key, strict=True), number(tensor[tuple(index)])
            )


def quadratic_tensor(op: Any) -> tuple[np.ndarray, complex] | None:
    """Return (A, c) with H = (i/4) sum A_jk gamma_j gamma_k + c, if tensors hold no more."""
    if not is_tensor(op):
        return None
    tensors = _tensors(op)
    if any(tensor.any() for key, tensor in tensors.items() if len(key) > 2):
        return None
    halves = {1: [0.5, -0.5j], 0: [0.5, 0.5j]}
    pairs = np.zeros((2 * len(tensors[1, 0]),) * 2, complex)
    for key, tensor in tensors.items():
        if len(key) == 2:
            pairs += np.kron(tensor, np.outer(halves[key[0]], halves[key[1]]))
    number(pairs.sum())
    return -2j * (pairs - pairs.T), number(tensors.get((), 0)) + np.trace(pairs)


def to_majorana_operator(polynomial: Polynomial) -> "MajoranaOperator":
    """Return a polynomial as a MajoranaOperator."""
    from openfermion import MajoranaOperator

    return MajoranaOperator.from_dict({tuple(majorana.bits(m)): c for m, c in polynomial.items()})


def to_fermion_operator(polynomial: Polynomial) -> "FermionOperator":
    """Return a polynomial as a normal-ordered FermionOperator."""
    terms = (term for item in polynomial.items() for term in _ladders(*item))
    return fermion_operator(majorana.collect(terms))


def fermion_operator(terms: dict[Any, complex]) -> "FermionOperator":
    """Return the FermionOperator with exactly these terms, however small."""
    from openfermion import FermionOperator

    operator = FermionOperator()
    operator.terms = terms
    return operator


# gamma_2j, gamma_2j+1 and their product, as sums of (actions on mode j, coefficient).
_ON_ONE_MODE: dict[int, list[tuple[tuple[int, ...], complex]]] = {
    1: [((1,), 1), ((0,), 1)],
    2: [((1,), 1j), ((0,), -1j)],
    3: [((), 1j), ((1, 0), -2j)],
}


def _ladders(
    monomial: int, coefficient: complex
) -> Iterator[tuple[tuple[tuple[int, int], ...], complex]]:
    modes = majorana.modes_of([monomial])
    for choice in product(*(_ON_ONE_MODE[monomial >> 2 * mode & 3] for mode in modes)):
        ladder = [(m, action) for m, (own, _) in zip(modes, choice, strict=True) for action in own]
        swaps = sum(left[::-1] < right[::-1] for left, right in combinations(ladder, 2))
        ordered = tuple(sorted(ladder, key=lambda factor: factor[::-1], reverse=True))
        yield ordered, coefficient * (-1) ** swaps * prod(weight for _, weight in choice)
