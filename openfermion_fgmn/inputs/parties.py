"""Cut a caller's parties out of a caller's state."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from math import prod
from operator import mul
from typing import Any

import numpy as np

from ..adapters.foreign import described, is_a
from ..adapters.readings import StateReading
from ..adapters.table import is_array, row_of
from ..assumptions import assume
from ..errors import check_integer, check_parties, collected_warnings, warn
from ..fock.occupation_basis import other_modes
from ..proofs import checks, formulas
from ..proofs.partition import Partition
from ..proofs.system import System, for_certificate, traced_to
from ..states import dense
from ..states.columns import as_columns
from ..states.gaussian import Gaussian
from ..states.representation import QubitRepresentation, Representation
from . import reconcile, sentences
from .likely_sites import warn_of_unlikely_parties
from .read_states import read_fermions, read_once, read_state
from .sizes import counted

PartiesLike = Iterable[int | Iterable[int]] | None
RoomCheck = Callable[[Partition], None]

TRACED_AS_FERMIONS = (
    "For the GMN, what lies beyond the parties was traced out as fermions, with their exchange "
    "signs."
)
COHERENCE_TAKEN_AS_ZERO = (
    "Any coherence between the two parties' parities that lies within the input's rounding "
    "was taken to be zero. However small, a true one would entangle them."
)
_NOISE_OF_ARITHMETIC = 1e-5  # above what a simulation in single precision leaves in an entry
_TRACED_AS_QUBITS = "For the GMN, what lies beyond the parties was traced out as qubits."
_KETS_OF_A_VECTOR = 2**16  # beyond this, the halves of a chain stay a chain in their certificate
_MODES_OF_A_PROGRAM = 10  # beyond these, only a closed formula is quick


def read_system(
    state: Any,
    parties: PartiesLike,
    *,
    fermionic: bool,
    dims: Iterable[int] | None = None,
    require_room: RoomCheck | None = None,
) -> System:
    """Read a state, and reduce it to the parties.

    Args:
        require_room: Refuses a mixed state on too many modes. It is asked before a large matrix
            is checked, which takes seconds.
    """
    sizes = None if dims is None else _checked_dims(dims)
    if sizes is None and require_room and (n_modes := _modes_of_large_mixture(state)):
        parties = check_parties(parties, n_modes)
        require_room(Partition(parties, (2,) * n_modes, fermionic, fermionic))

    reading = read_fermions(state) if fermionic else read_state(state)
    if reading.dims is not None or (sizes is not None and _may_be_qudits(reading)):
        return _system_of_qudits(reading, parties, sizes)
    n_modes = reading.representation.n_modes
    if sizes not in (None, (2,) * n_modes):
        raise ValueError(
            f"dims={sizes} applies to arrays, and {described(state)} has {n_modes} modes of size "
            "2. Group them with parties."
        )
    partition = partition_of(reading, parties, fermionic=fermionic)
    reduced = _as_certified(traced_to(partition, reading.representation), partition)
    if not fermionic and _is_large_gaussian_vector(reduced):  # the GMN's formula needs amplitudes
        reduced = as_columns(reduced).as_vector()
    return System(partition, reduced, reading.precision)


def _as_certified(state: Representation, partition: Partition) -> Representation:
    """Return the parties' state in explicit form, unless they are the halves of a long chain."""
    if partition.dimension > _KETS_OF_A_VECTOR and formulas.parted_by_a_bond(state, partition):
        return state
    return for_certificate(state)


def _is_large_gaussian_vector(state: Representation) -> bool:
    if not isinstance(state, Gaussian) or state.n_modes <= _MODES_OF_A_PROGRAM:
        return False
    return state.impurity() <= formulas.IMPURITY


def partition_of(reading: StateReading, parties: PartiesLike, *, fermionic: bool) -> Partition:
    """Return checked parties of modes or qubits, and warn if they look like a mistake."""
    n_modes = reading.representation.n_modes
    checked = check_parties(parties, n_modes)
    conventions = reconcile.conventions_of_witness(reading)
    if reading.of_fermions or conventions.spins:
        warn_of_unlikely_parties(conventions, parties, checked, n_modes)
    if not fermionic:
        assume(TRACED_AS_FERMIONS if reading.of_fermions else _TRACED_AS_QUBITS)
    sentences.assume_digits(reading.precision)
    return Partition(checked, (2,) * n_modes, fermionic, reading.of_fermions, conventions)


