"""Witnesses that name no spin order, and matrices that name no basis, beside states that do."""

from functools import cache
from itertools import product

import numpy as np
import openfermion as of
import oracles
import pytest
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector

import openfermion_fgmn as fg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HOP = of.FermionOperator("0^ 2", 0.3 + 0.5j)
MODEL = of.fermi_hubbard(3, 1, 1.0, 3.0, periodic=False) + HOP + of.hermitian_conjugated(HOP)
OTHER = {"interleaved": "blocks", "blocks": "interleaved"}
UPS = {"interleaved": [[0], [2]], "blocks": [[0], [1]]}  # of the first two sites


@cache
def ground(order):
    H = MODEL if order == "interleaved" else of.reorder(MODEL, of.up_then_down)
    return fg.ground_state(H, n_particles=2, sz=0, spin_order=order)


def noisy(order):
    """A matrix whose numbers of fermions are not fixed."""
    return 0.98 * ground(order).to_matrix() + 0.02 * np.eye(64) / 64


def on_qubits(order):
    return DensityMatrix(noisy(order)).reverse_qargs()


def pauli_strings(order):
    (first,), (second,) = UPS[order]
    for left, right in product("XYZ", repeat=2):
        letters = ["Z"] * 6
        letters[first] = left
        letters[second] = right
        yield "".join(letters[::-1])


def counts(order):
    turns = {"X": [[1, 1], [1, -1]] / np.sqrt(2), "Y": [[1, -1j], [1, 1j]] / np.sqrt(2)}
    found = {}
    for setting in pauli_strings(order):
        state = on_qubits(order)
        for qubit, letter in enumerate(setting[::-1]):
            state = state.evolve(turns.get(letter, np.eye(2)), [qubit])
        state.seed(len(found))
        found[setting] = state.sample_counts(4000)
    return found


def from_paulis(order):
    paulis = fg.fgmn(ground(order), UPS[order]).witness.to_sparse_pauli_op(spin_order=order)
    value = ground(order).to_qiskit(spin_order=order).expectation_value(paulis).real
    return fg.witness_from_observables([paulis], [value], UPS[order])


SOURCES = {
    "vector": lambda order: fg.fgmn(ground(order).to_vector(), UPS[order]),
    "noisy array": lambda order: fg.fgmn(noisy(order), UPS[order]),
    "noisy qubits": lambda order: fg.fgmn(on_qubits(order), UPS[order]),
    "measured matrix": lambda order: fg.witness_from_matrix(
        on_qubits(order), UPS[order], distance=0
    ),
    "counts": lambda order: fg.witness_from_counts(counts(order), UPS[order]),
    "paulis": from_paulis,
}


def true_mean(witness, order):
    on_parties = oracles.reduced(ground(order).to_matrix(), list(witness.modes))
    return pytest.approx(np.vdot(on_parties, witness.matrix).real)


@pytest.mark.parametrize(("source", "order"), list(product(SOURCES, OTHER)))
def test_an_unnamed_witness_warns_beside_the_other_order(source, order, tmp_path):
    result = SOURCES[source](order)
    fg.save(result, tmp_path / "result")
    expected = true_mean(result.witness, order)
    assert expected.expected < -0.01
    for witness in (result.witness, fg.load(tmp_path / "result").witness):
        with pytest.warns(UserWarning, match="the witness names no spin order"):
            assert witness.expectation(ground(OTHER[order])) != expected
        assert witness.expectation(ground(OTHER[order]), spin_order=order) == expected
        assert witness.expectation(ground(order), spin_order=order) == expected


@pytest.mark.parametrize("order", OTHER)
def test_a_witness_that_shows_its_order_needs_no_option(order):
    """The order that a vector shows is relied on if it is the habit of the vector's library."""
    vector = ground(order).to_vector()
    as_usual = vector if order == "interleaved" else Statevector(vector).reverse_qargs()
    of_vector = fg.fgmn(as_usual, UPS[order]).witness
    of_counts = fg.witness_from_counts(
        counts(order), UPS[order], target=as_usual, spin_order=order
    ).witness
    for witness in (of_vector, of_counts):
        assert witness.expectation(ground(order)) == true_mean(witness, order)
        with pytest.warns(UserWarning, match="names no spin order|bit order") as caught:
            witness.expectation(ground(OTHER[order]).to_vector())
        assert "the state names no spin order" in str(caught[0].message)


def test_openfermions_arrays_and_states_need_no_option():
    witness = SOURCES["noisy array"]("interleaved").witness
    assert witness.expectation(ground("interleaved")) == true_mean(witness, "interleaved")


def test_an_unnamed_witness_meets_its_sites_alone():
    result = fg.fgmn(ground("blocks").to_vector(), [[0, 3], [1, 4]])
    expected = pytest.approx(-result.value, abs=1e-6)
    own_sites = ground("blocks").reduce([0, 1, 3, 4])
    assert result.witness.expectation(own_sites, spin_order="blocks") == expected
    sites = ground("interleaved").reduce(range(4))
    with pytest.warns(UserWarning, match="names no spin order"):
        result.witness.expectation(sites)
    assert result.witness.expectation(sites, spin_order="blocks") == expected


def test_a_witness_keeps_the_order_that_it_knows():
    witness = fg.fgmn(ground("blocks"), UPS["blocks"]).witness
    with pytest.raises(ValueError, match="this witness's is 'blocks'"):
        witness.expectation(ground("blocks"), spin_order="interleaved")


def test_a_witness_of_an_inferred_order_warns_beside_noisy_qubits():
    witness = fg.fgmn(fg.ground_state(MODEL, n_particles=2, sz=0), UPS["interleaved"]).witness
    with pytest.warns(UserWarning, match="names no spin order"):
        witness.expectation(on_qubits("blocks"))


