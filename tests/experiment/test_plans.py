import json
import re

import numpy as np
import oracles
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit.library import XXPlusYYGate
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import RuntimeEncoder, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning, DataWarning

W_NOISY = oracles.noisy(fg.models.w(3).to_matrix(), 0.3)


def run_on(rho, plan, rng, readout=None):
    """The counts of a plan's settings, by the oracle, which writes qubit 0 on the left."""
    mirrored = ["".join(re.findall("-?.", setting)[::-1]) for setting in plan.settings]
    counts = oracles.sample_counts(rho, plan.shots, rng, mirrored, readout)
    return [{bits[::-1]: n for bits, n in counts[setting].items()} for setting in mirrored]


def test_a_plan_beats_tomography_and_gets_what_it_expects():
    rng, plan = np.random.default_rng(0), fg.plan_measurements(W_NOISY, shots=27_000)
    every = [oracles.sample_counts(W_NOISY, 1000, rng) for _ in range(9)]
    every = [fg.witness_from_counts(counts, bit_order="openfermion") for counts in every]
    planned = [plan.bound(run_on(W_NOISY, plan, rng)) for _ in range(9)]
    assert all(bound.verify() for bound in every + planned)
    medians = [np.median([bound.lower for bound in own]) for own in (every, planned)]
    assert 0.14 < medians[0] < medians[1] < 0.18907
    assert medians[1] == pytest.approx(plan.expected_lower, abs=0.008)
    assert sum(plan.shots) == 27_000
    assert len(plan.settings) < 10


def scattered_w():
    """One fermion on modes 0, 2 and 4, and one on mode 1 that their strings must cross."""
    circuit = QuantumCircuit(5)
    circuit.x([0, 1])
    circuit.append(XXPlusYYGate(2 * np.arccos(3**-0.5), 0.7), [0, 2])
    circuit.append(XXPlusYYGate(np.pi / 2, 0.2), [2, 4])
    return circuit


@pytest.fixture(scope="module")
def plan():
    return fg.plan_measurements(scattered_w(), [[0], [2], [4]], shots=30_000, max_settings=5)


def test_a_plan_holds_for_whatever_was_prepared(plan):
    def run(preparation, seed=0, **options):
        sampler = StatevectorSampler(seed=np.random.default_rng(seed))
        return sampler.run(plan.pubs(plan.circuits(preparation, **options))).result()

    results = [run(scattered_w(), seed) for seed in range(6)]
    mean, result = np.mean([plan.bound(result).lower for result in results]), results[0]
    assert mean == pytest.approx(plan.expected_lower, abs=0.02)
    assert plan.bound(list(result)[::-1]).lower == plan.bound(result).lower
    assert plan.bound(run(QuantumCircuit(5), check=False)).lower == 0
    with pytest.raises(ValueError, match="1 results"):
        plan.bound(list(result)[:1])


def test_hopeless_plans_say_so():
    with pytest.raises(ValueError, match="measure is zero"):
        fg.plan_measurements(np.eye(8) / 8)
    with pytest.warns(UserWarning, match="no plan was found"):
        assert fg.plan_measurements(W_NOISY, shots=30).expected_lower == 0


def test_a_time_limit_keeps_the_first_plan():
    with pytest.warns(ConvergenceWarning, match="time limit"):
        plan = fg.plan_measurements(W_NOISY, max_settings=6, time_limit=0, progress=True)
    assert len(plan.settings) <= 6
    assert plan.expected_lower > 0


def test_every_form_of_a_result(plan, tmp_path):
    preparation = scattered_w().decompose(reps=2)
    preparation.add_register(ClassicalRegister(2, "unused"))
    simulator, circuits = AerSimulator(seed_simulator=0), plan.circuits(preparation)
    run = simulator.run(circuits, shots=2000).result()
    sampled = BackendSamplerV2(backend=simulator).run(circuits, shots=2000).result()
    for result, counts in ((run, run.get_counts()), (sampled, [pub.data.fgmn for pub in sampled])):
        (path := tmp_path / "job.json").write_text(text := json.dumps(result, cls=RuntimeEncoder))
        lowers = {plan.bound(form).lower for form in (result, counts, path, text, json.loads(text))}
        assert len(lowers) == 1
        assert lowers.pop() > 0.4
    with pytest.raises(TypeError, match=r"call result\(\)"):
        plan.bound(simulator.run(circuits))


def test_flips_cancel_a_bias_that_would_pass_for_entanglement():
    rng, vacuum, readout = np.random.default_rng(0), np.diag([1, 0, 0, 0]), [(0.01, 0.2)] * 2
    bell = oracles.projector([1, 0, 0, 1])
    plain, flipped = (fg.plan_measurements(bell, shots=10**6, flips=own) for own in (False, True))
    with pytest.warns(DataWarning, match="parity-odd"):
        assert plain.bound(run_on(vacuum, plain, rng, readout)).lower > 0
    assert flipped.bound(run_on(vacuum, flipped, rng, readout)).lower == 0
    restored = flipped.bound(run_on(bell, flipped, rng, readout), readout=readout)
    assert 0.49 < restored.lower < 0.5


