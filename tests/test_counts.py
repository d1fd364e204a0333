import dataclasses
import itertools

import h5py
import numpy as np
import oracles
import pytest
import scipy.stats
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import XXPlusYYGate
from qiskit.primitives import BackendSamplerV2, BitArray, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import openfermion_fgmn as fg
from openfermion_fgmn.experiment.statistics import Bet

W_NOISY = oracles.noisy(fg.models.w(3).to_matrix(), 0.3)


def bound_of(counts, parties=None, **options):
    return fg.witness_from_counts(counts, parties, bit_order="openfermion", **options)


def mirrored(counts):
    return {
        setting[::-1]: {bits[::-1]: n for bits, n in own.items()} for setting, own in counts.items()
    }


def test_the_bound_is_strong_and_a_plan_is_stronger():
    rng, plan = np.random.default_rng(0), fg.plan_measurements(W_NOISY, shots=270_000)
    every = [bound_of(oracles.sample_counts(W_NOISY, 10_000, rng)) for _ in range(9)]
    settings = [setting[::-1] for setting in plan.settings]
    planned = [
        plan.bound(mirrored(oracles.sample_counts(W_NOISY, plan.shots, rng, settings)))
        for _ in range(9)
    ]
    assert all(bound.verify() for bound in every + planned)
    medians = [np.median([bound.lower for bound in own]) for own in (every, planned)]
    assert 0.17 < medians[0] < medians[1] < 0.18907
    assert medians[1] == pytest.approx(plan.expected_lower, abs=0.003)
    assert sum(plan.shots) == 270_000
    assert len(plan.settings) < 10


@pytest.mark.parametrize("shots", [50, 3000])
def test_the_edge_of_the_zero_set_is_seldom_certified(shots):
    rng, edge = np.random.default_rng(shots), oracles.noisy(fg.models.w(3).to_matrix(), 8 / 11)
    assert sum(bound_of(oracles.sample_counts(edge, shots, rng)).lower > 0 for _ in range(20)) <= 1


@pytest.mark.parametrize("guess", [0.001, 0.3, 0.999])
@pytest.mark.parametrize("p", [0.01, 0.2, 0.5, 0.97])
def test_the_bet_covers_exactly_whatever_the_forecast(p, guess):
    """Sum the probability of failure over every outcome of two settings with unequal shots."""
    shots, failure = np.array([12, 5]), 0
    for ones in itertools.product(range(13), range(6)):
        counts, forecast = np.array([ones, shots - ones]).T, np.array([[guess, 1 - guess]] * 2)
        bet = Bet(counts, forecast, shots[:, None] / 17, np.array([[1, -1]]), 0.1)
        failure += scipy.stats.binom.pmf(ones, shots, p).prod() * (
            bet.highest(np.ones(1)) < 2 * p - 1
        )
    assert failure <= 0.1


def test_shots_that_all_agree_leave_a_margin():
    def bound(shots):
        return bound_of({"XX": {"00": shots}, "YY": {"01": shots}}).lower

    assert 0 == bound(1) < bound(100) < bound(10_000) < 0.5 - 1e-4


def test_bit_orders_bit_arrays_and_unequal_shots():
    rho, rng = oracles.random_state(3, 0, 2), np.random.default_rng(1)
    counts = oracles.sample_counts(rho, rng.integers(2000, 20_000, 27), rng)
    bound = bound_of(counts)
    arrays = {
        setting: BitArray.from_counts(own, num_bits=3) for setting, own in mirrored(counts).items()
    }
    assert fg.witness_from_counts(arrays).lower == bound.lower
    assert 0.5 * fg.fgmn(rho).value < bound.lower < -bound.witness.expectation(rho)
    rebuilt = sum(
        c * oracles.pauli(s[::-1]) for c, s in zip(bound.coefficients, bound.labels, strict=True)
    )
    np.testing.assert_allclose(rebuilt + bound.offset * np.eye(8), bound.witness.matrix, atol=1e-10)
    with pytest.raises(fg.errors.CertificateError):
        dataclasses.replace(bound, lower=bound.lower + 1e-6).verify()


