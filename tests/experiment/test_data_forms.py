"""Shots and values as other libraries hand them out, and what a bound says of its data."""

import re

import cirq
import numpy as np
import openfermion as of
import oracles
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate

import openfermion_fgmn as fg
from openfermion_fgmn.errors import DataWarning, TooLargeError

pytestmark = pytest.mark.filterwarnings("error:::test_data_forms")

SAME = {"00": 500, "11": 500}
DIFFER = {"01": 500, "10": 500}
RANDOM = SAME | DIFFER


def says(result, words):
    return any(words in sentence for sentence in result.assumptions)


def test_a_plan_reads_cirq_results_and_arrays_with_qubit_0_first():
    qubits = cirq.LineQubit.range(3)
    preparation = cirq.Circuit(cirq.X(qubits[1]), cirq.ISWAP(*qubits[:2]) ** 0.3, cirq.X(qubits[2]))
    plan = fg.plan_measurements(preparation, [[0], [1]], shots=4000, flips=True)
    turn = {"X": cirq.H, "Y": cirq.X**0.5, "Z": cirq.I, "I": cirq.I}
    simulator = cirq.Simulator(seed=1)
    circuits = []
    for setting in plan.settings:
        circuit = preparation.copy()
        for qubit, axis in zip(qubits[::-1], re.findall("-?.", setting), strict=True):
            circuit.append([turn[axis[-1]](qubit), cirq.X(qubit) ** axis.count("-")])
        circuits.append(circuit)
    shots = min(plan.shots)
    results = [simulator.run(c + cirq.measure(*qubits), repetitions=shots) for c in circuits]
    lower = plan.bound(results).lower
    assert lower == pytest.approx(plan.expected_lower, abs=0.04)

    arrays = [next(iter(result.measurements.values())) for result in results]
    assert plan.bound(arrays, bit_order="openfermion").lower == lower
    assert plan.bound([array[:, ::-1] for array in arrays], bit_order="qiskit").lower == lower
    with pytest.warns(UserWarning, match="does not say on which side"):
        plan.bound([array[:, ::-1] for array in arrays])
    backwards = [simulator.run(c + cirq.measure(*qubits[::-1])) for c in circuits]
    with pytest.raises(ValueError, match=r"in the order q\(2\),q\(1\),q\(0\)"):
        plan.bound(backwards)


@pytest.mark.parametrize(
    "qubits",
    [
        [cirq.GridQubit(0, -1), cirq.GridQubit(0, 0)],
        [cirq.NamedQubit("a9"), cirq.NamedQubit("a10")],
        [cirq.LineQubit(-2), cirq.LineQubit(-1)],
    ],
)
def test_cirq_qubits_of_any_kind_must_be_measured_in_their_order(qubits):
    preparation = cirq.Circuit(cirq.XX(*qubits) ** 0.5)
    plan = fg.plan_measurements(np.array([1, 0, 0, 1]) / np.sqrt(2), shots=100)

    def results(order):
        circuit = preparation + cirq.measure(*order)
        return [cirq.Simulator(seed=0).run(circuit) for _ in plan.settings]

    assert plan.bound(results(sorted(qubits))).lower == 0
    with pytest.raises(ValueError, match="ascending order"):
        plan.bound(results(qubits[::-1]))


def test_counts_that_are_listed_twice_get_a_warning():
    runs = [
        ("XX", {"00": 48, "11": 49, "01": 25, "10": 20}),
        ("YY", {"01": 51, "10": 47, "00": 20, "11": 19}),
        ("ZZ", {"00": 51, "11": 47, "01": 20, "10": 19}),
    ]
    with pytest.warns(DataWarning, match="exactly the same counts"):
        fg.witness_from_counts(runs * 2)


def test_shots_as_arrays():
    strings = {"XY": ["00", "11"] * 90 + ["01"] * 5, "YX": ["00", "11"] * 50, "ZI": ["10"] * 20}
    rows = {
        key: np.array([list(map(int, shot)) for shot in shots]) for key, shots in strings.items()
    }
    forms = [np.array, np.ndarray.tolist, lambda bits: bits == 1, lambda bits: bits.astype(float)]
    expected = fg.witness_from_counts(strings).lower
    assert expected > 0
    assert fg.witness_from_counts({k: np.array(v) for k, v in strings.items()}).lower == expected
    for form in forms:
        counts = {setting: form(bits) for setting, bits in rows.items()}
        assert fg.witness_from_counts(counts, bit_order="qiskit").lower == expected
    with pytest.raises(ValueError, match="hold -1.*eigenvalues"):
        fg.witness_from_counts({"XY": 1 - 2 * rows["XY"]})
    with pytest.raises(TypeError, match=r"shape \(4,\)"):
        fg.witness_from_counts({"XY": np.array([480, 20, 10, 490])})


