"""Qiskit circuits that measure a Pauli setting or calibrate the readout, and their results.

A circuit's label is its setting, or the bits that it prepares. Qubit 0 is on the right.
"""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ...disk import naming, read_text
from ..foreign import is_a
from .circuits import check_bound
from .layout import logical_wires

_NAME = "fgmn"  # of the classical register, and of the label in a circuit's metadata


def labelled_circuit(preparation: Any, label: str) -> Any:
    """Return the preparation with a setting measured, or a calibration on the same wires.

    Only rz, sx and x are added, so a circuit that was transpiled for an IBM device stays fit.
    """
    from qiskit import ClassicalRegister

    if not is_a(preparation, "qiskit", "QuantumCircuit"):
        raise TypeError(
            f"the preparation must be a QuantumCircuit, not {type(preparation).__name__}."
        )
    check_bound(preparation)
    wires, axes = logical_wires(preparation), _axes(label)
    if len(wires) != len(axes):
        raise ValueError(
            f"the circuit has {len(wires)} qubits, but the target has {len(axes)}. Plan for "
            "this circuit."
        )
    circuit = preparation.remove_final_measurements(inplace=False)
    if is_calibration(label):
        circuit = circuit.copy_empty_like()
    measured = {wire: axis for wire, axis in zip(wires, axes, strict=True) if axis != "I"}
    circuit.add_register(register := ClassicalRegister(len(measured), _NAME))
    for wire, axis in measured.items():
        if axis[-1] == "X":
            circuit.rz(math.pi / 2, wire)
        if axis[-1] in "XY":
            circuit.sx(wire)
        if axis[0] in "-1":
            circuit.x(wire)
    circuit.measure(list(measured), register)
    circuit.name = f"{preparation.name}_{label}"
    circuit.metadata = {**preparation.metadata, _NAME: label}
    return circuit


def is_calibration(label: str) -> bool:
    """Return whether a label names bits to prepare, and no setting."""
    return not label.strip("01I")


def _axes(label: str) -> list[str]:
    """Return a label's letters, each with its sign, qubit 0 first."""
    return re.findall("-?.", label)[::-1]


def moved_qubit(circuits: Iterable[Any]) -> tuple[int, list[int]] | None:
    """Return a qubit that some of these circuits read on different wires, with those wires."""
    wires: dict[int, set[int]] = {}
    for circuit in circuits:
        if not is_a(circuit, "qiskit", "QuantumCircuit") or _NAME not in circuit.metadata:
            continue
        qubits = [k for k, axis in enumerate(_axes(circuit.metadata[_NAME])) if axis != "I"]
        for step in circuit.get_instructions("measure"):
            for register, bit in circuit.find_bit(step.clbits[0]).registers:
                if register.name == _NAME:
                    wire = circuit.find_bit(step.qubits[0]).index
                    wires.setdefault(qubits[bit], set()).add(wire)
    return next(((qubit, sorted(own)) for qubit, own in wires.items() if len(own) > 1), None)


def decoded(result: Any) -> Any:
    """Return a result that RuntimeEncoder wrote, given its file or its JSON; others as they are."""
    first = result[0] if isinstance(result, list) and result else result
    if isinstance(first, Mapping) and "__type__" in first:
        return _decode(json.dumps(result))
    if isinstance(result, str) and result.lstrip()[:1] in ("{", "["):
        return _decode(result)
    if isinstance(result, str | os.PathLike):
        with naming(result):
            return _decode(read_text(result))
    return result


def _decode(text: str) -> Any:
    try:
        from qiskit_ibm_runtime import RuntimeDecoder
    except ImportError as error:
        raise ImportError(
            "reading a saved job needs qiskit-ibm-runtime. Install it, or the extra [ibm]."
        ) from error
    try:
        return json.loads(text, cls=RuntimeDecoder)
    except Exception as error:  # the decoder raises all kinds on damaged files
        raise ValueError(
            f"the saved job cannot be read ({error}). Write it with json.dump(list(result), file, "
            "cls=RuntimeEncoder)."
        ) from error


def labelled_counts(result: Any, labels: Sequence[str]) -> list[tuple[str, Any]]:
    """Return each circuit's label and counts. Its own record of the label beats its position."""
    if is_a(result, "qiskit", "Result"):
        runs = [
            ((own.header or {}).get("metadata") or {}, result.get_counts(at))
            for at, own in enumerate(result.results)
        ]
    elif isinstance(result, Iterable):
        runs = [_sampled(own) if is_a(own, "qiskit", "PubResult") else ({}, own) for own in result]
    else:
        raise TypeError(
            f"{type(result).__name__} is no result of all circuits. For a job, call result(), "
            "and pass the whole of that, not one of its entries."
        )
    if len(runs) != len(labels):
        raise ValueError(
            f"there are {len(runs)} results for {len(labels)} circuits. Pass one for each."
        )
    named = [notes.get(_NAME, label) for (notes, _), label in zip(runs, labels, strict=True)]
    return [(label, _own_register(own, label)) for label, (_, own) in zip(named, runs, strict=True)]


def _sampled(pub_result: Any) -> tuple[Mapping[str, Any], Any]:
    if _NAME not in pub_result.data:
        raise ValueError(
            f"the result has no register {_NAME!r}. Run the circuits of plan.circuits on a "
            "SamplerV2."
        )
    return pub_result.metadata.get("circuit_metadata", {}), pub_result.data[_NAME]


def _own_register(counts: Any, label: str) -> Any:
    """Leave out the preparation's own registers. Ours was added last, so it is written first."""
    if not isinstance(counts, Mapping) or not all(isinstance(key, str) for key in counts):
        return counts
    width = sum(axis != "I" for axis in _axes(label))
    if not all(key.find(" ") == width for key in counts):
        return counts
    own: Counter[str] = Counter()
    for key, count in counts.items():
        own[key[:width]] += count
    return own


def readout_twirls(result: Any) -> int:
    """Return how many random patterns of flips IBM's sampler drew for each circuit; 0 for none.

    A PUB alone does not say whether its twirls flipped the readout, so they count as one pattern.
    """
    if is_a(result, "qiskit", "PubResult"):
        return min(result.metadata.get("num_randomizations", 0), 1)
    if is_a(result, "qiskit", "PrimitiveResult") and "options" in result.metadata:
        if not result.metadata["options"].get("twirling", {}).get("enable_measure"):
            return 0
        return min(pub.metadata.get("num_randomizations", 1) for pub in result)
    if isinstance(result, Mapping):
        result = list(result.values())
    if isinstance(result, list | tuple) or is_a(result, "qiskit", "PrimitiveResult"):
        return min(filter(None, map(readout_twirls, result)), default=0)
    return 0
