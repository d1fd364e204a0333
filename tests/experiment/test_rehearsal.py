"""A plan's circuits measure its target, whatever has happened to the preparation, or say so."""

import json
import warnings

import ffsim
import numpy as np
import openfermion as of
import oracles
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import XGate, XXPlusYYGate
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDynamicalDecoupling
from qiskit_aer.noise import amplitude_damping_error, phase_damping_error
from qiskit_ibm_runtime import RuntimeEncoder
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.linalg import expm

import openfermion_fgmn as fg
from openfermion_fgmn.adapters.qiskit import sampling
from openfermion_fgmn.errors import ConvergenceWarning, TooLargeError

pytestmark = pytest.mark.filterwarnings("error:::test_rehearsal")

WEAK = np.sin(0.5) / 2  # the fGMN of the first pair below


def two_pairs(first_angle=0.5):
    """A weakly entangled pair on the qubits 0 and 1, and a strongly entangled one on 2 and 3."""
    circuit = QuantumCircuit(4)
    circuit.rxx(first_angle, 0, 1)
    circuit.rz(0.4, 0)
    circuit.rxx(1.5, 2, 3)
    return circuit


def run(plan, circuits, seed=0):
    return StatevectorSampler(seed=np.random.default_rng(seed)).run(plan.pubs(circuits)).result()


def assert_proves(plan, circuits, true_value):
    bound = plan.bound(run(plan, circuits))
    assert true_value - 0.12 < bound.lower < true_value
    return bound


@pytest.fixture(scope="module")
def plan():
    return fg.plan_measurements(two_pairs(), [[0], [1]], shots=3000, confidence=0.999)


def decoupled(circuit):
    """Return a circuit on reversed wires, before and after the passes that drop its layout."""
    backend = FakeManilaV2()
    placed = transpile(circuit, backend, initial_layout=[3, 2, 1, 0], seed_transpiler=0)
    passes = [
        ALAPScheduleAnalysis(target=backend.target),
        PadDynamicalDecoupling(target=backend.target, dd_sequence=[XGate(), XGate()]),
    ]
    return placed, PassManager(passes).run(placed)


def test_a_lost_layout_is_refused_until_it_is_stated(plan):
    placed, padded = decoupled(two_pairs())
    with pytest.raises(ValueError, match=r"do not measure.*wires \[0, 1\].*layout="):
        plan.circuits(padded)
    for layout in (placed, placed.layout, [3, 2, 1, 0]):
        bound = assert_proves(plan, plan.circuits(padded, layout=layout), WEAK)
        assert "The modes [0, 1] were put on the wires [3, 2]." in bound.assumptions
        assert any("simulation of the plan's circuits has shown" in s for s in bound.assumptions)


def test_unchecked_circuits_say_so_and_their_high_bound_warns(plan):
    _, padded = decoupled(two_pairs())
    with pytest.warns(UserWarning, match="looks transpiled"):
        circuits = plan.circuits(padded, check=False)
    with pytest.warns(UserWarning, match="far above the target's own measure.*0.24"):
        bound = plan.bound(run(plan, circuits))
    assert any(sentence.startswith("No simulation") for sentence in bound.assumptions)


def test_final_measurements_give_the_wires_and_go_even_before_delays(plan):
    measured = two_pairs()
    measured.measure_all()
    _, padded = decoupled(measured)
    padded.delay(160, [2, 3])
    assert_proves(plan, plan.circuits(padded), WEAK)


def test_a_gate_that_the_transpiler_deleted_is_noticed():
    circuit = QuantumCircuit(2, 2)
    circuit.rxx(1.2, 0, 1)
    circuit.rz(1.5, 0)
    plan = fg.plan_measurements(circuit)
    circuit.measure([0, 1], [0, 1])
    with pytest.raises(ValueError, match="do not measure.*deleted"):
        plan.circuits(transpile(circuit, optimization_level=3))


