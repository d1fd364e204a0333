"""How strong bounds from snapshots are, and how often they exceed the truth.

    python benchmarks/snapshots.py [--runs 10] [--trials 100]

The coverage study runs each case on a state at the edge of the zero set, where any positive bound
is false, and on an entangled one. Either part is skipped if its number is 0.
"""

import argparse
import time
import warnings
from functools import partial

import atoms
import numpy as np
import openfermion as of
import scipy.stats
from threadpoolctl import threadpool_limits

import openfermion_fgmn as fg

W = fg.models.w(3).to_matrix()
LOPSIDED_KET = np.array([0, 0.5, 0.58j, 0, np.sqrt(0.4136) * np.exp(0.7j), 0, 0, 0])
LOPSIDED_W = np.outer(LOPSIDED_KET, LOPSIDED_KET.conj())
CHAIN = [np.eye(3), atoms.beam_splitter(3, [(0, 1)]), atoms.beam_splitter(3, [(1, 2)])]
TRIANGLE = [*CHAIN, atoms.beam_splitter(3, [(0, 2)])]
SPLITTER = atoms.beam_splitter(2, [(0, 1)])
SITES = [[0, 1], [2, 3], [4, 5]]
SITE_PULSES = [np.kron(pulse, np.eye(2)) for pulse in CHAIN]
LOSS, TILT = 0.1, 0.02


def repeated(pulses, n_shots, state, rng, *, parties=None, target=None, totals=None, **detection):
    """Return the bound from so many shots of each pulse."""
    shots = atoms.snapshots(state, pulses, n_shots, rng, **detection)
    options = {"target": target, "n_particles": totals, **detection}
    return fg.witness_from_snapshots(pulses, shots, parties, **options)


def shadows(n_shots, state, rng, *, target=None):
    """Return the bound from one random Gaussian pulse for each shot, on three modes."""
    rotations = scipy.stats.ortho_group.rvs(6, size=n_shots, random_state=rng)
    shots = [atoms.images(state, atoms.matchgate(rotation), 1, rng) for rotation in rotations]
    pulses = [{"majoranas": rotation} for rotation in rotations]
    return fg.witness_from_snapshots(pulses, shots, target=target)


def paired(state, rng):
    """Return the bound from a pulse that creates pairs, after which atoms are lost."""
    pulse = {"unitary": np.eye(2) / np.sqrt(2), "pairing": np.array([[0, 1], [-1, 0]]) / np.sqrt(2)}
    shots = atoms.images(state, atoms.hopping(**pulse), 20_000, rng, loss=LOSS)
    return fg.witness_from_snapshots([pulse], [shots], loss=LOSS)


def tilted(state, rng):
    """Return the bound from a beam splitter that is off in the worst direction."""
    applied = atoms.beam_splitter(2, [(0, 1)], np.pi / 4 - TILT)
    shots = atoms.snapshots(state, [applied], 20_000, rng)
    return fg.witness_from_snapshots([SPLITTER], shots, misalignment=TILT)


