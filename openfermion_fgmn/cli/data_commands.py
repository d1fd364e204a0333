"""The subcommands for measured data: matrices with errors, expectation values and counts."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..assumptions import carried_by
from ..experiment.counts.from_counts import witness_from_counts
from ..experiment.matrices.from_matrices import witness_from_matrix
from ..experiment.values.from_values import witness_from_observables
from ..files.circuit_files import is_circuit_file, load_circuits
from ..files.measurements import Counts, Measurements, load_counts, read_measurements
from ..files.state_files import load_matrices, read_numbers
from ..remedies import Remedy, spelled_by
from .run import Run
from .spelling import columns_of, flag_of, in_flags, with_value
from .state_commands import read_arrays


def matrix(run: Run) -> None:
    """Bound the measure from a matrix with errors, or from bins."""
    options = run.options
    arrays = read_arrays(run)
    bound = witness_from_matrix(
        arrays if len(arrays) > 1 else arrays[0],
        options.parties,
        distance=options.distance,
        margins=_numbers(run, "--margins", options.margins),
        stds=_numbers(run, "--stds", options.stds),
        weights=_numbers(run, "--weights", options.weights),
        bit_order=options.bit_order or "openfermion",
        confidence=options.confidence,
        fermionic=not options.gmn,
        progress=options.progress,
    )
    run.add(bound)


def _numbers(run: Run, flag: str, text: str | None) -> float | np.ndarray | None:
    """Return the number that was typed, or the array in the file and under the key it names."""
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        path, key = (text, None) if Path(text).exists() or ":" not in text else text.rsplit(":", 1)
    if not path or not Path(path).exists():
        raise ValueError(
            f"{flag} {text} is no number, and no file. Write a number with a decimal point, as in "
            "0.001, or name a file."
        )
    array = read_numbers(path, key, run.options.bit_order)
    run.assumptions += carried_by(array)
    return array


def measurements(run: Run) -> None:
    """Bound the measure from a table of expectation values, or from counts."""
    options = run.options
    data = read_measurements(options.file, options.bit_order, columns_of(options.columns))
    first_sentence = carried_by(data)[0]
    run.has_read(first_sentence.removeprefix("Read ").removesuffix("."), data)
    if isinstance(data, Measurements):
        _from_values(run, data)
    else:
        _from_counts(run, data)


def _from_values(run: Run, data: Measurements) -> None:
    options = run.options
    of_counts = ("readout", "calibration_columns", "misalignment", "spin_order", "target")
    _refuse(options, of_counts, "counts, and these are expectation values")
    bound = witness_from_observables(
        data.observables,
        data.values,
        options.parties,
        stds=data.stds,
        margins=options.margin,
        n_runs=options.n_runs,
        confidence=options.confidence,
        fermionic=not options.gmn,
        progress=options.progress,
    )
    run.add(bound)


def _from_counts(run: Run, counts: Counts) -> None:
    options = run.options
    _refuse(options, ("margin", "n_runs"), "expectation values, and these are counts")
    readout = _readout(options)
    bound = witness_from_counts(
        counts,
        options.parties,
        spin_order=options.spin_order,
        target=options.target and read_target(options.target),
        readout=readout,
        misalignment=options.misalignment or 0,
        confidence=options.confidence,
        fermionic=not options.gmn,
        progress=options.progress,
    )
    run.add(bound)


def _refuse(options: Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if vars(options)[name] is not None:
            raise ValueError(f"{flag_of(name)} applies to {reason}. Drop it.")


def _readout(options: Namespace) -> Any:
    """Return the pairs of rates that were typed, or the calibration in the file that was named."""

    def for_calibration(remedy: Remedy) -> str | None:
        if remedy.option == "columns":
            return with_value("calibration_columns", remedy.value)
        return in_flags(options, remedy)

    if options.readout and len(options.readout) == 1 and Path(options.readout[0]).exists():
        columns = columns_of(options.calibration_columns)
        with spelled_by(for_calibration):
            return load_counts(options.readout[0], bit_order=options.bit_order, columns=columns)
    _refuse(options, ("calibration_columns",), "a calibration file behind --readout")
    if options.readout is None:
        return None
    try:
        return [[float(rate) for rate in pair.split(",")] for pair in options.readout]
    except ValueError:
        raise ValueError(
            f"--readout {' '.join(options.readout)} is no file, and no pairs like 0.01,0.03 "
            "0.02,0.04. Pass one of these."
        ) from None


def read_target(path: str) -> Any:
    """Return the one circuit or state in the file behind --target."""
    found = load_circuits(path) if is_circuit_file(path) else load_matrices(path)
    if len(found) != 1:
        raise ValueError(f"--target {path} holds {len(found)} states. Save the one aimed at.")
    return found[0]
