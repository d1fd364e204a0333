"""States of free fermions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..adapters.bare_arrays import as_given, to_array
from ..assumptions import accounted, assume
from ..errors import warn
from ..inputs.state import State, state_of
from ..limits import require_memory
from ..states import gaussian
from ..states.conventions import Conventions
from ..states.precision import (
    OF_ARITHMETIC,
    ROUNDING,
    Precision,
    is_pure_but_for_rounding,
    precision_of,
)

_DOUBLE_ROUNDING = 1e-14  # of a normal mode's value, in a matrix that has all its digits
_DEPENDENT = 1e-8  # of the largest singular value; below it, half the digits of a span are lost
_FEW_DIGITS = 0.05  # an overshoot below this looks like rounding, and not like a sum over spins
_BYTES_PER_ENTRY = 128  # of the correlations, with their covariances and the copies of those
_ORTHONORMAL = 1e-5  # orbitals that were printed with six digits miss it by less
_UNSEEN_ROUNDING = 8  # by chance, rounding may change the overlaps so much less than the entries


@accounted
def gaussian_state(
    covariance: ArrayLike | None = None,
    *,
    correlations: ArrayLike | None = None,
    pairing: ArrayLike | None = None,
) -> State:
    r"""Return the Gaussian state with :math:`\Gamma_{jk} = \langle i\gamma_j\gamma_k\rangle`.

    The two-point functions of an interacting state do not fix it: for a bound from those, use
    `witness_from_observables`.

    Args:
        covariance: Real, antisymmetric and 2n x 2n. Mode j has the Majoranas 2j and 2j + 1,
            so entry (2j, 2j + 1) is 2 n_j - 1.
        correlations: In its place, the n x n matrix :math:`\langle a_i^\dagger a_j\rangle`.
        pairing: With those, the n x n matrix :math:`\langle a_i a_j\rangle`; by default zero.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.gaussian_state([[0, 1], [-1, 0]]).to_matrix().diagonal()
        array([0., 1.])
        >>> fg.gaussian_state(correlations=[[0.25]]).to_matrix().diagonal()
        array([0.75, 0.25])
    """
    is_covariance_alone = covariance is not None and correlations is None and pairing is None
    are_correlations = covariance is None and correlations is not None
    if not (is_covariance_alone or are_correlations):
        raise TypeError(
            "pass either a covariance matrix, or correlations= with an optional pairing=."
        )
    if correlations is None:
        assume("The state was taken to be Gaussian, with the given <i gamma_j gamma_k>.")
        return _gaussian(to_array(covariance, "the covariance matrix"), covariance)
    given = "<a_i^ a_j>, and no pairing" if pairing is None else "<a_i^ a_j> and <a_i a_j>"
    assume(f"The state was taken to be Gaussian, with the given {given}.")
    normal = _checked_correlations(correlations)
    anomalous = None if pairing is None else _checked_pairing(pairing, len(normal))
    matrix = gaussian.covariance_of(normal, anomalous)
    norm = np.linalg.norm(matrix, 2)  # the largest |2 n - 1| of any orbital
    if norm > 1 + _forgiven_overshoot(matrix):
        advice = "Give each spin its own mode, and do not sum over spins."
        if norm < 1 + _FEW_DIGITS:
            advice = "If they were rounded, give at least six decimals."
        raise ValueError(
            f"no state has these correlations: an orbital would be filled to {(1 + norm) / 2:.8g} "
            f"or {(1 - norm) / 2:.2g}. {advice}"
        )
    return _gaussian(matrix, correlations, pairing)


def _forgiven_overshoot(covariance: np.ndarray) -> float:
    """Return how far rounding to six decimals can take a covariance matrix beyond norm 1.

    Independent errors in the entries move the spectrum by their size times the root of the side.
    """
    side = max(covariance.shape, default=1)
    return 2 * ROUNDING * float(np.sqrt(side))


def _gaussian(covariance: np.ndarray, *sources: Any) -> State:
    """Return the state of a covariance matrix, as precise as the roughest of its sources."""
    state = gaussian.from_covariance(covariance, _forgiven_overshoot(covariance))
    precisions = (_precision(source) for source in sources if source is not None)
    precision = max(precisions, key=lambda precision: precision.distance)

    # A normal mode's value is 1 if it is pure, and no state's exceeds that.
    antisymmetric = (covariance.real - covariance.real.T) / 2
    modes = gaussian.NormalModes.of(antisymmetric)
    overshoot = modes.values.max() - 1
    deficit = 1 - modes.values.min()
    if max(overshoot, deficit) <= _DOUBLE_ROUNDING:
        return state_of(state, Conventions(precision=precision))
    if is_pure_but_for_rounding(deficit, overshoot):
        moved = float(abs(modes.values - 1).sum())
        assume(f"The state is pure but for a rounding of {moved:.0e}, and was taken as pure.")
        state = gaussian.Gaussian(modes.rebuild(np.ones_like(modes.values)))
    else:
        moved = float(np.maximum(modes.values - 1, 0).sum())
    return state_of(state, Conventions(precision=precision.widened(moved)))


def _checked_correlations(matrix: ArrayLike) -> np.ndarray:
    meaning = "<a_i^ a_j>, which is Hermitian"
    array = _square(matrix, "correlations", meaning)
    return _symmetrised(array, array.conj().T, "correlations", meaning)


def _checked_pairing(matrix: ArrayLike, n_modes: int) -> np.ndarray:
    meaning = "<a_i a_j>, antisymmetric"
    array = _square(matrix, "pairing", meaning, n_modes)
    return _symmetrised(array, -array.T, "pairing", meaning)


def _square(matrix: ArrayLike, name: str, meaning: str, size: int | None = None) -> np.ndarray:
    array = to_array(matrix, name)
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1] > 0
    if not is_square or size not in (None, len(array)):
        raise ValueError(f"{name} has shape {array.shape}. Pass the n x n matrix {meaning}.")
    return array


def _symmetrised(array: np.ndarray, mirrored: np.ndarray, name: str, meaning: str) -> np.ndarray:
    """Return the mean of a matrix and its mirror image, if only rounding sets them apart."""
    defect = abs(array - mirrored).max()
    if not defect <= ROUNDING:  # NaN fails too
        raise ValueError(f"{name} misses its symmetry by {defect:.1e}. Pass {meaning}.")
    return (array + mirrored) / 2


def _precision(array: ArrayLike) -> Precision:
    """Each mode's rounding adds to the distance between Gaussian states."""
    given = as_given(array, "the array")
    distance = precision_of(given).distance
    if distance > _DOUBLE_ROUNDING:
        distance *= len(given)
    return Precision(distance, pure=False)


