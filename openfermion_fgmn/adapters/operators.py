"""Any supported operator as a Majorana polynomial."""

from typing import Any

from ..errors import check_integer
from ..fock import majorana
from ..fock.basis import count_modes
from ..fock.majorana import Polynomial
from ..fock.matrices import from_matrix
from . import cirq
from .foreign import is_a, is_array, to_array
from .openfermion import operators as openfermion
from .qiskit import quantum_info as qiskit


def is_matrix(op: object) -> bool:
    """Return whether an operator is given as a matrix."""
    return is_array(op) or is_a(op, "qiskit", "Operator", "DensityMatrix")


def matrix_of(op: Any) -> Any:
    """Return such an operator as a square array in OpenFermion's order."""
    array = to_array(op, "the operator") if is_array(op) else qiskit.array_of(op)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"the operator has shape {array.shape}. Pass a square matrix.")
    count_modes(len(array))
    openfermion.number(array.sum())
    return array


def is_operator(op: object) -> bool:
    """Return whether `read_operator` takes an object."""
    return (
        openfermion.is_symbolic(op)
        or openfermion.is_tensor(op)
        or is_a(op, "qiskit", *qiskit.PAULIS)
        or is_a(op, "cirq", *cirq.PAULIS)
        or is_a(op, "qiskit_nature", "FermionicOp")
        or is_matrix(op)
    )


def read_operator(op: Any) -> tuple[Polynomial, int]:
    """Return an operator's polynomial and the number of modes it is written on."""
    if openfermion.is_symbolic(op) or openfermion.is_tensor(op):
        return openfermion.read(op)
    if is_a(op, "qiskit", *qiskit.PAULIS):
        return qiskit.read_paulis(op)
    if is_a(op, "cirq", *cirq.PAULIS):
        return cirq.read_paulis(op)
    if is_a(op, "qiskit_nature", "FermionicOp"):
        return _read_nature(op)
    if is_matrix(op):
        matrix = matrix_of(op)
        return from_matrix(matrix), count_modes(len(matrix))
    raise TypeError(
        f"{type(op).__name__} is no supported operator. Pass a FermionOperator, MajoranaOperator, "
        "QubitOperator, InteractionOperator, Pauli, SparsePauliOp or matrix."
    )


def _read_nature(op: Any) -> tuple[Polynomial, int]:
    terms = []
    for factors, coefficient in op.terms():
        actions = [(mode, int(sign == "+")) for sign, mode in factors]
        terms += majorana.ladder_terms(actions, openfermion.number(coefficient))
    return majorana.collect(terms), op.register_length


def choose_width(needed: int, n_modes: int | None, name: str) -> int:
    """Return the number of modes: the caller's, or else the least that is needed."""
    if n_modes is None:
        if not needed:
            raise ValueError(f"{name} acts on no mode. Pass n_modes.")
        return needed
    if check_integer(n_modes, "n_modes", 1) < needed:
        raise ValueError(f"{name} acts on {needed} modes, but n_modes is {n_modes}. Raise n_modes.")
    return int(n_modes)
