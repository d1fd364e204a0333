"""Every kind of object meets every other, in both spin orders, directly and through each export.

Nobody states a spin order at the meeting. The number must then be the oracle's, or come with a
warning. The only exceptions are those that the manual lists.
"""

import itertools
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import ffsim
import numpy as np
import openfermion as of
import oracles
import pytest
import routes_operators as operators
import routes_oracle as oracle
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector
from routes_oracle import DOWN, LABELS, MODEL, N_MODES, QUENCH, UP

import openfermion_fgmn as fg

PAIR = [(0, UP), (2, UP)]
OTHER_ORDER = {"interleaved": "blocks", "blocks": "interleaved"}


@dataclass(frozen=True, eq=False)
class Known:
    """An object, and the true state behind it. One that is ``blank`` has no sign of its spins."""

    name: str
    obj: Any
    truth: oracle.Truth
    blank: str = ""  # "array" or "qubits"

    @property
    def parties(self):
        return [[mode] for mode in self.truth.modes(PAIR)]

    @property
    def defies_openfermion(self):
        return self.blank == "array" and self.truth.order == "blocks"


def on_qubits(truth):
    return DensityMatrix(truth.rho).reverse_qargs()


def with_noisy_gates(truth):
    """Noise that leaves a little coherence between the numbers of the spins, as real gates do."""
    ket = oracles.random_vector(N_MODES, 3)
    return oracle.Truth(0.98 * truth.noisy(0.2).rho + 0.02 * oracles.projector(ket), truth.labels)


def determinant(order):
    filled = [(0, UP), (1, UP), (0, DOWN)]
    bits = [label in filled for label in LABELS[order]]
    vector = np.eye(2**N_MODES)[int("".join(str(int(bit)) for bit in bits), 2)]
    return oracle.Truth(oracles.projector(vector), LABELS[order]), np.flatnonzero(bits).tolist()


def states_in(order):
    pure = oracle.equilibrium(MODEL, order)
    thermal = oracle.equilibrium(MODEL, order, 2.0, None)
    free = oracle.equilibrium(MODEL.free, order, 2.0, None)
    noisy = with_noisy_gates(pure)
    hamiltonian = operators.fermion_operator(MODEL, LABELS[order])
    free_hamiltonian = operators.fermion_operator(MODEL.free, LABELS[order])
    statevector = Statevector(pure.vector).reverse_qargs()
    yield Known("stated", fg.as_state(pure.vector, spin_order=order), pure)
    yield Known("inferred", fg.thermal_state(hamiltonian, 2.0), thermal)
    yield Known("guessed", fg.thermal_state(free_hamiltonian, 2.0), free)
    yield Known("vector", pure.vector, pure)
    yield Known("thermal array", thermal.rho, thermal)
    yield Known("covariance", fg.gaussian_state(covariance=free.covariance()), free)
    yield Known("statevector", statevector, pure)
    yield Known("noisy qubits", on_qubits(noisy), noisy)

    other = oracle.equilibrium(MODEL, OTHER_ORDER[order])
    regrouping = other.modes(LABELS[order])
    named = fg.as_state(other.vector, spin_order=other.order)
    yield Known("regrouped", named.reduce(regrouping), pure)
    unnamed = fg.as_state(Statevector(other.vector).reverse_qargs())
    yield Known("reordered qubits", unnamed.reduce(regrouping), pure)
    groups = [[*PAIR, (1, DOWN)], [(0, DOWN)]]
    dephased = fg.as_state(statevector).superselected(list(map(pure.modes, groups)), "parity")
    yield Known("superselected", dephased, pure.superselected(groups, 2))

    product, filled = determinant(order)
    circuit = QuantumCircuit(N_MODES)
    circuit.x(filled)
    yield Known("product array", product.vector, product, "array")
    yield Known("product circuit", circuit, product, "qubits")


def states_of_ffsim():
    circuit = QuantumCircuit(N_MODES)
    rotation = ffsim.random.random_unitary(3, seed=2)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (2, 1)), circuit.qubits)
    circuit.append(ffsim.qiskit.OrbitalRotationJW(3, rotation), circuit.qubits)
    vector = Statevector(circuit).reverse_qargs().data
    truth = oracle.Truth(oracles.projector(vector), LABELS["blocks"])
    line = [[qubit, qubit + 1] for qubit in range(N_MODES - 1)]
    routed = transpile(circuit, basis_gates=["u", "cx"], coupling_map=line, seed_transpiler=0)
    yield Known("circuit of ffsim", circuit, truth)
    yield Known("transpiled", routed, truth)
    interleaved = truth.reduced(LABELS["interleaved"])
    yield Known("vector of ffsim", ffsim.qiskit.final_state_vector(circuit), interleaved)


