"""An order that was only inferred may be wrong, so nothing rests on it without a warning."""

import warnings
from pathlib import Path

import ffsim
import numpy as np
import openfermion as of
import oracles
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector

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
    ring = ring_in_a_field()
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
    with pytest.warns(UserWarning, match="has them in the order"):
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


def ring_in_a_field():
    return sum((exchange(site, (site + 1) % 4) for site in range(4)), 0.3 * of.sz_operator(4))


def test_the_sector_of_localised_spins_is_not_taken_in_the_other_order():
    ring = ring_in_a_field()
    expected = fg.thermal_state(ring, 3.0, n_particles=4, sz=1).energy
    in_blocks = of.reorder(ring, of.up_then_down)
    with pytest.warns(UserWarning, match="looks as if all up modes came first"):
        fg.thermal_state(in_blocks, 3.0, n_particles=4, sz=1)
    with pytest.raises(ValueError, match="depends on which modes are spin up"):
        fg.thermal_state(paulis_of(in_blocks, 8), 3.0, n_particles=4, sz=1)
    stated = fg.thermal_state(
        paulis_of(in_blocks, 8), 3.0, n_particles=4, sz=1, spin_order="blocks"
    )
    assert stated.energy == pytest.approx(expected)


def paulis_of(op, n_modes, to_qubits=of.jordan_wigner):
    terms = [
        ("".join(letter for _, letter in term), [qubit for qubit, _ in term], value)
        for term, value in to_qubits(op).terms.items()
    ]
    return SparsePauliOp.from_sparse_list(terms, n_modes)


def in_parity(n_modes):
    return lambda op: of.binary_code_transform(op, of.parity_code(n_modes))


@pytest.fixture(scope="module")
def circuit():
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (2, 1)), range(6))
    rotation = ffsim.random.random_unitary(3, seed=1)
    circuit.append(ffsim.qiskit.OrbitalRotationJW(3, rotation), range(6))
    return circuit


def test_fermionic_swaps_overrule_the_record_of_a_circuit(circuit):
    swapped = circuit.copy()
    for qubit in (2, 1, 3):  # from up, up, up, down, down, down to the interleaved order
        swapped.swap(qubit, qubit + 1)
        swapped.cz(qubit, qubit + 1)
    with pytest.warns(UserWarning, match="further gates had changed that"):
        assert fg.as_state(swapped).expectation(of.sz_operator(3)) == pytest.approx(0.5)
    stated = fg.as_state(swapped, spin_order="interleaved")
    expected = Statevector(circuit).to_operator().data
    np.testing.assert_allclose(stated.to_qiskit(spin_order="blocks").data, expected, atol=1e-12)
    with pytest.warns(UserWarning, match="its circuit records"):
        fg.as_state(circuit, spin_order="interleaved")


@pytest.mark.parametrize("n_ancillas", [1, 2])
def test_ancillas_hide_no_warning(circuit, n_ancillas):
    wider = Statevector(circuit).expand(Statevector.from_label("0" * n_ancillas))
    witness = fg.fgmn(ffsim.qiskit.final_state_vector(circuit), [[0], [2]]).witness
    state = fg.as_state(wider)
    for H in (ffsim.fermi_hubbard_1d(3, 1.0, 2.0), of.fermi_hubbard(3, 1, 1.0, 2.0)):
        with pytest.warns(UserWarning, match="the state names no spin order"):
            state.expectation(H)
    with pytest.warns(UserWarning, match="the state names no spin order"):
        witness.expectation(state)


@pytest.mark.parametrize("field", [of.sz_operator(3), of.sx_operator(3)], ids=["z", "x"])
def test_a_field_hides_no_warning(circuit, field):
    repulsion = 0.0 if field == of.sz_operator(3) else 2.0
    H = of.normal_ordered(of.fermi_hubbard(3, 1, 1.0, repulsion, periodic=False) + 0.4 * field)
    with pytest.warns(UserWarning, match='the operator seems to have the spin order "interleaved"'):
        fg.as_state(Statevector(circuit)).expectation(paulis_of(H, 6))


