import cirq
import numpy as np
import openfermion as of
import oracles
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import RXXGate, UnitaryGate, XXPlusYYGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector, random_clifford
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error

import openfermion_fgmn as fg


def matchgates(n=4):
    circuit = QuantumCircuit(n)
    circuit.x(0)
    for k, pair in enumerate([(0, 1), (1, n - 1), (0, 2), (n - 1, 0)]):
        circuit.append(XXPlusYYGate(0.9 + 0.3 * k, 0.4 * k), pair)
    circuit.rxx(0.5, 1, 2)
    circuit.swap(0, 2)
    return circuit


def big_endian(circuit):
    return DensityMatrix(circuit).reverse_qargs().data


def test_qubit_k_is_mode_k():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    for form in (circuit, Statevector(circuit), DensityMatrix(circuit), StabilizerState(circuit)):
        state = fg.as_state(form)
        assert [state.expectation(of.number_operator(3, k)) for k in range(3)] == [1, 0, 0]


def test_final_measurements_go_and_the_circuit_is_untouched():
    circuit = matchgates()
    circuit.measure_all()
    before = circuit.copy()
    assert_allclose(fg.as_state(circuit), big_endian(matchgates()), atol=1e-12)
    assert circuit == before


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize("width", [None, 6, 40])
def test_layouts_and_ancillas_are_undone(level, width):
    line = width and [[k + a, k + 1 - a] for k in range(width - 1) for a in (0, 1)]
    backend = width and GenericBackendV2(width, coupling_map=line, seed=0)
    layout = {"initial_layout": [5, 0, 3, 1]} if width else {}
    circuit = transpile(
        matchgates(), backend, optimization_level=level, seed_transpiler=1, **layout
    )
    assert_allclose(fg.as_state(circuit), big_endian(matchgates()), atol=1e-7)
    assert fg.gmn(circuit, [[0], [3, 1]]).value == pytest.approx(
        fg.gmn(matchgates(), [[0], [3, 1]]).value
    )


@pytest.mark.parametrize("how", ["reset", "initialize", "nested", "measure"])
def test_resets_and_mid_circuit_measurements_give_the_mixture(how):
    circuit, inner = QuantumCircuit(2, 1), QuantumCircuit(1)
    circuit.rxx(np.pi / 2, 0, 1)
    inner.reset(0)
    {
        "reset": lambda: circuit.reset(0),
        "initialize": lambda: circuit.initialize([1, 0], 0),
        "nested": lambda: circuit.append(inner.to_instruction(), [0]),
        "measure": lambda: (circuit.measure(0, 0), circuit.cx(1, 0)),
    }[how]()
    assert_allclose(fg.as_state(circuit), np.diag([0.5, 0.5, 0, 0]), atol=1e-12)


def test_control_flow_is_refused():
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    with pytest.raises(ValueError, match="control flow"):
        fg.as_state(circuit)


def test_noise_instructions_and_aers_saved_states():
    circuit = matchgates(3)
    circuit.append(depolarizing_error(0.2, 2), [0, 2])
    circuit.save_density_matrix()
    backend = AerSimulator(method="density_matrix")
    result = backend.run(transpile(circuit, backend, optimization_level=0)).result()
    saved = result.data(0)["density_matrix"]
    assert saved.purity().real < 0.9
    for form in (circuit, saved, result):
        assert_allclose(fg.as_state(form), saved.reverse_qargs().data, atol=1e-10)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("encoding", ["jordan_wigner", "bravyi_kitaev", "parity"])
def test_stabilizer_states_match_their_vectors(seed, encoding):
    clifford = random_clifford(5, seed)
    stabilizer, vector = StabilizerState(clifford), Statevector(clifford.to_circuit())
    options = {"encoding": encoding, "project_parity": True}
    assert_allclose(fg.as_state(stabilizer, **options), fg.as_state(vector, **options), atol=1e-12)
    for parties in (None, [[0, 4], [1], [3]]):
        assert fg.gmn(stabilizer, parties).value == pytest.approx(
            fg.gmn(vector, parties).value, abs=1e-7
        )


def test_a_nearly_clifford_gate_is_not_rounded():
    for gate in (RXXGate(1e-7), UnitaryGate(RXXGate(1e-7))):
        circuit = QuantumCircuit(2)
        circuit.append(gate, [0, 1])
        assert fg.fermionic_negativity(circuit, [0]) == pytest.approx(5e-8, rel=1e-6)


def test_a_clifford_circuit_on_two_hundred_qubits():
    circuit = QuantumCircuit(200)
    for k in range(199):
        circuit.rxx(np.pi / 2, k, k + 1)
    result = fg.fgmn(circuit, np.arange(200).reshape(4, 50))
    assert (result.lower, result.upper, result.verify()) == (0.5, 0.5, True)


def test_cirq_circuits():
    a, c = cirq.LineQubit(0), cirq.LineQubit(2)
    steps = [cirq.X(a), cirq.PhasedISwapPowGate(exponent=0.3, phase_exponent=0.1)(a, c)]
    order = cirq.LineQubit.range(3)
    vector = cirq.Circuit(steps).unitary(order)[:, 0]
    assert_allclose(
        fg.as_state(cirq.Circuit(steps, cirq.measure(a, c))), oracles.projector(vector), atol=1e-14
    )
    dephased = np.diag(abs(vector) ** 2)
    assert_allclose(
        fg.as_state(cirq.Circuit(steps, cirq.measure(a), cirq.Z(a))), dephased, atol=1e-14
    )
    assert_allclose(fg.as_state(cirq.Circuit(steps, cirq.phase_damp(1)(c))), dephased, atol=1e-14)
