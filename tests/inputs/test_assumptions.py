"""Each result says what its proof does not cover, and no more than its own."""

import warnings
from pathlib import Path

import numpy as np
import openfermion as of
import oracles
import pytest
import scipy.linalg
from kinds import KINDS, honest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning, DegeneracyWarning, TooLargeError

HUBBARD = of.fermi_hubbard(3, 1, 1.0, 4.0, periodic=False)


def said(result):
    assert isinstance(result.assumptions, tuple)
    assert len(set(result.assumptions)) == len(result.assumptions)
    return " ".join(result.assumptions)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_them_and_saves_them(kind, tmp_path):
    result = honest(kind)
    fg.save(result, tmp_path / "saved")
    assert said(result)
    assert fg.load(tmp_path / "saved").assumptions == result.assumptions
    assert "assum" not in repr(result)
    for owner in (result, fg.load(tmp_path / "saved")):
        if "witness" in vars(owner):  # that of a Result is built on demand, as the kind "witness"
            assert owner.witness.assumptions == result.assumptions


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_file_says_that_it_has_none(version):
    loaded = fg.load(Path(__file__).parents[1] / f"format{version}" / "matrices.fgmn")
    assert "did not record" in said(loaded)


def test_how_an_array_was_read():
    vector = oracles.random_vector(3, 0)
    plain = said(fg.fgmn(vector))
    assert all(words in plain for words in ("highest bit", "Jordan-Wigner", "taken as exact"))
    rough = said(fg.fgmn(fg.as_state(vector.astype(np.complex64), bit_order="qiskit")))
    assert "lowest bit" in rough
    assert "fix the state only to" in rough
    assert "taken as exact" not in rough


def test_what_was_inferred_and_warned_of_outlives_each_change():
    with pytest.warns(DegeneracyWarning):
        state = fg.ground_state(of.reorder(HUBBARD, of.up_then_down), n_particles=3)
    state = fg.evolve(state.interleave_spins(), HUBBARD, 0.25, spin_order="interleaved")
    state = fg.models.white_noise(state.reduce([0, 2, 4]), 0.125)
    for result in (fg.fgmn(state), fg.noise_tolerance(state), fg.min_cut_negativity(state)):
        history = ("all up spins first", "inferred", "degenerate", "regrouped", "t=0.25", "0.125")
        assert all(words in said(result) for words in history)


def test_an_ignored_warning_is_noted_all_the_same():
    with warnings.catch_warnings(action="ignore"):
        result = fg.fgmn(fg.nearest_state(oracles.random_state(3, 0) + 1e-3 * np.eye(8)))
    assert "an estimate, not a bound" in said(result)


def test_the_truncation_of_dmrg_reaches_the_result():
    chain = of.fermi_hubbard(6, 1, 1.0, 4.0, periodic=False)
    with pytest.warns(ConvergenceWarning):
        state = fg.ground_state(chain, n_particles=6, sz=0, method="dmrg", bond_dimension=4)
    assert f"{state.discarded_weight:.1e}" in said(fg.fgmn(state, [[4], [6], [7]]))


def test_each_state_of_a_batch_has_its_own():
    matrix = oracles.random_state(3, 0)
    exact, rough = fg.fgmn_batch([matrix, matrix.astype(np.complex64)])
    assert "only to" in said(rough)
    assert "only to" not in said(exact)


def test_each_time_has_its_own():
    start = fg.ground_state(HUBBARD, n_particles=2)
    early, late = fg.evolve(start, HUBBARD, [0.25, 0.5])
    assert "t=0.25" in said(early)
    assert "t=0.25" not in said(late)
    assert "evol" not in said(start)


def test_a_death_has_those_of_its_two_ends():
    assert said(honest("death")).count("white noise.") == 2


def truncated_state():
    """Three modes of an evolution that has discarded much of its weight."""
    neel = fg.mps_state([np.eye(2)[site % 2].reshape(1, 2, 1) for site in range(8)])
    H = of.fermi_hubbard(8, 1, 1.0, 1.0, spinless=True, periodic=False)
    with pytest.warns(ConvergenceWarning, match="discarded a weight"):
        return fg.evolve(neel, H, 0.6, bond_dimension=2).reduce([3, 4, 5])


@pytest.mark.filterwarnings("ignore:the input was replaced")
def test_a_rough_state_stays_one_in_any_form(tmp_path):
    pytest.importorskip("tenpy")
    rough = truncated_state()
    forms = [
        lambda: rough,
        rough.to_matrix,
        rough.to_qiskit,
        lambda: fg.as_state(rough.to_matrix()),
        lambda: fg.nearest_state(rough),
    ]
    curve = fg.sweep(lambda form: form(), forms)
    assert not curve.converged.any()
    assert all("discarded a weight" in " ".join(row) for row in curve.row_assumptions)
    assert fg.sweep(lambda _: fg.models.w(3).to_matrix(), [0]).converged.all()

    death = fg.sudden_death(lambda p: oracles.noisy(rough.to_matrix(), p), 0, 0.99, tol=1e-2)
    assert "discarded a weight" in said(death)

    def cached(_):
        if not (tmp_path / "state.npy").exists():
            np.save(tmp_path / "state.npy", rough.to_matrix())
        return np.load(tmp_path / "state.npy")

    for _ in range(3):
        curve = fg.sweep(cached, [0], checkpoint=tmp_path / "log")
        assert not curve.converged.any()
        assert "discarded a weight" in said(curve)


