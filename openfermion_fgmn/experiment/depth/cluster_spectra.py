"""Estimates of a cluster's least energy. They guide the search, and prove nothing."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from ...proofs.depth.cluster_kinds import ClusterHamiltonian
from ...proofs.depth.positivity import fock_matrix, norm_bound, particle_numbers

_DENSE_DIMENSION = 160  # above it, Lanczos's method is faster than a dense solver
_RESIDUAL = 1e-10  # of Lanczos's method, relative to the norm


class Point(NamedTuple):
    """The mean number of particles and the energy of one state of a cluster."""

    number: float
    energy: float


class Spectrum:
    """The states of a cluster that have been found so far, each the lowest at some potential."""

    def __init__(self, hamiltonian: ClusterHamiltonian, *, by_number: bool) -> None:
        """Solve the cluster; if ``by_number``, with a view to any chemical potential."""
        self.hamiltonian = hamiltonian
        self._solved_potentials: set[float] = set()
        self._is_complete = not by_number
        self.points: list[Point] = []

        matrix = fock_matrix(hamiltonian)
        numbers = particle_numbers(hamiltonian.n_modes)
        entries = matrix.tocoo()
        if not by_number:
            self.points.append(self._lowest_state(matrix, 0.0))
        elif (numbers[entries.row] == numbers[entries.col]).all():
            self._is_complete = True
            for number in range(hamiltonian.n_modes + 1):
                energy, _ = self._lowest_among(matrix, np.flatnonzero(numbers == number))
                self.points.append(Point(number, energy))
        else:  # the empty and the full cluster keep the linear program bounded
            diagonal = matrix.diagonal().real
            self.points += [Point(0, diagonal[0]), Point(hamiltonian.n_modes, diagonal[-1])]

    def solve_at(self, potential: float) -> None:
        """Make sure that the lowest state of H - potential N is among the points."""
        if not self._is_complete and potential not in self._solved_potentials:
            self._solved_potentials.add(potential)
            self.points.append(self._lowest_state(fock_matrix(self.hamiltonian), potential))

    def lowest_point(self, potential: float) -> Point:
        """Return the known state with the least mean of H - potential N."""
        return min(self.points, key=lambda point: point.energy - potential * point.number)

    def level(self, potential: float) -> float:
        """Return the least eigenvalue of H - potential N."""
        self.solve_at(potential)
        point = self.lowest_point(potential)
        return point.energy - potential * point.number

    def _lowest_state(self, matrix: Any, potential: float) -> Point:
        numbers = particle_numbers(self.hamiltonian.n_modes)
        shifted = (matrix - scipy.sparse.diags_array(float(potential) * numbers)).tocsr()
        candidates = []
        for parity in (0, 1):
            kets = np.flatnonzero(numbers % 2 == parity)
            level, vector = self._lowest_among(shifted, kets, potential)
            candidates.append((level, float(abs(vector) ** 2 @ numbers[kets])))
        level, number = min(candidates)
        return Point(number, level + potential * number)

    def _lowest_among(
        self, matrix: Any, kets: np.ndarray, potential: float = 0.0
    ) -> tuple[float, np.ndarray]:
        """Return the least eigenvalue and its vector, within a sector."""
        if matrix.shape[0] <= _DENSE_DIMENSION:  # slicing a sparse matrix would take longer
            return _lowest_dense(matrix.toarray()[np.ix_(kets, kets)])
        block = matrix[kets][:, kets]
        if len(kets) <= _DENSE_DIMENSION:
            return _lowest_dense(block.toarray())
        # ARPACK can miss an eigenvalue of zero, so all are moved below that.
        shift = 2 * (norm_bound(self.hamiltonian) + abs(potential) * self.hamiltonian.n_modes) + 1
        negative = block / shift - scipy.sparse.eye_array(len(kets))
        start = np.random.default_rng(0).normal(size=len(kets))
        _, vectors = scipy.sparse.linalg.eigsh(negative, 1, which="SA", v0=start, tol=_RESIDUAL)
        vector = vectors[:, 0]
        return float(np.vdot(vector, block @ vector).real), vector


def _lowest_dense(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    values, vectors = scipy.linalg.eigh(matrix, subset_by_index=(0, 0), check_finite=False)
    return float(values[0]), vectors[:, 0]