@dataclass(frozen=True, eq=False)
class DenseSystem:
    """Parties, the matrix of their state, and its rounding in the trace norm."""

    partition: Partition
    matrix: np.ndarray
    rounding: float


def read_dense_system(
    state: Any,
    parties: PartiesLike,
    *,
    fermionic: bool,
    require_room: RoomCheck,
    dims: Iterable[int] | None = None,
) -> DenseSystem:
    """Read a state for a question that no closed formula answers."""
    system = read_system(state, parties, fermionic=fermionic, dims=dims, require_room=require_room)
    require_room(system.partition)
    return dense_system_of(system)


def dense_system_of(system: System) -> DenseSystem:
    """Return parties with their state written out as a matrix."""
    partition = system.partition
    matrix = system.state.matrix()
    if partition.of_fermions:  # no noise could remove a trace of rounding between the parities
        matrix = matrix * partition.allowed
    if partition.fermionic and partition.n_cuts == 1:
        matrix = _without_coherence_of_rounding(matrix, system)
    return DenseSystem(partition, matrix, system.precision.distance)


def _without_coherence_of_rounding(matrix: np.ndarray, system: System) -> np.ndarray:
    """Drop the coherence of two parties' parities, if rounding can explain it.

    Any such coherence entangles them, however small it is.
    """
    partition = system.partition
    precision = system.precision
    without_coherence = checks.locally_even(matrix, partition, 0)
    coherence = matrix - without_coherence
    if not coherence.any() or np.linalg.norm(coherence) > precision.distance:
        return matrix
    largest_entry = abs(coherence).max()
    if largest_entry > _NOISE_OF_ARITHMETIC:
        # Each entry is a sum of the input's, one for each ket of the modes that were traced out.
        n_summed = prod(partition.dims) // partition.dimension
        if float(largest_entry / precision.of_entry) > n_summed:
            return matrix
        warn(
            "the two parties have a coherence between their parities, which was taken to be zero "
            "because the input's rounding could account for it. If it is real, they are entangled, "
            "and stay so under any white noise. Pass more digits."
        )
    assume(COHERENCE_TAKEN_AS_ZERO)
    return without_coherence


def read_on_parties(
    state: Any, partition: Partition, spin_order: str | None = None
) -> Representation:
    """Return the state of parties that came from another state.

    It may be a state of the whole system, or of the parties' modes alone. ``spin_order`` is what
    the caller states of the system that the parties came from.
    """
    partition = reconcile.with_stated_order(partition, spin_order)
    is_stated = spin_order is not None
    if set(partition.dims) != {2}:
        is_alone = is_array(state) and np.shape(state)[0] == partition.dimension
        if is_a(state, "qutip", "Qobj"):
            is_alone = max(state.shape) == partition.dimension
        within = partition.alone if is_alone else partition
        return read_system(state, within.parties, fermionic=False, dims=within.dims).state

    reading = read_fermions(state) if partition.of_fermions else _as_qubits(read_state(state))
    if reading.dims is not None and not _are_made_of_qubits(reading):
        raise ValueError(
            f"the witness is for qubits, but the state has factors of sizes "
            f"{sorted(set(reading.dims))}. Pass a state of qubits."
        )
    is_circuit = row_of(state).takes_layout
    return reconcile.state_for(partition, reading, is_circuit=is_circuit, is_order_stated=is_stated)


def mean_on_parties(
    state: Any,
    partition: Partition,
    mean_of: Callable[[Representation], float],
    spin_order: str | None,
) -> float:
    """Return a witness's mean in a caller's state, given how to take it on the parties' modes."""
    mean = mean_of(read_on_parties(state, partition, spin_order))
    if is_array(state):
        reconcile.warn_of_unstated_basis(partition)
    came_in_qiskits_order = partition.conventions.bit_order is not None
    if is_array(state) and came_in_qiskits_order and set(partition.dims) == {2}:
        with collected_warnings():  # they have been given once
            mirrored = read_once(state, bit_order="qiskit")
            mean_if_mirrored = mean_of(read_on_parties(mirrored, partition, spin_order))
        reconcile.warn_of_unstated_bit_order(partition, mean, mean_if_mirrored)
    return mean