def pooled(n_copies, state, rng):
    """Return the bound from 100 images of 20 double wells, in groups that show the same."""
    (shots,) = atoms.snapshots(state, [SPLITTER], 100 * 20 // n_copies, rng)
    images = np.tile(shots.reshape(100, -1), n_copies)
    pulse = np.kron(np.eye(20), SPLITTER)
    return fg.witness_from_snapshots([pulse], [images], [[0], [1]], windows=range(0, 40, 2))


def strength(n_runs):
    """Print the bounds of some runs, and the CPU time of the slowest, simulation included."""
    ring = fg.thermal_state(of.fermi_hubbard(6, 1, 1.0, 4.0, chemical_potential=2.0), 4.0)
    sites = ring.reduce(range(6)).to_matrix()
    on_sites = partial(repeated, SITE_PULSES, 10_000, sites, parties=SITES)
    cases = {
        "Hubbard ring, 3 x 10,000 shots": on_sites,
        "  with a target": partial(on_sites, target=sites),
        "  blind to spin": partial(on_sites, detector="density"),
        "  and 2 % loss": partial(on_sites, detector="density", loss=0.02),
        "W3, 3 x 133 shots": partial(repeated, CHAIN, 133, W),
        "W3, 400 random pulses": partial(shadows, 400, W),
        "  these with a target": partial(shadows, 400, W, target=W),
        "  without symmetry or target": partial(shadows, 400, LOPSIDED_W),
    }
    print(f"{f'Of {n_runs} runs':36}{'median':>8}{'least':>8}{'seconds':>9}")
    for row, (name, method) in enumerate(cases.items()):
        lowers, seconds = [], []
        for run in range(n_runs):
            start = time.process_time()
            lowers.append(method(np.random.default_rng([1, row, run])).lower)
            seconds.append(time.process_time() - start)
        figures = f"{np.median(lowers):8.3f}{min(lowers):8.3f}{max(seconds):9.1f}"
        print(f"{name:36}{figures}", flush=True)


def coverage_cases():
    """Return each case's method, its state at the edge, its entangled state, and that fGMN."""

    def with_value(edge, state, parties=None):
        return edge, state, fg.fgmn(state, parties).upper

    noisy_w = [fg.models.white_noise(W, p).to_matrix() for p in (fg.noise_tolerance(W).upper, 0.1)]
    w_states = with_value(*noisy_w)
    # Two parties are entangled by any coherence, so the least bias would show.
    left = np.diag([0.0, 0, 1, 0])
    shared = 0.1 * left + 0.9 * np.outer([0, 1, 1, 0], [0, 1, 1, 0]) / 2
    one_atom = with_value(left, shared)
    pair = with_value(np.diag([1.0, 0, 0, 0]), np.outer([1, 0, 0, -1], [1, 0, 0, -1]) / 2)
    up_left, down_left, up_right, down_right = np.eye(16)[[8, 4, 2, 1]]
    kets = np.array([up_left + up_right, down_left + down_right]) / 2
    spinful = with_value(np.diag(up_left + down_right) / 2, kets.T @ kets, SITES[:2])
    on_sites = partial(repeated, [np.eye(4), np.kron(SPLITTER, np.eye(2))], 2000, loss=LOSS)
    selected = partial(repeated, [np.eye(2), SPLITTER], 2000, loss=LOSS, totals=1)
    with_vacuum = [0.5 * state + np.diag([0.5, 0, 0, 0]) for state in (left, shared)]
    return {
        "W3, 4 pulses, 100 shots": (partial(repeated, TRIANGLE, 100), *w_states),
        "  10,000 shots": (partial(repeated, TRIANGLE, 10_000), *w_states),
        "W3, 300 random pulses": (partial(shadows, 300), *w_states),
        "two modes, 30 shots, target": (
            partial(repeated, [SPLITTER], 30, target=shared),
            *one_atom,
        ),
        "two modes, pairing, 10 % loss": (paired, *pair),
        "two modes, off by 0.02": (tilted, *one_atom),
        "two modes, selected, 10 % loss": (selected, *with_vacuum, one_atom[-1]),
        "two sites, density, 10 % loss": (partial(on_sites, detector="density"), *spinful),
        "two sites, parity, 10 % loss": (partial(on_sites, detector="parity"), *spinful),
        "20 independent windows": (partial(pooled, 1), *one_atom),
        "20 equal windows": (partial(pooled, 20), *one_atom),
    }


def trials(method, state, seeds):
    """Return the bounds, and how many of the data were flagged or refused."""
    lowers, n_flagged = [], 0
    for seed in seeds:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                lowers.append(method(state, np.random.default_rng(seed)).lower)
            except ValueError:
                lowers.append(0.0)
                n_flagged += 1
                continue
        n_flagged += any(warning.category is fg.errors.DataWarning for warning in caught)
    return np.array(lowers), n_flagged


def coverage(n_trials):
    """Print the table, and fail if more than 5 % of the bounds of an entry are false."""
    print(f"Of {n_trials} trials on each state, at 95 % confidence")
    print(f"{'':32}{'false at edge':>14}{'above truth':>13}{'flagged':>9}{'median':>8}{'truth':>8}")
    most_false = 0
    for row, (name, (method, edge, state, truth)) in enumerate(coverage_cases().items()):
        at_edge, flagged_at_edge = trials(method, edge, [(2, row, k) for k in range(n_trials)])
        lowers, flagged = trials(method, state, [(3, row, k) for k in range(n_trials)])
        n_false = (at_edge > 0).sum(), (lowers > truth).sum()
        most_false = max(most_false, *n_false)
        counts = f"{n_false[0]:14}{n_false[1]:13}{flagged_at_edge + flagged:9}"
        print(f"{name:32}{counts}{np.median(lowers):8.3f}{truth:8.3f}", flush=True)
    if most_false > 0.05 * n_trials:
        raise SystemExit("a rate exceeds 1 - confidence")


def main():
    """Run both parts on one core."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--trials", type=int, default=100)
    options = parser.parse_args()
    with threadpool_limits(1):
        if options.runs:
            strength(options.runs)
        if options.trials:
            coverage(options.trials)


if __name__ == "__main__":
    main()
