"""QuSpin's vectors. Its kets have site 0 as the highest bit, and all up spins first."""

from typing import Any

import numpy as np

from ..errors import TooLargeError
from ..states.arrays import checked_state
from ..states.determinants import from_strings
from ..states.sparse import MAX_MODES
from .arrays import as_given
from .foreign import described, is_a
from .readings import StateReading, mixed_parity, on_modes


def read_vector(vector: Any, basis: Any) -> StateReading:
    """Return the state that has these amplitudes in a fermionic basis."""
    if not is_a(basis, "quspin", "spinless_fermion_basis_1d", "spinless_fermion_basis_general"):
        raise TypeError(
            f"basis must be one of QuSpin's spinless or spinful fermion bases, not "
            f"{described(basis)}. For spins or bosons, pass basis.project_from(vector) to gmn."
        )
    array, n_modes = as_given(vector, "the vector"), int(basis.N)
    if array.shape not in ((basis.Ns,), (basis.Ns, 1)):
        raise ValueError(
            f"the vector has shape {array.shape}, but the basis has {basis.Ns} states. Pass one "
            "vector in this basis, such as the column V[:, 0] of the eigenvectors."
        )
    if n_modes > MAX_MODES:
        raise TooLargeError(f"{n_modes} modes exceed the limit of {MAX_MODES}. Use fewer sites.")
    held, precision = checked_state(array.ravel())
    kets, unfolded = _unfolded(held.array[:, 0].astype(complex), basis)
    if abs((norm := np.linalg.norm(unfolded)) - 1) > 1e-8:
        raise ValueError(
            f"without its symmetries the vector has norm {norm:.6g}, not 1. The basis may have "
            "symmetries that do not commute: build it with fewer."
        )
    # QuSpin applies its creators in the opposite order.
    counts = np.bitwise_count(kets).astype(int)
    amplitudes = unfolded / norm * (-1) ** (counts * (counts - 1) // 2)
    even, odd = (float(np.linalg.norm(amplitudes[counts % 2 == own])) for own in (0, 1))
    if even * odd > precision.tolerance:
        advice = "Give the basis only even or only odd numbers Nf"
        raise mixed_parity("the vector", even * odd, advice, can_project=False)
    amplitudes *= counts % 2 == (odd > even)
    amplitudes = amplitudes if amplitudes.imag.any() else amplitudes.real
    precision = precision.widened(4 * even * odd)
    if not is_a(basis, "quspin", "spinful_fermion_basis_1d", "spinful_fermion_basis_general"):
        return on_modes(from_strings([kets], amplitudes, n_modes), precision)
    strings = np.divmod(kets, 1 << n_modes // 2)
    state = from_strings(strings, amplitudes, n_modes // 2)
    return on_modes(state, precision, "interleaved")


def _unfolded(vector: np.ndarray, basis: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the kets and their amplitudes, without any array over all 2**N kets."""
    if is_a(basis, "quspin", "basis_general"):  # its own sparse product would make one
        entries = basis.get_proj(np.complex128).tocoo()
        values = entries.data * vector[entries.col]
    else:
        entries = basis.project_from(vector, sparse=True).tocoo()
        values = entries.data
    rows, which = np.unique(entries.row.astype(np.int64), return_inverse=True)
    amplitudes = np.zeros(len(rows), complex)
    np.add.at(amplitudes, which, values)
    return (1 << int(basis.N)) - 1 - rows, amplitudes  # its rows run from full to empty