@accounted
def slater_state(orbitals: ArrayLike) -> State:
    r"""Return the Slater determinant :math:`\prod_k \sum_i U_{ik} a_i^\dagger |0\rangle`.

    Args:
        orbitals: The matrix U, with a row for each mode and a column for each occupied orbital.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> round(fg.fermionic_negativity(fg.slater_state([[0.6], [0.8]]), [0]), 6)
        0.48
    """
    array = to_array(orbitals, "orbitals")
    if array.ndim != 2 or not len(array) or array.shape[1] > len(array):
        raise ValueError(
            f"orbitals has shape {array.shape}. Pass a row for each mode, and a column for each "
            "occupied orbital. OpenFermion has its orbitals in the rows: pass the transpose."
        )
    what = f"The covariance matrix of {len(array):,} modes"
    require_memory(_BYTES_PER_ENTRY * len(array) ** 2, what, "Use fewer modes.")
    if not np.isfinite(array).all():
        raise ValueError("orbitals holds NaN or infinity. Check its source.")
    orthonormal, singular_values, _ = np.linalg.svd(array, full_matrices=False)
    if singular_values.size and singular_values.min() <= _DEPENDENT * singular_values.max():
        raise ValueError(
            f"the {array.shape[1]} orbitals are linearly dependent, so their determinant "
            "vanishes. List each occupied orbital once, with each spin on its own modes."
        )
    defect = abs(singular_values - 1).max(initial=0)
    if defect > _ORTHONORMAL:
        warn(
            f"the orbitals miss being orthonormal by {defect:.1e}. The determinant of their span "
            "was taken, which is right only if the modes are orthonormal. For atomic orbitals "
            "with overlap S, pass sqrtm(S) @ orbitals."
        )
    if array.shape[1] == len(array) > 1:
        warn("orbitals is square, so every mode is filled. Pass only the occupied columns.")
    correlations = orthonormal.conj() @ orthonormal.T  # <a_i* a_j> = sum_k conj(U_ik) U_jk
    covariance = gaussian.covariance_of(correlations)
    assume("The state is the Slater determinant of the columns that were given.")
    state = gaussian.Gaussian((covariance - covariance.T) / 2)
    precision = _precision(orbitals)
    if OF_ARITHMETIC < defect <= _ORTHONORMAL:
        # That shows rounding, whatever the dtype says. It moves every entry about as much.
        precision = precision.widened(_UNSEEN_ROUNDING * defect * np.sqrt(len(array)))
    return state_of(state, Conventions(precision=precision))