def _are_made_of_qubits(reading: StateReading) -> bool:
    """Return whether a state's factors are qubits, or those of an array split into qubits."""
    sizes = set(reading.dims or ())
    return all(size.bit_count() == 1 for size in sizes) if reading.is_bare else sizes == {2}


def _as_qubits(reading: StateReading) -> StateReading:
    """Return a state in a form whose partial trace takes no exchange signs."""
    if not reading.of_fermions or isinstance(reading.representation, QubitRepresentation):
        return reading
    return replace(reading, representation=dense.Matrix(reading.representation.matrix()))


def _checked_dims(dims: Any) -> tuple[int, ...]:
    if not isinstance(dims, Iterable):
        raise TypeError(f"dims must list the size of each factor, such as [3, 3], not {dims!r}.")
    return tuple(check_integer(size, "a size in dims", 2) for size in counted(dims, "dims"))


def _may_be_qudits(reading: StateReading) -> bool:
    """Return whether a state is a bare array, which does not say what its factors are."""
    return not reading.of_fermions and reading.is_bare


def _system_of_qudits(
    reading: StateReading, parties: PartiesLike, stated: tuple[int, ...] | None
) -> System:
    state = reading.representation
    dims = stated or reading.dims
    assert dims is not None
    if not reading.is_bare and dims != reading.dims:
        raise ValueError(f"dims={stated} are not the sizes of the chain's sites. Drop it.")
    if reading.dims is not None and _cut_across(dims, reading.dims):
        warn(
            f"the state has factors of sizes {reading.dims}, but was read with the sizes {dims}, "
            "which cut across them. Check their order: the most significant comes first."
        )
    partition = Partition(check_parties(parties, len(dims)), dims, False, False)
    sentences.assume_digits(reading.precision)
    if isinstance(state, dense.Vectors | dense.Matrix):
        assume(f"The state's factors have the sizes {list(dims)}, the most significant first.")
        reduced: Representation = _traced_qudits(state, partition)
    else:
        reduced = _as_certified(state.reduce(partition.modes), partition)
    return System(partition, reduced, reading.precision)


def _cut_across(first: tuple[int, ...], second: tuple[int, ...]) -> bool:
    """Return whether two lists of factors divide one space, and not by merging or splitting."""
    if first == second or prod(first) != prod(second):
        return False
    first_borders = set(accumulate(first, mul))
    second_borders = set(accumulate(second, mul))
    return not (first_borders <= second_borders or second_borders <= first_borders)


def _traced_qudits(
    state: dense.Vectors | dense.Matrix, partition: Partition
) -> dense.Vectors | dense.Matrix:
    dims = partition.dims
    if len(state.array) != prod(dims):
        raise ValueError(
            f"dims={dims} make a space of size {prod(dims)}, but the state has size "
            f"{len(state.array)}. List the size of every factor."
        )
    kept_first = [*partition.modes, *other_modes(partition.modes, len(dims))]
    kept_size = partition.dimension
    if isinstance(state, dense.Vectors):
        tensor = state.array.reshape(dims).transpose(kept_first)
        return dense.from_columns(tensor.reshape(kept_size, -1))
    bra_axes = [axis + len(dims) for axis in kept_first]
    tensor = state.array.reshape(dims * 2).transpose([*kept_first, *bra_axes])
    tensor = tensor.reshape((kept_size, prod(dims) // kept_size) * 2)
    return dense.Matrix(tensor.trace(axis1=1, axis2=3))


def _modes_of_large_mixture(state: Any) -> int | None:
    """Return the modes of a large matrix that one row shows not to be pure; else None."""
    array = state.data if is_a(state, "qiskit", "DensityMatrix") else state
    shape: tuple[int, ...] = getattr(array, "shape", ()) if is_array(array) else ()
    if len(shape) != 2 or min(shape) <= 256 or not hasattr(array, "diagonal"):
        return None
    top = int(abs(array.diagonal()).argmax())
    row = array.tocsr()[[top]].toarray() if hasattr(array, "tocsr") else np.asarray(array[top])
    may_be_pure = abs(np.linalg.norm(row) ** 2 / (np.ravel(row)[top] or np.inf) - 1) < 1e-6
    return None if may_be_pure else shape[0].bit_length() - 1
