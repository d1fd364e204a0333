"""Check that an array is a state, or find the nearest state."""

import numpy as np

from ..fock.matrices import real_if_exact
from .dense import Matrix, Vectors
from .precision import ROUNDING, Precision, precision_of

_IF_HAMILTONIAN = "If it is a Hamiltonian, pass ground_state(H) or thermal_state(H, beta)."
_IF_NOISE = (
    "For noisy or rounded input, use witness_from_matrix for a bound; nearest_state(matrix) gives "
    "an estimate."
)


def checked_state(array: np.ndarray) -> tuple[Vectors | Matrix, Precision]:
    """Return a copy of a vector or matrix that is free of rounding noise, and its precision."""
    precision, array = precision_of(array), as_vector_or_matrix(array)
    if array.ndim == 1:
        norm = float(np.linalg.norm(array))
        if abs(norm - 1) > precision.tolerance:
            raise ValueError(
                f"the vector is not normalised: its norm is {norm:.8g}. Divide by it, or reshape "
                f"it if it is a flattened matrix. {_IF_NOISE}"
            )
        # A norm that is off shows rounding, whatever the dtype says.
        return Vectors(array[:, None] / norm), precision.widened(8 * abs(norm - 1))
    if (skew := abs(array - array.conj().T).max()) > precision.of_entry:
        raise ValueError(
            f"the matrix is not Hermitian: it differs from its adjoint by {skew:.1e}. Check the "
            f"signs of its imaginary part. {_IF_NOISE}"
        )
    matrix = (array + array.conj().T) / 2
    check_trace(trace := float(np.trace(matrix).real), tolerance=precision.tolerance)
    precision = precision.widened(abs(trace - 1) + len(matrix) * skew)
    top = matrix.diagonal().real.argmax()
    vector = matrix[:, top] / np.sqrt(matrix[top, top].real)
    if (rest := np.linalg.norm(matrix - np.outer(vector, vector.conj()))) < 1e-15:
        pure = Vectors(vector[:, None] / np.linalg.norm(vector))
        return pure, precision.widened(float(rest) * np.sqrt(len(matrix)))
    matrix = _without_negative_noise(matrix, precision.tolerance)
    added = abs(np.trace(matrix).real - trace)
    return Matrix(matrix / np.trace(matrix).real), precision.widened(2 * added)


def as_vector_or_matrix(array: np.ndarray) -> np.ndarray:
    """Return a finite vector or square matrix in double precision, or raise."""
    array = np.asarray(array, complex if np.iscomplexobj(array) else float)
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"the state holds NaN or infinity at entry {where}. Check its source.")
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return real_if_exact(array.ravel())
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        remedy = "For a stack of states use fgmn_batch; for an FCI vector use fci_state."
        if array.ndim in (2, 3) and array.shape[-1] == 2:
            remedy = "If its last axis holds real and imaginary parts, pass array @ [1, 1j]."
        raise ValueError(
            f"a state is a vector or a square matrix, but the shape is {array.shape}. {remedy}"
        )
    return real_if_exact(array)


def check_trace(trace: float, hint: str = "", tolerance: float = ROUNDING) -> None:
    """Raise unless a density operator's trace is 1."""
    if not abs(trace - 1) <= tolerance:
        raise ValueError(
            f"the state is not normalised: its trace is {trace:.8g}, not 1. If it is a density "
            f"operator, divide by the trace{hint}. "
            + (_IF_NOISE if abs(trace - 1) < 0.2 else _IF_HAMILTONIAN)
        )


def _without_negative_noise(matrix: np.ndarray, tolerance: float) -> np.ndarray:
    try:
        np.linalg.cholesky(matrix + 4e-15 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -tolerance:
            raise ValueError(
                f"the matrix is not positive: it has the negative eigenvalue {values[0]:.2e}. "
                f"{_IF_NOISE} For measured data, use witness_from_counts or "
                "witness_from_observables."
            ) from None
        return matrix - (vectors * np.minimum(values, 0)) @ vectors.conj().T
    return matrix
