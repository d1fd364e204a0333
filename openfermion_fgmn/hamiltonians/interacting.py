"""Ground and thermal states by exact diagonalisation, one conserved block at a time."""

import math

import numpy as np
import scipy.sparse

from ..errors import TooLargeError
from ..fock.basis import locate
from ..fock.majorana import Polynomial, to_pauli
from ..fock.matrices import actions
from ..limits import require_memory
from ..states.sparse import MAX_MODES, SparseVectors
from .equilibrium import CONSERVED, DEGENERATE, Equilibrium
from .levels import SpinFilter, levels_of
from .sector import Sector
from .symmetries import total_spin_squared


def equilibrium(
    hamiltonian: Polynomial, sector: Sector, beta: float, degenerate: float | None = None
) -> Equilibrium:
    """Return the Gibbs state in a sector; for infinite ``beta``, the mixed ground space.

    Levels within ``degenerate`` of the lowest count as equal to it, at every ``beta``.
    """
    scale = sum(abs(c) for monomial, c in hamiltonian.items() if monomial) or 1.0
    unit = {monomial: c / scale for monomial, c in hamiltonian.items() if monomial}
    n_flips = len({to_pauli(monomial)[0] for monomial in unit})
    what = f"A Hamiltonian on {sector.n_modes} modes"
    fixed = sector.n_particles is not None and sector.sz is not None
    remedy = "Use fewer modes." if fixed else "Fix n_particles and sz, or use fewer modes."
    if math.isinf(beta):
        remedy += ' For a chain or a narrow strip, pass method="dmrg".'
    require_memory(sector.size * (200 + 16 * n_flips), what, remedy)
    if sector.n_modes > MAX_MODES:
        raise TooLargeError(f"{what} is too large: the limit is {MAX_MODES}. {remedy}")
    if math.isfinite(beta):  # no block structure does better than fixing both spins' numbers
        require_memory(100 * sector.size**2 // (sector.n_modes // 2 + 1) ** 2, what, remedy)

    kets = sector.kets()
    matrix = matrix_on(kets, unit, sector, scale)
    spin = None if sector.spin is None else _spin_filter(matrix, kets, sector, scale)
    levels = list(levels_of(matrix, kets, spin, lowest=math.isinf(beta)))
    ground = min(level.energies.min() for level in levels)
    close = DEGENERATE if degenerate is None else max(degenerate / scale, 1e-14)
    weights = [_boltzmann(level.energies - ground, beta * scale, close) for level in levels]
    total = sum(weight.sum() for weight in weights)

    entries, energy, n_columns = [], 0.0, 0
    for level, weight in zip(levels, weights, strict=True):
        blocks, kept = np.nonzero(weight)
        columns = level.vectors[blocks, :, kept] * np.sqrt(weight[blocks, kept, None] / total)
        labels = np.repeat(n_columns + np.arange(len(blocks)), columns.shape[1])
        entries.append((level.kets[blocks].ravel(), labels, columns.ravel()))
        n_columns += len(blocks)
        energy += weight[blocks, kept] @ level.energies[blocks, kept] / total
    state = SparseVectors.from_entries(
        sector.n_modes, *map(np.concatenate, zip(*entries, strict=True))
    )
    energy = scale * energy + hamiltonian.get(0, 0).real
    excitations = np.concatenate([level.energies.ravel() for level in levels]) - ground
    gap = scale * excitations[excitations > close].min(initial=np.inf)
    return Equilibrium(state, float(energy), n_columns if math.isinf(beta) else 1, gap)


def _boltzmann(excitations: np.ndarray, beta: float, close: float) -> np.ndarray:
    """Return the weights of levels. Those of another spin lie at infinity, and get none."""
    weights = 1.0 * (excitations <= close)
    excited = (excitations > close) & np.isfinite(excitations)
    weights[excited] = np.exp(-min(beta, 1e300) * excitations[excited])
    return weights


def _spin_filter(
    matrix: scipy.sparse.csr_array, kets: np.ndarray, sector: Sector, scale: float
) -> SpinFilter:
    assert sector.spin is not None
    squared = matrix_on(kets, total_spin_squared(sector.n_modes), sector, 1)
    probe = np.random.default_rng(0).normal(size=len(kets))
    leak = abs(matrix @ (squared @ probe) - squared @ (matrix @ probe)).max()
    if leak > 100 * CONSERVED:
        raise sector.not_conserved(leak * scale)
    spins = {s for n in np.unique(np.bitwise_count(kets)).tolist() for s in sector.spins(n)}
    return SpinFilter(squared, sector.spin, sorted(spins - {sector.spin}, reverse=True))


def matrix_on(
    kets: np.ndarray, unit: Polynomial, sector: Sector, scale: float
) -> scipy.sparse.csr_array:
    """Return a Hamiltonian, given in units of ``scale``, on the kets of a conserved sector."""
    entries = []
    for flip, amplitudes in actions(unit or {0: 0}, kets, sector.n_modes):
        columns = np.flatnonzero(amplitudes)
        rows, inside = locate(kets, kets[columns] ^ flip)
        if (leak := abs(amplitudes[columns[~inside]]).max(initial=0)) > CONSERVED:
            raise sector.not_conserved(leak * scale)
        columns = columns[inside]
        entries.append(
            (amplitudes[columns], rows[inside].astype(np.int32), columns.astype(np.int32))
        )
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return scipy.sparse.csr_array((values, (rows, columns)), shape=(len(kets), len(kets)))
