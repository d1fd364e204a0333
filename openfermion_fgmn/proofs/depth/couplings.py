"""A Hamiltonian as couplings among parties, in integers.

The coefficients are rounded to a fine grid, and the rounding is charged to the constant. From there
on all sums are exact, and two clusters that are equal compare as equal.
"""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...fock import majorana
from ..partition import Parties

# Steps of the grid in the largest coefficient. A sum of 2**17 such is still exact in a float.
GRID_BITS = 36
# A large constant, and so the energy, is uncertain in its last few bits.
_CONSTANT_ROUNDING = Fraction(1, 2**46)
TILTS = (0, -1, 1)  # see `_with_tilt`


class Term(NamedTuple):
    """A real multiple of a product of Majoranas, which has a factor i if that makes it Hermitian.

    Attributes:
        majoranas: Ascending, and even in number. Mode j has the Majoranas 2j and 2j + 1.
        coefficient: The real factor.
    """

    majoranas: tuple[int, ...]
    coefficient: float


def terms_of(polynomial: majorana.Polynomial) -> tuple[Term, ...]:
    """Return the terms of an even, Hermitian polynomial."""
    terms = []
    for monomial, coefficient in polynomial.items():
        real_factor = complex(coefficient / majorana.hermitian_phase(monomial)).real
        terms.append(Term(tuple(majorana.bits(monomial)), real_factor))
    return tuple(terms)


# Each Majorana is named by its party's place in a coupling, and its own place in that party.
LocalTerms = tuple[tuple[tuple[tuple[int, int], ...], int], ...]


@dataclass(frozen=True)
class Coupling:
    """All terms that act on exactly some parties.

    Attributes:
        parties: Ascending. With one party, these are its on-site terms.
        shape: The place of its terms in `Lattice.shapes`. Translated couplings have the same.
    """

    parties: tuple[int, ...]
    shape: int


@dataclass(frozen=True)
class Charge:
    """Terms whose mean need not vanish when their parties lie in different clusters.

    Attributes:
        parties: Those on which the terms act.
        odd_parties: Those on which they are odd.
        size: Their sum is at least minus this, in any state.
    """

    parties: frozenset[int]
    odd_parties: frozenset[int]
    size: int


