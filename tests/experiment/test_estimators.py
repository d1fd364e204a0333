"""Results of the real estimators of Qiskit, Aer and IBM's runtime, the last in local mode."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import BackendEstimatorV2, PrimitiveResult, StatevectorEstimator
from qiskit.primitives.containers import ObservablesArray
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2 as AerEstimator
from qiskit_ibm_runtime import EstimatorV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import openfermion_fgmn as fg

bound_of = fg.witness_from_observables
PAULIS = ["XX", "YY", "ZZ"]


def pair(angle):
    """Its fGMN is sin(angle) / 2."""
    circuit = QuantumCircuit(2)
    circuit.ry(angle, 0)
    circuit.cx(0, 1)
    return circuit


def on_runtime(pubs, level=0, backend=None, precision=0.1, seed=1):
    estimator = EstimatorV2(backend or AerSimulator())
    estimator.options.resilience_level = level
    estimator.options.simulator.seed_simulator = seed
    return estimator.run(pubs, precision=precision).result()


def test_the_shots_of_a_job_are_found_when_all_agree():
    result = on_runtime([(pair(np.pi / 2), PAULIS)])
    assert not result[0].data.stds.any()
    margin = 2 - 2 * (0.05 / 6) ** (1 / 100)
    bound = bound_of(PAULIS, result)
    assert bound.lower == pytest.approx(
        bound_of(PAULIS, [1, -1, 1], margins=margin).lower, abs=1e-6
    )
    assert bound.confidence == 0.95
    with (
        pytest.warns(UserWarning, match="whole result"),
        pytest.raises(ValueError, match="std of 0"),
    ):
        bound_of(PAULIS, result[0])


def test_the_vacuum_is_seldom_certified():
    observables = ["XX", "YY", "XY", "YX"]
    job = on_runtime([(pair(0), observables)] * 30, level=1, precision=0.05)
    assert sum(bound_of(observables, job, index=k).lower > 0 for k in range(30)) <= 1


@pytest.mark.parametrize("level", [0, 1, 2])
def test_twirling_and_extrapolation_on_a_fake_device(level, recwarn):
    backend = FakeManilaV2()
    circuit = transpile(pair(1.2), backend, initial_layout=[1, 0])
    observables = [SparsePauliOp(label) for label in PAULIS]
    fitted = [op.apply_layout(circuit.layout) for op in observables]
    bound = bound_of(observables, on_runtime([(circuit, fitted)], level, backend, 0.01))
    assert bound.verify()
    assert (0.39 if level else 0.33) < bound.lower < np.sin(1.2) / 2
    assert any("noise factor 1" in str(warning.message) for warning in recwarn) == (level == 2)


def test_an_extrapolation_without_its_plain_run_is_refused():
    result = on_runtime([(transpile(pair(1), FakeManilaV2()), "IIIXX")], 2, FakeManilaV2())
    with pytest.raises(ValueError, match="ZNE"):
        bound_of("IIIXX", result[0])


def test_a_sum_uses_its_variance():
    total = SparsePauliOp(PAULIS, [1, -1, 1])
    hoeffding = bound_of([total], [3], margins=3 * np.sqrt(2 * np.log(40) / 2500)).lower
    pubs = [(pair(np.pi / 2), total)]
    ours = BackendEstimatorV2(backend=AerSimulator()).run(pubs, precision=0.02).result()
    for result in (ours, on_runtime(pubs, precision=0.02)):
        assert hoeffding + 0.03 < bound_of(total, result).lower < 0.499


def test_terms_that_share_their_shots_are_not_taken_as_independent():
    """IBM adds their errors in quadrature. Here all four are one random sign."""
    circuit = QuantumCircuit(4)
    circuit.h(0)
    circuit.cx(0, [1, 2, 3])
    total = SparsePauliOp(["IIIZ", "IIZI", "IZII", "ZIII"])
    bound = bound_of(total, on_runtime([(circuit, total)], precision=0.01))
    assert bound._proof.data.errors.half_widths(0.05, np.array([True]))[0] > 1.96 * 4 * 0.01


@pytest.mark.filterwarnings("ignore:Aer.s estimator does not record its method")
def test_exactness_is_stated_and_never_inferred():
    pubs = [(pair(1.0), PAULIS)]
    for estimator in (StatevectorEstimator(), AerEstimator()):
        result = estimator.run(pubs).result()
        bound = bound_of(PAULIS, result)
        assert (bound.lower, bound.confidence) == (pytest.approx(np.sin(1) / 2, abs=1e-5), 1)
        assert (
            bound_of(PAULIS, estimator.run(pubs, precision=0.01).result(), confidence=0.9999).lower
            < bound.lower
        )
        result[0].metadata.clear()
        with pytest.raises(ValueError, match="unknown.*std of 0"):
            bound_of(PAULIS, result)
    sampled = BackendEstimatorV2(backend=AerSimulator()).run(pubs).result()
    sampled[0].data.stds[1] = np.nan
    with pytest.raises(ValueError, match=r"observable 1 \(YY\).*nan"):
        bound_of(PAULIS, sampled)


class TestShapes:
    swept, angles = pair(Parameter("angle")), [[0.2], [0.5], [1.0]]

    def run(self, *pubs):
        return StatevectorEstimator().run(pubs).result()

    def test_a_sweep_is_refused_until_one_point_is_picked(self):
        column = [[label] for label in PAULIS]
        result = self.run((self.swept, column, self.angles))
        for observables in (PAULIS, column, 3 * PAULIS):
            with pytest.raises(ValueError, match=r"\(3, 3\).*index="):
                bound_of(observables, result)
        lower = bound_of(column, result, index=np.s_[0, :, 1]).lower
        assert lower == pytest.approx(np.sin(0.5) / 2, abs=1e-5)
        with pytest.raises(ValueError, match="does not fit"):
            bound_of(column, result, index=1)

    def test_a_sum_at_as_many_points_as_it_has_terms(self):
        total = SparsePauliOp(PAULIS, [0.3, -0.3, 0.1])
        result = self.run((self.swept, total, self.angles))
        with pytest.raises(ValueError, match="one sum"):
            bound_of(total, result)
        with pytest.warns(UserWarning, match="one sum of 3 terms"):
            bound_of(total, result[0].data.evs, margins=1)

    def test_containers_and_several_pubs(self):
        table = [["XX", {"YY": 2.0}], [SparseObservable("ZZ"), SparseObservable("IZ")]]
        result, true = self.run((pair(1), table), (pair(1), "XY")), np.sin(1) / 2
        for first in (table, ObservablesArray(table)):
            assert bound_of([first, "XY"], result).lower == pytest.approx(true, abs=1e-5)
            assert bound_of(first, result[0]).lower == pytest.approx(true, abs=1e-5)
        with pytest.raises(ValueError, match=r"of shape \(4,\)"):
            bound_of([op for row in table for op in row], PrimitiveResult([result[0]]))
