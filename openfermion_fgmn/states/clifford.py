"""The stabilizer state of a circuit that is Clifford, however its gates are spelled.

A transpiler may write a Clifford block on two wires with gates that are not Clifford themselves,
and may merge its outer rotations with those of the next block. So gates are gathered into blocks,
and what is left of a block's rotations is carried on into the next one. The tableau is that
of Aaronson and Gottesman, Phys. Rev. A 70, 052328, without destabilizers.
"""

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from itertools import product

import numpy as np

from ..fock import majorana
from .stabilizer import Stabilizer

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_EXACT = 1e-11  # a gate this close to a Clifford one is one; a synthesis is good to about 1e-13
_WIDEST = 3  # wires of a single gate


class _NotCliffordError(Exception):
    pass


def stabilizer_output(
    gates: Iterable[tuple[np.ndarray, tuple[int, ...]]], n_wires: int
) -> Stabilizer | None:
    """Return what gates, each a matrix with its wires, prepare; None if they are not Clifford."""
    circuit = _Circuit(n_wires)
    try:
        for matrix, wires in gates:
            circuit.add(matrix, wires)
        return circuit.output()
    except _NotCliffordError:
        return None


class _Circuit:
    """A tableau of stabilizers, and on each wire the open block that has not yet been applied."""

    def __init__(self, n_wires: int) -> None:
        self._letters = 3 * np.eye(n_wires, dtype=np.int64)  # (wires, generators), as in IXYZ
        self._signs = np.ones(n_wires)
        self._block: dict[int, tuple[int, ...]] = {wire: (wire,) for wire in range(n_wires)}
        self._matrix: dict[tuple[int, ...], np.ndarray] = {
            block: np.eye(2) for block in self._block.values()
        }

    def add(self, gate: np.ndarray, wires: tuple[int, ...]) -> None:
        """Append a gate to the open block of its wires, closing other blocks in its way."""
        if len(wires) > _WIDEST:
            raise _NotCliffordError
        block = self._block[wires[0]]
        if len(block) == _WIDEST or not set(wires) <= set(block):
            for wire in wires:
                self._close(self._block[wire])
            block = wires
            self._matrix[block] = reduce(np.kron, [self._matrix.pop((wire,)) for wire in wires])
            self._block |= dict.fromkeys(wires, block)
        axes = [block.index(wire) for wire in wires]
        front = range(len(wires))
        tensor = np.moveaxis(self._matrix[block].reshape([2] * len(block) + [-1]), axes, front)
        tensor = (gate @ tensor.reshape(len(gate), -1)).reshape(tensor.shape)
        self._matrix[block] = np.moveaxis(tensor, front, axes).reshape(1 << len(block), -1)

    def _close(self, block: tuple[int, ...]) -> None:
        """Apply a block's Clifford part, and leave its last rotation open on each wire."""
        if len(block) == 1:
            return
        matrix = self._matrix.pop(block)
        images = _images(matrix)
        rotations = [_rotation(images, axis) for axis in range(len(block))]
        self._apply(reduce(np.kron, rotations).conj().T @ matrix, block)
        for wire, rotation in zip(block, rotations, strict=True):
            self._block[wire] = (wire,)
            self._matrix[wire,] = rotation

    def _apply(self, matrix: np.ndarray, wires: Sequence[int]) -> None:
        images = _images(matrix).reshape(4 ** len(wires), -1)
        if abs(images - np.rint(images)).max() > _EXACT:
            raise _NotCliffordError
        shape = [4] * len(wires)
        words = np.ravel_multi_index(tuple(self._letters[list(wires)]), shape)
        new_words = abs(images).argmax(1)[words]
        self._letters[list(wires)] = np.unravel_index(new_words, shape)
        self._signs *= np.rint(images.sum(1))[words]

    def output(self) -> Stabilizer:
        """Close all blocks, and return the state."""
        for wire in self._block:
            self._close(self._block[wire])
            self._apply(self._matrix[wire,], [wire])
        generators = []
        for letters, sign in zip(self._letters.T, self._signs.tolist(), strict=True):
            support = np.flatnonzero(letters).tolist()
            string = [(wire, "IXYZ"[letters[wire]]) for wire in support]
            generators.append(majorana.from_letters(string, sign))
        return Stabilizer(len(self._signs), tuple(generators))


@cache
def _paulis(n_wires: int) -> np.ndarray:
    return np.array([reduce(np.kron, word) for word in product(_PAULIS, repeat=n_wires)])


def _images(unitary: np.ndarray) -> np.ndarray:
    """Return U P U* for each Pauli P, as coefficients with one axis of IXYZ for each wire."""
    n_wires = len(unitary).bit_length() - 1
    paulis = _paulis(n_wires)
    turned = (unitary @ paulis @ unitary.conj().T).reshape(len(paulis), -1)
    table = (turned @ paulis.reshape(len(paulis), -1).conj().T).real / len(unitary)
    return table.reshape(-1, *[4] * n_wires)


def _rotation(images: np.ndarray, axis: int) -> np.ndarray:
    """Return the rotation of one wire that a block ends in, if it is Clifford up to rotations.

    Each image is then a product, whose factor on this wire lies along a rotated X, Y or Z.
    """
    vectors = np.moveaxis(images, 1 + axis, -1)[..., 1:].reshape(-1, 3)
    z_axis = _longest(vectors)
    x_axis = _longest(vectors - np.outer(vectors @ z_axis, z_axis))
    turned_z = np.tensordot(z_axis, _PAULIS[1:], 1)
    turned_x = np.tensordot(x_axis, _PAULIS[1:], 1)
    up = np.linalg.eigh(turned_z)[1][:, 1]
    return np.transpose([up, turned_x @ up])


def _longest(vectors: np.ndarray) -> np.ndarray:
    """Return the direction of the longest row."""
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors[lengths.argmax()] / lengths.max()
