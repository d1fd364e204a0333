"""The state that a Qiskit circuit prepares from all zeros."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...limits import require_memory
from ...states.representation import QubitRepresentation
from .quantum_info import read_state

Step = tuple[Any, list[int]]


def logical_wires(circuit: Any) -> list[int]:
    """Return the wire on which each qubit of the original circuit ends after transpiling."""
    if circuit.layout is None:
        return list(range(circuit.num_qubits))
    return list(circuit.layout.final_index_layout(filter_ancillas=True))


def check_bound(circuit: Any) -> None:
    """Raise if a circuit has free parameters."""
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters)
        raise ValueError(f"the circuit has unbound parameters ({names}). Call assign_parameters.")


def read_circuit(circuit: Any) -> QubitRepresentation:
    """Simulate a circuit exactly, and return the state of its logical qubits."""
    from qiskit import QuantumCircuit
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Clifford, DensityMatrix, StabilizerState, Statevector

    check_bound(circuit)
    if not circuit.num_qubits:
        raise ValueError("the circuit has no qubits. Give it one for each mode.")
    steps = _effective(list(_flatten(circuit, range(circuit.num_qubits))))
    logical = logical_wires(circuit)
    wires = dict.fromkeys([*logical, *(wire for _, own in steps for wire in own)])
    position = {wire: k for k, wire in enumerate(wires)}  # idle ancillas are left out
    compact = QuantumCircuit(len(wires))
    for operation, own in steps:
        compact.append(operation, [position[wire] for wire in own])

    unitary = all(_is_unitary(operation) for operation, _ in steps)
    try:
        if all(_is_clifford(operation) for operation, _ in steps):
            state = StabilizerState(Clifford(compact))
        else:
            what = f"Simulating this {'' if unitary else 'noisy '}circuit on {len(wires)} qubits"
            require_memory(80 * (2 if unitary else 4) ** len(wires), what, "Use fewer qubits.")
            state = Statevector(compact) if unitary else DensityMatrix(compact)
    except QiskitError as error:
        raise ValueError(
            f"the circuit cannot be simulated: {error.message}. Run it on Aer with "
            "save_density_matrix, and pass the saved state."
        ) from error
    return read_state(state).reduce(range(len(logical)), fermionic=False)


def _is_unitary(operation: Any) -> bool:
    from qiskit.circuit import AnnotatedOperation, Gate
    from qiskit.quantum_info import Clifford

    return isinstance(operation, Gate | Clifford | AnnotatedOperation)


def _flatten(circuit: Any, wires: Sequence[int]) -> Iterator[Step]:
    """Yield the operations, opening composite instructions that may hide a reset or noise."""
    from qiskit.circuit import ControlFlowOp

    for instruction in circuit.data:
        operation = instruction.operation
        own = [wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if operation.name in ("barrier", "delay") or operation.name.startswith("save_"):
            continue
        if operation.name == "box":
            yield from _flatten(operation.body, own)
        elif isinstance(operation, ControlFlowOp):
            raise ValueError(
                f"the circuit uses control flow ({operation.name}). Replace it by controlled "
                "gates, or run it on Aer with save_density_matrix and pass the saved state."
            )
        elif not _is_unitary(operation) and getattr(operation, "definition", None) is not None:
            yield from _flatten(operation.definition, own)
        else:
            yield operation, own


def _effective(steps: list[Step]) -> list[Step]:
    """Drop final measurements and resets of fresh qubits; other measurements only dephase."""
    from qiskit.quantum_info import Kraus

    last = {w: at for at, (op, own) in enumerate(steps) if op.name != "measure" for w in own}
    kept: list[Step] = []
    touched: set[int] = set()
    for at, (operation, own) in enumerate(steps):
        if operation.name in ("measure", "reset") and own[0] not in touched:
            continue
        if operation.name != "measure":
            kept.append((operation, own))
        elif at < last[own[0]]:
            kept.append((Kraus([np.diag([1, 0]), np.diag([0, 1])]).to_instruction(), own))
        touched.update(own)
    return kept


def _is_clifford(operation: Any) -> bool:
    """Decide strictly: Qiskit itself rounds a nearly Clifford matrix to a Clifford one."""
    from qiskit.circuit import Gate
    from qiskit.quantum_info import Clifford

    if isinstance(operation, Clifford):
        return True
    if type(operation) is Gate and operation.definition is not None:
        return all(_is_clifford(inner.operation) for inner in operation.definition.data)
    if not isinstance(operation, Gate) or ".standard_gates." not in operation.base_class.__module__:
        return False
    if operation.name in ("rx", "ry", "rz", "p", "u", "u1", "u2", "u3", "rxx", "ryy", "rzz"):
        return all(abs(np.sin(2 * float(angle))) < 1e-14 for angle in operation.params)
    plain = "id x y z h s sdg sx sxdg cx cy cz swap iswap ecr dcx"
    return operation.name in plain.split()
