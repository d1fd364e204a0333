"""An operator on qubits beside a state: its bit order, its wires, and its encoding."""

from dataclasses import replace

from ...adapters.readings import OperatorReading, StateReading
from ...errors import warn
from ...fock import majorana
from ...fock.majorana import Polynomial
from ...remedies import option
from ...states.conventions import (
    AS_IN_OPENFERMION,
    JORDAN_WIGNER,
    Conventions,
    Settled,
    Source,
    Wires,
)
from .. import pauli_encoding, sentences
from .comparing import differ, warn_of_unstated_encoding


def in_bit_order(
    state: StateReading, matrix: OperatorReading, stated: str | None
) -> OperatorReading:
    """Return the operator of a bare matrix, with mode 0 where the caller says that it is.

    One in OpenFermion's bit order counts as OpenFermion's for its spin order too.
    """
    conventions = matrix.conventions
    fits = matrix.width == state.representation.n_modes  # if not, it is refused
    if stated is None and state.conventions.former_basis is not None and fits:
        return _beside_converted_state(state, matrix)
    if stated != "qiskit" and conventions.spin_order is None:
        matrix = replace(matrix, conventions=replace(conventions, spin_order=AS_IN_OPENFERMION))
    is_in_doubt = stated is None and state.conventions.bit_order is not None
    if stated != "qiskit" and not is_in_doubt:
        return matrix
    backwards = range(matrix.width)[::-1]
    mirrored = majorana.restrict(matrix.polynomial, backwards, fermionic=False)
    if stated == "qiskit":
        return replace(matrix, terms=mirrored)
    if differ(mirrored, matrix.polynomial):
        warn(
            "the state came in Qiskit's bit order, but the matrix was read with mode 0 as the "
            f"highest bit. If it is in Qiskit's order too, pass {option('bit_order', 'qiskit')}; "
            'if not, pass "openfermion".'
        )
    return matrix


def _beside_converted_state(state: StateReading, matrix: OperatorReading) -> OperatorReading:
    """Warn that a matrix may still be in the basis that a state has left."""
    library = state.conventions.former_basis
    if any(matrix.polynomial):  # a multiple of the identity is the same in every basis
        warn(
            f"the state was converted from the basis of {library}, but the matrix was read in "
            f"OpenFermion's. If it comes from {library}, this number is wrong, and no option mends "
            "it: take the mean there, or write the operator as a FermionOperator. If it is in "
            f"OpenFermion's basis, pass {option('bit_order', 'openfermion')}."
        )
    if matrix.conventions.spin_order is not None:
        return matrix
    # It goes by the numbers of its modes. A question for its spin order would pass for the remedy.
    return replace(matrix, conventions=replace(matrix.conventions, is_spinless=True))


def off_the_wires(
    state: StateReading, operator: OperatorReading, name: str, laid_out: bool | None
) -> OperatorReading:
    """Undo a transpiler's layout on an operator that was written for the wires."""
    settled = state.conventions.wires
    if laid_out and (settled is None or operator.form == "fermions"):
        raise ValueError(
            "laid_out applies to an operator on qubits, beside the whole state of a circuit. "
            f"Drop it, and pass {name} as it was before apply_layout."
        )
    if settled is None or not settled.value.are_moved or operator.form == "fermions":
        return operator
    wires = settled.value
    if laid_out is None:
        laid_out = _seems_laid_out(operator, wires, name)
        source: Source = "inferred"
    else:
        source = "stated"
    if not laid_out:
        return operator
    if operator.fixed_width and operator.width != wires.count:
        raise ValueError(
            f"{name} acts on {operator.width} qubits, so it is not laid out on the {wires.count} "
            f"wires of the state. Drop {option('laid_out')}."
        )
    if _acts_on_ancillas(operator, wires):
        raise ValueError(
            f"{name} acts on ancillas: the state's qubits are on the wires "
            f"{list(wires.of_qubits)}. Pass it as it was before apply_layout."
        )
    terms = majorana.restrict(operator.polynomial, wires.of_qubits, fermionic=False)
    sentences.assume_conventions(name, Conventions(wires=Settled(wires, source)))
    return replace(operator, terms=terms, width=state.representation.n_modes)


