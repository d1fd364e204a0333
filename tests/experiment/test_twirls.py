"""Few random patterns of flips leave an error that shots do not shrink."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import EstimatorV2

import openfermion_fgmn as fg
from openfermion_fgmn.proofs.values.statistics import overcorrection
from openfermion_fgmn.results.face import proof_of

OPTIONS = {"options": {"twirling": {"enable_measure": True}}}


@pytest.mark.parametrize(
    "rates", [[(0, 0.1)], [(0.3, 0), (0, 0.01), (0.02, 0.03)], [(1e-3, 0)] * 6]
)
@pytest.mark.parametrize(("n_patterns", "shots_each"), [(32, 10**6), (32, 64), (4, 500)])
def test_the_limit_on_a_calibration_holds_for_any_asymmetry(rates, n_patterns, shots_each):
    rng = np.random.default_rng(0)
    rates = np.array(rates)
    prepared = rng.integers(2, size=(400, n_patterns, len(rates)))
    errors = rng.binomial(shots_each, rates[np.arange(len(rates)), prepared])
    factors = 1 / (1 - 2 * errors.mean(1) / shots_each)
    inflations = np.maximum(factors * (1 - rates.sum(1)), 1).prod(1)
    shots = n_patterns * shots_each
    limits = [overcorrection(f, len(rates), n_patterns, shots, 0.05) for f in factors.prod(1)]
    assert np.mean(inflations > limits) <= 0.05
    if len(rates) == 1 and shots_each == 10**6:  # and here it is nearly reached
        assert np.mean(inflations - 1 > 0.7 * (np.array(limits) - 1)) > 0.02


def mitigated(observables, precision):
    noise = NoiseModel()
    noise.add_all_qubit_readout_error([[0.99, 0.01], [0.1, 0.9]])
    circuit = QuantumCircuit(2)
    circuit.ry(1.0, 0)
    circuit.cx(0, 1)
    estimator = EstimatorV2(AerSimulator(noise_model=noise), {"simulator": {"seed_simulator": 3}})
    return estimator.run([(circuit, observables)], precision=precision).result()


def test_the_factor_of_the_correction_is_read_from_the_result(tmp_path, recwarn):
    bound = fg.witness_from_observables(["XX", "ZI"], mitigated(["XX", "ZI"], 0.01))
    assert not [warning for warning in recwarn if warning.category is UserWarning]
    pair, single = proof_of(bound).data.errors.sampled
    assert single.correction == pytest.approx(1 / 0.89, abs=0.05)
    assert pair.correction == pytest.approx(1 / 0.89**2, abs=0.08)
    assert (pair.n_qubits, pair.calibration_twirls, pair.calibration_shots) == (2, 32, 32 * 313)
    assert 0.08 < pair.margin(0.025) < 0.16  # the patterns alone scatter it by 0.02
    fg.save(bound, tmp_path / "bound.fgmn")
    assert fg.load(tmp_path / "bound.fgmn").verify()


def test_what_has_no_proof_warns():
    with pytest.warns(UserWarning, match="replaced the estimator's errors"):
        fg.witness_from_observables(["XX"], mitigated(["XX"], 0.05), stds=0.05)
    total = {"XX": 1, "YY": -1}
    with pytest.warns(UserWarning, match="only an estimate|only 2 random twirls") as caught:
        fg.witness_from_observables([total], mitigated([total], 0.1))
    assert len(caught) == 2


def twirled(probabilities, rates, rng):
    """Return a sampler's result for two qubits: 32 patterns, with very many shots of each."""
    up, down = rates
    confusion = np.kron(*[np.array([[1 - up, down], [up, 1 - down]])] * 2)
    kets = np.arange(4)
    read = [
        (confusion @ probabilities[kets ^ flip])[kets ^ flip] for flip in rng.integers(4, size=32)
    ]
    counts = rng.multinomial(500, read).sum(0)
    bits = BitArray.from_counts(dict(enumerate(counts.tolist())), 2)
    return PrimitiveResult([PubResult(DataBin(meas=bits), {"num_randomizations": 32})], OPTIONS)


@pytest.mark.filterwarnings("ignore:the sampler twirled")
@pytest.mark.parametrize("target", [None, fg.models.ghz(2)])
def test_a_twirled_calibration_leaves_a_useful_and_true_bound(target):
    rng = np.random.default_rng(0)
    rates = (0, 0.03)
    same = np.array([0.45, 0.05, 0.05, 0.45])  # of a Bell pair with 20 % noise, whose fGMN is 0.35
    outcomes = {"XX": same, "YY": 0.5 - same, "ZZ": same}
    for _ in range(3):
        counts = {setting: twirled(p, rates, rng) for setting, p in outcomes.items()}
        readout = {"00": twirled(np.eye(4)[0], rates, rng), "11": twirled(np.eye(4)[3], rates, rng)}
        bound = fg.witness_from_counts(counts, readout=readout, target=target)
        assert (0.2 if target is None else 0.28) < bound.lower < 0.35
        assert bound.verify()
    bare = {setting: result[0].data.meas for setting, result in counts.items()}
    with pytest.raises(ValueError, match="twirled only one"):
        fg.witness_from_counts(bare, readout=readout)
