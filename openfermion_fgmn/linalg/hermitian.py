"""Functions of stacks of Hermitian matrices."""

from collections.abc import Callable

import numpy as np

EPS = float(np.finfo(float).eps)


def dagger(matrices: np.ndarray) -> np.ndarray:
    """Return the conjugate transposes."""
    return matrices.conj().mT


def hermitian_part(matrices: np.ndarray) -> np.ndarray:
    """Return (X + X*)/2."""
    return (matrices + dagger(matrices)) / 2


def sandwich(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """Return A X A*."""
    return outer @ inner @ dagger(outer)


def trace(matrices: np.ndarray) -> np.ndarray:
    """Return the real traces."""
    return np.einsum("...ii->...", matrices).real


def spectral(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> np.ndarray:
    """Apply a function to the eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ dagger(vectors)


def positive_part(matrices: np.ndarray) -> np.ndarray:
    """Set the negative eigenvalues to zero."""
    return spectral(lambda values: np.maximum(values, 0), matrices)


def nearest_probabilities(values: np.ndarray) -> np.ndarray:
    """Return the nearest numbers that are positive and add up to 1."""
    shifts = (np.cumsum(np.sort(values)[::-1]) - 1) / np.arange(1, len(values) + 1)
    return np.maximum(values - shifts.max(), 0)


def trace_norm(matrices: np.ndarray) -> np.ndarray:
    """Return the sums of absolute eigenvalues."""
    return abs(np.linalg.eigvalsh(matrices)).sum(-1)


def drop_rounding(values: np.ndarray) -> np.ndarray:
    """Zero the eigenvalues of a state that rounding cannot tell from zero.

    The optimum moves as the square root of an added eigenvalue, so nothing larger may go.
    """
    top = values.max(-1, keepdims=True)
    noise = np.clip(-2 * values.min(-1, keepdims=True), 3 * EPS * top, 16 * EPS * top)
    return np.where(values > noise, values, 0)


def square_root(states: np.ndarray, sectors: np.ndarray) -> np.ndarray:
    """Return the roots, of unit norm, of states that are block diagonal in equal ``sectors``."""
    members = np.argsort(sectors, kind="stable").reshape(sectors.max() + 1, -1)
    blocks = (..., members[:, :, None], members[:, None, :])
    values, vectors = np.linalg.eigh(states[blocks])
    kept = drop_rounding(values.reshape(*states.shape[:-1]))
    roots = np.sqrt(kept / kept.sum(-1, keepdims=True)).reshape(values.shape)
    root = np.zeros_like(states)
    root[blocks] = (vectors * roots[..., None, :]) @ dagger(vectors)
    return hermitian_part(root)