def _acts_on_ancillas(operator: OperatorReading, wires: Wires) -> bool:
    return any(
        majorana.outside(monomial, wires.of_qubits, fermionic=False)
        for monomial in operator.polynomial
    )


def _seems_laid_out(operator: OperatorReading, wires: Wires, name: str) -> bool:
    """Return whether an operator's width shows that it is for the wires. Warn if it cannot."""
    if operator.fixed_width and wires.count > len(wires.of_qubits):
        return operator.width == wires.count
    if operator.width > wires.count or _acts_on_ancillas(operator, wires):
        return False
    moved_back = majorana.restrict(operator.polynomial, wires.of_qubits, fermionic=False)
    if differ(moved_back, operator.polynomial):
        warn(
            f"the state's qubits are on the wires {list(wires.of_qubits)}, and {name} was taken "
            "to act on the qubits from before transpiling. If it went through apply_layout, pass "
            f"{option('laid_out', True)}; if not, pass False."
        )
    return False


def decoded_for(
    state: StateReading, operator: OperatorReading, name: str, is_hamiltonian: bool
) -> OperatorReading:
    """Decode an operator on qubits: as was stated, or else as the state beside it suggests."""
    n_modes = state.representation.n_modes
    stated = operator.conventions.encoding
    of_state = (state.conventions.encoding or JORDAN_WIGNER).value
    if stated is not None:
        warn_of_unstated_encoding(state.conventions, stated, name)
        return pauli_encoding.decoded(operator, stated, n_modes)
    if of_state == "jordan_wigner":
        _warn_of_former_encoding(state, operator, name)
        if is_hamiltonian:
            return pauli_encoding.decoded_hamiltonian(operator, n_modes)
        if operator.form == "paulis" and state.conventions.former_encoding is None:
            _warn_of_likelier_encoding(operator.polynomial, n_modes)
        return operator
    inferred = _encoding_beside(operator.polynomial, of_state, n_modes, name, is_hamiltonian)
    return pauli_encoding.decoded(operator, Settled(inferred, "inferred"), n_modes)


def _encoding_beside(
    paulis: Polynomial, of_state: str, n_modes: int, name: str, is_hamiltonian: bool
) -> str:
    """Choose between the state's encoding and Jordan-Wigner. Warn if both are possible."""
    like_the_state = pauli_encoding.in_encoding(paulis, of_state, n_modes)
    if pauli_encoding.breaks_parity(paulis) and not pauli_encoding.breaks_parity(like_the_state):
        return of_state
    # A Hamiltonian is usually two-body too. An observable, such as a witness, need not be.
    oddity = pauli_encoding.oddity if is_hamiltonian else pauli_encoding.changes_number
    is_more_usual = oddity(like_the_state, n_modes) < oddity(paulis, n_modes)
    chosen = of_state if is_more_usual else "jordan_wigner"
    if differ(paulis, like_the_state):
        warn(
            f'the state came in the encoding "{of_state}", and {name} names none. It was read as '
            f'"{chosen}". Pass {option("encoding", of_state)} if it acts on the same qubits, or '
            f"{option('encoding', 'jordan_wigner')}."
        )
    return chosen


def _warn_of_likelier_encoding(paulis: Polynomial, n_modes: int) -> None:
    if (likelier := pauli_encoding.likelier_encoding(paulis, n_modes)) is not None:
        warn(
            "the operator's qubits were taken as Jordan-Wigner modes, but it looks more like one "
            f"of fermions in another encoding. Pass {option('encoding', likelier)} if that is how "
            f"it was made, or {option('encoding', 'jordan_wigner')}."
        )


def _warn_of_former_encoding(state: StateReading, operator: OperatorReading, name: str) -> None:
    """Warn of Paulis or a matrix that name no encoding, beside a state that has met another."""
    former = state.conventions.former_encoding
    if former is None:
        return
    paulis = operator.polynomial
    if differ(
        paulis, pauli_encoding.in_encoding(paulis, former.value, state.representation.n_modes)
    ):
        warn(
            f'the state was reduced, reordered or evolved from the encoding "{former.value}", and '
            f"{name} names none. It was read as Jordan-Wigner on the present modes. Say which it "
            f"has with {option('encoding')}. If it acts on the qubits from before a reduction, use "
            "the original state."
        )
