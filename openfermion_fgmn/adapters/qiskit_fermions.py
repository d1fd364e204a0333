"""The operators of qiskit-fermions, which do not record their width or the order of their spins."""

from typing import Any

from ..fock import majorana
from .foreign import is_a
from .readings import OperatorReading, number, width_of


def read_operator(op: Any) -> OperatorReading:
    """Return a fermion, Majorana, edge-vertex or transfer-vertex operator."""
    from qiskit_fermions.mappers import library

    if is_a(op, "qiskit_fermions", "EdgeVertexOperator"):
        op = library.edge_vertex_to_majorana(op)
    elif is_a(op, "qiskit_fermions", "TransferVertexOperator"):
        op = library.transfer_vertex_to_majorana(op)
    items = [(factors, number(coefficient)) for factors, coefficient in op.iter_terms()]
    if is_a(op, "qiskit_fermions", "MajoranaOperator"):
        width = width_of(index // 2 for factors, _ in items for index in factors)
        terms = [majorana.word(factors, coefficient) for factors, coefficient in items]
    else:
        width = width_of(mode for factors, _ in items for _, mode in factors)
        terms = []
        for factors, coefficient in items:
            ladders = [(mode, creates) for creates, mode in factors]
            terms += majorana.ladder_terms(ladders, coefficient)
    return OperatorReading(majorana.collect(terms), width)
