"""Qiskit circuits that measure a Pauli setting, and their outcomes in a SamplerV2 result."""

from typing import Any

from .circuits import check_bound, logical_wires
from .foreign import is_a

_NAME = "fgmn"  # of the classical register, and of the setting in a circuit's metadata


def measured(preparation: Any, setting: str) -> Any:
    """Return a copy of a circuit that ends by measuring a Qiskit label's letters other than I."""
    from qiskit import ClassicalRegister

    if not is_a(preparation, "qiskit", "QuantumCircuit"):
        raise TypeError(
            f"the preparation must be a QuantumCircuit, not {type(preparation).__name__}."
        )
    check_bound(preparation)
    wires = logical_wires(preparation)
    if len(wires) != len(setting):
        raise ValueError(
            f"the circuit has {len(wires)} qubits, but the target has {len(setting)}. Plan for "
            "this circuit."
        )
    circuit = preparation.remove_final_measurements(inplace=False)
    letters = [
        (wire, letter) for wire, letter in zip(wires, setting[::-1], strict=True) if letter != "I"
    ]
    circuit.add_register(register := ClassicalRegister(len(letters), _NAME))
    for wire, letter in letters:
        if letter == "Y":
            circuit.sdg(wire)
        if letter in "XY":
            circuit.h(wire)
    circuit.measure([wire for wire, _ in letters], register)
    circuit.name, circuit.metadata = (
        f"{preparation.name}_{setting}",
        {**preparation.metadata, _NAME: setting},
    )
    return circuit


def outcomes(pub_result: Any, setting: str) -> tuple[str, Any]:
    """Return the setting and BitArray of one result. The circuit's own record of it wins."""
    if not is_a(pub_result, "qiskit", "PubResult") or _NAME not in pub_result.data:
        raise ValueError(
            f"the result has no register {_NAME!r}. Run the circuits of plan.circuits on a "
            "SamplerV2."
        )
    return pub_result.metadata.get("circuit_metadata", {}).get(_NAME, setting), pub_result.data[
        _NAME
    ]
