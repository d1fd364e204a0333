import ffsim
import numpy as np
import openfermion as of
import oracles
import pytest
from openfermion.chem.molecular_data import spinorb_from_spatial
from pyscf import ao2mo, fci, gto, scf
from qiskit.quantum_info import Statevector
from qiskit_nature.second_q.operators import FermionicOp

import openfermion_fgmn as fg


def test_an_open_shell_molecule_has_pyscfs_energy():
    atoms = [("H", (0, 0, z)) for z in (0, 1, 2.1)]
    molecule = gto.M(atom=atoms, basis="sto-3g", spin=1, verbose=0)
    mean_field = oracles.converged(scf.ROHF(molecule))
    orbitals = mean_field.mo_coeff
    exact = oracles.converged(fci.FCI(mean_field))
    energy, vector = exact.e_tot, exact.ci
    two = ao2mo.restore(1, ao2mo.kernel(molecule, orbitals), 3).transpose(0, 2, 3, 1)
    one, two = spinorb_from_spatial(orbitals.T @ mean_field.get_hcore() @ orbitals, two)
    hamiltonian = of.InteractionOperator(molecule.energy_nuc(), one, two / 2)

    state = fg.fci_state(vector, 3, (2, 1))
    assert state.expectation(hamiltonian) == pytest.approx(energy, abs=1e-9)
    assert energy == pytest.approx(-1.564434, abs=1e-6)
    own, parties = fg.ground_state(hamiltonian, n_particles=3, sz=0.5), fg.orbital_parties(range(3))
    assert fg.fgmn(state, parties).value == pytest.approx(fg.fgmn(own, parties).value, abs=1e-6)
    with pytest.raises(TypeError, match="fci_state"):
        fg.as_state(vector)
    with pytest.raises(ValueError, match=r"nelec=\(alpha, beta\)"):
        fg.fci_state(vector, 3, 3)


@pytest.mark.parametrize(("norb", "nelec"), [(3, (2, 1)), (4, (2, 2)), (4, (1, 3)), (20, (2, 1))])
def test_ffsim_vectors_keep_their_signs(norb, nelec):
    vector = ffsim.random.random_state_vector(ffsim.dim(norb, nelec), seed=0)
    state = fg.as_state(ffsim.StateVector(vector, norb, nelec))
    for p, q, r, s in np.random.default_rng(0).choice([0, 1, norb - 1], (8, 4)).tolist():
        term = (ffsim.cre_a(p), ffsim.cre_b(q), ffsim.des_b(r), ffsim.des_a(s))
        theirs = np.vdot(
            vector, ffsim.linear_operator(ffsim.FermionOperator({term: 1}), norb, nelec) @ vector
        )
        ours = of.FermionOperator(f"{2 * p}^ {2 * q + 1}^ {2 * r + 1} {2 * s}")
        assert state.expectation(ours) == pytest.approx(theirs, abs=1e-12)


def test_spinless_ffsim_vectors():
    vector = ffsim.random.random_state_vector(6, seed=1)
    qubits = Statevector(ffsim.qiskit.ffsim_vec_to_qiskit_vec(vector, 4, 2))
    np.testing.assert_allclose(fg.fci_state(vector, 4, 2), fg.as_state(qubits), atol=1e-14)


def test_natures_fermionic_op():
    terms = {"+_0 -_2": 1j, "+_2 -_0": -1j, "+_0 -_0 +_1 -_1": 2, "+_1 -_1": -0.5}
    same = of.FermionOperator("1j [0^ 2] - 1j [2^ 0] + 2 [0^ 0 1^ 1] - 0.5 [1^ 1]")
    state = fg.thermal_state(FermionicOp(terms, num_spin_orbitals=4), 0.8)
    np.testing.assert_allclose(state, fg.thermal_state(same, 0.8, n_modes=4), atol=1e-14)
