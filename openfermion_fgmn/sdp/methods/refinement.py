"""Iterative refinement by generalised conjugate residuals.

Plain refinement cannot mend the directions that a shifted Cholesky factor damps; this can.
A vector is a list of arrays, each with a leading axis of independent problems.
"""

from collections.abc import Callable

import numpy as np

from .cones import inner, per_problem

Vector = list[np.ndarray]

_MAX_STEPS = 10
_NEGLIGIBLE = 1e-2  # the squared residual, in the caller's units


def refined(
    solution: Vector,
    wanted: Vector,
    effect: Callable[[Vector], Vector],
    solve: Callable[[Vector], Vector],
    units: np.ndarray,
) -> Vector:
    """Improve a solution of effect(x) = wanted.

    Args:
        solution: The first guess.
        wanted: The right-hand side.
        effect: The linear map.
        solve: A rough inverse of it.
        units: (parts, problems) sizes against which each part's squared residual is measured.
    """

    def dot(a: Vector, b: Vector) -> np.ndarray:
        return (list(map(inner, a, b)) / units).sum(0)

    left = _plus(wanted, -np.ones(1), effect(solution))
    earlier: list[tuple[Vector, Vector, np.ndarray]] = []
    while len(earlier) < _MAX_STEPS and dot(left, left).max() > _NEGLIGIBLE:
        change = solve(left)
        gain = effect(change)
        for old_change, old_gain, size in earlier:
            overlap = dot(gain, old_gain) / size
            change, gain = _plus(change, -overlap, old_change), _plus(gain, -overlap, old_gain)
        size = dot(gain, gain) + 1e-300
        earlier.append((change, gain, size))
        weights = dot(left, gain) / size
        solution, left = _plus(solution, weights, change), _plus(left, -weights, gain)
    return solution


def _plus(a: Vector, weights: np.ndarray, b: Vector) -> Vector:
    return [x + per_problem(weights, y) * y for x, y in zip(a, b, strict=True)]
