import copy
import warnings
from pathlib import Path

import numpy as np
import openfermion as of
import oracles
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import openfermion_fgmn as fg
from openfermion_fgmn.errors import DegeneracyWarning


def hubbard(sites, t=1.0, u=4.0, mu=2.0, periodic=False):
    return of.fermi_hubbard(sites, 1, t, u, chemical_potential=mu, periodic=periodic)


def exact(op, n, beta=np.inf, parity=None, n_particles=None, sz=None):
    """Return the state, energy and degeneracy from OpenFermion's matrix."""
    if not isinstance(op, of.FermionOperator | of.QubitOperator):
        op = of.get_fermion_operator(op)
    matrix = of.get_sparse_operator(op, n).toarray()
    filled = np.array([[int(bit) for bit in f"{ket:0{n}b}"] for ket in range(2**n)])
    total, spin = filled.sum(1), (filled[:, ::2].sum(1) - filled[:, 1::2].sum(1)) / 2
    kept = np.ones(2**n, bool)
    for wanted, have in ((parity, (-1) ** total), (n_particles, total), (sz, spin)):
        kept &= wanted is None or have == wanted
    energies, vectors = np.linalg.eigh(matrix[np.ix_(kept, kept)])
    excess = energies - energies[0]
    weights = 1.0 * (excess < 1e-9) if beta == np.inf else np.exp(-beta * excess)
    rho = np.zeros_like(matrix)
    rho[np.ix_(kept, kept)] = (vectors * weights) @ vectors.conj().T / weights.sum()
    return rho, weights @ energies / weights.sum(), int(weights.sum()) if beta == np.inf else 1


def check(op, n, beta=np.inf, **sector):
    rho, energy, degeneracy = exact(op, n, beta, **sector)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        state = fg.thermal_state(op, beta, n_modes=n, **sector)
    said = [str(w.message) for w in caught if w.category is DegeneracyWarning]
    assert [f"is {degeneracy}-fold" in text for text in said] == [True] * (degeneracy > 1)
    assert not any(
        f"{name}=" in text for name in sector if sector[name] is not None for text in said
    )
    assert_allclose(state, rho, atol=1e-9)
    assert state.energy == pytest.approx(energy, abs=1e-9)
    assert state.expectation(op) == pytest.approx(energy, abs=1e-9)
    return state


INTERACTING = of.get_fermion_operator(of.random_interaction_operator(4, real=False, seed=1))
CLASSES = [
    INTERACTING,
    of.get_majorana_operator(INTERACTING),
    of.jordan_wigner(INTERACTING),
    of.random_interaction_operator(4, real=False, seed=2),
    of.random_diagonal_coulomb_hamiltonian(4, seed=3),
    of.random_quadratic_hamiltonian(4, seed=4),
    of.random_quadratic_hamiltonian(4, real=True, seed=5),
    of.random_quadratic_hamiltonian(4, conserves_particle_number=True, seed=6),
    of.get_majorana_operator(of.random_quadratic_hamiltonian(4, seed=7)),
    of.jordan_wigner(fg.models.kitaev_chain(4, delta=0.3)),
]


@pytest.mark.parametrize("op", CLASSES, ids=lambda op: type(op).__name__)
@pytest.mark.parametrize("beta", [np.inf, 0.7, 0])
@pytest.mark.parametrize("parity", [None, 1, -1])
def test_every_class_matches_its_matrix(op, beta, parity):
    before = copy.deepcopy(op)
    state = check(op, 4, beta, parity=parity)
    assert op == before or isinstance(op, of.DiagonalCoulombHamiltonian)
    assert_allclose(state.reduce([3, 0]), oracles.reduced(state.to_matrix(), [3, 0]), atol=1e-12)


@pytest.mark.parametrize("u", [0.0, 4.0], ids=["quadratic", "interacting"])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    "sector",
    [
        {},
        {"parity": -1},
        {"parity": 1},
        {"n_particles": 0},
        {"n_particles": 3},
        {"n_particles": 6},
        {"sz": -0.5},
        {"n_particles": 4, "sz": 1},
    ],
    ids=str,
)
def test_sectors_and_degeneracy(u, periodic, sector):
    check(hubbard(3, u=u, mu=u / 2, periodic=periodic), 6, **sector)
    check(hubbard(3, u=u, mu=u / 2, periodic=periodic), 6, 1.3, **sector)


