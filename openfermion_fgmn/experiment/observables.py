"""Lower bounds from expectation values."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..adapters import primitives, rdm
from ..adapters.foreign import is_a, is_array, to_array
from ..adapters.openfermion import is_symbolic
from ..adapters.operators import choose_width, is_matrix, read_operator
from ..errors import check_real, warn
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..fock.matrices import to_matrix
from ..measures.partition import Partition, check_parties
from ..measures.system import PartiesLike
from ..sdp.constraints import NoStateError, Region
from . import statistics
from .bound import Bound, announced, require_room_for, search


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
        partition, labels, polynomials, values = _from_rdm(
            observables, values, parties, n_modes, fermionic
        )
        estimates = None
    else:
        estimates = primitives.read_estimates(values) if primitives.is_result(values) else None
        values = _real(estimates.values if estimates else values, "values").ravel()
        partition, labels, polynomials = _from_operators(
            observables, len(values), parties, n_modes, fermionic
        )

    require_room_for(len(polynomials), partition)
    usable = _usable(polynomials, labels, partition)
    local = [
        majorana.restrict(polynomial, partition.modes, fermionic=fermionic) if ok else {}
        for polynomial, ok in zip(polynomials, usable, strict=True)
    ]
    operators = np.array([to_matrix(polynomial, len(partition.modes)) for polynomial in local])
    widths = np.zeros(len(values)) if margins is None else _each(margins, "margins", len(values))
    spread, risk, sampled = np.zeros((len(values), 0)), 1 - confidence, True
    if stds is not None:
        extra, spread = _gaussian_errors(stds, local, labels, risk)
    elif estimates and (estimates.stds.any() or estimates.precision.any() or estimates.shots.any()):
        extra = _estimator_margins(estimates, local, risk)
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


def _from_rdm(
    obj: Any, values: Any, parties: PartiesLike, n_modes: int | None, fermionic: bool
) -> tuple[Partition, tuple[str, ...], Sequence[Polynomial], np.ndarray]:
    if values is not None:
        raise TypeError("an InteractionRDM holds its own values. Pass the parties as parties=...")
    if not rdm.is_rdm(obj) and not (is_array(obj) and np.asarray(obj, object).ndim == 2):
        raise TypeError(
            "values are missing. Only an InteractionRDM or a correlation matrix needs none."
        )
    one, two = rdm.tensors(obj)
    n_modes = choose_width(len(one), n_modes, "the RDM")
    partition = Partition(check_parties(parties, len(one)), (2,) * n_modes, fermionic, fermionic)
    require_room_for(0, partition)
    labels, polynomials, means = zip(*rdm.observables(one, two, partition.modes), strict=True)
    return partition, labels, polynomials, np.array(means)


def _from_operators(
    observables: Any, n_values: int, parties: PartiesLike, n_modes: int | None, fermionic: bool
) -> tuple[Partition, tuple[str, ...], Sequence[Polynomial]]:
    one_sum = is_a(observables, "qiskit", "SparsePauliOp") and n_values == 1
    if one_sum or is_symbolic(observables) or is_a(observables, "qiskit", "Pauli"):
        observables = [observables]
    if not isinstance(observables, Iterable) and not hasattr(observables, "__getitem__"):
        raise TypeError(
            f"observables must be a list of operators, not {type(observables).__name__}."
        )
    observables = list(observables)
    if len(observables) != n_values or not n_values:
        raise ValueError(
            f"there are {len(observables)} observables and {n_values} values. Pass one value for "
            "each."
        )
    polynomials, widths = map(list, zip(*map(read_operator, observables), strict=True))
    labels = tuple(_label(op, at) for at, op in enumerate(observables))

    named = None if parties is None else check_parties(parties, n_modes)
    modes = sorted(mode for party in named or () for mode in party)
    n_modes = choose_width(max(*widths, max(modes, default=-1) + 1), n_modes, "an observable")
    for at, op in enumerate(observables):
        if is_matrix(op) and widths[at] != n_modes:
            if widths[at] != len(modes):
                raise ValueError(
                    f"observable {at} is a matrix on {widths[at]} modes. Write it on the whole "
                    f"system ({n_modes}), or on the parties' modes in ascending order."
                )
            polynomials[at] = majorana.embed(polynomials[at], modes, fermionic=fermionic)
        size = max(map(abs, polynomials[at].values()), default=0)
        if majorana.hermitian_defect(polynomials[at]) > 1e-10 * size:
            raise ValueError(
                f"observable {at} ({labels[at]}) is not Hermitian. Add its conjugate; a product "
                "of two Majoranas needs a factor 1j."
            )
    return (
        Partition(check_parties(named, n_modes), (2,) * n_modes, fermionic, fermionic),
        labels,
        polynomials,
    )


def _label(op: Any, at: int) -> str:
    if is_matrix(op):
        return f"matrix {at}"
    if is_a(op, "qiskit", "SparsePauliOp"):
        return " + ".join(
            label if c == 1 else f"{np.real_if_close(c):g} {label}" for label, c in op.to_list()
        )
    return " ".join(str(op).split())


def _usable(
    polynomials: Sequence[Polynomial], labels: Sequence[str], partition: Partition
) -> np.ndarray:
    """Return which observables belong to the parties, and warn of the others."""
    modes, fermionic = partition.modes, partition.fermionic
    odd = np.array([fermionic and any(m.bit_count() % 2 for m in p) for p in polynomials])
    beyond = np.array(
        [any(majorana.outside(m, modes, fermionic=fermionic) for m in p) for p in polynomials]
    )
    for left_out, reason in (
        (odd, "parity-odd"),
        (beyond & ~odd, f"reaching outside the parties' modes {list(modes)}"),
    ):
        if names := [f"{at} ({labels[at][:120]})" for at in np.flatnonzero(left_out).tolist()]:
            more = f" and {len(names) - 10} more" * (len(names) > 10)
            warn(f"left out as {reason}: observable {', '.join(names[:10])}{more}.")
    return ~(odd | beyond)


def _real(numbers: Any, name: str) -> np.ndarray:
    array = to_array(numbers, name)
    if (bad := ~np.isfinite(array) | (abs(array.imag) > 1e-9)).any():
        raise ValueError(
            f"{name} must be real and finite, but hold {array[bad][0]}. Remove that entry."
        )
    return array.real


def _each(numbers: ArrayLike, name: str, count: int) -> np.ndarray:
    array = _real(numbers, name)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} has shape {array.shape}. Pass one number, or one for each of {count} "
            "observables."
        )
    if array.min() < 0:
        raise ValueError(f"{name} holds the negative number {array.min():g}. Pass their sizes.")
    return np.broadcast_to(array, count)


def _gaussian_errors(
    stds: ArrayLike, local: Sequence[Polynomial], labels: Sequence[str], risk: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the margins and the spread of a region that holds but for the given risk."""
    count, varies = len(local), np.array([any(polynomial) for polynomial in local])
    given = _real(stds, "stds")
    covariance = given.shape == (count, count)
    if covariance and abs(given - given.T).max() > 1e-9 * abs(given).max():
        raise ValueError("stds is a matrix, but not symmetric. Pass the covariance of the values.")
    sizes = _each(given.diagonal() if covariance else given, "stds", count)
    if len(zero := np.flatnonzero(varies & (sizes == 0))):
        raise ValueError(
            f"observable {zero[0]} ({labels[zero[0]]}) has a std of 0. A sampled value whose shots "
            "all agree is not exact: pass the EstimatorV2 result itself, use witness_from_counts, "
            "or give it 1/sqrt(shots). For exact values, leave stds out."
        )
    if covariance:
        return np.zeros(count), statistics.ellipsoid(given * np.outer(varies, varies), risk)
    return statistics.box_radius(varies.sum(), risk) * sizes, np.zeros((count, 0))


def _estimator_margins(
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
