"""Gaussian states, held as the covariance matrix <i gamma_j gamma_k>, j != k."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..fock.majorana import I_POWERS, Polynomial, bits
from ..fock.majorana_matrices import quadratic_polynomial, to_matrix
from ..limits import require_matrix
from .precision import ROUNDING
from .representation import VISIBLE_AMPLITUDE, VISIBLE_WEIGHT, Representation, shannon_entropy

LADDERS = np.array([0.5, 0.5j])  # a_j in terms of gamma_2j and gamma_2j+1
_SVD_ROUNDING = 1e-14  # by which the computed norm of a true covariance matrix may exceed 1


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
        """Decompose a matrix. Zero modes come out as orthonormal as the others.

        If the matrix only links even indices with odd ones, the singular value decomposition of
        that block does it. Any other is first made tridiagonal, and so of that kind (Ward and Gray,
        ACM Trans. Math. Softw. 4, 278 (1978)).
        """
        if matrix[::2, ::2].any() or matrix[1::2, 1::2].any():
            matrix, frame = scipy.linalg.hessenberg(matrix, calc_q=True)
        else:
            frame = np.eye(len(matrix))
        left, values, right = scipy.linalg.svd(matrix[::2, 1::2])
        return cls(a=frame[:, ::2] @ left, b=frame[:, 1::2] @ right.T, values=values)

    def rebuild(self, values: np.ndarray) -> np.ndarray:
        """Return the matrix with other values."""
        half = (self.a * values) @ self.b.T
        return half - half.T

    def orientation(self) -> int:
        """Return the determinant of the change of basis to a_0, b_0, a_1, b_1, ..."""
        interleaved = np.stack([self.a, self.b], axis=-1).reshape(len(self.a), -1)
        return int(np.linalg.slogdet(interleaved).sign)


@dataclass(frozen=True, eq=False)
class Gaussian(Representation):
    """A Gaussian state."""

    covariance: np.ndarray

    @property
    def n_modes(self) -> int:
        return len(self.covariance) // 2

    @property
    def is_gaussian(self) -> bool:
        return True

    @property
    def is_free(self) -> bool:
        return True

    @property
    def n_bytes(self) -> int:
        return self.covariance.nbytes

    def reduce(self, modes: Sequence[int]) -> "Gaussian":
        majoranas = majoranas_of(modes)
        return Gaussian(self.covariance[np.ix_(majoranas, majoranas)])

    def rotated(self, rows: np.ndarray) -> "Gaussian":
        turned = rows @ self.covariance @ rows.T
        return Gaussian((turned - turned.T) / 2)

    def impurity(self) -> float:
        """Return the largest entry of covariance**2 + 1, which vanishes for a pure state."""
        return float(abs(self.covariance @ self.covariance + np.eye(2 * self.n_modes)).max())

    def covariance_matrix(self) -> np.ndarray:
        return self.covariance.copy()

    def matrix(self) -> np.ndarray:
        # rho is the product over the normal modes of (1 + <i a b> i a b) / 2.
        require_matrix(self.n_modes)
        modes = NormalModes.of(self.covariance)
        polarisations = np.minimum(modes.values, 1)
        identity = np.eye(self.dimension)
        matrix = identity
        for a, b, polarisation in zip(modes.a.T, modes.b.T, polarisations, strict=True):
            i_a_b = quadratic_polynomial(2 * (np.outer(a, b) - np.outer(b, a)))
            matrix = matrix @ (identity + polarisation * to_matrix(i_a_b, self.n_modes)) / 2
        return (matrix + matrix.conj().T) / 2

    def seems_to_fix_number(self, modes: Sequence[int]) -> bool:
        """Return whether some modes hold a Slater determinant: pure, and without pairing."""
        if not modes:
            return False
        part = self.reduce(modes)
        return not _has_pairing(part.covariance) and bool(part.impurity() < VISIBLE_WEIGHT)

    def share_changing_number(self, modes: Sequence[int]) -> float:
        """Return 0 or 1. In a long chain, the one bond between the halves is a small share."""
        is_inside = np.isin(np.arange(2 * self.n_modes) // 2, modes)
        with_the_rest = self.covariance[np.ix_(is_inside, ~is_inside)]
        is_correlated = abs(with_the_rest).max(initial=0) >= VISIBLE_AMPLITUDE
        return float(is_correlated or _has_pairing(self.covariance[np.ix_(is_inside, is_inside)]))

    def expectation(self, polynomial: Polynomial) -> complex:
        # By Wick's theorem, a product of 2p Majoranas has the mean (-i)**p times the Pfaffian of
        # their covariances. An odd product has none.
        total = 0j
        for monomial, coefficient in polynomial.items():
            majoranas = list(bits(monomial))
            n_pairs, is_odd = divmod(len(majoranas), 2)
            if not is_odd:
                pfaffian = _pfaffian(self.covariance[np.ix_(majoranas, majoranas)])
                total += coefficient * I_POWERS[-n_pairs % 4] * pfaffian
        return total

    def entropy(self) -> float:
        # The normal modes are independent, and each is filled with probability (1 + <i a b>) / 2.
        polarisations = NormalModes.of(self.covariance).values
        return shannon_entropy(np.concatenate([1 + polarisations, 1 - polarisations]) / 2)


def _pfaffian(matrix: np.ndarray) -> float:
    """Eliminate two rows and columns at a time (Wimmer, ACM Trans. Math. Softw. 38, 30 (2012))."""
    pfaffian = 1.0
    while len(matrix):
        partner = 1 + int(abs(matrix[0, 1:]).argmax())
        pivot = matrix[0, partner]
        if pivot == 0:
            return 0.0
        pfaffian *= pivot * (-1) ** (partner - 1)  # the sign of moving the partner next to row 0
        rest = [k for k in range(1, len(matrix)) if k != partner]
        update = np.outer(matrix[partner, rest], matrix[0, rest]) / pivot
        matrix = matrix[np.ix_(rest, rest)] + update - update.T  # the Schur complement
    return pfaffian


def covariance_of(correlations: np.ndarray, pairing: np.ndarray | None = None) -> np.ndarray:
    """Return the covariance matrix that has these <a_i* a_j> and <a_i a_j>."""
    covariance = realified(2 * correlations.T - np.eye(len(correlations)))
    if pairing is not None:
        covariance -= 2 * np.kron(pairing.imag, [[1, 0], [0, -1]])
        covariance += 2 * np.kron(pairing.real, [[0, 1], [1, 0]])
    return covariance


def realified(hermitian: np.ndarray) -> np.ndarray:
    """Return the A with (i/4) sum A_jk gamma_j gamma_k = sum h_pq a_p* a_q, up to a constant."""
    return np.kron(hermitian.real, [[0, 1], [-1, 0]]) + np.kron(hermitian.imag, np.eye(2))


def from_covariance(matrix: np.ndarray, overshoot: float = ROUNDING) -> Gaussian:
    """Check a covariance matrix, whose norm may pass 1 by ``overshoot``, and return its state."""
    meaning = "Pass the real 2n x 2n matrix of <i gamma_j gamma_k>, with a zero diagonal."
    is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not is_square or len(matrix) % 2 or not matrix.size:
        raise ValueError(f"the covariance matrix has shape {matrix.shape}. {meaning}")
    if not np.isfinite(matrix).all():
        raise ValueError(f"the covariance matrix holds NaN or infinity. {meaning}")
    defect = max(abs(matrix.imag).max(), abs(matrix + matrix.T).max())
    if defect > ROUNDING:
        raise ValueError(
            f"the covariance matrix is not real antisymmetric (by {defect:.1e}). {meaning}"
        )
    matrix = (matrix.real.astype(float) - matrix.real.T) / 2
    modes = NormalModes.of(matrix)
    norm = modes.values.max()
    if norm > 1 + overshoot:
        raise ValueError(
            f"the covariance matrix has norm {norm:.8g}; no state's exceeds 1. {meaning}"
        )
    if norm > 1 + _SVD_ROUNDING:
        matrix = modes.rebuild(np.minimum(modes.values, 1))
    return Gaussian(matrix)


def _has_pairing(covariance: np.ndarray) -> bool:
    """Return whether some <a_j a_k> is not zero."""
    pairing = [
        covariance[::2, ::2] - covariance[1::2, 1::2],
        covariance[::2, 1::2] + covariance[1::2, ::2],
    ]
    return bool(np.abs(pairing).max(initial=0) >= VISIBLE_AMPLITUDE)
