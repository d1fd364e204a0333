"""The state that a Cirq circuit prepares from all zeros, or that a simulator has returned."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import check_modes, warn
from ...limits import require_memory
from ...states.arrays import checked_state
from ...states.conventions import Settled, Wires
from ...states.dense import Matrix, Vectors
from ..circuits import Step, read_steps, warn_of_trailing_gates
from ..foreign import is_a
from ..readings import Hints, StateReading, on_qubits

_OPENED_BEYOND = 3  # qubits from which a gate's decomposition beats its matrix


def _wires(qubits: Iterable[Any], hints: Hints) -> tuple[dict[Any, int], int]:
    """Return each qubit's wire, and their number. Only LineQubits have numbers of their own."""
    qubits = sorted(qubits)
    if any(qubit.dimension != 2 for qubit in qubits):
        raise ValueError("the circuit holds qudits. Pass its state to gmn as an array, with dims.")
    if all(is_a(qubit, "cirq", "LineQubit", "LineQid") and qubit.x >= 0 for qubit in qubits):
        least = (hints.n_modes or 1) if hints.layout is None else 1
        return {qubit: qubit.x for qubit in qubits}, max([least, *(q.x + 1 for q in qubits)])
    return {qubit: wire for wire, qubit in enumerate(qubits)}, len(qubits)


def read_circuit(circuit: Any, hints: Hints) -> StateReading:
    """Return the state of a circuit's qubits."""
    import cirq

    if names := sorted(cirq.parameter_names(circuit)):
        raise ValueError(
            f"the circuit has unbound parameters ({', '.join(names)}). Call "
            "cirq.resolve_parameters."
        )
    wires, count = _wires(circuit.all_qubits(), hints)
    outputs = range(count) if hints.layout is None else check_modes(hints.layout, count, "layout")
    steps = [step for op in circuit.all_operations() for step in _steps(op, wires, count)]
    warn_of_trailing_gates(steps)
    for op in circuit.all_operations() if hints.layout is None else ():
        read = [wires[qubit] for qubit in op.qubits if isinstance(op.gate, cirq.MeasurementGate)]
        if read != sorted(read):
            warn(
                f"wire k was taken as mode k, but a measurement reads the wires {read}, in that "
                "order. If a router has moved the qubits, pass as_state(..., layout=wires)."
            )
            break
    chosen = Settled(Wires(tuple(outputs), count), "usual" if hints.layout is None else "stated")
    return read_steps(steps, chosen, hints)


def _steps(op: Any, wires: dict[Any, int], count: int) -> Iterator[Step]:
    """Yield the steps of an operation. A decomposition may bring ancillas, which get new wires."""
    import cirq

    if cirq.control_keys(op) and not isinstance(op.untagged, cirq.CircuitOperation):
        raise ValueError(f"the circuit uses classical control ({op}). Use controlled gates.")
    if getattr(op.untagged, "repeat_until", None) is not None:
        raise ValueError(f"the circuit repeats until a condition holds ({op}). Unroll it.")
    own = tuple(wires.setdefault(qubit, count + len(wires)) for qubit in op.qubits)
    if isinstance(op.gate, cirq.MeasurementGate | cirq.ResetChannel):
        kind: Any = "reset" if isinstance(op.gate, cirq.ResetChannel) else "measure"
        yield from (Step(kind, (wire,)) for wire in own)
    elif isinstance(op.gate, cirq.PauliMeasurementGate):
        yield Step("measure", own, _projectors(cirq.unitary(op.gate.observable())))
    elif not own:
        return
    elif len(own) <= _OPENED_BEYOND and op.gate is not None and cirq.has_unitary(op):
        is_noise = cirq.VirtualTag() in op.tags  # how noise models mark what they add
        yield Step("noise" if is_noise else "gate", own, [cirq.unitary(op)])
    elif (parts := _parts(op)) is not None:
        for part in parts:
            yield from _steps(part, wires, count)
    elif cirq.has_kraus(op):
        yield Step("gate" if cirq.has_unitary(op) else "noise", own, cirq.kraus(op))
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
    held, precision = checked_state(array)
    return on_qubits(_on_wires(held, result.qubit_map, hints), precision)


def _on_wires(
    held: Vectors | Matrix, positions: Mapping[Any, int], hints: Hints
) -> Vectors | Matrix:
    """Put the qubits in the order of their wires, with 0 on those that the simulator left out."""
    wires, count = _wires(positions, hints)
    order = [wires[qubit] for qubit in sorted(positions, key=positions.__getitem__)]
    idle = [wire for wire in range(count) if wire not in order]
    require_memory(64 * held.array.size * 4 ** len(idle), "This state", "Number the qubits from 0.")
    zeros = np.eye(1 << len(idle), 1)
    padding = zeros if isinstance(held, Vectors) else zeros @ zeros.T
    padded = type(held)(np.kron(held.array, padding))
    return padded.reduce(np.argsort([*order, *idle]).tolist(), fermionic=False)
