"""Each method and option of Aer gives the exact state, or the user is told."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2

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


def test_the_estimator_hides_its_method_and_the_bound_says_so():
    observables = [SparsePauliOp("XY"), SparsePauliOp("YX")]
    result = EstimatorV2().run([(pair(1), observables)]).result()
    bound = fg.witness_from_observables(observables, result)
    assert "does not record its method" in " ".join(bound.assumptions)
