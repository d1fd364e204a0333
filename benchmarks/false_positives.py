"""How often a bound from data exceeds the truth, and how often honest data are flagged.

    python benchmarks/false_positives.py [--trials 200] [--only TEXT] [--workers N]

Each case runs on a state at the edge of the zero set, where any positive bound is false, and on
an entangled one, where the bound comes closest to the truth.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial, reduce
from multiprocessing import get_context

import devices
import numpy as np
import twirled_primitives
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from threadpoolctl import threadpool_limits

import openfermion_fgmn as fg

READOUT = (0.01, 0.1)  # P(1|0) and P(0|1) of a faulty readout
ONE_SIDED = (0.0, 0.1)  # the most asymmetric one, for which the allowances are tightest
TILT = 0.02
CONTROL = "control"  # in the name of a case that is meant to fail, to show that the trials can
BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2


def from_counts(shots, rho, fermionic, rng, *, readout=None, tilt=0.0, target=None):
    """Return the bound from all settings. The readout is "known", "calibrated" or perfect."""
    n_qubits = len(rho).bit_length() - 1
    rates = READOUT if readout else (0, 0)
    stated = {
        "known": [rates] * n_qubits,
        "calibrated": devices.calibration(n_qubits, shots, rng, rates),
    }
    return fg.witness_from_counts(
        devices.tomography(rho, shots, rng, readout=rates, tilt=tilt),
        fermionic=fermionic,
        bit_order="openfermion",
        readout=stated.get(readout),
        misalignment=tilt,
        target=target,
    )


def from_runs(n_runs, rho, fermionic, rng, *, covariance):
    """Return the bound from the scatter of a few runs, each of 1,000 shots for each Pauli."""
    paulis = [Pauli(word) for word in ("IZ", "ZI", "ZZ", "XX", "XY", "YX", "YY")]
    means = np.array([np.trace(rho @ p[::-1].to_matrix()).real for p in paulis])
    runs = rng.binomial(1000, (1 + means) / 2, (n_runs, len(paulis))) / 500 - 1
    errors = np.cov(runs.T) / n_runs
    stds = errors if covariance else np.sqrt(errors.diagonal())
    return fg.witness_from_observables(paulis, runs.mean(0), stds=stds, n_runs=n_runs)


def from_runtime(level, angle, fermionic, rng):
    """Return the bound from IBM's estimator in local mode, with 400 shots and perfect gates."""
    observables = ["XX", "YY", "XY", {"YX": 1, "ZI": 1, "IZ": -1}]
    readout = READOUT if level else (0, 0)
    seed = int(rng.integers(1, 2**31))
    result = twirled_primitives.real_estimator(
        pair(angle), observables, 0.05, readout, seed, level=level
    )
    return fg.witness_from_observables(observables, result)


def from_estimator_model(precision, readout, rho, fermionic, rng, *, as_stated=False, **options):
    """Return the bound from the Paulis with a mean in a Bell pair or in GHZ3, with mitigation.

    With ``as_stated``, the estimator's own errors are believed.
    """
    is_pair = len(rho) == 4
    words = ["XX", "YY", "ZZ"] if is_pair else ["XXI", "IXX", "XIX", "YYZ", "ZYY", "YZY", "ZZZ"]
    result = twirled_primitives.estimator(rho, words, precision, readout, rng, **options)
    paulis = [Pauli(word[::-1]) for word in words]
    if as_stated:
        return fg.witness_from_observables(paulis, result[0].data.evs, stds=result[0].data.stds)
    return fg.witness_from_observables(paulis, result)


def from_sampler_model(rho, fermionic, rng):
    """Return the bound for a Bell pair as the target, from twirled and calibrated counts."""

    def run(probabilities):
        return twirled_primitives.sampler(probabilities, 32_000, ONE_SIDED, rng)

    counts = {}
    for setting in ("XX", "YY", "ZZ"):
        turn = reduce(np.kron, [devices.ROTATIONS[letter] for letter in setting])
        counts[setting] = run(np.diag(turn @ rho @ turn.conj().T).real)
    calibration = {"00": run(np.eye(4)[0]), "11": run(np.eye(4)[3])}
    return fg.witness_from_counts(counts, readout=calibration, target=BELL)


def pair(angle):
    """Return the circuit of cos(angle / 2) |00> + sin(angle / 2) |11>."""
    circuit = QuantumCircuit(2)
    circuit.ry(angle, 0)
    circuit.cx(0, 1)
    return circuit


