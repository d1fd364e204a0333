"""The state that a Cirq circuit prepares from all zeros, or that a simulator has returned."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import check_modes, warn
from ...limits import require_memory
from ...remedies import option
from ...states.array_checks import checked_state
from ...states.conventions import Settled, Wires
from ...states.dense import Matrix, Vectors
from ..circuit_steps import Step, read_steps, warn_of_trailing_gates
from ..foreign import is_a
from ..readings import Hints, StateReading, on_qubits

_OPENED_BEYOND = 3  # qubits from which a gate's decomposition beats its matrix


def _wires(qubits: Iterable[Any], hints: Hints) -> tuple[dict[Any, int], int]:
    """Return each qubit's wire, and their number. Only LineQubits have numbers of their own."""
    qubits = sorted(qubits)
    if any(qubit.dimension != 2 for qubit in qubits):
        raise ValueError("the circuit holds qudits. Pass its state to gmn as an array, with dims.")
    numbers = [qubit.x for qubit in qubits if is_a(qubit, "cirq", "LineQubit", "LineQid")]
    if len(numbers) < len(qubits) or min(numbers, default=0) < 0:
        if max(numbers, default=-1) >= 0:
            warn(
                "the qubits were numbered from 0 in Cirq's order, so LineQubit(k) need not be mode "
                "k, as it is in an operator. To be sure, use only LineQubits, from 0 on."
            )
        return {qubit: wire for wire, qubit in enumerate(qubits)}, len(qubits)
    least_width = (hints.n_modes or 1) if hints.layout is None else 1
    n_wires = max([least_width, *(qubit.x + 1 for qubit in qubits)])
    return {qubit: qubit.x for qubit in qubits}, n_wires


def read_circuit(circuit: Any, hints: Hints) -> StateReading:
    """Return the state of a circuit's qubits."""
    _check_bound(circuit)
    wire_of, n_wires = _wires(circuit.all_qubits(), hints)
    if hints.layout is None:
        chosen = Settled(Wires(tuple(range(n_wires)), n_wires), "usual")
    else:
        stated = check_modes(hints.layout, n_wires, "layout")
        chosen = Settled(Wires(tuple(stated), n_wires), "stated")
    steps = [step for op in circuit.all_operations() for step in _steps(op, wire_of, n_wires)]
    warn_of_trailing_gates(steps)
    if hints.layout is None:
        _warn_of_reordered_measurement(circuit, wire_of)
    return read_steps(steps, chosen, hints)


def steps_on_wires(circuit: Any, n_modes: int) -> tuple[list[Step], int]:
    """Return what a circuit does, and its number of wires: with LineQubits, at least so many."""
    _check_bound(circuit)
    wire_of, n_wires = _wires(circuit.all_qubits(), Hints(n_modes))
    steps = [step for op in circuit.all_operations() for step in _steps(op, wire_of, n_wires)]
    return steps, n_wires


def _check_bound(circuit: Any) -> None:
    import cirq

    if names := sorted(cirq.parameter_names(circuit)):
        raise ValueError(
            f"the circuit has unbound parameters ({', '.join(names)}). Call "
            "cirq.resolve_parameters."
        )


def _warn_of_reordered_measurement(circuit: Any, wire_of: dict[Any, int]) -> None:
    import cirq

    for op in circuit.all_operations():
        if not isinstance(op.gate, cirq.MeasurementGate):
            continue
        measured = [wire_of[qubit] for qubit in op.qubits]
        if measured != sorted(measured):
            remedy = option("layout", of="as_state", python="as_state(..., layout=wires)")
            warn(
                f"wire k was taken as mode k, but a measurement reads the wires {measured}, in "
                f"that order. If a router has moved the qubits, pass {remedy}."
            )
            return


def _steps(op: Any, wire_of: dict[Any, int], n_wires: int) -> Iterator[Step]:
    """Yield the steps of an operation. A decomposition may bring ancillas, which get new wires."""
    import cirq

    if cirq.control_keys(op) and not isinstance(op.untagged, cirq.CircuitOperation):
        raise ValueError(f"the circuit uses classical control ({op}). Use controlled gates.")
    if getattr(op.untagged, "repeat_until", None) is not None:
        raise ValueError(f"the circuit repeats until a condition holds ({op}). Unroll it.")
    wires = tuple(wire_of.setdefault(qubit, n_wires + len(wire_of)) for qubit in op.qubits)
    if isinstance(op.gate, cirq.MeasurementGate):
        yield from (Step("measure", (wire,)) for wire in wires)
    elif isinstance(op.gate, cirq.ResetChannel):
        yield Step("reset", wires)
    elif isinstance(op.gate, cirq.PauliMeasurementGate):
        yield Step("measure", wires, _projectors(cirq.unitary(op.gate.observable())))
    elif not wires:
        return
    elif len(wires) <= _OPENED_BEYOND and op.gate is not None and cirq.has_unitary(op):
        is_noise = cirq.VirtualTag() in op.tags  # how noise models mark what they add
        yield Step("noise" if is_noise else "gate", wires, [cirq.unitary(op)])
    elif (parts := _parts(op)) is not None:
        for part in parts:
            yield from _steps(part, wire_of, n_wires)
    elif cirq.has_kraus(op):
        yield Step("gate" if cirq.has_unitary(op) else "noise", wires, cirq.kraus(op))
    else:
        raise ValueError(f"{op} has no matrix, channel or decomposition. Replace it.")


def _parts(op: Any) -> list[Any] | None:
    """Return an operation's decomposition, unless it has none or is given by its matrix."""
    import cirq

    return None if isinstance(op.gate, cirq.MatrixGate) else cirq.decompose_once(op, None)


def _projectors(pauli: np.ndarray) -> list[np.ndarray]:
    return [(np.eye(len(pauli)) + sign * pauli) / 2 for sign in (1, -1)]


def read_simulation(result: Any, hints: Hints) -> StateReading:
    """Return the final state of a simulator's ``simulate``."""
    if result.measurements:
        raise ValueError(
            f"the simulated state was collapsed by the measurements {sorted(result.measurements)}, "
            "so it is one random outcome. Pass the circuit itself."
        )
    if is_a(result, "cirq", "DensityMatrixTrialResult"):
        array = result.final_density_matrix
    elif is_a(result, "cirq", "CliffordTrialResult"):
        array = result.final_state.state_vector()
    else:
        array = result.final_state_vector
    state, precision = checked_state(array)
    return on_qubits(_on_wires(state, result.qubit_map, hints), precision)


def _on_wires(
    state: Vectors | Matrix, position_of: Mapping[Any, int], hints: Hints
) -> Vectors | Matrix:
    """Put the qubits in the order of their wires, with 0 on those that the simulator left out."""
    wire_of, n_wires = _wires(position_of, hints)
    simulated = [wire_of[qubit] for qubit in sorted(position_of, key=position_of.__getitem__)]
    idle = [wire for wire in range(n_wires) if wire not in simulated]
    n_bytes = 64 * state.array.size * 4 ** len(idle)
    require_memory(n_bytes, "This state", "Number the qubits from 0.")
    all_zeros = np.eye(1 << len(idle), 1)
    padding = all_zeros if isinstance(state, Vectors) else all_zeros @ all_zeros.T
    padded = type(state)(np.kron(state.array, padding))
    return padded.reduce(np.argsort([*simulated, *idle]).tolist(), fermionic=False)