def test_strings_through_other_qubits():
    """The modes in between are entangled with each other, so their signs are random."""
    inner, pair = oracles.random_state(3, 0, 2), oracles.projector([0, 1, 1j, 0])
    rho = oracles.placed(inner, [0, 2, 4], 5) @ oracles.placed(pair, [1, 3], 5)
    parties, rng = [[0], [2], [4]], np.random.default_rng(0)
    for between, least in (("Z", 0.8), ("X", 0)):
        settings = [between.join(word) for word in itertools.product("XYZ", repeat=3)]
        bound = bound_of(oracles.sample_counts(rho, 10_000, rng, settings), parties)
        assert (
            least * fg.fgmn(inner).value <= bound.lower <= max(-bound.witness.expectation(rho), 0)
        )
        rebuilt = sum(
            c * oracles.pauli(s[::-1])
            for c, s in zip(bound.coefficients, bound.labels, strict=True)
        )
        assert np.trace(rebuilt @ rho).real + bound.offset == pytest.approx(
            bound.witness.expectation(rho)
        )
    assert bound.lower == 0


def test_no_ion_state_is_certified(shared):
    with h5py.File(shared / "data" / "ions_three_qubit_tomograms.h5") as file:
        tomograms = [
            (own[()], own.attrs.get("tomo_order", file.attrs.get("tomo_order")))
            for own in file.values()
        ]
    bounds = []
    for states, order in tomograms:
        for frequencies in states:
            counts = {
                setting: {f"{k:03b}": round(200 * f) for k, f in enumerate(row)}
                for setting, row in zip(order, frequencies, strict=True)
            }
            bounds.append(bound_of(counts, fermionic=False).lower)
    assert bounds == [0] * 20


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({}, "empty"),
        ({"XA": {"00": 1}}, "no Pauli string"),
        ({"XX": {"00": 0.5}}, "whole numbers"),
        ({"XX": {"0x1": 5}}, "bit strings"),
        ({"XX": {"000": 5}}, r"\[3\] bits"),
        ({"XX": {"00": 5}, "XXX": {"000": 5}}, "3 letters"),
        ({"XXX": BitArray.from_counts({"001": 2})}, "num_bits"),
        ({"XX": BitArray.from_counts([{"11": 2}, {"10": 2}])}, "pools"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(ValueError, match=message):
        fg.witness_from_counts(counts)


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


def test_the_whole_loop_on_a_noisy_device(plan):
    line = [[k + a, k + 1 - a] for k in range(6) for a in (0, 1)]
    device = AerSimulator.from_backend(
        GenericBackendV2(7, coupling_map=line, seed=3), seed_simulator=1
    )
    circuits = transpile(plan.circuits(scattered_w()), device, seed_transpiler=0)
    bound = plan.bound(BackendSamplerV2(backend=device).run(plan.pubs(circuits)).result())
    assert len(plan.settings) <= 5
    assert bound.verify()
    assert 0.2 < bound.lower < plan.expected_lower < np.sqrt(2) / 3


def test_a_plan_holds_for_whatever_was_prepared(plan):
    def run(preparation, seed=0):
        sampler = StatevectorSampler(seed=np.random.default_rng(seed))
        return sampler.run(plan.pubs(plan.circuits(preparation))).result()

    results = [run(scattered_w(), seed) for seed in range(6)]
    mean, result = np.mean([plan.bound(result).lower for result in results]), results[0]
    assert mean == pytest.approx(plan.expected_lower, abs=0.02)
    assert plan.bound(list(result)[::-1]).lower == plan.bound(result).lower
    assert plan.bound(run(QuantumCircuit(5))).lower == 0
    with pytest.raises(ValueError, match="1 results"):
        plan.bound(list(result)[:1])


def test_hopeless_plans_say_so():
    with pytest.raises(ValueError, match="measure is zero"):
        fg.plan_measurements(np.eye(8) / 8)
    with pytest.warns(UserWarning, match="no plan was found"):
        assert fg.plan_measurements(W_NOISY, shots=30).expected_lower == 0
