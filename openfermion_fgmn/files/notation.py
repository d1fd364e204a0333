"""Observables as text: OpenFermion's Pauli, Majorana and fermion terms, and Pauli labels."""

import re
from dataclasses import dataclass
from typing import Any

from ..assumptions import assume
from ..remedies import option
from .numerals import peek

_MAX_INDEX = 100_000
_MAX_FACTORS = 24  # of a fermion term, whose expansion doubles with each
_FLAGS = re.IGNORECASE | re.ASCII
_BODIES = {
    "pauli": r"(?:[IXYZ]_?\d+[ *]*)+",
    "majorana": r"\( *(?:\d+ *, *)*(?:\d+ *)?\)|(?:(?:gamma|g|\u03b3)_?\d+[ *]*)+",
    "fermion": r"(?:\d+(?:\^ *| +|(?=\])|$))+",
    "label": r"[IXYZ]+",
}
_NUMBER = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?"
_COEFFICIENT = rf"\([^()]*j\)|{_NUMBER}(?:j|i(?=[ *(\[g]))?|i(?= *\*? *(?:\(|g|\u03b3))"
_BODY = "|".join(f"(?P<{kind}>{body})" for kind, body in _BODIES.items() if kind != "fermion")
_TERM = re.compile(
    rf" *(?P<sign>(?:[+-] *)*)(?P<factor>{_COEFFICIENT})? *\*? *"
    rf"(?:\[(?P<inner>[^\[\]]*)\]|{_BODY}) *(?=[+-]|$)",
    _FLAGS,
)


@dataclass(frozen=True)
class _Term:
    """One term of a sum: its notation, its factors as they are written, and its coefficient."""

    kind: str
    body: str
    weight: complex


def is_observable(text: str) -> bool:
    """Return whether a text is written like an observable."""
    return bool(_terms(text))


def parse_observable(text: str, bit_order: str | None) -> Any:
    """Return a sum of terms of one notation as an OpenFermion operator, or labels as Qiskit's."""
    terms = _terms(text)
    kinds = {term.kind for term in terms} - {"identity"} or {"pauli"}
    if not terms or len(kinds) > 1:
        raise ValueError(
            f"{text[:60]!r} is no observable. Write it like X0 Y1, 1j (0, 3), [0^ 1] + [1^ 0] or "
            "XZY, with one notation in each."
        )
    indices = [int(index) for term in terms for index in re.findall(r"\d{1,9}", term.body)]
    if max(indices, default=0) > _MAX_INDEX:
        raise ValueError(
            f"{text[:60]!r} has an index above the limit of {_MAX_INDEX}. Renumber the modes."
        )
    kind = kinds.pop()
    bodies = [(term.body, term.weight) for term in terms]
    return _labels(bodies, bit_order) if kind == "label" else _symbolic(kind, bodies)


def _terms(text: str) -> list[_Term]:
    """Return the terms of a sum, or none if any part of the text is no term."""
    text = " ".join(text.split())
    if "^" in text and re.fullmatch(_BODIES["fermion"], text, _FLAGS):
        text = f"[{text}]"
    terms = []
    position = 0
    while position < len(text):
        match = _TERM.match(text, position)
        kind = _kind(match) if match else None
        if match is None or kind is None:
            return []
        factor = match["factor"] or "1"
        weight = 1j if factor.lower() == "i" else peek(factor)
        if weight is None:
            return []
        weight *= (-1) ** match["sign"].count("-")
        body = match[kind] if match["inner"] is None else match["inner"].strip()
        terms.append(_Term(kind, body.upper(), weight if weight.imag else weight.real))
        position = match.end()
    return terms


def _kind(match: re.Match[str]) -> str | None:
    if match["inner"] is None:
        return next(kind for kind in _BODIES if match.groupdict().get(kind))
    inner = match["inner"].strip()
    fitting = (kind for kind, body in _BODIES.items() if re.fullmatch(body, inner, _FLAGS))
    return next(fitting, None) if inner else "identity"


def _labels(terms: list[tuple[str, complex]], bit_order: str | None) -> Any:
    from qiskit.quantum_info import SparsePauliOp

    if bit_order is None and any(label.strip("I") for label, _ in terms):
        raise ValueError(
            f"the bare Pauli string {terms[0][0]!r} is ambiguous: state its bit order. Pass "
            f"{option('bit_order', 'qiskit')} if qubit 0 is on the right, or "
            f"{option('bit_order', 'openfermion')} if on the left."
        )
    if len({len(label) for label, _ in terms}) > 1:
        raise ValueError("the Pauli strings of one sum differ in length. Pad them with I.")
    step = 1 if bit_order == "qiskit" else -1
    if bit_order is not None:
        assume(f"Qubit 0 is on the {'right' if step == 1 else 'left'} of the file's Pauli strings.")
    return SparsePauliOp.from_list([(label[::step], weight) for label, weight in terms])


def _symbolic(kind: str, terms: list[tuple[str, complex]]) -> Any:
    import openfermion as of

    parts = []
    for body, weight in terms:
        indices = list(map(int, re.findall(r"\d+", body)))
        if kind == "majorana":
            parts.append(of.MajoranaOperator(tuple(indices), weight))
        elif kind == "pauli":
            letters = zip(indices, re.findall("[IXYZ]", body), strict=True)
            parts.append(
                of.QubitOperator([factor for factor in letters if factor[1] != "I"], weight)
            )
        elif len(indices) <= _MAX_FACTORS:
            creates = (int(factor.endswith("^")) for factor in re.findall(r"\d+\^?", body))
            parts.append(of.FermionOperator(tuple(zip(indices, creates, strict=True)), weight))
        else:
            raise ValueError(
                f"a term has {len(indices)} ladder operators; the limit is {_MAX_FACTORS}."
            )
    total = parts[0]
    for part in parts[1:]:  # OpenFermion's own sum would drop small terms
        for term, weight in part.terms.items():
            total.terms[term] = total.terms.get(term, 0) + weight
    return total
