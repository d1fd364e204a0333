"""`witness_from_matrix`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...adapters.readings import StateReading
from ...assumptions import accounted, assume, carried_by
from ...constructors.repair import matrix_of
from ...errors import check_choice, check_parties, check_real
from ...fock.occupation_basis import count_modes
from ...inputs.likely_sites import warn_of_unlikely_parties
from ...inputs.parties import PartiesLike, partition_of
from ...inputs.read_states import ReadState, read_state
from ...inputs.shown_spins import with_shown_spins
from ...inputs.state import State, reading_of
from ...measures.time_limits import ran_out_of_time, time_limited
from ...proofs.partition import Partition
from ...proofs.sampled import MatrixBoundProof
from ...proofs.system import for_certificate, traced_to
from ...remedies import function, option
from ...results.bound_result import MatrixBound
from ...results.face import present
from ...states.conventions import JORDAN_WIGNER, Conventions, Settled
from ...states.dense import Matrix
from ..witness_search import announced
from . import bins, matrix_orders, single
from .greens import Bins


@accounted
@time_limited
def witness_from_matrix(
    matrix: Any,
    parties: PartiesLike = None,
    *,
    distance: float | None = None,
    margins: ArrayLike | None = None,
    stds: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    bit_order: str = "openfermion",
    confidence: float = 0.95,
    fermionic: bool = True,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> MatrixBound:
    """Return a bound for the true state, from a density matrix with errors or from its bins.

    The matrix may have negative eigenvalues, and need not be Hermitian. From bins, a third
    chooses the witness and the rest tests it. They also give an ``estimate`` and its ``error``.

    Bootstrap or jackknife replicas are not bins. They all come from the same data, so their scatter
    does not shrink the error of their mean, and the bound would be false. Pass the raw counts of
    a tomography to `witness_from_counts`, or independent runs as the bins.

    Args:
        matrix: A matrix with mode 0 as the highest bit, a `State`, or Qiskit's DensityMatrix. Or
            a stack of at least 9 independent Monte Carlo bins in the order of their run, each of
            trace 1.
        parties: The modes of each party. By default each mode is a party.
        distance: The true state is within this trace distance, which is half the trace norm. The
            bound is the least measure in that ball. For bins, it allows for a bias of their mean.
        margins: Hard half-widths: one number, or an array with one for each entry of the matrix as
            it was given. Real ones hold for the real and the imaginary part alike; complex ones
            give each part its own.
        stds: Gaussian standard errors in the same form, correlated in any way. They add to
            ``margins``.
        weights: For bins, the sign, phase or weight of each.
        bit_order: For bare arrays, as in `as_state`.
        confidence: The probability with which a bound from ``stds`` or bins holds.
        fermionic: Bound the fGMN, or else the GMN of qubits.
        time_limit: Seconds to search for a witness. The best so far is then used, with a warning.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> noisy = fg.models.white_noise(fg.models.w(3), 0.1).to_matrix()
        >>> round(fg.witness_from_matrix(noisy, distance=0.02).lower, 4)
        0.3162
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    check_choice(fermionic, "fermionic", (True, False))
    distance = None if distance is None else check_real(distance, "distance", 0, 1)
    if isinstance(matrix, Bins) and weights is not None:
        raise ValueError(f"these bins hold their own weights. Drop {option('weights')}.")
    has_entry_errors = margins is not None or stds is not None
    for one_bin in matrix if isinstance(matrix, list | tuple) else ():
        assume(*carried_by(one_bin))
    order = matrix_orders.settled_bit_order(matrix, bit_order)
    margins = matrix_orders.errors_in_our_order(margins, "margins", matrix, order)
    stds = matrix_orders.errors_in_our_order(stds, "stds", matrix, order)
    matrix = matrix_orders.in_our_order(matrix, order)

    rounding = 0.0  # of a State, in the trace distance. An array knows its own digits
    if isinstance(matrix, State | ReadState):  # a scan hands over qubits as the latter
        reading = read_state(matrix)
        partition = partition_of(reading, parties, fermionic=fermionic)
        rounding = reading.precision.distance / 2
        # A partial trace does not increase a distance, so that needs only the parties' state.
        state = (
            reading.representation
            if has_entry_errors
            else traced_to(partition, reading.representation)
        )
        array = for_certificate(state).matrix()
    else:
        array = matrix.sums if isinstance(matrix, Bins) else _read(matrix)
        partition = _partition(matrix, array, parties, fermionic, order)

    if array.ndim == 3:
        if has_entry_errors:
            raise ValueError("bins show their own errors. Drop margins and stds, or pass the mean.")
        is_weighted = isinstance(matrix, Bins)
        weights = matrix.weights if is_weighted else weights
        sums, totals = bins.merged(array, weights, already_weighted=is_weighted)
        _note_bins(distance)
        return _presented(
            bins.bound(sums, totals, partition, distance or 0.0, confidence, progress)
        )

    if weights is not None:
        raise ValueError("weights belong to a stack of bins, but this is one matrix. Drop them.")
    if has_entry_errors == (distance is not None):
        raise ValueError(
            "say in one way how far the matrix may be from the true state: by "
            f"{option('distance')}, or by {option('margins')} and {option('stds')}. For an exact "
            f"matrix, use {function('fgmn')}."
        )
    if distance is not None:
        assume(f"The true state is within a trace distance of {distance:g} of the matrix.")
        return _presented(single.from_distance(array, distance, rounding, partition, progress))
    if stds is not None:
        assume("The entries' errors are Gaussian and unbiased, and may be correlated in any way.")
    if margins is not None:
        further = "Each" if stds is None else "Beyond its statistical error, each"
        assume(f"{further} entry is off by no more than its margin.")
    proof = single.from_entries(array, margins, stds, rounding, partition, confidence, progress)
    return _presented(proof)


