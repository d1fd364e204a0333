"""Measured data, their errors and the files of the command line keep their conventions."""

import numpy as np
import openfermion as of
import oracles
import pytest
from qiskit.quantum_info import DensityMatrix

import openfermion_fgmn as fg
from openfermion_fgmn.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SITES = fg.orbital_parties([0, 1, 2])


def in_qiskits_order(matrix):
    return DensityMatrix(matrix).reverse_qargs().data


@pytest.mark.parametrize("kind", ["margins", "stds"])
def test_errors_have_the_bit_order_of_their_matrix(kind):
    """The true state is diagonal, and the one coherence in the data is within its error."""
    measured = np.diag([0.0, 0, 0.5, 0, 0.5, 0, 0, 0])
    measured[2, 4] = measured[4, 2] = 0.3
    errors = np.where(measured == 0.3, 0.31, 1e-3)
    turned = {kind: in_qiskits_order(errors).real}
    parties = [[0], [1]]
    on_qubits = DensityMatrix(in_qiskits_order(measured))
    assert fg.witness_from_matrix(on_qubits, parties, **turned).lower == 0
    assert fg.witness_from_matrix(on_qubits.data, parties, bit_order="qiskit", **turned).lower == 0
    assert fg.witness_from_matrix(measured, parties, **turned).lower > 0.1
    with pytest.warns(UserWarning, match="If the errors did too, the bound is false"):
        fg.witness_from_matrix(fg.as_state(on_qubits), parties, **turned)


def test_the_witness_of_qiskits_matrix_warns_of_its_bare_array():
    on_qubits = DensityMatrix(oracles.random_state(3, 0, rank=2))
    witness = fg.witness_from_matrix(on_qubits, [[0], [1]], distance=0).witness
    with pytest.warns(UserWarning, match="Qiskit's bit order"):
        witness.expectation(on_qubits.data)


@pytest.mark.parametrize("command", [["state"], ["matrix", "--distance", "0"]])
def test_the_command_remembers_the_bit_order_of_its_file(command, tmp_path):
    array = oracles.random_state(3, 0, rank=2)
    np.save(tmp_path / "rho.npy", array)
    saved = tmp_path / "saved.fgmn"
    flags = ["--bit-order", "qiskit", "--parties", "0", "1", "--save", str(saved)]
    assert main([*command, str(tmp_path / "rho.npy"), *flags]) == 0
    result = fg.load(saved)
    assert result.lower == pytest.approx(fg.fgmn(DensityMatrix(array), [0, 1]).value, abs=1e-5)
    with pytest.warns(UserWarning, match="Qiskit's bit order"):
        result.witness.expectation(array)


def test_a_correlation_matrix_in_blocks_warns_of_interleaved_sites():
    orbitals = np.linalg.qr(oracles.random_matrix(3, 0))[0][:, :1]
    of_one_spin = orbitals.conj() @ orbitals.T
    with pytest.warns(UserWarning, match="all up spins first"):
        fg.witness_from_observables(np.kron(np.eye(2), of_one_spin), parties=SITES[:2])
    assert fg.witness_from_observables(np.kron(of_one_spin, np.eye(2)), parties=SITES[:2]).lower


def test_a_field_hides_no_blocks_from_the_depth():
    H = of.fermi_hubbard(3, 1, 1.0, 4.0, magnetic_field=0.3, periodic=False)
    with pytest.warns(UserWarning, match='in the order "blocks"'):
        fg.depth_from_energy(of.reorder(H, of.up_then_down), -1.0, SITES, max_cluster=2)


def test_paulis_that_fit_two_numbers_of_modes_get_a_warning():
    state = fg.as_state(oracles.random_vector(8, 0), encoding="jordan_wigner")
    pair = of.FermionOperator("2^ 4^") + of.FermionOperator("4 2")
    with pytest.warns(UserWarning, match="depend on the number of modes"):
        state.expectation(of.bravyi_kitaev(pair), encoding="bravyi_kitaev")


def test_a_state_is_its_own_operator_in_any_encoding():
    H = of.fermi_hubbard(2, 1, 1.0, 3.0, periodic=False)
    state = fg.ground_state(of.bravyi_kitaev(H), n_particles=2, sz=0, encoding="bravyi_kitaev")
    assert state.expectation(state) == pytest.approx(1)


def test_bins_of_two_kinds_get_a_warning():
    bins = [oracles.noisy(oracles.random_state(2, 0, rank=1), 0.01 * k) for k in range(1, 13)]
    with pytest.warns(UserWarning, match="objects of Qiskit and bare arrays|bins") as caught:
        fg.witness_from_matrix([DensityMatrix(bins[0]), *bins[1:]], bit_order="qiskit")
    assert "objects of Qiskit and bare arrays" in str(caught[0].message)
