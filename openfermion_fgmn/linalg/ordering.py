"""Hermitian matrices that lie below several others: A <= B means that B - A is positive."""

from collections.abc import Iterable

import numpy as np

from .hermitian import EPS, blockwise, dagger, eigenvalues, hermitian_part, positive_part, sandwich

_KERNEL_WEIGHTS = 64 * 3.0 ** np.arange(15)


def sink_below(matrix: np.ndarray, bounds: Iterable[np.ndarray]) -> np.ndarray:
    """Lower a matrix below each bound in turn, losing the least trace each time."""
    for bound in bounds:
        matrix = matrix - blockwise(_excess, matrix - bound)
    return hermitian_part(matrix)


def _excess(matrix: np.ndarray) -> np.ndarray:
    try:
        np.linalg.cholesky(-matrix)
    except np.linalg.LinAlgError:
        return positive_part(matrix)
    return np.zeros_like(matrix)


def strictly_below(matrix: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Shift a matrix until it lies below every bound by more than its own rounding."""
    matrix = hermitian_part(matrix)
    room = np.array([eigenvalues(bound - matrix) for bound in bounds])
    shift = room.min() - 4 * EPS * np.sqrt(len(matrix)) * abs(room).max()
    return matrix + min(shift, 0) * np.eye(len(matrix))


def extend_from_support(
    root: np.ndarray,
    on_support: np.ndarray,
    bounds: np.ndarray,
    weights: np.ndarray,
    affordable: float = 4e-6,
) -> np.ndarray:
    """Return Y below all bounds, with tr(rho Y) close to the trace of ``on_support``.

    On a singular state the best Y is not attained: the kernel takes a large finite weight K, which
    costs about 1/K. The least K that costs little is chosen, to keep Y well scaled.

    Args:
        root: The square root of rho.
        on_support: A matrix below each root @ bound @ root.
        bounds: A stack of matrices.
        weights: How much each bound matters. Where rho is silent, Y follows their mean.
        affordable: The loss in tr(rho Y) at which to stop raising K.
    """
    roots, basis = np.linalg.eigh(root)
    mean = np.tensordot(weights / weights.sum(), bounds, 1)
    excess = sandwich(dagger(basis), bounds - mean)
    shortfall = sandwich(dagger(basis), on_support - root @ mean @ root)
    best, least = mean, np.inf
    for weight in _KERNEL_WEIGHTS:
        n_kernel = int((roots**2 < 1e-7 / weight).sum())
        candidate = mean + sandwich(basis, _below(excess, shortfall, roots, n_kernel, weight))
        candidate = strictly_below(candidate, bounds)
        loss = (np.trace(on_support) - np.vdot(root @ root, candidate)).real
        if loss < least:
            best, least = candidate, loss
        if loss <= affordable:
            break
    # An unfinished solve can be beaten here. Y must still tell the bound that was reported.
    return best + min(least, 0) * np.eye(len(best))


def _below(
    bounds: np.ndarray, on_support: np.ndarray, roots: np.ndarray, n_kernel: int, weight: float
) -> np.ndarray:
    """Return a matrix below the bounds that is -weight on the kernel, in the eigenbasis."""
    kernel, support = slice(n_kernel), slice(n_kernel, None)
    weight += np.abs(bounds).sum(-1).max()
    cross, lifted = (
        bounds[:, kernel, support],
        bounds[:, kernel, kernel] + weight * np.eye(n_kernel),
    )
    complements = bounds[:, support, support] - dagger(cross) @ np.linalg.solve(lifted, cross)
    scale = np.outer(roots[support], roots[support])
    matrix = -weight * np.eye(len(roots), dtype=np.result_type(bounds, on_support))
    matrix[support, support] = sink_below(on_support[support, support], complements * scale) / scale
    return matrix
