"""The Lie algebra of all E = sum_i e_i that commute with the data, each e_i acting on one party.

The condition is linear in the e_i, so the algebra is a null space. A change of each party's basis
makes as much of it diagonal as can be. The rest are raising operators and their adjoints.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import scipy.linalg
import scipy.sparse

from ...linalg.hermitian import dagger
from ..problem.cuts import Cuts

_PROBES = 6  # random vectors on which commutators are measured
_MAX_UNKNOWNS = 800
_SAME_ROOT = 1e-4
_SLIGHT = 0.02  # an angle between a symmetry and the kets


@dataclass(frozen=True, eq=False)
class Algebra:
    """Local symmetries.

    Attributes:
        rotation: A product of local unitaries, whose columns are the new kets; None for the old.
        raising: Each raising operator in the new kets, as its term on each party.
    """

    rotation: scipy.sparse.csr_array | None = None
    raising: tuple[list[scipy.sparse.coo_array], ...] = ()

    def rotated(self, matrices: np.ndarray) -> np.ndarray:
        """Return matrices in the new kets."""
        return matrices if self.rotation is None else _sandwich(self.rotation.conj().T, matrices)

    def restored(self, matrices: np.ndarray) -> np.ndarray:
        """Undo `rotated`."""
        return matrices if self.rotation is None else _sandwich(self.rotation, matrices)


def _sandwich(outer: scipy.sparse.csr_array, matrices: np.ndarray) -> np.ndarray:
    return np.array([outer @ matrix @ outer.conj().T for matrix in matrices])


class _Local:
    """Sums of local operators, as vectors: the parties' matrices, along one diagonal."""

    def __init__(self, cuts: Cuts) -> None:
        self._parties = cuts.parties
        self.ends = np.cumsum([party.size for party in cuts.parties])
        self.sectors = np.concatenate([2 * k + p.sectors for k, p in enumerate(cuts.parties)])
        self.rows, self.columns = np.nonzero(self.sectors[:, None] == self.sectors)

    def matrix(self, vector: np.ndarray) -> np.ndarray:
        """Return the block-diagonal matrix of a vector."""
        matrix = np.zeros((len(self.sectors),) * 2, vector.dtype)
        matrix[self.rows, self.columns] = vector
        return matrix

    def terms(self, matrix: np.ndarray) -> list[scipy.sparse.coo_array]:
        """Return each party's block as an operator on the whole system."""
        own = (slice(end - p.size, end) for p, end in zip(self._parties, self.ends, strict=True))
        return [p.operator(matrix[at, at]) for p, at in zip(self._parties, own, strict=True)]

    def turned(self, basis: np.ndarray, unitary: np.ndarray) -> np.ndarray:
        """Return some columns of vectors in the kets that are the unitary's columns."""
        matrices = (dagger(unitary) @ self.matrix(vector) @ unitary for vector in basis.T)
        return np.transpose([matrix[self.rows, self.columns] for matrix in matrices])

    def images(self, vectors: np.ndarray) -> np.ndarray:
        """Return the (unknowns, kets, vectors) images under each matrix unit."""
        return np.concatenate([party.units_times(vectors) for party in self._parties])


