import dataclasses
import itertools

import numpy as np
import openfermion as of
import oracles
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import openfermion_fgmn as fg
from openfermion_fgmn.errors import CertificateError

SINGLES = [[0], [1], [2]]
INTERLEAVED = [[0, 2], [1], [3]]


def even_unitary(modes, n, seed):
    generator = oracles.random_state(len(modes), seed)
    return scipy.linalg.expm(5j * oracles.placed(generator, modes, n))


@pytest.mark.parametrize("seed", range(2))
def test_the_papers_literal_program(seed):
    rho = oracles.random_state(3, seed)
    assert fg.fgmn(rho).value == pytest.approx(oracles.paper_sdp(rho, SINGLES), abs=1e-6)


@pytest.mark.slow
def test_the_papers_literal_program_on_interleaved_parties():
    rho = oracles.random_state(4, 0)
    assert fg.fgmn(rho, INTERLEAVED).value == pytest.approx(
        oracles.paper_sdp(rho, INTERLEAVED), abs=1e-6
    )


@pytest.mark.parametrize("dims", [(2, 2, 2), (2, 3, 2)])
def test_gmn_matches_the_literal_qudit_program(dims):
    size = int(np.prod(dims))
    rho = oracles.noisy(oracles.projector(oracles.random_matrix(size, 0, 1)[:, 0]), 0.2)
    result = fg.gmn(rho, dims=dims)
    assert result.value == pytest.approx(oracles.qubit_sdp(rho, dims), abs=1e-6)
    assert result.verify()
    assert -result.witness.expectation(rho) == pytest.approx(result.lower, abs=1e-5)


def test_qudits_are_traced_out():
    vector = np.kron(np.eye(3).ravel() / np.sqrt(3), [0.6, 0.8])
    for state in (vector, np.outer(vector, vector)):
        result = fg.gmn(state, [[0], [1]], dims=[3, 3, 2])
        assert result.value == pytest.approx(1)
        assert result.witness.expectation(state) == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
class TestProperties:
    def test_i_biseparable_states_have_none(self, seed):
        products = [
            oracles.random_product(4, side, (seed, k))
            for k, side in enumerate([[0, 2], [1], [0, 3], [2]])
        ]
        result = fg.fgmn(sum(products) / 4)
        assert result.lower == 0
        assert result.upper < 1e-7

    def test_ii_local_unitaries_keep_it_and_local_channels_lower_it(self, seed):
        rho, u = oracles.random_state(4, seed, 3), even_unitary([0, 2], 4, seed)
        before = fg.fgmn(rho, INTERLEAVED)
        assert fg.fgmn(u @ rho @ u.conj().T, INTERLEAVED).value == pytest.approx(
            before.value, abs=1e-7
        )
        assert fg.fgmn(0.8 * rho + 0.2 * u @ rho @ u.conj().T, INTERLEAVED).upper < before.lower

    def test_iii_convex(self, seed):
        a, b = (oracles.random_state(3, (seed, k), 2) for k in range(2))
        assert fg.fgmn(0.3 * a + 0.7 * b).lower <= 0.3 * fg.fgmn(a).upper + 0.7 * fg.fgmn(b).upper

    def test_iv_two_parties_give_the_negativity(self, seed):
        rho = oracles.random_state(4, seed)
        result = fg.fgmn(rho, [[3, 1], [0, 2]])
        assert result.value == pytest.approx(oracles.negativity(rho, [1, 3]), abs=1e-11)
        assert result.verify()

    def test_v_vi_the_least_cut_bounds_it_and_is_reached_by_pure_states(self, seed):
        vector = oracles.random_vector(4, seed)
        for state, pure in (
            (oracles.random_state(4, seed), False),
            (oracles.projector(vector), True),
        ):
            least = min(oracles.negativity(state, side) for side in oracles.sides(INTERLEAVED))
            assert fg.min_cut_negativity(state, INTERLEAVED).value == pytest.approx(least)
            assert least * pure - 1e-9 <= fg.fgmn(state, INTERLEAVED).lower <= least <= 0.5
        assert fg.fgmn(vector, INTERLEAVED).value == pytest.approx(least, abs=1e-12)

    def test_relabelling_modes_changes_nothing(self, seed):
        rho, order = (
            oracles.random_state(4, seed, 4),
            np.random.default_rng(seed).permutation(4).tolist(),
        )
        moved = [[order.index(mode) for mode in party] for party in INTERLEAVED[::-1]]
        assert fg.fgmn(oracles.reduced(rho, order), moved).value == pytest.approx(
            fg.fgmn(rho, INTERLEAVED).value, abs=1e-7
        )


