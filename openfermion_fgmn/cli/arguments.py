"""The command's arguments."""

import argparse
import re
from typing import NoReturn

from .. import __version__
from ..fock.basis import BIT_ORDERS
from ..fock.encodings import ENCODINGS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fgmn: error: {message}. See {self.prog} --help.\n")


def _integers(text: str) -> list[int]:
    """Read 0,1 or 0-3,7."""
    if not re.fullmatch(r"\d{1,6}(-\d{1,6})?(,\d{1,6}(-\d{1,6})?)*", text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no list like 0,1 or 0-3 (the file goes first)"
        )
    spans = [[int(end) for end in span.split("-")] for span in text.split(",")]
    if any(span[0] > span[-1] for span in spans):
        raise argparse.ArgumentTypeError(f"{text!r} has a range that runs backwards")
    return [k for span in spans for k in range(span[0], span[-1] + 1)]


def parser() -> argparse.ArgumentParser:
    """Return the parser of the command and its subcommands."""
    shown = _Parser(add_help=False)
    shown.add_argument("file")
    shown.add_argument("--json", action="store_true", help="print JSON")
    shown.add_argument("--csv", metavar="FILE", help="also write a table")
    shown.add_argument(
        "--plot", metavar="FILE", help="draw the witness and cuts, or a stack's values"
    )

    measured = _Parser(add_help=False, parents=[shown])
    measured.add_argument(
        "--parties",
        nargs="+",
        type=_integers,
        metavar="MODES",
        help="as in 0,1 2,3 4,5; by default each mode is one",
    )
    measured.add_argument(
        "--gmn", "--qubits", action="store_true", help="the GMN of qubits in place of the fGMN"
    )
    measured.add_argument(
        "--save",
        metavar="FILE",
        help="save the result with its certificate; a stack's are numbered",
    )
    measured.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="by default, shown on a terminal"
    )

    solved = _Parser(add_help=False, parents=[measured])
    solved.add_argument("--encoding", choices=ENCODINGS, help="by default, jordan_wigner")
    solved.add_argument("--tol", type=float, default=1e-7, help="the gap to reach (default 1e-7)")
    solved.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each state")
    solved.add_argument(
        "--solver", default="auto", help="auto, interior_point, first_order, or a CVXPY solver"
    )

    stacked = _Parser(add_help=False, parents=[solved])
    stacked.add_argument("--index", type=int, help="take one entry of a stack; -1 is the last")
    stacked.add_argument(
        "--project-parity", action="store_true", help="remove coherence between even and odd parity"
    )
    stacked.add_argument(
        "--spin-blocks",
        action="store_true",
        help="regroup modes from all up, then all down, to sites",
    )

    top = _Parser(prog="fgmn", description="Certified fermionic genuine multiparty negativity.")
    top.add_argument("--version", action="version", version=__version__)
    add = top.add_subparsers(dest="command", required=True).add_parser
    state = add(
        "state",
        parents=[stacked],
        help="a state or a stack of them: .npy, .npz, .mat, HDF5, JSON, xlsx, text or CSV",
    )
    _add_array_file(state)
    state.add_argument(
        "--repair", action="store_true", help="take the nearest state, for an estimate but no bound"
    )
    state.add_argument(
        "--dims", nargs="+", type=_integers, help="with --gmn, the size of each qudit, as in 4,2,4"
    )
    circuit = add("circuit", parents=[stacked], help="the output of an OpenQASM or QPY circuit")
    circuit.add_argument(
        "--layout", type=_integers, metavar="WIRES", help="the wire of each mode, as in 2,0,3"
    )
    _add_hamiltonian(
        add("hamiltonian", parents=[solved], help="a state of an FCIDUMP or an OpenFermion file")
    )
    _add_matrix(
        add(
            "matrix",
            parents=[measured],
            help="a matrix with errors, or a stack of Monte Carlo bins",
        )
    )
    data = add(
        "measurements", parents=[measured], help="a table of expectation values or of counts"
    )
    data.add_argument(
        "--bit-order",
        choices=BIT_ORDERS,
        help="of Pauli strings and counts: mode 0 is on the left (openfermion) or right (qiskit)",
    )
    data.add_argument("--confidence", type=float, default=0.95, help="default 0.95")
    data.add_argument("--margin", type=float, help="a hard half-width for every value")
    data.add_argument("--n-runs", type=int, help="the runs from which the errors were estimated")
    data.add_argument(
        "--readout",
        nargs="+",
        metavar="RATES",
        help="P(1|0),P(0|1) of each qubit, as in 0.01,0.03 0.02,0.04; or a calibration file",
    )
    data.add_argument(
        "--misalignment", type=float, metavar="RADIANS", help="the most that an axis may be off"
    )
    data.add_argument(
        "--target",
        metavar="FILE",
        help="the circuit that was aimed at, or its state with mode 0 as the highest bit",
    )
    add("verify", parents=[shown], help="recheck a saved result")
    return top


def _add_array_file(command: argparse.ArgumentParser) -> None:
    command.add_argument("--key", help="the variable to read, if there are several")
    command.add_argument(
        "--imag-key", metavar="KEY", help="a second variable, with the imaginary part"
    )
    command.add_argument("--imag", metavar="FILE", help="a second file, with the imaginary part")
    command.add_argument(
        "--bit-order",
        choices=BIT_ORDERS,
        default=BIT_ORDERS[0],
        help="mode 0 is the highest bit (default) or the lowest",
    )
    command.add_argument(
        "--shape",
        type=_integers,
        help="of numbers in one column: 64 for a vector, 8,8 for a matrix",
    )


def _add_matrix(command: argparse.ArgumentParser) -> None:
    _add_array_file(command)
    command.add_argument("--distance", type=float, help="the most trace distance to the true state")
    for flag, meaning in (("--margins", "hard half-widths"), ("--stds", "standard errors")):
        command.add_argument(
            flag, metavar="NUMBER|FILE[:KEY]", help=f"{meaning}: one for all, or like the matrix"
        )
    command.add_argument("--weights", metavar="FILE[:KEY]", help="the sign or weight of each bin")
    command.add_argument("--confidence", type=float, default=0.95, help="default 0.95")


def _add_hamiltonian(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--orbitals",
        nargs="+",
        type=_integers,
        help="parties that hold both spins, as in 0 1 2,3; they count from 0",
    )
    command.add_argument(
        "--beta", type=float, help="for a thermal state in place of the ground state"
    )
    command.add_argument("--parity", type=int, choices=(1, -1))
    command.add_argument("--n-particles", type=int)
    command.add_argument("--sz", type=float)
    command.add_argument("--spin", type=float, help="the total spin")
    command.add_argument("--spin-order", choices=("interleaved", "blocks"))