def test_the_gates_that_turn_the_axes_are_simulated_too(plan, monkeypatch):
    honest = sampling.labelled_circuit

    def with_y_for_x(prepared, wires, label):
        circuit = honest(prepared, wires, label.replace("X", "Y"))
        circuit.metadata[sampling.LABEL_KEY] = label
        return circuit

    monkeypatch.setattr(sampling, "labelled_circuit", with_y_for_x)
    with pytest.raises(ValueError, match="measures the wires and axes"):
        plan.circuits(two_pairs())


def test_an_approximate_preparation_warns_and_a_noisy_one_does_not(plan):
    with pytest.warns(UserWarning, match="only come near the target"):
        plan.circuits(two_pairs(0.45))
    damped = two_pairs()
    damped.append(amplitude_damping_error(0.5), [0])
    plan.circuits(damped)
    fg.plan_measurements(damped, [[0], [1]]).circuits(damped)
    white = fg.models.white_noise(two_pairs(), 0.4)
    fg.plan_measurements(white, [[0], [1]]).circuits(two_pairs())


def test_a_noisy_target_and_a_rough_preparation_are_not_refused(plan):
    noisy = DensityMatrix(two_pairs(1.3))
    for qubit in (0, 1):
        noisy = noisy.evolve(phase_damping_error(0.3).to_quantumchannel(), [qubit])
    for_noisy = fg.plan_measurements(noisy, [[0], [1]])
    with pytest.warns(UserWarning, match="only come near the target"):
        for_noisy.circuits(two_pairs(1.3))
    with pytest.warns(UserWarning, match="only come near the target"):
        plan.circuits(two_pairs(0.9))  # the fidelity is 0.96, and two means differ by 0.3
    with pytest.raises(ValueError, match="do not measure"):
        plan.circuits(two_pairs(-1.5))
    with pytest.raises(ValueError, match="do not measure"):
        plan.circuits(decoupled(two_pairs(0.9).reverse_bits())[1])


def test_what_cannot_be_simulated_is_said(plan):
    dynamic = QuantumCircuit(4, 1).compose(two_pairs())
    dynamic.measure(3, 0)
    with dynamic.if_test((0, 1)):
        dynamic.x(2)
    with pytest.warns(UserWarning, match="could not simulate.*control flow"):
        assert len(plan.circuits(dynamic)) == len(plan.settings)


def test_a_regrouped_target_is_measured_on_the_qubits_that_it_came_from(tmp_path):
    generator = np.array([[0, 0.5 + 0.3j, 0.2], [0, 0, 0.1j], [0, 0, 0]])
    rotation = expm(generator - generator.conj().T)
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (1, 1)), range(6))
    circuit.append(ffsim.qiskit.OrbitalRotationJW(3, (rotation, np.eye(3))), range(6))
    state = fg.as_state(circuit).interleave_spins()
    parties = [[0, 1], [2]]  # site 0, and the up spin of site 1
    true_value = fg.fgmn(state, parties).upper
    fg.save(fg.plan_measurements(state, parties, shots=5000), tmp_path / "plan.fgmn")
    plan = fg.load(tmp_path / "plan.fgmn")
    assert plan.witness.parties == ((0, 3), (1,))
    assert true_value > 0.3
    assert_proves(plan, plan.circuits(circuit), true_value)

    with pytest.raises(ValueError, match="GMN changes with the order"):
        fg.plan_measurements(state, parties, fermionic=False)

    on_modes = fg.plan_measurements(state.to_matrix(), parties, shots=5000)
    with pytest.raises(ValueError, match="do not measure.*spin order"):
        on_modes.circuits(circuit)