@pytest.mark.parametrize("rank", [1, 2, 5, 16])
def test_both_certificates_hold_by_the_definition(rank):
    rho = oracles.random_state(4, rank, rank)
    result = fg.fgmn(rho)
    assert result.converged
    assert result.verify()
    assert float(result) == result.value == result.lower <= result.upper <= result.lower + 1e-7

    terms = result.decomposition
    assert_allclose(sum(term.weight * term.state.to_matrix() for term in terms), rho, atol=1e-12)
    attained = sum(t.weight * oracles.negativity(t.state.to_matrix(), t.cut[0]) for t in terms)
    assert attained == pytest.approx(result.upper, abs=1e-11)

    witness = result.witness
    assert -np.trace(witness.matrix @ rho).real == pytest.approx(result.lower, abs=1e-5)
    for k, side in enumerate(oracles.sides([[0], [1], [2], [3]])):
        assert witness.expectation(oracles.random_product(4, side, k)) >= 0
    near = 0.999 * rho + 0.001 * oracles.random_state(4, 99)
    assert -witness.expectation(near) <= fg.fgmn(near).upper


@pytest.mark.parametrize("epsilon", [1e-4, 1e-7, 1e-10, 1e-13])
def test_nearly_singular_states(epsilon):
    rho = oracles.noisy(oracles.random_state(4, 1, 2), epsilon)
    result = fg.fgmn(rho)
    assert result.verify()
    assert -result.witness.expectation(rho) == pytest.approx(result.lower, abs=1e-5)


@pytest.mark.parametrize("measure", ["fgmn", "gmn of qubits", "gmn of fermions"])
def test_the_witness_is_written_on_the_whole_system(measure):
    rho, parties = (
        oracles.noisy(oracles.projector(oracles.random_vector(5, 1)), 0.1),
        [[4], [0, 3], [1]],
    )
    state = fg.as_state(rho) if measure == "gmn of fermions" else rho
    result = (fg.fgmn if measure == "fgmn" else fg.gmn)(state, parties)
    witness = result.witness
    assert result.lower > 0.01
    forms = (
        of.get_sparse_operator(witness.to_fermion_operator(), 5).toarray(),
        sum(c * oracles.monomial(k, 5) for k, c in witness.to_majorana_operator().terms.items()),
        witness.to_sparse_pauli_op().to_operator().reverse_qargs().data,
    )
    for form in forms:
        assert -np.trace(form @ rho) == pytest.approx(result.lower, abs=1e-7)
    assert witness.expectation(state) == pytest.approx(witness.expectation(result.state))


def test_interleaved_pairs_are_a_product():
    pair = oracles.projector([1, 0, 0, 1])
    assert fg.fgmn(oracles.placed(pair, [0, 2], 4) @ oracles.placed(pair, [1, 3], 4)).upper < 1e-12


@pytest.mark.parametrize("seed", range(5))
def test_pure_gaussian_states_verify(seed):
    state = fg.ground_state(of.random_quadratic_hamiltonian(5, seed=seed))
    result = fg.fgmn(state)
    assert result.verify()
    assert -result.witness.expectation(state) == pytest.approx(result.lower, abs=1e-5)


def test_a_pure_matrix_of_ten_parties_needs_no_solve():
    assert fg.fgmn(fg.models.w(10).to_matrix()).value == pytest.approx(0.3)


def test_a_pure_state_needs_no_matrix():
    result = fg.fgmn(fg.models.w(18), np.arange(18).reshape(3, 6))
    assert result.value == pytest.approx(np.sqrt(2) / 3)
    assert result.verify()


@pytest.mark.parametrize(
    "state",
    [oracles.random_state(3, 0), fg.models.w(3), fg.models.dimer(14)],
    ids=["mixed", "pure", "stabilizer"],
)
@pytest.mark.parametrize(
    ("field", "change"), [("lower", 1e-6), ("upper", -1e-6), ("lower", np.nan)]
)
def test_verify_catches_a_wrong_bound(state, field, change):
    result = fg.fgmn(state)
    with pytest.raises(CertificateError, match=f"{field} bound"):
        dataclasses.replace(result, **{field: getattr(result, field) + change}).verify()


def test_results_are_frozen_and_print_true_bounds():
    result = fg.fgmn(fg.models.w(3))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.lower = 1
    with pytest.raises(ValueError, match="read-only"):
        result.witness.matrix[0, 0] = 1
    assert (
        repr(result)
        == "Result(fGMN, 3 parties, lower=0.47140452, upper=0.471404521, converged=True)"
    )


@pytest.mark.parametrize(("single", "batch"), [(fg.fgmn, fg.fgmn_batch), (fg.gmn, fg.gmn_batch)])
def test_a_batch_agrees_with_single_solves(single, batch):
    states = [
        oracles.random_state(3, k, rank) for k, rank in itertools.product(range(3), (1, 2, 8))
    ]
    states += [np.eye(8) / 8, fg.models.w(3), oracles.random_state(4, 0), states[2].real]
    results = batch(iter(states), iter(SINGLES))
    assert len(results) == len(states)
    for state, result in zip(states, results, strict=True):
        assert result.value == pytest.approx(single(state, SINGLES).value, abs=1e-7)
        assert result.converged
        assert result.verify()
        assert -result.witness.expectation(state) == pytest.approx(result.lower, abs=1e-5)
    assert batch([]) == []