@cache
def states():
    """Each is read once, since a circuit takes time."""
    given = [*states_in("interleaved"), *states_in("blocks"), *states_of_ffsim()]
    return [Known(state.name, fg.as_state(state.obj), state.truth, state.blank) for state in given]


def witnesses_of_data(order):
    pure = Known("", None, oracle.equilibrium(MODEL, order))
    truth = pure.truth
    first, second = truth.modes(PAIR)
    settings = [
        "Z" * (N_MODES - second - 1) + other + "Z" * (second - first - 1) + one + "Z" * first
        for one, other in ("XX", "XY", "YX", "YY", "ZZ")
    ]
    sampled = oracles.sample_counts(
        truth.rho, 10**5, np.random.default_rng(0), [setting[::-1] for setting in settings]
    )
    counts = {
        setting[::-1]: {bits[::-1]: number for bits, number in outcomes.items()}
        for setting, outcomes in sampled.items()
    }
    hoppings = [
        setting[: -second - 1].replace("Z", "I") + setting[-second - 1 :]
        for setting in settings[:4]
    ]
    paulis = list(map(SparsePauliOp, hoppings))
    means = [on_qubits(truth).expectation_value(pauli).real for pauli in paulis]
    bounds = {
        "counts": fg.witness_from_counts(counts, pure.parties),
        "paulis": fg.witness_from_observables(paulis, means, pure.parties),
        "counts with a target": fg.witness_from_counts(
            counts, pure.parties, target=on_qubits(truth)
        ),
        "measured matrix": fg.witness_from_matrix(on_qubits(truth), pure.parties, distance=0.01),
    }
    for name, bound in bounds.items():
        yield Known(name, bound.witness, truth, "qubits" if name in ("counts", "paulis") else "")


@cache
def witnesses():
    of_states = [
        Known(state.name, fg.fgmn(state.obj, state.parties).witness, state.truth)
        for state in states()
        if not state.blank
    ]
    return [*of_states, *witnesses_of_data("interleaved"), *witnesses_of_data("blocks")]


def warned(call, *arguments):
    """Return what a call returns, and whether it warned."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", UserWarning)
        return call(*arguments), bool(caught)


def true_mean(witness, state):
    return np.vdot(state.truth.reduced(PAIR).rho, witness.obj.matrix).real


def is_silently_wrong(found, has_warned, expected):
    return not has_warned and found != pytest.approx(expected, abs=1e-7)


def names(pairs):
    return {tuple((known.name, known.truth.order) for known in pair) for pair in pairs}


def cannot_be_noticed(first, second):
    """The manual's exceptions, for two objects in different orders."""
    if first.blank and second.blank:
        return True
    return first.defies_openfermion or second.defies_openfermion


def in_different_orders(firsts, seconds):
    pairs = itertools.product(firsts, seconds)
    return [(first, second) for first, second in pairs if first.truth.order != second.truth.order]


def test_a_witness_meets_a_state():
    silent = [
        (witness, state)
        for witness, state in itertools.product(witnesses(), states())
        if is_silently_wrong(*warned(witness.obj.expectation, state.obj), true_mean(witness, state))
    ]
    excepted = [
        pair for pair in in_different_orders(witnesses(), states()) if cannot_be_noticed(*pair)
    ]
    assert silent
    assert names(silent) <= names(excepted)


def test_stated_orders_give_the_right_mean_without_a_warning():
    for witness, state in itertools.product(witnesses(), states()):
        stated = fg.as_state(state.obj, spin_order=state.truth.order)
        found, has_warned = warned(
            lambda w=witness, s=stated: w.obj.expectation(s, spin_order=w.truth.order)
        )
        assert found == pytest.approx(true_mean(witness, state), abs=1e-7)
        assert not has_warned or witness.name == "transpiled"  # which asks for the state's wires


def test_no_witness_warns_beside_its_own_state():
    for state in states():
        if not state.blank:
            witness = fg.fgmn(state.obj, state.parties).witness
            assert not warned(witness.expectation, state.obj)[1], state.name


def in_openfermion(operator):
    return of.get_sparse_operator(of.jordan_wigner(operator), N_MODES).toarray()


def in_qiskit(operator):
    matrix = operator.data if isinstance(operator, DensityMatrix) else operator.to_matrix()
    return DensityMatrix(matrix).reverse_qargs().data


