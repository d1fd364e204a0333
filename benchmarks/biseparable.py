"""How quickly, and how near to a threshold, biseparability is proved.

    python benchmarks/biseparable.py targets
    python benchmarks/biseparable.py thresholds --sites 2 3 4 5 6 --time-limit 120

Times are seconds of CPU, for the search and `verify()` together.
"""

import argparse
import time
from functools import cache, partial

import openfermion as of

import openfermion_fgmn as fg
from openfermion_fgmn.errors import InconclusiveError

SITES = 1000
HUBBARD_DEATH = 0.327173
# The inverse temperatures of docs/paper.md, by the number of sites
FERMION_DEATHS = {3: 0.4203, 4: 0.6086, 5: 0.7039, 6: 0.7699}
QUBIT_DEATHS = {2: 0.9661, 3: 1.3425, 4: 1.5698, 5: 1.7424, 6: 1.8700}
SHARES = (0.9, 0.99, 0.999)
MOST_SITES_BY_THRESHOLD = 4  # beyond these, finding the threshold again would take most of the time


@cache
def chain(beta):
    """Return the paper's chain."""
    return fg.thermal_state(fg.models.kitaev_chain(SITES), beta)


def central(n_sites, beta):
    """Return the state of some central sites."""
    first = (SITES + 1 - n_sites) // 2
    return chain(beta).reduce(range(first, first + n_sites))


def three_pairs(spacing):
    """Return three central pairs of sites. At spacing 1 they touch."""
    return [[499 + k * (spacing + 1), 500 + k * (spacing + 1)] for k in (-1, 0, 1)]


def attempt(name, state, parties=None, **options):
    """Print the outcome of one search, and return whether it gave a proof."""
    start = time.process_time()
    try:
        mixture = fg.biseparable_decomposition(state, parties, **options)
        is_proved = mixture.verify() and mixture.strict
        outcome = repr(mixture)
    except ValueError as error:
        is_proved = False
        outcome = str(error) if isinstance(error, InconclusiveError) else "entangled"
    print(f"{name:44} {time.process_time() - start:6.1f} s  {outcome}", flush=True)
    return is_proved


def targets(time_limit):
    """Time the usual first questions."""
    run = partial(attempt, time_limit=time_limit)
    ring = of.fermi_hubbard(6, 1, 1.0, 4.0, chemical_potential=2.0)
    for share in (0.99, 0.999, 1.001):
        state = fg.thermal_state(ring, share * HUBBARD_DEATH)
        run(f"3 Hubbard sites at {share} of their death", state, [[0, 1], [2, 3], [4, 5]])
    for n_sites in (5, 6):
        for share in (0.9, 0.99):
            state = central(n_sites, share * FERMION_DEATHS[n_sites])
            run(f"{n_sites} Kitaev sites at {share} of their death", state)
    for spacing in (6, 7, 8):
        run(f"3 Kitaev pairs at spacing {spacing}", chain(float("inf")), three_pairs(spacing))
    run("7 Kitaev sites at beta = 0.7", central(7, 0.7))


def thresholds(sizes, time_limit):
    """Approach each thermal threshold of the paper, until a proof fails."""
    for n_sites in sizes:
        for fermionic, deaths in ((True, FERMION_DEATHS), (False, QUBIT_DEATHS)):
            if n_sites not in deaths:
                continue
            name = f"{n_sites} {'fermions' if fermionic else 'qubits'}"
            if n_sites <= MOST_SITES_BY_THRESHOLD:
                by_threshold(name, n_sites, deaths[n_sites], fermionic)
                continue
            for share in SHARES:
                state = central(n_sites, share * deaths[n_sites])
                options = {"fermionic": fermionic, "time_limit": time_limit}
                if not attempt(f"{name} at {share} of their death", state, **options):
                    break


def by_threshold(name, n_sites, beta, fermionic):
    """Print how near `sudden_death` itself comes."""
    start = time.process_time()
    # A short chain has the same centre at these temperatures, and is made far more quickly.
    short_chain = fg.models.kitaev_chain(60)

    def family(beta):
        return fg.thermal_state(short_chain, beta).reduce(range(28, 28 + n_sites))

    death = fg.sudden_death(family, 0.9 * beta, 1.1 * beta, fermionic=fermionic, biseparable=True)
    death.verify(family)
    outcome = f"{death}, gap {death.biseparable_gap}"
    print(f"{name:44} {time.process_time() - start:6.1f} s  {outcome}", flush=True)


def main():
    """Run the part that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["targets", "thresholds"])
    parser.add_argument("--sites", type=int, nargs="+", default=[2, 3, 4, 5, 6])
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for each state")
    options = parser.parse_args()
    if options.part == "targets":
        targets(options.time_limit)
    else:
        thresholds(options.sites, options.time_limit)


if __name__ == "__main__":
    main()
