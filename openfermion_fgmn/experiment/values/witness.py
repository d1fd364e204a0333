"""Lower bounds from expectation values."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...adapters.openfermion import rdm
from ...adapters.qiskit import estimator as primitives
from ...assumptions import accounted
from ...errors import DataWarning, check_integer, check_real, warn
from ...fock.majorana import hermitian_phase
from ...fock.matrices import to_matrix
from ...inputs.parties import PartiesLike
from ...measures.progress import monitored
from ...proofs.bound import BoundProof
from ...proofs.values.errors import ErrorBars, Values
from ...remedies import option
from ...results.bound import Bound
from ...results.face import present
from ...sdp.programs.constraints import NoStateError, Region
from ...states.precision import ROUNDING
from ..misfit import SIGNIFICANCE, check_possible
from ..search import Found, announced, require_room_for, search
from .correlations import Correlations
from .error_bars import gaussian_errors, one_each, real_array
from .estimates import sampled_values
from .inputs import Observables, from_operators
from .shapes import matched


@accounted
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
    progress: bool | None = None,
) -> Bound:
    """Return the best bound from a witness in the span of the identity and the observables.

    Args:
        observables: Hermitian operators of OpenFermion, Qiskit or Cirq, Qiskit's labels such as
            "XZY", or matrices; in lists, nested lists or an ObservablesArray. One that reaches
            outside the parties or is parity-odd is left out with a warning. Or, without
            ``values``, an InteractionRDM or a matrix of <a_p^ a_q>; the state is not assumed to
            be Gaussian.
        values: Their expectation values, in the same shape; or an EstimatorV2 result, whose
            errors are then used.
        parties: The modes of each party. By default each mode is one.
        n_modes: The number of modes, if no observable touches the last ones.
        stds: Gaussian standard errors, correlated in any way: one for all, or shaped like the
            values. A covariance matrix gives a tighter bound.
        margins: Hard half-widths: one for all, or shaped like the values. With neither these nor
            ``stds``, you state that the values are exact.
        n_runs: The number of independent runs whose mean the values are, if ``stds`` was
            estimated from their scatter. It widens the errors as Student or Hotelling do.
        index: Picks one state out of an estimator's result. For ``result[0].data.evs[:, 3]``,
            pass ``np.s_[0, :, 3]``.
        confidence: The probability with which a bound from statistical errors holds.
        fermionic: BoundProof the fGMN, or else the GMN of qubits.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> bonds = [of.MajoranaOperator((1, 2), 1j), of.MajoranaOperator((3, 4), 1j)]
        >>> round(fg.witness_from_observables(bonds, [0.9, 0.9]).lower, 5)
        0.14031
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    if n_runs is not None and check_integer(n_runs, "n_runs", 2) and stds is None:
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

    if values is None:
        matrix = Correlations(observables, parties, n_modes, fermionic=fermionic)
        stds, margins = matrix.by_observable(stds, "stds"), matrix.by_observable(margins, "margins")
        measured, values = matrix.observables, matrix.values
        errors = _error_bars(measured, values.shape, stds, margins, n_runs)
        matrix.check_whole(errors)
    else:
        pubs = primitives.read_estimates(values, index) if primitives.is_result(values) else None
        arrays = [
            real_array(own, "values") for own in ([p.values for p in pubs] if pubs else [values])
        ]
        operators = matched(observables, [own.shape for own in arrays], from_estimator=bool(pubs))
        measured = from_operators(
            operators, parties, n_modes, fermionic=fermionic, from_estimator=bool(pubs)
        )
        values = np.concatenate([own.ravel() for own in arrays])
        shape = arrays[0].shape if len(arrays) == 1 else values.shape
        errors = _error_bars(measured, shape, stds, margins, n_runs)
        if pubs and stds is None and not all(pub.stated_exact for pub in pubs):
            sampled = list(sampled_values(pubs, measured.polynomials, measured.labels))
            errors = replace(errors, sampled=sampled)
    _warn_of_left_out(measured, values, errors)
    return present(Bound, _bound(measured, values, errors, confidence, progress))


