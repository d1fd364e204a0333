"""Functions of stacks of Hermitian matrices."""

from collections.abc import Callable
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
    first = np.full(len(pattern), -1)
    while (first < 0).any():
        start = int(first.argmin())
        reached = np.array([start])
        while len(reached):
            first[reached] = start
            reached = np.flatnonzero(pattern[reached].any(0) & (first < 0))
    return first


def diagonal_blocks(*stacks: np.ndarray) -> list[tuple[Any, ...]]:
    """Return indices of the blocks, stacked by size, into which zeros split large matrices."""
    size = stacks[0].shape[-1]
    if size < _SPLIT:
        return [(..., None, slice(None), slice(None))]
    pattern = np.any([(stack != 0).reshape(-1, size, size).any(0) for stack in stacks], axis=0)
    labels = components(pattern | pattern.T)
    sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, sizes))
    members = (order[sizes[order] == own].reshape(-1, own) for own in np.unique(sizes))
    return [(..., own[:, :, None], own[:, None, :]) for own in members]


def blockwise(function: Callable[..., np.ndarray], *stacks: np.ndarray) -> np.ndarray:
    """Apply a function of matrices, which must respect direct sums, to each diagonal block."""
    if stacks[0].shape[-1] < _SPLIT:
        return function(*stacks)
    result = np.zeros(np.broadcast_shapes(*(s.shape for s in stacks)), np.result_type(*stacks))
    for block in diagonal_blocks(*stacks):
        result[block] = function(*(stack[block] for stack in stacks))
    return result


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """Return the eigenvalues, in no particular order."""
    runs = (np.linalg.eigvalsh(matrices[block]) for block in diagonal_blocks(matrices))
    return np.concatenate([run.reshape(*matrices.shape[:-2], -1) for run in runs], axis=-1)


def eigh(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Diagonalise a stack. NumPy's quick method fails on rare matrices; then a slower one runs."""
    try:
        values, vectors = np.linalg.eigh(matrices)
    except np.linalg.LinAlgError:
        if not np.isfinite(matrices).all():
            raise
        values, vectors = np.zeros(matrices.shape[:-1]), np.zeros_like(matrices)
        for at in np.ndindex(matrices.shape[:-2]):
            values[at], vectors[at] = scipy.linalg.eigh(matrices[at], driver="ev")
    return values, vectors


def spectral(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> np.ndarray:
    """Apply a function to the eigenvalues."""
    values, vectors = eigh(matrices)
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
    return abs(eigenvalues(matrices)).sum(-1)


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
    blocks = [(..., members[:, :, None], members[:, None, :])]
    if len(sectors) >= _SPLIT:
        blocks = diagonal_blocks(states * (sectors[:, None] == sectors))
    solved = [eigh(states[block]) for block in blocks]
    flat = [values.reshape(*states.shape[:-2], -1) for values, _ in solved]
    kept = drop_rounding(np.concatenate(flat, axis=-1))
    roots, root, start = np.sqrt(kept / kept.sum(-1, keepdims=True)), np.zeros_like(states), 0
    for block, (values, vectors), own in zip(blocks, solved, flat, strict=True):
        scale = roots[..., start : start + own.shape[-1]].reshape(values.shape)
        root[block], start = (
            (vectors * scale[..., None, :]) @ dagger(vectors),
            start + own.shape[-1],
        )
    return hermitian_part(root)
