import json
import warnings
from dataclasses import replace

import cvxpy as cp
import fields
import lattice
import numpy as np
import openfermion as of
import oracles
import pytest
from kinds import forged
from qiskit.quantum_info import DensityMatrix
from scipy.linalg import expm

import openfermion_fgmn as fg
from openfermion_fgmn.cli import main
from openfermion_fgmn.errors import CertificateError, DataWarning


def least_nearby(constraints_on):
    """The least mean negativity of a mixture of three modes, with R from its definition."""
    units, even = np.eye(64).reshape(-1, 8, 8), oracles.parities(3)[:, None] == oracles.parities(3)
    terms, total = [cp.Variable((8, 8), hermitian=True) for _ in range(3)], 0
    for mode, term in enumerate(terms):
        turn = np.array([oracles.time_reverse(unit, [mode]).ravel() for unit in units]).T
        total += cp.normNuc(cp.reshape(turn @ cp.vec(term, "C"), (8, 8), "C"))
    rules = [own for term in terms for own in (term >> 0, cp.multiply(1.0 * ~even, term) == 0)]
    rules += [cp.real(cp.trace(sum(terms))) == 1, *constraints_on(sum(terms))]
    return (oracles.minimum(total, rules) - 1) / 2


def noisy_matrix(seed, size, real=False):
    """A singular state, plus noise that gives it negative eigenvalues and another trace."""
    state, noise = oracles.random_state(3, seed, 2), oracles.random_matrix(8, seed + 9)
    noise = (noise + noise.conj().T) * (oracles.parities(3)[:, None] == oracles.parities(3))
    matrix = state + size * noise / abs(noise).max()
    return matrix.real if real else matrix


@pytest.mark.parametrize(("seed", "real"), [(0, False), (1, True)])
def test_the_bound_is_the_least_measure_in_the_ball(seed, real):
    matrix = noisy_matrix(seed, 0.004, real)
    bound = fg.witness_from_matrix(matrix, distance=0.03)
    expected = least_nearby(lambda state: [cp.normNuc(state - matrix) <= 0.06])
    assert 0.005 < bound.lower == pytest.approx(expected, abs=1e-6)
    assert bound.confidence == 1
    assert bound.verify()


@pytest.mark.parametrize(("seed", "real"), [(0, False), (1, True)])
def test_the_bound_is_the_least_measure_in_the_box(seed, real):
    matrix, widths = (
        noisy_matrix(seed, 0.002, real),
        np.random.default_rng(0).uniform(1, 3, (2, 8, 8)),
    )
    widths = 0.001 * (widths + widths.mT)
    bound = fg.witness_from_matrix(matrix, margins=widths[0] + 1j * widths[1])
    expected = least_nearby(
        lambda state: [
            cp.abs(cp.real(state) - matrix.real) <= widths[0],
            cp.abs(cp.imag(state) - matrix.imag) <= widths[1],
        ]
    )
    assert 0.01 < bound.lower == pytest.approx(expected, abs=1e-6)
    assert bound.verify()


@pytest.mark.parametrize("errors", [{"distance": 0}, {"distance": 1e-6}, {"margins": 1e-10}])
def test_tiny_errors_give_the_measure(errors):
    state, parties = oracles.random_state(5, 0, 1), [[4], [0, 2], [1]]
    exact = fg.fgmn(state, parties).value
    assert exact - 5e-3 < fg.witness_from_matrix(state, parties, **errors).lower <= exact + 1e-7


def test_symmetries_do_not_change_the_worst_case():
    state = fg.thermal_state(of.fermi_hubbard(2, 1, 1.0, 4.0, 2.0), 3).to_matrix()
    broken = state + 1e-9 * oracles.random_state(4, 0) - 1e-9 * np.eye(16) / 16
    values = [
        fg.witness_from_matrix(m, [[0, 1], 2, 3], distance=0.01).lower for m in (state, broken)
    ]
    assert 0.01 < values[0] == pytest.approx(values[1], abs=1e-6)


def test_qiskit_keeps_its_order_and_qubits_need_no_parity():
    matrix = oracles.noisy(oracles.projector(oracles.random_matrix(16, 3, 1)[:, 0]), 0.02)
    options = {"distance": 0.005, "fermionic": False}
    bound = fg.witness_from_matrix(matrix, [0, 1, 2], **options)
    assert 0 < bound.lower < fg.gmn(matrix, [0, 1, 2]).value
    reordered = DensityMatrix(matrix).reverse_qargs()
    assert fg.witness_from_matrix(reordered, [0, 1, 2], **options).lower == pytest.approx(
        bound.lower
    )


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (noisy_matrix(0, 0.05), {"distance": 0.01}, "no state lies within"),
        (noisy_matrix(0, 0.05), {"margins": 0.001}, "no state has entries"),
        (np.diag([0.51, 0.5, -0.01, 0]), {"stds": 1e-4}, "no state has entries"),
        (np.full((8, 8), 1 / 8), {"distance": 0.1}, "even and odd"),
        (np.eye(8) / 8 + 0.1 * np.eye(8, k=3), {"margins": 0.01}, "anti-Hermitian"),
        (np.eye(8) / 8, {}, "use fgmn"),
        (np.eye(8) / 8, {"distance": 0.1, "stds": 0.1}, "in one way"),
        (np.eye(8) / 8, {"stds": np.ones(8)}, "shape"),
        (np.eye(8) / 8, {"distance": 0.1, "weights": [1]}, "one matrix"),
        ([np.eye(8) / 8] * 5, {}, "too few"),
        ([np.eye(8) / 8] * 12, {}, "all alike"),
        ([np.eye(8) / 8, -np.eye(8) / 8] * 12, {}, "weights="),
        (
            [noisy_matrix(k, 0) for k in range(12)],
            {"weights": [1, -1, 1.1, -1] * 3},
            "sign problem",
        ),
    ],
)
def test_refusals(matrix, options, message):
    with pytest.raises(ValueError, match=message):
        fg.witness_from_matrix(matrix, **options)


