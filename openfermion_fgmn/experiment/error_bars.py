"""A caller's error bars, as a region that holds the true values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..adapters import primitives
from ..adapters.foreign import to_array
from ..fock.majorana import Polynomial
from . import statistics


def real_array(numbers: Any, name: str) -> np.ndarray:
    """Return real, finite numbers, or raise."""
    array = to_array(numbers, name)
    if (bad := ~np.isfinite(array) | (abs(array.imag) > 1e-9)).any():
        raise ValueError(
            f"{name} must be real and finite, but hold {array[bad][0]}. Remove that entry."
        )
    return array.real


def one_each(numbers: ArrayLike, name: str, count: int) -> np.ndarray:
    """Return a size for each observable, given one or all."""
    array = real_array(numbers, name)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} has shape {array.shape}. Pass one number, or one for each of {count} "
            "observables."
        )
    if array.min() < 0:
        raise ValueError(f"{name} holds the negative number {array.min():g}. Pass their sizes.")
    return np.broadcast_to(array, count)


def gaussian_errors(
    stds: ArrayLike, local: Sequence[Polynomial], labels: Sequence[str], risk: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the margins and the spread of a region that holds but for the given risk."""
    count, varies = len(local), np.array([any(polynomial) for polynomial in local])
    given = real_array(stds, "stds")
    covariance = given.shape == (count, count)
    if covariance and abs(given - given.T).max() > 1e-9 * abs(given).max():
        raise ValueError("stds is a matrix, but not symmetric. Pass the covariance of the values.")
    sizes = one_each(given.diagonal() if covariance else given, "stds", count)
    if len(zero := np.flatnonzero(varies & (sizes == 0))):
        raise ValueError(
            f"observable {zero[0]} ({labels[zero[0]]}) has a std of 0. A sampled value whose shots "
            "all agree is not exact: pass the EstimatorV2 result itself, use witness_from_counts, "
            "or give it 1/sqrt(shots). For exact values, leave stds out."
        )
    if covariance:
        return np.zeros(count), statistics.ellipsoid(given * np.outer(varies, varies), risk)
    return statistics.box_radius(varies.sum(), risk) * sizes, np.zeros((count, 0))


def estimator_margins(
    estimates: primitives.Estimates, local: Sequence[Polynomial], risk: float
) -> np.ndarray:
    """Return half-widths from shots where they are known, and never below the reported errors."""
    count = sum(any(polynomial) for polynomial in local)
    stds = np.where(
        estimates.shots > 0, estimates.stds, np.maximum(estimates.stds, estimates.precision)
    )
    margins = statistics.box_radius(count, risk) * stds
    for at, polynomial in enumerate(local):
        if not (weights := [abs(c) for monomial, c in polynomial.items() if monomial]):
            continue
        if estimates.shots[at]:
            mean = (estimates.values[at] - polynomial.get(0, 0).real) / sum(weights)
            reach = statistics.shot_margin(
                mean, estimates.shots[at], risk / count, two_valued=len(weights) == 1
            )
            margins[at] = max(margins[at], reach * sum(weights))
    return margins
