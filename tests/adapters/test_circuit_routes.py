"""Every route that a library offers gives the circuit's state, or says that it may not."""

import io
import warnings

import cirq
import ffsim
import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit import library as gates
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, StabilizerState, random_clifford
from qiskit.synthesis import LieTrotter
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDynamicalDecoupling
from qiskit_aer import AerSimulator, StatevectorSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error

import openfermion_fgmn as fg

LINE = [[k + a, k + 1 - a] for k in range(5) for a in (0, 1)]
DEVICE = GenericBackendV2(6, coupling_map=LINE, seed=0)


def expected(circuit):
    return DensityMatrix(circuit).reverse_qargs().data


def read(obj, **options):
    """The state's matrix, and the warnings that came with it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        matrix = fg.as_state(obj, **options).to_matrix()
    return matrix, " ".join(str(w.message) for w in caught if w.category is UserWarning)


def random_circuit(seed, n=4):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(n)
    circuit.x(int(rng.integers(n)))
    for _ in range(7):
        a, b = rng.uniform(0.3, 2, 2)
        kinds = [gates.RXXGate(a), gates.XXPlusYYGate(a, b), gates.CPhaseGate(a), gates.SwapGate()]
        circuit.append(kinds[rng.integers(4)], rng.permutation(n)[:2].tolist())
    circuit.ryy(0.4, 0, n - 1)
    circuit.rzz(0.9, 1, 2)
    return circuit


def through_qpy(circuit):
    qpy.dump(circuit, file := io.BytesIO())
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def decoupled(circuit):
    pulses = PadDynamicalDecoupling(target=DEVICE.target, dd_sequence=[gates.XGate()] * 2)
    return PassManager([ALAPScheduleAnalysis(target=DEVICE.target), pulses]).run(circuit)


ROUTES = {
    "as it is": lambda circuit: circuit,
    "qasm2": lambda c: qasm2.loads(
        qasm2.dumps(c), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    ),
    "qasm3": lambda circuit: qasm3.loads(qasm3.dumps(circuit)),
    "qpy": through_qpy,
    "decoupled": decoupled,
    "decomposed": lambda circuit: circuit.decompose(),
    "transpiled again": lambda circuit: transpile(circuit, DEVICE, seed_transpiler=0),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("route", ROUTES)
def test_measure_all_gives_the_order_of_a_transpiled_circuit(route, seed):
    circuit = random_circuit(seed)
    fitted = transpile(
        circuit.measure_all(inplace=False), DEVICE, optimization_level=seed, seed_transpiler=0
    )
    matrix, said = read(ROUTES[route](fitted))
    if route == "transpiled again":
        assert "lost its first layout" in said
    else:
        assert_allclose(matrix, expected(circuit), atol=1e-7)
        assert route == "decomposed" or not said


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("route", [route for route in ROUTES if route != "transpiled again"])
def test_without_measurements_a_lost_layout_is_said_and_can_be_given(route, seed):
    circuit = random_circuit(seed)
    fitted = transpile(
        circuit, DEVICE, optimization_level=seed, initial_layout=[5, 0, 3, 1], seed_transpiler=0
    )
    matrix, said = read(moved := ROUTES[route](fitted))
    assert "no layout" in said or np.allclose(matrix, expected(circuit), atol=1e-7)
    for layout in (fitted, fitted.layout, fitted.layout.final_index_layout()):
        matrix, said = read(moved, layout=layout)
        assert_allclose(matrix, expected(circuit), atol=1e-7)
        assert not said


@pytest.mark.parametrize("backend", [AerSimulator(), DEVICE], ids=["simulator", "device"])
def test_gates_that_the_transpiler_may_have_deleted(backend):
    circuit = QuantumCircuit(4, 4).compose(random_circuit(0))
    circuit.measure(range(4), range(4))
    assert not read(circuit)[1]
    assert "deletes diagonal gates" in read(transpile(circuit, backend).copy())[1]


def test_a_hand_written_circuit_keeps_its_wires():
    circuit = QuantumCircuit(4, 4).compose(random_circuit(0))
    circuit.measure(range(4), range(4)[::-1])
    matrix, said = read(circuit)
    assert_allclose(matrix, expected(random_circuit(0)), atol=1e-12)
    assert "read the wires [3, 2, 1, 0]" in said


def test_aers_saved_vector_needs_the_layout():
    fitted = transpile(random_circuit(1), DEVICE, initial_layout=[5, 0, 3, 1])
    fitted.save_statevector()
    result = AerSimulator.from_backend(DEVICE, noise_model=None).run(fitted).result()
    assert "records no layout" in read(result)[1]
    for form in (result, result.get_statevector(), result.get_statevector().data):
        matrix, said = read(form, layout=fitted, bit_order="qiskit")
        assert_allclose(matrix, expected(random_circuit(1)), atol=1e-7)
        assert not said


def test_one_shot_is_not_the_state():
    circuit, noise = random_circuit(0).decompose(["xx_plus_yy"]), NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), ["ryy"])
    vector, matrix = circuit.copy(), circuit.copy()
    vector.save_statevector()
    matrix.save_density_matrix()
    with pytest.raises(ValueError, match="outcome of a measurement"):
        read(StatevectorSimulator().run(circuit.measure_all(inplace=False)).result())
    with pytest.raises(ValueError, match="trajectory"):
        read(AerSimulator(noise_model=noise).run(vector).result())
    sampled = AerSimulator(noise_model=noise, method="statevector").run(matrix).result()
    assert "1024 random shots" in read(sampled, project_parity=True)[1]
    saved, said = read(AerSimulator().run(vector.measure_all(inplace=False)).result())
    assert_allclose(saved, expected(circuit), atol=1e-12)
    assert not said


@pytest.mark.parametrize("name", ["swap", "x", "measure", "reset", "barrier", "delay", "save_it"])
@pytest.mark.parametrize("angle", [np.pi / 2, 0.7])
def test_a_gate_is_its_definition(name, angle):
    inner, circuit = QuantumCircuit(2, name=name), QuantumCircuit(3)
    inner.rxx(angle, 0, 1)
    circuit.append(inner.to_gate(), [2, 0])
    assert_allclose(
        read(circuit)[0], expected(QuantumCircuit(3).compose(inner, [2, 0])), atol=1e-12
    )


def test_an_evolution_gate_is_its_product_formula_wherever_it_stands():
    terms = SparsePauliOp(["XXI", "IYY", "ZII"], [1, 0.7, 0.4])
    gate, inner = gates.PauliEvolutionGate(terms, 1.0, synthesis=LieTrotter()), QuantumCircuit(3)
    inner.append(gate, range(3))
    for wrapped in (gate, inner.to_gate(), inner.to_gate().inverse(annotated=True)):
        (circuit := QuantumCircuit(3)).append(wrapped, range(3))
        runs = transpile(circuit, basis_gates=["u", "cx"])
        assert_allclose(read(circuit)[0], expected(runs), atol=1e-9)


def test_loops_are_unrolled():
    looped, plain, k = QuantumCircuit(3), QuantumCircuit(3), Parameter("k")
    with looped.for_loop(range(1, 4), k):
        looped.rxx(0.3 * k, 0, 2)
        with looped.for_loop(range(2)):
            looped.ryy(0.2, 1, 2)
    for step in range(1, 4):
        plain.rxx(0.3 * step, 0, 2)
        plain.ryy(0.4, 1, 2)
    assert_allclose(read(looped)[0], expected(plain), atol=1e-12)


def test_noise_after_a_final_measurement_leaves_it_final():
    circuit = random_circuit(0).measure_all(inplace=False)
    circuit.append(amplitude_damping_error(0.3), [0])
    assert_allclose(read(circuit)[0], expected(random_circuit(0)), atol=1e-12)
    a, b = cirq.LineQubit.range(2)
    noisy = cirq.Circuit(cirq.XX(a, b) ** 0.3, cirq.measure(a, b)).with_noise(cirq.phase_damp(0.1))
    assert_allclose(
        read(noisy)[0], cirq.final_density_matrix(noisy[:2], dtype=np.complex128), atol=1e-12
    )


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("basis", [["rz", "sx", "x", "cx"], ["rz", "sx", "x", "ecr"], ["u", "cz"]])
def test_a_wide_clifford_circuit_in_any_spelling(basis, level):
    circuit, rng = QuantumCircuit(60), np.random.default_rng(level)
    for layer in range(4):
        for k in range(layer % 2, 59, 2):
            circuit.compose(random_clifford(2, rng).to_circuit(), [k, k + 1], inplace=True)
    circuit.append(gates.PermutationGate([2, 0, 4, 1, 3]), range(28, 33))
    circuit.pauli("XYZIXYZ", range(26, 33))
    plain = circuit.copy()
    plain.cz(29, 30)
    circuit.cp(np.pi, 29, 30)
    true = fg.as_state(StabilizerState(plain), project_parity=True)
    fitted = transpile(circuit, basis_gates=basis, optimization_level=level)
    for form in (circuit, fitted):
        state = fg.as_state(form, project_parity=True, layout=form)
        assert [state._held.expectation(dict([g])) for g in true._held.generators] == [1] * 59


def test_ffsim_circuits_warn_of_parties_that_look_like_sites():
    norb, nelec = 3, (2, 1)
    rotation, circuit = ffsim.random.random_unitary(norb, seed=0), QuantumCircuit(2 * norb)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(norb, nelec), circuit.qubits)
    circuit.append(ffsim.qiskit.OrbitalRotationJW(norb, rotation), circuit.qubits)
    sites = fg.orbital_parties(range(3))
    with pytest.warns(UserWarning, match="all up spins first"):
        fg.min_cut_negativity(circuit, sites)
    true = fg.min_cut_negativity(ffsim.qiskit.final_state_vector(circuit), sites).value
    with warnings.catch_warnings(action="error"):
        assert fg.min_cut_negativity(circuit, [[0, 3], [1, 4], [2, 5]]).value == pytest.approx(true)
        regrouped = fg.as_state(circuit).interleave_spins()
        assert fg.min_cut_negativity(regrouped, sites).value == pytest.approx(true)


@pytest.mark.parametrize("seed", range(4))
def test_every_route_of_cirq(seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(4)
    used = [qubits[k] for k in (0, 2, 3)]
    circuit = cirq.Circuit(cirq.X(used[seed % 3]))
    for pair in ((0, 1), (2, 0), (1, 2), (0, 1)):
        circuit.append(cirq.PhasedFSimGate(*rng.uniform(0, 2, 5)).on(*(used[k] for k in pair)))
    true = oracles.projector(circuit.unitary(qubits)[:, 0])
    forms = [
        cirq.Circuit(cirq.CircuitOperation((circuit + cirq.measure(*used)).freeze())),
        cirq.optimize_for_target_gateset(circuit, gateset=cirq.CZTargetGateset()),
        cirq.read_json(json_text=cirq.to_json(circuit)),
        cirq.Simulator().simulate(circuit, qubit_order=used[1:] + used[:1]),
        cirq.DensityMatrixSimulator().simulate(circuit, qubit_order=used[::-1]),
    ]
    for form in forms:
        assert_allclose(read(form)[0], true, atol=1e-5)
    with pytest.raises(ValueError, match="collapsed"):
        read(cirq.Simulator().simulate(circuit + cirq.measure(used[0])))


def test_cirq_drops_nothing_but_the_final_measurement():
    a, b = cirq.LineQubit.range(2)
    bell = [cirq.H(a), cirq.CNOT(a, b)]

    class PrepareAndRead(cirq.Gate):
        def _num_qubits_(self):
            return 2

        def _decompose_(self, qubits):
            return [*bell, cirq.measure(*qubits)]

    assert fg.fgmn(cirq.Circuit(PrepareAndRead()(a, b))).value == 0.5
    keyed = cirq.KrausChannel.from_channel(cirq.phase_flip(0.25), key="k")
    assert fg.fgmn(cirq.Circuit(bell, keyed(a))).value == pytest.approx(0.25)
    assert fg.fgmn(cirq.CliffordSimulator().simulate(cirq.Circuit(bell))).value == pytest.approx(
        0.5
    )
    wide = cirq.Circuit(cirq.XX(*cirq.LineQubit.range(k, k + 2)) ** 0.5 for k in range(79))
    assert fg.fgmn(wide, np.arange(80).reshape(4, 20)).value == 0.5
