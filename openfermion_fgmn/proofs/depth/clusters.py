"""All connected clusters of parties, size by size."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import TooLargeError
from ...limits import require_memory
from ...remedies import option
from .cluster_kinds import Kinds
from .couplings import Lattice

_BYTES_PER_CLUSTER = 600  # in Python's sets, and later in the linear program
_BYTES_PER_KIND = 100_000  # its terms, and the patterns that lead to it
_LEAST_WORK = 512  # a smaller matrix takes as long to set up as one of this dimension


@dataclass(frozen=True)
class Effort:
    """Limits on the clusters of one size.

    Attributes:
        n_clusters: Their number.
        n_modes: The modes of each.
        work: The sum of the dimensions of their distinct Hamiltonians.
    """

    n_clusters: float = math.inf
    n_modes: float = math.inf
    work: float = math.inf


UNLIMITED = Effort()


@dataclass(frozen=True, eq=False)
class Layer:
    """The connected clusters of one size.

    Attributes:
        members: The parties of each cluster, as a row.
        kinds: The kind of each cluster's Hamiltonian.
        charges: What each pays for the terms that cross its border.
    """

    members: np.ndarray
    kinds: np.ndarray
    charges: np.ndarray


class Clusters:
    """The connected clusters of a lattice, up to the size that `grow` has reached."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.kinds = Kinds(lattice)
        self.layers: list[Layer] = []

    def grow(self, effort: Effort = UNLIMITED) -> None:
        """Add the clusters of the next size, or raise `TooLargeError`."""
        clusters = self._next_clusters(effort)
        size = len(self.layers) + 1
        members = np.array(clusters, np.int64).reshape(-1, size)
        n_modes = np.array(self.lattice.party_sizes)[members].sum(axis=1).max(initial=0)
        if n_modes > effort.n_modes:
            raise TooLargeError(f"clusters of {size} parties have up to {n_modes} modes.")
        kinds = self._kinds_of(clusters, effort)
        charges = [self.lattice.border_charge(cluster) for cluster in clusters]
        self.layers.append(Layer(members, np.array(kinds, np.int64), np.array(charges, np.int64)))

    def _next_clusters(self, effort: Effort) -> list[tuple[int, ...]]:
        """Add each neighbour to each of the largest clusters.

        That misses none: a connected cluster stays connected without a leaf of its spanning tree.
        """
        neighbours = self.lattice.neighbours
        if not self.layers:
            return [(party,) for party in range(len(neighbours))]
        found: set[tuple[int, ...]] = set()
        n_checked = 0
        for cluster in self.layers[-1].members.tolist():
            adjacent = set().union(*(neighbours[party] for party in cluster)).difference(cluster)
            found.update(tuple(sorted([*cluster, party])) for party in adjacent)
            if len(found) > effort.n_clusters:
                raise TooLargeError(f"there are over {effort.n_clusters} clusters of one size.")
            if len(found) > n_checked:
                n_checked = 2 * len(found)
                self._require_memory(n_checked * _BYTES_PER_CLUSTER)
        return sorted(found)

    def _kinds_of(self, clusters: list[tuple[int, ...]], effort: Effort) -> list[int]:
        hamiltonians = self.kinds.hamiltonians
        kinds = []
        work = 0
        for cluster in clusters:
            n_known = len(hamiltonians)
            kinds.append(self.kinds.kind_of(cluster))
            if len(hamiltonians) > n_known:
                work += max(2 ** hamiltonians[-1].n_modes, _LEAST_WORK)
                if work > effort.work:
                    raise TooLargeError("too many clusters of one size differ from each other.")
                if n_known.bit_count() == 1:  # each time that their number has doubled
                    self._require_memory(n_known * _BYTES_PER_KIND)
        return kinds

    def _require_memory(self, n_bytes: int) -> None:
        what = f"The list of all clusters of {len(self.layers) + 1} parties"
        require_memory(n_bytes, what, f"Lower {option('max_cluster')}.")
