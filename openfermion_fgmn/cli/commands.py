"""The subcommands. Each returns its results, by their index in the file."""

import math
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..constructors.chemistry import orbital_parties
from ..constructors.hamiltonians import thermal_state
from ..constructors.repair import nearest_state
from ..constructors.states import as_state
from ..experiment.counts.plan import Plan
from ..experiment.counts.witness import witness_from_counts
from ..experiment.matrices.witness import witness_from_matrix
from ..experiment.values.witness import witness_from_observables
from ..files.circuits import is_circuit_file, load_circuits
from ..files.hamiltonians import load_hamiltonian
from ..files.matrices import Matrices, load_matrices, read_matrices, read_numbers
from ..files.measurements import HoldsCountsError, load_counts, load_observables
from ..fock.basis import reverse_bits
from ..inputs.states import read_once
from ..measures.genuine import fgmn, gmn
from ..progress import bar
from ..storage import load
from ..sweeps.scan import Scan
from ..sweeps.sweep import Sweep
from .output import Saved, tell_what_was_read


def state(options: Namespace) -> dict[int, Saved]:
    """Measure the states in a file."""
    dims = options.dims and [size for sizes in options.dims for size in sizes]
    if dims and (not options.gmn or options.bit_order == "qiskit"):
        raise ValueError(
            "--dims is for qudits, the most significant first. Add --gmn, and drop --bit-order."
        )
    found = _arrays(options)

    def prepared(array: Any) -> Any:
        if options.repair:  # other encodings have their parity elsewhere, and are decoded later
            plain = options.encoding in (None, "jordan_wigner") and not options.project_parity
            array = np.asarray(nearest_state(array, fermionic=plain and not options.gmn))
        return _as_asked(reverse_bits(array) if options.bit_order == "qiskit" else array, options)

    return _measure(found.arrays, prepared, options.parties, options, dims)


def _arrays(options: Namespace) -> Matrices:
    path = (options.file, options.imag) if options.imag else options.file
    key = (options.key, options.imag_key) if options.imag_key else options.key
    found = read_matrices(path, key, options.shape, whole=True)
    tell_what_was_read(str(found), options)
    return found


def matrix(options: Namespace) -> dict[int, Saved]:
    """Bound the measure from a matrix with errors, or from bins."""

    def in_order(array: Any) -> Any:
        return (
            reverse_bits(array) if options.bit_order == "qiskit" and np.ndim(array) == 2 else array
        )

    arrays = list(map(in_order, _arrays(options).arrays))
    errors = {name: _numbers(getattr(options, name)) for name in ("margins", "stds", "weights")}
    bound = witness_from_matrix(
        arrays if len(arrays) > 1 else arrays[0],
        options.parties,
        distance=options.distance,
        margins=in_order(errors["margins"]),
        stds=in_order(errors["stds"]),
        weights=errors["weights"],
        confidence=options.confidence,
        fermionic=not options.gmn,
        progress=options.progress,
    )
    return {0: bound}


def _numbers(text: str | None) -> Any:
    """Return the number that was typed, or the array in the file and under the key it names."""
    with suppress(ValueError):
        return text and float(text)
    assert text is not None
    path, key = (text, None) if Path(text).exists() or ":" not in text else text.rsplit(":", 1)
    return read_numbers(path, key)


def circuit(options: Namespace) -> dict[int, Saved]:
    """Measure the outputs of the circuits in a file."""

    def prepared(item: Any) -> Any:
        if options.gmn and options.layout:
            return read_once(_as_asked(item, options), layout=options.layout)
        return _as_asked(item, options, options.layout)

    return _measure(load_circuits(options.file), prepared, options.parties, options)


def hamiltonian(options: Namespace) -> dict[int, Saved]:
    """Measure the ground state or a thermal state of the Hamiltonian in a file."""
    if options.orbitals and options.parties:
        raise ValueError("--orbitals and --parties both name the parties. Drop one.")
    names = ("parity", "n_particles", "sz", "spin", "spin_order", "encoding")
    beta = math.inf if options.beta is None else options.beta
    read = load_hamiltonian(options.file)
    found = thermal_state(read, beta, **{name: getattr(options, name) for name in names})
    what = f"a Hamiltonian on {found.n_modes} modes from {options.file}"
    tell_what_was_read(f"{what}; the state's energy is {found.energy:.10g}", options)
    if options.orbitals and options.spin_order == "blocks":
        found = found.interleave_spins()
    parties = orbital_parties(options.orbitals) if options.orbitals else options.parties
    options.notes["energy"], options.index = found.energy, None
    return _measure([found], lambda item: item, parties, options)


def _as_asked(item: Any, options: Namespace, layout: list[int] | None = None) -> Any:
    """Return qubits as they are for --gmn, and else as the fermions that the options describe."""
    encoding = options.encoding or "jordan_wigner"
    if options.gmn and (
        options.project_parity or options.spin_blocks or encoding != "jordan_wigner"
    ):
        raise ValueError(
            "--gmn takes qubits as they are. Drop --encoding, --project-parity and --spin-blocks."
        )
    if options.gmn:
        return item
    item = as_state(item, encoding=encoding, project_parity=options.project_parity, layout=layout)
    return item.interleave_spins() if options.spin_blocks else item


def _measure(
    items: Sequence[Any],
    prepared: Callable[[Any], Any],
    parties: Any,
    options: Namespace,
    dims: Any = None,
) -> dict[int, Saved]:
    """Measure each item, or the one of --index. Ctrl-C keeps what has been found so far."""
    if options.index is not None and not -len(items) <= options.index < len(items):
        raise ValueError(
            f"--index is {options.index}, but the file holds {len(items)}. They count from 0."
        )
    indices = range(len(items)) if options.index is None else [options.index % len(items)]
    settings = {"tol": options.tol, "solver": options.solver, "time_limit": options.time_limit}

    def one(index: int, progress: bool | None) -> Saved:
        item = prepared(items[index])
        if options.gmn:
            return gmn(item, parties, dims=dims, progress=progress, **settings)
        return fgmn(item, parties, progress=progress, **settings)

    if len(indices) == 1:
        return {indices[0]: one(indices[0], options.progress)}
    results = {}
    with bar(options.progress, total=len(items), unit="state") as shown:
        for index in indices:
            try:
                results[index] = one(index, False)
            except ValueError as error:
                raise ValueError(f"state {index}: {error}") from error
            if options.interrupted:
                break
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
    if isinstance(result, Plan | Sweep):
        raise ValueError(
            f"{options.file} holds a {type(result).__name__}, which claims nothing to check."
        )
    result.verify()
    if isinstance(result, Scan):
        return {at: own for at, own in enumerate(result.results) if own is not None}
    return {0: result}
