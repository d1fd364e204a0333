"""Objects whose spin orders may differ are matched, or the caller is warned and has a remedy."""

from functools import cache

import numpy as np
import openfermion as of
import pytest
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import openfermion_fgmn as fg

ffsim = pytest.importorskip("ffsim")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CHAIN = of.fermi_hubbard(4, 1, 1.0, 3.0, periodic=False)
DIMER = of.fermi_hubbard(2, 1, 1.0, 3.0, periodic=False)
DIMERS = DIMER + of.reorder(DIMER, lambda mode, _: mode + 4)
IN_A_FIELD = CHAIN + of.FermionOperator("0^ 0", 0.3)
MODELS = {
    "dimers": DIMERS,
    "free dimers": of.normal_ordered(DIMERS - of.fermi_hubbard(4, 1, 0.0, 3.0)),
    "one dimer": DIMER,
    "spin flips": CHAIN + 0.4 * of.sx_operator(4),
    "atomic limit": of.fermi_hubbard(4, 1, 0.0, 3.0),
    "one spin's bond": of.FermionOperator("0^ 2") + of.FermionOperator("2^ 0"),
}


def in_blocks(H):
    return of.reorder(H, of.up_then_down, 8)


def dense(op):
    return of.get_sparse_operator(op, 8).toarray()


def mean(op, vector):
    return pytest.approx(np.vdot(vector, dense(op) @ vector).real)


@pytest.mark.parametrize("name", MODELS)
def test_a_reordered_hamiltonian_warns_beside_an_interleaved_state(name):
    H = MODELS[name]
    state = fg.ground_state(CHAIN, n_particles=4)
    expected = scipy.linalg.expm(-0.7j * dense(H)) @ state.to_vector()
    with pytest.warns(UserWarning, match="does not say which it has"):
        fg.evolve(state, in_blocks(H), 0.7)
    for later in (
        fg.evolve(state, H, 0.7),
        fg.evolve(state, in_blocks(H), 0.7, spin_order="blocks"),
    ):
        assert abs(np.vdot(later.to_vector(), expected)) == pytest.approx(1)


@pytest.mark.parametrize("name", ["dimers", "spin flips", "atomic limit"])
def test_a_hubbard_u_shows_that_an_observable_was_reordered(name):
    state = fg.ground_state(CHAIN, n_particles=4)
    with pytest.warns(UserWarning, match="does not say which it has"):
        state.expectation(in_blocks(MODELS[name]))
    assert state.expectation(MODELS[name]) == mean(MODELS[name], state.to_vector())


@pytest.mark.parametrize("H", [IN_A_FIELD, DIMERS])
def test_a_hubbard_u_shows_the_order_of_a_state(H):
    weights = scipy.linalg.expm(-dense(H))
    doubles = of.FermionOperator("0^ 0 1^ 1")
    expected = pytest.approx((np.vdot(weights, dense(doubles)) / weights.trace()).real)
    interleaved = fg.thermal_state(H, 1.0)
    assert interleaved.expectation(doubles) == expected
    assert interleaved.expectation(in_blocks(doubles), spin_order="blocks") == expected
    blocks = fg.thermal_state(in_blocks(H), 1.0)
    with pytest.warns(UserWarning, match='seems to have the spin order "blocks"'):
        blocks.expectation(doubles)
    with pytest.warns(UserWarning, match="the state's order is only inferred"):
        assert blocks.expectation(doubles, spin_order="interleaved") == expected


def test_an_operator_in_blocks_warns_beside_an_array_that_names_no_order():
    neel = of.jw_configuration_state([0, 3, 4, 7], 8)
    for vector in (neel, fg.ground_state(CHAIN, n_particles=4).to_vector()):
        with pytest.warns(UserWarning, match="names no spin order"):
            fg.as_state(vector).expectation(in_blocks(CHAIN), spin_order="blocks")
        stated = fg.as_state(vector, spin_order="interleaved")
        assert stated.expectation(in_blocks(CHAIN), spin_order="blocks") == mean(CHAIN, vector)
        assert fg.as_state(vector).expectation(CHAIN, spin_order="interleaved") == mean(
            CHAIN, vector
        )


