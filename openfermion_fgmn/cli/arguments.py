"""The subcommands and their flags. Nothing heavy is imported here, so --help comes at once.

To add a subcommand, declare it here and list it in `SUBCOMMANDS`. Then write the function that
runs it, and list that in `commands.RUNNERS`. A flag that is named after an option of the Python
function needs nothing more: messages that recommend the option will spell it as that flag.
"""

import argparse
import re
from argparse import ArgumentParser
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn

from .. import __version__
from ..fock.encodings import ENCODINGS
from ..fock.occupation_basis import BIT_ORDERS

_MOST_LISTED = 10**6  # modes in one argument


@dataclass(frozen=True, eq=False)
class Subcommand:
    """One thing that the command does.

    Attributes:
        name: What is typed after fgmn.
        help: One line on what it takes.
        flags: Functions that each add some flags to its parser.
        functions: The public functions that it stands for in messages.
        spellings: Its words for options that have no flag of the same name.
    """

    name: str
    help: str
    flags: tuple[Callable[[ArgumentParser], None], ...]
    functions: tuple[str, ...] = ()
    spellings: Mapping[str, str] = field(default_factory=dict)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fgmn: error: {message}. See {self.prog} --help.\n")


def integers(text: str) -> list[int]:
    """Read 0,1 or 0-3,7."""
    if not re.fullmatch(r"\d{1,6}(-\d{1,6})?(,\d{1,6}(-\d{1,6})?)*", text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no list like 0,1 or 0-3 (the file goes first)"
        )
    ends = [[int(end) for end in span.split("-")] for span in text.split(",")]
    spans = [range(span[0], span[-1] + 1) for span in ends]
    if not all(spans):
        raise argparse.ArgumentTypeError(f"{text!r} has a range that runs backwards")
    if sum(map(len, spans)) > _MOST_LISTED:
        raise argparse.ArgumentTypeError(f"{text[:40]!r} lists more than {_MOST_LISTED} numbers")
    return [number for span in spans for number in span]


def output_flags(parser: ArgumentParser) -> None:
    """Add the input file and the forms of output, which every subcommand has."""
    parser.add_argument("file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--csv", metavar="FILE", help="also write a table: CSV, or .xlsx")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the witness and cuts, or a stack's values"
    )


def measure_flags(parser: ArgumentParser) -> None:
    """Add what any measure or bound takes."""
    parser.add_argument(
        "--parties",
        nargs="+",
        type=integers,
        metavar="MODES",
        help="as in 0,1 2,3 4,5; by default each mode is one",
    )
    parser.add_argument(
        "--gmn", "--qubits", action="store_true", help="the GMN of qubits in place of the fGMN"
    )
    parser.add_argument(
        "--save",
        metavar="FILE",
        help="save the result with its certificate; a stack's are numbered",
    )
    parser.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="by default, shown on a terminal"
    )


def solver_flags(parser: ArgumentParser) -> None:
    """Add what a solve for a known state takes."""
    parser.add_argument("--encoding", choices=ENCODINGS, help="by default, jordan_wigner")
    parser.add_argument("--tol", type=float, default=1e-7, help="the gap to reach (default 1e-7)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each state")
    parser.add_argument(
        "--solver", default="auto", help="auto, interior_point, first_order, or a CVXPY solver"
    )


def stack_flags(parser: ArgumentParser) -> None:
    """Add what picks and prepares the states of a file."""
    parser.add_argument("--index", type=int, help="take one entry of a stack; -1 is the last")
    parser.add_argument(
        "--project-parity", action="store_true", help="remove coherence between even and odd parity"
    )
    parser.add_argument(
        "--spin-blocks",
        action="store_true",
        help="regroup modes from all up, then all down, to sites",
    )


def table_flags(parser: ArgumentParser) -> None:
    """Add the roles of a table's columns."""
    parser.add_argument(
        "--columns",
        nargs="+",
        action="extend",
        metavar="[NAME=]ROLE",
        help="as in dy=error T=ignore sheet=Run2, or one role for each column",
    )


def array_flags(parser: ArgumentParser) -> None:
    """Add what says where a file has its vectors or matrices."""
    parser.add_argument("--key", help="the variable to read, if there are several")
    parser.add_argument(
        "--imag-key", metavar="KEY", help="a second variable, with the imaginary part"
    )
    parser.add_argument("--imag", metavar="FILE", help="a second file, with the imaginary part")
    parser.add_argument(
        "--bit-order",
        choices=BIT_ORDERS,
        help="mode 0 is the highest bit (default) or the lowest",
    )
    parser.add_argument(
        "--shape",
        type=integers,
        help="of numbers in one column: 64 for a vector, 8,8 for a matrix",
    )
    table_flags(parser)


def _state_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--repair", action="store_true", help="take the nearest state, for an estimate but no bound"
    )
    parser.add_argument(
        "--dims", nargs="+", type=integers, help="with --gmn, the size of each qudit, as in 4,2,4"
    )


def _circuit_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--layout", type=integers, metavar="WIRES", help="the wire of each mode, as in 2,0,3"
    )
    parser.add_argument(
        "--method",
        choices=("exact", "mps"),
        default="exact",
        help="mps approximates the circuit by a matrix product state",
    )
    parser.add_argument("--bond-dimension", type=int, help="of that state; by default 100")


def _hamiltonian_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--orbitals",
        nargs="+",
        type=integers,
        help="parties that hold both spins, as in 0 1 2,3; they count from 0",
    )
    parser.add_argument(
        "--beta", type=float, help="for a thermal state in place of the ground state"
    )
    parser.add_argument("--parity", type=int, choices=(1, -1))
    parser.add_argument("--n-particles", type=int)
    parser.add_argument("--sz", type=float)
    parser.add_argument("--spin", type=float, help="the total spin")
    parser.add_argument("--spin-order", choices=("interleaved", "blocks", "spinless"))
    parser.add_argument(
        "--symmetry",
        type=int,
        choices=(4, 8),
        help="of an FCIDUMP's integrals: 8 over real orbitals, 4 over complex ones",
    )