@pytest.mark.parametrize(
    ("encoding", "cnots"),
    [("parity", [(0, 1), (1, 2), (2, 3)]), ("bravyi_kitaev", [(0, 1), (2, 3), (1, 3)])],
)
def test_encoded_qubits_are_decoded(encoding, cnots, tmp_path):
    plain = QuantumCircuit(4)
    plain.x([0, 1])
    plain.append(XXPlusYYGate(1.1, 0.7), [1, 3])
    encoded = plain.copy()
    for control, target in cnots:
        encoded.cx(control, target)
    state = fg.as_state(encoded, encoding=encoding)
    fg.save(fg.plan_measurements(state, [[1], [3]], shots=3000), tmp_path / "plan.fgmn")
    plan = fg.load(tmp_path / "plan.fgmn")
    assert_proves(plan, plan.circuits(encoded), np.sin(1.1) / 2)
    assert_proves(plan, plan.circuits(plain, encoding="jordan_wigner"), np.sin(1.1) / 2)
    with pytest.raises(ValueError, match="do not measure.*encoding"):
        plan.circuits(plain)
    bare = [pub.data.fgmn.get_counts() for pub in run(plan, plan.circuits(encoded))]
    with pytest.warns(UserWarning, match="settings are for Jordan-Wigner qubits"):
        plan.bound(bare)
    with pytest.warns(UserWarning, match="counts are always read as Jordan-Wigner"):
        fg.witness_from_counts({"XZXI": {"000": 9}}, [[1], [3]], target=state)


def test_a_wide_preparation_and_a_target_for_the_parties_alone():
    wide = QuantumCircuit(60)
    for first in (0, 1):
        for qubit in range(first, 59, 2):
            wide.rxx(0.6 + qubit / 50, qubit, qubit + 1)
            wide.rzz(0.3, qubit, qubit + 1)
    parties = [[31], [30]]
    alone = fg.as_state(wide).reduce([30, 31])
    whole = fg.plan_measurements(wide, parties)
    placed = fg.plan_measurements(alone, parties)
    assert placed.expected_lower == pytest.approx(whole.expected_lower)
    unplaced = fg.plan_measurements(alone)
    for plan, layout in ((whole, None), (placed, None), (unplaced, [30, 31])):
        circuit = plan.circuits(wide, layout=layout)[0]
        measurements = circuit.get_instructions("measure")
        assert [circuit.find_bit(step.qubits[0]).index for step in measurements] == [30, 31]
    with pytest.raises(ValueError, match="do not measure"):
        unplaced.circuits(wide)
    with pytest.raises(TooLargeError):
        fg.plan_measurements(alone, [[0], [99999]])


def test_jobs_are_pooled_but_none_twice(plan, tmp_path):
    circuits = plan.circuits(two_pairs())
    first, second = (run(plan, circuits, seed) for seed in (1, 2))
    (tmp_path / "job.json").write_text(json.dumps(second, cls=RuntimeEncoder))
    bare = [[pub.data.fgmn.get_counts() for pub in job] for job in (first, second)]
    by_setting = [dict(zip(plan.settings, counts, strict=True)) for counts in bare]
    forms = [[first, second], [*first, *second], [first, tmp_path / "job.json"], bare, by_setting]
    (lower,) = {plan.bound(form).lower for form in forms}
    assert (plan.bound(first).lower + plan.bound(second).lower) / 2 < lower < WEAK
    with pytest.raises(ValueError, match="jobs 0 and 2 have exactly the same counts"):
        plan.bound([first, second, first])
    with pytest.raises(ValueError, match="results for"):
        plan.bound([*bare[0], bare[1][0]])


