"""The CI vectors of PySCF, ffsim and qiskit-addon-sqd: a table of alpha by beta strings.

A string is an integer whose lowest bit is orbital 0.
"""

from collections.abc import Iterable, Sequence
from itertools import islice
from math import comb, prod
from typing import Any

import numpy as np

from ..errors import TooLargeError, check_integer, warn, warn_of_rough_state
from ..fock.occupation_basis import gather_bits, kets_with
from ..states.array_checks import checked_state
from ..states.determinants import from_strings
from .bare_arrays import as_given
from .foreign import described, is_a
from .readings import Hints, StateReading, converted_from, on_modes

_MAX_ORBITALS = 63  # a string is one signed 64-bit integer


def read_fci(vector: Any, norb: int, nelec: int | Iterable[int]) -> StateReading:
    """Return a vector with up on mode 2p and down on mode 2p + 1; one ``nelec`` means no spin."""
    norb = _checked_orbitals(norb)
    listed = nelec if isinstance(nelec, Iterable) else [nelec]
    counts = [check_integer(count, "nelec") for count in islice(listed, 3)]
    if len(counts) not in (1, 2):
        raise ValueError(f"nelec is {nelec}. Pass (alpha, beta), or one number if spinless.")
    selected_strings = getattr(vector, "_strs", None)  # where PySCF's selected CI keeps them
    if selected_strings is not None:
        return _read_selected(vector, selected_strings, norb, counts)
    array = as_given(vector, "the vector")
    shape = tuple(comb(norb, count) for count in counts)
    if array.shape not in (shape, (prod(shape),)):
        raise ValueError(
            f"the vector has shape {array.shape}, but norb={norb} and nelec={nelec} need {shape}. "
            "With spin, pass nelec=(alpha, beta). Pass a selected CI vector as PySCF returned it."
        )
    all_strings = [np.sort(kets_with(count, range(norb), norb)) for count in counts]
    return _read_table(array, all_strings, norb)


def read_sci_state(state: Any, hints: Hints) -> StateReading:
    """Return an SCIState of qiskit-addon-sqd."""
    strings = state.ci_strs_a, state.ci_strs_b
    return _read_selected(state.amplitudes, strings, _checked_orbitals(state.norb), state.nelec)


def read_active_space(solver: Any, hints: Hints) -> StateReading:
    """Return the state of a CASCI or CASSCF object, on its active orbitals."""
    if solver.ci is None:
        raise ValueError(f"{described(solver)} holds no state yet. Call its kernel() first.")
    if isinstance(solver.ci, list | tuple):
        raise ValueError(
            f"{described(solver)} holds {len(solver.ci)} states. Choose one, as in "
            "fci_state(mc.ci[0], mc.ncas, mc.nelecas)."
        )
    if not np.all(solver.converged):
        warn_of_rough_state(
            f"{described(solver)} has not converged, and its state was taken as it is. Rerun it."
        )
    if is_a(solver, "pyscf", "UCASBase"):
        warn(
            "the orbitals are unrestricted, so modes 2p and 2p + 1 are the p-th active alpha and "
            "beta orbitals, which may differ in space. For spatial orbitals, use a restricted run."
        )
    counts: Any = getattr(solver.fcisolver, "nelec", None)  # it may have been given another spin
    return read_fci(solver.ci, solver.ncas, counts if np.size(counts) == 2 else solver.nelecas)


def _checked_orbitals(norb: int) -> int:
    norb = check_integer(norb, "norb", 1)
    if norb > _MAX_ORBITALS:
        raise TooLargeError(
            f"{norb} orbitals exceed the limit of {_MAX_ORBITALS}. Use an active space."
        )
    return norb


def _read_selected(
    vector: Any, selected: Sequence[Any], norb: int, counts: Sequence[int]
) -> StateReading:
    """Return a table on some strings, after checking that they fit it."""
    array = as_given(vector, "the vector")
    strings = [np.asarray(of_spin) for of_spin in selected]
    shape = tuple(map(len, strings))
    if array.shape not in (shape, (prod(shape),)) or len(counts) != 2:
        raise ValueError(
            f"the vector has shape {array.shape} and nelec={list(counts)}, but {shape} strings. "
            "Pass it as its solver returned it, with nelec=(alpha, beta)."
        )
    for of_spin, count in zip(strings, counts, strict=True):
        _check_strings(of_spin, count, norb)
    return _read_table(array, strings, norb)


def _check_strings(strings: np.ndarray, n_electrons: int, norb: int) -> None:
    """Check the strings of one spin."""
    for string in strings.tolist():
        if string.bit_count() != n_electrons or not 0 <= string < (1 << norb):
            raise ValueError(
                f"the string {string:b} is not one of {n_electrons} electrons in {norb} orbitals. "
                "Check norb and nelec."
            )
    if len(np.unique(strings)) < len(strings):
        raise ValueError("a string is listed twice. Solve on distinct, ascending strings.")
    if (strings[1:] < strings[:-1]).any():
        warn(
            "the strings are not in ascending order. They were read as listed, but PySCF's "
            "solver, which SQD uses, gives a wrong state for such strings. Sort them first."
        )


def _read_table(array: np.ndarray, strings: list[np.ndarray], norb: int) -> StateReading:
    """Return the state of a table with one axis for the strings of each spin."""
    vector, precision = checked_state(array.ravel())
    backwards = range(norb)[::-1]  # a ket has orbital 0 as its highest bit
    kets_by_spin = [gather_bits(of_spin.astype(np.int64), backwards, norb) for of_spin in strings]
    kets_by_entry = [grid.ravel() for grid in np.meshgrid(*kets_by_spin, indexing="ij")]
    state = from_strings(kets_by_entry, vector.array[:, 0], norb)
    reading = on_modes(state, precision, "interleaved" if len(strings) == 2 else None)
    return converted_from("PySCF or ffsim", reading)