def _matrix_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--distance", type=float, help="the most trace distance to the true state")
    for flag, meaning in (("--margins", "hard half-widths"), ("--stds", "standard errors")):
        parser.add_argument(
            flag, metavar="NUMBER|FILE[:KEY]", help=f"{meaning}: one for all, or like the matrix"
        )
    parser.add_argument("--weights", metavar="FILE[:KEY]", help="the sign or weight of each bin")
    parser.add_argument("--confidence", type=float, default=0.95, help="default 0.95")


def _measurement_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--bit-order",
        choices=BIT_ORDERS,
        help="of Pauli strings and counts: mode 0 is on the left (openfermion) or right (qiskit)",
    )
    parser.add_argument("--confidence", type=float, default=0.95, help="default 0.95")
    parser.add_argument("--margin", type=float, help="a hard half-width for every value")
    parser.add_argument("--n-runs", type=int, help="the runs from which the errors were estimated")
    parser.add_argument(
        "--readout",
        nargs="+",
        metavar="RATES",
        help="P(1|0),P(0|1) of each qubit, as in 0.01,0.03 0.02,0.04; or a calibration file",
    )
    parser.add_argument(
        "--calibration-columns",
        nargs="+",
        action="extend",
        metavar="[NAME=]ROLE",
        help="--columns for that file",
    )
    parser.add_argument(
        "--misalignment", type=float, metavar="RADIANS", help="the most that an axis may be off"
    )
    parser.add_argument(
        "--spin-order", choices=("interleaved", "blocks", "spinless"), help="of the measured qubits"
    )
    parser.add_argument(
        "--target",
        metavar="FILE",
        help="the circuit that was aimed at, or its state with mode 0 as the highest bit",
    )


def _snapshot_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--pulses", metavar="FILE", help="a second file, with the pulses")
    parser.add_argument("--confidence", type=float, default=0.95, help="default 0.95")
    parser.add_argument(
        "--detector",
        choices=("occupation", "density", "parity"),
        default="occupation",
        help="it reads each mode (default), the atoms on each site, or their parity",
    )
    parser.add_argument("--loss", type=float, default=0.0, help="the chance that an atom is lost")
    parser.add_argument(
        "--misalignment",
        type=float,
        default=0.0,
        metavar="RADIANS",
        help="the most that a pulse may be off",
    )
    parser.add_argument(
        "--windows",
        type=integers,
        metavar="SHIFTS",
        help="pool the parties with these numbers added to their modes, as in 0,2,4",
    )
    parser.add_argument(
        "--n-particles", type=integers, help="keep only images with this total, as in 6 or 5-7"
    )
    parser.add_argument("--spin-order", choices=("interleaved", "blocks", "spinless"))
    parser.add_argument(
        "--target",
        metavar="FILE",
        help="the circuit that was aimed at, or its state with mode 0 as the highest bit",
    )


STATE = Subcommand(
    "state",
    "a state or a stack of them: .npy, .npz, .mat, HDF5, Matrix Market, JSON, xlsx, text or CSV",
    (measure_flags, solver_flags, stack_flags, array_flags, _state_flags),
    functions=("fgmn", "gmn", "load_matrices", "nearest_state"),
)
CIRCUIT = Subcommand(
    "circuit",
    "the output of an OpenQASM or QPY circuit",
    (measure_flags, solver_flags, stack_flags, _circuit_flags),
    functions=("load_circuits",),
)
HAMILTONIAN = Subcommand(
    "hamiltonian",
    "a state of an FCIDUMP or an OpenFermion file",
    (measure_flags, solver_flags, _hamiltonian_flags),
    functions=("load_hamiltonian", "ground_state", "thermal_state"),
)
MATRIX = Subcommand(
    "matrix",
    "a matrix with errors, or a stack of Monte Carlo bins",
    (measure_flags, array_flags, _matrix_flags),
    functions=("witness_from_matrix",),
)
MEASUREMENTS = Subcommand(
    "measurements",
    "a table of expectation values or of counts",
    (measure_flags, table_flags, _measurement_flags),
    functions=(
        "load_observables",
        "load_counts",
        "witness_from_observables",
        "witness_from_counts",
    ),
    spellings={"stds": "a column of errors", "margins": "--margin"},
)
SNAPSHOTS = Subcommand(
    "snapshots",
    "images of occupations, and the pulses before them",
    (measure_flags, table_flags, _snapshot_flags),
    functions=("load_snapshots", "witness_from_snapshots"),
)
VERIFY = Subcommand("verify", "recheck a saved result", (), functions=("load",))

SUBCOMMANDS = (STATE, CIRCUIT, HAMILTONIAN, MATRIX, MEASUREMENTS, SNAPSHOTS, VERIFY)


def parser() -> ArgumentParser:
    """Return the parser. What it returns has the chosen `Subcommand` as ``subcommand``."""
    top = _Parser(prog="fgmn", description="Certified fermionic genuine multiparty negativity.")
    top.add_argument("--version", action="version", version=__version__)
    subparsers = top.add_subparsers(dest="command", required=True)
    for subcommand in SUBCOMMANDS:
        subparser = subparsers.add_parser(subcommand.name, help=subcommand.help)
        subparser.set_defaults(subcommand=subcommand)
        for add_flags in (output_flags, *subcommand.flags):
            add_flags(subparser)
    return top
