"""The paper's conditions, checked with plain linear algebra and the paper's own transpose.

Nothing here uses the solver or its Hermitian form of the transpose.
"""

import numpy as np

from ..errors import CertificateError
from ..fock.basis import mixes_parity
from ..fock.transpose import side_parity
from .partition import Partition

SLACK = 1e-11  # what a condition may miss by, through the rounding of the check itself


def require(miss: float, condition: str, slack: float = SLACK) -> None:
    """Raise unless a condition is missed by no more than rounding. NaN fails."""
    if not miss <= slack:
        raise CertificateError(
            f"verification failed: {condition} (off by {miss:.2e}). Do not use this result."
        )


def require_operator(matrix: np.ndarray, partition: Partition, name: str) -> None:
    """Check that a matrix is finite, Hermitian, of the right size, and even for fermions."""
    if matrix.shape != (partition.dimension,) * 2 or not np.isfinite(matrix).all():
        raise CertificateError(f"verification failed: {name} is no finite matrix on the parties.")
    require(abs(matrix - matrix.conj().T).max(), f"{name} must be Hermitian")
    if partition.fermionic:
        require(abs(matrix[mixes_parity(len(matrix))]).max(), f"{name} must conserve parity")


def require_positive(matrix: np.ndarray, name: str) -> None:
    """Check that a matrix is positive semidefinite."""
    require(-np.linalg.eigvalsh((matrix + matrix.conj().T) / 2)[0], f"{name} must be positive")


def require_every_cut(count: int, partition: Partition) -> None:
    """Check that a certificate covers every cut."""
    require(abs(count - partition.n_cuts), "every cut must be covered", 0)


def require_bounded(part: np.ndarray, partition: Partition, cut: int) -> None:
    """Check that ``part`` is Q^R for a Q with |2 Q - 1| <= 1."""
    require_operator(part, partition, "Q^R")
    centred = 2 * partition.transpose(part, cut, inverse=True) - np.eye(len(part))
    require(
        float(np.linalg.norm(centred, 2)) - 1, f"|2 Q - 1| <= 1 on the cut {partition.halves(cut)}"
    )


def locally_even(matrix: np.ndarray, partition: Partition, cut: int) -> np.ndarray:
    """Return the part of a matrix that commutes with the parity of a cut's side, for fermions."""
    if not partition.fermionic:
        return matrix
    odd = side_parity(partition.side(cut), len(partition.modes))
    return matrix * (odd[:, None] == odd)


def require_positive_transpose(
    matrix: np.ndarray, partition: Partition, cut: int, name: str
) -> None:
    """Check that the transpose of a matrix is Hermitian and positive."""
    require_operator(matrix, partition, name)
    turned = partition.transpose(matrix, cut)
    require(abs(turned - turned.conj().T).max(), f"{name} must conserve the parity of each side")
    require_positive(turned, f"the transpose of {name}")


def cut_negativity(matrix: np.ndarray, partition: Partition, cut: int) -> float:
    """Return (|X^R|_1 - tr X) / 2, from singular values: X^R need not be normal."""
    return (
        float(np.linalg.norm(partition.transpose(matrix, cut), "nuc") - np.trace(matrix).real) / 2
    )
