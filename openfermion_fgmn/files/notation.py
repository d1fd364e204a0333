"""Observables as text: OpenFermion's Pauli, Majorana and fermion terms, and Pauli labels."""

import re
from typing import Any

from .cells import Numbers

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


def parse_observable(text: str, bit_order: str | None) -> Any:
    """Return a sum of terms of one notation as an OpenFermion operator, or labels as Qiskit's."""
    text = " ".join(text.split())
    whole = f"[{text}]" if re.fullmatch(_BODIES["fermion"], text, _FLAGS) and "^" in text else text
    terms, position = [], 0
    while (
        position < len(whole) and (match := _TERM.match(whole, position)) and (kind := _kind(match))
    ):
        factor = match["factor"] or "1"
        if (weight := 1j if factor.lower() == "i" else Numbers.peek(factor)) is None:
            break
        body = match[kind] if match["inner"] is None else match["inner"].strip()
        weight *= (-1) ** match["sign"].count("-")
        terms.append((kind, body.upper(), weight if weight.imag else weight.real))
        position = match.end()
    kinds = {kind for kind, _, _ in terms} - {"identity"} or {"pauli"}
    if not terms or position < len(whole) or len(kinds) > 1:
        raise ValueError(
            f"{text[:60]!r} is no observable. Write it like X0 Y1, 1j (0, 3), [0^ 1] + [1^ 0] or "
            "XZY, with one notation in each."
        )
    if (
        max(map(int, re.findall(r"\d{1,9}", " ".join(body for _, body, _ in terms))), default=0)
        > _MAX_INDEX
    ):
        raise ValueError(
            f"{text[:60]!r} has an index above the limit of {_MAX_INDEX}. Renumber the modes."
        )
    kind, bodies = kinds.pop(), [(body, weight) for _, body, weight in terms]
    return _labels(bodies, bit_order) if kind == "label" else _symbolic(kind, bodies)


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
            'bit_order="qiskit" if qubit 0 is on the right, or "openfermion" if on the left.'
        )
    if len({len(label) for label, _ in terms}) > 1:
        raise ValueError("the Pauli strings of one sum differ in length. Pad them with I.")
    return SparsePauliOp.from_list(
        [(s if bit_order == "qiskit" else s[::-1], weight) for s, weight in terms]
    )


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
