"""The least energy of k-producible states.

Let each party have a weight. If H_C - mu N_C is at least the weights of C plus its border charge,
for each connected cluster C of up to k parties, then every k-producible state has an energy of at
least the constant, plus all weights, plus mu times its mean number of particles. If that
number is known only within a margin, its worst value counts.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .. import checks
from ..partition import Parties
from .clusters import Clusters
from .couplings import TILTS, Lattice, Term
from .positivity import EXACT, BandedMatrix, fock_matrix, particle_numbers


@dataclass(frozen=True, eq=False)
class Weights:
    """The evidence for one threshold.

    Attributes:
        of_parties: An energy for each party.
        chemical_potential: Zero unless the mean number of particles is known.
        tilt: How a repulsion between parties shares its on-site part; one of `TILTS`.
    """

    of_parties: np.ndarray
    chemical_potential: float
    tilt: int

    def __post_init__(self) -> None:
        read_only = np.array(self.of_parties, float)
        read_only.flags.writeable = False
        object.__setattr__(self, "of_parties", read_only)


@dataclass(frozen=True, eq=False)
class Producibility:
    """A Hamiltonian on parties, with weights for clusters of 1, 2, ... parties.

    It holds no cluster and no cluster's energy: `thresholds` finds and proves them all anew.

    Attributes:
        terms: The Hamiltonian.
        parties: The modes of each party.
        mean_number: The mean number of particles on all parties, if it is known.
        weights: For each largest size of a cluster, from 1 up.
        number_margin: The most by which the true mean number may differ from ``mean_number``.
    """

    terms: tuple[Term, ...]
    parties: Parties
    mean_number: float | None
    weights: tuple[Weights, ...]
    number_margin: float = 0.0

    def thresholds(self) -> list[float]:
        """Return the threshold that each set of weights proves, or raise `CertificateError`."""
        self._require_well_formed()
        tilts = {weights.tilt for weights in self.weights}
        by_tilt = {tilt: Clusters(Lattice(self.terms, self.parties, tilt)) for tilt in tilts}
        proved = []
        for size, weights in enumerate(self.weights, 1):
            clusters = by_tilt[weights.tilt]
            while len(clusters.layers) < size:
                clusters.grow()
            proved.append(proved_threshold(clusters, weights, self.mean_number, self.number_margin))
        return proved

    def _require_well_formed(self) -> None:
        modes = [mode for party in self.parties for mode in party]
        known_modes = set(modes)
        are_disjoint = all(self.parties) and len(known_modes) == len(modes)
        checks.require_true(are_disjoint, "the parties must be disjoint, and not empty")
        for majoranas, coefficient in self.terms:
            is_product = list(majoranas) == sorted(set(majoranas)) and len(majoranas) % 2 == 0
            is_inside = known_modes.issuperset(index // 2 for index in majoranas)
            checks.require_true(
                is_product and is_inside and math.isfinite(coefficient),
                "each term must be finite, even, and on the modes of the parties",
            )
        for weights in self.weights:
            checks.require_true(weights.tilt in TILTS, "each tilt must be 0, -1 or 1")
        checks.require_true(
            self.mean_number is None or 0 <= self.mean_number <= len(modes),
            "the mean number of particles must fit the modes",
        )
        checks.require_true(
            0 <= self.number_margin < math.inf,
            "the margin of the mean number must be finite, and not negative",
        )
        checks.require_true(
            1 <= len(self.weights) < len(self.parties),
            "the clusters must be smaller than the whole system",
        )


def proved_threshold(
    clusters: Clusters, weights: Weights, mean_number: float | None, number_margin: float
) -> float:
    """Check weights on all the clusters, and return the threshold, rounded down."""
    lattice = clusters.lattice
    size = len(clusters.layers)
    steps = np.floor(weights.of_parties / lattice.unit)
    potential = np.floor(weights.chemical_potential / lattice.unit)
    checks.require_true(
        steps.shape == (len(lattice.party_sizes),)
        and size * abs(steps).max() < EXACT
        and size * max(lattice.party_sizes) * abs(potential) < EXACT,
        "there must be one weight for each party, on the scale of the Hamiltonian",
    )
    checks.require_true(
        potential == 0 or mean_number is not None, "a chemical potential needs a mean number"
    )
    steps = steps.astype(np.int64)

    needed_levels: dict[int, int] = {}
    for layer in clusters.layers:
        checks.require_true(layer.charges.max(initial=0) < EXACT, "the charges must be exact")
        levels = steps[layer.members].sum(axis=1) + layer.charges
        for kind, level in zip(layer.kinds.tolist(), levels.tolist(), strict=True):
            needed_levels[kind] = max(level, needed_levels.get(kind, level))
    for kind, level in needed_levels.items():
        hamiltonian = clusters.kinds.hamiltonians[kind]
        matrix = BandedMatrix(fock_matrix(hamiltonian))
        checks.require_true(
            matrix.exceeds(level + int(potential) * particle_numbers(hamiltonian.n_modes)),
            f"no cluster of up to {size} parties may have less energy than its weights",
        )

    total = sum(steps.tolist()) + int(potential) * Fraction(mean_number or 0)
    total -= abs(int(potential)) * Fraction(number_margin)
    return math.nextafter(float(lattice.constant + total * Fraction(lattice.unit)), -math.inf)