@pytest.mark.parametrize("decimals", [6, 8, 12])
def test_rounded_orbitals_show_their_digits(decimals):
    """The orbitals mix, but their determinant is a product of the first two modes and the rest."""
    apart = np.zeros((6, 3), complex)
    apart[:2, :1] = np.linalg.qr(oracles.random_matrix(2, 0))[0][:, :1]
    apart[2:, 1:] = np.linalg.qr(oracles.random_matrix(4, 1))[0][:, :2]
    orbitals = apart @ np.linalg.qr(oracles.random_matrix(3, 2))[0]
    tolerance = fg.noise_tolerance(fg.slater_state(orbitals.round(decimals)), [[0, 1], [2, 3]])
    assert tolerance.lower == 0
    assert "digits fix the state only" in said(tolerance)
    assert "taken as exact" in said(fg.fgmn(fg.slater_state(orbitals), [[0, 1], [2, 3]]))


@pytest.mark.parametrize(("digits", "is_rough"), [(" %.5f", True), (" %.16g", False)])
def test_the_digits_of_integrals_are_named(digits, is_rough, tmp_path):
    fcidump = pytest.importorskip("pyscf.tools.fcidump")
    rng = np.random.default_rng(0)
    hopping = rng.normal(size=(3, 3))
    path = str(tmp_path / "integrals")
    fcidump.from_integrals(path, hopping + hopping.T, rng.random(21), 3, 2, float_format=digits)
    state = fg.ground_state(fg.load_hamiltonian(path))
    assert ("digits fix each integral only to 5e-06" in said(state)) == is_rough


def test_a_step_that_was_repeated_says_so():
    once = fg.evolve(fg.models.w(3), fg.models.kitaev_chain(3), 0.1)
    twice = fg.evolve(once, fg.models.kitaev_chain(3), 0.1)
    assert "more than once" not in said(once)
    assert "more than once: The state was evolved exactly, to t=0.1." in said(twice)
    assert "more than once" in said(fg.models.white_noise(fg.models.white_noise(once, 0.1), 0.1))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("repulsion", [3.0, 4.0, 6.0])