def trotter_product(hopping, U, step, n_slices):
    n = 2 * len(hopping)
    kinetic = lattice.matrix(of.QuadraticHamiltonian(np.kron(hopping, np.eye(2))), n).toarray()
    numbers = [
        lattice.matrix(of.FermionOperator(f"{k}^ {k}"), n).diagonal() - 0.5 for k in range(n)
    ]
    repulsion = U * sum(numbers[k] * numbers[k + 1] for k in range(0, n, 2))
    half = expm(-step * kinetic / 2)
    product = np.linalg.matrix_power(half * np.exp(-step * repulsion) @ half, n_slices)
    return product / np.trace(product)


def test_the_sum_over_all_fields_is_the_trotter_product():
    hopping = oracles.random_matrix(4, 0) / 2
    hopping += hopping.conj().T
    up, down, weights = fields.greens_and_weights(hopping, 4, 0.5, fields.every_field(3, 4))
    values, vectors = np.linalg.eigh(trotter_product(hopping, 4, 0.5, 3))
    columns, sites = vectors * np.sqrt(values.clip(0)), [3, 0, 2]
    up, down = (own[:, sites][:, :, sites] for own in (up, down))
    expected = lattice.reduced(columns, [6, 7, 0, 1, 4, 5])
    np.testing.assert_allclose(
        fg.matrix_from_greens(up, down, phases=weights), expected, atol=1e-13
    )
    np.testing.assert_allclose(
        fg.matrix_from_greens(up, phases=weights), lattice.reduced(columns, [6, 0, 4]), atol=1e-13
    )
    bins = fg.matrix_from_greens(up, down, phases=weights, n_bins=7)
    np.testing.assert_allclose(bins.sums.sum(0) / bins.weights.sum(), expected, atol=1e-13)
    with pytest.warns(UserWarning, match="If it is an average"):
        fg.matrix_from_greens(up.mean(0))


@pytest.fixture(scope="module")
def chain():
    """Three Hubbard sites at U = 4 and beta = 2, in four slices."""
    hopping = -np.eye(3, k=1) - np.eye(3, k=-1)
    exact = fg.fgmn(trotter_product(hopping, 4, 0.5, 4), fg.orbital_parties(range(3))).value
    return fields.greens_and_weights(hopping, 4, 0.5, fields.every_field(4, 3)), exact


def test_ten_thousand_samples_detect_a_hubbard_chain(chain, tmp_path):
    up, down, phases = fields.sampled(chain[0], 10_000, np.random.default_rng(0))
    bins = fg.matrix_from_greens(up, down, phases=phases, n_bins=100)
    bound = fg.witness_from_matrix(bins, fg.orbital_parties(range(3)))
    assert chain[1] == pytest.approx(0.2721, abs=1e-4)
    assert 0.85 * chain[1] < bound.lower < chain[1]
    assert abs(bound.estimate - chain[1]) < 3 * bound.error < 0.03
    fg.save(bound, tmp_path / "bound")
    loaded = fg.load(tmp_path / "bound")
    assert loaded.verify()
    assert (loaded.lower, loaded.estimate, loaded.error) == (
        bound.lower,
        bound.estimate,
        bound.error,
    )


def signed_bins(state, count, rng):
    """Bins around a state, a fifth of which have a negative weight and another mean."""
    signs, other = rng.choice([1, -1], count, p=[0.8, 0.2]), np.eye(8) / 8
    noise = rng.normal(size=(count, 8, 8, 2)) @ [0.01, 0.01j]
    noise -= np.trace(noise, axis1=1, axis2=2)[:, None, None] * other
    return np.where(signs[:, None, None] > 0, (3 * state + other) / 4, other) + noise, signs


def test_signs_enter_the_mean():
    state = oracles.noisy(oracles.random_state(3, 0, 1), 0.2)
    bins, signs = signed_bins(state, 3000, np.random.default_rng(0))
    exact, bound = fg.fgmn(state).value, fg.witness_from_matrix(bins, weights=signs)
    assert 0.85 * exact < bound.lower < exact
    assert fg.witness_from_matrix(bins, weights=-2j * signs).lower == pytest.approx(
        bound.lower, abs=1e-5
    )
    assert fg.witness_from_matrix(bins, weights=signs, distance=0.01).lower < bound.lower - 0.005


