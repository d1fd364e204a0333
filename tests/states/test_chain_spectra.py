"""What a matrix product state gives through its bonds, against vectors and Gaussian states."""

from functools import partial, reduce

import lattice
import numpy as np
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import TooLargeError

KETS = ("empty", "down", "up", "full")


def random_chain(n_sites, bond, seed, size=2, even=True):
    """Return complex tensors. Ket k of a bond has the parity of k."""
    rng = np.random.default_rng(seed)
    site_parities = np.array([0, 1, 1, 0])[:size]
    allowed = (np.arange(bond)[:, None, None] + site_parities[:, None] + np.arange(bond)) % 2 == 0
    tensors = list(
        rng.normal(size=(n_sites, bond, size, bond, 2)) @ [1, 1j] * (allowed | (not even))
    )
    return [tensors[0][:1], *tensors[1:-1], tensors[-1][:, :, :1]]


def entropy(matrix):
    weights = np.linalg.eigvalsh(matrix)
    return -sum(weight * np.log2(weight) for weight in weights if weight > 1e-16)


def pairs_across(n_modes):
    """Return a long chain of independent pairs (1, 2), (3, 4), ... and their angles."""
    angles = np.random.default_rng(0).uniform(0.2, 1.3, n_modes // 2 - 1)
    empty = np.array([1.0, 0]).reshape(1, 2, 1)
    tensors = [empty]
    for angle in angles:
        tensors += [np.diag([np.cos(angle), np.sin(angle)])[None], np.eye(2)[:, :, None]]
    return fg.mps_state([*tensors, empty]), angles


@pytest.mark.parametrize("size", [2, 4])
def test_the_entropy_of_an_interval_and_of_its_complement(size):
    tensors = random_chain(10 // (size // 2), 3, 0, size)
    state = fg.mps_state(tensors, kets=KETS if size == 4 else None)
    vector = state.to_vector()
    for modes in (range(3, 8), range(2, 6), range(5), [0, 1, 2, 8, 9]):
        expected = entropy(lattice.reduced(vector, list(modes)))
        assert state.entropy(modes) == pytest.approx(expected, abs=1e-10)


def test_the_entropy_of_an_interval_after_the_parity_was_projected():
    state = fg.mps_state(random_chain(10, 2, 1, even=False), project_parity=True)
    expected = entropy(state.reduce(range(2, 8)).to_matrix())
    assert state.entropy(range(2, 8)) == pytest.approx(expected, abs=1e-10)
    assert expected > 1.5


def test_the_entropy_of_a_long_interval():
    state, angles = pairs_across(200)
    cut_pairs = [np.diag([np.cos(angle), np.sin(angle)]) ** 2 for angle in angles[[29, 69]]]
    assert state.entropy(range(60, 140)) == pytest.approx(sum(map(entropy, cut_pairs)))


def test_two_halves_of_a_long_chain(tmp_path):
    state, angles = pairs_across(60)
    halves, expected = [range(30, 60), range(30)], np.sin(2 * angles[14]) / 2
    result = fg.fgmn(state, halves)
    assert result.lower <= expected <= result.upper < result.lower + 1e-10
    assert fg.min_cut_negativity(state, halves).value == pytest.approx(expected)
    fg.save(result, tmp_path / "halves.npz")
    assert fg.load(tmp_path / "halves.npz").verify()


def test_halves_that_part_within_a_site():
    state = fg.mps_state(random_chain(9, 3, 2, size=4), kets=KETS)
    halves = [range(7), range(7, 18)]
    expected = fg.fgmn(state.to_vector(), halves).value
    assert fg.fgmn(state, halves).value == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("heavy_ket", [0, 1])
@pytest.mark.parametrize("n_modes", [16, 18])
def test_a_trace_of_the_other_parity_entangles_no_halves(n_modes, heavy_ket):
    """A product, plus 1e-6 of a ket of the other parity that differs from it in both halves."""
    middle = np.einsum("lp,pr->lpr", np.eye(2), np.eye(2))
    last = np.zeros((2, 2))
    last[:, heavy_ket] = 1, 1e-6
    state = fg.mps_state([np.eye(2), *[middle] * (n_modes - 2), last])
    halves = [range(7), range(7, n_modes)]
    result = fg.fgmn(state, halves)
    assert result.lower == 0
    assert result.upper < 1e-11
    assert fg.fermionic_negativity(state, range(7)) < 1e-11


def test_the_halves_of_a_chain_with_a_trace_of_the_other_parity():
    noise = random_chain(9, 3, 6, size=4, even=False)
    clean = random_chain(9, 3, 5, size=4)
    state = fg.mps_state([a + 1e-7 * b for a, b in zip(clean, noise, strict=True)], kets=KETS)
    halves = [range(7), range(7, 18)]
    expected = fg.fgmn(state.to_vector(), halves).value
    assert fg.fgmn(state, halves).value == pytest.approx(expected, abs=1e-10)


def test_the_gmn_of_halves_sees_the_signs_of_spin_blocks():
    state = fg.mps_state(random_chain(9, 4, 3, size=4), kets=KETS)
    in_blocks = state.reduce([*range(0, 18, 2), *range(1, 18, 2)])
    left = [0, 1, 9, 10]
    halves = [left, [mode for mode in range(18) if mode not in left]]
    amplitudes = np.moveaxis(in_blocks.to_vector().reshape([2] * 18), left, range(4))
    expected = (np.linalg.svd(amplitudes.reshape(16, -1), compute_uv=False).sum() ** 2 - 1) / 2
    assert fg.gmn(in_blocks, halves).value == pytest.approx(expected)
    assert fg.fgmn(in_blocks, halves).value < expected - 0.1


@pytest.mark.parametrize(("size", "n_sites"), [(2, 17), (3, 11)])
def test_the_gmn_of_the_halves_of_a_spin_chain(size, n_sites):
    tensors = random_chain(n_sites, 3, 4, size, even=False)
    vector = reduce(partial(np.tensordot, axes=1), tensors).reshape(size**4, -1)
    values = np.linalg.svd(vector / np.linalg.norm(vector), compute_uv=False)
    result = fg.gmn(fg.mps_state(tensors, fermionic=False), [range(4, n_sites), range(4)])
    assert result.lower <= (values.sum() ** 2 - 1) / 2 <= result.upper < result.lower + 1e-10


@pytest.mark.parametrize("source", ["qubits", "qutrits", "quimb"])
def test_the_halves_of_a_long_spin_chain(source, tmp_path):
    """A GHZ state of d levels has the negativity (d - 1) / 2."""
    size = 3 if source == "qutrits" else 2
    if source == "quimb":
        state = pytest.importorskip("quimb.tensor").MPS_ghz_state(60)
    else:
        copy = np.einsum("lp,pr->lpr", np.eye(size), np.eye(size))
        state = fg.mps_state([np.eye(size), *[copy] * 58, np.eye(size)], fermionic=False)
    result = fg.gmn(state, [range(25), range(25, 60)])
    assert result.value == pytest.approx((size - 1) / 2)
    fg.save(result, tmp_path / "halves.npz")
    assert fg.load(tmp_path / "halves.npz").verify()
    assert fg.gmn(state, [[0], [59]]).upper < 1e-10
    with pytest.raises(TooLargeError):
        fg.gmn(state, [range(25), range(26, 60)])


def test_regions_that_cover_a_chain_have_an_upper_bound(tmp_path):
    state, angles = pairs_across(60)
    bounds = fg.region_bounds(state, [range(20, 40), range(20), range(40, 60)], keep=1)
    assert bounds.upper == pytest.approx(min(np.sin(2 * angles[[9, 19]])) / 2)
    assert bounds.lower <= bounds.upper
    fg.save(bounds, tmp_path / "regions.npz")
    assert fg.load(tmp_path / "regions.npz").verify()


def test_a_projected_product_has_no_bound_from_its_bonds():
    """Its bonds have size 1, but projecting the parity has entangled its modes."""
    state = fg.mps_state([np.ones((1, 2, 1))] * 30, project_parity=True)
    bounds = fg.region_bounds(state, [range(15), range(15, 30)], keep=1)
    assert bounds.lower > 0.1
    assert bounds.upper == np.inf