class Commutators:
    """How far each sum of local operators is from commuting with a stack of matrices."""

    def __init__(self, cuts: Cuts, matrices: np.ndarray) -> None:
        self._local, self._matrices = _Local(cuts), matrices

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Each probe meets a random mixture of the matrices."""
        rng, matrices = np.random.default_rng(0), self._matrices
        misses = []
        for _ in range(_PROBES if len(matrices) > 1 else 1):
            probes = rng.normal(size=(matrices.shape[-1], 1 if len(matrices) > 1 else _PROBES))
            matrix = np.tensordot(rng.choice([-1, 1], len(matrices)), matrices, 1)
            before = np.tensordot(self._local.images(probes), matrix, (1, 1)).mT
            misses.append(self._local.images(matrix @ probes) - before)
        table = np.concatenate(misses, axis=-1).reshape(len(self._local.rows), -1).T
        square = np.linalg.qr(np.vstack([table, 0 * np.eye(table.shape[1])]), "r")
        _, values, vectors = np.linalg.svd(square)
        return values / np.sqrt(_PROBES), dagger(vectors)

    def algebra(self, atol: float) -> Algebra:
        """Return the operators whose commutators have entries of about ``atol`` at most."""
        local = self._local
        if not len(local.sectors) < len(local.rows) <= _MAX_UNKNOWNS:
            return Algebra()
        values, vectors = self._spectrum
        noise = atol * self._matrices.shape[-1]
        basis, rng, unitary = vectors[:, values <= noise], np.random.default_rng(0), None
        tilts = np.linalg.svd(basis[local.rows != local.columns], compute_uv=False)
        blur = values[values <= noise].max(initial=0) / values[values > noise].min(initial=np.inf)
        if ((tilts > max(10 * blur, 1e-10)) & (tilts < _SLIGHT)).any():
            unitary = _far_turn(local.sectors)  # a slight tilt is told apart worse than a large one
            basis = local.turned(basis, unitary)
        for _ in range(3):
            diagonal = basis @ _null_space(basis[local.rows != local.columns], 100 * noise)
            h = local.matrix(diagonal @ rng.normal(size=diagonal.shape[1])).diagonal().real
            steps = h[local.rows] - h[local.columns]  # the commutator with h is diagonal
            roots, mixing = np.linalg.eigh(dagger(basis) @ (steps[:, None] * basis))
            basis = basis @ mixing
            commuting = basis[:, abs(roots) < _SAME_ROOT]
            if commuting.shape[1] <= diagonal.shape[1]:
                raising = tuple(
                    local.terms(local.matrix(np.where(abs(steps - root) < _SAME_ROOT, vector, 0)))
                    for root, vector in zip(roots, basis.T, strict=True)
                    if root >= _SAME_ROOT
                )
                rotation = None if unitary is None else reduce(_product, local.terms(unitary))
                return Algebra(rotation, raising)
            generic = local.matrix(commuting @ rng.normal(size=commuting.shape[1]))
            turn = _eigenvectors(h, generic, local.sectors)
            basis = local.turned(basis, turn)
            unitary = turn if unitary is None else unitary @ turn
        return Algebra()


def _product(a: scipy.sparse.sparray, b: scipy.sparse.sparray) -> scipy.sparse.csr_array:
    return (a @ b).tocsr()


def _far_turn(sectors: np.ndarray) -> np.ndarray:
    """Return a generic real rotation within each sector."""
    turn, rng = np.zeros((len(sectors),) * 2), np.random.default_rng(1)
    for sector in np.unique(sectors):
        size = int((own := sectors == sector).sum())
        turn[np.ix_(own, own)] = np.linalg.qr(rng.normal(size=(size, size)))[0]
    return turn


def _null_space(matrix: np.ndarray, atol: float) -> np.ndarray:
    _, values, vectors = np.linalg.svd(matrix)
    return dagger(vectors[(values > min(max(atol, 1e-10), 1e-2)).sum() :])


def _eigenvectors(h: np.ndarray, generic: np.ndarray, sectors: np.ndarray) -> np.ndarray:
    """Diagonalise diag(h) with one more Hermitian element, a real one if there is any."""
    more = generic + dagger(generic)
    if abs(more - np.diag(more.diagonal())).max() < 1e-3 * abs(generic).max():
        more = 1j * (generic - dagger(generic))
    turn = np.zeros_like(more)
    for sector in np.unique(sectors):
        own = np.ix_(sectors == sector, sectors == sector)
        vectors = scipy.linalg.eigh((np.diag(h) + more)[own])[1]
        largest = vectors[(abs(vectors) > 0.7 * abs(vectors).max(0)).argmax(0), range(len(vectors))]
        turn[own] = vectors * abs(largest) / largest  # equal parties get equal phases
    return turn
