"""Circuits as matrix product states: simulated on request, or saved by Aer."""

import cirq
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import SparsePauliOp, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from wide_circuits import brickwork, encoded, even_part, hubbard_step, traced, vector_of

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MODES = [6, 1, 4]


def tangled():
    """Gates on distant wires and on three, which conserve parity."""
    circuit = brickwork(8, 3, 0)
    circuit.rxx(0.7, 6, 1)
    circuit.cswap(2, 7, 4)
    circuit.swap(0, 5)
    return circuit.compose(brickwork(8, 1, 1))


def routed(circuit):
    return transpile(
        circuit,
        basis_gates=["rz", "sx", "x", "cx"],
        coupling_map=CouplingMap.from_grid(2, 5),
        initial_layout=[9, 2, 4, 0, 7, 5, 1, 3],
        seed_transpiler=0,
    )


def on_aer(circuit, **options):
    saving = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    saving.global_phase = 0  # else it shows that a transpiler was at work
    saving.save_matrix_product_state()
    return AerSimulator(method="matrix_product_state", **options).run(saving).result()


def assert_agrees(state, circuit, modes=MODES):
    assert_allclose(state.reduce(modes).to_matrix(), traced(vector_of(circuit), modes), atol=1e-7)


@pytest.mark.parametrize(
    "encoding",
    [None, *(pytest.param(name, marks=pytest.mark.slow) for name in ("parity", "bravyi_kitaev"))],
)
@pytest.mark.parametrize("fit", [QuantumCircuit.copy, routed])
def test_without_truncation_it_is_the_circuits_state(fit, encoding):
    circuit = fit(encoded(tangled(), encoding) if encoding else tangled())
    state = fg.as_state(circuit, method="mps", encoding=encoding)
    assert state.converged
    assert state.discarded_weight < 1e-20
    assert_agrees(state, tangled())
    assert_agrees(fg.as_state(on_aer(circuit), encoding=encoding, layout=circuit), tangled())


def test_cirq():
    qubits, rng = cirq.LineQubit.range(7), np.random.default_rng(0)
    circuit = cirq.Circuit(cirq.X.on_each(qubits[::2]))
    for a, b in [(0, 1), (3, 2), (6, 3), (1, 2), (5, 4), (0, 4), (6, 1)]:
        circuit.append(cirq.PhasedFSimGate(*rng.uniform(0, 2, 5)).on(qubits[a], qubits[b]))
    true = traced(circuit.final_state_vector(dtype=np.complex128), MODES)
    assert_allclose(fg.as_state(circuit, method="mps").reduce(MODES).to_matrix(), true, atol=1e-10)


def test_truncation_is_reported_and_is_the_lost_fidelity():
    circuit = brickwork(10, 6, 0)
    with pytest.warns(ConvergenceWarning, match="discarded a weight of .* bond dimension 12"):
        state = fg.as_state(circuit, method="mps", bond_dimension=12)
    infidelity = 1 - abs(np.vdot(state.to_vector(), vector_of(circuit))) ** 2
    assert state.converged is False
    assert state.discarded_weight == pytest.approx(infidelity, rel=0.3)
    result = fg.fgmn(state, [[4], [5], [6]])
    assert "matrix product state of bond dimension 12" in " ".join(result.assumptions)


def test_all_up_spins_first_needs_no_large_bond():
    circuit = hubbard_step(16)
    state = fg.as_state(circuit, method="mps", bond_dimension=32)
    modes = [7, 23, 8, 24]
    assert state.converged
    exact = fg.as_state(circuit).reduce(modes).to_matrix()
    assert_allclose(state.reduce(modes).to_matrix(), exact, atol=1e-6)


def test_the_parity_rule_holds_and_qubits_go_to_gmn():
    circuit = tangled()
    circuit.unitary(random_unitary(2, seed=0), [4])
    true = vector_of(circuit)
    for source, options in ((circuit, {"method": "mps"}), (on_aer(circuit), {})):
        with pytest.raises(ValueError, match="mixes even and odd"):
            fg.as_state(source, **options)
        state = fg.as_state(source, project_parity=True, **options)
        assert_allclose(state.reduce(MODES).to_matrix(), even_part(traced(true, MODES)), atol=1e-9)
    parties = [[2], [3], [4, 7]]
    assert fg.gmn(on_aer(circuit), parties).value == pytest.approx(
        fg.gmn(true, parties).value, abs=1e-6
    )


def test_what_aer_saved_with_and_without_its_result():
    saved = on_aer(tangled()).data(0)["matrix_product_state"]
    assert_agrees(fg.as_state(saved), tangled())
    with pytest.raises(ValueError, match="qubit 0 .* bonds"):
        fg.as_state((saved[0], saved[1][1:] + saved[1][:1]))
    with pytest.warns(ConvergenceWarning, match="max_bond_dimension of 3"):
        state = fg.as_state(
            on_aer(tangled(), matrix_product_state_max_bond_dimension=3), project_parity=True
        )
    assert state.converged is False


