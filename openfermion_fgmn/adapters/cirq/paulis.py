"""Cirq's Pauli strings, and the shots that measure them."""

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
    if others := [q for q in string.qubits if not isinstance(q, cirq.LineQubit) or q.x < 0]:
        raise ValueError(
            f"the qubit {others[0]!r} has no number, so its mode is unknown. Put the operator on "
            "LineQubit(k) for mode k, with map_qubits or with_qubits."
        )
    return {qubit.x: str(pauli) for qubit, pauli in string.items()}


def read_paulis(op: Any) -> OperatorReading:
    """Return a Pauli string or a PauliSum."""
    strings = list(op) if is_a(op, "cirq", "PauliSum") else [op]
    letters = list(map(_letters, strings))
    terms = (
        pauli_term(own.items(), string.coefficient)
        for own, string in zip(letters, strings, strict=True)
    )
    width = width_of(mode for string in letters for mode in string)
    return OperatorReading(majorana.collect(terms), width, "paulis")


def setting_labels(strings: Sequence[Any]) -> list[str]:
    """Return Pauli strings as equally long labels, with qubit 0 on the left."""
    if signed := [string for string in strings if string.coefficient != 1]:
        raise ValueError(f"the setting {signed[0]} has a coefficient. Pass the bare Pauli string.")
    letters = list(map(_letters, strings))
    width = width_of(mode for string in letters for mode in string)
    return ["".join(own.get(mode, "I") for mode in range(width)) for own in letters]


def histogram(result: Any, name: str) -> Counter[str]:
    """Return the shots of a Cirq result as counts, with the first measured qubit on the left."""
    if len(result.records) != 1 or (record := next(iter(result.records.values()))).shape[1] != 1:
        raise ValueError(
            f"the result of {name} holds several measurements, under {sorted(result.records)}. "
            "Measure all qubits with one cirq.measure, or pass result.histogram(key=...)."
        )
    return Counter("".join(map(str, shot)) for shot in record[:, 0].astype(int).tolist())