def test_encoded_observables_and_states_are_noticed():
    hop = of.FermionOperator("0^ 1") + of.FermionOperator("1^ 0")
    with pytest.warns(UserWarning, match="observable 0|bound is 0") as caught:
        fg.witness_from_observables([paulis_of(hop, 4, in_parity(4))], [0.9], [[0], [1]])
    assert "more like one of fermions in the encoding" in str(caught[0].message)

    H = of.fermi_hubbard(3, 1, 1.0, 2.0, chemical_potential=0.1, periodic=False)
    expected = fg.ground_state(H, n_particles=2, sz=0)
    on_qubits = expected.to_qiskit(encoding="parity", spin_order="interleaved")
    with pytest.warns(UserWarning, match='only in another encoding.*encoding="parity"'):
        fg.as_state(on_qubits)
    stated = fg.as_state(on_qubits, encoding="parity")
    np.testing.assert_allclose(stated.to_matrix(), expected.to_matrix(), atol=1e-12)


def test_a_witness_is_not_regrouped_for_a_guessed_size_in_silence(tmp_path):
    hop = of.FermionOperator("4^ 5") + of.FermionOperator("5^ 4")  # down spins, on four sites
    guessed = fg.witness_from_observables([hop], [0.9], [[4], [5]])
    fg.save(guessed, tmp_path / "bound")
    for witness in (guessed.witness, fg.load(tmp_path / "bound").witness):
        with pytest.warns(UserWarning, match="for a system of 6 modes"):
            witness.with_spin_order("blocks").to_fermion_operator(spin_order="interleaved")
    stated = fg.witness_from_observables([hop], [0.9], [[4], [5]], n_modes=8).witness
    written = stated.with_spin_order("blocks").to_fermion_operator(spin_order="interleaved")
    assert {mode for term in written.terms for mode, _ in term} == {1, 3}


def test_paulis_without_a_width_may_be_for_the_wires():
    wires = QuantumCircuit(4)
    wires.x(2)
    state = fg.as_state(wires, layout=[2, 0, 1])
    on_wire_2 = of.QubitOperator("Z2")
    with pytest.warns(UserWarning, match="If it went through apply_layout"):
        state.expectation(on_wire_2)
    assert state.expectation(on_wire_2, laid_out=True) == pytest.approx(-1)


def test_a_state_as_an_operator_keeps_its_spin_order():
    interleaved = fg.as_state(oracles.random_vector(6, 0), spin_order="interleaved")
    in_blocks = interleaved.reduce([0, 2, 4, 1, 3, 5])
    with pytest.warns(UserWarning, match="matched by site and spin"):
        assert interleaved.expectation(in_blocks) == pytest.approx(1)


@pytest.mark.parametrize("version", ["format1", "format2"])
def test_the_witness_of_an_old_file_may_have_either_order(version, tmp_path):
    witness = fg.load(Path(__file__).parents[1] / version / "matrices.fgmn").witness
    fg.save(witness, tmp_path / "again")
    state = fg.as_state(oracles.random_vector(8, 0), spin_order="interleaved")
    for loaded in (witness, fg.load(tmp_path / "again")):
        with pytest.warns(UserWarning, match="names no spin order, and may have either"):
            loaded.expectation(state)


def test_an_evolved_state_keeps_the_order_that_it_showed(circuit):
    flip = of.FermionOperator("0^ 3") + of.FermionOperator("3^ 0")
    later = fg.evolve(Statevector(circuit), paulis_of(flip, 6), 0.4)
    with pytest.warns(UserWarning, match="looks as if all up spins came first"):
        later.expectation(of.sz_operator(3))


def test_a_recorded_order_is_never_overruled_in_silence(circuit):
    state = fg.as_state(circuit)
    with pytest.warns(UserWarning, match="its circuit records"):
        fg.as_state(state, spin_order="interleaved")
    with pytest.warns(UserWarning, match="its circuit records"):
        fg.fgmn(state, [[0], [1]]).witness.with_spin_order("interleaved")


