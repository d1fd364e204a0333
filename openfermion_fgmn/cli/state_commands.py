"""The subcommands for states that are known: from arrays, circuits and Hamiltonians."""

import math
import re
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..constructors.chemistry import orbital_parties
from ..constructors.foreign_states import as_state
from ..constructors.ground_and_thermal import thermal_state
from ..constructors.repair import nearest_state
from ..errors import warn
from ..files.circuit_files import load_circuits
from ..files.hamiltonians import load_hamiltonian
from ..files.remarks import counted
from ..files.state_files import read_matrices
from ..inputs.read_states import read_once
from ..inputs.state import reading_of
from ..measures.genuine import fgmn, gmn
from ..progress import bar
from ..results.result import Result
from ..states.precision import Rounded
from .output_checks import check_numbered_targets
from .run import USER_ERRORS, Run, one_line
from .spelling import columns_of

_WEIGHTS = re.compile("(?<![a-z])(sign|weight)s?(?![a-z])", re.IGNORECASE)


def read_arrays(run: Run) -> list[np.ndarray]:
    """Return the vectors or matrices that the flags name, in the file's own bit order."""
    options = run.options
    path = (options.file, options.imag) if options.imag else options.file
    key = (options.key, options.imag_key) if options.imag_key else options.key
    columns = columns_of(options.columns)
    found = read_matrices(
        path, key, options.shape, columns, whole=True, bit_order=options.bit_order
    )
    run.has_read(found.summary, found)
    lacks_weights = "weights" in options and options.weights is None and len(found.arrays) > 1
    if lacks_weights and (names := list(filter(_WEIGHTS.search, found.unread))):
        warn(
            f"the bins count equally, although the file has {names[0]!r}. To use that, pass "
            f"--weights {options.file}:{names[0]}."
        )
    if options.bit_order == "qiskit":
        run.assumptions.append(
            "The file has mode 0 as the lowest bit, as was stated, so its array was reordered."
        )
    return found.arrays


def state(run: Run) -> None:
    """Measure the states in a file."""
    options = run.options
    dims = options.dims and [size for sizes in options.dims for size in sizes]
    if dims and (not options.gmn or options.bit_order == "qiskit"):
        raise ValueError(
            "--dims is for qudits, the most significant first. Add --gmn, and drop --bit-order."
        )
    _check_qubit_flags(options)

    def prepared(array: Any) -> Any:
        if options.repair:  # other encodings have their parity elsewhere, and are decoded later
            is_plain = options.encoding in (None, "jordan_wigner") and not options.project_parity
            repaired = nearest_state(array, fermionic=is_plain and not options.gmn)
            array = Rounded.of(np.asarray(repaired), 0.0, repaired.assumptions)
        if options.bit_order == "qiskit":
            return _as_asked(read_once(array, bit_order="qiskit"), options)
        return _as_asked(array, options)

    _measure_stack(run, read_arrays(run), prepared, dims)


def circuit(run: Run) -> None:
    """Measure the outputs of the circuits in a file."""
    options = run.options
    _check_qubit_flags(options)
    if options.gmn and (options.method != "exact" or options.bond_dimension):
        raise ValueError("--method and --bond-dimension are for fermions. Drop them, or --gmn.")
    circuits = load_circuits(options.file)
    widths = ", ".join(dict.fromkeys(str(each.num_qubits) for each in circuits))
    summary = f"{counted(len(circuits), 'circuit')} on {widths} qubits from {options.file}"
    run.has_read(summary)
    run.assumptions.append(f"Read {summary}.")

    def prepared(item: Any) -> Any:
        if options.gmn and options.layout:
            return read_once(item, layout=options.layout)
        simulation = {"method": options.method, "bond_dimension": options.bond_dimension}
        return _as_asked(item, options, layout=options.layout, **simulation)

    _measure_stack(run, circuits, prepared)


def hamiltonian(run: Run) -> None:
    """Measure the ground state or a thermal state of the Hamiltonian in a file."""
    options = run.options
    if options.orbitals and options.parties:
        raise ValueError("--orbitals and --parties both name the parties. Drop one.")
    found = thermal_state(
        load_hamiltonian(options.file, symmetry=options.symmetry),
        math.inf if options.beta is None else options.beta,
        parity=options.parity,
        n_particles=options.n_particles,
        sz=options.sz,
        spin=options.spin,
        spin_order=options.spin_order,
        encoding=options.encoding,
    )
    source = f"a Hamiltonian on {found.n_modes} modes from {options.file}"
    run.has_read(f"{source}; the state's energy is {found.energy:.10g}", found)
    run.notes["energy"] = found.energy
    conventions = reading_of(found).conventions
    if options.orbitals and options.spin_order == "blocks":
        found = found.interleave_spins()
    elif options.orbitals and conventions.apparent_spins == "blocks":
        warn(
            "the Hamiltonian looks as if all up spins came first, but --orbitals took its spins as "
            "interleaved. Say which it has with --spin-order."
        )
        found = as_state(found, spin_order="interleaved")
    parties = orbital_parties(options.orbitals) if options.orbitals else options.parties
    run.add(_measure(found, parties, None, options, options.progress))


def _check_qubit_flags(options: Namespace) -> None:
    is_encoded = options.encoding not in (None, "jordan_wigner")
    if options.gmn and (options.project_parity or options.spin_blocks or is_encoded):
        raise ValueError(
            "--gmn takes qubits as they are. Drop --encoding, --project-parity and --spin-blocks."
        )


def _as_asked(item: Any, options: Namespace, **of_circuit: Any) -> Any:
    """Return qubits as they are for --gmn, and else as the fermions that the options describe."""
    if options.gmn:
        return item
    fermions = as_state(
        item, encoding=options.encoding, project_parity=options.project_parity, **of_circuit
    )
    return fermions.interleave_spins() if options.spin_blocks else fermions


def _measure(item: Any, parties: Any, dims: Any, options: Namespace, progress: Any) -> Result:
    settings = {"tol": options.tol, "solver": options.solver, "time_limit": options.time_limit}
    if options.gmn:
        return gmn(item, parties, dims=dims, progress=progress, **settings)
    return fgmn(item, parties, progress=progress, **settings)


def _measure_stack(
    run: Run, items: Sequence[Any], prepared: Callable[[Any], Any], dims: Any = None
) -> None:
    """Measure each item, or the one of --index. A failure or Ctrl-C keeps the others' results."""
    options = run.options
    if options.index is not None and not -len(items) <= options.index < len(items):
        raise ValueError(
            f"--index is {options.index}, but the file holds {len(items)}. They count from 0."
        )
    if options.index is not None or len(items) == 1:
        index = (options.index or 0) % len(items)
        item = prepared(items[index])
        run.add(_measure(item, options.parties, dims, options, options.progress), index)
        return

    check_numbered_targets(options, range(len(items)))
    with bar(options.progress, total=len(items), unit="state") as shown:
        for index, item in enumerate(items):
            try:
                run.add(_measure(prepared(item), options.parties, dims, options, False), index)
            except (*USER_ERRORS, ArithmeticError, RuntimeError) as error:
                run.failures[index] = error.with_traceback(None)
            except KeyboardInterrupt:
                if not run.results:
                    raise
                run.is_interrupted = True
            if run.is_interrupted:
                break
            if shown is not None:
                shown.update()
    if not run.results:
        first = next(iter(run.failures.values()), "the file holds none.")
        raise ValueError(f"state 0: {one_line(first)}")
