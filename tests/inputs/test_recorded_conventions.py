"""Conventions that a circuit records on its way in, and that a witness takes on its way out."""

import ffsim
import numpy as np
import openfermion as of
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_nature.second_q import mappers
from qiskit_nature.second_q.circuit.library import UCC, HartreeFock

import openfermion_fgmn as fg

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
    pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning"),
]

ANGLE = 0.3
SITES_IN_BLOCKS = [[0, 3], [1, 4], [2, 5]]
MAPPERS = {
    "jordan_wigner": mappers.JordanWignerMapper,
    "bravyi_kitaev": mappers.BravyiKitaevMapper,
    "parity": mappers.ParityMapper,
}


def pair_ansatz(mapper):
    """Both electrons are in orbital 0 with the amplitude cos(ANGLE), and else in orbital 1."""
    ansatz = UCC(2, (1, 1), "d", mapper, initial_state=HartreeFock(2, (1, 1), mapper))
    return ansatz.assign_parameters([ANGLE])


@pytest.mark.parametrize("interleaves", [False, True])
@pytest.mark.parametrize("encoding", MAPPERS)
def test_an_ansatz_of_nature_is_read_as_its_mapper_wrote_it(encoding, interleaves):
    mapper = MAPPERS[encoding]()
    ansatz = pair_ansatz(mappers.InterleavedQubitMapper(mapper) if interleaves else mapper)
    orbitals = [[0, 1], [2, 3]] if interleaves else [[0, 2], [1, 3]]
    result = fg.fgmn(ansatz, orbitals)
    assert result.value == pytest.approx(np.sin(2 * ANGLE) / 2, abs=1e-6)
    assert result.witness.expectation(ansatz) == pytest.approx(-result.value, abs=1e-5)
    both_in_first = of.FermionOperator("0^ 0 1^ 1")
    mean = fg.as_state(ansatz).expectation(both_in_first, spin_order="interleaved")
    assert mean == pytest.approx(np.cos(ANGLE) ** 2)


def test_a_plan_decodes_an_ansatz_of_nature_once():
    ansatz = pair_ansatz(mappers.ParityMapper())
    plan = fg.plan_measurements(ansatz, [[0, 2], [1, 3]], shots=100_000)
    assert 0.2 < plan.expected_lower < np.sin(2 * ANGLE) / 2
    assert len(plan.circuits(ansatz)) == len(plan.settings)  # they are simulated, and checked


@pytest.mark.parametrize("planned", MAPPERS)
@pytest.mark.parametrize("prepared", ["jordan_wigner", "parity"])
def test_a_plan_follows_the_mapper_of_its_preparation(planned, prepared):
    plan = fg.plan_measurements(pair_ansatz(MAPPERS[planned]()), [[0, 2], [1, 3]])
    circuit = plan.circuits(pair_ansatz(MAPPERS[prepared]()))[0]  # it is simulated, and checked
    assert ("cx" in circuit.count_ops()) == (prepared == "parity")


@pytest.mark.parametrize("encoding", MAPPERS)
def test_an_ansatz_keeps_its_encoding_beside_that_of_a_hamiltonian(encoding):
    level = of.bravyi_kitaev(of.FermionOperator("0^ 0"), 4)
    ansatz = pair_ansatz(MAPPERS[encoding]())
    later = fg.evolve(ansatz, level, 0.7, encoding="bravyi_kitaev", spin_order="blocks").to_vector()
    start = Statevector(pair_ansatz(mappers.JordanWignerMapper())).reverse_qargs().data
    expected = start * np.exp(-0.7j * (np.arange(16) >> 3))
    assert abs(np.vdot(expected, later)) == pytest.approx(1)


