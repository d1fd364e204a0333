"""The subcommands. Each returns its results, by their index in the file."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..constructors.states import as_state
from ..experiment.counts.witness import witness_from_counts
from ..experiment.values.witness import witness_from_observables
from ..files.circuits import is_circuit_file, load_circuits
from ..files.matrices import load_matrices
from ..files.measurements import HoldsCountsError, load_counts, load_observables
from ..fock.basis import reverse_bits
from ..measures.batch import looping
from ..measures.genuine import fgmn, gmn
from ..measures.progress import bar
from ..storage import Saved, load


def state(options: Namespace) -> dict[int, Saved]:
    """Measure the states in a file."""
    dims = options.dims and [size for sizes in options.dims for size in sizes]
    if dims and (not options.gmn or options.bit_order == "qiskit"):
        raise ValueError(
            "--dims is for qudits, the most significant first. Add --gmn, and drop --bit-order."
        )
    arrays = load_matrices(
        (options.file, options.imag) if options.imag else options.file, key=options.key
    )
    return _measure(
        arrays,
        options,
        dims=dims,
        lowest_first=options.bit_order == "qiskit",
        spin_blocks=options.spin_blocks,
    )


def circuit(options: Namespace) -> dict[int, Saved]:
    """Measure the outputs of the circuits in a file."""
    return _measure(load_circuits(options.file), options)


def _measure(
    items: list[Any],
    options: Namespace,
    *,
    dims: Any = None,
    lowest_first: bool = False,
    spin_blocks: bool = False,
) -> dict[int, Saved]:
    if options.gmn and (
        options.project_parity or spin_blocks or options.encoding != "jordan_wigner"
    ):
        raise ValueError(
            "--gmn takes qubits as they are. Drop --encoding, --project-parity and --spin-blocks."
        )
    if options.index is not None and not -len(items) <= options.index < len(items):
        raise ValueError(
            f"--index is {options.index}, but the file holds {len(items)}. They count from 0."
        )
    indices = range(len(items)) if options.index is None else [options.index % len(items)]
    settings = {"tol": options.tol, "solver": options.solver, "time_limit": options.time_limit}

    def one(item: Any, progress: bool | None) -> Saved:
        item = reverse_bits(item) if lowest_first else item
        if options.gmn:
            return gmn(item, options.parties, dims=dims, progress=progress, **settings)
        item = as_state(item, encoding=options.encoding, project_parity=options.project_parity)
        return fgmn(
            item.interleave_spins() if spin_blocks else item,
            options.parties,
            progress=progress,
            **settings,
        )

    if len(indices) == 1:
        return {indices[0]: one(items[indices[0]], options.progress)}
    results = {}
    with looping(), bar(options.progress, total=len(items), unit="state") as shown:
        for index in indices:
            try:
                results[index] = one(items[index], False)
            except ValueError as error:
                raise ValueError(f"state {index}: {error}") from error
            if shown is not None:
                shown.update()
    return results


def measurements(options: Namespace) -> dict[int, Saved]:
    """Bound the measure from a table of expectation values, or from counts."""
    settings = {
        "confidence": options.confidence,
        "fermionic": not options.gmn,
        "progress": options.progress,
    }
    try:
        observables, values, stds = load_observables(options.file, bit_order=options.bit_order)
    except HoldsCountsError:
        _refuse(options, ("margin", "n_runs"), "expectation values, and these are counts")
        device = {"readout": _readout(options), "misalignment": options.misalignment or 0}
        counts = load_counts(options.file, bit_order=options.bit_order)
        target = options.target and _target(options.target)
        return {
            0: witness_from_counts(counts, options.parties, target=target, **device, **settings)
        }
    _refuse(
        options, ("readout", "misalignment", "target"), "counts, and these are expectation values"
    )
    errors = {"stds": stds, "margins": options.margin, "n_runs": options.n_runs}
    return {0: witness_from_observables(observables, values, options.parties, **errors, **settings)}


def _refuse(options: Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} applies to {reason}. Drop it.")


def _readout(options: Namespace) -> Any:
    """Return the pairs of rates that were typed, or the calibration in the file that was named."""
    if options.readout is None:
        return None
    if len(options.readout) == 1 and Path(options.readout[0]).is_file():
        return load_counts(options.readout[0], bit_order=options.bit_order)
    try:
        return [[float(rate) for rate in pair.split(",")] for pair in options.readout]
    except ValueError:
        raise ValueError(
            f"--readout {' '.join(options.readout)} is no file, and no pairs like 0.01,0.03 "
            "0.02,0.04. Pass one of these."
        ) from None


def _target(path: str) -> Any:
    found = load_circuits(path) if is_circuit_file(path) else load_matrices(path)
    if len(found) != 1:
        raise ValueError(f"--target {path} holds {len(found)} states. Save the one aimed at.")
    return found[0]


def verify(options: Namespace) -> dict[int, Saved]:
    """Recheck a saved result."""
    result = load(options.file)
    result.verify()
    return {0: result}
