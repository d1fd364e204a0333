"""Reduced density matrices from determinant Monte Carlo, after Grover (arXiv:1307.1486)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...adapters.bare_arrays import as_given, to_array
from ...assumptions import Assumptions, assume, carried_by, ledger, merged
from ...errors import check_integer, warn
from ...fock.majorana_matrices import real_if_exact
from ...fock.occupation_basis import bit_mask, interleaving, reorder
from ...limits import require_memory
from ...results.face import frozen
from ...states.precision import OF_ARITHMETIC, Rounded, precision_of

_CHUNK = 2**21  # matrix entries that are worked on at once


@dataclass(frozen=True, eq=False, repr=False)
class Bins:
    """Monte Carlo bins, as `witness_from_matrix` takes them.

    Attributes:
        sums: For each bin, the sum of its configurations' matrices times their phases.
        weights: The sum of each bin's phases.
        spin_order: "interleaved" if the Green's functions had two spins; else None.
        assumptions: Sentences on how those were read.
    """

    sums: np.ndarray
    weights: np.ndarray
    spin_order: str | None = None
    assumptions: Assumptions = ()

    def __repr__(self) -> str:
        return f"Bins({len(self.weights)} matrices of size {self.sums.shape[1]})"


def matrix_from_greens(
    up: ArrayLike,
    down: ArrayLike | None = None,
    *,
    phases: ArrayLike | None = None,
    n_bins: int | None = None,
) -> Any:
    r"""Return the density matrix of some sites, from the Green's function of each field.

    An averaged Green's function will not do. Only at a fixed auxiliary field is the state
    Gaussian, so each field's matrix is built first, and those are averaged.

    Args:
        up: (configurations, sites, sites), the equal-time :math:`\langle c_i c_j^\dagger\rangle`
            on the sites that are kept. Use a symmetric Trotter splitting.
        down: The same for spin down, if there is one. Site p then has the modes 2p and 2p + 1.
        phases: The sign or phase of each configuration; for an exact sum, its whole weight.
        n_bins: Return this many `Bins` of consecutive configurations, for `witness_from_matrix`.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.matrix_from_greens([[[0.2]], [[0.8]]], [[[0.8]], [[0.2]]]).diagonal().round(2)
        array([0.16, 0.34, 0.34, 0.16])
    """
    with ledger() as noted:
        assume("The matrix was built from <c_i c_j^> of each field, whose state is Gaussian.")
        for given in (up, down, phases):
            for part in (given, *_parts(given)):
                assume(*carried_by(part))
        greens = [_stack(up, "up")]
        if down is not None:
            greens.append(_stack(down, "down"))
            assume("Its spins were interleaved: site p has the modes 2p (up) and 2p + 1 (down).")
    count, n_sites, _ = greens[0].shape
    if greens[-1].shape != greens[0].shape:
        raise ValueError(
            f"up has shape {greens[0].shape}, and down {greens[-1].shape}. Pass the same "
            "configurations and sites for both."
        )
    weights = np.ones(count) if phases is None else np.atleast_1d(to_array(phases, "phases"))
    if weights.shape != (count,) or not np.isfinite(weights).all():
        raise ValueError(
            f"phases has shape {weights.shape}, or is not finite. Pass one number for each of the "
            f"{count} configurations."
        )
    if n_bins is not None and check_integer(n_bins, "n_bins", 1) > count:
        raise ValueError(f"n_bins is {n_bins}, but there are {count} configurations. Lower it.")
    require_memory(
        (32 * (n_bins or 1) + 100) * 4 ** (n_sites * len(greens)),
        f"The density matrix of {n_sites} sites",
        "Cut each Green's function down to the sites of the parties: G[:, sites][:, :, sites].",
    )
    groups = np.array_split(np.arange(count), n_bins or 1)
    totals = np.array([weights[group].sum() for group in groups])
    if abs(totals.sum()) <= 1e-12 * abs(weights).max():
        raise ValueError("the phases add up to zero. This is the sign problem: sample for longer.")
    sums = np.array([_summed([spin[group] for spin in greens], weights[group]) for group in groups])
    if n_bins is None:
        matrix = real_if_exact(sums[0] / totals[0])
        distance = _rounding_of(up) + _rounding_of(down)
        # An error e in each entry of a d x d matrix has a trace norm of at most e d^(3/2).
        entry_error = distance / len(matrix) ** 1.5
        return Rounded.of(matrix, entry_error, merged(noted))
    spin_order = None if down is None else "interleaved"
    return Bins(frozen(real_if_exact(sums)), frozen(totals), spin_order, merged(noted))


def _parts(given: Any) -> Sequence[Any]:
    """Return the arrays in a list, each of which may know its file and its digits."""
    return given if isinstance(given, list | tuple) else [given]


def _rounding_of(greens: ArrayLike | None) -> float:
    """Return how far the digits of Green's functions may move a state, in the trace norm.

    As for any Gaussian state, each mode adds the trace norm of the error of the correlations.
    """
    distance = 0.0
    for part in () if greens is None else _parts(greens):
        array = as_given(part, "a Green's function")
        one_field = array[0] if array.ndim == 3 else array
        of_correlations = precision_of(one_field).distance
        if of_correlations > OF_ARITHMETIC:
            distance = max(distance, len(one_field) * of_correlations)
    return distance


def _stack(greens: ArrayLike, name: str) -> np.ndarray:
    array = to_array(greens, name)
    if array.ndim == 2 and len(array) == array.shape[1]:
        array = array[None]
    if array.ndim != 3 or array.shape[1] != array.shape[2] or not array.size:
        raise ValueError(f"{name} has shape {array.shape}. Pass (configurations, sites, sites).")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity. Check the stabilisation of the run.")
    if len(array) == 1:
        warn(
            f"{name} is a single Green's function, so the result is Gaussian. If it is an average "
            "over the fields, that is wrong: pass one for each configuration, as a stack."
        )
    return array


def _summed(greens: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Return the weighted sum of up (x) down, with the spins of each site side by side."""
    n_sites = greens[0].shape[1]
    size = 2**n_sites
    chunk_length = max(_CHUNK // size**2, 1)
    total = np.zeros(())
    for start in range(0, len(weights), chunk_length):
        chunk = slice(start, start + chunk_length)
        by_spin = [_gaussian_operators(spin[chunk]).reshape(-1, size**2) for spin in greens]
        if len(by_spin) == 1:
            total = total + weights[chunk] @ by_spin[0]
        else:
            total = total + (weights[chunk, None] * by_spin[0]).T @ by_spin[1]
    if len(greens) == 1:
        return total.reshape(size, size)
    in_blocks = total.reshape([size] * 4).transpose(0, 2, 1, 3).reshape(size**2, size**2)
    return reorder(in_blocks, interleaving(2 * n_sites), fermionic=True)


def _gaussian_operators(greens: np.ndarray) -> np.ndarray:
    """Return each field's Gaussian operator, without inverting anything.

    Its entry (a, b) is a determinant: rows of 1 - G for the modes filled in a, above rows of G for
    those empty in b. Laplace's expansion turns all of them into products of minors.
    """
    n_sites = greens.shape[1]
    filled_minors = _minors(np.eye(n_sites) - greens)
    empty_minors = _minors(greens)
    matrices = np.zeros((len(greens), 2**n_sites, 2**n_sites), greens.dtype)
    for n_filled in range(n_sites + 1):
        subsets = list(combinations(range(n_sites), n_filled))
        kets = np.array([bit_mask(subset, n_sites) for subset in subsets])
        signs = (-1) ** np.array([sum(subset) for subset in subsets])
        # The complements of the subsets come in the reverse order.
        cofactors = empty_minors[n_sites - n_filled][:, ::-1, ::-1] * np.outer(signs, signs)
        matrices[:, kets[:, None], kets] = filled_minors[n_filled] @ cofactors.mT
    return matrices


def _minors(matrices: np.ndarray) -> list[np.ndarray]:
    """Return, for each size, all minors, with their rows and columns in lexicographic order.

    Each is expanded along its first row into those of the size below.
    """
    indices = range(matrices.shape[1])
    minors = [np.ones((len(matrices), 1, 1))]
    for size in range(1, len(indices) + 1):
        position = {subset: k for k, subset in enumerate(combinations(indices, size - 1))}
        subsets = list(combinations(indices, size))
        members = np.array(subsets).T
        without_member = [
            [position[subset[:k] + subset[k + 1 :]] for subset in subsets] for k in range(size)
        ]
        first_rows = matrices[:, members[0]]
        other_rows = minors[-1][:, without_member[0]]
        terms = (
            (-1) ** k * first_rows[:, :, members[k]] * other_rows[:, :, without_member[k]]
            for k in range(size)
        )
        minors.append(np.asarray(sum(terms)))
    return minors
