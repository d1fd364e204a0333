"""A caller's state and parties, as a checked partition and the state of its modes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from ..adapters.foreign import described, is_a
from ..adapters.readings import StateReading
from ..adapters.table import is_array, read_state
from ..constructors.states import as_fermions
from ..errors import check_integer, check_parties
from ..fock.basis import other_modes
from ..limits import fits
from ..states import dense
from ..states.mps import MatrixProduct
from ..states.precision import Precision
from ..states.representation import QubitRepresentation, Representation
from ..states.sparse import SparseVectors
from ..states.spin_order import warn_of_bare_modes, warn_of_spin_blocks
from .partition import Partition

PartiesLike = Iterable[int | Iterable[int]] | None


@dataclass(frozen=True, eq=False)
class System:
    """Parties, the state of their modes in ascending order, and its precision."""

    partition: Partition
    state: Representation
    precision: Precision


def prepare(
    state: Any,
    parties: PartiesLike,
    *,
    fermionic: bool,
    dims: Iterable[int] | None = None,
    require_room: Callable[[Partition], None] | None = None,
) -> System:
    """Read a state, and reduce it to the parties.

    Args:
        require_room: Refuses a mixed state on too many modes. It is asked before a large matrix
            is checked, which takes seconds.
    """
    if dims is not None:
        if not isinstance(dims, Iterable):
            raise TypeError(
                f"dims must list the size of each factor, such as [3, 3], not {dims!r}."
            )
        dims = tuple(check_integer(size, "a size in dims", 2) for size in dims)
    elif require_room and (n_modes := _modes_of_large_mixture(state)):
        parties = check_parties(parties, n_modes)
        require_room(Partition(parties, (2,) * n_modes, fermionic, fermionic))

    reading = as_fermions(read_state(state)) if fermionic else read_state(state)
    if isinstance(reading.held, MatrixProduct) and reading.dims:  # a chain of spins
        if dims not in (None, reading.dims):
            raise ValueError(f"dims={dims} are not the sizes of the chain's sites. Drop it.")
        partition = Partition(check_parties(parties, len(reading.dims)), reading.dims, False, False)
        return System(partition, reduce(reading.held, partition), reading.precision)
    if not reading.of_fermions and (dims := dims or reading.dims) and not _knows_its_qubits(state):
        partition = Partition(check_parties(parties, len(dims)), dims, False, False)
        return System(partition, _reduce_qudits(reading, dims, partition.modes), reading.precision)
    n_modes = reading.held.n_modes
    if dims is not None and dims != (2,) * n_modes:
        raise ValueError(
            f"dims={dims} applies to arrays, and {described(state)} has {n_modes} modes of size "
            "2. Group them with parties."
        )
    partition = Partition(
        check_parties(parties, n_modes), (2,) * n_modes, fermionic, reading.of_fermions
    )
    if reading.of_fermions or reading.spin_order:
        warn_of_bare_modes(reading.spin_order, parties)
        warn_of_spin_blocks(reading.held, reading.spin_order, partition.parties)
    return System(partition, reduce(reading.held, partition), reading.precision)


def _knows_its_qubits(state: Any) -> bool:
    return not (
        is_array(state)
        or is_a(state, "qutip", "Qobj")
        or is_a(state, "openfermion_fgmn", "Repaired")
    )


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


def reduce(held: Any, partition: Partition) -> Representation:
    """Trace out what lies beyond the parties, as fermions or as qubits."""
    if len(partition.modes) < held.n_modes:
        as_qubits = isinstance(held, QubitRepresentation) and not partition.of_fermions
        held = held.reduce(partition.modes, **({"fermionic": False} if as_qubits else {}))
    held = held.explicit()
    if isinstance(held, SparseVectors) and held.factor.shape[1] == 1 and fits(64 << held.n_modes):
        return held.dense()
    return held


def _reduce_qudits(
    reading: StateReading, dims: tuple[int, ...], keep: Sequence[int]
) -> Representation:
    held = reading.held
    assert isinstance(held, dense.Vectors | dense.Matrix)
    if len(held.array) != prod(dims):
        raise ValueError(
            f"dims={dims} make a space of size {prod(dims)}, but the state has size "
            f"{len(held.array)}. List the size of every factor."
        )
    order, size = [*keep, *other_modes(keep, len(dims))], prod(dims[k] for k in keep)
    if isinstance(held, dense.Vectors):
        return dense.from_columns(held.array.reshape(dims).transpose(order).reshape(size, -1))
    tensor = held.array.reshape(dims * 2).transpose([*order, *(k + len(dims) for k in order)])
    return dense.Matrix(tensor.reshape((size, prod(dims) // size) * 2).trace(axis1=1, axis2=3))
