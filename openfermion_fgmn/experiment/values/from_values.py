"""Lower bounds from expectation values."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...adapters.openfermion import rdm
from ...adapters.qiskit import estimator as primitives
from ...assumptions import accounted, assume
from ...errors import DataWarning, check_integer, check_real, warn
from ...fock.majorana import hermitian_phase
from ...fock.majorana_matrices import to_matrix
from ...inputs.parties import PartiesLike
from ...measures.solve_progress import monitored
from ...measures.time_limits import ran_out_of_time, time_limited
from ...proofs.bound import BoundProof
from ...proofs.values.error_regions import ErrorBars, Values
from ...remedies import option
from ...results.bound_result import Bound
from ...results.face import present
from ...sdp.programs.constraints import NoStateError, Region
from ...states.precision import ROUNDING
from ..misfit import SIGNIFICANCE, check_possible
from ..witness_search import WITHOUT_PARITY_COHERENCE, Found, announced, require_room_for, search
from ..zero_bounds import warn_if_blind
from .correlations import Correlations
from .error_bars import gaussian_errors, one_each, real_array
from .estimator_values import sampled_values
from .inputs import Observables, from_operators
from .shapes import matched


@accounted
@time_limited
def witness_from_observables(
    observables: Any,
    values: Any = None,
    parties: PartiesLike = None,
    *,
    n_modes: int | None = None,
    stds: ArrayLike | None = None,
    margins: ArrayLike | None = None,
    n_runs: int | None = None,
    index: Any = None,
    confidence: float = 0.95,
    fermionic: bool = True,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Bound:
    r"""Return a lower bound on the fGMN or GMN from expectation values and their errors.

    It comes from the best witness that is a combination of the observables and the identity.

    Args:
        observables: Hermitian operators of OpenFermion, Qiskit or Cirq, Qiskit's labels such as
            "XZY", or matrices; in lists, nested lists or an ObservablesArray. One that reaches
            outside the parties or is parity-odd is left out with a warning. Or, without
            ``values``, an InteractionRDM or the correlation matrix
            :math:`\langle{a_p^\dagger}a_q\rangle`; the state is not assumed to be Gaussian.
        values: Their expectation values, in the same shape; or an EstimatorV2 result, whose
            errors are then used.
        parties: The modes of each party. By default each mode is a party.
        n_modes: The number of modes, if no observable touches the last ones.
        stds: Gaussian standard errors, correlated in any way: one for all, or shaped like the
            values. A covariance matrix gives a tighter bound.
        margins: Hard half-widths: one for all, or shaped like the values. With neither these nor
            ``stds``, you state that the values are exact.
        n_runs: The number of independent runs whose mean the values are, if ``stds`` was
            estimated from their scatter. The errors are then widened by Student's or Hotelling's
            distribution.
        index: Picks one state out of an estimator's result. For ``result[0].data.evs[:, 3]``,
            pass ``np.s_[0, :, 3]``.
        confidence: The probability with which a bound from statistical errors holds.
        fermionic: Bound the fGMN, or else the GMN of qubits.
        time_limit: Seconds to search for a witness. The best so far is then used, with a warning.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> bonds = [of.MajoranaOperator((1, 2), 1j), of.MajoranaOperator((3, 4), 1j)]
        >>> round(fg.witness_from_observables(bonds, [0.9, 0.9]).lower, 5)
        0.14031
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    if n_runs is not None:
        check_integer(n_runs, "n_runs", 2)
        if stds is None:
            raise ValueError(
                "n_runs says how stds were estimated, but there are none. "
                f"Pass {option('stds', python='stds')}."
            )
    if observables is None:
        observables, values = values, None
    if index is not None and not primitives.is_result(values):
        raise ValueError("index applies to an estimator's result. Index plain values yourself.")
    if values is not None and rdm.is_rdm(observables):
        raise TypeError("an InteractionRDM holds its own values. Pass the parties as parties=...")

    if fermionic:
        assume(WITHOUT_PARITY_COHERENCE)
    if values is None:
        has_errors = stds is not None or margins is not None
        matrix = Correlations(
            observables, parties, n_modes, fermionic=fermionic, measured=has_errors
        )
        measured = matrix.observables
        values = matrix.values
        stds = matrix.by_observable(stds, "stds")
        margins = matrix.by_observable(margins, "margins")
        errors = _error_bars(measured, values.shape, stds, margins, n_runs)
        matrix.check_whole(errors)
    else:
        pubs = primitives.read_estimates(values, index) if primitives.is_result(values) else []
        given = [pub.values for pub in pubs] if pubs else [values]
        arrays = [real_array(array, "values") for array in given]
        shapes = [array.shape for array in arrays]
        operators = matched(observables, shapes, from_estimator=bool(pubs))
        measured = from_operators(
            operators, parties, n_modes, fermionic=fermionic, from_estimator=bool(pubs)
        )
        values = np.concatenate([array.ravel() for array in arrays])
        shape = shapes[0] if len(shapes) == 1 else values.shape
        errors = _error_bars(measured, shape, stds, margins, n_runs)
        if stds is None and margins is None:
            primitives.warn_of_hidden_method(pubs, "margins")
        if stds is None and not all(pub.stated_exact for pub in pubs):
            sampled = sampled_values(pubs, measured.polynomials, measured.labels)
            errors = replace(errors, sampled=sampled)
        elif any(pub.calibration_twirls for pub in pubs):
            warn(
                f"{option('stds')} has replaced the estimator's errors, and the allowance for the "
                "calibration of its readout with them. The result's own stds leave that out, and "
                f"often give a false bound. Drop {option('stds')}, unless yours cover it."
            )
    _note_errors(errors)
    _warn_of_left_out(measured, values, errors)
    bound = _bound(measured, values, errors, confidence, progress)
    if not bound.lower and not ran_out_of_time():
        _explain_zero(measured, errors)
    return present(Bound, announced(bound))