def test_an_eigensolvers_rounding_gives_no_noise_tolerance_in_silence(repulsion):
    """Particle-hole symmetry forbids a coherence between two sites of one sublattice."""
    H = of.fermi_hubbard(6, 1, 1.0, repulsion, periodic=False)
    state = fg.ground_state(H, n_particles=6, sz=0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        tolerance = fg.noise_tolerance(state, [[0], [4]])
    assert tolerance.lower == 0 or "only because of a coherence" in str(caught[0].message)

    faint = state.reduce([0, 4]).to_matrix() + 1e-9 * np.diag([0, 1, 0], 1)
    with pytest.warns(UserWarning, match="only because of a coherence of 5e-10"):
        assert fg.noise_tolerance((faint + faint.T.conj()) / 2).lower == 1


def test_a_rough_start_leaves_no_trace_in_a_ground_state():
    pytest.importorskip("tenpy")
    H = of.fermi_hubbard(4, 1, 1.0, 4.0, periodic=False)
    with warnings.catch_warnings(action="ignore"):
        rough = fg.ground_state(H, n_particles=4, method="dmrg", bond_dimension=2)
    refined = fg.ground_state(H, n_particles=4, method="dmrg", initial_state=rough)
    assert "has not converged" in said(rough)
    assert "has not converged" not in said(refined)


def test_a_tiny_gap_gives_no_entanglement_between_uncoupled_chains():
    chain = of.fermi_hubbard(2, 1, 1.0, 1e5, periodic=False)
    other = of.reorder(of.fermi_hubbard(4, 1, 0.8, 1e5, periodic=False), lambda mode, _: mode + 4)
    with pytest.warns(UserWarning, match="rounding may have moved the state"):
        state = fg.ground_state(chain + other, n_particles=6, sz=0)
    result = fg.fgmn(state, fg.orbital_parties([[0, 1], [2, 3], [4, 5]]), tol=1e-2)
    assert result.lower == 0
    assert "exact, to double precision" not in said(result)


@pytest.mark.parametrize("repulsion", [0.0, 0.5])
def test_levels_that_a_huge_term_has_merged_get_a_warning(repulsion):
    H = of.fermi_hubbard(3, 1, 1.0, repulsion, spinless=True, periodic=False)
    with pytest.warns(UserWarning, match="given equal weight|may have moved") as caught:
        fg.thermal_state(H + of.FermionOperator("3^ 3", 1e12), 5.0)
    assert "were given equal weight" in str(caught[-1].message)
    with warnings.catch_warnings(action="error"):
        fg.thermal_state(H + of.FermionOperator("3^ 3", 1e4), 5.0)


@pytest.mark.filterwarnings("ignore:the input was replaced")
def test_a_repaired_state_of_qubits_keeps_its_digits():
    product = np.kron(oracles.random_vector(2, 0), oracles.random_vector(2, 1)).astype(np.complex64)
    assert "digits fix" in said(fg.gmn(fg.nearest_state(product, fermionic=False), [[0, 1], [2]]))


@pytest.mark.parametrize("repulsion", [1e9, 1e11])
def test_hopping_acts_beside_an_all_but_infinite_repulsion(repulsion):
    start = of.jw_configuration_state([0, 3], 6)
    with pytest.warns(UserWarning, match="rounding may have moved the state"):
        later = fg.evolve(start, of.fermi_hubbard(3, 1, 1.0, repulsion, periodic=False), 1.0)
    assert "rounding may have moved the state" in said(later)
    # With no double occupancy, the hole hops from the last site, along a chain of three.
    chances = [np.sin(2**-0.5) ** 4, np.sin(2**0.5) ** 2 / 2, np.cos(2**-0.5) ** 4]
    for site, chance in enumerate(chances):
        number = of.number_operator(6, 2 * site) + of.number_operator(6, 2 * site + 1)
        assert 1 - later.expectation(number) == pytest.approx(chance, abs=1e-3)


def test_a_long_evolution_leaves_no_coherence_between_sectors():
    start = fg.thermal_state(of.fermi_hubbard(3, 1, 1.0, 4.0, 2.0, periodic=False), 3.0)
    quench = of.fermi_hubbard(3, 1, 1.0, 8.0, periodic=False) + of.FermionOperator("0^ 0", 0.3)
    later = fg.evolve(start, quench, 2e4)
    unitary = scipy.linalg.expm(-2e4j * of.get_sparse_operator(quench).toarray())
    expected = unitary @ start.to_matrix() @ unitary.conj().T
    np.testing.assert_allclose(later.to_matrix(), expected, atol=1e-9)
    numbers = np.bitwise_count(np.arange(64))
    assert not later.to_matrix()[numbers[:, None] != numbers].any()
    tolerance = fg.noise_tolerance(later, [[0], [2], [4]])
    assert tolerance.verify()
    assert tolerance.value == pytest.approx(
        fg.noise_tolerance(expected, [[0], [2], [4]]).value, abs=1e-5
    )


def test_a_short_chain_warns_of_the_rounding_of_its_evolution():
    chain = fg.ground_state(HUBBARD, n_particles=2, sz=0, method="dmrg")
    with pytest.warns(UserWarning, match="rounding may have moved the state"):
        fg.evolve(chain, of.fermi_hubbard(3, 1, 1.0, 1e9, periodic=False), 1.0)


def test_a_weak_term_acts_in_a_long_time_and_counts_as_an_error_in_a_short_one():
    # OpenFermion drops small terms from a sum, but not from a product.
    H = 1e-11 * of.FermionOperator("[0^ 1^] + [1 0] + 1e11 [2^ 2 3^ 3]")
    vacuum = of.jw_configuration_state([], 4)
    amplitude = fg.evolve(vacuum, H, 1e7).to_vector()[0b1100]
    assert abs(amplitude) == pytest.approx(1e-4, abs=1e-8)  # the rounding of 1e7 radians
    assert "2e-11" in said(fg.fgmn(fg.evolve(vacuum, H, 1.0), [[0], [1]]))


def test_a_filled_mode_that_is_nearly_degenerate_gets_a_warning():
    ring = of.fermi_hubbard(3, 1, -1.0, 0.0, chemical_potential=-2.0, spinless=True)
    with pytest.warns(UserWarning, match="rounding may have moved the state"):
        fg.ground_state(ring + of.FermionOperator("0^ 0", 1e-9), parity=-1)


def test_a_chain_in_single_precision_is_not_called_exact():
    tenpy = pytest.importorskip("tenpy")
    site = tenpy.FermionSite(conserve="parity")
    psi = tenpy.MPS.from_product_state(
        [site] * 4, ["full", "empty"] * 2, dtype=np.complex64, unit_cell_width=4
    )
    assert "exact" not in said(fg.fgmn(psi, [[0], [1]]))


@pytest.mark.parametrize("function", [fg.slater_state, fg.gaussian_state, fg.as_state])
def test_an_array_that_takes_no_memory_yet_is_refused(function):
    with pytest.raises(TooLargeError, match="of shape"):
        function(np.broadcast_to(1.0, (2**22, 2**22)))
