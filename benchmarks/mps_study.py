"""How often DMRG, evolution and cooling miss by more than they state, on random Hamiltonians.

    python benchmarks/mps_study.py [dmrg] [evolution] [cooling] [--trials 100] [--first 100]

Each trial has its own seed, and the families take turns. The seeds below 100 served to develop the
methods, so the study begins after them.

The systems are small enough for an exact result, and the bond dimensions small enough for errors to
show. The exact results share no code with the package.
"""

import argparse
import time
import warnings
from dataclasses import dataclass

import numpy as np
import openfermion as of
import scipy.sparse
import scipy.sparse.linalg

import openfermion_fgmn as fg

FAMILIES = ("strong disorder", "attraction", "low filling", "flux", "pairing", "longer hops")
ROUNDING = 1e-7  # of the exact results


@dataclass(frozen=True)
class Trial:
    """The true and the stated error, and the true one of the four middle modes alone."""

    family: str
    true_error: float
    stated_error: float
    local_error: float
    warned: bool
    note: str = ""

    @property
    def missed(self):
        """Whether the true error exceeds the stated one."""
        return self.true_error > self.stated_error + ROUNDING


def draws_spin(family, rng):
    """Return whether a trial has sites with spin."""
    return family in FAMILIES[:3] and rng.random() < 0.7


def random_model(family, n_modes, has_spin, rng):
    """Return a Hamiltonian, and its share of filled modes, or None if that is not conserved."""
    width = 2 if has_spin else 1
    n_sites = n_modes // width
    disorder = rng.uniform(3, 8) if family == "strong disorder" else rng.uniform(0.3, 2)
    interaction = -rng.uniform(4, 12) if family == "attraction" else rng.uniform(-2, 6)
    hops = {(site, site + 1): -1.0 for site in range(n_sites - 1)}
    if family == "flux":  # a ring, or a zigzag ladder
        closing = (
            [(0, n_sites - 1)] if rng.random() < 0.5 else [(k, k + 2) for k in range(n_sites - 2)]
        )
        hops |= {pair: -np.exp(2j * np.pi * rng.random()) for pair in closing}
    if family == "longer hops":  # in half of them, neighbours are not joined at all
        hops = hops if rng.random() < 0.5 else {}
        for reach in (2, 3):
            hops |= {(k, k + reach): rng.normal() for k in range(n_sites - reach)}

    half = of.FermionOperator()
    for (first, second), amplitude in hops.items():
        for spin in range(width):
            half += of.FermionOperator(
                ((width * first + spin, 1), (width * second + spin, 0)), amplitude
            )
    for site in range(n_sites - 1) if family == "pairing" else ():
        half += of.FermionOperator(((site, 1), (site + 1, 1)), rng.normal(size=2) @ [0.6, 0.6j])
    H = half + of.hermitian_conjugated(half)
    for mode, energy in enumerate(rng.uniform(-disorder, disorder, n_sites).repeat(width)):
        H += of.FermionOperator(((mode, 1), (mode, 0)), energy)
    for mode in range(0, n_modes - 1, width):  # on a site with spin, or else between neighbours
        term = ((mode, 1), (mode, 0), (mode + 1, 1), (mode + 1, 0))
        H += of.FermionOperator(term, interaction if has_spin else interaction / 2)
    filling = 0.15 if family == "low filling" else rng.uniform(0.2, 0.5)
    return H, None if family == "pairing" else filling


def count_bits(kets):
    """Return the number of fermions in each ket."""
    return sum((kets >> bit) & 1 for bit in range(int(kets.max(initial=0)).bit_length()))


def matrix_on(H, kets, n_modes):
    """Return H among ascending kets, whose highest bit is mode 0."""
    total = scipy.sparse.csr_array((len(kets),) * 2, dtype=complex)
    for term, coefficient in H.terms.items():
        images, values = kets.copy(), np.full(len(kets), coefficient, complex)
        for mode, creates in reversed(term):
            bit = n_modes - 1 - mode
            values *= ((images >> bit) & 1 != creates) * (-1) ** count_bits(images >> bit + 1)
            images ^= 1 << bit
        columns = np.flatnonzero(values)
        places = np.searchsorted(kets, images[columns]), columns
        total += scipy.sparse.csr_array((values[columns], places), shape=total.shape)
    return total