def _error_bars(
    measured: Observables, shape: tuple[int, ...], stds: Any, margins: Any, n_runs: int | None
) -> ErrorBars:
    widths = one_each(0 if margins is None else margins, "margins", shape)
    if stds is None:
        return ErrorBars(widths)
    sizes, axes = gaussian_errors(stds, shape, measured.local, measured.labels, n_runs)
    return ErrorBars(widths, sizes, axes, n_runs)


def _warn_of_left_out(measured: Observables, values: np.ndarray, errors: ErrorBars) -> None:
    """Name what is left out. Parity-odd values are of use all the same: they must be zero."""
    if measured.odd.any():
        wholly = np.array([all(m.bit_count() % 2 for m in own) for own in measured.polynomials])
        wholly &= measured.odd & (True if errors.stds is None else errors.stds > 0)
        allowed = errors.half_widths(SIGNIFICANCE / 2, wholly) + ROUNDING
        message = f"left out as parity-odd: {measured.listed(measured.odd)}."
        if (excess := wholly * abs(values) / allowed).max() > 1:
            worst = excess.argmax()
            message += (
                f" They are 0 in every fermionic state, but number {worst} is {values[worst]:.3g}, "
                f"and its errors allow {allowed[worst]:.2g}. So the bound may be false. Likely "
                "causes are readout errors, axes that are off, or a state of qubits."
            )
        warn(message, DataWarning if excess.max() > 1 else UserWarning)
    if measured.outside.any():
        modes = list(measured.partition.modes)
        warn(
            f"left out as reaching outside the parties' modes {modes}: "
            f"{measured.listed(measured.outside)}."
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
    risks = [1 - confidence, SIGNIFICANCE / 2]
    for risk in risks if errors.statistical and risks[1] < risks[0] else risks[:1]:
        try:
            found, operators = _search(
                measured, Region(values, *errors.region(risk, varying)), progress
            )
        except NoStateError as error:
            misfit = error
            continue
        check_possible(found.lower, measured.partition)
        data = Values(
            measured.labels, operators, values, errors, varying, risk * errors.statistical
        )
        terms = found.witness, found.coefficients, found.offset, measured.labels
        return announced(
            BoundProof(
                found.lower,
                *terms,
                confidence if errors.statistical else 1.0,
                found.converged,
                data,
            )
        )
    if errors.statistical or errors.margins.any():
        remedy = (
            "That already allows for their errors. Check each value's range and sign, the mode "
            "order, and that all are of one state; or raise stds or margins."
        )
    else:
        remedy = (
            "Measured values are never exact: pass their errors as "
            f"{option('stds', python='stds')}, or {option('margins', python='margins')}."
        )
    raise ValueError(f"the values fit no state: {misfit}. {remedy}")


def _search(
    measured: Observables, region: Region, progress: bool | None
) -> tuple[Found, np.ndarray]:
    """Return the best witness, and the matrices of the observables that it uses."""
    partition, rows = measured.partition, _binding(measured, region)
    require_room_for(len(rows), partition)
    operators = np.reshape(
        [to_matrix(measured.local[row], len(partition.modes)) for row in rows],
        (-1, partition.dimension, partition.dimension),
    )
    own = Region(region.values[rows], region.margins[rows], region.spread[rows])
    with monitored("witness", 1e-7, None, progress) as monitor:
        found = search(partition, operators, own, monitor)
    coefficients = np.zeros(len(measured.labels))
    coefficients[rows] = found.coefficients
    return replace(found, coefficients=coefficients), operators[found.coefficients != 0]


def _binding(measured: Observables, region: Region) -> np.ndarray:
    """Return the usable rows, but of an observable's repeats only those that narrow it most."""
    usable = np.flatnonzero(~(measured.odd | measured.outside))
    if region.spread.any():
        return usable
    repeats: dict[Any, list[tuple[float, float, int]]] = {}
    for row in usable.tolist():
        terms = sorted(item for item in measured.local[row].items() if item[0])
        unit = terms[0][1] / hermitian_phase(terms[0][0]) if terms else 1
        value = (region.values[row] - measured.local[row].get(0, 0).real) / unit.real
        reach = region.margins[row] / abs(unit)
        key = tuple((monomial, c / unit) for monomial, c in terms)
        repeats.setdefault(key, []).append((value - reach, value + reach, row))
    ends = ((max(own)[2], min(own, key=lambda end: end[1])[2]) for own in repeats.values())
    return np.array(sorted({row for pair in ends for row in pair}), int)