def test_correlated_and_biased_bins_warn():
    state, rng = oracles.noisy(oracles.random_state(3, 0, 1), 0.2), np.random.default_rng(1)
    bins, signs = signed_bins(state, 20, rng)
    bins = bins[signs > 0].repeat(10, axis=0)
    with pytest.warns(DataWarning) as caught:
        fg.witness_from_matrix(bins)
    assert any("not independent" in str(own.message) for own in caught)
    with pytest.warns(DataWarning, match="anti-Hermitian"):
        fg.witness_from_matrix(signed_bins(state, 90, rng)[0] + 0.02 * np.outer(*np.eye(8)[[0, 3]]))


BELL = [oracles.projector(np.array([0, 1, sign, 0])) for sign in (1, -1)]


def test_uneven_weights_keep_their_confidence_or_warn():
    rng, silent = np.random.default_rng(0), 0
    for _ in range(60):
        weights = np.exp(rng.normal(size=100))  # they favour one Bell state just enough to separate
        bins = sum(BELL) / 2 + 0.02 * (1 - np.log(weights))[:, None, None] * (BELL[0] - BELL[1])
        with warnings.catch_warnings(record=True, action="always") as caught:
            silent += fg.witness_from_matrix(bins, weights=weights).lower > 0 and not caught
    assert silent <= 3


def test_unlucky_bins_of_a_maximally_entangled_state():
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(scale=0.01, size=(100, 4, 4)) * (1 - np.eye(4))
        assert 0.48 < fg.witness_from_matrix(BELL[0] + noise).lower <= 0.5


def test_a_bin_whose_signs_cancel_is_kept():
    rng = np.random.default_rng(0)
    greens = rng.normal([[0.5, 0.4], [0.4, 0.5]], 0.01, size=(2000, 2, 2))
    bins = fg.matrix_from_greens(greens, phases=np.sign(rng.random(2000) - 0.3), n_bins=200)
    exact = fg.fgmn(fg.gaussian_state(correlations=[[0.5, -0.4], [-0.4, 0.5]])).value
    assert 0 in bins.weights
    assert fg.witness_from_matrix(bins).lower == pytest.approx(exact, abs=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["bins", "stds"])
def test_biseparable_states_are_seldom_certified(form):
    rng, false = np.random.default_rng(0), 0
    for seed in range(60):
        state = (
            oracles.random_product(3, [0], seed) + oracles.random_product(3, [1], seed + 99)
        ) / 2
        bins, signs = signed_bins(state, 150, rng)
        options = {"weights": signs}
        if form == "stds":
            bins, options = state + rng.normal(size=(8, 8, 2)) @ [1e-3, 1e-3j], {"stds": 1e-3}
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            false += fg.witness_from_matrix(bins, confidence=0.9, **options).lower > 0
    assert false <= 6


@pytest.mark.parametrize("form", ["distance", "stds", "bins"])
def test_forged_bounds_are_rejected(form, tmp_path):
    state = oracles.noisy(oracles.random_state(3, 0, 1), 0.1)
    bins, signs = signed_bins(state, 600, np.random.default_rng(0))
    matrix, options = (bins, {"weights": signs}) if form == "bins" else (state, {form: 1e-3})
    fg.save(fg.witness_from_matrix(matrix, **options), tmp_path / "bound")
    bound = fg.load(tmp_path / "bound")
    assert bound.verify()
    name = "stds" if form == "stds" else "distance"
    for change in (
        {"lower": bound.lower + 1e-7},
        {"confidence": 0.99 if form != "distance" else 1.5},
        {"witness": replace(bound.witness, matrix=1.1 * bound.witness.matrix)},
        {"data": replace(bound._proof.data, **{name: getattr(bound._proof.data, name) + 1e-3})},
    ):
        with pytest.raises(CertificateError):
            forged(bound, **change).verify()


def test_the_command_line_takes_the_same_options(tmp_path, capsys):
    state = oracles.noisy(oracles.random_state(3, 0, 1), 0.1)
    bins, signs = signed_bins(state, 600, np.random.default_rng(0))
    stds = np.random.default_rng(0).uniform(1e-4, 1e-3, (8, 8))
    np.savez(path := tmp_path / "run.npz", rho=state, errors=stds, bins=bins, signs=signs)
    for key, flags, options in [
        ("rho", ["--distance", "0.01"], {"distance": 0.01}),
        ("rho", ["--stds", f"{path}:errors", "--margins", "1e-4"], {"stds": stds, "margins": 1e-4}),
        ("bins", ["--weights", f"{path}:signs"], {"weights": signs}),
    ]:
        assert main(["matrix", str(path), "--key", key, "--json", *flags]) == 0
        expected = fg.witness_from_matrix(np.load(path)[key], **options)
        printed = json.loads(capsys.readouterr().out)
        assert printed["lower"] == pytest.approx(expected.lower)
        assert printed.get("estimate") == pytest.approx(expected.estimate)