def test_an_operator_of_ffsim_warns_beside_a_circuit_that_names_no_order():
    H = ffsim.fermi_hubbard_1d(4, 1.0, 3.0)
    neel = QuantumCircuit(8)
    neel.x([0, 2, 5, 7])  # in ffsim's blocks, no site holds two fermions
    with pytest.warns(UserWarning, match="names no spin order"):
        fg.evolve(neel, H, 0.3)
    with pytest.warns(UserWarning, match="matched by site and spin"):
        assert fg.as_state(neel, spin_order="blocks").expectation(H) == pytest.approx(0)


@cache
def rotated_determinant():
    """One state as ffsim's vector, and as its circuit."""
    orbitals = ffsim.random.random_unitary(3, seed=1)
    vector = ffsim.apply_orbital_rotation(ffsim.hartree_fock_state(3, (2, 1)), orbitals, 3, (2, 1))
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (2, 1)), range(6))
    circuit.append(ffsim.qiskit.OrbitalRotationJW(3, orbitals), range(6))
    return ffsim.StateVector(vector, 3, (2, 1)), circuit


def test_a_witness_of_an_ffsim_vector_meets_the_qubits_of_its_circuit():
    vector, circuit = rotated_determinant()
    on_qubits = Statevector(circuit)
    result = fg.fgmn(vector, [[0, 1], [2, 3]])
    expected = pytest.approx(-result.value, abs=1e-6)
    with pytest.warns(UserWarning, match="names no spin order"):
        result.witness.expectation(on_qubits)
    with pytest.warns(UserWarning, match="matched by site and spin"):
        assert result.witness.expectation(fg.as_state(on_qubits, spin_order="blocks")) == expected
    array = fg.as_state(vector).to_vector()
    assert result.witness.expectation(fg.as_state(array)) == expected
    with pytest.warns(UserWarning, match="converted from the basis of PySCF or ffsim"):
        assert result.witness.expectation(array) == expected

    with pytest.warns(UserWarning, match="the circuits of ffsim"):
        result.witness.to_sparse_pauli_op()
    result.witness.to_sparse_pauli_op(spin_order="interleaved")
    reordered = fg.as_state(vector).reduce([0, 2, 4, 1, 3, 5])
    paulis = fg.fgmn(reordered, [[0, 3], [1, 4]]).witness.to_sparse_pauli_op()
    assert on_qubits.expectation_value(paulis).real == expected


def test_a_witness_of_qiskits_vector_warns_beside_that_of_ffsim():
    vector, circuit = rotated_determinant()
    witness = fg.fgmn(Statevector(circuit), [[0, 3], [1, 4]]).witness
    with pytest.warns(UserWarning, match="the witness names no spin order"):
        witness.expectation(vector)
    witness.expectation(circuit)


def test_a_bound_keeps_the_spin_order_of_its_observables(tmp_path):
    vector, circuit = rotated_determinant()
    hopping = ffsim.fermi_hubbard_1d(2, 1.0, 0.0)
    bound = fg.witness_from_observables([hopping], [-1.9], [[0, 1], [2, 3]], n_modes=6)
    fg.save(bound, tmp_path / "bound")
    for witness in (bound.witness, fg.load(tmp_path / "bound").witness):
        with pytest.warns(UserWarning, match="matched by site and spin"):
            assert witness.expectation(circuit) == pytest.approx(witness.expectation(vector))


def test_observables_in_two_spin_orders_warn():
    up, down = ffsim.cre_a(0), ffsim.cre_b(0)
    flip = ffsim.FermionOperator({(up, ffsim.des_b(0)): 1, (down, ffsim.des_a(0)): 1})
    on_qubits = ffsim.qiskit.jordan_wigner(flip, 2)
    with pytest.warns(UserWarning, match="observable 1 may have the other"):
        fg.witness_from_observables([flip, on_qubits], [0.5, 0.5], [[0, 1], [2, 3]])
