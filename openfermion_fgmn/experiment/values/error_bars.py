"""Read a caller's error bars."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...adapters.arrays import to_array
from ...errors import DataWarning, warn
from ...fock.majorana import Polynomial


def real_array(numbers: Any, name: str) -> np.ndarray:
    """Return real, finite numbers, or raise."""
    array = to_array(numbers, name)
    if (bad := ~np.isfinite(array) | (abs(array.imag) > 1e-9)).any():
        raise ValueError(
            f"{name} must be real and finite, but hold {array[bad][0]}. Remove that entry."
        )
    return array.real


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a shape without its axes of length 1, which leave the order beyond doubt."""
    return tuple(size for size in shape if size != 1)


def one_each(numbers: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Return a flat size for each value, given one for all, or sizes shaped like the values."""
    array, count = real_array(numbers, name), int(np.prod(shape))
    if array.shape != () and squeezed(array.shape) != squeezed(shape):
        raise ValueError(
            f"{name} has shape {array.shape}, but the values have shape {shape}. Pass one number, "
            f"or one for each of the {count} values, in their shape."
        )
    if array.min() < 0:
        raise ValueError(f"{name} holds the negative number {array.min():g}. Pass their sizes.")
    return np.broadcast_to(array.ravel(), count)


def gaussian_errors(
    stds: Any,
    shape: tuple[int, ...],
    polynomials: Sequence[Polynomial],
    labels: Sequence[str],
    n_runs: int | None,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the standard errors of values of some shape, and the axes of a usable covariance."""
    given, count = real_array(stds, "stds"), len(polynomials)
    is_covariance = given.shape == (count, count)
    if is_covariance and shape == given.shape:
        raise ValueError(
            f"stds of shape {given.shape} is ambiguous: an error, or a variance. Pass one number."
        )
    if is_covariance and abs(given - given.T).max() > 1e-9 * abs(given).max():
        raise ValueError("stds is a matrix, but not symmetric. Pass the covariance of the values.")
    if is_covariance:
        sizes = np.sqrt(one_each(given.diagonal(), "stds", (count,)))
    else:
        sizes = one_each(given, "stds", shape)
    varying = np.array([any(polynomial) for polynomial in polynomials])
    if len(zero := np.flatnonzero(varying & (sizes == 0))):
        raise ValueError(
            f"observable {zero[0]} ({labels[zero[0]]}) has a std of 0. A sampled value whose shots "
            "all agree is not exact: pass the EstimatorV2 result itself, use witness_from_counts, "
            "or give it 1/sqrt(shots). For exact values, leave stds out."
        )
    if not is_covariance or not varying.any():
        return sizes, None
    return sizes, _axes(given, sizes, varying, polynomials, n_runs)


def _axes(
    covariance: np.ndarray,
    sizes: np.ndarray,
    varying: np.ndarray,
    polynomials: Sequence[Polynomial],
    n_runs: int | None,
) -> np.ndarray | None:
    """Return the covariance's axes; None, with a warning, if its rank is too low to be true."""
    scale = sizes[varying]
    values, vectors = np.linalg.eigh(covariance[np.ix_(varying, varying)] / np.outer(scale, scale))
    if values[0] < -1e-8:
        raise ValueError(
            f"stds is no covariance matrix: its correlations have the eigenvalue {values[0]:.2g}. "
            "Pass a positive matrix, or one standard error for each observable."
        )
    kept = values > 1e-10
    terms = _terms([own for own in polynomials if any(own)]) / scale[:, None]
    if abs(vectors[:, ~kept].T @ terms).max(initial=0) > 1e-6 * abs(terms).max():
        warn(
            f"the covariance has rank {kept.sum()} for {len(kept)} observables, so it calls some "
            "of their combinations exact, although those are no constants. Only its diagonal was "
            "used. "
            + (
                "It takes more runs than observables."
                if n_runs
                else "If it is from few runs, pass n_runs."
            ),
            DataWarning,
        )
        return None
    if n_runs is not None and n_runs <= kept.sum():
        raise ValueError(
            f"the covariance has rank {kept.sum()}, so it cannot come from n_runs={n_runs} runs. "
            "Pass np.cov(runs.T) / n_runs, or one standard error for each observable."
        )
    axes = np.zeros((len(sizes), kept.sum()))
    axes[varying] = scale[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return axes


def _terms(polynomials: Sequence[Polynomial]) -> np.ndarray:
    """Return the (observables, monomials) coefficients, without the identity."""
    monomials = sorted({monomial for own in polynomials for monomial in own} - {0})
    return np.array([[own.get(monomial, 0) for monomial in monomials] for own in polynomials])
