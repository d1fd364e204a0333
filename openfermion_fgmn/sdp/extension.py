"""Turn a floor on a state's support into one matrix Y that lies below every ceiling.

On a singular state the best Y is not attained: the kernel takes a large finite weight K, which
costs about 1/K. The least K that costs little is chosen, to keep Y well scaled.
"""

import numpy as np

from ..linalg.hermitian import EPS, dagger, hermitian_part, sandwich
from .bracket import sink_below

_WEIGHTS = 64 * 3.0 ** np.arange(15)


def extend(
    root: np.ndarray,
    floor: np.ndarray,
    ceilings: np.ndarray,
    weights: np.ndarray,
    affordable: float = 4e-6,
) -> np.ndarray:
    """Return Y below all ``ceilings``, with tr(rho Y) close to tr(floor).

    Args:
        root: The square root of the state.
        floor: A matrix below each root @ ceiling @ root.
        ceilings: One matrix for each cut.
        weights: How much each cut matters. Where the state is silent, Y follows their mean.
        affordable: The loss in tr(rho Y) at which to stop raising K.
    """
    roots, basis = np.linalg.eigh(root)
    mean = np.tensordot(weights / weights.sum(), ceilings, 1)
    excess = sandwich(dagger(basis), ceilings - mean)
    shortfall = sandwich(dagger(basis), floor - root @ mean @ root)
    best, least = mean, np.inf
    for weight in _WEIGHTS:
        n_kernel = int((roots**2 < 1e-7 / weight).sum())
        candidate = mean + sandwich(basis, _below(excess, shortfall, roots, n_kernel, weight))
        candidate = strictly_below(candidate, ceilings)
        loss = (np.trace(floor) - np.vdot(root @ root, candidate)).real
        if loss < least:
            best, least = candidate, loss
        if loss <= affordable:
            break
    # An unfinished solve's floor can be beaten here. Y must still tell the bound that was reported.
    return best + min(least, 0) * np.eye(len(best))


def _below(
    ceilings: np.ndarray, floor: np.ndarray, roots: np.ndarray, n_kernel: int, weight: float
) -> np.ndarray:
    """Return a matrix below the ceilings that is -weight on the kernel, in the eigenbasis."""
    kernel, support = slice(n_kernel), slice(n_kernel, None)
    weight += np.abs(ceilings).sum(-1).max()
    cross, lifted = (
        ceilings[:, kernel, support],
        ceilings[:, kernel, kernel] + weight * np.eye(n_kernel),
    )
    complements = ceilings[:, support, support] - dagger(cross) @ np.linalg.solve(lifted, cross)
    scale = np.outer(roots[support], roots[support])
    matrix = -weight * np.eye(len(roots), dtype=np.result_type(ceilings, floor))
    matrix[support, support] = sink_below(floor[support, support], complements * scale) / scale
    return matrix


def strictly_below(matrix: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
    """Shift a matrix until it lies below every ceiling by more than its own rounding."""
    matrix = hermitian_part(matrix)
    slacks = np.linalg.eigvalsh(ceilings - matrix)
    shift = slacks.min() - 4 * EPS * np.sqrt(len(matrix)) * abs(slacks).max()
    return matrix + min(shift, 0) * np.eye(len(matrix))
