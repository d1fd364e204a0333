"""What is common to all libraries' circuits: which steps shape the state that is measured."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..assumptions import assume
from ..errors import warn, warn_of_rough_state
from ..linalg.hermitian import EPS
from ..remedies import option
from ..states.conventions import Settled, Wires
from ..states.precision import NOTICEABLE, Precision
from ..states.simulation import Channel, are_gates
from ..states.wide.prepared import prepared
from ..states.wide.wide_state import WideState
from .readings import Hints, StateReading, Truncation, on_qubits
from .tenpy import gate_by_gate

_TRUNCATED = 1e-6  # a discarded weight that may move the fGMN in its fourth decimal

_NOT_UNITARY = {
    "measure": [np.diag([1.0, 0]), np.diag([0, 1.0])],
    "reset": [np.diag([1.0, 0]), np.eye(2, k=1)],
}


class Step(NamedTuple):
    """One operation of a circuit.

    Attributes:
        kind: What it does. A barrier only marks a place.
        wires: Its wires, the highest bit of its matrices first.
        operators: Its matrix or Kraus operators; none for a reset or a measurement of Z.
        bit: The classical bit that a measurement writes.
    """

    kind: Literal["gate", "noise", "reset", "measure", "barrier"]
    wires: tuple[int, ...]
    operators: Sequence[np.ndarray] = ()
    bit: int = 0


def read_steps(steps: Sequence[Step], wires: Settled[Wires], hints: Hints) -> StateReading:
    """Return the state that some steps prepare on the wires of the qubits."""
    acting = channels(steps)
    outputs = wires.value.of_qubits
    precision = Precision(is_simulated=True)
    many_gates = precision.widened(4 * EPS * np.sqrt(len(acting)))  # rounding is a random walk
    if hints.bond_dimension is None:
        state = prepared(acting, outputs)
        if not isinstance(state, WideState):
            return on_qubits(state, precision, wires)
        return on_qubits(state, many_gates.widened(forgiven_distance(state)), wires)
    if not are_gates(acting):
        raise ValueError(
            f"{option('method', 'mps')} holds a pure state, and this circuit has noise, resets or "
            "measurements before its end. Remove those, or drop it for an exact route."
        )
    qubits, discarded_weight = gate_by_gate.simulated(acting, outputs, hints.bond_dimension)
    reading = on_qubits(WideState.of(qubits), many_gates, wires)
    return replace(reading, truncation=_reported(discarded_weight, hints.bond_dimension))


def forgiven_distance(state: WideState) -> float:
    """Return how far taking gates for Gaussian may move a state, and warn if a result can tell."""
    distance = state.qubits.forgiven
    if distance > NOTICEABLE:
        warn(
            "some gates of this wide circuit are nearly Gaussian, and may be taken as such, which "
            f"moves the state by up to {distance:.0e}. A measure's bracket does not cover this, so "
            "the true value may lie about so far outside it. If that matters, pass the circuit "
            f"from before transpiling, or use {option('method', 'mps', of='as_state')}."
        )
    return distance


def _reported(discarded_weight: float, bond_dimension: int) -> Truncation:
    assume(
        f"The circuit was simulated as a matrix product state of bond dimension {bond_dimension} "
        f"at most, which discarded a weight of {discarded_weight:.1e} in all."
    )
    if discarded_weight > _TRUNCATED:
        warn_of_rough_state(
            f"the circuit's simulation discarded a weight of {discarded_weight:.1e} at bond "
            f"dimension {bond_dimension}. A measure's bracket does not cover this, and the true "
            "value may differ by many times as much. Raise bond_dimension until the value settles."
        )
    return Truncation(discarded_weight, converged=discarded_weight <= _TRUNCATED)


def final_measurements(steps: Sequence[Step]) -> list[int]:
    """Return the positions of the measurements that nothing but noise and measurements follow."""
    measurements = [position for position, step in enumerate(steps) if step.kind == "measure"]
    last_change: dict[int, int] = {}
    for position in range(min(measurements, default=len(steps)), len(steps)):
        step = steps[position]
        if step.kind == "reset" or (step.kind == "gate" and not _is_identity(step)):
            last_change.update(dict.fromkeys(step.wires, position))
    return [
        position
        for position in measurements
        if all(position > last_change.get(wire, -1) for wire in steps[position].wires)
    ]


def _is_identity(step: Step) -> bool:
    """Return whether a gate is only a phase. Its corners rule out most gates quickly."""
    matrix = step.operators[0]
    phase = matrix[0, 0]
    return bool(phase == matrix[-1, -1] and (matrix == phase * np.eye(len(matrix))).all())


def warn_of_trailing_gates(steps: Sequence[Step]) -> None:
    """Warn of a wire's last measurement that only one-qubit gates keep from being a final one."""
    final = set(final_measurements(steps))
    last_step: dict[int, int] = {}  # of each wire, but for one-qubit gates and noise
    for position, step in enumerate(steps):
        if step.kind in ("measure", "reset") or (step.kind == "gate" and len(step.wires) > 1):
            last_step.update(dict.fromkeys(step.wires, position))
    measured_early = sorted(
        wire
        for wire, position in last_step.items()
        if steps[position].kind == "measure" and position not in final
    )
    if measured_early:
        warn(
            f"gates follow the last measurement of the wires {measured_early}, so those were "
            "simulated, and have removed coherences. For the state before them, remove the gates."
        )


def channels(steps: Sequence[Step]) -> list[Channel]:
    """Return what acts on each wire before its final measurement. Earlier ones only dephase."""
    final = set(final_measurements(steps))
    acting = []
    measured: set[int] = set()
    touched: set[int] = set()
    for position, (kind, wires, operators, _) in enumerate(steps):
        if position in final:
            measured.update(wires)
        if kind == "barrier" or measured.issuperset(wires):
            continue
        if measured.intersection(wires):
            raise ValueError(
                f"noise acts on the wires {list(wires)} when only some of them have had their "
                "final measurement, so there is no one state before those. Remove them."
            )
        if len(operators) > 1:  # noise of strength 0 is no noise
            operators = [kraus for kraus in operators if kraus.any()] or operators
        if len(operators):
            acting.append(Channel(operators, wires))
            touched.update(wires)
        elif touched.intersection(wires):  # a fresh qubit is 0, and stays so
            acting.append(Channel(_NOT_UNITARY[kind], wires))
    return acting
