"""Stabilizer states, held as independent generators: the equal mixture of their code space."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..fock import majorana
from ..fock.encodings import decode_term
from ..fock.majorana import Polynomial, Term, times
from ..fock.matrices import actions, real_if_exact
from ..limits import require_matrix
from .representation import QubitRepresentation


@dataclass(frozen=True, eq=False)
class Stabilizer(QubitRepresentation):
    """The state proportional to the product of 1 + g over the generators."""

    width: int
    generators: tuple[Term, ...]

    @property
    def n_modes(self) -> int:
        return self.width

    def reduce(self, modes: Sequence[int], *, fermionic: bool = True) -> "Stabilizer":
        _, inside = _eliminate(
            self.generators, lambda monomial: majorana.outside(monomial, modes, fermionic=fermionic)
        )
        local = majorana.restrict(dict(inside), modes, fermionic=fermionic)
        return Stabilizer(len(modes), tuple(local.items()))

    def matrix(self) -> np.ndarray:
        require_matrix(self.width)
        kets = np.arange(1 << self.width)
        matrix = np.eye(len(kets)) / len(kets)
        for generator in self.generators:
            ((flip, amplitudes),) = actions(dict([generator]), kets, self.width)
            matrix = matrix + matrix[:, kets ^ flip] * amplitudes
        return real_if_exact(matrix)

    def expectation(self, polynomial: Polynomial) -> complex:
        pivots, _ = _eliminate(self.generators, int)
        total = 0j
        for term in polynomial.items():
            while term[0].bit_length() in pivots:  # g rho = rho, so this keeps the expectation
                term = times(term, pivots[term[0].bit_length()][1])
            total += 0 if term[0] else term[1]
        return total

    def occupied_in_some_ket(self) -> list[int]:
        """Return the occupied modes of one ket on which the state has weight."""
        _, diagonal = _eliminate(self.generators, lambda monomial: majorana.to_pauli(monomial)[0])
        pivots, _ = _eliminate(diagonal, lambda monomial: majorana.to_pauli(monomial)[1])
        occupied = 0
        for top, (modes, (monomial, coefficient)) in sorted(pivots.items()):
            sign = (coefficient * majorana.to_pauli(monomial)[2]).real
            if sign * (-1) ** (modes & occupied).bit_count() < 0:
                occupied |= 1 << top - 1
        return list(majorana.bits(occupied))

    def parity_coherence(self) -> float:
        return float(any(monomial.bit_count() % 2 for monomial, _ in self.generators))

    def dephased(self, negligible: float) -> "Stabilizer":
        _, even = _eliminate(self.generators, lambda monomial: monomial.bit_count() % 2)
        return Stabilizer(self.width, tuple(even))

    def decoded(self, encoding: str) -> "Stabilizer":
        return Stabilizer(
            self.width, tuple(decode_term(g, encoding, self.width) for g in self.generators)
        )


def _eliminate(
    terms: Iterable[Term], mark: Callable[[int], int]
) -> tuple[dict[int, tuple[int, Term]], list[Term]]:
    """Row-reduce by a GF(2)-linear mark: return the pivots, and products whose mark is zero."""
    pivots: dict[int, tuple[int, Term]] = {}
    unmarked = []
    for term in terms:
        marks = mark(term[0])
        while (top := marks.bit_length()) in pivots:
            marks, term = marks ^ pivots[top][0], times(term, pivots[top][1])
        if marks:
            pivots[top] = marks, term
        else:
            unmarked.append(term)
    return pivots, unmarked


def from_generators(
    polynomials: Sequence[Polynomial], n_modes: int, *, even: bool = True
) -> Stabilizer:
    """Check that operators generate a stabilizer group, and return its state."""
    terms = [_generator(polynomial, at, even=even) for at, polynomial in enumerate(polynomials)]
    for later, (b, _) in enumerate(terms):
        for earlier, (a, _) in enumerate(terms[:later]):
            if ((a & b).bit_count() + a.bit_count() * b.bit_count()) % 2:
                raise ValueError(
                    f"generators {earlier} and {later} do not commute. Each pair must share an "
                    "even number of Majoranas."
                )
    pivots, scalars = _eliminate(terms, int)
    if any(value != 1 for _, value in scalars):
        raise ValueError(
            "the generators are inconsistent: a product of them is -1, so they stabilize no "
            "state. Drop the dependent one or flip its sign."
        )
    return Stabilizer(n_modes, tuple(term for _, term in pivots.values()))


def _generator(polynomial: Polynomial, at: int, *, even: bool) -> Term:
    if len(polynomial) != 1:
        raise ValueError(
            f"generator {at} has {len(polynomial)} terms. Pass one product of Majoranas."
        )
    ((monomial, coefficient),) = polynomial.items()
    if even and monomial.bit_count() % 2:
        raise ValueError(
            f"generator {at} is odd: it has {monomial.bit_count()} Majoranas. Use an even number."
        )
    phase = majorana.hermitian_phase(monomial)
    for sign in (1, -1):
        if abs(coefficient - sign * phase) < 1e-9:
            return monomial, sign * phase
    raise ValueError(
        f"generator {at} is not Hermitian with square 1: its coefficient is {coefficient}. "
        f"With {monomial.bit_count()} Majoranas it must be +-{phase}."
    )
