"""The state that an Aer result holds. One shot of a random process is not the state."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...assumptions import assume
from ...errors import warn, warn_of_rough_state
from ...remedies import option
from ...states.array_checks import checked_state
from ...states.wide.chain_qubits import ChainQubits, chain_of_qubits
from ...states.wide.wide_state import WideState
from ..foreign import is_a
from ..readings import Hints, StateReading, Truncation, on_qubits
from .aer_methods import HARMLESS_THRESHOLD, approximation, has_sampled_noise, is_single_precision
from .quantum_info import array_of, read_state

_REMEDY = (
    'Pass the circuit itself, or run it with method="density_matrix" and save_density_matrix() '
    "ahead of any measurement."
)
_USUAL_THRESHOLD = 1e-16  # the weight that Aer may cut off at each gate, by default
_CUTS_PER_QUBIT = 100  # a result does not say how many gates there were; so many in a deep circuit


def saved_states(result: Any) -> dict[tuple[int, str], Any]:
    """Return the states in a result, by the number of their circuit and their label."""
    return {
        (index, label): value
        for index in range(len(result.results))
        for label, value in result.data(index).items()
        if is_a(value, "qiskit", "Statevector", "DensityMatrix", "StabilizerState")
        or is_saved_chain(value)
    }


def is_saved_chain(obj: Any) -> bool:
    """Return whether ``obj`` is what save_matrix_product_state leaves.

    That is a list with two matrices for each qubit, and a list of each bond's Schmidt values.
    """
    if not isinstance(obj, tuple) or len(obj) != 2 or not all(isinstance(x, list) for x in obj):
        return False
    sites, bonds = obj
    are_pairs = all(isinstance(site, tuple) and len(site) == 2 for site in sites)
    return len(sites) == len(bonds) + 1 and are_pairs


def read_chain(saved: Any, hints: Hints) -> StateReading:
    """Return the state of a saved matrix product state that has been taken out of its result."""
    return _with_cuts(_as_chain(saved), _USUAL_THRESHOLD, n_qubits=len(saved[0]))


def _as_chain(saved: Any) -> StateReading:
    """Return the qubits of tensors in Vidal's form."""
    sites, bonds = saved
    tensors = []
    left_bond = 1
    for qubit, (matrices, values) in enumerate(zip(sites, [*bonds, [1.0]], strict=True)):
        shape = (left_bond, len(values))
        if any(np.shape(matrix) != shape for matrix in matrices):
            raise ValueError(
                f"qubit {qubit} of the matrix product state has matrices of the shape "
                f"{np.shape(matrices[0])}, but its bonds are {shape}. Pass it as Aer saved it."
            )
        tensors.append(np.stack(matrices, axis=1) * np.ravel(values))
        if not np.isfinite(tensors[-1]).all():
            raise ValueError(f"qubit {qubit} of the matrix product state holds NaN or infinity.")
        left_bond = len(values)
    assume(
        "The matrix product state was taken as Aer saved it, which does not say what it cut off."
    )
    wires = tuple(range(len(tensors)))
    return on_qubits(WideState.of(ChainQubits(wires, "jordan_wigner", chain_of_qubits(tensors))))


