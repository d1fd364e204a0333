"""A caller's state and parties, as a checked partition and the state of its modes."""

from collections.abc import Iterable, Sequence
from math import prod
from typing import Any

from ..adapters.foreign import is_a, is_array, to_array
from ..constructors.states import as_state, read_qubits
from ..errors import check_integer
from ..fock.basis import other_modes
from ..limits import fits
from ..state import State
from ..states import dense
from ..states.representation import Representation
from ..states.sparse import SparseVectors
from .partition import Partition, check_parties

PartiesLike = Iterable[Iterable[int]] | None


def prepare(
    state: Any, parties: PartiesLike, *, fermionic: bool, dims: Iterable[int] | None = None
) -> tuple[Partition, Representation]:
    """Return the partition, and the state reduced to its modes in ascending order."""
    of_fermions = fermionic or isinstance(state, State) or is_a(state, "ffsim", "StateVector")
    if dims is not None:
        if not isinstance(dims, Iterable):
            raise TypeError(
                f"dims must list the size of each factor, such as [3, 3], not {dims!r}."
            )
        dims = tuple(check_integer(size, "a size in dims", 2) for size in dims)
        if is_array(state):
            partition = Partition(check_parties(parties, len(dims)), dims, False, False)
            return partition, _reduce_qudits(state, dims, partition.modes)

    held = as_state(state)._held if of_fermions else read_qubits(state)
    if dims is not None and dims != (2,) * held.n_modes:
        raise ValueError(
            f"dims={dims} applies to arrays, and this {type(state).__name__} has {held.n_modes} "
            "modes of size 2. Group them with parties."
        )
    partition = Partition(
        check_parties(parties, held.n_modes), (2,) * held.n_modes, fermionic, of_fermions
    )
    return partition, reduce(held, partition)


def reduce(held: Any, partition: Partition) -> Representation:
    """Trace out what lies beyond the parties, as fermions or as qubits."""
    if len(partition.modes) < held.n_modes:
        held = held.reduce(
            partition.modes, **({} if partition.of_fermions else {"fermionic": False})
        )
    if isinstance(held, SparseVectors) and held.factor.shape[1] == 1 and fits(64 << held.n_modes):
        return held.dense()
    return held


def _reduce_qudits(state: Any, dims: tuple[int, ...], keep: Sequence[int]) -> Representation:
    held = dense.from_array(to_array(state, "the state"))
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