def sector_kets(n_modes, n_particles=None, sz=None, parity=None):
    """Return the kets of a sector, ascending. An ``sz`` must be 0."""
    if sz is not None:
        n_sites = n_modes // 2
        halves = sector_kets(n_sites, n_particles // 2)
        down = sum(((halves >> site) & 1) << 2 * site for site in range(n_sites))
        return np.sort(np.add.outer(2 * down, down).ravel())
    kets = np.arange(2**n_modes)
    if n_particles is not None:
        return kets[count_bits(kets) == n_particles]
    return kets if parity is None else kets[(-1) ** count_bits(kets) == parity]


def local_error(state, columns, kets):
    """Return the trace distance on the four middle modes. Neighbours need no string."""
    first = state.n_modes // 2 - 2
    shift = state.n_modes - first - 4
    rest = np.unique(kets & ~(15 << shift), return_inverse=True)[1]
    table = np.zeros((16, rest.max() + 1, columns.shape[1]), complex)
    table[(kets >> shift) & 15, rest] = columns
    exact = table.reshape(16, -1) @ table.reshape(16, -1).conj().T
    return trace_distance(state.reduce(range(first, first + 4)).to_matrix(), exact)


def trace_distance(first, second):
    """Return that of two density matrices."""
    return abs(np.linalg.eigvalsh(first - second)).sum() / 2


def watched(function, *arguments, **options):
    """Return a function's result, and whether it warned of its accuracy."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    kinds = (fg.errors.ConvergenceWarning, fg.errors.DegeneracyWarning)
    return result, any(issubclass(warning.category, kinds) for warning in caught)


def dmrg(seed):
    """The error is that of the energy. The stated one is the root of the variance."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    has_spin = draws_spin(family, rng)
    n_modes = 24 if has_spin else 16 if family in FAMILIES[:3] else 12
    H, filling = random_model(family, n_modes, has_spin, rng)
    if filling is None:
        sector = {"parity": int(rng.choice([1, -1]))}
    elif has_spin:
        sector = {"n_particles": 2 * min(round(filling * n_modes / 2), 2), "sz": 0}
    else:
        sector = {"n_particles": min(round(filling * n_modes), 6)}
    bond = int(rng.choice([8, 16, 32]))
    state, warned = watched(fg.ground_state, H, method="dmrg", bond_dimension=bond, **sector)

    kets = sector_kets(n_modes, **sector)
    start = rng.normal(size=len(kets))
    matrix = matrix_on(H, kets, n_modes)
    matrix = matrix if matrix.imag.count_nonzero() else matrix.real
    energies, vectors = scipy.sparse.linalg.eigsh(matrix, 1, which="SA", v0=start, tol=1e-10)
    disagreed = any("The others ended" in sentence for sentence in state.assumptions)
    return Trial(
        family,
        true_error=abs(state.energy - energies[0]),
        stated_error=np.sqrt(state.variance),
        local_error=local_error(state, vectors, kets),
        warned=warned,
        note="starts disagreed" if disagreed else "",
    )


def evolution(seed):
    """The error is the trace distance of the whole state. A quarter take long steps."""
    rng, family, n_modes = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)], 8
    has_spin = draws_spin(family, rng)
    H, filling = random_model(family, n_modes, has_spin, rng)
    occupied = rng.permutation(n_modes) < max(round((filling or 0.5) * n_modes), 2)
    tensors = [np.eye(2)[int(filled)].reshape(1, 2, 1) for filled in occupied]
    if has_spin:
        pairs = zip(tensors[::2], tensors[1::2], strict=True)
        start = fg.mps_state(
            [np.kron(*pair) for pair in pairs], kets=("empty", "down", "up", "full")
        )
    else:
        start = fg.mps_state(tensors)
    options = {"bond_dimension": int(rng.choice([2, 4, 6, 9, 12]))}
    if rng.random() < 0.25:
        options["time_step"] = rng.uniform(0.15, 0.6)
    end = rng.uniform(0.2, 0.8) * rng.choice([1, -1])
    states, warned = watched(fg.evolve, start, H, [1e-4 * end, end], **options)

    kets = sector_kets(n_modes)
    first = 1.0 * (kets == occupied @ 2 ** np.arange(n_modes)[::-1])
    exact = scipy.sparse.linalg.expm_multiply(-1j * end * matrix_on(H, kets, n_modes), first)
    found = states[-1].to_vector()
    true_error = np.linalg.norm(found - exact * np.vdot(exact, found))
    local = local_error(states[-1], exact[:, None], kets)
    return Trial(family, true_error, states[-1].error, local, warned)