def test_a_plan_holds_up_under_more_noise_than_it_was_made_for():
    ghz = fg.models.ghz(4).to_matrix()
    plan = fg.plan_measurements(ghz)
    assert plan.bound(run_on(oracles.noisy(ghz, 0.35), plan, np.random.default_rng(0))).lower > 0.14


def test_a_small_calibrated_plan_gets_what_it_expects():
    circuit, rng = QuantumCircuit(2), np.random.default_rng(0)
    circuit.rxx(1.2, 0, 1)
    plan, sampler = (
        fg.plan_measurements(circuit, shots=600, calibrate=True),
        StatevectorSampler(seed=rng),
    )
    results = (sampler.run(plan.pubs(plan.circuits(circuit))).result() for _ in range(15))
    median = np.median([plan.bound(result).lower for result in results])
    assert median == pytest.approx(plan.expected_lower, abs=0.06)


def test_bare_and_hexadecimal_counts():
    circuit = QuantumCircuit(4)
    circuit.rxx(1.2, 1, 2)
    for options in ({"max_settings": 1}, {"calibrate": True}):
        plan = fg.plan_measurements(circuit, [1, 2], **options)
        run = AerSimulator(seed_simulator=0).run(plan.circuits(circuit)).result()
        raw = [run.data(at)["counts"] for at in range(len(run.results))]
        assert (
            plan.bound(run.get_counts()).lower == plan.bound(raw).lower == plan.bound(run).lower > 0
        )


def test_few_twirls_of_a_lopsided_readout_are_allowed_for():
    """The sampler's 32 patterns leave a bias that exceeds the shot noise."""
    circuit, noise, rates = QuantumCircuit(2), NoiseModel(), [(0.01, 0.1)] * 2
    circuit.rxx(1.0, 0, 1)
    noise.add_all_qubit_readout_error([[0.99, 0.01], [0.1, 0.9]])
    sampler = SamplerV2(AerSimulator(noise_model=noise))
    sampler.options.twirling.enable_measure = True
    plan, fitted = fg.plan_measurements(circuit), transpile(circuit, basis_gates=["rz", "sx", "cx"])
    for seed in range(1, 5):
        sampler.options.simulator.seed_simulator = seed
        result = sampler.run(plan.pubs(plan.circuits(fitted))).result()
        for form in (result, json.dumps(list(result), cls=RuntimeEncoder)):
            with pytest.warns(UserWarning, match="twirled"):
                assert 0.2 < plan.bound(form, readout=rates).lower < np.sin(1) / 2
    with pytest.raises(ValueError, match="another job"):
        plan.bound(
            result, readout=oracles.calibration_counts(rates, 1000, np.random.default_rng(0))
        )


class TestOnFakeManila:
    backend = FakeManilaV2()
    preparation = QuantumCircuit(3)
    preparation.rxx(1.2, [0, 1], [1, 2])
    fitted = transpile(preparation, backend, initial_layout=[3, 2, 1], seed_transpiler=0)

    @pytest.fixture(scope="class")
    @classmethod
    def truth(cls):
        saved = cls.fitted.copy()
        saved.save_density_matrix([3, 2, 1])
        result = AerSimulator.from_backend(cls.backend, method="density_matrix").run(saved).result()
        return fg.fgmn(fg.as_state(result.data()["density_matrix"], project_parity=True)).upper

    def run(self, plan, *, twirl=False):
        sampler = SamplerV2(self.backend)
        sampler.options.simulator.seed_simulator = 1
        sampler.options.twirling.enable_measure = twirl
        return sampler.run(plan.pubs(plan.circuits(self.fitted))).result()

    @pytest.mark.parametrize("flips", [False, True])
    def test_a_calibration_recovers_most_of_the_value(self, truth, flips):
        plan = fg.plan_measurements(
            self.preparation, shots=30_000, calibrate=True, flips=flips, max_settings=4
        )
        bound = plan.bound(self.run(plan))
        assert bound.verify()
        assert 0.75 * truth < bound.lower < truth

    @pytest.mark.parametrize("twirl", [False, True])
    def test_known_rates_do_too(self, truth, twirl):
        plan = fg.plan_measurements(self.preparation, shots=20_000, max_settings=4)
        rates = [[self.backend.target["measure"][wire,].error] * 2 for wire in (3, 2, 1)]
        result = self.run(plan, twirl=twirl)
        assert plan.bound(result).lower < 0.7 * truth
        assert 0.8 * truth < plan.bound(result, readout=rates).lower < truth

    def test_circuits_on_different_wires_are_noticed(self):
        plan = fg.plan_measurements(self.preparation, max_settings=2, calibrate=True)
        *circuits, last = plan.circuits(self.preparation)
        moved = transpile(last, self.backend, initial_layout=[2, 3, 4])
        with pytest.raises(ValueError, match="different wires"):
            plan.pubs([*circuits, moved])
