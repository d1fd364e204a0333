"""The state that an Aer result holds. One shot of a random process is not the state."""

from typing import Any

from ...errors import warn
from ..foreign import is_a
from ..readings import Hints, StateReading
from .quantum_info import read_state

_REMEDY = (
    'Pass the circuit itself, or run it with method="density_matrix" and save_density_matrix() '
    "ahead of any measurement."
)


def saved_states(result: Any) -> dict[tuple[int, str], Any]:
    """Return the states in a result, by the number of their circuit and their label."""
    return {
        (index, label): value
        for index in range(len(result.results))
        for label, value in result.data(index).items()
        if is_a(value, "qiskit", "Statevector", "DensityMatrix", "StabilizerState")
    }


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
    transpiled = "_from(" in result.backend_name or (header.get("global_phase") and not is_matrix)
    if transpiled and hints.layout is None and state.num_qubits == header.get("n_qubits"):
        warn(
            "this result may be of a transpiled circuit, but records no layout. Wire k was taken "
            "as mode k, which is wrong if qubits were moved. To say which wire holds each mode, "
            "pass as_state(result, layout=circuit), with the circuit that was run."
        )
    return read_state(state, hints)


def _check_shots(run: Any, *, averaged: bool) -> None:
    """Aer samples all shots from one state unless something random happens on the way."""
    notes = getattr(run, "metadata", {})
    noisy = notes.get("noise", "ideal") not in ("ideal", "readout")
    exact = notes.get("method") == "density_matrix"
    if notes.get("measure_sampling", True) and (exact or not noisy):
        return
    measured = hasattr(run.data, "counts")
    if (not averaged or run.shots == 1) and ((noisy and not exact) or measured):
        cause = (
            "one random trajectory of the noise"
            if noisy and not exact
            else "one outcome of a measurement"
        )
        raise ValueError(f"the saved state is only {cause}, and not the state. {_REMEDY}")
    if averaged:
        cause = f"is a mean over {run.shots} random shots, so it has sampling errors"
        cause += ", and measurements before it have removed coherences" * measured
    else:
        cause = "is one random shot if the circuit has noise, or resets an entangled qubit"
    warn(f"the saved state {cause}. {_REMEDY}")
