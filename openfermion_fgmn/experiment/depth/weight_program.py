"""The linear program for the weights of the parties.

It maximises the sum of the weights plus mu times the mean number, less |mu| times that number's
margin. Each state of each cluster gives a row: the cluster's weights plus mu times the state's
number may not exceed the state's energy less the border charge. Rows are added as they are
violated, which is Kelley's cutting-plane method.
"""

from collections.abc import Sequence

import numpy as np
import scipy.optimize
import scipy.sparse

from ...proofs.depth.clusters import Clusters
from ...proofs.depth.couplings import GRID_BITS
from .cluster_spectra import Point, Spectrum

_SCALE = 2.0**GRID_BITS  # the solver sees energies in units of about the largest coefficient
_VIOLATION = 1e-8  # in those units; a row that is missed by less is left to the repair
_MAX_POTENTIAL = 512  # in those units; with pairing, an empty lattice would need an infinite one
_MAX_POTENTIALS = 40  # at which clusters with pairing are solved; 15 are usual
_ROWS_PER_ROUND = 2000  # at least; the solver takes so many in a fraction of a second
_MAX_REFINEMENTS = 64  # if the colours of the parties still split, tying them saves little


class UnsolvedError(RuntimeError):
    """The solver of the linear program gave no answer."""


def best_weights(
    clusters: Clusters, spectra: Sequence[Spectrum], mean_number: float | None, number_margin: float
) -> tuple[np.ndarray, int]:
    """Return nearly feasible weights and a chemical potential, in steps of the lattice's grid."""
    incidence = _incidence(clusters)
    kinds = np.concatenate([layer.kinds for layer in clusters.layers])
    charges = np.concatenate([layer.charges for layer in clusters.layers])
    party_colours, distinct = _equivalent(incidence, kinds, charges)
    n_parties = len(party_colours)
    tying = scipy.sparse.csr_array((np.ones(n_parties), (np.arange(n_parties), party_colours)))
    counts = incidence[distinct] @ tying  # of each colour in each distinct cluster
    kinds = kinds[distinct]
    charges = charges[distinct]
    sizes = counts.sum(axis=1)

    rows: dict[tuple[int, Point], None] = {}  # a set that keeps its order
    for cluster in np.flatnonzero(sizes == 1).tolist():
        rows.update({(cluster, point): None for point in spectra[kinds[cluster]].points})

    def add_violated_rows(weights: np.ndarray, potential: int) -> bool:
        points = [spectrum.lowest_point(potential) for spectrum in spectra]
        levels = np.array([point.energy - potential * point.number for point in points])
        violations = (counts @ weights + charges - levels[kinds]) / sizes
        worst = np.argsort(-violations)[: max(_ROWS_PER_ROUND, 4 * len(weights))]
        n_before = len(rows)
        for cluster in worst[violations[worst] > _VIOLATION * _SCALE].tolist():
            rows[cluster, points[kinds[cluster]]] = None
        return len(rows) > n_before

    multiplicities = np.bincount(party_colours)

    def solve() -> tuple[np.ndarray, int]:
        return _solve(list(rows), counts, charges, multiplicities, mean_number, number_margin)

    for _ in range(_MAX_POTENTIALS):
        weights, potential = solve()
        while add_violated_rows(weights, potential):
            weights, potential = solve()
        for spectrum in spectra:
            spectrum.solve_at(potential)
        if not add_violated_rows(weights, potential):
            break
    return weights[party_colours], potential


def repaired(clusters: Clusters, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Lower the weights until no cluster exceeds the level of its kind. Return integers."""
    weights = np.floor(weights)
    lowering = np.zeros(len(weights))
    for size, layer in enumerate(clusters.layers, 1):
        excess = weights[layer.members].sum(axis=1) + layer.charges - levels[layer.kinds]
        for parties in layer.members.T:
            np.maximum.at(lowering, parties, np.ceil(excess / size))
    return weights - lowering


def _solve(
    rows: Sequence[tuple[int, Point]],
    counts: scipy.sparse.csr_array,
    charges: np.ndarray,
    multiplicities: np.ndarray,
    mean_number: float | None,
    number_margin: float,
) -> tuple[np.ndarray, int]:
    """Solve the program on some rows. The last two variables are mu's parts above and below 0."""
    row_clusters = np.array([cluster for cluster, _ in rows])
    numbers, energies = np.array([point for _, point in rows]).T
    largest_potential = 0 if mean_number is None else _MAX_POTENTIAL
    fewest = (mean_number or 0) - number_margin
    most = (mean_number or 0) + number_margin
    number_columns = scipy.sparse.csr_array(np.column_stack([numbers, -numbers]))
    solution = scipy.optimize.linprog(
        -np.append(multiplicities, [fewest, -most]),
        A_ub=scipy.sparse.hstack([counts[row_clusters], number_columns]),
        b_ub=(energies - charges[row_clusters]) / _SCALE,
        bounds=[(None, None)] * len(multiplicities) + [(0, largest_potential)] * 2,
        method="highs",
    )
    if not solution.success:
        raise UnsolvedError(f"the linear program failed: {solution.message}")
    potential = solution.x[-2] - solution.x[-1]
    return solution.x[:-2] * _SCALE, round(potential * _SCALE)


def _incidence(clusters: Clusters) -> scipy.sparse.csr_array:
    """Return a matrix with a row for each cluster, and a 1 for each of its parties."""
    layers = [layer.members for layer in clusters.layers]
    parties = np.concatenate([members.ravel() for members in layers])
    sizes = np.concatenate([np.full(len(members), members.shape[1]) for members in layers])
    row_starts = np.append(0, np.cumsum(sizes))
    return scipy.sparse.csr_array((np.ones(len(parties), np.int64), parties, row_starts))


def _equivalent(
    incidence: scipy.sparse.csr_array, kinds: np.ndarray, charges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a colour for each party, and one cluster of each colour.

    Parties of one colour can share their weight at no loss: see Grohe, Kersting, Mladenov and
    Selman, Dimension reduction via colour refinement (2014). A periodic lattice has one colour.
    Sets of colours are compared through sums of random labels; a collision costs only strength.
    """
    generator = np.random.default_rng(0)

    def labels(colours: np.ndarray) -> np.ndarray:
        return generator.integers(2**40, size=colours.max() + 1)[colours]

    def colours_of(values: np.ndarray) -> np.ndarray:
        return np.unique(values, return_inverse=True)[1]

    n_clusters, n_parties = incidence.shape
    right_sides = labels(kinds) + labels(colours_of(charges))
    party_colours = np.zeros(n_parties, np.int64)
    for _ in range(_MAX_REFINEMENTS):
        cluster_colours = colours_of(right_sides + incidence @ labels(party_colours))
        refined = colours_of(labels(party_colours) + incidence.T @ labels(cluster_colours))
        if refined.max() <= party_colours.max():
            return party_colours, np.unique(cluster_colours, return_index=True)[1]
        party_colours = refined
    return np.arange(n_parties), np.arange(n_clusters)
