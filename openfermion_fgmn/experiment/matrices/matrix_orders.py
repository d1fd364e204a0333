"""The bit order of a measured matrix, which the arrays of its errors share."""

from typing import Any

import numpy as np

from ...adapters.bare_arrays import as_given
from ...adapters.foreign import described, is_a
from ...adapters.table import is_array
from ...errors import check_choice, warn
from ...fock.occupation_basis import BIT_ORDERS, reverse_bits
from ...inputs.read_states import ReadState, read_state
from ...inputs.state import State
from ...remedies import option
from ...states.conventions import Settled
from .greens import Bins

_STATED: Settled[str] = Settled("qiskit", "stated")


def settled_bit_order(matrix: Any, stated: str) -> Settled[str] | None:
    """Return Qiskit's order if a matrix or its bins come in that; else None."""
    check_choice(stated, "bit_order", BIT_ORDERS)
    parts = [matrix, *matrix] if isinstance(matrix, list | tuple) else [matrix]
    if any(is_a(part, "qiskit", "DensityMatrix", "Operator") for part in parts):
        if any(map(is_array, parts[1:])):
            warn(
                "the bins are objects of Qiskit and bare arrays. Those arrays were read with mode "
                "0 as the highest bit; if they are Qiskit's too, the bound is false. Mix no kinds."
            )
        return Settled("qiskit", "known")
    if stated == "openfermion":
        return None
    for part in parts:
        if isinstance(part, Bins) or not is_array(part):
            raise ValueError(
                f"bit_order applies to arrays; {described(part)} knows its own. Drop "
                f"{option('bit_order')}."
            )
    return _STATED


def in_our_order(matrix: Any, order: Settled[str] | None) -> Any:
    """Return bare arrays with mode 0 as the highest bit. Qiskit's objects are turned when read."""
    if order != _STATED:
        return matrix
    array = as_given(matrix, "the matrix")
    if array.ndim == 3:
        return [in_our_order(one_bin, order) for one_bin in array]
    return reverse_bits(array) if _is_square(array) else array


def errors_in_our_order(errors: Any, name: str, matrix: Any, order: Settled[str] | None) -> Any:
    """Return the errors of a matrix's entries with mode 0 as the highest bit."""
    array = np.zeros(()) if errors is None else as_given(errors, name)
    if not _is_square(array) or len(array).bit_count() != 1:  # one number, or it is refused later
        return errors
    if order is not None:
        return reverse_bits(array)
    if isinstance(matrix, State | ReadState) and not np.array_equal(array, reverse_bits(array)):
        conventions = read_state(matrix).conventions
        if conventions.bit_order or conventions.former_basis:
            warn(
                f"{name} was read in the order of the state's to_matrix(), but the state came in "
                "another. If the errors did too, the bound is false. Pass the matrix itself, in "
                "the order of its errors."
            )
    return errors


def _is_square(array: np.ndarray) -> bool:
    return array.ndim == 2 and array.shape[0] == array.shape[1]