def test_parts_of_states_in_two_orders_get_a_warning(circuit):
    in_blocks = fg.as_state(circuit)
    interleaved = in_blocks.interleave_spins()
    with pytest.warns(UserWarning, match="may ascend in another order"):
        fg.fgmn(in_blocks, [[0], [1, 3]]).witness.expectation(interleaved.reduce([0, 1, 2]))
    of_up_spins = fg.fgmn(in_blocks, [[0], [1, 2]])
    mean = of_up_spins.witness.expectation(interleaved.reduce([0, 2, 4]))
    assert mean == pytest.approx(-of_up_spins.value, abs=1e-6)

    hop = of.FermionOperator("4^ 5") + of.FermionOperator("5^ 4")
    guessed = fg.witness_from_observables([hop], [0.9], [[4], [5]]).witness
    with pytest.warns(UserWarning, match="were taken to fill 6 modes"):
        guessed.expectation(interleaved.reduce([1, 3]), spin_order="blocks")


def test_counts_do_not_take_the_order_of_an_interleaved_target_in_silence():
    target = fg.as_state((np.eye(16)[0b1100] - np.eye(16)[0b0110]) / np.sqrt(2))
    counts = {setting: {"0011": 500, "0110": 500} for setting in ("ZXZX", "ZYZY")}
    with pytest.warns(UserWarning, match="the measured circuit names no spin order"):
        witness = fg.witness_from_counts(counts, [[0], [2]], target=target).witness
    with pytest.raises(ValueError, match="names no spin order and shows none"):
        witness.to_sparse_pauli_op(spin_order="blocks")
    stated = fg.witness_from_counts(counts, [[0], [2]], target=target, spin_order="interleaved")
    assert stated.lower > 0.4


@pytest.mark.parametrize("parties", [[[0], [1, 2]], [[0, 3], [1, 4]], [[0], [2, 4]]])
def test_the_same_numbers_in_the_other_order_get_a_warning(circuit, parties):
    in_blocks = fg.as_state(circuit)
    witness = fg.fgmn(in_blocks, parties).witness
    with warnings.catch_warnings(action="ignore"):
        part = in_blocks.interleave_spins().reduce(witness.modes)
    with pytest.warns(UserWarning, match="other sites and spins|names no spin order") as caught:
        witness.expectation(part)
    assert "may be other sites and spins" in str(caught[-1].message)


def test_a_regrouped_state_warns_beside_a_witness_of_the_gmn(circuit):
    in_blocks = fg.as_state(circuit)
    witness = fg.gmn(in_blocks.interleave_spins(), [[0], [2]]).witness
    with pytest.warns(UserWarning, match="the GMN changes with the order"):
        witness.expectation(in_blocks, spin_order="interleaved")


def test_shorter_blocks_get_a_warning_if_their_order_was_stated():
    nature = pytest.importorskip("qiskit_nature.second_q.operators")
    H = of.reorder(of.fermi_hubbard(2, 1, 1.0, 2.0), of.up_then_down)
    with pytest.warns(UserWarning, match="two spin blocks of 2 sites"):
        fg.thermal_state(H, 1.0, n_modes=6, spin_order="blocks")
    doubles = nature.FermionicOp({"+_0 -_0 +_2 -_2": 1}, num_spin_orbitals=4)
    state = fg.as_state(oracles.random_vector(6, 0), spin_order="blocks")
    with pytest.warns(UserWarning, match="n_sites=2"):
        state.expectation(doubles, spin_order="blocks")


def test_transpiling_makes_no_ancilla_a_part_of_the_blocks(circuit):
    wider = QuantumCircuit(8).compose(circuit, range(6))
    with pytest.warns(UserWarning, match="no gate of ffsim acts on all 8 modes"):
        fg.as_state(transpile(wider, initial_layout=range(8)))


def test_a_saved_state_remembers_the_basis_that_it_has_left(tmp_path):
    fg.save(fg.fgmn(fg.fci_state([0.8, 0, 0, 0.6], 2, (1, 1)), [[0, 1], [2, 3]]), tmp_path / "r")
    with pytest.warns(UserWarning, match="converted from the basis of"):
        fg.load(tmp_path / "r").state.expectation(np.diag(np.arange(16.0)))


def test_qubits_of_cirq_that_are_renumbered_get_a_warning():
    cirq = pytest.importorskip("cirq")
    with pytest.warns(UserWarning, match=r"LineQubit\(k\) need not be mode k"):
        fg.as_state(cirq.Circuit(cirq.X.on_each(cirq.LineQubit.range(-1, 2))))