def test_results_are_never_dealt_out_to_other_settings_or_counted_twice():
    circuit = QuantumCircuit(3)
    circuit.rxx(1.2, 0, 1)
    circuit.rxx(1.2, 1, 2)
    plan = fg.plan_measurements(circuit, shots=36_000)
    jobs = [run(plan, plan.circuits(circuit), seed) for seed in (1, 2)]
    by_setting = [[pub.data.fgmn.get_counts() for pub in pubs] for pubs in zip(*jobs, strict=True)]
    records = [pub.data.fgmn.to_bool_array()[:, None] for pub in jobs[0]]  # as Cirq's
    assert len(by_setting) > 2
    for form in (by_setting, [counts for pair in by_setting for counts in pair], records):
        with pytest.raises(ValueError, match="one such list for each job"):
            plan.bound(form, bit_order="qiskit")
    jobs_again = [run(plan, plan.circuits(circuit), seed) for seed in range(len(by_setting))]
    with pytest.warns(UserWarning, match="each list was taken as a job"):
        plan.bound([[pub.data.fgmn.get_counts() for pub in job] for job in jobs_again])
    batch = [[counts] for counts, _ in by_setting]  # as from Cirq's run_batch
    assert plan.bound(batch).lower == plan.bound(jobs[0]).lower
    for form in ([pub for pub in jobs[0] for _ in range(2)], [jobs[0], jobs[0][1]]):
        with pytest.raises(ValueError, match="exactly the same counts"):
            plan.bound(form)

    moved = plan.circuits(circuit.reverse_bits(), layout=[2, 1, 0])
    with pytest.warns(UserWarning, match=r"different wires, \[0, 1, 2\] and \[2, 1, 0\]"):
        plan.bound([jobs[0], run(plan, moved)])


def test_results_of_other_preparations_are_not_pooled_silently(plan, tmp_path):
    own = run(plan, plan.circuits(two_pairs()))
    stronger = run(plan, plan.circuits(two_pairs(0.6), check=False), seed=1)
    with pytest.warns(UserWarning, match="different preparations"):
        plan.bound([own, stronger])
    rewritten = transpile(two_pairs(), basis_gates=["u", "cx"])
    plan.bound([own, run(plan, plan.circuits(rewritten), seed=2)])
    fg.save(plan, tmp_path / "plan.h5")
    assert fg.load(tmp_path / "plan.h5").bound(own).lower == plan.bound(own).lower

    later = fg.plan_measurements(two_pairs(0.55), [[0], [1]], shots=sum(plan.shots))
    with pytest.warns(UserWarning, match="a plan for another target"):
        bound = later.bound(own)
    assert "has shown that they measure" not in " ".join(bound.assumptions)


def test_a_result_under_another_label_than_its_own_is_refused(plan):
    result = run(plan, plan.circuits(two_pairs()))
    by_setting = dict(zip(plan.settings, result, strict=True))
    assert plan.bound(by_setting).assumptions == plan.bound(result).assumptions
    swapped = dict(zip(plan.settings[::-1], result, strict=True))
    with pytest.raises(ValueError, match="is of the plan's circuit"):
        plan.bound(swapped)
    with pytest.raises(ValueError, match="is of the plan's circuit"):
        fg.witness_from_counts(swapped, [[0], [1]])


def test_an_allowance_that_leaves_no_witness_is_named_as_the_reason(plan):
    bound = plan.bound(run(plan, plan.circuits(two_pairs())), misalignment=0.4)
    assert bound.lower == 0
    assert "because of the device's errors" in bound.assumptions[-1]


@pytest.mark.slow
def test_three_spinful_sites_keep_their_time_limit():
    hubbard = of.fermi_hubbard(4, 1, 1, 4, chemical_potential=2, periodic=False)
    state = fg.ground_state(hubbard).reduce(range(6))
    sites = fg.orbital_parties([0, 1, 2])
    with pytest.warns(ConvergenceWarning, match="time limit"):
        first = fg.plan_measurements(state, sites, time_limit=0)
    with warnings.catch_warnings(action="error"):
        few = fg.plan_measurements(state, sites, max_settings=4)
    assert len(few.settings) <= 4
    assert 0 < few.expected_lower < first.expected_lower < fg.fgmn(state, sites).upper
    settings = [setting[::-1] for setting in few.settings]
    counts = oracles.sample_counts(state.to_matrix(), few.shots, np.random.default_rng(0), settings)
    bound = few.bound([counts[setting] for setting in settings], bit_order="openfermion")
    # A witness fitted to these noiseless shots may beat the plan's, which is ready for noise.
    assert few.expected_lower - 0.03 < bound.lower < -bound.witness.expectation(state)
