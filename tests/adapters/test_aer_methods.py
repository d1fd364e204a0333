"""Each method and option of Aer gives the exact state, or the user is told."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import EstimatorV2
from qiskit_ibm_runtime import SamplerV2

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning

pytestmark = pytest.mark.filterwarnings("error:::test_aer_methods")

SAVES = [
    ("statevector", "save_statevector"),
    ("statevector", "save_density_matrix"),
    ("density_matrix", "save_density_matrix"),
]
TRUE_VALUE = np.sin(1.0) / 2  # of the pair below


def pair(n_steps=300):
    circuit = QuantumCircuit(2)
    for _ in range(n_steps):
        circuit.rxx(1.0 / n_steps, 0, 1)
    return circuit


def saved(circuit, save, *arguments, **options):
    circuit = circuit.copy()
    getattr(circuit, save)(*arguments)
    return AerSimulator(**options).run(circuit).result()


@pytest.mark.parametrize(("method", "save"), [*SAVES, ("matrix_product_state", "save_statevector")])
def test_options_that_leave_the_state_alone(method, save):
    options = {"zero_threshold": 0.5, "chop_threshold": 0.5, "fusion_threshold": 1}
    result = saved(pair(), save, method=method, **options)
    assert fg.fgmn(result).value == pytest.approx(TRUE_VALUE, abs=1e-9)


@pytest.mark.parametrize(("method", "save"), SAVES)
def test_single_precision_is_told_from_its_digits(method, save):
    result = saved(pair(), save, method=method, precision="single")
    with pytest.warns(ConvergenceWarning, match='precision="single"'):
        assert fg.fgmn(result).value == pytest.approx(TRUE_VALUE, abs=1e-4)


def test_round_entries_are_not_taken_for_single_precision():
    circuit = QuantumCircuit(2)
    circuit.set_statevector([0.5 + 0.5j, 0, 0, 0.5 - 0.5j])
    assert fg.fgmn(saved(circuit, "save_statevector")).value == pytest.approx(0.5)


def test_an_unknown_method_is_not_trusted():
    result = saved(pair(1), "save_statevector")
    result.results[0].metadata["method"] = "tensor_network"  # which needs a GPU
    with pytest.warns(ConvergenceWarning, match="not known to be exact"):
        assert not fg.as_state(result).converged


def test_a_matrix_of_some_qubits_has_lost_its_strings():
    circuit = QuantumCircuit(3)
    circuit.rxx(1.0, 0, 1)
    circuit.rxx(0.8, 1, 2)
    result = saved(circuit, "save_density_matrix", [0, 2])
    with pytest.warns(UserWarning, match="traced out 1 of the circuit's qubits"):
        fg.fgmn(result)
    assert fg.gmn(result).value == pytest.approx(fg.gmn(circuit, [[0], [2]]).value, abs=1e-7)

    circuit.save_density_matrix()
    star = [[0, 3], [1, 3], [2, 3], [3, 0], [3, 1], [3, 2]]
    routed = transpile(circuit, coupling_map=star, initial_layout=[0, 1, 2], seed_transpiler=0)
    state = fg.as_state(AerSimulator().run(routed).result(), layout=routed)
    assert fg.fgmn(state).value == pytest.approx(fg.fgmn(circuit).value, abs=1e-7)


def test_counts_of_an_approximation_get_a_warning():
    plan = fg.plan_measurements(pair(1), shots=300)
    circuits = plan.circuits(pair(1))
    coarse = AerSimulator(
        method="matrix_product_state", matrix_product_state_truncation_threshold=0.3
    )
    with pytest.warns(UserWarning, match="counts are of that approximation"):
        plan.bound(coarse.run(circuits, shots=100, seed_simulator=1).result())
    with pytest.warns(UserWarning, match="counts are of that approximation"):
        fg.witness_from_counts({plan.settings[0]: coarse.run(circuits[0], shots=10).result()})


def test_qubits_that_aer_never_simulates_still_carry_strings():
    circuit = QuantumCircuit(6)
    circuit.rxx(1.2, 0, 2)
    circuit.rxx(1.2, 1, 3)
    circuit.rxx(1.0, 4, 5)
    with pytest.warns(UserWarning, match="traced out 1 of the circuit's qubits"):
        fg.fgmn(saved(circuit, "save_density_matrix", [0, 2]))
    neighbours = saved(circuit, "save_density_matrix", [4, 5])
    assert fg.fgmn(neighbours).value == pytest.approx(TRUE_VALUE, abs=1e-7)


def test_a_rounded_initial_state_is_not_taken_for_single_precision():
    circuit = QuantumCircuit(2)
    circuit.initialize([0.7071067812, 0, 0, 0.7071067812])
    result = saved(circuit, "save_density_matrix", method="statevector")
    assert fg.fgmn(result).value == pytest.approx(0.5, abs=1e-7)


def test_noisy_jobs_with_neighbouring_seeds_are_not_pooled():
    circuit = QuantumCircuit(3)
    circuit.rxx(1.0, 0, 1)
    circuit.rxx(0.8, 1, 2)
    plan = fg.plan_measurements(circuit, shots=3000)
    circuits = plan.circuits(circuit)
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "rxx")
    simulator = AerSimulator(method="statevector", noise_model=noise)
    first, near, far = (
        simulator.run(circuits, shots=400, seed_simulator=seed).result() for seed in (1, 4, 10**6)
    )
    with pytest.raises(ValueError, match="more closely than chance allows"):
        plan.bound([first, near])
    assert plan.bound([first, far]).lower > plan.bound(first).lower


@pytest.mark.parametrize("method", ["statevector", "density_matrix"])
def test_recorded_seeds_show_shared_shots_that_the_counts_do_not(method):
    plan = fg.plan_measurements(pair(1), shots=1000)
    circuits = plan.circuits(pair(1))
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "rxx")
    simulator = AerSimulator(method=method, noise_model=noise)
    first, longer, overlapping, following = (
        simulator.run(circuits, shots=shots, seed_simulator=seed).result()
        for seed, shots in [(1, 200), (1, 400), (200, 200), (201, 200)]
    )
    with pytest.raises(ValueError, match="both used Aer's seed"):
        plan.bound([first, longer])
    assert plan.bound(first).lower < plan.bound([first, following]).lower < TRUE_VALUE
    if method == "statevector":
        with pytest.raises(ValueError, match="both used Aer's seed"):
            plan.bound([first, following, overlapping])
    else:
        assert 0 < plan.bound([first, following, overlapping]).lower < TRUE_VALUE


@pytest.mark.parametrize("twirl", [False, True])
def test_ibms_local_sampler_gives_all_circuits_one_seed(twirl):
    plan = fg.plan_measurements(pair(1), shots=1000)
    circuits = plan.circuits(transpile(pair(1), basis_gates=["rz", "sx", "cx"]))

    def sample(circuits, seed, shots=128):
        options = {"simulator": {"seed_simulator": seed}, "twirling": {"enable_measure": twirl}}
        return SamplerV2(AerSimulator(), options).run(circuits, shots=shots).result()

    if not twirl:
        first, second = sample([circuits[0]] * 2, 1)
        assert first.join_data() == second.join_data()
    seeded = sample(circuits, 1)
    with pytest.warns(UserWarning, match="simulated with the same seed, 1,"):
        plan.bound(seeded)
    with pytest.raises(ValueError, match="both used Aer's seed"):
        plan.bound([seeded, sample(circuits, 1, shots=512)])
    assert "same seed" not in " ".join(plan.bound(sample(circuits, None)).assumptions)


@pytest.mark.slow
def test_one_jobs_calibrations_do_not_stop_the_pooling_of_distant_seeds():
    plan = fg.plan_measurements(pair(1), calibrate=True, flips=True)
    assert len(set(plan.calibrations)) < len(plan.calibrations)
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.01, 1), "x")
    simulator = AerSimulator(method="statevector", noise_model=noise)
    circuits = plan.circuits(pair(1))
    jobs = [simulator.run(circuits, shots=4300, seed_simulator=s).result() for s in (1, 10**6)]
    assert 0 < plan.bound(jobs).lower < TRUE_VALUE


@pytest.mark.parametrize("precision", [0, 0.001])
def test_the_estimator_hides_its_method(precision):
    observables = [SparsePauliOp(label) for label in ("XY", "YX", "ZZ")]
    estimator = EstimatorV2(options={"run_options": {"seed_simulator": 1}})
    result = estimator.run([(pair(1), observables)], precision=precision).result()
    with pytest.warns(UserWarning, match="does not record its method"):
        doubted = fg.witness_from_observables(observables, result, confidence=0.9999)
    stated = fg.witness_from_observables(observables, result, margins=0, confidence=0.9999)
    assert "neither truncated nor sampled" in " ".join(stated.assumptions)
    assert stated.lower == pytest.approx(doubted.lower, abs=1e-7)
    assert stated.lower == pytest.approx(TRUE_VALUE, abs=0.01)
