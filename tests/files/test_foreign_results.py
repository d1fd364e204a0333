"""What TeNPy and PySCF leave behind gets advice that works."""

import numpy as np
import pytest
from pyscf import fci, gto, scf
from tenpy.networks.mps import MPS
from tenpy.networks.site import FermionSite
from tenpy.tools import hdf5_io

import openfermion_fgmn as fg


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_results_of_tenpy(tmp_path):
    psi = MPS.from_singlets(FermionSite("N"), 4, [(0, 2), (1, 3)], up="full", down="empty")
    path = str(tmp_path / "run.h5")
    hdf5_io.save({"psi": psi, "energy": -2.0}, path)
    with pytest.raises(ValueError, match="matrix product state of TeNPy.*hdf5_io.load"):
        fg.load_matrices(path)
    with pytest.raises(TypeError, match="MPS under its key 'psi'"):
        fg.as_state(hdf5_io.load(path))
    assert fg.as_state(hdf5_io.load(path)["psi"]).n_modes == 4
    hdf5_io.save({"psi": psi, "rho": np.eye(4) / 4}, path)
    np.testing.assert_array_equal(fg.load_matrices(path), [np.eye(4) / 4])


def test_the_solver_of_pyscf():
    solver = fci.FCI(scf.RHF(gto.M(atom="H 0 0 0; H 0 0 1", verbose=0)).run())
    solver.kernel()
    with pytest.raises(TypeError, match=r"fci_state\(solver.ci, solver.norb, solver.nelec\)"):
        fg.as_state(solver)
    assert fg.fci_state(solver.ci, solver.norb, solver.nelec).n_modes == 4