def test_an_encoding_does_not_settle_the_spin_order_of_an_export():
    ansatz = pair_ansatz(mappers.ParityMapper())
    witness = fg.fgmn(fg.as_state(ansatz).interleave_spins(), [[0, 1], [2, 3]]).witness
    with pytest.warns(UserWarning, match="regrouped modes"):
        witness.to_sparse_pauli_op(encoding="parity")
    paulis = witness.to_sparse_pauli_op(encoding="parity", spin_order="blocks")
    mean = Statevector(ansatz).expectation_value(paulis)
    assert mean == pytest.approx(-np.sin(2 * ANGLE) / 2, abs=1e-5)


def test_a_witness_for_encoded_qubits_warns_of_a_decoded_state():
    ansatz = pair_ansatz(mappers.ParityMapper())
    witness = fg.gmn(ansatz, [[0], [2]]).witness
    assert witness.expectation(ansatz) == pytest.approx(-np.sin(2 * ANGLE) / 2, abs=1e-5)
    with pytest.warns(UserWarning, match="never decoded"):
        witness.expectation(fg.as_state(ansatz))


def test_a_hartree_fock_circuit_has_blocks():
    state = fg.as_state(HartreeFock(3, (2, 1), mappers.JordanWignerMapper()))
    assert state.expectation(of.sz_operator(3), spin_order="interleaved") == pytest.approx(0.5)
    with pytest.warns(UserWarning, match='spin order "blocks"'):
        state.expectation(of.sz_operator(3))


@pytest.mark.parametrize("encoding", [None, "parity"])
def test_a_mapper_that_removes_qubits_is_refused_for_fermions(encoding):
    ansatz = pair_ansatz(mappers.ParityMapper(num_particles=(1, 1)))
    with pytest.raises(ValueError, match="removes qubits"):
        fg.as_state(ansatz, encoding=encoding)
    assert fg.gmn(ansatz).value == pytest.approx(np.sin(2 * ANGLE) / 2, abs=1e-6)