@pytest.mark.parametrize("save", ["save_statevector", "save_density_matrix"])
@pytest.mark.parametrize(
    ("option", "value"), [("max_bond_dimension", 1), ("truncation_threshold", 0.15)]
)
def test_aers_truncation_is_reported_whatever_was_saved(save, option, value):
    circuit = QuantumCircuit(3)
    circuit.rxx(1.0, 0, 1)
    circuit.rxx(0.7, 1, 2)
    getattr(circuit, save)()
    simulator = AerSimulator(method="matrix_product_state")
    assert fg.fgmn(simulator.run(circuit).result()).value == pytest.approx(0.3221088, abs=1e-6)
    result = simulator.run(circuit, **{f"matrix_product_state_{option}": value}).result()
    with pytest.warns(ConvergenceWarning, match=option):
        assert fg.as_state(result).converged is False


def test_aers_sum_of_stabilizer_states_is_an_approximation():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(0, 1)
    circuit.save_statevector()
    result = AerSimulator(method="extended_stabilizer").run(circuit, shots=1).result()
    with pytest.warns(ConvergenceWarning, match="random approximation"):
        fg.gmn(result)


def test_aers_chain_is_not_taken_for_double_precision():
    result = on_aer(tangled())
    for source in (result, result.data(0)["matrix_product_state"]):
        assumptions = " ".join(fg.fgmn(source, [[1], [2]]).assumptions)
        assert "rounding was taken as 6e-07" in assumptions
        assert "double precision" not in assumptions


def test_options_that_do_not_apply():
    noisy = brickwork(4, 2, 0)
    noisy.reset(1)
    with pytest.raises(ValueError, match="has noise, resets"):
        fg.as_state(noisy, method="mps")
    with pytest.raises(ValueError, match="applies to circuits"):
        fg.as_state([1, 0], method="mps")
    with pytest.raises(ValueError, match="applies only with"):
        fg.as_state(noisy, bond_dimension=4)
    with pytest.raises(ValueError, match="method is 'MPS'"):
        fg.as_state(noisy, method="MPS")


def test_a_chain_saved_before_transpiling_is_in_the_order_of_the_wires():
    circuit, simulator = tangled(), AerSimulator(method="matrix_product_state")
    circuit.save_matrix_product_state()
    fitted = transpile(circuit, simulator, optimization_level=2)
    assert fitted.layout.final_index_layout() != list(range(8))
    assert_agrees(fg.as_state(simulator.run(fitted).result(), layout=fitted), tangled())


def test_aer_can_lose_weight_though_its_final_bonds_are_below_the_limit():
    circuit = QuantumCircuit(12)
    for wire in (0, 2, 4, 6, 8, 10, 3, 4):
        circuit.rxx(1.2, wire, wire + 1)
    for wire in (1, 3, 5, 5, 3, 1):
        circuit.swap(wire, wire + 6)
        circuit.rzz(0.3, wire, wire + 6)
        circuit.rzz(-0.3, wire, wire + 6)
    result = on_aer(circuit, matrix_product_state_max_bond_dimension=12)
    _, bonds = result.data(0)["matrix_product_state"]
    assert max(map(len, bonds)) < 12
    with pytest.warns(ConvergenceWarning, match="max_bond_dimension of 12"):
        state = fg.as_state(result, project_parity=True)
    assert state.converged is False


@pytest.mark.parametrize("angle", [1e-4, 0.8])
def test_gates_on_several_wires_are_applied_exactly(angle):
    """A synthesis from smaller gates would round a small angle."""
    circuit = brickwork(8, 3, 1)
    for strings, wires in ((["XZX", "YZY", "ZZI"], [3, 5, 4]), (["XYZI", "IXZX"], [6, 0, 7, 3])):
        circuit.unitary(scipy.linalg.expm(-1j * angle * SparsePauliOp(strings).to_matrix()), wires)
    circuit.compose(brickwork(8, 2, 2), inplace=True)
    state = fg.as_state(circuit, method="mps")
    assert_allclose(state.reduce(MODES).to_matrix(), traced(vector_of(circuit), MODES), atol=1e-11)


def test_what_a_gate_on_three_wires_loses_is_counted():
    circuit = QuantumCircuit(3)
    circuit.unitary(scipy.linalg.expm(-0.3j * SparsePauliOp("XZX").to_matrix()), [0, 1, 2])
    with pytest.warns(ConvergenceWarning, match="discarded a weight"):
        state = fg.as_state(circuit, method="mps", bond_dimension=1)
    assert state.discarded_weight == pytest.approx(np.sin(0.3) ** 2)


def test_a_projector_is_refused():
    circuit = brickwork(4, 2, 0)
    circuit.append(UnitaryGate(np.diag([1, 0]), check_input=False), [0])
    with pytest.raises(ValueError, match="needs unitary gates"):
        fg.as_state(circuit, method="mps")


def test_a_weak_link_between_the_halves_of_a_chain_is_kept():
    circuit = QuantumCircuit(8)
    circuit.rxx(4e-6, 3, 4)
    state = fg.as_state(on_aer(circuit), layout=list(range(8))[::-1])
    assert fg.fgmn(state, [[3], [4]]).value == pytest.approx(2e-6, rel=1e-4)


def test_the_halves_of_a_long_chain_keep_their_lower_bound():
    circuit = QuantumCircuit(120)
    circuit.rxx(0.8, 59, 60)
    result = fg.fgmn(fg.as_state(circuit, method="mps"), [range(60), range(60, 120)])
    assert result.lower == pytest.approx(np.sin(0.8) / 2)