def test_complex_hopping_and_singlet_pairing_in_a_sector():
    check(
        of.random_quadratic_hamiltonian(5, conserves_particle_number=True, seed=1), 5, n_particles=2
    )
    pairing = of.FermionOperator("0^ 3^", 0.4 + 0.7j) + of.FermionOperator("2^ 1^", 0.2)
    check(hubbard(2, u=0, mu=0.3) + pairing + of.hermitian_conjugated(pairing), 4, sz=0.5)


@pytest.mark.parametrize("parity", [None, 1, -1])
def test_zero_modes(parity):
    check(fg.models.kitaev_chain(4, mu=0), 4, parity=parity)
    check(fg.models.kitaev_chain(4, mu=0), 6, parity=parity)


@pytest.mark.parametrize("op", CLASSES[3:6], ids=lambda op: type(op).__name__)
def test_unused_last_modes_of_tensors(op):
    check(op, 5, 0.5)


def test_ground_states_that_h_sends_to_zero():
    check(hubbard(4, mu=-3), 8)
    check(hubbard(4, t=0, mu=0), 8, n_particles=4)
    check(of.number_operator(6), 6)
    check(of.FermionOperator("0^ 0", -1), 1)
    check(of.FermionOperator(), 2)


@pytest.mark.parametrize("u", [0, 4])
def test_tiny_coefficients_survive(u):
    tiny = hubbard(2, u=u)
    tiny.terms = {term: 1e-12 * c for term, c in tiny.terms.items()}
    expected = exact(hubbard(2, u=u), 4, n_particles=2)[0]
    assert_allclose(fg.ground_state(tiny, n_particles=2), expected, atol=1e-9)


def test_lanczos_finds_a_degenerate_complex_pair():
    """Five fermions on a ring of six sites have two momenta; a gauge makes them complex."""
    ring = hubbard(6, periodic=True)
    phases = np.exp(1j * np.arange(12) ** 2)
    ring.terms = {
        term: c * np.prod([phases[mode] ** (2 * creates - 1) for mode, creates in term])
        for term, c in ring.terms.items()
    }
    kets = of.jw_sz_indices(0.5, 12, n_electrons=7)
    matrix = of.get_sparse_operator(ring, 12)
    assert len(kets) == 300
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("openfermion_fgmn.hamiltonians.levels._DENSE", 50)
        with pytest.warns(DegeneracyWarning, match="2-fold"):
            state = fg.ground_state(ring, n_particles=7, sz=0.5)
    energies, vectors = np.linalg.eigh(matrix[kets][:, kets].toarray())
    hop = of.FermionOperator("0^ 4")
    inside = of.get_sparse_operator(hop, 12)[kets][:, kets]
    assert state.energy == pytest.approx(energies[0], abs=1e-10)
    assert state.expectation(hop) == pytest.approx(
        np.trace(vectors[:, :2].conj().T @ inside @ vectors[:, :2]) / 2
    )


def test_molecules_have_their_own_electrons():
    molecule = of.MolecularData(
        filename=str(Path(of.config.DATA_DIRECTORY) / "H1-Li1_sto-3g_singlet_1.45")
    )
    assert fg.ground_state(molecule).energy == pytest.approx(molecule.fci_energy, abs=1e-8)
    with pytest.raises(ValueError, match="no integrals"):
        fg.ground_state(of.MolecularData([("H", (0, 0, 0)), ("H", (0, 0, 9))], "sto-3g", 1))


def test_few_particles_on_many_modes():
    chain = of.fermi_hubbard(40, 1, 1.0, 1.0, spinless=True, periodic=False)
    assert fg.ground_state(chain, n_particles=1).energy == pytest.approx(-2 * np.cos(np.pi / 41))


@pytest.mark.slow
def test_twenty_modes():
    assert fg.ground_state(hubbard(10)).energy == pytest.approx(-5.380618820 - 20, abs=1e-8)


def test_a_long_chain_with_edge_modes():
    with pytest.warns(DegeneracyWarning):
        state = fg.ground_state(fg.models.kitaev_chain(1000, mu=0))
    assert state.energy == pytest.approx(-999)
    assert_allclose(state.reduce([500, 501, 502]), fg.models.dimer(3), atol=1e-12)


def random_covariance(n, seed, values):
    rng = np.random.default_rng(seed)
    frame = np.linalg.qr(rng.normal(size=(2 * n, 2 * n)))[0]
    return frame @ np.kron(np.diag(values), [[0, 1], [-1, 0]]) @ frame.T


