"""Find and prove the threshold for one size of cluster after another."""

from contextlib import suppress

import numpy as np
from scipy.sparse.linalg import ArpackError

from ...errors import CertificateError
from ...proofs.depth.clusters import Clusters, Effort
from ...proofs.depth.couplings import GRID_BITS, Lattice
from ...proofs.depth.positivity import BandedMatrix, fock_matrix, norm_bound, rounding_allowance
from ...proofs.depth.producible import Weights, proved_threshold
from .cluster_spectra import Spectrum
from .weight_program import UnsolvedError, best_weights, repaired

# How far below its estimate a cluster's energy is claimed, relative to the cluster's norm. The
# first also keeps a product of exact clusters from passing its own threshold by rounding. The
# others are tried if the eigensolver was off.
_MARGINS = (1e-10, 1e-7, 1e-4)


class Search:
    """The clusters of one lattice and their spectra, as far as `next_threshold` has come."""

    def __init__(
        self, lattice: Lattice, mean_number: float | None, number_margin: float = 0.0
    ) -> None:
        self.clusters = Clusters(lattice)
        self._mean_number = mean_number
        self._number_margin = number_margin
        self._spectra: list[Spectrum] = []
        self._bandwidths: list[int] = []

    def next_threshold(self, effort: Effort) -> tuple[float, Weights]:
        """Return the threshold for clusters of one more party, and the weights that prove it."""
        self.clusters.grow(effort)
        new_kinds = self.clusters.kinds.hamiltonians[len(self._spectra) :]
        # This comes first, since it refuses a matrix that could not be factored.
        self._bandwidths += [BandedMatrix(fock_matrix(kind)).bandwidth for kind in new_kinds]
        by_number = self._mean_number is not None
        try:
            self._spectra += [Spectrum(kind, by_number=by_number) for kind in new_kinds]
            steps, potential = best_weights(
                self.clusters, self._spectra, self._mean_number, self._number_margin
            )
        except ArpackError as error:
            raise UnsolvedError(f"the eigensolver failed: {error}") from error

        lattice = self.clusters.lattice
        for margin in _MARGINS:
            feasible = repaired(self.clusters, steps, self._provable_levels(potential, margin))
            weights = Weights(feasible * lattice.unit, potential * lattice.unit, lattice.tilt)
            with suppress(CertificateError):
                threshold = proved_threshold(
                    self.clusters, weights, self._mean_number, self._number_margin
                )
                return threshold, weights
        raise UnsolvedError("the energies that the eigensolver found could not be proved.")

    def _provable_levels(self, potential: int, margin: float) -> np.ndarray:
        """Return for each kind a level that is low enough for Cholesky's method to succeed."""
        levels = []
        for spectrum, bandwidth in zip(self._spectra, self._bandwidths, strict=True):
            norm = norm_bound(spectrum.hamiltonian) + abs(potential) * spectrum.hamiltonian.n_modes
            norm += 2**GRID_BITS  # a cluster without terms needs a margin too
            # Once for what the proof takes off the diagonal, and once for the actual rounding.
            allowance = 2 * rounding_allowance(bandwidth, 2 * norm)
            levels.append(spectrum.level(potential) - allowance - margin * norm)
        return np.array(levels)