def _partition(
    matrix: Any,
    array: np.ndarray,
    parties: PartiesLike,
    fermionic: bool,
    bit_order: Settled[str] | None,
) -> Partition:
    """Return the parties of an array or of bins. Bins that are States bring their conventions."""
    entries = matrix if isinstance(matrix, list | tuple) else []
    states = [entry for entry in entries if isinstance(entry, State)]
    if not states:
        mode_0 = "the highest bit" if bit_order is None else "the lowest bit, as in Qiskit"
        assume(f"The matrix and any array of its errors were read with mode 0 as {mode_0}.")
        n_modes = count_modes(array.shape[-1])
        checked = check_parties(parties, n_modes)
        total = Matrix(array if array.ndim == 2 else array.mean(axis=0))
        unnamed = StateReading(total, Conventions(encoding=JORDAN_WIGNER, bit_order=bit_order))
        if isinstance(matrix, Bins) and matrix.spin_order is not None:
            conventions = unnamed.conventions.with_spins(matrix.spin_order, "known")
        else:
            conventions = with_shown_spins(unnamed)
        if fermionic:
            warn_of_unlikely_parties(conventions, parties, checked, n_modes)
        return Partition(checked, (2,) * n_modes, fermionic, fermionic, conventions)
    spin_orders = {reading_of(state).conventions.spins for state in states} - {None}
    if len(spin_orders) > 1:
        raise ValueError("the bins have different spin orders. Regroup them all alike.")
    return partition_of(reading_of(states[0]), parties, fermionic=fermionic)


def _note_bins(distance: float | None) -> None:
    assume(
        "The bins are independent samples, and their mean is taken as Gaussian. Bootstrap or "
        "jackknife replicas are not independent, and give a false bound."
    )
    if distance:
        assume(f"The mean of endless bins is within a trace distance of {distance:g} of the state.")
    else:
        assume("The bins are unbiased. Any error of a Trotter step or a fit is part of the state.")


def _presented(proof: MatrixBoundProof) -> MatrixBound:
    announced(proof)
    if not proof.lower and not ran_out_of_time():
        assume("The bound is 0 because the errors allow a state without genuine entanglement.")
    return present(MatrixBound, proof)


def _read(matrix: Any) -> np.ndarray:
    """Return a finite matrix or stack, which still knows its digits."""
    if isinstance(matrix, list | tuple) and len(matrix) and np.ndim(matrix[0]) == 2:
        arrays = [matrix_of(entry) for entry in matrix]
        shapes = {array.shape for array in arrays}
        if len(shapes) > 1:
            raise ValueError(f"the bins have the shapes {sorted(shapes)}. Pass them all alike.")
        matrix = arrays
    array = matrix_of(matrix)
    if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2]:
        raise ValueError(
            f"the matrix has shape {array.shape}. Pass a square matrix, or a stack of them with "
            "the bins on the first axis."
        )
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"the matrix holds NaN or infinity at entry {where}. Check its source.")
    return array