def test_an_encoding_that_contradicts_the_mapper_gets_a_warning():
    with pytest.warns(UserWarning, match="ParityMapper|the circuit records") as caught:
        fg.as_state(pair_ansatz(mappers.ParityMapper()), encoding="jordan_wigner")
    assert any("ParityMapper" in str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def circuit():
    circuit = QuantumCircuit(6)
    repulsion = ffsim.random.random_real_symmetric_matrix(3, seed=1)
    for gate in (
        ffsim.qiskit.PrepareHartreeFockJW(3, (2, 1)),
        ffsim.qiskit.OrbitalRotationJW(3, ffsim.random.random_unitary(3, seed=3)),
        ffsim.qiskit.DiagCoulombEvolutionJW(3, repulsion, 0.8),
        ffsim.qiskit.OrbitalRotationJW(3, ffsim.random.random_unitary(3, seed=8)),
    ):
        circuit.append(gate, range(6))
    return circuit


@pytest.mark.parametrize("n_ancillas", [1, 2])
def test_ancillas_are_no_part_of_the_blocks_of_ffsim(circuit, n_ancillas):
    wider = QuantumCircuit(6 + n_ancillas).compose(circuit, range(6))
    with pytest.warns(UserWarning, match="not the two halves"):
        fg.as_state(wider)
    number = ffsim.number_operator(1)
    vector = ffsim.qiskit.final_state_vector(circuit).vec
    expected = np.vdot(vector, ffsim.linear_operator(number, 3, (2, 1)) @ vector).real
    with pytest.warns(UserWarning, match="matched by site and spin"):
        mean = fg.as_state(wider, layout=range(6)).expectation(number)
    assert mean == pytest.approx(expected)


def test_a_callers_own_gate_is_not_taken_for_one_of_ffsim():
    hopping = QuantumCircuit(2, name="hopping_jw")
    hopping.rxx(1.0, 0, 1)
    circuit = QuantumCircuit(4)
    circuit.append(hopping.to_gate(), [0, 1])
    assert fg.fgmn(circuit, [0, 1]).value == pytest.approx(np.sin(1.0) / 2)


def test_sites_in_blocks_get_a_warning_where_the_spins_were_interleaved(circuit):
    vector = ffsim.qiskit.final_state_vector(circuit)
    for state in (vector, fg.as_state(circuit).interleave_spins()):
        for measure in (fg.min_cut_negativity, fg.mutual_information):
            with pytest.warns(UserWarning, match="look like sites with all up spins first"):
                measure(state, SITES_IN_BLOCKS)
    with pytest.warns(UserWarning, match="look like sites|bound is 0") as caught:
        fg.witness_from_observables([ffsim.fermi_hubbard_1d(3, 1, 0)], [-2], SITES_IN_BLOCKS)
    assert "look like sites with all up spins first" in str(caught[0].message)
    dimer = fg.fci_state([0.8, 0, 0, -0.6], 2, (1, 1))
    assert fg.fgmn(dimer, [[0, 2], [1, 3]]).value == pytest.approx(0.48)  # up against down


@pytest.mark.parametrize("export", ["to_fermion_operator", "to_majorana_operator"])
def test_a_witness_in_blocks_does_not_pass_for_an_interleaved_operator(circuit, export):
    result = fg.fgmn(circuit, [[0], [1], [2, 5]])
    state = fg.as_state(ffsim.qiskit.final_state_vector(circuit))
    written = getattr(result.witness, export)
    with pytest.warns(UserWarning, match="are taken to be interleaved"):
        assert written() == written(spin_order="blocks")
    mean = state.expectation(written(spin_order="interleaved"), spin_order="interleaved")
    assert mean == pytest.approx(-result.value, abs=1e-5)


def test_an_interleaved_witness_is_rewritten_for_the_qubits_of_ffsim(circuit):
    result = fg.fgmn(ffsim.qiskit.final_state_vector(circuit), [[0], [2, 3], [4]])
    paulis = result.witness.to_sparse_pauli_op(spin_order="blocks")
    assert result.value > 0.1
    assert Statevector(circuit).expectation_value(paulis) == pytest.approx(-result.value, abs=1e-5)


def test_an_interleaved_state_is_rewritten_for_the_qubits_of_ffsim(circuit):
    state = fg.as_state(ffsim.qiskit.final_state_vector(circuit))
    with pytest.warns(UserWarning, match="the circuits of ffsim"):
        assert state.to_qiskit() == state.to_qiskit(spin_order="interleaved")
    expected = Statevector(circuit).to_operator().data
    np.testing.assert_allclose(state.to_qiskit(spin_order="blocks").data, expected, atol=1e-12)


@pytest.mark.parametrize("export", ["to_fermion_operator", "to_majorana_operator"])
def test_a_state_in_blocks_does_not_pass_for_an_interleaved_operator(export):
    written = getattr(fg.as_state(pair_ansatz(mappers.JordanWignerMapper())), export)
    with pytest.warns(UserWarning, match="are taken to be interleaved"):
        assert written() == written(spin_order="blocks")
    rho = of.get_sparse_operator(of.jordan_wigner(written(spin_order="interleaved")), 4)
    assert rho[0b1100, 0b1100] == pytest.approx(np.cos(ANGLE) ** 2)


def test_nothing_without_a_spin_order_is_rewritten():
    with pytest.raises(ValueError, match="names no spin order"):
        fg.models.ghz(4).to_qiskit(spin_order="blocks")
    with pytest.raises(ValueError, match="names no spin order"):
        fg.fgmn(fg.models.ghz(4)).witness.to_fermion_operator(spin_order="blocks")


@pytest.mark.parametrize("measure", [fg.fgmn, fg.region_bounds])
def test_a_resumed_scan_has_the_spin_order_of_its_own_state(circuit, measure, tmp_path):
    state = fg.as_state(ffsim.qiskit.final_state_vector(circuit))
    choices = [[[0], [2], [4]], [[0], [2]]]
    for order in ("blocks", "interleaved"):  # the caller corrects the order, and runs again
        stated = fg.as_state(state.to_vector(), spin_order=order)
        scan = fg.scan(stated, choices, measure=measure, checkpoint=tmp_path / "scan.jsonl")
    assert scan.verify()
    for result in scan.results:
        assert result.lower > 0.1
        assert result.witness.expectation(state) == pytest.approx(-result.lower, abs=1e-5)


def test_a_state_goes_back_to_the_qubits_of_its_encoding():
    ansatz = pair_ansatz(mappers.ParityMapper())
    state = fg.as_state(ansatz)
    with pytest.warns(UserWarning, match="came in another"):
        state.to_qiskit()
    expected = Statevector(ansatz).to_operator().data
    np.testing.assert_allclose(state.to_qiskit(encoding="parity").data, expected, atol=1e-12)


def test_a_witness_of_encoded_qubits_is_decoded_for_openfermion():
    ansatz = pair_ansatz(mappers.ParityMapper())
    result = fg.gmn(ansatz, [[0], [2]])
    expected = pytest.approx(-result.value, abs=1e-5)
    assert Statevector(ansatz).expectation_value(result.witness.to_sparse_pauli_op()) == expected
    on_modes = result.witness.to_fermion_operator(spin_order="blocks")
    assert fg.as_state(ansatz).expectation(on_modes, spin_order="blocks") == expected


def shared_between(site):
    """One up spin is shared by site 0 and another one. The down spin stays on site 0."""
    rotation = np.eye(3)
    rotation[np.ix_([0, site], [0, site])] = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (1, 1)), range(6))
    circuit.append(ffsim.qiskit.OrbitalRotationJW(3, (rotation, np.eye(3))), range(6))
    return circuit


