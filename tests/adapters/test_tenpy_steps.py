"""Evolving and cooling a matrix product state, and the errors that they state."""

import runpy
from pathlib import Path

import lattice
import numpy as np
import openfermion as of
import pytest
import scipy.linalg

import openfermion_fgmn as fg
from openfermion_fgmn.adapters.tenpy.trotter import Trotter
from openfermion_fgmn.errors import ConvergenceWarning, TooLargeError

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "mps_study.py"))


def product_state(occupations):
    return fg.mps_state([np.eye(2)[filled].reshape(1, 2, 1) for filled in occupations])


def true_error(state, start, H, t):
    exact = (
        scipy.linalg.expm(-1j * t * lattice.matrix(H, start.n_modes).toarray()) @ start.to_vector()
    )
    found = state.to_vector()
    return np.linalg.norm(found - exact * np.vdot(exact, found))


def thermal_columns(H, n_modes, beta, inside=lambda bits: True):
    columns = scipy.linalg.expm(-beta / 2 * lattice.matrix(H, n_modes).toarray())
    bits = (np.arange(2**n_modes)[:, None] >> np.arange(n_modes)[::-1]) & 1
    columns = columns[:, [inside(ket) for ket in bits]]
    return columns / np.linalg.norm(columns)


def test_terms_that_skip_sites_open_their_bonds_whatever_the_times():
    half = of.FermionOperator("0^ 3", 0.8j) + of.FermionOperator("3^ 6", -1)
    H, start = half + of.hermitian_conjugated(half), product_state([1, 0, 1, 0, 0, 0, 0])
    _, late = fg.evolve(start, H, [1e-6, 0.5], bond_dimension=4, time_step=0.25)
    assert true_error(late, start, H, 0.5) <= late.error < 1e-4
    assert late.converged


@pytest.mark.slow
def test_a_time_does_not_depend_on_the_others_and_calls_add_up():
    H, start = lattice.generic(6, 0, reach=1), product_state([0, 1] * 3)

    def truncated(state, t):
        with pytest.warns(ConvergenceWarning, match="Raise bond_dimension"):
            return fg.evolve(state, H, t, bond_dimension=2)

    alone = truncated(start, 0.8)
    early, late = truncated(start, [0.4, 0.8])
    continued = truncated(early, 0.4)
    assert abs(np.vdot(alone.to_vector(), late.to_vector())) == pytest.approx(1, abs=1e-12)
    for state in (late, continued):
        assert state.error / 4 < true_error(state, start, H, 0.8) <= state.error
        assert any(f"at most {state.error:.1e}" in sentence for sentence in state.assumptions)


def test_what_dmrg_discarded_outlasts_several_evolutions():
    H = of.fermi_hubbard(6, 1, 1.0, 1.0, periodic=False, spinless=True)
    with pytest.warns(ConvergenceWarning, match="DMRG discarded"):
        start = fg.ground_state(H, n_particles=3, method="dmrg", bond_dimension=3)
    twice = fg.evolve(fg.evolve(start, H, 0.1), H, 0.1)
    assert twice.discarded_weight == pytest.approx(start.discarded_weight)


def test_a_short_chain_evolves_as_a_vector_and_stays_a_chain():
    H, start = lattice.generic(8, 1), product_state([0, 1] * 4)
    state = fg.evolve(start, H, 3.0)
    assert true_error(state, start, H, 3.0) <= state.error < 1e-9
    assert fg.evolve(state, H, 0.0, bond_dimension=16).discarded_weight == 0


@pytest.mark.parametrize(
    ("model", "sector", "inside"),
    [
        ({}, {}, lambda bits: True),
        ({"pairing": True}, {"parity": -1}, lambda bits: bits.sum() % 2 == 1),
        ({"keeps_sz": True}, {"n_particles": 2}, lambda bits: bits.sum() == 2),
        ({"keeps_sz": True}, {"sz": 0.5}, lambda bits: bits[::2].sum() - bits[1::2].sum() == 1),
    ],
)
def test_cooling_gives_the_thermal_state_of_a_sector(model, sector, inside):
    H = lattice.generic(6, 2, reach=1, **model)
    state = fg.thermal_state(H, 0.9, method="mps", **sector)
    columns = thermal_columns(H, 6, 0.9, inside)
    exact = columns @ columns.conj().T
    assert abs(np.linalg.eigvalsh(state.to_matrix() - exact)).sum() / 2 <= state.error < 1e-4
    assert state.energy == pytest.approx(np.trace(lattice.matrix(H, 6) @ exact).real, abs=1e-4)
    lattice.agrees(state, columns, 2e-5)
    np.testing.assert_allclose(state.covariance(), lattice.covariance(columns), atol=5e-5)