def test_paulis_warn_beside_an_array_that_looks_interleaved():
    vector = ground("interleaved").to_vector()
    up_of_site_1 = SparsePauliOp(["IIIIII", "IIIIZI"], [0.5, -0.5])  # in blocks
    expected = np.vdot(vector, of.get_sparse_operator(of.FermionOperator("2^ 2"), 6) @ vector).real
    with pytest.warns(UserWarning, match="looks as if its spins were interleaved"):
        fg.as_state(vector).expectation(up_of_site_1)
    stated = fg.as_state(vector, spin_order="interleaved")
    assert stated.expectation(up_of_site_1, spin_order="blocks") == pytest.approx(expected)


def test_a_state_made_from_qiskits_objects_warns_of_a_bare_matrix():
    H = SparsePauliOp(["IXX", "IYY", "XXI", "YYI", "IIZ"], [1, 1, 0.5, 0.5, 0.7])
    levels = np.linalg.eigvalsh(H.to_matrix())
    thermal_energy = np.average(levels, weights=np.exp(-levels))
    thermal = fg.thermal_state(H, 1.0)
    with pytest.warns(UserWarning, match="the input was replaced"):
        repaired = fg.nearest_state(thermal.to_qiskit()).state
    for state, energy in (
        (fg.ground_state(H), levels[0]),
        (thermal, thermal_energy),
        (repaired, thermal_energy),
    ):
        with pytest.warns(UserWarning, match="Qiskit's bit order"):
            state.expectation(H.to_matrix())
        assert state.expectation(H.to_matrix(), bit_order="qiskit") == pytest.approx(energy)


def ffsim_problem():
    ffsim = pytest.importorskip("ffsim")
    vector = ffsim.StateVector(np.array([0.6, 0, 0, 0.8j]), 2, (1, 1))
    first_up = ffsim.FermionOperator({(ffsim.cre_a(0), ffsim.des_a(0)): 1})
    matrix = ffsim.qiskit.jordan_wigner(first_up, 2).to_matrix()
    return fg.as_state(vector), matrix, 0.36, of.FermionOperator("0^ 0")


def quspin_problem(has_spin, **sector):
    """A state and a matrix of QuSpin, with their mean, and the operator in OpenFermion."""
    bases = pytest.importorskip("quspin.basis")
    from quspin.operators import hamiltonian

    hops = [[0.3 + 0.5j, 0, 1], [0.3 - 0.5j, 1, 0]]
    if has_spin:
        basis = bases.spinful_fermion_basis_1d(2, **sector)
        static = [["+-|", hops], ["|+-", hops], ["n|", [[-0.4, 0]]], ["n|n", [[0.2, 1, 1]]]]
        hop = of.FermionOperator("0^ 2", 0.3 + 0.5j) + of.FermionOperator("1^ 3", 0.3 + 0.5j)
        rest = of.FermionOperator("0^ 0", -0.4) + of.FermionOperator("2^ 2 3^ 3", 0.2)
    else:
        basis = bases.spinless_fermion_basis_1d(2, **sector)
        static = [["+-", hops], ["n", [[-0.4, 0]]]]
        hop = of.FermionOperator("0^ 1", 0.3 + 0.5j)
        rest = of.FermionOperator("0^ 0", -0.4)
    H = hamiltonian(static, [], basis=basis, check_symm=False, check_herm=False, check_pcon=False)
    energies, vectors = H.eigh()
    operator = hop + of.hermitian_conjugated(hop) + rest
    return fg.quspin_state(vectors[:, 0], basis), H.toarray(), energies[0], operator


def tenpy_problem():
    pytest.importorskip("tenpy")
    from tenpy.algorithms.exact_diag import ExactDiag
    from tenpy.models.hubbard import FermiHubbardChain

    solver = ExactDiag(
        FermiHubbardChain({"L": 2, "t": 1.0, "U": 3.0, "mu": 1.0, "bc_MPS": "finite"})
    )
    solver.build_full_H_from_mpo()
    solver.full_diagonalization()
    energy, vector = solver.groundstate()
    operator = of.fermi_hubbard(2, 1, 1.0, 3.0, chemical_potential=1.0, periodic=False)
    return fg.as_state(solver.full_to_mps(vector)), solver.full_H.to_ndarray(), energy, operator


@pytest.mark.parametrize(
    "problem",
    [lambda: quspin_problem(False), lambda: quspin_problem(True), tenpy_problem, ffsim_problem],
    ids=["spinless QuSpin", "spinful QuSpin", "TeNPy", "ffsim"],
)
def test_a_matrix_beside_a_converted_state_gets_one_warning_whose_remedies_work(problem):
    state, foreign_matrix, energy, operator = problem()
    for converted in (state, fg.evolve(state, operator, 0.1)):
        with pytest.warns(UserWarning, match="converted from the basis of") as caught:
            assert converted.expectation(foreign_matrix) != pytest.approx(energy)
        assert len(caught) == 1
    assert state.expectation(operator) == pytest.approx(energy)
    matrix = of.get_sparse_operator(operator, state.n_modes)
    assert state.expectation(matrix, bit_order="openfermion") == pytest.approx(energy)


@pytest.mark.parametrize("electrons", [(1, 1), [(1, 1), (2, 0)]])
def test_the_matrix_of_a_sector_is_refused_with_a_remedy(electrons):
    state, matrix, _, _ = quspin_problem(True, Nf=electrons)
    with pytest.raises(ValueError, match="on one sector.*as a FermionOperator"):
        state.expectation(matrix)
