"""Ground and thermal states by exact diagonalisation, one conserved block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh
from threadpoolctl import threadpool_limits

from ..errors import TooLargeError
from ..fock.basis import locate
from ..fock.majorana import Polynomial, to_pauli
from ..fock.matrices import actions
from ..limits import require_memory
from ..states.sparse import MAX_MODES, SparseVectors
from .equilibrium import CONSERVED, DEGENERATE, Equilibrium
from .sector import Sector

_DENSE = 300  # blocks up to this size are diagonalised in full
_MAX_DEGENERACY = 64  # within one larger block
_REMEDY = "Fix n_particles and sz, or use fewer modes."


@dataclass(frozen=True, eq=False)
class _Levels:
    """Eigenpairs of equally large blocks: (blocks, size) kets, and (blocks, size, levels)."""

    kets: np.ndarray
    energies: np.ndarray
    vectors: np.ndarray


def equilibrium(hamiltonian: Polynomial, sector: Sector, beta: float) -> Equilibrium:
    """Return the Gibbs state in a sector; for infinite ``beta``, the mixed ground space."""
    scale = sum(abs(c) for monomial, c in hamiltonian.items() if monomial) or 1.0
    unit = {monomial: c / scale for monomial, c in hamiltonian.items() if monomial}
    n_flips = len({to_pauli(monomial)[0] for monomial in unit})
    what = f"A Hamiltonian on {sector.n_modes} modes"
    require_memory(sector.size * (200 + 16 * n_flips), what, _REMEDY)
    if sector.n_modes > MAX_MODES:
        raise TooLargeError(f"{what} is too large: only quadratic ones may exceed {MAX_MODES}.")
    if math.isfinite(beta):  # no block structure does better than fixing both spins' numbers
        require_memory(100 * sector.size**2 // (sector.n_modes // 2 + 1) ** 2, what, _REMEDY)

    kets = sector.kets()
    levels = list(_levels(_matrix(unit, kets, sector, scale), kets, lowest=math.isinf(beta)))
    ground = min(level.energies.min() for level in levels)
    if math.isinf(beta):
        weights = [1.0 * (level.energies <= ground + DEGENERATE) for level in levels]
    else:
        weights = [np.exp(-beta * scale * (level.energies - ground)) for level in levels]
    total = sum(weight.sum() for weight in weights)

    entries, energy, n_columns = [], 0.0, 0
    for level, weight in zip(levels, weights, strict=True):
        blocks, kept = np.nonzero(weight)
        columns = level.vectors[blocks, :, kept] * np.sqrt(weight[blocks, kept, None] / total)
        labels = np.repeat(n_columns + np.arange(len(blocks)), columns.shape[1])
        entries.append((level.kets[blocks].ravel(), labels, columns.ravel()))
        n_columns += len(blocks)
        energy += (weight * level.energies).sum() / total
    state = SparseVectors.from_entries(
        sector.n_modes, *map(np.concatenate, zip(*entries, strict=True))
    )
    energy = scale * energy + hamiltonian.get(0, 0).real
    return Equilibrium(state, float(energy), n_columns if math.isinf(beta) else 1)


def _matrix(
    unit: Polynomial, kets: np.ndarray, sector: Sector, scale: float
) -> scipy.sparse.csr_array:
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


def _levels(matrix: scipy.sparse.csr_array, kets: np.ndarray, *, lowest: bool) -> Iterator[_Levels]:
    """Yield the eigenpairs of each connected block; with ``lowest``, at least the ground ones."""
    labels = connected_components(matrix != 0, directed=False)[1]
    sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, sizes))
    dense = sizes <= _DENSE if lowest else sizes > 0
    require_memory(100 * int(sizes[dense].sum()), "Diagonalising this Hamiltonian", _REMEDY)
    large, floor = [], np.inf
    for size in np.unique(sizes):
        members = order[sizes[order] == size].reshape(-1, size)
        if not dense[members[0, 0]]:
            large += [(own, matrix[own][:, own]) for own in members]
            continue
        part = matrix[members.ravel()][:, members.ravel()].tocoo()
        stack = np.zeros((len(members), size, size), matrix.dtype)
        stack[part.row // size, part.row % size, part.col % size] = part.data
        levels = _Levels(kets[members], *np.linalg.eigh(stack))
        floor = min(floor, levels.energies.min())
        yield levels

    rng = np.random.default_rng(0)
    with threadpool_limits(1):  # ARPACK's small vector operations only lose from threads
        rough = [_lanczos(block, [], rng, tol=1e-7)[0] for _, block in large]
        for (own, block), estimate in zip(large, rough, strict=True):
            if estimate < min(floor, *rough) + 1e-4:
                energies, vectors = _ground_space(block, rng)
                yield _Levels(kets[own][None], energies[None], vectors[None])


def _lanczos(
    block: scipy.sparse.csr_array, found: list[np.ndarray], rng: np.random.Generator, tol: float = 0
) -> tuple[float, np.ndarray]:
    """Return the lowest eigenpair orthogonal to ``found``, of a matrix of norm at most 1."""

    def apply(vector: np.ndarray) -> np.ndarray:
        # The shift keeps every level away from zero, where ARPACK would miss it.
        return block @ vector - 2 * vector + sum(3 * v * np.vdot(v, vector) for v in found)

    operator = LinearOperator(block.shape, matvec=apply, dtype=block.dtype)
    start = rng.normal(size=block.shape[0])
    values, vectors = eigsh(operator, k=1, which="SA", v0=start, tol=tol, ncv=40)
    return values[0] + 2, vectors[:, 0]


def _ground_space(
    block: scipy.sparse.csr_array, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Deflate one vector at a time: a single Lanczos run cannot see degeneracy."""
    ground, vector = _lanczos(block, [], rng)
    found = [vector]
    while (level := _lanczos(block, found, rng))[0] <= ground + DEGENERATE:
        found.append(level[1])
        if len(found) > _MAX_DEGENERACY:
            raise ValueError(
                f"the ground space is more than {_MAX_DEGENERACY}-fold degenerate within one "
                "symmetry sector. Add a small term that lifts the degeneracy."
            )
    return np.full(len(found), ground), np.linalg.qr(np.array(found).T)[0]