def written_in(order, witness):
    """The oracle's matrix of a witness on all modes, in a spin order."""
    rest = [label for label in LABELS[order] if label not in PAIR]
    matrix = np.kron(witness.obj.matrix, np.eye(2 ** len(rest)))
    return oracle.Truth(matrix, (*PAIR, *rest)).reduced(LABELS[order]).rho


# The order that each library's users usually have, and the matrix of its objects
EXPORTS = {
    "to_fermion_operator": ("interleaved", in_openfermion),
    "to_sparse_pauli_op": ("blocks", in_qiskit),
    "to_qiskit": ("blocks", in_qiskit),
}


def silent_exports(objects, export):
    """Return the objects that leave in another order than the library's, and without a warning."""
    usual_order, _ = EXPORTS[export]
    unusual = (known for known in objects if known.truth.order != usual_order)
    return {known.name for known in unusual if not warned(getattr(known.obj, export))[1]}


def test_nothing_in_blocks_leaves_for_openfermion_without_a_warning():
    assert not silent_exports(witnesses(), "to_fermion_operator")
    assert silent_exports(states(), "to_fermion_operator") == {"product array"}


def test_nothing_interleaved_leaves_for_qiskit_without_a_warning_unless_it_came_from_there():
    from_qubits = {"statevector", "noisy qubits", "superselected"}
    of_data = {"counts", "paulis", "counts with a target", "measured matrix"}
    assert silent_exports(witnesses(), "to_sparse_pauli_op") == from_qubits | of_data
    products = {"product array", "product circuit"}
    assert silent_exports(states(), "to_qiskit") == from_qubits | products


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("order", LABELS)
@pytest.mark.parametrize("export", ["to_fermion_operator", "to_sparse_pauli_op"])
def test_a_witness_is_written_in_the_order_that_is_named(export, order):
    _, matrix_of = EXPORTS[export]
    for witness in witnesses():
        stated = witness.obj.with_spin_order(witness.truth.order)
        written = getattr(stated, export)(spin_order=order)
        np.testing.assert_allclose(matrix_of(written), written_in(order, witness), atol=1e-7)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("encoding", oracle.CODES)
@pytest.mark.parametrize("order", LABELS)
def test_a_state_is_written_in_the_order_and_the_encoding_that_are_named(order, encoding):
    for state in states():
        stated = fg.as_state(state.obj, spin_order=state.truth.order)
        written = stated.to_qiskit(spin_order=order, encoding=encoding)
        expected = state.truth.reduced(LABELS[order]).encoded(encoding).rho
        np.testing.assert_allclose(in_qiskit(written), expected, atol=1e-7)


def test_a_saved_witness_warns_where_it_did_before(tmp_path):
    partners = [state for state in states() if state.name in ("stated", "product circuit")]
    for witness in witnesses():
        fg.save(witness.obj, tmp_path / "witness")
        loaded = fg.load(tmp_path / "witness")
        for state in partners:
            assert warned(loaded.expectation, state.obj) == warned(
                witness.obj.expectation, state.obj
            )
        for export in ("to_majorana_operator", "to_sparse_pauli_op"):
            assert warned(getattr(loaded, export))[1] == warned(getattr(witness.obj, export))[1]


HAMILTONIANS = [
    "fermion_operator-interleaved",
    "fermion_operator-blocks",
    "ffsim_operator-interleaved",
    "nature_energy-blocks",
    "nature_fermionic-interleaved",
    "nature_fermionic-blocks",
    "sparse_pauli_op-interleaved-jordan_wigner",
    "sparse_pauli_op-blocks-jordan_wigner",
    "qubit_operator-interleaved-jordan_wigner",
]


@pytest.mark.parametrize("name", HAMILTONIANS)
def test_a_hamiltonian_meets_a_state(name):
    hamiltonian = operators.named(name)
    silent = [
        state
        for state in states()
        if is_silently_wrong(
            *warned(state.obj.expectation, hamiltonian.obj), state.truth.energy(QUENCH)
        )
    ]
    for state in silent:
        shares_qubits = state.blank == "qubits" and name.startswith("sparse_pauli_op")
        assert state.defies_openfermion or shares_qubits, state.name


def test_a_small_observable_of_openfermion_meets_a_state():
    silent = [
        state
        for state in states()
        if is_silently_wrong(*warned(state.obj.expectation, of.sz_operator(3)), true_sz(state))
    ]
    assert {state.name for state in silent} == {"product array", "product circuit"}


def true_sz(state):
    signs = [0.5 if spin == UP else -0.5 for _, spin in state.truth.labels]
    return state.truth.rho.diagonal().real @ oracle.occupations(N_MODES) @ signs
