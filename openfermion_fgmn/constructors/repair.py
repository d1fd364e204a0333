"""The nearest state to an array that is none."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..adapters import qutip
from ..adapters.bare_arrays import state_array
from ..adapters.foreign import described, is_a
from ..adapters.qiskit.quantum_info import array_of
from ..adapters.readings import Holder, StateReading, in_array
from ..adapters.table import is_array, is_from_qiskit
from ..assumptions import Assumptions, accounted, merged, noted_so_far
from ..display.cards import card
from ..errors import warn
from ..fock.occupation_basis import count_modes, mixes_parity, parity
from ..inputs.state import State, changed, reading_of
from ..linalg.hermitian import hermitian_part, nearest_probabilities, spectral
from ..remedies import function, option
from ..states.array_checks import as_vector_or_matrix
from ..states.conventions import Settled
from ..states.precision import precision_of
from .foreign_states import as_state

_QUBITS = 0.4  # of the norm: so much coherence between the parities is no noise


@dataclass(frozen=True, eq=False, repr=False)
class Repaired(Holder):
    """The state nearest to an array. Every measure takes it, and gives an estimate, not a bound.

    Attributes:
        state: A `State`; for qubits or qudits, a vector or matrix.
        distance: The norm of the change: the square root of the sum of its entries' squares.
        assumptions: Sentences on the repair, which each result takes over.
    """

    state: State | np.ndarray
    distance: float
    _dims: tuple[int, ...] | None = None
    assumptions: Assumptions = ()
    _rounding: float = 0.0  # of the input, in the trace norm

    @property
    def _reading(self) -> StateReading:
        if isinstance(self.state, State):
            return reading_of(self.state)
        reading = in_array(self.state, self._dims)
        return replace(reading, conventions=reading.conventions.widened(self._rounding))

    def __repr__(self) -> str:
        return f"Repaired(distance={self.distance:.3g})"

    def _repr_html_(self) -> str:
        return card(
            "Nearest state",
            {"distance": f"{self.distance:.3g}"},
            caveats=["A measure of this state is an estimate, and no bound."],
            assumptions=self.assumptions,
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.state, dtype)


@accounted
def nearest_state(matrix: Any, *, fermionic: bool = True) -> Repaired:
    """Return the state closest to a noisy matrix or vector, and warn of how far it was.

    The nearest state tends to show entanglement in the noise. For a bound from data, use
    `witness_from_matrix`, `witness_from_counts` or `witness_from_observables`.

    Args:
        matrix: An array, with mode 0 as the highest bit; or a Qiskit or QuTiP state.
        fermionic: Also remove the coherence between even and odd parity.

    Examples:
        >>> import warnings
        >>> import openfermion_fgmn as fg
        >>> with warnings.catch_warnings(action="ignore"):
        ...     repaired = fg.nearest_state([[1.1, 0], [0, -0.1]])
        >>> repaired.state.to_matrix().diagonal(), round(repaired.distance, 3)
        (array([1., 0.]), 0.141)
    """
    given = matrix_of(matrix)
    array = as_vector_or_matrix(given)
    is_vector = array.ndim == 1
    size = float(np.linalg.norm(array) if is_vector else np.trace(array).real)
    if not 0.5 < size < 2:
        name = "norm" if is_vector else "trace"
        raise ValueError(f"the {name} is {size:.6g}, too far from 1 for noise. Divide by it first.")
    kept = _with_one_parity(array) if fermionic else array
    if is_vector:
        nearest = kept / np.linalg.norm(kept)
    else:  # as in Smolin, Gambetta and Smith, Phys. Rev. Lett. 108, 070502 (2012)
        nearest = spectral(nearest_probabilities, hermitian_part(kept))
    distance = float(np.linalg.norm(nearest - array))
    warn(
        f"the input was replaced by the nearest state, at a distance of {distance:.2g}. Its "
        f"measure is an estimate, not a bound. For a bound, use {function('witness_from_matrix')}."
    )
    dims = qutip.dims_of(matrix) if is_a(matrix, "qutip", "Qobj") else None
    if fermionic and dims:
        raise ValueError(
            f"the state has factors of sizes {dims}, not modes. Pass {option('fermionic', False)}."
        )
    of_input = reading_of(matrix).precision if isinstance(matrix, State) else precision_of(given)
    if not fermionic:
        return Repaired(nearest, distance, dims, _rounding=of_input.distance)
    state = as_state(nearest)
    reading = reading_of(state)
    if isinstance(matrix, State):
        state = changed(matrix, reading.representation, reading_of(matrix).conventions)
    else:
        conventions = reading.conventions.widened(of_input.distance)
        if is_from_qiskit(matrix):
            conventions = replace(conventions, bit_order=Settled("qiskit", "known"))
        state = changed(state, reading.representation, conventions)
    state = replace(state, assumptions=merged(noted_so_far(), state.assumptions))
    return Repaired(state, distance, dims)


def matrix_of(obj: Any) -> np.ndarray:
    """Return the unchecked array of an object, with mode 0 as the highest bit."""
    if is_a(obj, "qiskit", "Statevector", "DensityMatrix", "Operator"):
        return array_of(obj)
    if is_a(obj, "qutip", "Qobj"):
        return (obj.dag() if obj.isbra else obj).full()
    if not is_array(obj) and not isinstance(obj, State):
        raise TypeError(
            f"{described(obj)} is no matrix. Pass an array, or a state of Qiskit or QuTiP."
        )
    return state_array(obj)


def _with_one_parity(array: np.ndarray) -> np.ndarray:
    """Return a vector's heavier parity, or a matrix without coherence between the two."""
    dimension = 1 << count_modes(len(array))
    if array.ndim == 1:
        parities = parity(np.arange(dimension))
        even_part = np.where(parities == 0, array, 0)
        odd_part = np.where(parities == 1, array, 0)
        kept = odd_part if np.linalg.norm(odd_part) > np.linalg.norm(even_part) else even_part
    else:
        kept = np.where(mixes_parity(dimension), 0, array)
    share = np.linalg.norm(array - kept) / np.linalg.norm(array)
    if share > _QUBITS:
        raise ValueError(
            f"{share:.0%} of the input's norm mixes even and odd fermion parity, which is too much "
            f"for noise. For qubits, pass {option('fermionic', False)}."
        )
    return kept
