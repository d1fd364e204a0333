"""CPU time and accuracy of matrix product states, on one core.

python benchmarks/mps.py [thermal] [death] [dmrg] [evolution]
"""

import sys
import time

import numpy as np
import openfermion as of
from threadpoolctl import threadpool_limits

import openfermion_fgmn as fg

CHAIN = of.fermi_hubbard(30, 1, 1.0, 4.0, chemical_potential=2.0, periodic=False)
MIDDLE = fg.orbital_parties([14, 15, 16])


def thermal():
    """The middle three of 30 Hubbard sites at beta = 2. The target is 0.0937(5), in 60 s."""
    state = fg.thermal_state(CHAIN, 2.0, method="mps", progress=False)
    return f"fGMN {fg.fgmn(state, MIDDLE).value:.5f}, {state}, step error {state.step_error:.1e}"


def death():
    """Their sudden death between beta = 0.1 and 2, from a new cooling. The target is 180 s."""
    H, betas = CHAIN + 1.0, []  # the constant keeps the last cooling from being used

    def family(beta):
        betas.append(beta)
        return fg.thermal_state(H, beta, method="mps", progress=False)

    found = fg.sudden_death(family, 0.1, 2.0, MIDDLE, progress=False)
    return f"{found}, from {len(betas)} temperatures"


def dmrg():
    """The ground state of 40 Hubbard sites. The middle three have an fGMN of 0.273233."""
    H = of.fermi_hubbard(40, 1, 1.0, 4.0, periodic=False)
    state = fg.ground_state(H, n_particles=40, method="dmrg", progress=False)
    return f"fGMN {fg.fgmn(state, fg.orbital_parties([19, 20, 21])).value:.6f}, {state}"


def evolution():
    """Ten modes with hopping between all pairs, to t = 1: by default, and by TDVP."""
    rng = np.random.default_rng(0)
    half = of.FermionOperator()
    for first, second in zip(*np.triu_indices(10, 1), strict=True):
        half += of.FermionOperator(f"{first}^ {second}", rng.normal(size=2) @ [0.5, 0.5j])
        half += of.FermionOperator(f"{first}^ {first} {second}^ {second}", 0.3 * rng.normal())
    H = half + of.hermitian_conjugated(half)
    start = fg.mps_state([np.eye(2)[mode % 2].reshape(1, 2, 1) for mode in range(10)])
    exact, lines = fg.evolve(start.to_vector(), H, 1.0).to_vector(), []
    for options in ({}, {"time_step": 0.1}):
        began = time.process_time()
        state = fg.evolve(start, H, 1.0, progress=False, **options)
        found = state.to_vector()
        true_error = np.linalg.norm(found - exact * np.vdot(exact, found))
        seconds = time.process_time() - began
        lines.append(
            f"{options}: {seconds:.2f} s, error {true_error:.0e}, stated {state.error:.0e}"
        )
    return "; ".join(lines)


def main():
    """Run the named cases, by default all."""
    cases = {case.__name__: case for case in (thermal, death, dmrg, evolution)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or cases:
            began = time.process_time()
            outcome = cases[name]()
            print(f"{name}: {time.process_time() - began:.0f} s. {outcome}", flush=True)


if __name__ == "__main__":
    main()
