"""Functions of stacks of Hermitian matrices."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.linalg

EPS = float(np.finfo(float).eps)
_SPLIT = 100  # the size from which looking for blocks pays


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


def components(pattern: np.ndarray) -> np.ndarray:
    """Return for each row of a symmetric mask the first row that it is connected to."""
    labels = np.full(len(pattern), -1)  # -1 until a row is reached
    while (labels < 0).any():
        # Breadth-first search, from the first row that is not yet reached
        start = int(labels.argmin())
        frontier = np.array([start])
        while len(frontier):
            labels[frontier] = start
            frontier = np.flatnonzero(pattern[frontier].any(axis=0) & (labels < 0))
    return labels


def groups_by_size(labels: np.ndarray) -> list[np.ndarray]:
    """Return the indices that share a label: one (groups, size) array for each size, ascending."""
    sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, sizes))
    return [order[sizes[order] == size].reshape(-1, size) for size in np.unique(sizes)]


def _block_index(groups: np.ndarray) -> tuple[Any, ...]:
    """Return the index that stacks the diagonal blocks on a (groups, size) array of rows."""
    return ..., groups[:, :, None], groups[:, None, :]


def diagonal_blocks(*stacks: np.ndarray) -> list[tuple[Any, ...]]:
    """Return indices of the blocks, stacked by size, into which zeros split large matrices."""
    size = stacks[0].shape[-1]
    if size < _SPLIT:
        return [(..., None, slice(None), slice(None))]  # a stack of one block, the whole
    patterns = [(stack != 0).reshape(-1, size, size).any(axis=0) for stack in stacks]
    pattern = np.any(patterns, axis=0)
    labels = components(pattern | pattern.T)
    return [_block_index(groups) for groups in groups_by_size(labels)]


def blockwise(function: Callable[..., np.ndarray], *stacks: np.ndarray) -> np.ndarray:
    """Apply a function of matrices, which must respect direct sums, to each diagonal block."""
    if stacks[0].shape[-1] < _SPLIT:
        return function(*stacks)
    shape = np.broadcast_shapes(*(stack.shape for stack in stacks))
    result = np.zeros(shape, np.result_type(*stacks))
    for block in diagonal_blocks(*stacks):
        result[block] = function(*(stack[block] for stack in stacks))
    return result


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """Return the eigenvalues, in no particular order."""
    spectra = (np.linalg.eigvalsh(matrices[block]) for block in diagonal_blocks(matrices))
    return _joined(spectra, matrices.shape[:-2])


def _joined(spectra: Iterable[np.ndarray], stack_shape: tuple[int, ...]) -> np.ndarray:
    """Return the eigenvalues of all blocks of each matrix in one row."""
    return np.concatenate([spectrum.reshape(*stack_shape, -1) for spectrum in spectra], axis=-1)


def eigh(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Diagonalise a stack. NumPy's quick method fails on rare matrices; then a slower one runs."""
    try:
        values, vectors = np.linalg.eigh(matrices)
    except np.linalg.LinAlgError:
        if not np.isfinite(matrices).all():
            raise
        values = np.zeros(matrices.shape[:-1])
        vectors = np.zeros_like(matrices)
        for index in np.ndindex(matrices.shape[:-2]):
            # The QR algorithm, in place of divide and conquer
            values[index], vectors[index] = scipy.linalg.eigh(matrices[index], driver="ev")
    return values, vectors


def spectral(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> np.ndarray:
    """Apply a function to the eigenvalues."""
    values, vectors = eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ dagger(vectors)


def positive_part(matrices: np.ndarray) -> np.ndarray:
    """Set the negative eigenvalues to zero."""
    return spectral(lambda values: np.maximum(values, 0), matrices)


def nearest_probabilities(values: np.ndarray) -> np.ndarray:
    """Return the nearest numbers that are positive and add up to 1.

    This is the Euclidean projection onto the simplex, by sorting (Duchi et al., ICML 2008).
    """
    descending = np.sort(values)[::-1]
    # shifts[k - 1] makes the k largest values add up to 1.
    shifts = (np.cumsum(descending) - 1) / np.arange(1, len(values) + 1)
    return np.maximum(values - shifts.max(), 0)


def trace_norm(matrices: np.ndarray) -> np.ndarray:
    """Return the sums of absolute eigenvalues."""
    return abs(eigenvalues(matrices)).sum(-1)


def drop_rounding(values: np.ndarray) -> np.ndarray:
    """Zero the eigenvalues of a state that rounding cannot tell from zero.

    The optimum moves as the square root of an added eigenvalue, so nothing larger may go.
    """
    largest = values.max(-1, keepdims=True)
    least = values.min(-1, keepdims=True)
    # A negative eigenvalue shows how large the noise is. The limits are those of a stable eigh.
    noise = np.clip(-2 * least, 3 * EPS * largest, 16 * EPS * largest)
    return np.where(values > noise, values, 0)


def square_root(states: np.ndarray, sectors: np.ndarray) -> np.ndarray:
    """Return the roots, of unit norm, of states that are block diagonal in equal ``sectors``."""
    if len(sectors) >= _SPLIT:
        blocks = diagonal_blocks(np.where(sectors[:, None] == sectors, states, 0))
    else:
        rows_of_sector = np.argsort(sectors, kind="stable").reshape(sectors.max() + 1, -1)
        blocks = [_block_index(rows_of_sector)]
    eigenpairs = [eigh(states[block]) for block in blocks]

    # What counts as rounding, and the norm, are decided over all blocks together.
    weights = drop_rounding(_joined((values for values, _ in eigenpairs), states.shape[:-2]))
    amplitudes = np.sqrt(weights / weights.sum(-1, keepdims=True))

    roots = np.zeros_like(states)
    start = 0
    for block, (values, vectors) in zip(blocks, eigenpairs, strict=True):
        n_blocks, block_size = values.shape[-2:]
        stop = start + n_blocks * block_size
        block_amplitudes = amplitudes[..., start:stop].reshape(values.shape)
        roots[block] = (vectors * block_amplitudes[..., None, :]) @ dagger(vectors)
        start = stop
    return hermitian_part(roots)
