"""An order that was only inferred may be wrong, so nothing rests on it without a warning."""

import numpy as np
import openfermion as of
import oracles
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import openfermion_fgmn as fg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DOUBLES = of.FermionOperator("0^ 0 1^ 1")


def mean(op, state):
    matrix = of.get_sparse_operator(op, state.n_modes).toarray()
    return pytest.approx(np.vdot(state.to_matrix(), matrix).real)


def exchange(first, second):
    """S_i S_j, with interleaved spins."""
    terms = of.FermionOperator()
    for a, c in zip((2 * first, 2 * first + 1), (2 * second, 2 * second + 1), strict=True):
        for b, d in zip((2 * first, 2 * first + 1), (2 * second, 2 * second + 1), strict=True):
            terms += of.FermionOperator(f"{a}^ {b} {d}^ {c}", 0.5)
            terms -= of.FermionOperator(f"{a}^ {a} {d}^ {d}", 0.25)
    return terms


def double_dots():
    """Two equal dimers in a field, which repel each other, and so look like two spins."""
    dimer = of.fermi_hubbard(2, 1, 1.0, 3.0, magnetic_field=0.2, periodic=False)
    repulsion = of.FermionOperator("0^ 0 4^ 4", 0.7)
    return dimer + of.reorder(dimer, lambda mode, _: mode + 4) + repulsion


def test_localised_spins_in_a_field_are_not_taken_for_blocks():
    ring = sum((exchange(site, (site + 1) % 4) for site in range(4)), 0.3 * of.sz_operator(4))
    state = fg.thermal_state(ring, 1.0)
    assert state.expectation(ring) == pytest.approx(state.energy)
    assert state.expectation(ring, spin_order="interleaved") == pytest.approx(state.energy)


@pytest.mark.parametrize("order", ["interleaved", "blocks"])
def test_a_stated_order_warns_beside_a_state_that_only_seems_to_have_blocks(order):
    state = fg.thermal_state(double_dots(), 1.0)
    witness = fg.fgmn(oracles.random_vector(8, 0), [0, 2]).witness
    for call in (
        lambda: state.expectation(DOUBLES, spin_order=order),
        lambda: fg.evolve(state, DOUBLES, 0.1, spin_order=order),
        lambda: witness.expectation(state, spin_order=order),
        lambda: state.to_qiskit(spin_order=order),
        state.to_qiskit,
    ):
        with pytest.warns(UserWarning, match=r'seems to have the spin order "blocks".*as_state'):
            call()
    stated = fg.as_state(state, spin_order="interleaved")
    assert stated.expectation(DOUBLES, spin_order="interleaved") == mean(DOUBLES, state)


def test_an_array_that_only_looks_like_blocks_is_not_exported_as_such_in_silence():
    half = np.where(np.bitwise_count(np.arange(16)) == 2, oracles.random_vector(4, 0), 0)
    state = fg.as_state(np.kron(half, half) / np.vdot(half, half))
    with pytest.warns(UserWarning, match="was taken to have that order"):
        state.to_qiskit(spin_order="blocks")


def test_sites_that_were_permuted_have_left_their_wires():
    circuit = QuantumCircuit(6)
    circuit.x([0, 4])
    state = fg.as_state(circuit, spin_order="blocks").reduce([2, 5, 0, 3, 1, 4])
    with pytest.raises(ValueError, match="laid_out applies"):
        state.expectation(SparsePauliOp("IIIIIZ"), laid_out=True, spin_order="blocks")


def test_sites_in_descending_order_get_a_warning_beside_a_witness():
    state = fg.as_state(oracles.random_vector(6, 0), spin_order="blocks")
    result = fg.fgmn(state, [[0, 3], [1, 4]])
    ascending = result.witness.expectation(state.reduce([0, 3, 1, 4]), spin_order="blocks")
    assert ascending == pytest.approx(-result.value, abs=1e-6)
    with pytest.warns(UserWarning, match="ascending order"):
        result.witness.expectation(state.reduce([1, 4, 0, 3]), spin_order="blocks")


def test_a_former_encoding_warns_of_a_matrix_and_of_an_export():
    H = of.fermi_hubbard(5, 1, 1.0, 1.0, spinless=True, periodic=False)
    paulis = of.bravyi_kitaev(H, 5)
    start = fg.as_state(oracles.random_vector(5, 0), encoding="jordan_wigner")
    later = fg.evolve(start, paulis, 0.2, encoding="bravyi_kitaev")
    matrix = of.get_sparse_operator(paulis, 5)
    with pytest.warns(UserWarning, match="names none"):
        later.expectation(matrix)
    assert later.expectation(matrix, encoding="bravyi_kitaev") == mean(H, later)
    with pytest.warns(UserWarning, match="was evolved in one"):
        later.to_qiskit()


def test_paulis_that_were_encoded_for_fewer_modes_are_decoded_for_those():
    H = of.fermi_hubbard(5, 1, 1.0, 1.0, spinless=True, periodic=False)
    start = fg.as_state(oracles.random_vector(8, 0), encoding="jordan_wigner")
    expected = fg.evolve(start, H, 0.4).to_matrix()
    with pytest.warns(UserWarning, match="encoded for their own 5"):
        narrow = fg.evolve(start, of.bravyi_kitaev(H, 5), 0.4, encoding="bravyi_kitaev")
    wide = fg.evolve(start, of.bravyi_kitaev(H, 8), 0.4, encoding="bravyi_kitaev")
    for later in (narrow, wide):
        np.testing.assert_allclose(later.to_matrix(), expected, atol=1e-10)
