import numpy as np
import openfermion as of
import oracles
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from qiskit.quantum_info import DensityMatrix, Operator, SparsePauliOp

import openfermion_fgmn as fg

R = fg.fermionic_partial_transpose


@pytest.mark.parametrize("side", oracles.subsets(range(3)))
@pytest.mark.parametrize("inverse", [False, True])
def test_any_matrix_follows_the_majorana_definition(side, inverse):
    matrix = oracles.random_matrix(8, 0)
    expected = oracles.time_reverse(matrix, side, -1j if inverse else 1j)
    assert_allclose(R(matrix, side, inverse=inverse), expected, atol=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_identities(seed):
    a, b = (oracles.random_matrix(16, (seed, k)) for k in range(2))
    side = [0, 2]
    assert_allclose(R(R(a, side), side, inverse=True), a, atol=1e-13)
    assert np.trace(R(a, side) @ b) == pytest.approx(np.trace(a @ R(b, side)))
    assert_allclose(R(a, side).conj().T, R(a.conj().T, side, inverse=True), atol=1e-13)
    rho = oracles.random_state(4, seed)
    assert_allclose(np.linalg.eigvalsh(R(rho, range(4))), np.linalg.eigvalsh(rho), atol=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_product_rule(seed):
    def local(modes, k):
        even = oracles.random_matrix(4, (seed, k)) * np.equal.outer(*[oracles.parities(2)] * 2)
        return oracles.placed(even, modes, 4)

    side, rest = [0, 2], [1, 3]
    a, c, a_rest, c_rest = local(side, 0), local(side, 1), local(rest, 2), local(rest, 3)
    b = oracles.random_state(4, seed)
    expected = R(c, side) @ a_rest @ R(b, side) @ R(a, side) @ c_rest
    assert_allclose(R(a @ a_rest @ b @ c @ c_rest, side), expected, atol=1e-12)


def test_each_kind_comes_back():
    rho = oracles.random_state(3, 1)
    expected, state = oracles.time_reverse(rho, [0, 1]), fg.as_state(rho)
    fermion, majorana = (
        R(state.to_fermion_operator(), [0, 1]),
        R(state.to_majorana_operator(), [0, 1]),
    )
    assert_allclose(of.get_sparse_operator(fermion, 3).toarray(), expected, atol=1e-12)
    assert_allclose(
        sum(c * oracles.monomial(k, 3) for k, c in majorana.terms.items()), expected, atol=1e-12
    )
    assert_allclose(R(scipy.sparse.csr_array(rho), [0, 1]).toarray(), expected, atol=1e-12)
    little = Operator(rho).reverse_qargs()
    for given in (little, DensityMatrix(little.data), SparsePauliOp.from_operator(little)):
        turned = R(given, [0, 1])
        assert type(turned) is type(given)
        assert_allclose(Operator(turned).reverse_qargs().data, expected, atol=1e-12)


def test_symbolic_at_any_size_keeps_small_terms():
    assert R(of.FermionOperator("5000^ 2", 1e-12), [2]).terms == {((5000, 1), (2, 0)): 1e-12j}
    assert R(of.MajoranaOperator((4, 9001)), [4500], inverse=True).terms == {(4, 9001): -1j}


@pytest.mark.parametrize("side", [[0], [1], [0, 2], [1, 3], [3, 0, 1]])
@pytest.mark.parametrize("rank", [1, 3, 16])
def test_negativity_is_the_sum_of_singular_values(side, rank):
    rho = oracles.random_state(4, 2, rank)
    expected = oracles.negativity(rho, side)
    assert fg.fermionic_negativity(rho, side) == pytest.approx(expected, abs=1e-12)
    assert fg.fermionic_log_negativity(rho, side) == pytest.approx(np.log2(2 * expected + 1))


@pytest.mark.parametrize("side", [[1], [0, 2], [0, 3]])
def test_negativity_of_a_vector(side):
    vector = oracles.random_vector(4, 3)
    expected = oracles.negativity(oracles.projector(vector), side)
    assert fg.fermionic_negativity(vector, side) == pytest.approx(expected, abs=1e-12)


def test_noisy_pair_is_entangled_only_as_fermions():
    rho = oracles.noisy(oracles.projector([1, 0, 0, 1]), 0.75)
    assert fg.fermionic_negativity(rho, [0]) == pytest.approx(0.03785, abs=1e-5)
    assert fg.gmn(rho).upper < 1e-12
