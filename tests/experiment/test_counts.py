import ast
import dataclasses
import itertools
import json
import warnings

import cirq
import h5py
import numpy as np
import oracles
import pytest
import scipy.stats
from qiskit import QuantumCircuit
from qiskit.circuit.library import SGate
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator

import openfermion_fgmn as fg
from openfermion_fgmn.errors import DataWarning
from openfermion_fgmn.proofs.counts.betting import Bet, Trial

W_NOISY = oracles.noisy(fg.models.w(3).to_matrix(), 0.3)


def bound_of(counts, parties=None, **options):
    return fg.witness_from_counts(counts, parties, bit_order="openfermion", **options)


def mirrored(counts):
    return {
        setting[::-1]: {bits[::-1]: n for bits, n in own.items()} for setting, own in counts.items()
    }


@pytest.mark.parametrize("noise", [0.05, 0.2])
@pytest.mark.parametrize("model", [fg.models.ghz, fg.models.w])
def test_tomography_of_four_modes_gives_most_of_the_value(model, noise):
    rng = np.random.default_rng(0)
    rho = oracles.with_random_phases(oracles.noisy(model(4).to_matrix(), noise), rng)
    bound = bound_of(oracles.sample_counts(rho, 4000, rng))
    assert bound.verify()
    assert 0.85 * fg.fgmn(rho).value < bound.lower < -bound.witness.expectation(rho)


def test_accidents_hardly_move_the_bound():
    counts = oracles.sample_counts(W_NOISY, 1000, np.random.default_rng(0))
    bound = bound_of(counts).lower
    assert bound_of(counts | {"IIZ": {}}).lower == bound
    assert bound_of(list(counts.items())[::-1]).lower == bound
    others = [bound_of([*counts.items(), (setting, "010")]).lower for setting in ("XXX", "ZYX")]
    assert [*others, bound_of(mirrored(counts)).lower] == pytest.approx([bound] * 3, abs=0.006)


def test_a_target_needs_few_shots_and_a_wrong_one_does_little_harm():
    rng, pure = np.random.default_rng(0), fg.models.ghz(3)
    rho = oracles.noisy(pure.to_matrix(), 0.1)
    bounds = [bound_of(oracles.sample_counts(rho, 10, rng), target=pure) for _ in range(7)]
    assert all(bound.verify() for bound in bounds)
    assert np.median([bound.lower for bound in bounds]) > 0.15
    counts = oracles.sample_counts(W_NOISY, 3000, rng)
    assert bound_of(counts, target=pure).lower == pytest.approx(bound_of(counts).lower, abs=0.004)
    with pytest.raises(ValueError, match="target has 4 modes"):
        bound_of(counts, target=fg.models.ghz(4))


def test_classical_shadows():
    rng, shots = np.random.default_rng(0), []
    rho = oracles.with_random_phases(oracles.noisy(fg.models.ghz(4).to_matrix(), 0.1), rng)
    for _ in range(1500):
        setting = "".join(rng.choice(list("XYZ"), 4))
        shots += [(setting, *oracles.sample_counts(rho, 1, rng, [setting])[setting])]
    assert 0.15 < bound_of(shots).lower < fg.fgmn(rho).value


@pytest.mark.parametrize("shots", [50, 3000])
def test_the_edge_of_the_zero_set_is_seldom_certified(shots):
    rng, edge = np.random.default_rng(shots), oracles.noisy(fg.models.w(3).to_matrix(), 8 / 11)
    assert sum(bound_of(oracles.sample_counts(edge, shots, rng)).lower > 0 for _ in range(20)) <= 1


@pytest.mark.parametrize("guess", [0.001, 0.3, 0.999])
@pytest.mark.parametrize("p", [0.01, 0.2, 0.5, 0.97])
def test_the_bet_covers_exactly_whatever_the_forecast(p, guess):
    """Sum the probability of failure over every outcome of two settings with unequal shots."""
    rows = {"ZX": {"00": 1, "10": 1}, "ZZ": {"00": 1, "10": 1}}
    template = bound_of(rows, fermionic=False)._proof.data
    on_first = 1.0 * (np.array(template.shots.design.words) == "ZI")
    shots, failure = np.array([12, 5]), 0
    guesses = (2 * guess - 1) * shots / 17
    for zeros in itertools.product(range(13), range(6)):
        counts = np.array([zeros, shots - zeros]).T.ravel()
        trials = tuple(Trial(counts, on_first, guesses, stake) for stake in (3.0, 8.0))
        bet = Bet(template.shots.with_counts(counts), template.device, trials, 0.1)
        failure += scipy.stats.binom.pmf(zeros, shots, p).prod() * (bet.highest() < 2 * p - 1)
    assert failure <= 0.1