@pytest.mark.parametrize("values", [[1, 1, 1, 1], [1, 0.9, 0.2, 0], [0.8, 0.7, 0.7, 0.1]])
def test_gaussian_states_have_their_covariance_and_negativity(values):
    covariance = random_covariance(4, 0, values)
    state = fg.gaussian_state(covariance)
    rho = state.to_matrix()
    for j, k in zip(*np.triu_indices(8, 1), strict=True):
        assert np.trace(rho @ oracles.monomial((j, k), 4)) * 1j == pytest.approx(covariance[j, k])
    word = (0, 1, 3, 4, 6, 7)
    assert state.expectation(of.MajoranaOperator(word)) == pytest.approx(
        np.trace(rho @ oracles.monomial(word, 4))
    )
    for side in ([1], [0, 2], [0, 1, 3]):
        assert fg.fermionic_negativity(state, side) == pytest.approx(
            oracles.negativity(rho, side), abs=1e-12
        )


def test_gaussian_log_negativity_adds_up_over_hundreds_of_modes():
    block = random_covariance(2, 1, [1, 0.6])
    one = oracles.negativity(fg.gaussian_state(block).to_matrix(), [0])
    state = fg.gaussian_state(scipy.linalg.block_diag(*[block] * 100))
    assert fg.fermionic_log_negativity(state, range(0, 200, 2)) == pytest.approx(
        100 * np.log2(2 * one + 1), abs=1e-10
    )
    parties = [range(0, 61), range(61, 120), range(120, 200)]
    assert fg.min_cut_negativity(state, parties).cut == (tuple(range(120)), tuple(range(120, 200)))
    assert fg.fgmn(state, parties).upper < 1e-9


@pytest.mark.parametrize("dense", [300, 8])
@pytest.mark.parametrize("sector", [{"n_particles": 4, "sz": 0}, {"n_particles": 4}, {"parity": 1}])
@pytest.mark.parametrize("spin", [0, 1, 2])
@pytest.mark.filterwarnings("ignore::openfermion_fgmn.errors.DegeneracyWarning")
def test_total_spin(spin, sector, dense, monkeypatch):
    monkeypatch.setattr("openfermion_fgmn.hamiltonians.levels._DENSE", dense)
    op = of.get_fermion_operator(of.random_interaction_operator(4, True, real=False, seed=1))
    op += 0.1 * of.sx_operator(4) * ("sz" not in sector)
    matrix, squared = (
        of.get_sparse_operator(own, 8).toarray() for own in (op, of.s_squared_operator(4))
    )
    wrong = squared - spin * (spin + 1) * np.eye(256)
    allowed = np.diag(exact(of.FermionOperator((), 1), 8, 0, **sector)[0]).real > 0
    values, basis = np.linalg.eigh(wrong @ wrong + np.diag(~allowed))
    basis = basis[:, values < 1e-6]
    energies, vectors = np.linalg.eigh(basis.conj().T @ matrix @ basis)
    for beta in (np.inf, 0.2):
        weights = np.exp(-min(beta, 1e5) * (energies - energies[0]))
        columns = basis @ vectors * np.sqrt(weights / weights.sum())
        state = fg.thermal_state(op, beta, spin=spin, **sector)
        assert_allclose(state, columns @ columns.conj().T, atol=1e-7)


def test_a_spin_that_is_not_conserved_is_refused():
    with pytest.raises(ValueError, match="does not conserve.*spin=0"):
        fg.ground_state(hubbard(2) + of.FermionOperator("0^ 0"), n_particles=2, spin=0)


@pytest.mark.parametrize("beta", [1e12, 1e16, 1e308])
@pytest.mark.parametrize("sector", [{}, {"n_particles": 3}])
@pytest.mark.parametrize("u", [0, 4])
def test_rounding_splits_no_level_at_any_beta(u, sector, beta):
    ring = of.fermi_hubbard(3, 1, 1.0, u, chemical_potential=1 + u / 4)
    assert_allclose(
        fg.thermal_state(ring, beta, **sector), fg.thermal_state(ring, 1e3, **sector), atol=1e-9
    )


def test_reordering_keeps_the_energy_and_tracing_does_not():
    state = fg.thermal_state(hubbard(2), 1.0)
    assert state.reduce([2, 0, 3, 1]).energy == state.interleave_spins().energy == state.energy
    assert state.reduce([2, 0, 3]).energy is None
