"""Qiskit circuits that measure a Pauli setting or calibrate the readout.

A circuit's label is its setting, or the bits that it prepares. Qubit 0 is on the right.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..foreign import is_a

REGISTER = "fgmn"  # the classical register that a plan's circuits measure into
LABEL_KEY = "fgmn"  # in a circuit's metadata, which its result repeats

_NOISE = ("quantum_channel", "kraus")  # the names of Aer's noise instructions
_IDLE = ("measure", "barrier", "delay", "id", *_NOISE)  # these leave a measurement final
_PAULIS = {
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]]),
}


def is_calibration(label: str) -> bool:
    """Return whether a label names bits to prepare, and no setting."""
    return not label.strip("01I")


def axes_of(label: str) -> list[str]:
    """Return a label's letters, each with its sign, qubit 0 first."""
    return re.findall("-?.", label)[::-1]


def without_final_measurements(preparation: Any) -> Any:
    """Return a copy without them. Qiskit alone keeps those that a scheduler's delays follow."""
    idle_after: dict[Any, list[int]] = {}  # for a measured qubit, the positions of what follows
    for position, instruction in enumerate(preparation.data):
        for qubit in instruction.qubits:
            if instruction.name not in _IDLE:
                idle_after.pop(qubit, None)
            elif instruction.name == "measure":
                idle_after.setdefault(qubit, [])
            elif qubit in idle_after and len(instruction.qubits) == 1:
                idle_after[qubit].append(position)
    trailing = {position for positions in idle_after.values() for position in positions}
    return _without(preparation, trailing).remove_final_measurements(inplace=False)


def without_noise(circuit: Any) -> Any:
    """Return a copy without Aer's noise instructions."""
    steps = enumerate(circuit.data)
    return _without(circuit, {position for position, step in steps if step.name in _NOISE})


def _without(circuit: Any, positions: set[int]) -> Any:
    shorter = circuit.copy()
    for position in sorted(positions, reverse=True):
        del shorter.data[position]
    return shorter


def labelled_circuit(prepared: Any, wires: Sequence[int], label: str) -> Any:
    """Return a circuit with a setting measured at its end, or a calibration on the same wires.

    Only rz, sx and x are added, so a circuit that was transpiled for an IBM device stays fit.

    Args:
        prepared: A circuit without final measurements.
        wires: The wire of each qubit of the label.
        label: The setting or the calibration.
    """
    from qiskit import ClassicalRegister

    circuit = prepared.copy_empty_like() if is_calibration(label) else prepared.copy()
    axes = {wire: axis for wire, axis in zip(wires, axes_of(label), strict=True) if axis != "I"}
    register = ClassicalRegister(len(axes), REGISTER)
    circuit.add_register(register)
    for wire, axis in axes.items():
        if axis.endswith("X"):
            circuit.rz(math.pi / 2, wire)
        if axis.endswith(("X", "Y")):
            circuit.sx(wire)
        if axis.startswith(("-", "1")):
            circuit.x(wire)
    circuit.measure(list(axes), register)
    circuit.name = f"{prepared.name}_{label}"
    circuit.metadata = {**prepared.metadata, LABEL_KEY: label}
    return circuit


def measured_axes(circuit: Any, start: int) -> list[tuple[int, str]]:
    """Simulate the one-qubit gates from position ``start`` on. Return each bit's wire and axis."""
    turns: dict[int, np.ndarray] = {}
    by_bit = {}
    for instruction in circuit.data[start:]:
        wire = circuit.find_bit(instruction.qubits[0]).index
        turn = turns.get(wire, np.eye(2))
        if instruction.name == "measure":
            bit = circuit.find_bit(instruction.clbits[0]).index
            by_bit[bit] = (wire, _axis_of(turn.conj().T @ _PAULIS["Z"] @ turn))
        else:
            turns[wire] = instruction.matrix @ turn
    return [by_bit[bit] for bit in sorted(by_bit)]


def _axis_of(observable: np.ndarray) -> str:
    for letter, pauli in _PAULIS.items():
        if abs(observable - pauli).max() < 1e-9:
            return letter
        if abs(observable + pauli).max() < 1e-9:
            return f"-{letter}"
    return "no Pauli"


def moved_qubit(circuits: Iterable[Any]) -> tuple[int, list[int]] | None:
    """Return a qubit that some of these circuits read on different wires, with those wires."""
    wires_of_qubit: dict[int, set[int]] = {}
    for circuit in circuits:
        if not is_a(circuit, "qiskit", "QuantumCircuit") or LABEL_KEY not in circuit.metadata:
            continue
        axes = axes_of(circuit.metadata[LABEL_KEY])
        measured_qubits = [qubit for qubit, axis in enumerate(axes) if axis != "I"]
        for measurement in circuit.get_instructions("measure"):
            wire = circuit.find_bit(measurement.qubits[0]).index
            for register, bit in circuit.find_bit(measurement.clbits[0]).registers:
                if register.name == REGISTER:
                    wires_of_qubit.setdefault(measured_qubits[bit], set()).add(wire)
    for qubit, wires in wires_of_qubit.items():
        if len(wires) > 1:
            return qubit, sorted(wires)
    return None
