"""A state without the coherence between the local charges of some parties."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..fock import majorana
from ..fock.basis import bit_mask
from ..fock.ladders import normal_ordered
from ..fock.majorana import Polynomial
from .dense import Matrix
from .gaussian import majoranas_of
from .representation import Representation

RULES = ("parity", "number")


@dataclass(frozen=True, eq=False)
class Superselected(Representation):
    """A state whose parties have each had their parity or their particle number measured.

    Ket and bra agree on traced modes, so a reduced state obeys the rule on what is left of a party.
    """

    state: Representation
    parties: tuple[tuple[int, ...], ...]
    rule: str

    @property
    def n_modes(self) -> int:
        return self.state.n_modes

    def reduce(self, modes: Sequence[int]) -> "Superselected":
        kept = (tuple(k for k, mode in enumerate(modes) if mode in party) for party in self.parties)
        return replace(self, state=self.state.reduce(modes), parties=tuple(filter(None, kept)))

    def explicit(self) -> Representation:
        return Matrix(self.matrix()) if self.parties else self.state.explicit()

    def matrix(self) -> np.ndarray:
        matrix = self.state.matrix()
        for party in self.parties:
            charges = np.bitwise_count(np.arange(len(matrix)) & bit_mask(party, self.n_modes))
            charges = charges % 2 if self.rule == "parity" else charges
            matrix = matrix * (charges[:, None] == charges)
        return matrix

    def expectation(self, polynomial: Polynomial) -> complex:
        masks = [majorana.on_modes(party) for party in self.parties]
        kept = {
            monomial: coefficient
            for monomial, coefficient in polynomial.items()
            if not any((monomial & mask).bit_count() % 2 for mask in masks)
        }
        if self.rule == "number":
            kept = majorana.collect(
                part
                for term, coefficient in normal_ordered(kept).items()
                if not any(sum(2 * up - 1 for m, up in term if m in own) for own in self.parties)
                for part in majorana.ladder_terms(term, coefficient)
            )
        return self.state.expectation(kept)

    def covariance_matrix(self) -> np.ndarray:
        covariance, labels = self.state.covariance_matrix(), np.zeros(2 * self.n_modes)
        for label, party in enumerate(self.parties, start=1):
            labels[own := majoranas_of(party)] = label
            if self.rule == "number":  # a -> i a negates the pairing, and keeps the rest
                turn, block = np.kron(np.eye(len(party)), [[0, 1], [-1, 0]]), np.ix_(own, own)
                covariance[block] = (covariance[block] + turn @ covariance[block] @ turn.T) / 2
        return covariance * (labels[:, None] == labels)
