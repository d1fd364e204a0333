"""Thresholds of the depth, and the time to prove them: python benchmarks/depth.py [--table]."""

import argparse
import time

import numpy as np
import openfermion as of
from threadpoolctl import threadpool_limits

import openfermion_fgmn as fg

# Half-filled square lattice, energy a site, from auxiliary-field Monte Carlo (VarBench).
GROUND_ENERGIES = {4: -0.860, 8: -0.524}


def report(name, hamiltonian, n_sites, energy_a_site, max_cluster):
    """Print the depth of a half-filled lattice, its thresholds a site, and the CPU times."""
    start = time.process_time()
    bound = fg.depth_from_energy(
        hamiltonian,
        n_sites * energy_a_site,
        fg.orbital_parties(range(n_sites)),
        mean_number=n_sites,
        max_cluster=max_cluster,
    )
    found = time.process_time()
    bound.verify()
    verified = time.process_time()
    thresholds = ", ".join(f"{k}: {value / n_sites:.4f}" for k, value in bound.thresholds.items())
    times = f"{found - start:.1f} s | {verified - found:.1f} s"
    print(f"| {name} | {bound.depth} | {thresholds} | {times} |", flush=True)


def with_disorder(hamiltonian, n_sites):
    """Add a random potential to each site, so that no two clusters are equal."""
    potentials = np.random.default_rng(0).uniform(-0.5, 0.5, n_sites)
    for mode in range(2 * n_sites):
        hamiltonian = hamiltonian + of.number_operator(2 * n_sites, mode, potentials[mode // 2])
    return hamiltonian


def main():
    """Print a table of lattices, or that of the thresholds of up to eight sites."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", action="store_true", help="clusters of eight sites: minutes")
    print(
        "| Hubbard lattice | Depth | Thresholds a site | Search | verify() |\n|---|---|---|---|---|"
    )
    if parser.parse_args().table:
        for repulsion, energy in GROUND_ENERGIES.items():
            report(f"8 x 8, U = {repulsion}", of.fermi_hubbard(8, 8, 1, repulsion), 64, energy, 8)
        return
    periodic = of.fermi_hubbard(6, 6, 1, 4)
    report("6 x 6, periodic", periodic, 36, -0.75, 6)
    report("6 x 6, open", of.fermi_hubbard(6, 6, 1, 4, periodic=False), 36, -0.7, 6)
    report("30 x 30, open", of.fermi_hubbard(30, 30, 1, 4, periodic=False), 900, -0.75, 6)
    report("6 x 6, disordered", with_disorder(periodic, 36), 36, -0.75, 4)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
