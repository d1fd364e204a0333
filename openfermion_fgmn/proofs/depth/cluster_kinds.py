"""Recognise clusters that have the same Hamiltonian once their parties are renumbered.

Two clusters are of one kind only if their renumbered terms are equal. So the choice of the
numbering decides how much work is saved, and never what is proved.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from .couplings import Coupling, Lattice, sorting_sign

# The couplings of a cluster, each as the places of its parties in the cluster, and its shape.
Pattern = tuple[tuple[tuple[int, ...], int], ...]


class ClusterHamiltonian(NamedTuple):
    """The terms within a cluster, on modes 0, 1, ...: their Majoranas and integer coefficients."""

    n_modes: int
    terms: tuple[tuple[tuple[int, ...], int], ...]


class Kinds:
    """The distinct Hamiltonians of the clusters that have been seen so far."""

    def __init__(self, lattice: Lattice) -> None:
        self.hamiltonians: list[ClusterHamiltonian] = []
        self._lattice = lattice
        self._kind_of_hamiltonian: dict[ClusterHamiltonian, int] = {}
        self._kind_of_pattern: dict[tuple[tuple[int, ...], Pattern], int] = {}
        self._views: dict[tuple[int, int], int] = {}
        self._placed: dict[tuple[int, tuple[int, ...]], list[tuple[tuple[int, ...], int]]] = {}

    def kind_of(self, cluster: Sequence[int]) -> int:
        """Return the place of a cluster's Hamiltonian in ``hamiltonians``, adding it if new."""
        sizes = tuple(self._lattice.party_sizes[party] for party in cluster)
        pattern = _pattern(cluster, self._lattice.couplings_within(cluster))
        if (sizes, pattern) not in self._kind_of_pattern:
            hamiltonian = self._renumbered(sizes, pattern, self._standard_order(sizes, pattern))
            if hamiltonian not in self._kind_of_hamiltonian:
                self._kind_of_hamiltonian[hamiltonian] = len(self.hamiltonians)
                self.hamiltonians.append(hamiltonian)
            self._kind_of_pattern[sizes, pattern] = self._kind_of_hamiltonian[hamiltonian]
        return self._kind_of_pattern[sizes, pattern]

    def _renumbered(
        self, sizes: Sequence[int], pattern: Pattern, order: Sequence[int]
    ) -> ClusterHamiltonian:
        """Return a cluster's Hamiltonian with the modes numbered party by party, in some order."""
        starts = accumulate((2 * sizes[place] for place in order), initial=0)
        first_majorana = dict(zip(order, starts, strict=False))
        coefficients: Counter[tuple[int, ...]] = Counter()
        for places, shape in pattern:
            offsets = tuple(first_majorana[place] for place in places)
            for majoranas, coefficient in self._placed_terms(shape, offsets):
                coefficients[majoranas] += coefficient
        terms = sorted(term for term in coefficients.items() if term[1])
        return ClusterHamiltonian(sum(sizes), tuple(terms))

    def _placed_terms(
        self, shape: int, offsets: tuple[int, ...]
    ) -> list[tuple[tuple[int, ...], int]]:
        """Return a coupling's terms, with the Majoranas of its parties starting at ``offsets``."""
        if (shape, offsets) not in self._placed:
            terms = []
            for names, coefficient in self._lattice.shapes[shape]:
                majoranas = [offsets[place] + index for place, index in names]
                terms.append((tuple(sorted(majoranas)), sorting_sign(majoranas) * coefficient))
            self._placed[shape, offsets] = terms
        return self._placed[shape, offsets]

    def _standard_order(self, sizes: Sequence[int], pattern: Pattern) -> list[int]:
        """Order the parties by colour refinement, singling one out wherever a tie remains.

        This is the first branch of McKay's canonical labelling of graphs.
        """
        colours = self._refined(list(sizes), pattern)
        while tied := [colour for colour, count in Counter(colours).items() if count > 1]:
            chosen = colours.index(min(tied))
            colours[chosen] = len(colours)
            colours = self._refined(colours, pattern)
        return sorted(range(len(sizes)), key=colours.__getitem__)

    def _refined(self, colours: list[int], pattern: Pattern) -> list[int]:
        """Split the colours by the couplings and neighbours of each party, until none splits."""
        while True:
            seen: list[list[tuple[int, list[int]]]] = [[] for _ in colours]
            for places, shape in pattern:
                coupled_colours = sorted(colours[place] for place in places)
                for position, place in enumerate(places):
                    seen[place].append((self._view(shape, position), coupled_colours))
            signatures = [(colours[place], sorted(seen[place])) for place in range(len(colours))]
            ranked = sorted(signatures)
            refined = [ranked.index(signature) for signature in signatures]
            if len(set(refined)) == len(set(colours)):
                return refined
            colours = refined

    def _view(self, shape: int, position: int) -> int:
        """Return a label for a coupling as one of its parties sees it, with itself put first."""
        if (shape, position) not in self._views:
            terms = []
            for names, coefficient in self._lattice.shapes[shape]:
                renamed = [(int(place != position), index) for place, index in names]
                terms.append((tuple(sorted(renamed)), sorting_sign(renamed) * coefficient))
            self._views[shape, position] = hash(tuple(sorted(terms)))
        return self._views[shape, position]


def _pattern(cluster: Sequence[int], couplings: Sequence[Coupling]) -> Pattern:
    place_of = {party: place for place, party in enumerate(cluster)}.__getitem__
    placed = [(tuple(map(place_of, coupling.parties)), coupling.shape) for coupling in couplings]
    return tuple(sorted(placed))
