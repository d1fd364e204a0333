import lattice
import numpy as np
import openfermion as of
import oracles
import pytest
import scipy.linalg
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfFermionSite

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning


def exactly(columns, H, t):
    n = len(columns).bit_length() - 1
    return scipy.linalg.expm(-1j * t * lattice.matrix(H, n).toarray()) @ columns


def columns_of(state):
    values, vectors = np.linalg.eigh(state.to_matrix())
    return vectors * np.sqrt(values.clip(0))


FREE = lattice.generic(6, 0, pairing=True, interacting=False)
STARTS = {
    "gaussian": lambda: fg.ground_state(FREE),
    "thermal gaussian": lambda: fg.thermal_state(FREE, 0.8),
    "sector": lambda: fg.ground_state(lattice.generic(6, 1), n_particles=2),
    "thermal": lambda: fg.thermal_state(lattice.generic(6, 1), 0.5),
    "matrix": lambda: fg.as_state(oracles.random_state(6, 0, 3)),
    "stabilizer": lambda: fg.models.dimer(6),
    "reduced chain": lambda: fg.mps_state(lattice.tensors(oracles.random_vector(8, 0), 2)).reduce(
        [7, 0, 1, 5, 3, 2]
    ),
}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("interacting", [False, True])
def test_exact_evolution(start, interacting):
    state, times = STARTS[start](), [0.7, -0.4, 0, 2.5, 0.7]
    H = lattice.generic(6, 7, pairing=not interacting, interacting=interacting)
    for t, evolved in zip(times, fg.evolve(state, H, np.array(times)), strict=True):
        columns = exactly(columns_of(state), H, t)
        np.testing.assert_allclose(evolved.to_matrix(), columns @ columns.conj().T, atol=1e-12)
        assert evolved.energy is None


def test_a_vector_keeps_its_phase():
    vector, H = oracles.random_vector(6, 1), lattice.generic(6, 2, pairing=True)
    np.testing.assert_allclose(
        fg.evolve(vector, H, 1.3).to_vector(), exactly(vector, H, 1.3), atol=1e-13
    )


def test_a_domain_wall_of_many_sites_melts_as_bessel_functions_say():
    n, t = 300, 7.0
    H = of.QuadraticHamiltonian(np.eye(n, k=1) + np.eye(n, k=-1))
    state = fg.evolve(fg.slater_state(np.eye(n)[:, : n // 2]), H, t)
    expected = (scipy.special.jv(np.arange(4, 100), 2 * t) ** 2).sum()
    assert state.expectation(of.FermionOperator("153^ 153")) == pytest.approx(expected)


def test_few_fermions_on_many_modes_stay_in_their_sector():
    hop = sum(of.FermionOperator(f"{k}^ {k + 1}") for k in range(49))
    H = hop + of.hermitian_conjugated(hop)
    start = fg.slater_state(np.eye(50)[:, [20, 23]])
    barely = fg.evolve(start, H + of.FermionOperator("0^ 0 49^ 49"), 1.5).reduce([24, 19, 21])
    free = fg.evolve(start, H, 1.5).reduce([24, 19, 21])
    np.testing.assert_allclose(barely.to_matrix(), free.to_matrix(), atol=1e-12)


@pytest.mark.parametrize("reach", [1, pytest.param(None, marks=pytest.mark.slow)])
@pytest.mark.parametrize("pairing", [False, True])
def test_a_product_state_of_tenpy(reach, pairing):
    """With pairing, the Hamiltonian breaks a charge that the MPS has."""
    labels = ["up", "full", "empty", "down"]
    psi = MPS.from_product_state([SpinHalfFermionSite()] * 4, labels, unit_cell_width=4)
    H = lattice.generic(8, 3, keeps_sz=True, reach=reach, pairing=pairing)
    for t, state in zip([1.0, -0.3], fg.evolve(psi, H, [1.0, -0.3]), strict=True):
        lattice.agrees(state, exactly(np.eye(256)[0b10110001], H, t), 2e-5)
        assert state.converged
        assert state.discarded_weight < 1e-12
    assert psi.chi == [1, 1, 1]


def test_reordered_plain_tensors():
    state = fg.mps_state(lattice.tensors(oracles.random_vector(6, 4), 2)).reduce([3, 1, 0, 5, 2, 4])
    H = lattice.generic(6, 0, pairing=True, reach=1)
    lattice.agrees(fg.evolve(state, H, 0.5), exactly(state.to_vector(), H, 0.5), 2e-5)


def test_truncation_and_long_steps_are_reported():
    H = lattice.generic(8, 0, reach=1)
    state = fg.mps_state([np.eye(2)[k % 2].reshape(1, 2, 1) for k in range(8)])
    with pytest.warns(ConvergenceWarning, match="Raise bond_dimension"):
        assert fg.evolve(state, H, 2, bond_dimension=3).discarded_weight > 1e-4
    with pytest.warns(ConvergenceWarning, match="Lower time_step"):
        assert fg.evolve(state, H, 2, time_step=1).converged is False


@pytest.mark.parametrize(
    ("reach", "bond"), [(1, 2), (None, 1), pytest.param(None, 4, marks=pytest.mark.slow)]
)
def test_the_discarded_weight_estimates_the_loss_at_any_step(reach, bond):
    H = lattice.generic(6, 0, reach=reach)
    state = fg.mps_state([np.eye(2)[k % 2].reshape(1, 2, 1) for k in range(6)])
    exact = exactly(state.to_vector(), H, 0.8)
    for step in (0.1, 0.03):
        with pytest.warns(ConvergenceWarning, match="Raise bond_dimension"):
            evolved = fg.evolve(state, H, 0.8, bond_dimension=bond, time_step=step)
        lost = 1 - abs(np.vdot(evolved.to_vector(), exact)) ** 2
        assert lost / 5 < evolved.discarded_weight < 20 * lost


def test_a_quench_fits_a_sweep():
    start, H = fg.slater_state(np.eye(6)[:, ::2]), lattice.generic(6, 0, reach=1)
    curve = fg.sweep(lambda t: fg.evolve(start, H, t), [0, 0.6], [1, 2, 3])
    expected = fg.fgmn(exactly(start.to_vector(), H, 0.6), [1, 2, 3]).value
    assert curve.lower == pytest.approx([0, expected], abs=1e-7)
    assert expected > 0.01


@pytest.mark.parametrize(
    ("H", "t", "options", "message"),
    [
        (of.FermionOperator("0^ 1"), 1, {}, "not Hermitian"),
        (of.FermionOperator("5^ 5"), 1, {}, "acts on 6 modes"),
        (of.FermionOperator("0^ 0"), 1j, {}, "real number"),
        (of.FermionOperator("0^ 0"), [0, np.inf], {}, "t is inf"),
        (of.FermionOperator("0^ 0"), 1, {"bond_dimension": 5}, "evolves exactly"),
    ],
)
def test_bad_input(H, t, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fg.evolve([0, 0.6, 0.8, 0], H, t, **options)
