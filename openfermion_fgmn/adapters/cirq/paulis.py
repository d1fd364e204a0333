"""Cirq's Pauli strings, and the shots that measure them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...fock import majorana
from ..foreign import is_a
from ..readings import OperatorReading, pauli_term, width_of

STRINGS = ("PauliString", "BaseDensePauliString")


def _letters(string: Any) -> dict[int, str]:
    """Return the letter on each mode of a Pauli string."""
    import cirq

    if isinstance(string, cirq.BaseDensePauliString):
        return dict(enumerate("IXYZ"[code] for code in string.pauli_mask))
    for qubit in string.qubits:
        if isinstance(qubit, cirq.LineQubit) and qubit.x >= 0:
            continue
        raise ValueError(
            f"the qubit {qubit!r} has no number, so its mode is unknown. Put the operator on "
            "LineQubit(k) for mode k, with map_qubits or with_qubits."
        )
    return {qubit.x: str(pauli) for qubit, pauli in string.items()}


def read_paulis(op: Any) -> OperatorReading:
    """Return a Pauli string or a PauliSum."""
    strings = list(op) if is_a(op, "cirq", "PauliSum") else [op]
    letters_by_string = list(map(_letters, strings))
    terms = (
        pauli_term(letters.items(), string.coefficient)
        for letters, string in zip(letters_by_string, strings, strict=True)
    )
    width = width_of(mode for letters in letters_by_string for mode in letters)
    return OperatorReading(majorana.collect(terms), width, "paulis")


def setting_labels(strings: Sequence[Any]) -> list[str]:
    """Return Pauli strings as equally long labels, with qubit 0 on the left."""
    for string in strings:
        if string.coefficient != 1:
            raise ValueError(f"the setting {string} has a coefficient. Pass the bare Pauli string.")
    letters_by_string = list(map(_letters, strings))
    modes = range(width_of(mode for letters in letters_by_string for mode in letters))
    return ["".join(letters.get(mode, "I") for mode in modes) for letters in letters_by_string]


def check_ascending(result: Any) -> None:
    """Refuse a result whose key lists its qubits, as it does by default, in another order."""
    for key, records in result.records.items():
        names = re.split(r",(?! )", key)  # such as "q(0, 1),q(0, 2)"
        places = [_place(name) for name in names]
        if len(names) == records.shape[-1] and places != sorted(places):
            raise ValueError(
                f"Cirq's result has measured the qubits in the order {key}. Measure them in "
                "ascending order, or pass an array with the columns in that order."
            )


def _place(name: str) -> list[Any]:
    """Return what sorts a qubit's name as Cirq sorts the qubit: by its words and its numbers."""
    parts = re.split(r"((?:(?<=[( ])-)?\d+)", name)  # a coordinate may be negative
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def histogram(result: Any, name: str) -> Counter[str]:
    """Return the shots of a Cirq result as counts, with the first measured qubit on the left."""
    records = list(result.records.values())  # each with the axes (shot, use of its key, qubit)
    if len(records) != 1 or records[0].shape[1] != 1:
        raise ValueError(
            f"the result of {name} holds several measurements, under {sorted(result.records)}. "
            "Measure all qubits with one cirq.measure, or pass result.histogram(key=...)."
        )
    shots = records[0][:, 0].astype(int).tolist()
    return Counter("".join(map(str, shot)) for shot in shots)
