import lattice
import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg

OURS = ("empty", "down", "up", "full")


@pytest.fixture(scope="module")
def vector():
    return lattice.ground(lattice.generic(8, 0, pairing=True), 8, parity=-1)[1]


def chain(vector, size):
    return fg.mps_state(lattice.tensors(vector, size), kets=OURS if size == 4 else None)


@pytest.mark.parametrize("size", [2, 4])
def test_any_modes_of_plain_tensors(vector, size):
    state = chain(vector, size)
    lattice.agrees(state, vector, 1e-13)
    np.testing.assert_allclose(state.to_vector(), vector, atol=1e-13)
    rng = np.random.default_rng(size)
    for _ in range(12):
        first = rng.permutation(8)[: rng.integers(2, 8)]
        second = rng.permutation(len(first))[: rng.integers(1, min(len(first), 5))]
        found = state.reduce(first).reduce(second).to_matrix()
        np.testing.assert_allclose(found, lattice.reduced(vector, first[second]), atol=1e-13)


@pytest.mark.parametrize("size", [2, 4])
def test_means_of_a_chain(vector, size):
    state, H = chain(vector, size), lattice.generic(8, 5, pairing=True)
    assert state.expectation(H) == pytest.approx(np.vdot(vector, lattice.matrix(H, 8) @ vector))
    assert state.expectation(of.FermionOperator("3")) == 0
    kept = [2 * mode + second for mode in (6, 1, 2, 3) for second in (0, 1)]
    expected = lattice.covariance(vector)[np.ix_(kept, kept)]
    np.testing.assert_allclose(state.reduce([6, 1, 2, 3]).covariance(), expected, atol=1e-13)


def test_axes_kets_and_outer_bonds(vector):
    arrays = [3 * t[:, [3, 0, 2, 1]].transpose(0, 2, 1) for t in lattice.tensors(vector, 4)]
    arrays[0], arrays[-1] = arrays[0][0], arrays[-1][:, 0]
    before = [array.copy() for array in arrays]
    lattice.agrees(
        fg.mps_state(arrays, axes="lrp", kets=["full", "empty", "up", "down"]), vector, 1e-13
    )
    assert all(map(np.array_equal, arrays, before))


def test_measures_take_a_chain_and_their_results_are_saved(vector, tmp_path):
    state, parties = chain(vector, 2), [[6], [0, 3], [4]]
    for measure in (fg.fgmn, fg.gmn):
        fg.save(measure(state, parties), tmp_path / "result")
        result = fg.load(tmp_path / "result")
        assert result.verify()
        assert result.value == pytest.approx(measure(fg.as_state(vector), parties).value, abs=1e-7)
    assert fg.fgmn(state).value == pytest.approx(fg.fgmn(vector).value, abs=1e-12)
    for side in ([0, 1, 2], [5, 7, 6], [1, 4]):
        assert fg.fermionic_negativity(state, side) == pytest.approx(
            fg.fermionic_negativity(vector, side)
        )


def test_a_long_chain_with_distant_modes():
    """One fermion on the end sites, with an odd number between them, which flips the sign."""
    ends = np.zeros((1, 2, 2)), np.zeros((2, 2, 1))
    ends[0][0, [0, 1], [0, 1]], ends[1][[0, 1], [1, 0], 0] = (0.6, 0.8), 1
    full = np.einsum("lr,p->lpr", np.eye(2), [0, 1])
    state = fg.mps_state([ends[0], *[full] * 999, ends[1]])
    assert state.reduce([0, 1000]).to_matrix()[1, 2] == pytest.approx(-0.48)
    assert fg.fermionic_negativity(state, range(500)) == pytest.approx(0.48)
    with pytest.raises(fg.errors.TooLargeError):
        fg.fgmn(state, [range(20), range(20, 40), range(40, 60)])


def test_spins_of_any_size():
    vector = oracles.random_matrix(3**5, 0, 1)[:, 0] * np.exp(-np.arange(243) % 7)
    vector /= np.linalg.norm(vector)
    spins = fg.mps_state(lattice.tensors(vector, 3), fermionic=False)
    result, dense = fg.gmn(spins, [[4], [1]]), fg.gmn(vector, [[4], [1]], dims=[3] * 5)
    np.testing.assert_allclose(result.state, dense.state, atol=1e-13)
    assert result.witness.expectation(spins) == pytest.approx(-dense.value, abs=1e-5)
    with pytest.raises(ValueError, match="Use gmn"):
        fg.fgmn(spins, [0, 1, 2])


def test_mixed_parity_is_refused_or_projected():
    vector = oracles.random_matrix(64, 1, 1)[:, 0]
    vector /= np.linalg.norm(vector)
    with pytest.raises(ValueError, match="mixes even and odd"):
        fg.mps_state(lattice.tensors(vector, 2))
    halves = np.transpose([vector * (oracles.parities(6) == odd) for odd in (0, 1)])
    lattice.agrees(fg.mps_state(lattice.tensors(vector, 2), project_parity=True), halves, 1e-13)


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ([np.ones((1, 4, 1))] * 3, {}, "order the four kets"),
        ([np.ones((1, 3, 1))] * 3, {}, "fermionic=False"),
        ([np.ones((2, 2, 2))] * 3, {}, "bonds of size 1"),
        ([np.ones((1, 2, 3)), np.ones((2, 2, 1))], {}, "size 3 on its left and 2"),
        ([np.zeros((1, 2, 1))] * 3, {}, "contract to zero"),
        ([np.full((1, 2, 1), np.nan)], {}, "NaN"),
        ([np.ones((1, 2, 1))] * 3, {"kets": OURS}, "sites of size 4"),
    ],
)
def test_bad_tensors(arrays, options, message):
    with pytest.raises(ValueError, match=message):
        fg.mps_state(arrays, **options)
