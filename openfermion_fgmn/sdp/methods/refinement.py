"""Iterative refinement by generalised conjugate residuals.

Plain refinement cannot mend the directions that a shifted Cholesky factor damps; this Krylov method
can (Eisenstat, Elman and Schultz, SIAM J. Numer. Anal. 20, 345). A vector is a list of arrays, each
with a leading axis of independent problems.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .cones import inner_product, per_problem

Vector = list[np.ndarray]

_MAX_STEPS = 10  # if these do not help, the interior-point method is at the end of its accuracy
_NEGLIGIBLE = 1e-2  # the squared residual, in the caller's units
_TINY = 1e-300  # keeps a division by zero away


class _Direction(NamedTuple):
    change: Vector
    image: Vector
    squared_norm: np.ndarray  # of the image


def refined(
    solution: Vector,
    wanted: Vector,
    linear_map: Callable[[Vector], Vector],
    rough_inverse: Callable[[Vector], Vector],
    units: np.ndarray,
) -> Vector:
    """Improve a solution of linear_map(x) = wanted.

    Args:
        units: (parts, problems) sizes against which each part's squared residual is measured.
    """

    def dot(a: Vector, b: Vector) -> np.ndarray:
        return (list(map(inner_product, a, b)) / units).sum(axis=0)

    residual = list(map(np.subtract, wanted, linear_map(solution)))
    directions: list[_Direction] = []
    while len(directions) < _MAX_STEPS and dot(residual, residual).max() > _NEGLIGIBLE:
        change = rough_inverse(residual)
        image = linear_map(change)

        # Make the image orthogonal to the earlier ones.
        for earlier in directions:
            overlap = dot(image, earlier.image) / earlier.squared_norm
            change = _add_multiple(change, -overlap, earlier.change)
            image = _add_multiple(image, -overlap, earlier.image)
        squared_norm = dot(image, image) + _TINY
        directions.append(_Direction(change, image, squared_norm))

        # Go as far as leaves the least residual.
        length = dot(residual, image) / squared_norm
        solution = _add_multiple(solution, length, change)
        residual = _add_multiple(residual, -length, image)
    return solution


def _add_multiple(vector: Vector, factors: np.ndarray, other: Vector) -> Vector:
    return [a + per_problem(factors, b) * b for a, b in zip(vector, other, strict=True)]
