"""Lower bounds from expectation values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..adapters import primitives, rdm
from ..errors import check_real
from ..fock import majorana
from ..fock.matrices import to_matrix
from ..measures.system import PartiesLike
from ..sdp.constraints import NoStateError, Region
from .bound import Bound, announced, require_room_for, search
from .error_bars import estimator_margins, gaussian_errors, one_each, real_array
from .inputs import from_operators, from_rdm, on_parties


def witness_from_observables(
    observables: Any,
    values: Any = None,
    parties: PartiesLike = None,
    *,
    n_modes: int | None = None,
    stds: ArrayLike | None = None,
    margins: ArrayLike | None = None,
    confidence: float = 0.95,
    fermionic: bool = True,
    progress: bool | None = None,
) -> Bound:
    """Return the best bound from a witness in the span of the identity and the observables.

    Args:
        observables: Hermitian MajoranaOperators, FermionOperators, QubitOperators, Qiskit Paulis
            and SparsePauliOps, or matrices. One that reaches outside the parties or is
            parity-odd is left out with a warning. Or, without ``values``, an InteractionRDM
            or a matrix of <a_p^ a_q>; the state is not assumed to be Gaussian.
        values: Their expectation values, or an EstimatorV2 result, whose errors are then used.
        parties: The modes of each party. By default each mode is one.
        n_modes: The number of modes, if no observable touches the last ones.
        stds: Gaussian standard errors, correlated in any way: one for all, or one for each.
            A covariance matrix gives a tighter bound.
        margins: Hard half-widths: one for all, or one for each. With neither these nor
            ``stds``, the values count as exact.
        confidence: The probability with which a bound from statistical errors holds.
        fermionic: Bound the fGMN, or else the GMN of qubits.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> bonds = [of.MajoranaOperator((1, 2), 1j), of.MajoranaOperator((3, 4), 1j)]
        >>> round(fg.witness_from_observables(bonds, [0.9, 0.9]).lower, 5)
        0.14031
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    if observables is None:
        observables, values = values, None
    if values is None or rdm.is_rdm(observables):
        partition, labels, polynomials, values = from_rdm(
            observables, values, parties, n_modes, fermionic
        )
        estimates = None
    else:
        estimates = primitives.read_estimates(values) if primitives.is_result(values) else None
        values = real_array(estimates.values if estimates else values, "values").ravel()
        partition, labels, polynomials = from_operators(
            observables, len(values), parties, n_modes, fermionic
        )

    require_room_for(len(polynomials), partition)
    usable = on_parties(polynomials, labels, partition)
    local = [
        majorana.restrict(polynomial, partition.modes, fermionic=fermionic) if ok else {}
        for polynomial, ok in zip(polynomials, usable, strict=True)
    ]
    operators = np.array([to_matrix(polynomial, len(partition.modes)) for polynomial in local])
    widths = np.zeros(len(values)) if margins is None else one_each(margins, "margins", len(values))
    spread, risk, sampled = np.zeros((len(values), 0)), 1 - confidence, True
    if stds is not None:
        extra, spread = gaussian_errors(stds, local, labels, risk)
    elif estimates and (estimates.stds.any() or estimates.precision.any() or estimates.shots.any()):
        extra = estimator_margins(estimates, local, risk)
    else:
        extra, sampled = np.zeros(len(values)), False

    region = Region(values * usable, (widths + extra) * usable, spread)
    try:
        return announced(
            search(partition, operators, region, labels, confidence if sampled else 1.0, progress)
        )
    except NoStateError as error:
        if sampled or margins is not None:
            remedy = (
                "Even within their errors. Check signs and mode order, or raise stds or margins."
            )
        else:
            remedy = "Measured values are never exact: pass their errors as stds, or margins."
        raise ValueError(f"the values fit no state: {error}. {remedy}") from None
