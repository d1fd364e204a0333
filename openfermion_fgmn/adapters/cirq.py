"""Cirq's circuits, Pauli strings and results. Its first qubit is the highest bit."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..fock import majorana
from ..fock.majorana import Polynomial
from ..limits import require_memory
from ..states import dense
from ..states.representation import QubitRepresentation
from .foreign import is_a
from .openfermion.operators import number

STRINGS = ("PauliString", "BaseDensePauliString")
PAULIS = (*STRINGS, "PauliSum")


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


def _letters(string: Any) -> dict[int, str]:
    """Return the letter on each mode of a Pauli string."""
    import cirq

    if isinstance(string, cirq.BaseDensePauliString):
        return dict(enumerate("IXYZ"[code] for code in string.pauli_mask))
    if others := [q for q in string.qubits if not isinstance(q, cirq.LineQubit) or q.x < 0]:
        raise ValueError(
            f"the qubit {others[0]!r} has no number, so its mode is unknown. Put the operator on "
            "LineQubit(k) for mode k, with map_qubits or with_qubits."
        )
    return {qubit.x: str(pauli) for qubit, pauli in string.items()}


def read_paulis(op: Any) -> tuple[Polynomial, int]:
    """Return the polynomial of one of `PAULIS`, and the least number of qubits that hold it."""
    strings = list(op) if is_a(op, "cirq", "PauliSum") else [op]
    letters = list(map(_letters, strings))
    terms = (
        majorana.from_letters(own.items(), number(string.coefficient))
        for own, string in zip(letters, strings, strict=True)
    )
    return majorana.collect(terms), max((mode + 1 for own in letters for mode in own), default=0)


def setting_labels(strings: Sequence[Any]) -> list[str]:
    """Return Pauli strings as equally long labels, with qubit 0 on the left."""
    if signed := [string for string in strings if string.coefficient != 1]:
        raise ValueError(f"the setting {signed[0]} has a coefficient. Pass the bare Pauli string.")
    letters = list(map(_letters, strings))
    width = max((mode + 1 for own in letters for mode in own), default=0)
    return ["".join(own.get(mode, "I") for mode in range(width)) for own in letters]


def histogram(result: Any, name: str) -> Counter[str]:
    """Return the shots of a Cirq result as counts, with the first measured qubit on the left."""
    if len(result.records) != 1 or (record := next(iter(result.records.values()))).shape[1] != 1:
        raise ValueError(
            f"the result of {name} holds several measurements, under {sorted(result.records)}. "
            "Measure all qubits with one cirq.measure, or pass result.histogram(key=...)."
        )
    return Counter("".join(map(str, shot)) for shot in record[:, 0].astype(int).tolist())
