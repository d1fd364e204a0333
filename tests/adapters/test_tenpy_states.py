"""TeNPy's infinite states and purifications, as its users make them."""

import lattice
import numpy as np
import openfermion as of
import pytest
import scipy.linalg
from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.algorithms.purification import PurificationTEBD
from tenpy.linalg import np_conserved as npc
from tenpy.models.fermions_spinless import FermionChain
from tenpy.models.hubbard import FermiHubbardChain
from tenpy.models.spins import SpinChain
from tenpy.networks.mps import MPS
from tenpy.networks.purification_mps import PurificationMPS
from tenpy.networks.site import FermionSite

import openfermion_fgmn as fg


def two_branches(scale, form="B"):
    """Return 0.3 of an empty chain and 0.7 of a full one, whose tensor is scaled."""
    array = np.zeros((2, 2, 2))
    array[0, 0, 0], array[1, 1, 1] = 1, scale
    tensor = npc.Array.from_ndarray_trivial(array, labels=["vL", "p", "vR"])
    tensor.legs[2] = tensor.legs[2].conj()
    values = [np.sqrt([0.3, 0.7])] * 3
    return MPS([FermionSite(None)] * 2, [tensor] * 2, values, "infinite", form, unit_cell_width=2)


@pytest.mark.parametrize("scale", [1, 1 + 1e-11, 1 - 1e-10])
def test_an_infinite_state_keeps_its_branches(scale):
    state = fg.as_state(two_branches(scale))
    expected = np.diag([0.3, 0, 0, 0.7])
    np.testing.assert_allclose(state.reduce([1, 900]).to_matrix(), expected, atol=1e-12)
    assert state.entropy(range(5, 300)) == pytest.approx(-np.log2([0.3, 0.7]) @ [0.3, 0.7])


@pytest.mark.parametrize(("scale", "form"), [(1 + 1e-6, "B"), (1, None)])
def test_branches_of_unknown_weight_are_refused(scale, form):
    with pytest.raises(ValueError, match="several branches"):
        fg.as_state(two_branches(scale, form))


def test_a_branch_that_dies_out_gets_a_warning():
    with pytest.warns(UserWarning, match="only the heaviest is left"):
        fg.as_state(two_branches(1.1))


@pytest.mark.slow
def test_an_infinite_state_while_the_mixer_is_on():
    model = FermionChain({"L": 2, "J": np.array([1.0, 0.3]), "V": 1.0, "bc_MPS": "infinite"})
    psi = MPS.from_lat_product_state(model.lat, [["full"], ["empty"]])
    engine = TwoSiteDMRGEngine(psi, model, {"mixer": True, "trunc_params": {"chi_max": 8}})
    engine.mixer_activate()
    for _ in range(8):
        engine.sweep()
    assert psi.get_SL(1).ndim == 2
    early = fg.as_state(psi)
    assert psi.get_SL(1).ndim == 2
    assert any("mixer" in sentence for sentence in early.assumptions)
    engine.mixer_cleanup()
    engine.run()
    final = fg.as_state(psi).reduce([0, 1, 3]).to_matrix()
    np.testing.assert_allclose(early.reduce([0, 1, 3]).to_matrix(), final, atol=1e-3)


def cooled(psi, model, beta):
    options = {"dt": 0.02, "trunc_params": {"chi_max": 64, "svd_min": 1e-9}}
    PurificationTEBD(psi, model, options).run_imaginary(beta / 2)
    return psi


def thermal_columns(H, n_modes, beta, n_particles=None):
    columns = scipy.linalg.expm(-beta / 2 * lattice.matrix(H, n_modes).toarray())
    counts = np.array([ket.bit_count() for ket in range(2**n_modes)])
    columns = columns if n_particles is None else columns[:, counts == n_particles]
    return columns / np.linalg.norm(columns)


@pytest.mark.parametrize(("conserve", "n_particles"), [("N", None), (None, None), ("N", 2)])
def test_a_purification_of_spinless_fermions(conserve, n_particles):
    hops, potentials = np.array([1, 0.7j, -0.8, 0.5 + 0.5j]), np.array([0.3, -0.5, 0, 0.9, 0.2])
    model = FermionChain({"L": 5, "J": hops, "V": 0.8, "mu": potentials, "conserve": conserve})
    sites = model.lat.mps_sites()
    if n_particles is None:
        psi = PurificationMPS.from_infiniteT(sites, unit_cell_width=5)
    else:
        psi = PurificationMPS.from_infiniteT_canonical(sites, [n_particles], unit_cell_width=5)
    half = sum(of.FermionOperator(f"{k}^ {k + 1}", -hop) for k, hop in enumerate(hops))
    H = half + of.hermitian_conjugated(half)
    H += sum(of.FermionOperator(f"{k}^ {k} {k + 1}^ {k + 1}", 0.8) for k in range(4))
    H += sum(of.FermionOperator(f"{k}^ {k}", -mu) for k, mu in enumerate(potentials))
    state = fg.as_state(cooled(psi, model, 0.8))
    lattice.agrees(state, thermal_columns(H, 5, 0.8, n_particles), 5e-5)


def test_a_purification_with_spin():
    model = FermiHubbardChain({"L": 3, "U": 4.0, "mu": 1.3})
    psi = PurificationMPS.from_infiniteT(model.lat.mps_sites(), unit_cell_width=3)
    H = of.fermi_hubbard(3, 1, 1.0, 4.0, chemical_potential=1.3, periodic=False)
    lattice.agrees(fg.as_state(cooled(psi, model, 0.8)), thermal_columns(H, 6, 0.8), 1e-4)


def test_a_purification_of_spins_and_an_infinite_one():
    model = SpinChain({"L": 4, "S": 1.0, "hz": 0.3})
    psi = cooled(
        PurificationMPS.from_infiniteT(model.lat.mps_sites(), unit_cell_width=4), model, 0.2
    )
    sz = np.diag([-1, 0, 1])
    found = np.trace(fg.gmn(psi, [0, 2]).state @ np.kron(sz, sz))
    assert found == pytest.approx(psi.correlation_function("Sz", "Sz", [0], [2]).item())
    hot = PurificationMPS.from_infiniteT([FermionSite()] * 2, "infinite", unit_cell_width=2)
    np.testing.assert_allclose(fg.as_state(hot).reduce([0, 5]).to_matrix(), np.eye(4) / 4)


def test_a_purification_that_breaks_parity_is_refused():
    psi = PurificationMPS.from_infiniteT([FermionSite(None)] * 3, unit_cell_width=3)
    for site in range(3):
        tensor = psi.get_B(site).transpose(["vL", "p", "q", "vR"])
        tensor[0, 0, 1, 0] = 0.5
        psi.set_B(site, tensor, None)
    with pytest.raises(ValueError, match="mixes even and odd"):
        fg.as_state(psi)
