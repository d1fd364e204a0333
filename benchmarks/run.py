"""Print time, peak memory and gap, beside other programs that are measured in the same run.

    python benchmarks/run.py                     the standard cases, and Clarabel
    python benchmarks/run.py --peers             also SCS, SDPA and QICS
    python benchmarks/run.py --large             seven and eight parties, thresholds, data
    python benchmarks/run.py --against 8d3c3f7   also that commit of this package
    python benchmarks/run.py ring6 kitaev9       chosen cases

Each measurement has a fresh process, with the machine's default threads. A row ends in "did not
converge" if the program itself says so: its time is then that of an unfinished solve.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from cases import HUGE, LARGE, STANDARD

HERE = Path(__file__).parent
CASES = STANDARD | LARGE | HUGE


def measured(data, task, options, cap, package=HERE.parent):
    """Return the figures of tasks.py, with the package from some folder."""
    command = [sys.executable, HERE / "tasks.py", data, task, json.dumps(options), str(cap)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def unpacked(commit, folder):
    """Return a folder with the package as it was at a commit."""
    archive = ["git", "-C", HERE.parent, "archive", commit, "openfermion_fgmn"]
    content = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=content, check=True)
    return folder


def show(case, solver, figures, ours):
    """Print a row. The gap of a peer is its distance from our bracket."""
    brackets = np.array(figures["brackets"])
    gap = np.diff(brackets).max()
    if not gap and figures is not ours:
        values = brackets[:, 0]
        gap = abs(values - np.clip(values, *np.transpose(ours["brackets"]))).max()
    ratio = figures["seconds"] / ours["seconds"]
    remark = "" if figures["converged"] else "  did not converge"
    print(
        f"{case:15}{solver:9}{figures['seconds']:10.4f}{figures['peak']:9.2f}{gap:10.1e}"
        f"{ratio:8.1f}{brackets[0, 0]:12.7f}{remark}",
        flush=True,
    )


def main():
    """Run the chosen cases."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--cap", type=float, default=240, help="seconds for that commit's solves")
    options = parser.parse_args()

    print(
        f"{'case':15}{'solver':9}{'seconds':>10}{'peak GB':>9}{'gap':>10}{'ratio':>8}{'value':>12}"
    )
    with tempfile.TemporaryDirectory() as folder:
        earlier = options.against and unpacked(options.against, folder)
        for name in options.cases or (LARGE if options.large else STANDARD):
            case, data = CASES[name], Path(folder) / "data.npy"
            np.save(data, case.make())
            ours = measured(data, case.task, case.options, 3600)
            show(name, "ours", ours, ours)
            if earlier:
                theirs = measured(data, case.task, case.options, options.cap, earlier)
                show("", options.against[:8], theirs, ours)
            for peer in case.peers + ("scs", "sdpa", "qics") * (options.peers and bool(case.peers)):
                show("", peer, measured(data, f"peer:{peer}", case.options, 0), ours)


if __name__ == "__main__":
    main()
