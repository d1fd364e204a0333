"""How often a bound from counts is a false positive, and how strong it is otherwise.

    python benchmarks/false_positives.py [--trials 200]

The states lie on the edge of the zero set, where a false positive is most likely.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import reduce

import numpy as np
from threadpoolctl import threadpool_limits

import openfermion_fgmn as fg

SHOTS = (50, 300, 2000, 10_000)
ROTATIONS = {"X": [[1, 1], [1, -1]], "Y": [[1, -1j], [1, 1j]], "Z": np.sqrt(2) * np.eye(2)}


def at_edge(state, fermionic):
    """Return a state with just enough white noise for its measure to be zero."""
    noise = fg.noise_tolerance(state, fermionic=fermionic).upper
    return fg.models.white_noise(state, noise).to_matrix(), fermionic


def bound(rho, fermionic, shots, confidence, seed):
    """Sample all 27 settings, and return the bound."""
    rng, counts = np.random.default_rng(seed), {}
    for setting in itertools.product("XYZ", repeat=3):
        u = reduce(np.kron, [np.array(ROTATIONS[letter]) for letter in setting])
        weights = np.maximum(np.diag(u @ rho @ u.conj().T).real, 0)
        drawn = rng.multinomial(shots, weights / weights.sum())
        counts["".join(setting)] = {f"{k:03b}": int(n) for k, n in enumerate(drawn)}
    options = {"confidence": confidence, "fermionic": fermionic, "bit_order": "openfermion"}
    return fg.witness_from_counts(counts, progress=False, **options).lower


def main():
    """Print the table, and fail if a rate exceeds 1 - confidence."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--confidence", type=float, default=0.95)
    options = parser.parse_args()
    product = np.kron([0, 0.6, 0.8, 0], [1, 0])
    states = {
        "W3, fermions": at_edge(fg.models.w(3), True),
        "GHZ3, fermions": at_edge(fg.models.ghz(3), True),
        "W3, qubits": at_edge(fg.models.w(3), False),
        "pure pair times a mode": (np.outer(product, product), True),
    }
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:

        def bounds(rho, fermionic, shots, row):
            jobs = [
                (rho, fermionic, shots, options.confidence, (row, shots, k))
                for k in range(options.trials)
            ]
            return np.array(list(pool.map(bound, *zip(*jobs, strict=True))))

        print(f"False positives in {options.trials} trials, by shots in each setting")
        print(f"{'':26}" + "".join(f"{shots:>8}" for shots in SHOTS))
        worst = 0
        for row, (name, state) in enumerate(states.items()):
            found = [int((bounds(*state, shots, row) > 0).sum()) for shots in SHOTS]
            worst = max(worst, *found)
            print(f"{name:26}" + "".join(f"{count:8}" for count in found), flush=True)

        target = fg.models.white_noise(fg.models.w(3), 0.3)
        true = fg.fgmn(target).upper
        strong = [bounds(target.to_matrix(), True, shots, len(states)) for shots in SHOTS]
    print(f"W3 with 30% noise, whose fGMN is {true:.4f}")
    print(f"{'median bound':26}" + "".join(f"{np.median(own):8.3f}" for own in strong))
    print(f"{'bounds above the truth':26}" + "".join(f"{(own > true).sum():8}" for own in strong))
    print(f"a plan for 270,000 shots: {fg.plan_measurements(target, shots=270_000)}")
    if (
        max(worst, *((own > true).sum() for own in strong))
        > (1 - options.confidence) * options.trials
    ):
        raise SystemExit("a rate exceeds 1 - confidence")


if __name__ == "__main__":
    main()