def test_the_data_of_a_state_tomography():
    library = pytest.importorskip("qiskit_experiments.library")
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(4, 1)
    circuit.x([0, 1])
    circuit.append(XXPlusYYGate(1.1, 0.7), [1, 2])

    def data(**options):
        experiment = library.StateTomography(
            circuit, physical_qubits=[3, 1, 0, 2], analysis=None, **options
        )
        return experiment.run(AerSimulator(), shots=2000, seed_simulator=1).block_for_results()

    reordered = data(measurement_indices=[2, 1])
    bound = fg.witness_from_counts(reordered, [[1], [2]])
    assert np.sin(1.1) / 2 - 0.06 < bound.lower < -bound.witness.expectation(circuit)
    with pytest.warns(UserWarning, match="do not say which qubits"):
        assert fg.witness_from_counts(reordered.data()).lower > 0.35
    with pytest.raises(ValueError, match="conditional"):
        fg.witness_from_counts(data(measurement_indices=[1], conditional_circuit_clbits=True))


def test_a_tomography_of_a_transpiled_circuit_follows_its_layout():
    library = pytest.importorskip("qiskit_experiments.library")
    from qiskit import transpile
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(3)
    circuit.rxx(0.5, 0, 1)
    circuit.rxx(0.9, 1, 2)
    line = [[0, 1], [1, 0], [1, 2], [2, 1], [2, 3], [3, 2]]
    gates = ["rz", "sx", "cx"]
    placed = transpile(circuit, basis_gates=gates, coupling_map=line, initial_layout=[3, 2, 1])

    def data(prepared):
        experiment = library.StateTomography(prepared, analysis=None)
        # A seeded sampler would give all circuits the same random numbers.
        return experiment.run(AerSimulator(), backend_run=True, shots=300, seed_simulator=1)

    bound = fg.witness_from_counts(data(placed), [[0], [1]])
    true_value = fg.fgmn(circuit, [[0], [1]]).upper
    assert 0 < true_value - 0.06 < bound.lower < true_value
    with pytest.warns(UserWarning, match="lost its layout"):
        fg.witness_from_counts(data(QuantumCircuit(4).compose(placed)), [[2], [3]])


def test_a_tomography_hides_its_twirls_but_a_wrong_correction_shows():
    library = pytest.importorskip("qiskit_experiments.library")
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, ReadoutError
    from qiskit_ibm_runtime import SamplerV2

    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[1, 0], [0.25, 0.75]]))
    backend = AerSimulator(noise_model=noise)
    sampler = SamplerV2(backend, {"twirling": {"enable_measure": True}})
    circuit = QuantumCircuit(2)
    circuit.rxx(0.1, 0, 1)
    experiment = library.StateTomography(circuit, analysis=None)
    data = experiment.run(backend, sampler=sampler, shots=2048)
    with pytest.warns(DataWarning, match="the data fail a test"):
        bound = fg.witness_from_counts(data, readout=[(0, 0.25)] * 2)
    assert says(bound, "do not show a sampler's twirls")


def test_a_dead_qubit_matters_only_if_it_is_read():
    rates = [(0.005, 0.01), (0.02, 0.01)]
    counts = {"00": 480, "11": 495, "01": 25}
    alone = fg.witness_from_counts({"XX": counts}, readout=rates)
    beside = fg.witness_from_counts({"IXX": counts}, [[0], [1]], readout=[*rates, (0.0, 1.0)])
    assert beside.lower == alone.lower > 0
    with pytest.raises(ValueError, match="1.0 for qubit 1"):
        fg.witness_from_counts({"XZX": {"000": 9}}, [[0], [2]], readout=[(0, 0), (0, 1.0), (0, 0)])


