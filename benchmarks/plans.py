"""How long a plan for three spinful sites takes, in CPU time: python benchmarks/plans.py."""

import time
import warnings

import numpy as np
import openfermion as of
from threadpoolctl import threadpool_limits

import openfermion_fgmn as fg

SITES = fg.orbital_parties([0, 1, 2])


def targets():
    """Return states of a Hubbard chain that are real or complex, and one without any symmetry."""
    hubbard = of.fermi_hubbard(5, 1, 1, 6, chemical_potential=3, periodic=False)
    neel = np.eye(2**10)[0b1001100110]
    rng = np.random.default_rng(0)
    is_even = np.bitwise_count(np.arange(2**7)) % 2 == 0
    vector = np.where(is_even, rng.normal(size=(2**7, 2)) @ [1, 1j], 0)
    return {
        "thermal": fg.thermal_state(hubbard, 8.0),
        "after a quench": fg.evolve(neel, hubbard, 1.0),
        "random": fg.as_state(vector / np.linalg.norm(vector)),
    }


def main():
    """Print the table."""
    warnings.simplefilter("ignore", fg.errors.ConvergenceWarning)  # of the time limit
    print(f"{'':16}{'time_limit':>11}{'seconds':>9}{'settings':>10}{'expected':>10}{'fGMN':>7}")
    for name, state in targets().items():
        measure = fg.fgmn(state, SITES, tol=1e-3).value
        for time_limit in (None, 0):
            start = time.process_time()
            plan = fg.plan_measurements(state, SITES, time_limit=time_limit)
            seconds = time.process_time() - start
            figures = f"{len(plan.settings):10}{plan.expected_lower:10.3f}{measure:7.3f}"
            print(f"{name:16}{time_limit!s:>11}{seconds:9.1f}{figures}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