def _error_bars(
    measured: Observables, shape: tuple[int, ...], stds: Any, margins: Any, n_runs: int | None
) -> ErrorBars:
    half_widths = one_each(0 if margins is None else margins, "margins", shape)
    if stds is None:
        return ErrorBars(half_widths)
    sizes, axes = gaussian_errors(stds, shape, measured.local, measured.labels, n_runs)
    return ErrorBars(half_widths, sizes, axes, n_runs)


def _note_errors(errors: ErrorBars) -> None:
    """State the model of the errors. An estimator's was stated when its result was read."""
    assume("All values are of one state, and of exactly the observables that were passed.")
    if errors.stds is not None:
        correlated = "correlated in any way" if errors.axes is None else "with the given covariance"
        known = (
            "known exactly" if errors.n_runs is None else f"from {errors.n_runs} independent runs"
        )
        assume(f"The errors are Gaussian and unbiased, {correlated}, and their sizes are {known}.")
    if errors.margins.any():
        further = "Beyond its statistical error, each" if errors.statistical else "Each"
        assume(f"{further} value is off by no more than its margin.")
    elif not errors.statistical:
        assume("The values are taken to be exact.")


def _explain_zero(measured: Observables, errors: ErrorBars) -> None:
    monomials = [monomial for polynomial in measured.local for monomial in polynomial]
    if warn_if_blind(monomials, measured.partition, "the observables on the parties"):
        return
    reason = "The bound is 0 because a state without genuine entanglement has these values"
    if errors.statistical or errors.margins.any():
        assume(f"{reason}, within their errors. Smaller errors or more observables may show some.")
    else:
        assume(f"{reason}. More observables may show some.")


def _warn_of_left_out(measured: Observables, values: np.ndarray, errors: ErrorBars) -> None:
    """Name what is left out. Parity-odd values are of use all the same: they must be zero."""
    if measured.odd.any():
        _warn_of_odd(measured, values, errors)
    if measured.outside.any():
        modes = list(measured.partition.modes)
        warn(
            f"left out as reaching outside the parties' modes {modes}: "
            f"{measured.listed(measured.outside)}."
        )


