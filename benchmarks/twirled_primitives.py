"""Models of IBM's twirled estimator and sampler, a hundred times quicker than its local mode.

    python benchmarks/twirled_primitives.py [--jobs 20]

compares the estimator's model with the real one. Qubit 0 is on the left in this file.
"""

import argparse
from collections import Counter
from functools import reduce

import devices
import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit.quantum_info import Pauli

N_PATTERNS = 32  # IBM's default, from 2,048 shots on
OPTIONS = {"twirling": {"enable_measure": True}, "resilience": {"measure_mitigation": True}}


def estimator(rho, words, precision, readout, rng, *, full_correction=False):
    """Return the result of an estimator with readout mitigation, for Paulis in separate bases.

    Args:
        readout: The rates P(1|0) and P(0|1) of every qubit.
        full_correction: Multiply by 1 / (1 - 2p) for a qubit's calibrated rate p. The local mode
            multiplies by exp(2p), which is a little less and so less likely to give a false bound.
    """
    shots = int(np.ceil(precision**-2))
    shots_each = int(np.ceil(shots / N_PATTERNS))
    n_qubits = len(words[0])
    calibrated_rates = rng.choice(readout, (n_qubits, N_PATTERNS))
    rates = rng.binomial(shots_each, calibrated_rates).mean(1) / shots_each
    factors = 1 / (1 - 2 * rates) if full_correction else np.exp(2 * rates)

    columns = []
    for word in words:
        exact = [_mean_as_read(rho, word, readout, rng) for _ in range(N_PATTERNS)]
        by_pattern = 2 * rng.binomial(shots_each, (1 + np.array(exact)) / 2) / shots_each - 1
        mean = by_pattern.mean()
        twirl_std = by_pattern.std() / np.sqrt(N_PATTERNS)
        pooled_std = np.sqrt((1 - mean**2) / (N_PATTERNS * shots_each))
        factor = factors[[letter != "I" for letter in word]].prod()
        columns.append(factor * np.array([mean, twirl_std, pooled_std]))
    evs, stds, pooled_stds = np.transpose(columns)
    data = DataBin(evs=evs, stds=stds, ensemble_standard_error=pooled_stds, shape=evs.shape)
    return PrimitiveResult([PubResult(data)], {"options": OPTIONS, "shots": shots})


def _mean_as_read(rho, word, readout, rng):
    """Return a Pauli's mean under one random pattern, which picks the sign of each qubit's bias."""
    up, down = readout
    factors = [
        np.eye(2)
        if letter == "I"
        else (1 - up - down) * Pauli(letter).to_matrix()
        + rng.choice([-1, 1]) * (down - up) * np.eye(2)
        for letter in word
    ]
    return np.trace(rho @ reduce(np.kron, factors)).real


def sampler(probabilities, shots, readout, rng):
    """Return the result of a sampler that twirls the readout of one circuit, in Qiskit's order."""
    n_qubits = len(probabilities).bit_length() - 1
    kets = np.arange(len(probabilities))
    counts = Counter()
    for pattern in rng.integers(len(kets), size=N_PATTERNS):
        flipped = devices.drawn(probabilities[kets ^ pattern], shots // N_PATTERNS, rng, readout)
        for bits, count in flipped.items():
            counts[f"{int(bits, 2) ^ pattern:0{n_qubits}b}"[::-1]] += count
    data = DataBin(meas=BitArray.from_counts(counts, n_qubits))
    pub = PubResult(data, {"num_randomizations": N_PATTERNS})
    return PrimitiveResult([pub], {"options": OPTIONS})


def real_estimator(circuit, observables, precision, readout, seed, *, level=1):
    """Return the result of IBM's estimator in local mode, with perfect gates."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, ReadoutError
    from qiskit_ibm_runtime import EstimatorV2

    up, down = readout
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]))
    primitive = EstimatorV2(AerSimulator(noise_model=noise, max_parallel_threads=1))
    primitive.options.resilience_level = level
    primitive.options.simulator.seed_simulator = seed
    return primitive.run([(circuit, observables)], precision=precision).result()


def main():
    """Print what the real estimator and its model say of ZZ in a Bell pair, whose mean is 1."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=20)
    n_jobs = parser.parse_args().jobs
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    rng = np.random.default_rng(0)
    job = (["ZZ"], 0.003, (0.01, 0.1))
    results = {
        "real": [real_estimator(circuit, *job, 1000 * seed + 1) for seed in range(n_jobs)],
        "model": [estimator(bell, *job, rng) for _ in range(1000)],
    }
    print(f"{'':8}{'jobs':>6}{'mean':>9}{'scatter':>9}{'stated std':>12}{'pooled std':>12}")
    for name, jobs in results.items():
        bins = [result[0].data for result in jobs]
        values = [data.evs[0] for data in bins]
        stated = np.mean([data.stds[0] for data in bins])
        pooled = np.mean([data.ensemble_standard_error[0] for data in bins])
        spread = f"{np.mean(values):9.4f}{np.std(values, ddof=1):9.4f}"
        print(f"{name:8}{len(jobs):6}{spread}{stated:12.5f}{pooled:12.5f}")


if __name__ == "__main__":
    main()