def test_a_bound_of_zero_says_why():
    scattered = {"XIX": SAME, "YIY": DIFFER, "ZIZ": SAME}
    with pytest.warns(UserWarning, match="lack their Jordan-Wigner string|whatever") as caught:
        assert fg.witness_from_counts(scattered, [[0], [2]]).lower == 0
    assert "Measure qubit 1 in Z" in str(caught[0].message)
    assert fg.witness_from_counts(scattered, [[0], [2]], fermionic=False).lower > 0.4

    with pytest.warns(UserWarning, match="cannot show entanglement"):
        fg.witness_from_counts({"XX": SAME, "XY": RANDOM}, fermionic=False)
    assert fg.witness_from_counts({"XX": SAME}).lower > 0  # for fermions, one setting can
    with pytest.warns(UserWarning, match=r"cannot show entanglement between the modes \[0, 1\]"):
        fg.witness_from_observables([of.QubitOperator("X0 X1 Z2")], [1.0], [[0, 1], [2]])

    assert says(fg.witness_from_counts({"XX": {"00": 2, "11": 1}}), "want of shots")
    assert says(fg.witness_from_counts({"XX": RANDOM, "YY": RANDOM}), "0 because the shots fit")
    assert says(fg.witness_from_observables(["XX"], [0.1], stds=0.1), "within their errors")


def test_a_measured_matrix_is_hermitian_only_within_its_errors():
    rng = np.random.default_rng(0)
    orbital = np.array([0.6, 0.8j])
    noise = rng.normal(0, 0.003, (2, 2, 2)) @ [1, 1j]
    measured = 0.9 * np.outer(orbital, orbital.conj()) + 0.03 * np.eye(2) + noise
    hermitian = (measured + measured.conj().T) / 2
    bound = fg.witness_from_observables(measured, stds=0.003)
    assert bound.lower == fg.witness_from_observables(hermitian, stds=0.003).lower > 0.3
    with pytest.raises(ValueError, match="Hermitian symmetry"):
        fg.witness_from_observables(measured, stds=1e-5)
    with pytest.raises(ValueError, match="not square, finite and Hermitian"):
        fg.witness_from_observables(measured)


def test_each_bound_states_its_errors_and_its_reading():
    counts = fg.witness_from_counts({"XX": SAME}, bit_order="openfermion", misalignment=0.01)
    for words in ("qubit 0 on the left", "taken to be perfect", "within 0.01 rad", "independent"):
        assert says(counts, words)
    assert says(fg.witness_from_counts({"XX": SAME}, readout=[(0.01, 0)] * 2), "exactly the given")
    assert says(fg.witness_from_observables(["XX"], [0.9]), "taken to be exact")
    assert says(fg.witness_from_observables(["XX"], [0.9], stds=0.01, n_runs=5), "5 independent")
    bell = oracles.noisy(oracles.projector([1, 0, 0, 1]), 0.1)
    assert says(fg.witness_from_matrix(bell, distance=0.01), "trace distance of 0.01")
    bins = bell + np.random.default_rng(0).normal(0, 0.01, (30, 4, 4)) * (1 - np.eye(4))
    assert says(fg.witness_from_matrix(bins), "Bootstrap")


def test_a_matrix_bound_keeps_the_conventions_of_a_state():
    rho = oracles.noisy(oracles.projector(oracles.random_vector(4, 3)), 0.1)
    state = fg.as_state(rho, spin_order="blocks")
    with pytest.warns(UserWarning, match="all up spins first"):
        fg.witness_from_matrix(state, fg.orbital_parties([0, 1]), distance=0.01)
    for measure, fermionic in ((fg.fgmn, True), (fg.gmn, False)):
        bound = fg.witness_from_matrix(state, [[0], [2]], distance=0, fermionic=fermionic)
        assert bound.lower == pytest.approx(measure(state, [[0], [2]]).value, abs=1e-5)
        assert says(bound, "all up spins first")
    chain = fg.ground_state(fg.models.kitaev_chain(100))
    bound = fg.witness_from_matrix(chain, [[50], [51]], distance=1e-3)
    assert bound.lower == pytest.approx(fg.fgmn(chain, [[50], [51]]).value, abs=5e-3)


def test_far_modes_are_refused_or_handled():
    with pytest.raises(TooLargeError):
        fg.witness_from_observables([of.QubitOperator("X0 X99999")], [0.9], stds=0.01)
    with pytest.raises(TooLargeError):
        fg.witness_from_observables(["XX"], [0.9], [[0], [10**9]])
    with pytest.raises(TooLargeError, match="each is a party"):
        fg.witness_from_observables(["XX"], [0.9], n_modes=10**6)
    near, far = (
        fg.witness_from_observables([of.MajoranaOperator((1, 2 * mode), 1j)], [0.9], [[0], [mode]])
        for mode in (1, 99999)
    )
    assert far.lower == near.lower > 0
