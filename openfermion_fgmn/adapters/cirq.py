"""The state that a Cirq circuit prepares from all zeros."""

from typing import Any

import numpy as np

from ..limits import require_memory
from ..states import dense
from ..states.representation import QubitRepresentation


def read_circuit(circuit: Any, n_modes: int | None) -> QubitRepresentation:
    """Simulate a circuit exactly. LineQubit(k) is mode k; other qubits go in sorted order."""
    import cirq

    if names := sorted(cirq.parameter_names(circuit)):
        raise ValueError(
            f"the circuit has unbound parameters ({', '.join(names)}). Call "
            "cirq.resolve_parameters."
        )
    qubits = sorted(circuit.all_qubits())
    if any(qubit.dimension != 2 for qubit in qubits):
        raise ValueError("the circuit holds qudits. Pass its state to gmn as an array, with dims.")
    if all(isinstance(qubit, cirq.LineQubit) and qubit.x >= 0 for qubit in qubits):
        qubits = cirq.LineQubit.range(max([n_modes or 1, *(qubit.x + 1 for qubit in qubits)]))

    steps: list[Any] = []
    later: set[Any] = set()
    for step in reversed(
        list(cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None).all_operations())
    ):
        if cirq.control_keys(step):
            raise ValueError(f"the circuit uses classical control ({step}). Use controlled gates.")
        if not cirq.is_measurement(step):
            steps.append(step)
            later.update(step.qubits)
        elif isinstance(step.gate, cirq.MeasurementGate):  # dephases, unless it is final
            steps += [cirq.phase_flip(0.5).on(qubit) for qubit in step.qubits if qubit in later]
        elif later.intersection(step.qubits):
            raise ValueError(f"the circuit measures {step} midway. Use cirq.measure there.")
    circuit = cirq.Circuit(reversed(steps))

    unitary = cirq.has_unitary(circuit)
    what = f"Simulating this circuit on {len(qubits)} qubits"
    require_memory(80 * (2 if unitary else 4) ** len(qubits), what, "Use fewer qubits.")
    simulator = (cirq.Simulator if unitary else cirq.DensityMatrixSimulator)(dtype=np.complex128)
    run: Any = simulator.simulate(circuit, qubit_order=qubits)
    return dense.from_array(run.final_state_vector if unitary else run.final_density_matrix)
