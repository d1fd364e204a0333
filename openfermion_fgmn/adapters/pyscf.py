"""The CI vectors of PySCF, ffsim and qiskit-addon-sqd: a table of alpha by beta strings.

A string is an integer whose lowest bit is orbital 0.
"""

from collections.abc import Iterable, Sequence
from math import comb, prod
from typing import Any

import numpy as np

from ..errors import TooLargeError, check_integer, warn
from ..fock.basis import gather_bits, kets_with
from ..states.arrays import checked_state
from ..states.determinants import from_strings
from .arrays import as_given
from .foreign import described, is_a
from .readings import Hints, StateReading, on_modes

_MAX_ORBITALS = 63  # a string is one signed 64-bit integer


def read_fci(vector: Any, norb: int, nelec: int | Iterable[int]) -> StateReading:
    """Return a vector with up on mode 2p and down on mode 2p + 1; one ``nelec`` means no spin."""
    norb = _checked_orbitals(norb)
    counts = [
        check_integer(n, "nelec") for n in (nelec if isinstance(nelec, Iterable) else [nelec])
    ]
    if len(counts) not in (1, 2):
        raise ValueError(f"nelec is {nelec}. Pass (alpha, beta), or one number if spinless.")
    if (selected := getattr(vector, "_strs", None)) is not None:
        return _read_selected(vector, selected, norb, counts)
    array, shape = as_given(vector, "the vector"), tuple(comb(norb, count) for count in counts)
    if array.shape not in (shape, (prod(shape),)):
        raise ValueError(
            f"the vector has shape {array.shape}, but norb={norb} and nelec={nelec} need {shape}. "
            "With spin, pass nelec=(alpha, beta). Pass a selected CI vector as PySCF returned it."
        )
    return _read_table(array, [np.sort(kets_with(n, range(norb), norb)) for n in counts], norb)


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
        warn(f"{described(solver)} has not converged, and its state was taken as it is. Rerun it.")
    if is_a(solver, "pyscf", "UCASBase"):
        warn(
            "the orbitals are unrestricted, so modes 2p and 2p + 1 are the p-th active alpha and "
            "beta orbitals, which may differ in space. For spatial orbitals, use a restricted run."
        )
    counts: Any = getattr(solver.fcisolver, "nelec", None)  # it may have been given another spin
    return read_fci(solver.ci, solver.ncas, counts if np.size(counts) == 2 else solver.nelecas)


def _checked_orbitals(norb: int) -> int:
    if (norb := check_integer(norb, "norb", 1)) > _MAX_ORBITALS:
        raise TooLargeError(
            f"{norb} orbitals exceed the limit of {_MAX_ORBITALS}. Use an active space."
        )
    return norb


def _read_selected(
    vector: Any, selected: Sequence[Any], norb: int, counts: Sequence[int]
) -> StateReading:
    """Return a table on some strings, after checking that they fit it."""
    array, strings = as_given(vector, "the vector"), [np.asarray(own) for own in selected]
    shape = tuple(map(len, strings))
    if array.shape not in (shape, (prod(shape),)) or len(counts) != 2:
        raise ValueError(
            f"the vector has shape {array.shape} and nelec={list(counts)}, but {shape} strings. "
            "Pass it as its solver returned it, with nelec=(alpha, beta)."
        )
    for own, count in zip(strings, counts, strict=True):
        if wrong := [s for s in own.tolist() if s.bit_count() != count or not 0 <= s < 1 << norb]:
            raise ValueError(
                f"the string {wrong[0]:b} is not one of {count} electrons in {norb} orbitals. "
                "Check norb and nelec."
            )
        if len(np.unique(own)) < len(own):
            raise ValueError("a string is listed twice. Solve on distinct, ascending strings.")
        if (own[1:] < own[:-1]).any():
            warn(
                "the strings are not in ascending order. They were read as listed, but PySCF's "
                "solver, which SQD uses, gives a wrong state for such strings. Sort them first."
            )
    return _read_table(array, strings, norb)


def _read_table(array: np.ndarray, strings: list[np.ndarray], norb: int) -> StateReading:
    held, precision = checked_state(array.ravel())
    kets = (gather_bits(own.astype(np.int64), range(norb)[::-1], norb) for own in strings)
    listed = [grid.ravel() for grid in np.meshgrid(*kets, indexing="ij")]
    state = from_strings(listed, held.array[:, 0], norb)
    return on_modes(state, precision, "interleaved" if len(strings) == 2 else None)