@pytest.mark.parametrize("check", [False, True])
def test_a_plan_warns_of_a_preparation_in_another_spin_order(check):
    """Qubit 2 of the preparation is site 2, and it looks just like site 1 of the target."""
    plan = fg.plan_measurements(ffsim.qiskit.final_state_vector(shared_between(1)), [[0], [2]])
    with pytest.warns(UserWarning, match="may hold other sites and spins"):
        plan.circuits(shared_between(2), check=check)
    own_plan = fg.plan_measurements(shared_between(2), [[0], [2]])
    own_plan.circuits(shared_between(2), check=check)


def test_an_unchecked_plan_asks_for_the_spin_order_of_a_plain_preparation():
    plan = fg.plan_measurements(ffsim.qiskit.final_state_vector(shared_between(1)), [[0], [2]])
    plain = QuantumCircuit(6)
    plain.x([0, 1])
    with pytest.warns(UserWarning, match="the bound is for other parties"):
        plan.circuits(plain, check=False)
    with pytest.warns(UserWarning, match="may hold other sites and spins"):
        plan.circuits(plain, check=False, spin_order="blocks")
    plan.circuits(plain, check=False, spin_order="interleaved")


def test_counts_of_other_modes_than_the_targets_get_a_warning():
    target = np.array([0, 0.6, 0.8, 0])
    pairing = {"XX": {"00": 500, "11": 500}, "YY": {"01": 500, "10": 500}}
    hopping = {"XX": {"00": 450, "11": 450, "01": 100}, "YY": {"00": 450, "11": 450, "01": 100}}
    with pytest.warns(UserWarning, match="not those of the target"):
        assert fg.witness_from_counts(pairing, target=target).lower > 0.4
    assert fg.witness_from_counts(hopping, target=target).lower > 0.2


def test_a_witness_of_encoded_qubits_warns_of_qubits_in_another_encoding():
    witness = fg.gmn(pair_ansatz(mappers.ParityMapper()), [[0], [2]]).witness
    with pytest.warns(UserWarning, match='these have "jordan_wigner"'):
        witness.expectation(pair_ansatz(mappers.JordanWignerMapper()))
