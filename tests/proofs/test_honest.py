"""Honest results pass, however near to zero or singular, and rounding is never entanglement."""

import numpy as np
import oracles
import pytest

import openfermion_fgmn as fg

pytestmark = pytest.mark.filterwarnings("ignore:the input has a measure")


def product(seed, fermionic, rank=1):
    """A state of three modes or qubits that is a product across a cut chosen by the seed."""
    if fermionic:
        pair, single = oracles.random_state(2, seed, rank), np.diag(np.eye(2)[seed % 2])
        lone = seed % 3
        rest = [mode for mode in range(3) if mode != lone]
        matrix = oracles.placed(pair, rest, 3) @ oracles.placed(single, [lone], 3)
        return matrix / np.trace(matrix)
    vector = np.kron(oracles.random_matrix(2, seed, 1), oracles.random_matrix(4, seed + 50, rank))
    vector = np.moveaxis(vector.reshape(2, 2, 2, -1), 0, seed % 3).reshape(8, -1)
    return vector @ vector.conj().T / np.linalg.norm(vector) ** 2


def measure(fermionic):
    return fg.fgmn if fermionic else fg.gmn


def passes_saved_too(result, tmp_path):
    fg.save(result, tmp_path / "x.fgmn")
    return result.verify() and fg.load(tmp_path / "x.fgmn").verify()


@pytest.mark.parametrize("fermionic", [True, False])
@pytest.mark.parametrize("parties", [[[0], [1], [2]], [[1], [0, 2]]], ids=["three", "two"])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_results_pass_at_the_edge_of_the_zero_set(fermionic, parties, rank, tmp_path):
    for seed, weight in enumerate([0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2]):
        separable = product(3 * seed + 1, fermionic, rank)
        state = (1 - weight) * separable + weight * oracles.random_state(3, seed, rank)
        result = measure(fermionic)(state, parties, tol=1e-6)
        assert passes_saved_too(result, tmp_path)
        assert result.lower <= weight


@pytest.mark.filterwarnings("ignore::openfermion_fgmn.errors.ConvergenceWarning")
@pytest.mark.parametrize("fermionic", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_thresholds_pass_and_so_do_the_states_beside_them(fermionic, seed, tmp_path):
    state = oracles.random_state(3, seed, 1 + seed)
    threshold = fg.noise_tolerance(state, fermionic=fermionic)
    assert passes_saved_too(threshold, tmp_path)
    for step in (-1e-3, -1e-7, 0, 1e-7):
        noise = max(threshold.upper + step, 0)
        result = measure(fermionic)((1 - noise) * state + noise * np.eye(8) / 8)
        assert passes_saved_too(result, tmp_path)
        assert step < 0 or result.lower == 0


@pytest.mark.parametrize("fermionic", [True, False])
@pytest.mark.parametrize("kept", ["double", "single", "12 decimals", "8 decimals", "4 decimals"])
def test_a_biseparable_matrix_gets_zero(fermionic, kept, tmp_path):
    for seed in range(6):
        state = np.mean([product(seed + k, fermionic) for k in range(1 + seed % 3)], axis=0)
        if kept == "single":
            state = state.astype(np.complex64)
        elif kept != "double":
            np.savetxt(tmp_path / "rho.txt", state, fmt=f"%.{kept.split()[0]}f")
            state = fg.load_matrices(tmp_path / "rho.txt")[0]
        result = measure(fermionic)(state, tol=1e-6)
        assert result.lower == 0
        assert result.verify()
        assert fg.noise_tolerance(state, fermionic=fermionic, tol=1e-3).lower == 0


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("n_qubits", [2, 3, 8])
def test_a_product_vector_gets_zero(dtype, n_qubits):
    for seed in range(10):
        vector = np.kron(
            oracles.random_matrix(2, seed, 1), oracles.random_matrix(2 ** (n_qubits - 1), seed, 1)
        ).ravel()
        result = fg.gmn((vector / np.linalg.norm(vector)).astype(dtype))
        assert result.lower == 0
        assert result.verify()


def test_weak_entanglement_above_the_rounding_is_kept():
    vector = np.array([1, 0, 0, 0, 0, 0, 0, 1e-9])
    assert fg.gmn(vector).lower == pytest.approx(1e-9, rel=1e-3)
    noisy = fg.models.white_noise(fg.models.w(3), 8 / 11 - 1e-3)
    assert 0 < fg.fgmn(noisy, tol=1e-9).lower < 1e-5
