"""The table and the figure of docs/regions.md: python reproduce/regions.py [FIGURE]."""

import sys
import time

import numpy as np
import openfermion as of
from matplotlib.figure import Figure

import openfermion_fgmn as fg

SIDE = 24  # of the Chern insulator's torus


def chern_insulator(mass):
    """Return the filled lower band of Qi, Wu and Zhang's model. It has C = 1 for 0 < mass < 2."""
    x, y, z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    step, eye = np.roll(np.eye(SIDE), 1, axis=0), np.eye(SIDE)
    hopping = np.kron(np.kron(eye, step), z + 1j * x) + np.kron(np.kron(step, eye), z + 1j * y)
    matrix = (hopping + hopping.conj().T) / 2 + mass * np.kron(np.eye(SIDE**2), z)
    return fg.ground_state(of.QuadraticHamiltonian(matrix), n_particles=SIDE**2)


def meeting_regions(size):
    """Return two squares side by side, and the rectangle above them. All meet at one point."""
    sites = np.arange(SIDE**2).reshape(SIDE, SIDE)[: 2 * size, : 2 * size]
    regions = sites[:size, :size], sites[:size, size:], sites[size:]
    return fg.orbital_parties(region.ravel().tolist() for region in regions)


def intervals(size):
    """Return three adjacent intervals in the middle of the 1000-site chain."""
    return (1000 - 3 * size) // 2 + np.arange(3 * size).reshape(3, size)


def row(name, state, parties, **options):
    """Print the bounds without and with rounds, and return them."""
    first = fg.region_bounds(state, parties, rounds=0, **options)
    start = time.perf_counter()
    best = fg.region_bounds(state, parties, **options)
    seconds = time.perf_counter() - start
    best.verify()
    cells = f"{first.lower:.3f} | {best.lower:.3f} | {best.upper:.3f} | {seconds:.1f} s"
    print(f"| {name} | {cells} |", flush=True)
    return first.lower, best.lower, best.upper


def main(path="regions.png"):
    """Print the table, and draw both models against the size of their regions."""
    figure = Figure((10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    chain, sizes = fg.ground_state(fg.models.kitaev_chain(1000)), [3, 5, 10, 20, 50, 100]
    found = np.array([row(f"Chain, {n} sites each", chain, intervals(n)) for n in sizes])
    left.semilogx(sizes, found[:, 2], "v-", label="upper bound")
    left.semilogx(sizes, found[:, 1], "^-", label="lower bound")
    left.semilogx(sizes, found[:, 0], ".:", label="lower bound, rounds=0")
    left.set(title="Critical Kitaev chain", xlabel="sites of each party", ylabel="fGMN")
    row("Chain, 50 sites each, keep=[2, 4, 2]", chain, intervals(50), keep=[2, 4, 2], tol=1e-3)

    sizes = [1, 2, 3, 4, 6]
    for name, mass in (("Chern insulator", 1.0), ("Trivial insulator", 3.0)):
        state = chern_insulator(mass)
        found = np.array([row(f"{name}, side {n}", state, meeting_regions(n)) for n in sizes])
        right.plot(sizes, found[:, 1], "^-", label=name.lower().replace("chern", "Chern"))
    right.set(title="Three regions that meet at a point", xlabel="side of the two squares")
    right.set(ylabel="lower bound on the fGMN")
    for ax in (left, right):
        ax.set_ylim(bottom=0)
        ax.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