def noisy(state, fermionic=True):
    """Return a state at its noise threshold and with 10 % noise, each with its true measure."""
    edge = fg.noise_tolerance(state, fermionic=fermionic).upper
    states = (fg.models.white_noise(state, p).to_matrix() for p in (edge, 0.1))
    measure = fg.fgmn if fermionic else fg.gmn
    return [(rho, fermionic, measure(rho).upper) for rho in states]


def cases():
    """Return for each case how to get a bound, and its two states."""
    w3 = noisy(fg.models.w(3))
    ghz3 = noisy(fg.models.ghz(3))
    # Two fermionic modes are entangled by any coherence, so the least bias would show.
    vacuum = [(np.diag([1.0, 0, 0, 0]), True, 0), noisy(BELL)[1]]
    circuits = [(angle, True, fg.fgmn(Statevector(pair(angle))).upper) for angle in (0, 1.4)]
    fine = partial(from_estimator_model, 0.003, READOUT)
    finest = partial(from_estimator_model, 0.0003, ONE_SIDED, full_correction=True)
    table = {f"W3, {shots} shots": (partial(from_counts, shots), w3) for shots in (50, 10_000)}
    return table | {
        "GHZ3, 300 shots": (partial(from_counts, 300), ghz3),
        "GHZ3, 10 shots, target": (partial(from_counts, 10, target=fg.models.ghz(3)), ghz3),
        "W3 as qubits, 2000 shots": (partial(from_counts, 2000), noisy(fg.models.w(3), False)),
        "GHZ4, 4000 shots": (partial(from_counts, 4000), noisy(fg.models.ghz(4))),
        "two modes, 100,000 shots": (partial(from_counts, 100_000), vacuum),
        "two modes, known readout": (partial(from_counts, 100_000, readout="known"), vacuum),
        "two modes, calibrated": (partial(from_counts, 100_000, readout="calibrated"), vacuum),
        "GHZ3, calibrated": (partial(from_counts, 2000, readout="calibrated"), ghz3),
        "two modes, misaligned": (partial(from_counts, 100_000, tilt=TILT), vacuum),
        "errors from 3 runs": (partial(from_runs, 3, covariance=False), noisy(BELL)),
        "covariance from 10 runs": (partial(from_runs, 10, covariance=True), noisy(BELL)),
        **{f"IBM estimator, level {k}": (partial(from_runtime, k), circuits) for k in range(3)},
        "model estimator, 0.003": (fine, vacuum),
        "model estimator, GHZ3": (fine, ghz3),
        "model estimator, 0.0003": (finest, vacuum),
        "model estimator, GHZ3, 0.0003": (finest, ghz3),
        f"model estimator, {CONTROL}": (partial(fine, as_stated=True), vacuum),
        "model sampler, twirled": (from_sampler_model, vacuum),
    }


def trial(method, state, fermionic, seed):
    """Return the bound, and whether the data were flagged or refused."""
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always")
        try:
            lower = method(state, fermionic, np.random.default_rng(seed)).lower
        except ValueError:
            return 0.0, True
    return lower, any(warning.category is fg.errors.DataWarning for warning in caught)


def main():
    """Print the table, and fail if more than 5 % of the bounds of an entry are false."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    most_false = 0
    print(f"Of {options.trials} trials on each state, at 95 % confidence")
    print(f"{'':30}{'false at edge':>14}{'above truth':>13}{'flagged':>9}{'median':>8}{'truth':>8}")
    with ProcessPoolExecutor(options.workers, mp_context=get_context("spawn")) as pool:
        for row, (name, (method, states)) in enumerate(cases().items()):
            if options.only not in name:
                continue
            n_false = []
            n_flagged = 0
            for column, (state, fermionic, truth) in enumerate(states):
                seeds = [(row, column, number) for number in range(options.trials)]
                run = partial(trial, method, state, fermionic)
                lowers, flags = np.transpose(list(pool.map(run, seeds)))
                n_false.append(int((lowers > truth).sum()))
                n_flagged += int(flags.sum())
            if CONTROL not in name:
                most_false = max(most_false, *n_false)
            counts = f"{n_false[0]:14}{n_false[1]:13}{n_flagged:9}"
            print(f"{name:30}{counts}{np.median(lowers):8.3f}{truth:8.3f}", flush=True)
    if most_false > 0.05 * options.trials:
        raise SystemExit("a rate exceeds 1 - confidence")


if __name__ == "__main__":
    main()