class Lattice:
    """A Hamiltonian on parties. It is at least ``constant`` plus ``unit`` times its couplings.

    Attributes:
        tilt: How much of the on-site terms each repulsion between parties has taken over.
        can_tilt: Whether there is such a repulsion.
        party_sizes: The number of modes of each party.
        unit: The step of the grid, a power of two.
        constant: The constant term, less all that rounding to the grid may have added.
        shapes: The distinct sets of terms that the couplings have.
        couplings_from: For each party, the couplings in which it is the first.
        charges_on: For each party, the charges that act on it.
        neighbours: For each party, the others with which it shares a term.
    """

    def __init__(self, terms: Sequence[Term], parties: Parties, tilt: int = 0) -> None:
        self.tilt = tilt
        self.party_sizes = [len(party) for party in parties]
        self._place_of_mode = {
            mode: (party, position)
            for party, modes in enumerate(parties)
            for position, mode in enumerate(sorted(modes))
        }
        self.unit, self.constant, rounded = _on_grid(terms)

        self.shapes: list[LocalTerms] = []
        self.couplings_from: list[list[Coupling]] = [[] for _ in parties]
        self.neighbours: list[set[int]] = [set() for _ in parties]
        number_of_shape: dict[LocalTerms, int] = {}
        for support, coefficients in self._with_tilt(rounded, tilt).items():
            shape = self._local_terms(support, coefficients)
            if shape not in number_of_shape:
                number_of_shape[shape] = len(self.shapes)
                self.shapes.append(shape)
            self.couplings_from[support[0]].append(Coupling(support, number_of_shape[shape]))
            for party in support:
                self.neighbours[party].update(other for other in support if other != party)

        self.charges_on: list[list[Charge]] = [[] for _ in parties]
        for charge in self._charges(rounded):
            for party in charge.parties:
                self.charges_on[party].append(charge)
        self.can_tilt = any(self._is_repulsion(*term) for term in rounded.items())

    def components(self) -> list[list[int]]:
        """Return the largest connected clusters. No term joins two of them."""
        unseen = set(range(len(self.neighbours)))
        components = []
        while unseen:
            component = [unseen.pop()]
            for party in component:  # which grows meanwhile
                reached = self.neighbours[party] & unseen
                unseen -= reached
                component.extend(reached)
            components.append(sorted(component))
        return components

    def couplings_within(self, cluster: Sequence[int]) -> list[Coupling]:
        """Return the couplings that act on no party outside a cluster."""
        members = set(cluster)
        return [
            coupling
            for party in cluster
            for coupling in self.couplings_from[party]
            if members.issuperset(coupling.parties)
        ]

    def border_charge(self, cluster: Sequence[int]) -> int:
        """Return a cluster's share of the least value of the terms that cross its border.

        A term that is odd on the cluster has no mean in a product state, and costs nothing. For any
        other, each of its parties pays an equal share, rounded up.
        """
        members = set(cluster)
        total = 0
        for party in cluster:
            for charge in self.charges_on[party]:
                crosses_border = not charge.parties <= members
                if crosses_border and len(charge.odd_parties & members) % 2 == 0:
                    total += -(-charge.size // len(charge.parties))
        return total

    def _parties_of(self, majoranas: Iterable[int]) -> list[int]:
        """Return the party of each Majorana."""
        return [self._place_of_mode[index // 2][0] for index in majoranas]

    def _is_repulsion(self, majoranas: tuple[int, ...], coefficient: int) -> bool:
        """Return whether a term is c Z_i Z_j between two parties, with c > 0 and Z = 2n - 1."""
        modes = {index // 2 for index in majoranas}
        on_two_parties = len(set(self._parties_of(majoranas))) == 2
        # The product of the four Majoranas is -Z_i Z_j.
        return len(majoranas) == 4 and len(modes) == 2 and on_two_parties and coefficient < 0

    def _with_tilt(
        self, rounded: dict[tuple[int, ...], int], tilt: int
    ) -> dict[tuple[int, ...], Counter[tuple[int, ...]]]:
        """Group the terms by their parties, and move some on-site terms into the repulsions.

        For each tilt t, c (Z_i Z_j - t Z_i - t Z_j) is at least -c, as c Z_i Z_j is. With t = -1
        this says that n_i n_j >= 0, which is tight for few particles; t = 1 suits few holes.
        """
        groups: dict[tuple[int, ...], Counter[tuple[int, ...]]] = defaultdict(Counter)
        for majoranas, coefficient in rounded.items():
            support = tuple(sorted(set(self._parties_of(majoranas))))
            groups[support][majoranas] += coefficient
            if tilt and self._is_repulsion(majoranas, coefficient):
                repulsion = -coefficient
                for density in (majoranas[:2], majoranas[2:]):
                    party = self._parties_of(density)[0]
                    groups[support][density] -= tilt * repulsion
                    groups[(party,)][density] += tilt * repulsion
        return groups

    def _local_terms(
        self, support: tuple[int, ...], coefficients: Counter[tuple[int, ...]]
    ) -> LocalTerms:
        """Rename a coupling's Majoranas, so that its terms no longer say where it lies."""
        terms = []
        for majoranas, coefficient in coefficients.items():
            names = []
            for index in majoranas:
                party, position = self._place_of_mode[index // 2]
                names.append((support.index(party), 2 * position + index % 2))
            if coefficient:
                terms.append((tuple(sorted(names)), sorting_sign(names) * coefficient))
        return tuple(sorted(terms))

    def _charges(self, rounded: dict[tuple[int, ...], int]) -> Iterator[Charge]:
        sizes: Counter[tuple[frozenset[int], frozenset[int]]] = Counter()
        for majoranas, coefficient in rounded.items():
            counts = Counter(self._parties_of(majoranas))
            odd_parties = frozenset(party for party, count in counts.items() if count % 2)
            is_odd_bond = len(counts) == len(odd_parties) == 2  # every border leaves it odd
            if len(counts) > 1 and not is_odd_bond:
                sizes[frozenset(counts), odd_parties] += abs(coefficient)
        for (parties, odd_parties), size in sizes.items():
            yield Charge(parties, odd_parties, size)


def sorting_sign(names: Sequence[int] | Sequence[tuple[int, int]]) -> int:
    """Return the sign that a product of distinct Majoranas gains when it is sorted."""
    order = sorted(range(len(names)), key=names.__getitem__)
    inversions = sum(later < first for k, first in enumerate(order) for later in order[k + 1 :])
    return -1 if inversions % 2 else 1


def _on_grid(terms: Sequence[Term]) -> tuple[float, Fraction, dict[tuple[int, ...], int]]:
    """Return the unit, the constant less the rounding, and the other coefficients in that unit."""
    varying = [term for term in terms if term.majoranas]
    largest = max((abs(term.coefficient) for term in varying), default=0.0) or 1.0
    unit = math.ldexp(1.0, math.frexp(largest)[1] - GRID_BITS)
    unit = max(unit, sys.float_info.min)  # a finer grid would underflow

    rounded: Counter[tuple[int, ...]] = Counter()
    errors = []
    for term in varying:
        steps = term.coefficient / unit
        rounded[term.majoranas] += round(steps)
        errors.append(abs(steps - round(steps)))
    rounding = math.ceil(math.fsum(errors)) + 1  # each product of Majoranas has norm 1

    constants = [Fraction(term.coefficient) for term in terms if not term.majoranas]
    constant = sum(constants, Fraction(0))
    constant -= abs(constant) * _CONSTANT_ROUNDING
    nonzero = {majoranas: steps for majoranas, steps in rounded.items() if steps}
    return unit, constant - rounding * Fraction(unit), nonzero
