"""An energy below which no state lies, however entangled.

It exposes an energy with a wrong constant or unit, which would otherwise prove a great depth. It
can only lead to a refusal or a weaker claim, so it may rest on eigensolvers.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize

from ...errors import TooLargeError
from ...proofs.depth.cluster_kinds import Kinds
from ...proofs.depth.clusters import Clusters
from ...proofs.depth.couplings import Lattice, Term
from ...proofs.depth.producible import Producibility
from ...proofs.partition import Parties
from .cluster_spectra import Spectrum

_EXACT_MODES = 16  # up to which a connected system is solved whole
_EXACT_WORK = 16_000_000  # terms times kets, over all such systems: a second or two
_COVER_MODES = 8  # of the clusters in Anderson's bound; larger ones gain little
_QUADRATIC_MODES = 1000  # up to which the quadratic part is diagonalised
_TUNED_MODES = 200  # and up to which that is repeated, to find the best chemical potential
_TOLERANCE = 1e-9  # of the sum of all coefficients, for the eigensolvers


class Floor(NamedTuple):
    """A lower limit on the energy of every state.

    Attributes:
        energy: The limit.
        is_ground_energy: Whether a state attains it.
        tolerance: What was taken off it, since an eigensolver may err so much either way.
    """

    energy: float
    is_ground_energy: bool
    tolerance: float = 0.0


def energy_floor(proof: Producibility, clusters: Clusters) -> Floor:
    """Return the ground energy of a small system, and otherwise the best of two lower limits."""
    tolerance = _TOLERANCE * math.fsum(abs(term.coefficient) for term in proof.terms)
    with suppress(TooLargeError):
        ground_energy = _ground_energy(proof, clusters.lattice)
        if ground_energy is not None:
            return Floor(ground_energy - tolerance, True, tolerance)

    cover = _cover(clusters)
    potential = proof.weights[-1].chemical_potential
    shifted = _with_potential(proof.terms, proof, potential)
    floor = _anderson_bound(shifted, proof.parties, cover)

    n_modes = sum(clusters.lattice.party_sizes)
    if n_modes <= _QUADRATIC_MODES:
        quadratic = [term for term in proof.terms if len(term.majoranas) <= 2]
        interaction = [term for term in proof.terms if len(term.majoranas) > 2]

        def free_energy(potential: float) -> float:
            return _free_ground_energy(_with_potential(quadratic, proof, potential), proof.parties)

        free = free_energy(potential)
        if n_modes <= _TUNED_MODES:
            free = max(free, _highest(free_energy, proof))
        floor = max(floor, free + _anderson_bound(interaction, proof.parties, cover))
        return Floor(floor - tolerance, not interaction and proof.mean_number is None, tolerance)
    return Floor(floor - tolerance, False, tolerance)


def _with_potential(terms: Sequence[Term], proof: Producibility, potential: float) -> list[Term]:
    """Subtract mu N, and add its least mean. Each n is (1 + i gamma gamma') / 2."""
    if proof.mean_number is None:
        return list(terms)
    modes = [mode for party in proof.parties for mode in party]
    densities = [Term((2 * mode, 2 * mode + 1), -potential / 2) for mode in modes]
    constant = _least_mean(potential, proof) - potential * len(modes) / 2
    return [*terms, *densities, Term((), constant)]


def _least_mean(potential: float, proof: Producibility) -> float:
    """Return the least mean of mu N that the mean number and its margin allow."""
    return potential * (proof.mean_number or 0) - abs(potential) * proof.number_margin


def _highest(floor_at: Callable[[float], float], proof: Producibility) -> float:
    """Return the highest value of a concave function of the chemical potential."""
    if proof.mean_number is None:
        return floor_at(0.0)
    sizes: dict[int, float] = defaultdict(float)  # of all terms on each mode
    for majoranas, coefficient in proof.terms:
        for mode in {index // 2 for index in majoranas}:
            sizes[mode] += abs(coefficient)
    reach = 2 * max(sizes.values(), default=1)  # no particle costs more than this
    best = scipy.optimize.minimize_scalar(
        lambda fraction: -floor_at(fraction * reach),
        bounds=(-1, 1),
        method="bounded",
        options={"xatol": 1e-7},
    )
    return -float(best.fun)


def _ground_energy(proof: Producibility, lattice: Lattice) -> float | None:
    """Return the least energy at the mean number, unless the system is too large to solve."""
    components = lattice.components()
    for component in components:
        if sum(lattice.party_sizes[party] for party in component) > _EXACT_MODES:
            return None
    kinds = Kinds(lattice)
    copies = Counter(kinds.kind_of(component) for component in components)
    if sum(len(kind.terms) * 2**kind.n_modes for kind in kinds.hamiltonians) > _EXACT_WORK:
        return None
    by_number = proof.mean_number is not None
    spectra = [Spectrum(kind, by_number=by_number) for kind in kinds.hamiltonians]

    def floor_at(potential: float) -> float:
        levels = (copies[kind] * spectra[kind].level(potential / lattice.unit) for kind in copies)
        return lattice.unit * sum(levels) + _least_mean(potential, proof)

    return float(lattice.constant) + _highest(floor_at, proof)


def _cover(clusters: Clusters) -> list[list[int]]:
    """Return for each coupling those small clusters around it that hold the most couplings."""
    lattice = clusters.lattice
    party_sizes = np.array(lattice.party_sizes)
    densest: dict[tuple[int, ...], tuple[int, list[list[int]]]] = {}
    for size, layer in enumerate(clusters.layers, 1):
        is_small = party_sizes[layer.members].sum(axis=1) <= _COVER_MODES
        for cluster in layer.members[is_small | (size == 1)].tolist():
            couplings = lattice.couplings_within(cluster)
            for coupling in couplings:
                most, around = densest.get(coupling.parties, (0, []))
                if len(couplings) > most:
                    densest[coupling.parties] = (len(couplings), [cluster])
                elif len(couplings) == most:
                    around.append(cluster)
    chosen = {tuple(cluster) for _, around in densest.values() for cluster in around}
    return [list(cluster) for cluster in sorted(chosen)]


def _anderson_bound(terms: Sequence[Term], parties: Parties, cover: list[list[int]]) -> float:
    """Share each term among the clusters that hold it, and add up their least energies.

    See Anderson, Phys. Rev. 83, 1260. A term that no cluster holds counts at its least value.
    """
    party_of_mode = {mode: number for number, party in enumerate(parties) for mode in party}
    clusters_at: list[set[int]] = [set() for _ in parties]
    for number, cluster in enumerate(cover):
        for party in cluster:
            clusters_at[party].add(number)

    floor = 0.0
    shares = []
    for majoranas, coefficient in terms:
        if not majoranas:
            floor += coefficient
        elif holders := set.intersection(*(clusters_at[party_of_mode[k // 2]] for k in majoranas)):
            shares.append(Term(majoranas, coefficient / len(holders)))
        else:
            floor -= abs(coefficient)

    lattice = Lattice(shares, parties)
    kinds = Kinds(lattice)
    copies = Counter(kinds.kind_of(cluster) for cluster in cover)
    for kind, hamiltonian in enumerate(kinds.hamiltonians):
        floor += copies[kind] * lattice.unit * Spectrum(hamiltonian, by_number=False).level(0.0)
    return floor


def _free_ground_energy(terms: Sequence[Term], parties: Parties) -> float:
    """Return the least eigenvalue of a constant plus the sum of c_jk i gamma_j gamma_k."""
    modes = sorted(mode for party in parties for mode in party)
    position = {mode: number for number, mode in enumerate(modes)}
    coefficients = np.zeros((2 * len(modes), 2 * len(modes)))
    constant = 0.0
    for majoranas, coefficient in terms:
        if majoranas:
            row, column = (2 * position[index // 2] + index % 2 for index in majoranas)
            coefficients[row, column] += coefficient
        else:
            constant += coefficient
    # The singular values come in pairs, and each pair is one free mode.
    return constant - float(scipy.linalg.svdvals(coefficients - coefficients.T).sum()) / 2