@pytest.mark.slow
def test_cooling_with_long_terms_and_spin_blocks():
    H = of.reorder(lattice.generic(6, 3, keeps_sz=True), of.up_then_down)
    state = fg.thermal_state(H, 0.6, method="mps", spin_order="blocks")
    np.testing.assert_allclose(
        state.to_matrix(),
        (lambda root: root @ root.conj().T)(thermal_columns(H, 6, 0.6)),
        atol=1e-5,
    )


@pytest.mark.slow
def test_temperatures_share_one_cooling(monkeypatch):
    H, steps = of.fermi_hubbard(3, 1, 1.0, 4.0, chemical_potential=2.0, periodic=False), []
    take_step = Trotter.step
    monkeypatch.setattr(Trotter, "step", lambda *given: steps.append(1) or take_step(*given))
    cold, hottest = fg.thermal_state(H, [2.0, 0.0], method="mps", bond_dimension=17)
    np.testing.assert_allclose(hottest.to_matrix(), np.eye(64) / 64, atol=1e-14)
    assert len(steps) > 3

    steps.clear()
    betas = []

    def family(beta):
        betas.append(beta)
        return fg.thermal_state(H, beta, method="mps", bond_dimension=17).reduce([0, 2, 4])

    death = fg.sudden_death(family, 0.1, 2.0, tol=1e-3)
    assert len(steps) <= len(betas)
    exact = fg.sudden_death(lambda beta: fg.thermal_state(H, beta).reduce([0, 2, 4]), 0.1, 2.0)
    assert death.value == pytest.approx(exact.value, abs=1e-3)
    assert cold.energy == pytest.approx(fg.thermal_state(H, [2.0])[0].energy, abs=1e-4)


@pytest.mark.slow
def test_cooling_says_when_it_falls_short():
    H = lattice.generic(6, 2, reach=1)
    with pytest.warns(ConvergenceWarning, match="Raise bond_dimension"):
        state = fg.thermal_state(H, 1.0, method="mps", bond_dimension=2)
    assert any("by purification" in sentence for sentence in fg.fgmn(state, [1, 2, 3]).assumptions)
    with pytest.warns(ConvergenceWarning, match="Lower beta_step"):
        assert fg.thermal_state(H, 4.0, method="mps", beta_step=2.0).converged is False


@pytest.mark.parametrize(
    ("beta", "options", "error", "message"),
    [
        (np.inf, {}, ValueError, 'method="dmrg"'),
        (1e9, {}, TooLargeError, "steps"),
        ([1, -1], {}, ValueError, "beta is -1"),
        (1, {"spin": 0}, ValueError, "total spin"),
        (1, {"n_particles": 2}, ValueError, "does not conserve"),
        (1, {"method": "exact", "beta_step": 0.1}, ValueError, 'Add method="mps"'),
    ],
)
def test_what_cannot_be_cooled(beta, options, error, message):
    with pytest.raises(error, match=message):
        fg.thermal_state(
            lattice.generic(6, 0, pairing=True, reach=1), beta, **{"method": "mps"} | options
        )


@pytest.mark.slow
def test_a_droplet_that_three_starts_put_in_the_wrong_well():
    assert STUDY["dmrg"](79).true_error < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("seed", [100, 102, 103, 105])
@pytest.mark.parametrize("study", STUDY["STUDIES"])
def test_a_part_of_the_study(study, seed):
    trial = STUDY["STUDIES"][study](seed)
    assert not trial.missed
    assert trial.warned or trial.local_error < 1e-2