def _warn_of_odd(measured: Observables, values: np.ndarray, errors: ErrorBars) -> None:
    has_even_term = [
        any(monomial.bit_count() % 2 == 0 for monomial in polynomial)
        for polynomial in measured.polynomials
    ]
    must_vanish = measured.odd & ~np.array(has_even_term)
    if errors.stds is not None:
        must_vanish &= errors.stds > 0
    allowed = errors.half_widths(SIGNIFICANCE / 2, must_vanish) + ROUNDING
    excess = np.where(must_vanish, abs(values) / allowed, 0)
    message = f"left out as parity-odd: {measured.listed(measured.odd)}."
    if excess.max() <= 1:
        warn(message)
        return
    worst = excess.argmax()
    warn(
        f"{message} They are 0 in every fermionic state, but number {worst} is "
        f"{values[worst]:.3g}, and its errors allow {allowed[worst]:.2g}. So the bound may be "
        "false. Likely causes are readout errors, axes that are off, or a state of qubits.",
        DataWarning,
    )


def _bound(
    measured: Observables,
    values: np.ndarray,
    errors: ErrorBars,
    confidence: float,
    progress: bool | None,
) -> BoundProof:
    """Return the worst case over the confidence region.

    If no state lies in it, honest data may just have been unlucky. A wider region holds too.
    """
    varying = np.array([any(polynomial) for polynomial in measured.local])
    risks = [1 - confidence if errors.statistical else 0.0]
    if risks[0] > SIGNIFICANCE / 2:
        risks.append(SIGNIFICANCE / 2)
    for risk in risks:
        region = Region(values, *errors.region(risk, varying))
        try:
            found, operators = _search(measured, region, progress)
        except NoStateError as error:
            misfit = error
            continue
        check_possible(found.lower, measured.partition)
        return BoundProof(
            found.lower,
            found.witness,
            found.coefficients,
            found.offset,
            measured.labels,
            confidence if errors.statistical else 1.0,
            found.converged,
            Values(measured.labels, operators, values, errors, varying, risk),
        )
    given_errors = f"{option('stds', python='stds')} or {option('margins', python='margins')}"
    if errors.statistical or errors.margins.any():
        remedy = (
            "That already allows for their errors. Check each value's range and sign, the mode "
            f"order, and that all are of one state; or raise {given_errors}."
        )
    else:
        remedy = f"Measured values are never exact: pass their errors as {given_errors}."
    raise ValueError(f"the values fit no state: {misfit}. {remedy}")


def _search(
    measured: Observables, region: Region, progress: bool | None
) -> tuple[Found, np.ndarray]:
    """Return the best witness, and the matrices of the observables that it uses."""
    partition = measured.partition
    rows = _binding_rows(measured, region)
    require_room_for(len(rows), partition)
    matrices = [to_matrix(measured.local[row], len(partition.modes)) for row in rows]
    operators = np.reshape(matrices, (-1, partition.dimension, partition.dimension))
    binding_region = Region(region.values[rows], region.margins[rows], region.spread[rows])
    with monitored("witness", 1e-7, None, progress) as monitor:
        found = search(partition, operators, binding_region, monitor)
    coefficients = np.zeros(len(measured.labels))
    coefficients[rows] = found.coefficients
    return replace(found, coefficients=coefficients), operators[found.coefficients != 0]


class _Interval(NamedTuple):
    """Where one row of the data confines an observable."""

    low: float
    high: float
    row: int


def _binding_rows(measured: Observables, region: Region) -> np.ndarray:
    """Return the usable rows, but of an observable's repeats only those that narrow it most."""
    usable = np.flatnonzero(~(measured.odd | measured.outside))
    if region.spread.any():
        return usable
    repeats: dict[Any, list[_Interval]] = {}
    for row in usable.tolist():
        polynomial = measured.local[row]
        monomials = sorted(set(polynomial) - {0})
        # Repeats may differ by a constant and a factor, so the first term is scaled to 1.
        scale = polynomial[monomials[0]] / hermitian_phase(monomials[0]) if monomials else 1
        observable = tuple((monomial, polynomial[monomial] / scale) for monomial in monomials)
        value = (region.values[row] - polynomial.get(0, 0).real) / scale.real
        margin = region.margins[row] / abs(scale)
        repeats.setdefault(observable, []).append(_Interval(value - margin, value + margin, row))
    rows = set()
    for intervals in repeats.values():
        rows.add(max(intervals).row)
        rows.add(min(intervals, key=lambda interval: interval.high).row)
    return np.array(sorted(rows), int)
