"""The state that some gates and channels prepare from all zeros."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fock.matrices import real_if_exact
from ..limits import require_memory
from .clifford import stabilizer_output
from .dense import Matrix, Vectors
from .representation import QubitRepresentation


class Channel(NamedTuple):
    """Kraus operators on some wires, the first of which is the highest bit. A gate has one."""

    operators: Sequence[np.ndarray]
    wires: tuple[int, ...]


def simulate(channels: Sequence[Channel], outputs: Sequence[int]) -> QubitRepresentation:
    """Return the state of the wires ``outputs``, in that order. Other idle wires cost nothing."""
    wires = dict.fromkeys([*outputs, *(wire for channel in channels for wire in channel.wires)])
    position = {wire: k for k, wire in enumerate(wires)}
    channels = [Channel(own, tuple(position[wire] for wire in on)) for own, on in channels]
    unitary = all(len(operators) == 1 for operators, _ in channels)
    state = (
        stabilizer_output([(own[0], on) for own, on in channels], len(wires)) if unitary else None
    )
    if state is None:
        what = f"Simulating this {'' if unitary else 'noisy '}circuit on {len(wires)} qubits"
        remedy = "Use fewer qubits. Only Clifford circuits may have any number."
        require_memory(80 * (2 if unitary else 4) ** len(wires), what, remedy)
    held = state or (_vector if unitary else _matrix)(channels, len(wires))
    return held.reduce(range(len(outputs)), fermionic=False)


def _applied(matrix: np.ndarray, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    count = len(axes)
    product = np.tensordot(matrix.reshape([2] * 2 * count), tensor, (range(count, 2 * count), axes))
    return np.moveaxis(product, range(count), axes)


def _zeros(n_axes: int) -> np.ndarray:
    return np.eye(1, 1 << n_axes, dtype=complex).reshape([2] * n_axes)


def _vector(channels: Sequence[Channel], n_wires: int) -> Vectors:
    tensor = _zeros(n_wires)
    for (gate,), wires in channels:
        tensor = _applied(gate, tensor, wires)
    return Vectors(real_if_exact(tensor.reshape(-1, 1) / np.linalg.norm(tensor)))


def _matrix(channels: Sequence[Channel], n_wires: int) -> Matrix:
    tensor = _zeros(2 * n_wires)
    for operators, wires in channels:
        bras = [wire + n_wires for wire in wires]
        if len(wires) <= 2:
            whole = np.sum([np.kron(kraus, kraus.conj()) for kraus in operators], axis=0)
            tensor = _applied(whole, tensor, [*wires, *bras])
        else:
            terms = (_applied(k.conj(), _applied(k, tensor, wires), bras) for k in operators)
            tensor = sum(terms, np.zeros_like(tensor))
    matrix = tensor.reshape(1 << n_wires, -1)
    return Matrix(real_if_exact(matrix + matrix.conj().T) / (2 * np.trace(matrix).real))
