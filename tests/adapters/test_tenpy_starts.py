"""DMRG from starts that differ."""

import lattice
import numpy as np
import openfermion as of
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning, DegeneracyWarning


def dmrg(H, **options):
    return fg.ground_state(H, method="dmrg", **options)


def wells(depths, hopping=0.02, attraction=0.0):
    """Return a chain of modes with these energies, which hardly hop."""
    H = of.fermi_hubbard(len(depths), 1, hopping, -attraction, periodic=False, spinless=True)
    return H + sum(of.FermionOperator(f"{k}^ {k}", depth) for k, depth in enumerate(depths))


def test_the_variance_is_that_of_the_state():
    H = lattice.generic(8, 4, reach=2)
    with pytest.warns(ConvergenceWarning, match="discarded a weight"):
        state = dmrg(H, n_particles=4, bond_dimension=4)
    vector = state.to_vector()
    image = lattice.matrix(H, 8) @ vector
    assert state.energy == pytest.approx(np.vdot(vector, image).real)
    assert state.variance == pytest.approx(np.linalg.norm(image - state.energy * vector) ** 2)
    assert any(f"{state.variance:.1e}" in sentence for sentence in state.assumptions)


@pytest.mark.slow
def test_a_start_in_the_wrong_well_is_overruled_and_reported():
    H = wells([-1, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, -1.2], hopping=0.002)
    state = dmrg(H, n_particles=1, bond_dimension=4, initial_state=[1] + [0] * 11)
    assert state.energy == pytest.approx(-1.2, abs=1e-5)
    assert any("ended up to 2.0e-01 higher" in sentence for sentence in state.assumptions)


@pytest.mark.slow
def test_initial_state_chooses_among_degenerate_states():
    H = wells([-1, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, -1], hopping=0.002)
    for well in (0, 11):
        start = fg.slater_state(np.eye(12)[:, [well]])
        with pytest.warns(DegeneracyWarning, match="starts disagree"):
            state = dmrg(H, n_particles=1, bond_dimension=4, initial_state=start)
        assert state.expectation(of.FermionOperator(f"{well}^ {well}")) == pytest.approx(
            1, abs=1e-5
        )


@pytest.mark.parametrize("parity", [1, -1])
def test_initial_state_wins_a_tie_of_the_parities(parity):
    H = sum(of.FermionOperator(f"[{k}^ {k + 1}^] - [{k}^ {k + 1}]") for k in range(5))
    H += of.FermionOperator("0^ 5", 1e-10)  # it splits the two by more than rounding
    H += of.hermitian_conjugated(H)
    start = fg.ground_state(H, parity=parity)
    with pytest.warns(DegeneracyWarning, match="the even and the odd"):
        state = dmrg(H, initial_state=start, bond_dimension=4)
    assert abs(np.vdot(start.to_vector(), state.to_vector())) == pytest.approx(1)


@pytest.mark.slow
def test_a_seed_repeats_and_an_earlier_result_can_start():
    H = of.fermi_hubbard(4, 1, 1.0, 4.0, periodic=False)
    first, second = (dmrg(H, n_particles=4, seed=5) for _ in range(2))
    assert first.energy == second.energy
    again = dmrg(H, n_particles=4, initial_state=first)
    assert again.energy == pytest.approx(lattice.ground(H, 8, 4)[0])
    assert any("Of 4 different starts" in sentence for sentence in again.assumptions)


@pytest.mark.slow
def test_pairs_find_the_deepest_wells_of_a_disordered_chain():
    H = of.fermi_hubbard(14, 1, 1.0, -12.0, periodic=False)
    for mode, energy in enumerate(np.random.default_rng(3).uniform(-3, 3, 14).repeat(2)):
        H += of.number_operator(28, mode, energy)
    state = dmrg(H, n_particles=4, sz=0, bond_dimension=24)
    assert state.energy == pytest.approx(fg.ground_state(H, n_particles=4, sz=0).energy, abs=1e-8)


def test_bad_starts():
    H = wells([0, 1, 2, 3, 4, 5])
    with pytest.warns(UserWarning, match="initial_state has no part with"):
        dmrg(H, n_particles=2, initial_state=[1, 1, 1, 0, 0, 0])
    for start, message in [
        ([2, 0, 0, 0, 0, 0], "occupation 0 or 1"),
        ([1, 1, 0, 0, 0], "initial_state is no state"),
        (fg.models.w(3), "has 3 modes"),
        (fg.thermal_state(H, 1.0), "is mixed"),
    ]:
        with pytest.raises(ValueError, match=message):
            dmrg(H, n_particles=2, initial_state=start)
    with pytest.raises(ValueError, match='seed does not apply.*Add method="dmrg"'):
        fg.ground_state(H, seed=1)
