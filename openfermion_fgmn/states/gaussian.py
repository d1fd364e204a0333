"""Gaussian states, held as the covariance matrix <i gamma_j gamma_k>, j != k."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..fock.majorana import I_POWERS, Polynomial, bits
from ..fock.matrices import quadratic_polynomial, to_matrix
from ..limits import require_matrix
from .precision import ROUNDING
from .representation import Representation

LADDERS = np.array([0.5, 0.5j])  # a_j in terms of gamma_2j and gamma_2j+1


def majoranas_of(modes: Iterable[int]) -> list[int]:
    """Return both Majoranas of each mode."""
    return [2 * mode + second for mode in modes for second in (0, 1)]


@dataclass(frozen=True, eq=False)
class NormalModes:
    """A real antisymmetric matrix as sum_k values[k] (a_k b_k' - b_k a_k'), with values >= 0."""

    a: np.ndarray
    b: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "NormalModes":
        """Decompose a matrix. Zero modes come out as orthonormal as the others."""
        if matrix[::2, ::2].any() or matrix[1::2, 1::2].any():
            matrix, frame = scipy.linalg.hessenberg(matrix, calc_q=True)  # now tridiagonal
        else:
            frame = np.eye(len(matrix))
        left, values, right = scipy.linalg.svd(matrix[::2, 1::2])
        return cls(frame[:, ::2] @ left, frame[:, 1::2] @ right.T, values)

    def rebuild(self, values: np.ndarray) -> np.ndarray:
        """Return the matrix with other values."""
        half = (self.a * values) @ self.b.T
        return half - half.T

    def orientation(self) -> int:
        """Return the determinant of the change of basis to a_0, b_0, a_1, b_1, ..."""
        interleaved = np.stack([self.a, self.b], axis=-1).reshape(len(self.a), -1)
        return int(np.linalg.slogdet(interleaved)[0])


@dataclass(frozen=True, eq=False)
class Gaussian(Representation):
    """A Gaussian state."""

    covariance: np.ndarray

    @property
    def n_modes(self) -> int:
        return len(self.covariance) // 2

    def reduce(self, modes: Sequence[int]) -> "Gaussian":
        return Gaussian(self.covariance[np.ix_(majoranas_of(modes), majoranas_of(modes))])

    def rotated(self, rows: np.ndarray) -> "Gaussian":
        """Return the state of the Majoranas rows @ gamma, for orthonormal rows."""
        turned = rows @ self.covariance @ rows.T
        return Gaussian((turned - turned.T) / 2)

    def impurity(self) -> float:
        """Return the largest entry of covariance**2 + 1, which vanishes for a pure state."""
        return float(abs(self.covariance @ self.covariance + np.eye(2 * self.n_modes)).max())

    def covariance_matrix(self) -> np.ndarray:
        return self.covariance.copy()

    def matrix(self) -> np.ndarray:
        require_matrix(self.n_modes)
        modes, eye = NormalModes.of(self.covariance), np.eye(1 << self.n_modes)
        matrix = eye
        for a, b, value in zip(modes.a.T, modes.b.T, np.minimum(modes.values, 1), strict=True):
            i_a_b = quadratic_polynomial(2 * (np.outer(a, b) - np.outer(b, a)))
            matrix = matrix @ (eye + value * to_matrix(i_a_b, self.n_modes)) / 2
        return (matrix + matrix.conj().T) / 2

    def expectation(self, polynomial: Polynomial) -> complex:
        total = 0j
        for monomial, coefficient in polynomial.items():
            if len(held := list(bits(monomial))) % 2 == 0:  # Wick's theorem
                pfaffian = _pfaffian(self.covariance[np.ix_(held, held)])
                total += coefficient * I_POWERS[-len(held) // 2 % 4] * pfaffian
        return total


def _pfaffian(matrix: np.ndarray) -> float:
    pfaffian = 1.0
    while len(matrix):
        pivot = 1 + int(abs(matrix[0, 1:]).argmax())
        if not matrix[0, pivot]:
            return 0.0
        pfaffian *= matrix[0, pivot] * (-1) ** (pivot - 1)
        rest = [k for k in range(1, len(matrix)) if k != pivot]
        update = np.outer(matrix[pivot, rest], matrix[0, rest]) / matrix[0, pivot]
        matrix = matrix[np.ix_(rest, rest)] + update - update.T
    return pfaffian


def covariance_of(correlations: np.ndarray, pairing: np.ndarray | None = None) -> np.ndarray:
    """Return the covariance matrix that has these <a_i* a_j> and <a_i a_j>."""
    n = len(correlations)
    covariance = realified(2 * correlations.T - np.eye(n))
    if pairing is not None:
        covariance -= 2 * np.kron(pairing.imag, [[1, 0], [0, -1]])
        covariance += 2 * np.kron(pairing.real, [[0, 1], [1, 0]])
    return covariance


def realified(hermitian: np.ndarray) -> np.ndarray:
    """Return the A with (i/4) sum A_jk gamma_j gamma_k = sum h_pq a_p* a_q, up to a constant."""
    return np.kron(hermitian.real, [[0, 1], [-1, 0]]) + np.kron(hermitian.imag, np.eye(2))


def from_covariance(matrix: np.ndarray) -> Gaussian:
    """Check a covariance matrix, and return its state."""
    meaning = "Pass the real 2n x 2n matrix of <i gamma_j gamma_k>, with a zero diagonal."
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) % 2 or not matrix.size:
        raise ValueError(f"the covariance matrix has shape {matrix.shape}. {meaning}")
    if not np.isfinite(matrix).all():
        raise ValueError(f"the covariance matrix holds NaN or infinity. {meaning}")
    if (defect := max(abs(matrix.imag).max(), abs(matrix + matrix.T).max())) > ROUNDING:
        raise ValueError(
            f"the covariance matrix is not real antisymmetric (by {defect:.1e}). {meaning}"
        )
    matrix = (matrix.real.astype(float) - matrix.real.T) / 2
    modes = NormalModes.of(matrix)
    if (top := modes.values.max()) > 1 + ROUNDING:
        raise ValueError(
            f"the covariance matrix has norm {top:.8g}; no state's exceeds 1. {meaning}"
        )
    return Gaussian(modes.rebuild(np.minimum(modes.values, 1)) if top > 1 + 1e-14 else matrix)
