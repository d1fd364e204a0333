"""How much of the true value a bound from counts reaches: python benchmarks/strength.py."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import devices
import numpy as np
from qiskit import QuantumCircuit, transpile
from threadpoolctl import threadpool_limits

import openfermion_fgmn as fg


def share(pure, noises, shots, seed, *, shadows=False, aimed=False):
    """Return the bound and the truth, for a state with random local phases and white noise."""
    rng = np.random.default_rng(seed)
    pure = devices.with_random_phases(pure.to_matrix(), rng)
    rho = fg.models.white_noise(pure, rng.uniform(*noises)).to_matrix()
    n_settings = 3 ** (len(rho).bit_length() - 1)
    shots = rng.multinomial(shots, [1 / n_settings] * n_settings) if shadows else shots
    counts = devices.tomography(rho, shots, rng)
    target = pure if aimed else None
    with threadpool_limits(1):
        bound = fg.witness_from_counts(counts, bit_order="openfermion", target=target)
        return bound.lower, fg.fgmn(rho).upper


def on_fake_device(seed, **options):
    """Return the bound of a plan on FakeManila, and the fGMN that its noisy gates prepare."""
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime import SamplerV2
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    backend = FakeManilaV2()
    preparation = QuantumCircuit(3)
    preparation.rxx(1.2, [0, 1], [1, 2])
    fitted = transpile(preparation, backend, initial_layout=[0, 1, 2], seed_transpiler=1)
    with threadpool_limits(1):
        plan = fg.plan_measurements(preparation, shots=20_000, **options)
        sampler = SamplerV2(backend)
        sampler.options.simulator.seed_simulator = seed + 1
        bound = plan.bound(sampler.run(plan.pubs(plan.circuits(fitted))).result())
        fitted.save_density_matrix([0, 1, 2])
        result = AerSimulator.from_backend(backend, method="density_matrix").run(fitted).result()
        state = fg.as_state(result.data()["density_matrix"], project_parity=True)
        return bound.lower, fg.fgmn(state).upper


def main():
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    n_runs = parser.parse_args().runs
    ghz = fg.models.ghz
    w = fg.models.w
    cases = {
        "GHZ4, 5 to 20 % noise, 4000 shots": partial(share, ghz(4), (0.05, 0.2), 4000),
        "W4, 5 to 20 % noise, 4000 shots": partial(share, w(4), (0.05, 0.2), 4000),
        "W3, 30 % noise, 300 shots": partial(share, w(3), (0.3, 0.3), 300),
        "GHZ3, 10 % noise, 10 shots": partial(share, ghz(3), (0.1, 0.1), 10),
        "the same with a target": partial(share, ghz(3), (0.1, 0.1), 10, aimed=True),
        "GHZ4, 10 % noise, 2000 shadows": partial(share, ghz(4), (0.1, 0.1), 2000, shadows=True),
        "FakeManila, 20,000 shots": on_fake_device,
        "the same with calibrate": partial(on_fake_device, calibrate=True),
    }
    print(f"{f'{n_runs} runs':36}{'median bound':>13}{'median share':>14}{'least share':>13}")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name, run in cases.items():
            bounds, truths = np.transpose(list(pool.map(run, range(n_runs))))
            shares = f"{np.median(bounds / truths):14.0%}{min(bounds / truths):13.0%}"
            print(f"{name:36}{np.median(bounds):13.3f}{shares}", flush=True)


if __name__ == "__main__":
    main()