def test_shots_that_all_agree_leave_a_margin():
    def bound(shots):
        return bound_of({"XX": {"00": shots, "11": shots}, "YY": {"01": shots, "10": shots}}).lower

    assert 0 == bound(1) < bound(100) < bound(5000) < 0.5 - 1e-4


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
        ({"XX": {"02": 5}}, "bit strings"),
        ({"XX": {"0x7": 5}}, "3 bits for 2 qubits"),
        ({"XIX": {"0x3": 5}}, "qubits marked I"),
        ({"XX": {"000": 5}}, r"\[3\] bits"),
        ({"XX": {"00": 5}, "XXX": {"000": 5}}, "3 letters"),
        ({"XXX": BitArray.from_counts({"001": 2})}, "num_bits"),
        ({"XX": BitArray.from_counts([{"11": 2}, {"10": 2}])}, "pools"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(ValueError, match=message):
        fg.witness_from_counts(counts)


def test_counts_in_every_form_that_qiskit_gives():
    circuit = QuantumCircuit(3)
    circuit.rxx(1.0, 0, 1)
    circuit.x(2)
    circuit.h([0, 1])
    circuit.measure_all()

    def lower(counts, setting="ZXX"):
        return fg.witness_from_counts({setting: counts}, [[0], [1]]).lower

    circuit.data.insert(1, circuit.data[0].replace(operation=SGate(), qubits=circuit.qubits[:1]))
    sampled = StatevectorSampler(seed=0).run([circuit], shots=500).result()
    bits = sampled[0].data.meas
    forms = [sampled, sampled[0], bits, bits.get_int_counts(), bits.get_bitstrings()]
    assert {*map(lower, forms), lower(bits, Pauli("ZXX"))} == {lower(bits.get_counts())}
    assert lower(bits) > 0.05
    run = AerSimulator(seed_simulator=0).run(circuit, shots=500).result()
    assert lower(run) == lower(run.data()["counts"]) == lower(dict(run.get_counts()))
    with pytest.warns(UserWarning, match="Qiskit's counts"):
        bound_of({"ZXX": bits}, fermionic=False)


def test_counts_in_every_form_that_cirq_gives():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.X(c), cirq.H(a), cirq.H(b))
    result = cirq.Simulator(seed=0).run(circuit + cirq.measure(a, b, c, key="m"), repetitions=500)
    histogram, parties = result.histogram(key="m"), [[0], [1]]
    expected = bound_of({"XXZ": {f"{k:03b}": n for k, n in histogram.items()}}, parties).lower
    assert expected > 0.15
    for counts in (result, histogram, result.multi_measurement_histogram(keys=["m"])):
        assert bound_of({"XXZ": counts}, parties).lower == expected
    string = cirq.X(a) * cirq.X(b) * cirq.Z(c)
    assert fg.witness_from_counts({string: histogram}, parties).lower == expected
    with pytest.warns(UserWarning, match="Cirq's counts"):
        fg.witness_from_counts({"XXZ": histogram}, fermionic=False)


def test_ibm_lagos_in_both_qubit_orders(shared):
    lines = (shared / "data" / "ibm_lagos_four_qubit_frequencies.txt").read_text().splitlines()
    counts = {
        "".join(setting)[::-1]: {int(k): round(4000 * p) for k, p in row.items()}
        for setting, row in zip(
            itertools.product("XYZ", repeat=4), json.loads(lines[2])[:81], strict=True
        )
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        for order in ("qiskit", "openfermion"):
            assert fg.witness_from_counts(counts, fermionic=False, bit_order=order).lower > 0.22


def test_ionq_counts_under_wrong_labels_are_flagged(shared):
    lines = (shared / "data" / "ionq_four_qubit_counts.txt").read_text().splitlines()
    rows = [ast.literal_eval(line.strip().removeprefix("Counter")) for line in lines]
    counts = dict(zip(map("".join, itertools.product("XYZ", repeat=4)), rows, strict=True))
    with pytest.warns(DataWarning, match="fit no state"):
        assert bound_of(counts, fermionic=False).lower <= 0.5