def cooling(seed):
    """The error is the trace distance of the whole state. Half have a fixed number or parity."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    n_modes = 8 if family in FAMILIES[:3] else 6
    H, filling = random_model(family, n_modes, draws_spin(family, rng), rng)
    if rng.random() < 0.5:
        sector = {"parity": -1} if filling is None else {"n_particles": round(filling * n_modes)}
    else:
        sector = {}
        H += of.number_operator(n_modes) * (2.0 if family == "low filling" else rng.normal())
    options = {"bond_dimension": int(rng.choice([4, 8, 16, 32]))}
    if rng.random() < 0.25:
        options["beta_step"] = rng.uniform(0.3, 1)
    beta = rng.uniform(0.2, 1.5)
    state, warned = watched(fg.thermal_state, H, beta, method="mps", **sector, **options)

    kets = sector_kets(n_modes, **sector)
    energies, vectors = np.linalg.eigh(matrix_on(H, kets, n_modes).toarray())
    columns = vectors * np.exp(-beta * (energies - energies[0]) / 2)
    columns /= np.linalg.norm(columns)
    exact = np.zeros((2**n_modes,) * 2, complex)
    exact[np.ix_(kets, kets)] = columns @ columns.conj().T
    true_error = trace_distance(state.to_matrix(), exact)
    return Trial(family, true_error, state.error, local_error(state, columns, kets), warned)


STUDIES = {"dmrg": dmrg, "evolution": evolution, "cooling": cooling}


def summary(trials):
    """Return the rates of one study."""
    missed = [trial for trial in trials if trial.missed]
    silent = [trial for trial in trials if not trial.warned]
    visible = [trial for trial in trials if trial.true_error > 10 * ROUNDING]
    ratios = [trial.stated_error / trial.true_error for trial in visible] or [np.nan]
    return (
        f"{len(trials)} trials, {len(visible)} with an error above {10 * ROUNDING:g}, "
        f"{len(trials) - len(silent)} warned, {sum(bool(trial.note) for trial in trials)} with "
        f"starts that disagreed.\n  Beyond the stated error: {len(missed)}, of which without a "
        f"warning: {sum(not trial.warned for trial in missed)}.\n  Stated over true error: least "
        f"{min(ratios):.2f}, median {np.median(ratios):.1f}.\n  Largest error of four modes "
        f"without a warning: {max((trial.local_error for trial in silent), default=0):.1e}."
    )


def main():
    """Print each trial, and the rates."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    arguments = parser.parse_args()
    for name in arguments.studies:
        trials = []
        began = time.process_time()
        for seed in range(arguments.first, arguments.first + arguments.trials):
            before = time.process_time()
            trial = STUDIES[name](seed)
            trials.append(trial)
            print(
                f"{name} {seed:3} {trial.family:15} true {trial.true_error:.1e} stated "
                f"{trial.stated_error:.1e} local {trial.local_error:.1e} "
                f"{time.process_time() - before:4.1f} s{' warned' * trial.warned}"
                f"{' MISSED' * bool(trial.missed)} {trial.note}",
                flush=True,
            )
        print(f"{name}, {time.process_time() - began:.0f} s: {summary(trials)}", flush=True)


if __name__ == "__main__":
    main()
