"""Every charge that adds up over the parties, exactly or modulo an integer.

Write a ket as a vector with a 1 for the state of each party. The entries of a matrix change that
vector by steps, which span a lattice. A ket's class modulo the lattice is conserved. This finds
parity, particle number and spin components without knowing what they are.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...linalg.hermitian import components
from ..problem.cuts import Cuts


@dataclass(frozen=True, eq=False)
class Charges:
    """The kets as vectors, the party of each of their entries, and a triangular lattice basis."""

    vectors: np.ndarray
    party: np.ndarray
    lattice: tuple[np.ndarray, ...]

    @cached_property
    def labels(self) -> np.ndarray:
        """A label for each ket. Only kets with the same one are connected."""
        return self._classes(self.vectors)

    def transposed(self, side: np.ndarray) -> np.ndarray:
        """Return the labels after a partial transpose, which negates some parties' charges."""
        return self._classes(np.where(side[self.party], -self.vectors, self.vectors))

    def _classes(self, vectors: np.ndarray) -> np.ndarray:
        for step in self.lattice:
            lead = step.nonzero()[0][0]
            vectors = vectors - np.outer(vectors[:, lead] // step[lead], step)
        labels: dict[bytes, int] = {}
        return np.array([labels.setdefault(row.tobytes(), len(labels)) for row in vectors])


def blocks_of(labels: np.ndarray) -> list[np.ndarray]:
    """Return the kets with each label."""
    return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]


def find_charges(cuts: Cuts, pattern: np.ndarray) -> Charges:
    """Return the charges of matrices whose entries lie within a mask."""
    return _charges(cuts, tuple(components(pattern).tolist()))


@lru_cache(maxsize=16)
def _charges(cuts: Cuts, first_connected: tuple[int, ...]) -> Charges:
    each = [np.eye(party.size, dtype=int)[party.state, 1:] for party in cuts.parties]
    vectors, lattice = np.hstack(each), []
    steps = vectors - vectors[list(first_connected)]
    for column in range(vectors.shape[1]):
        while len(moving := np.flatnonzero(steps[:, column])):  # Euclid's algorithm on rows
            least = moving[abs(steps[moving, column]).argmin()]
            step = steps[least].copy()
            steps = steps - np.outer(steps[:, column] // step[column], step)
            if steps[:, column].any():
                steps[least] = step
            else:
                lattice.append(step)
    party = np.repeat(np.arange(len(each)), [own.shape[1] for own in each])
    return Charges(vectors, party, tuple(lattice))
