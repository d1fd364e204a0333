"""Ground and thermal states by exact diagonalisation, one conserved block at a time."""

import math

import numpy as np
import scipy.sparse

from ..errors import TooLargeError
from ..fock.majorana import Polynomial, to_pauli
from ..fock.majorana_matrices import actions
from ..fock.occupation_basis import locate
from ..limits import require_memory
from ..states.sparse import MAX_MODES, SparseVectors
from .equilibrium import CONSERVED, DEGENERATE, RESOLUTION, Equilibrium, mixing_across
from .levels import BYTES_PER_ENTRY, Levels, SpinFilter, levels_of
from .sector import Sector
from .symmetries import total_spin_squared

_COLDEST = 1e300  # stands for an infinite beta, whose product with zero would be NaN
_SPIN_LEAK = 100 * CONSERVED  # in the commutator with S^2, whose norm is far above 1


def equilibrium(
    hamiltonian: Polynomial, sector: Sector, beta: float, degenerate: float | None = None
) -> Equilibrium:
    """Return the Gibbs state in a sector; for infinite ``beta``, the mixed ground space.

    Levels within ``degenerate`` of the lowest count as equal to it, at every ``beta``.
    """
    is_ground = math.isinf(beta)
    unit_hamiltonian, scale = normalised(hamiltonian)
    _require_room(unit_hamiltonian, sector, is_ground=is_ground)

    # From here on, energies are in units of the scale.
    kets = sector.kets()
    matrix = matrix_on(kets, unit_hamiltonian, sector, scale)
    spin_filter = None if sector.spin is None else _spin_filter(matrix, kets, sector, scale)
    spectrum = list(levels_of(matrix, kets, spin_filter, lowest=is_ground))
    lowest = min(levels.energies.min() for levels in spectrum)
    resolution = DEGENERATE if degenerate is None else max(degenerate / scale, RESOLUTION)
    weights = [
        _boltzmann(levels.energies - lowest, beta * scale, resolution) for levels in spectrum
    ]
    state, mean_energy = _mixture(spectrum, weights, sector.n_modes)

    excitations = np.concatenate([levels.energies.ravel() for levels in spectrum]) - lowest
    gap = excitations[excitations > resolution].min(initial=np.inf)
    merged = excitations[(excitations > RESOLUTION) & (excitations <= resolution)]
    temperature = 1 / (beta * scale) if beta else np.inf  # it evens out all closer levels
    return Equilibrium(
        state,
        energy=float(scale * mean_energy + hamiltonian.get(0, 0).real),
        degeneracy=state.n_columns if is_ground else 1,
        gap=scale * gap,
        error=mixing_across(max(_gap_within_blocks(spectrum, weights, resolution), temperature)),
        merged=0.0 if is_ground else min(beta * scale, _COLDEST) * merged.max(initial=0),
    )


def _gap_within_blocks(
    spectrum: list[Levels], weights: list[np.ndarray], resolution: float
) -> float:
    """Return the least gap above the lowest level of a block that has weight. Blocks never mix."""
    gap = np.inf
    for levels, level_weights in zip(spectrum, weights, strict=True):
        energies = levels.energies[level_weights.any(axis=1)]
        excitations = energies - energies.min(axis=1, keepdims=True)
        gap = min(gap, excitations[excitations > resolution].min(initial=np.inf))
    return float(gap)


def normalised(hamiltonian: Polynomial) -> tuple[Polynomial, float]:
    """Return a Hamiltonian without its constant, scaled to a norm of at most 1; and the scale."""
    terms = {monomial: coefficient for monomial, coefficient in hamiltonian.items() if monomial}
    scale = sum(map(abs, terms.values())) or 1.0
    return {monomial: coefficient / scale for monomial, coefficient in terms.items()}, scale


def count_flips(hamiltonian: Polynomial) -> int:
    """Return how many sets of modes the terms flip. No row of the matrix has more entries."""
    return len({x for x, _, _ in map(to_pauli, hamiltonian)})


