"""Readout errors, axes that are off, and the tests that notice them."""

import itertools
import warnings

import numpy as np
import oracles
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import DataWarning

VACUUM = np.diag([1.0, 0, 0, 0])
RHO = oracles.noisy(oracles.projector(oracles.random_vector(3, 3)), 0.1)
READOUT = np.array([(0.01, 0.12), (0.07, 0.02), (0.03, 0.05)])


def bound_of(counts, parties=None, **options):
    return fg.witness_from_counts(counts, parties, bit_order="openfermion", **options)


@pytest.mark.parametrize("calibrated", [False, True])
def test_with_endless_shots_the_corrected_bound_is_the_true_value(calibrated):
    """The strings cross other qubits, whose readout is as bad as the parties'."""
    rng, pair = np.random.default_rng(0), oracles.projector([0, 1, 1j, 0])
    rho = oracles.placed(RHO, [0, 2, 4], 5) @ oracles.placed(pair, [1, 3], 5)
    rates = np.vstack([READOUT, [(0.09, 0.01), (0.0, 0.06)]])
    settings = ["Z".join(word) for word in itertools.product("XYZ", repeat=3)]
    counts = oracles.sample_counts(rho, 10**9, rng, settings, rates)
    readout = oracles.calibration_counts(rates, 10**9, rng) if calibrated else rates
    bound = bound_of(counts, [[0], [2], [4]], readout=readout)
    assert bound.verify()
    assert fg.fgmn(RHO).value - 1e-3 < bound.lower < -bound.witness.expectation(rho)


def test_a_calibration_reads_the_same_in_both_bit_orders():
    rng = np.random.default_rng(0)
    counts = oracles.sample_counts(RHO, 20_000, rng, readout=READOUT)
    calibration = oracles.calibration_counts(READOUT, 20_000, rng)
    mirrored = [
        {label[::-1]: {bits[::-1]: n for bits, n in own.items()} for label, own in table.items()}
        for table in (counts, calibration)
    ]
    bound = fg.witness_from_counts(mirrored[0], readout=list(mirrored[1].values()))
    assert bound.lower == bound_of(counts, readout=calibration).lower
    assert bound.lower == pytest.approx(bound_of(counts, readout=READOUT).lower, abs=0.015)


def test_the_noise_of_a_short_calibration_enters():
    """Taken as exact, its rates would often give a bound above the truth."""
    rng, rates, rho = np.random.default_rng(0), READOUT[:2], oracles.projector([1, 0, 0, 1])
    rho, false = oracles.noisy(rho, 0.2), np.zeros(2)
    for _ in range(25):
        counts = oracles.sample_counts(rho, 10**6, rng, ["XX", "YY", "ZZ"], rates)
        calibration = oracles.calibration_counts(rates, 1000, rng)
        guessed = [
            [
                sum(n for bits, n in calibration[2 * bit].items() if bits[k] != bit) / 1000
                for bit in "01"
            ]
            for k in range(2)
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            naive = bound_of(counts, readout=guessed)
        honest = bound_of(counts, readout=calibration)
        assert honest.lower > 0.25
        false += [bound.lower > fg.fgmn(rho).upper for bound in (honest, naive)]
    assert false[0] <= 1 < 5 < false[1]


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [
        ({"readout": [(0.01, 0.15)] * 2}, {"readout": [(0.01, 0.15)] * 2}),
        ({"tilt": 0.15}, {"misalignment": 0.15}),
    ],
)
def test_a_bias_on_the_vacuum_is_flagged_until_it_is_stated(fault, remedy):
    counts = oracles.sample_counts(VACUUM, 10**7, np.random.default_rng(0), **fault)
    with pytest.warns(DataWarning, match="parity-odd .* averages .*readout"):
        assert bound_of(counts).lower > 0
    assert bound_of(counts, **remedy).lower == 0


def test_swapped_labels_and_the_wrong_bit_order_are_flagged():
    counts = oracles.sample_counts(RHO, 4000, np.random.default_rng(0))
    swapped = counts | {"ZZX": counts["XZZ"], "XZZ": counts["ZZX"]}
    reversed_bits = {s: {bits[::-1]: n for bits, n in own.items()} for s, own in counts.items()}
    for damaged in (swapped, reversed_bits):
        with pytest.warns(DataWarning, match="in the others"):
            bound_of(damaged, fermionic=False)


def test_counts_that_agree_but_fit_no_state():
    def correlated(mean):
        return {
            bits: round(2500 * (1 + mean * sign))
            for bits, sign in (("00", 1), ("01", -1), ("10", -1), ("11", 1))
        }

    with pytest.warns(DataWarning, match=r"fit no state.*probability of -0\.[01]"):
        bound_of({2 * axis: correlated(0.5) for axis in "XYZ"})
    perfect = {"XX": correlated(1), "YY": correlated(-1), "ZZ": correlated(1)}
    with pytest.warns(DataWarning), pytest.raises(ValueError, match="cannot exceed 0.5"):
        bound_of(perfect, readout=[(0.1, 0.1)] * 2)


def test_lucky_counts_of_a_maximally_entangled_state_are_not_refused():
    # The readout spoils 190 of 2,000 correlations on average, with a scatter of 13.
    counts = {setting: {"00": 921, "11": 921, "01": 79, "10": 79} for setting in ("XX", "YY")}
    bound = bound_of(counts, readout=[(0.05, 0.05)] * 2)
    assert 0.48 < bound.lower < 0.5
    assert bound.confidence == 0.95
    assert bound.verify()


@pytest.mark.parametrize("shots", [1, 7, 300, 10**6])
def test_honest_counts_of_singular_states_are_not_flagged(shots):
    rng = np.random.default_rng(shots)
    for seed in range(8):
        rho, rates = oracles.random_state(2, seed, 1 + seed % 2), READOUT[:2] * (seed > 3)
        counts = oracles.sample_counts(rho, shots, rng, readout=rates)
        assert bound_of(counts, readout=rates, confidence=0.999).lower <= fg.fgmn(rho).upper


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"readout": [(0.01, 0.02)] * 5}, r"shape \(5, 2\).*2 qubits"),
        ({"readout": [[0.98, 0.02], [0.03, 0.97]]}, "0.98 for qubit 0"),
        ({"readout": {"00": {"00": 500}}}, "prepared in 1, it read so in 0 of 0"),
        ({"readout": {"00": {"00": 5}, "11": {"11": 5}}}, "more shots"),
        ({"readout": {0: (0.01, 0.02)}}, "the key 0"),
        ({"misalignment": 3}, "radians"),
    ],
)
def test_bad_descriptions_of_the_device(options, message):
    with pytest.raises(ValueError, match=message):
        bound_of({"XX": {"00": 50, "11": 50}}, **options)