def read_result(result: Any, hints: Hints) -> StateReading:
    """Return the one state that a result holds."""
    if not result.success:
        raise ValueError(f"the simulation failed ({result.status}). Mend that first.")
    saved = saved_states(result)
    if len(saved) != 1:
        raise ValueError(
            f"the result holds {len(saved)} saved states {list(saved)}. Save one with "
            "save_density_matrix, or pass result.data(index)[label]. For counts, use "
            "witness_from_counts."
        )
    (index, _), state = saved.popitem()
    run = result.results[index]
    is_matrix = is_a(state, "qiskit", "DensityMatrix")
    _check_shots(run, averaged=is_matrix)
    header = run.header or {}
    is_on_device = "_from(" in result.backend_name
    transpiled = is_on_device or (header.get("global_phase") and not is_matrix)
    n_qubits = len(state[0]) if is_saved_chain(state) else state.num_qubits
    if transpiled and hints.layout is None and n_qubits == header.get("n_qubits"):
        warn(
            "this result may be of a transpiled circuit, but records no layout. Wire k was taken "
            "as mode k, which is wrong if qubits were moved. To say which wire holds each mode, "
            "pass as_state(result, layout=circuit), with the circuit that was run."
        )
    # Whatever was saved, it is only as good as the method that computed it.
    notes = getattr(run, "metadata", {})
    n_simulated = notes.get("num_qubits", n_qubits)
    truncation = _truncation(run)
    reading = _read_saved(state, notes.get("method"), hints)
    if notes.get("method") == "matrix_product_state" or is_saved_chain(state):
        threshold = notes.get("matrix_product_state_truncation_threshold", _USUAL_THRESHOLD)
        reading = _with_cuts(reading, threshold, n_simulated)
    if not is_matrix or hints.layout is not None:
        return replace(reading, truncation=truncation)
    assume("The matrix is taken to have been saved on consecutive modes, in their order.")
    n_traced = _n_traced_qubits(notes, n_qubits, is_on_device=is_on_device)
    return replace(reading, truncation=truncation, n_traced_qubits=n_traced)


def _n_traced_qubits(notes: Mapping[str, Any], n_saved: int, *, is_on_device: bool) -> int:
    """Return how many qubits may lie between those of a saved matrix.

    Aer does not simulate a qubit that no gate links to the saved ones, but a string on it still
    matters. Such a qubit leaves a gap among the wires. So do a device's idle ones.
    """
    wires = notes.get("active_input_qubits")
    if wires and not is_on_device:
        return max(wires) - min(wires) + 1 - n_saved
    return max(notes.get("num_qubits", n_saved) - n_saved, 0)


def _with_cuts(reading: StateReading, threshold: float, n_qubits: int) -> StateReading:
    """Allow for the small weights that Aer cuts off a matrix product state after each gate."""
    weight_of_cut = np.clip(threshold, _USUAL_THRESHOLD, HARMLESS_THRESHOLD)
    lost_weight = weight_of_cut * _CUTS_PER_QUBIT * n_qubits
    precision = replace(reading.precision.widened(2 * np.sqrt(lost_weight)), is_simulated=True)
    return replace(reading, conventions=replace(reading.conventions, precision=precision))


def _read_saved(state: Any, method: str | None, hints: Hints) -> StateReading:
    if is_saved_chain(state):
        return _as_chain(state)
    if not is_single_precision(state, method):
        return read_state(state, hints)
    warn_of_rough_state(
        'the saved state has the rounding errors of precision="single". They grow with each gate, '
        "and a measure's bracket does not cover them. Run in double precision."
    )
    return on_qubits(*checked_state(array_of(state).astype(np.complex64)))


def _truncation(run: Any) -> Truncation | None:
    """Warn if the method or the options of a run show that it may not be exact."""
    cause = approximation(run)
    if cause is None:
        return None
    warn_of_rough_state(
        f"{cause}. A measure's bracket does not cover this. Check that the value settles as the "
        "simulation gets finer, or pass the circuit itself. That reports its loss, with "
        f"{option('method', 'mps', of='as_state')}."
    )
    return Truncation(None, converged=False)


def _check_shots(run: Any, *, averaged: bool) -> None:
    """Aer samples all shots from one state unless something random happens on the way."""
    notes = getattr(run, "metadata", {})
    samples_noise = has_sampled_noise(notes)
    if notes.get("measure_sampling", True) and not samples_noise:
        return
    is_measured = hasattr(run.data, "counts")
    is_one_shot = not averaged or run.shots == 1
    if is_one_shot and (samples_noise or is_measured):
        cause = "one outcome of a measurement"
        if samples_noise:
            cause = "one random trajectory of the noise"
        raise ValueError(f"the saved state is only {cause}, and not the state. {_REMEDY}")
    if averaged:
        cause = f"is a mean over {run.shots} random shots, so it has sampling errors"
        if is_measured:
            cause += ", and measurements before it have removed coherences"
    else:
        cause = "is one random shot if the circuit has noise, or resets an entangled qubit"
    warn(f"the saved state {cause}. {_REMEDY}")