def _require_room(hamiltonian: Polynomial, sector: Sector, *, is_ground: bool) -> None:
    what = f"A Hamiltonian on {sector.n_modes} modes"
    is_narrowest = sector.n_particles is not None and sector.sz is not None
    remedy = "Use fewer modes." if is_narrowest else "Fix n_particles and sz, or use fewer modes."
    if is_ground:
        remedy += ' For a chain or a narrow strip, pass method="dmrg".'
    if sector.n_modes > MAX_MODES:  # asked first, since counting the kets of so many takes long
        raise TooLargeError(f"{what} is too large: the limit is {MAX_MODES}. {remedy}")
    bytes_per_ket = 200 + 16 * count_flips(hamiltonian)  # its bookkeeping, and its row
    require_memory(sector.size * bytes_per_ket, what, remedy)
    if not is_ground:  # no block structure does better than fixing both spins' numbers
        most_blocks = (sector.n_modes // 2 + 1) ** 2
        require_memory(BYTES_PER_ENTRY * sector.size**2 // most_blocks, what, remedy)


def _boltzmann(excitations: np.ndarray, beta: float, resolution: float) -> np.ndarray:
    """Return the weights of levels. Those of another spin lie at infinity, and get none."""
    weights = np.where(excitations <= resolution, 1.0, 0.0)
    is_excited = (excitations > resolution) & np.isfinite(excitations)
    weights[is_excited] = np.exp(-min(beta, _COLDEST) * excitations[is_excited])
    return weights


def _mixture(
    spectrum: list[Levels], weights: list[np.ndarray], n_modes: int
) -> tuple[SparseVectors, float]:
    """Return the state with one column for each level that has weight, and its mean energy."""
    partition_function = sum(level_weights.sum() for level_weights in weights)
    kets, columns, amplitudes = [], [], []
    n_columns = 0
    energy = 0.0
    for levels, level_weights in zip(spectrum, weights, strict=True):
        blocks, indices = np.nonzero(level_weights)
        kept_weights = level_weights[blocks, indices]
        probabilities = kept_weights / partition_function
        vectors = levels.vectors[blocks, :, indices] * np.sqrt(probabilities[:, None])
        n_vectors, block_size = vectors.shape

        kets.append(levels.kets[blocks].ravel())
        columns.append(np.repeat(n_columns + np.arange(n_vectors), block_size))
        amplitudes.append(vectors.ravel())
        n_columns += n_vectors
        energy += kept_weights @ levels.energies[blocks, indices] / partition_function
    state = SparseVectors.from_entries(
        n_modes, np.concatenate(kets), np.concatenate(columns), np.concatenate(amplitudes)
    )
    return state, energy


def _spin_filter(
    matrix: scipy.sparse.csr_array, kets: np.ndarray, sector: Sector, scale: float
) -> SpinFilter:
    """Return the projector onto the sector's total spin, if the Hamiltonian conserves that."""
    assert sector.spin is not None
    spin_squared = matrix_on(kets, total_spin_squared(sector.n_modes), sector, 1)
    # A commutator that vanishes on a random vector vanishes (Freivalds' test).
    probe = np.random.default_rng(0).normal(size=len(kets))
    leak = abs(matrix @ (spin_squared @ probe) - spin_squared @ (matrix @ probe)).max()
    if leak > _SPIN_LEAK:
        raise sector.not_conserved(leak * scale)
    particle_numbers = np.unique(np.bitwise_count(kets)).tolist()
    spins = {spin for number in particle_numbers for spin in sector.spins(number)}
    return SpinFilter(spin_squared, sector.spin, sorted(spins - {sector.spin}, reverse=True))


def matrix_on(
    kets: np.ndarray, unit: Polynomial, sector: Sector, scale: float
) -> scipy.sparse.csr_array:
    """Return a Hamiltonian, given in units of ``scale``, on the kets of a conserved sector."""
    values, rows, columns = [], [], []
    for flip, amplitudes in actions(unit or {0: 0}, kets, sector.n_modes):
        sources = np.flatnonzero(amplitudes)
        targets, stays_inside = locate(kets, kets[sources] ^ flip)
        leak = abs(amplitudes[sources[~stays_inside]]).max(initial=0)
        if leak > CONSERVED:
            raise sector.not_conserved(leak * scale)
        sources = sources[stays_inside]
        values.append(amplitudes[sources])
        rows.append(targets[stays_inside].astype(np.int32))
        columns.append(sources.astype(np.int32))
    places = (np.concatenate(rows), np.concatenate(columns))
    return scipy.sparse.csr_array((np.concatenate(values), places), shape=(len(kets), len(kets)))
