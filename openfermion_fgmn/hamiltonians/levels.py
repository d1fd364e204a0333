"""The levels of a sparse matrix, one connected block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh
from threadpoolctl import threadpool_limits

from ..limits import require_memory
from ..linalg.hermitian import spectral
from .equilibrium import DEGENERATE

_DENSE = 300  # blocks up to this size are diagonalised in full
_MAX_DEGENERACY = 64  # within one larger block


@dataclass(frozen=True, eq=False)
class Levels:
    """Eigenpairs of equally large blocks: (blocks, size) kets, and (blocks, size, levels)."""

    kets: np.ndarray
    energies: np.ndarray
    vectors: np.ndarray


@dataclass(frozen=True, eq=False)
class SpinFilter:
    """The projector onto one total spin, as a polynomial in S^2 that vanishes on the others."""

    squared: scipy.sparse.csr_array
    spin: float
    others: list[float]

    def on(self, members: np.ndarray) -> "SpinFilter":
        """Return the projector within one block."""
        return replace(self, squared=self.squared[members][:, members])

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        """Return the part of vectors that has the spin."""
        for other in self.others:
            level = other * (other + 1)
            vectors = (self.squared @ vectors - level * vectors) / (
                self.spin * (self.spin + 1) - level
            )
        return vectors


def levels_of(
    matrix: scipy.sparse.csr_array, kets: np.ndarray, spin: SpinFilter | None, *, lowest: bool
) -> Iterator[Levels]:
    """Yield the eigenpairs of each connected block; with ``lowest``, at least the ground ones."""
    linked = matrix != 0 if spin is None else (matrix != 0) + (spin.squared != 0)
    labels = connected_components(linked, directed=False)[1]
    sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, sizes))
    dense = sizes <= _DENSE if lowest else sizes > 0
    require_memory(
        100 * int(sizes[dense].sum()), "Diagonalising this Hamiltonian", "Use fewer modes."
    )
    large, least = [], np.inf
    for size in np.unique(sizes):
        members = order[sizes[order] == size].reshape(-1, size)
        if not dense[members[0, 0]]:
            large += [(own, matrix[own][:, own], spin and spin.on(own)) for own in members]
            continue
        stack = _stacked(matrix, members)
        if spin is None:
            levels = Levels(kets[members], *np.linalg.eigh(stack))
        else:
            levels = Levels(
                kets[members], *_of_spin(stack, _stacked(spin.squared, members), spin.spin)
            )
        least = min(least, levels.energies.min())
        yield levels

    rng = np.random.default_rng(0)
    with threadpool_limits(1):  # ARPACK's small vector operations only lose from threads
        rough = [_lanczos(block, own_spin, [], rng, tol=1e-7)[0] for _, block, own_spin in large]
        for (own, block, own_spin), estimate in zip(large, rough, strict=True):
            if estimate < min(least, *rough) + 1e-4:
                energies, vectors = _ground_space(block, own_spin, rng)
                yield Levels(kets[own][None], energies[None], vectors[None])


def _stacked(matrix: scipy.sparse.csr_array, members: np.ndarray) -> np.ndarray:
    """Return a matrix's diagonal blocks on (blocks, size) members."""
    size, part = members.shape[1], matrix[members.ravel()][:, members.ravel()].tocoo()
    stack = np.zeros((len(members), size, size), matrix.dtype)
    stack[part.row // size, part.row % size, part.col % size] = part.data
    return stack


def _of_spin(stack: np.ndarray, squared: np.ndarray, spin: float) -> tuple[np.ndarray, np.ndarray]:
    """Return eigenpairs of matrices of norm at most 1, with infinity for levels of another spin."""
    wrong = spectral(lambda values: 1.0 * (abs(values - spin * (spin + 1)) > 0.1), squared)
    energies, vectors = np.linalg.eigh(stack + 4 * wrong)
    return np.where(energies < 2, energies, np.inf), vectors


def _lanczos(
    block: scipy.sparse.csr_array,
    spin: SpinFilter | None,
    found: list[np.ndarray],
    rng: np.random.Generator,
    tol: float = 0,
) -> tuple[float, np.ndarray]:
    """Return the lowest eigenpair orthogonal to ``found``, of a matrix of norm at most 1."""
    project = spin or np.asarray

    def apply(vector: np.ndarray) -> np.ndarray:
        # The shift keeps every level away from zero, where ARPACK would miss it.
        shifted = project(block @ vector - 2 * vector)
        return shifted + sum(3 * v * np.vdot(v, vector) for v in found)

    start = rng.normal(size=block.shape[0])
    if np.linalg.norm(project(start)) < 1e-6:  # the block has no state of that spin
        return np.inf, start
    operator = LinearOperator(block.shape, matvec=apply, dtype=block.dtype)
    values, vectors = eigsh(operator, k=1, which="SA", v0=start, tol=tol, ncv=40)
    return values[0] + 2, vectors[:, 0]


def _ground_space(
    block: scipy.sparse.csr_array, spin: SpinFilter | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ground space and the next level. A single Lanczos run cannot see degeneracy."""
    ground, vector = _lanczos(block, spin, [], rng)
    found = [vector]
    while (level := _lanczos(block, spin, found, rng))[0] <= ground + DEGENERATE:
        found.append(level[1])
        if len(found) > _MAX_DEGENERACY:
            raise ValueError(
                f"the ground space is more than {_MAX_DEGENERACY}-fold degenerate within one "
                "symmetry sector. Add a small term that lifts the degeneracy."
            )
    return np.r_[[ground] * len(found), level[0]], np.linalg.qr(np.array([*found, level[1]]).T)[0]
