"""Print time, peak memory and gap, beside CVXPY baselines measured in the same run.

    python benchmarks/run.py                 the standard cases
    python benchmarks/run.py --peers         also the small form in SCS and SDPA
    python benchmarks/run.py --large         seven and eight parties, and the like
    python benchmarks/run.py kitaev5         chosen cases

Each measurement has a fresh process, with the machine's default threads.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np

import openfermion_fgmn as fg
from openfermion_fgmn.sdp.watch import Watch

BASELINE_SAMPLE = 20  # states of a batch that a baseline solves
PEER_SECONDS = 30


def timed(solve):
    """Return (median seconds, last answer, peak GB). Quick solves are repeated."""
    seconds = []
    while len(seconds) < 9 and sum(seconds) < 5:
        start = time.perf_counter()
        answer = solve()
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return statistics.median(seconds), answer, peak / (1e9 if sys.platform == "darwin" else 1e6)


def ours(states, parties, tol, fermionic):
    """Return (seconds for each state, brackets, peak GB, GFLOP/s of the Newton factors)."""
    watches = []

    def record(*arguments):
        watches.append(Watch(*arguments))
        return watches[-1]

    def solve():
        if len(states) > 1:
            return fg.fgmn_batch(states, parties, tol=tol, progress=False)
        return [(fg.fgmn if fermionic else fg.gmn)(states[0], parties, tol=tol, progress=False)]

    with mock.patch("openfermion_fgmn.measures.progress.Watch", record):
        seconds, results, peak = timed(solve)
    for result in results[:BASELINE_SAMPLE]:
        result.verify()
    rate = watches[-1].flops / seconds / 1e9 if len(states) == 1 else 0
    return seconds / len(states), np.array([(r.lower, r.upper) for r in results]), peak, rate


def theirs(states, parties, name):
    """Return (seconds for each state, values, peak GB)."""
    import baselines

    warnings.simplefilter("ignore")
    program, options = {
        "literal": (baselines.literal, {}),
        "small": (baselines.small_form, {}),
        "scs": (
            baselines.small_form,
            {"solver": "SCS", "eps": 1e-7, "time_limit_secs": PEER_SECONDS},
        ),
        "sdpa": (baselines.small_form, {"solver": "SDPA"}),
    }[name]
    seconds, values, peak = timed(lambda: [program(s, parties, **options) for s in states])
    return seconds / len(states), np.array(values), peak


def isolated(function, *arguments):
    """Call a function in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def product_rate():
    """Return the GFLOP/s of a 2000 x 2000 matrix product."""
    matrix = np.random.default_rng(0).random((2000, 2000))
    return 2 * 2000**3 / timed(lambda: matrix @ matrix)[0] / 1e9


def main():
    """Run the chosen cases."""
    from cases import LARGE, STANDARD  # not at the top: OpenFermion would count as our memory

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", help=", ".join(STANDARD | LARGE))
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--peers", action="store_true")
    options = parser.parse_args()

    reference_rate = isolated(product_rate)
    print(f"matrix product: {reference_rate:.0f} GFLOP/s")
    print(
        f"{'case':15}{'solver':9}{'seconds':>10}{'peak GB':>9}{'gap/error':>11}{'ratio':>8}  note"
    )
    for name in options.cases or (LARGE if options.large else STANDARD):
        case = (STANDARD | LARGE)[name]
        states = case.make()
        states = states.reshape(-1, *states.shape[-2:])
        modes = np.arange(states.shape[-1].bit_length() - 1)
        parties = modes.reshape(-1, case.party_size).tolist()
        seconds, brackets, peak, rate = isolated(ours, states, parties, case.tol, case.fermionic)
        note = f"value {brackets[0, 0]:.7f}" + (
            f", {rate / reference_rate:.0%} of that rate" if rate else ""
        )
        gap = np.diff(brackets).max()
        print(f"{name:15}{'ours':9}{seconds:10.4f}{peak:9.2f}{gap:11.1e}{1:8}  {note}", flush=True)
        for other in case.baselines + ("scs", "sdpa") * (options.peers and bool(case.baselines)):
            slower, values, peak = isolated(theirs, states[:BASELINE_SAMPLE], parties, other)
            error = abs(values - np.clip(values, *brackets[: len(values)].T)).max()
            print(
                f"{'':15}{other:9}{slower:10.4f}{peak:9.2f}{error:11.1e}{slower / seconds:8.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
