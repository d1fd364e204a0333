import tracemalloc

import numpy as np
import openfermion as of
import oracles
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from qiskit.quantum_info import Pauli

import openfermion_fgmn as fg


@pytest.mark.parametrize("modes", [[0], [0, 2], [3, 1], [4, 0, 2], [2, 1, 0]])
def test_reduce_matches_every_majorana_expectation(modes):
    vector, rho = oracles.random_vector(5, 0), oracles.random_state(5, 0)
    assert_allclose(fg.as_state(rho).reduce(modes), oracles.reduced(rho, modes), atol=1e-13)
    expected = oracles.reduced(oracles.projector(vector), modes)
    assert_allclose(fg.as_state(vector).reduce(modes), expected, atol=1e-13)


@pytest.mark.parametrize(("sign", "expected"), [(1, 0), (-1, 0.5)])
def test_the_qubit_trace_would_swap_these_answers(sign, expected):
    vector = np.zeros(16)
    vector[[0b1100, 0b0110, 0b1001, 0b0011]] = sign / 2, 0.5, 0.5, 0.5
    assert fg.fgmn(vector, [[0], [2]]).value == pytest.approx(expected, abs=1e-12)
    assert fg.gmn(vector, [[0], [2]]).value == pytest.approx(0.5 - expected, abs=1e-12)
    assert fg.gmn(fg.as_state(vector), [[0], [2]]).value == pytest.approx(expected, abs=1e-12)


def test_a_large_vector_is_reduced_without_its_matrix():
    vector = np.zeros(2**22)
    vector[[2**21 + 2**10, 2**10 + 1]] = 0.6, 0.8  # the fermion on mode 11 gives a sign
    tracemalloc.start()
    reduced = fg.as_state(vector).reduce([0, 21]).to_matrix()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reduced[2, 1] == pytest.approx(-0.48)
    assert peak < 10 * vector.nbytes


def test_every_way_out_leads_back():
    rho = oracles.random_state(3, 1)
    state = fg.as_state(rho)
    fermion = state.to_fermion_operator()
    assert fermion.is_normal_ordered()
    assert_allclose(of.get_sparse_operator(fermion).toarray(), rho, atol=1e-13)
    forms = state.to_qiskit(), state.to_majorana_operator(), fermion, of.jordan_wigner(fermion)
    for form in (*forms, rho.tolist(), scipy.sparse.csc_matrix(rho)):
        assert_allclose(fg.as_state(form), rho, atol=1e-13)
    assert_allclose(fg.as_state(state.to_qiskit().data, bit_order="qiskit"), rho, atol=1e-13)


@pytest.mark.parametrize("n", [3, 5])
@pytest.mark.parametrize("encoding", ["bravyi_kitaev", "parity"])
def test_encodings_follow_openfermion(n, encoding):
    hamiltonian = of.get_fermion_operator(of.random_quadratic_hamiltonian(n, seed=n))
    code = of.bravyi_kitaev_code(n) if encoding == "bravyi_kitaev" else of.parity_code(n)
    encoded, plain = (
        np.linalg.eigh(of.get_sparse_operator(op, n).toarray())[1][:, 0]
        for op in (of.binary_code_transform(hamiltonian, code), hamiltonian)
    )
    for given in (encoded, oracles.projector(encoded)):
        assert_allclose(fg.as_state(given, encoding=encoding), oracles.projector(plain), atol=1e-10)


@pytest.mark.parametrize("as_vector", [True, False])
def test_expectation_matches_openfermions_matrices(as_vector):
    vector = oracles.random_vector(4, 2)
    state = fg.as_state(vector if as_vector else oracles.projector(vector))
    op = (
        of.FermionOperator("3^ 0", 0.3j)
        + of.FermionOperator("0^ 1^ 2 3")
        + of.FermionOperator("1^ 1")
    )
    matrix = of.get_sparse_operator(op, 4)
    for form in (op, of.get_majorana_operator(op), of.jordan_wigner(op), matrix):
        assert state.expectation(form) == pytest.approx(np.vdot(vector, matrix @ vector))
    value = state.expectation(Pauli("IYZX"))
    assert isinstance(value, float)
    assert value == pytest.approx(np.vdot(vector, oracles.pauli("XZYI") @ vector).real)


def test_unsorted_majorana_terms_and_unused_modes():
    op = of.MajoranaOperator.from_dict({(): 1 / 8, (2, 1): 1j / 8, (3, 3, 0, 0): 0})
    expected = (np.eye(8) + 1j * oracles.monomial((2, 1), 3)) / 8
    assert_allclose(fg.as_state(op, n_modes=3), expected)
    with pytest.raises(ValueError, match="n_modes"):
        fg.as_state(op)


def test_project_parity_keeps_both_sectors():
    cat = np.array([0.6, 0, 0, 0, 0, 0, 0, 0.8])
    for given in (cat, np.outer(cat, cat)):
        assert_allclose(fg.as_state(given, project_parity=True), np.diag(cat**2), atol=1e-15)


def test_spin_blocks_become_sites():
    rho = oracles.random_state(4, 3)
    assert_allclose(
        fg.as_state(rho).interleave_spins(), oracles.reduced(rho, [0, 2, 1, 3]), atol=1e-13
    )


def test_rounding_noise_is_accepted_and_certifies_nothing():
    rho = np.diag([0.5 + 1e-9, -1e-9, 0, 0.5]) * 0.99999998
    assert fg.fgmn(rho).value == 0
    assert np.trace(fg.as_state(rho)) == pytest.approx(1, abs=1e-15)


def test_a_state_shares_nothing_with_the_caller():
    rho = oracles.random_state(2, 4)
    original, state = rho.copy(), fg.as_state(rho)
    assert (rho == original).all()
    rho[:] = 0
    state.to_matrix()[:] = 0
    state.to_qiskit().data[:] = 0
    assert_allclose(state, original, atol=1e-15)


def test_random_states_are_seeded_and_have_their_rank():
    first, second = (fg.models.random_state(3, rank=3, seed=7).to_matrix() for _ in range(2))
    assert (first == second).all()
    assert np.linalg.matrix_rank(fg.as_state(first).to_matrix()) == 3
