"""The light cone of some Pauli strings, as a tensor network in the Heisenberg picture.

The strings are taken back through the circuit, block by block. Each wire keeps only the span of
the operators that can stand on it. That span has one dimension outside the light cone, and also
along a Jordan-Wigner string as long as the gates there conserve parity. Such wires cost nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np

from .contraction import Legs, Order, best_order, contracted
from .gate_blocks import WIDEST_TRANSFER, Block
from .gaussian_start import GaussianStart
from .pauli_letters import LETTERS, NEGLIGIBLE, ZERO_STATE, kron

_BYTES_PER_ENTRY = 32  # two factors, their product, and a transposed copy
_MOST_TENSORS = 3000  # so deep a cone never fits, and the search for an order would take long


class Strings(NamedTuple):
    """All Pauli strings that have any letter on the wires ``free``, and else those of ``fixed``."""

    free: tuple[int, ...]
    fixed: dict[int, int]


class _Span(NamedTuple):
    """Orthonormal operators on a wire, as columns, and the leg that counts them."""

    basis: np.ndarray
    leg: int


@dataclass(frozen=True, eq=False)
class Cone:
    """A network that is ready to be contracted.

    Attributes:
        arrays: Its tensors, but for the Gaussian start's.
        tensors: The legs of each tensor.
        open_legs: The leg of each free wire.
        order: How to contract them.
        start: The state that enters the cone, unless that is all zeros.
        choices: The letters on each wire that are asked of it.
    """

    arrays: list[np.ndarray]
    tensors: list[Legs]
    open_legs: Legs
    order: Order
    start: GaussianStart | None
    choices: dict[int, np.ndarray]

    @property
    def cost(self) -> float:
        """The operations that `means` takes."""
        return self.order.cost + (self.start.cost(self.choices) if self.start else 0)

    @property
    def n_bytes(self) -> float:
        """The memory that it takes."""
        return _BYTES_PER_ENTRY * max(self.order.largest, prod(map(len, self.choices.values())))

    def means(self) -> np.ndarray:
        """Return the means of the strings, with one axis of letters for each free wire."""
        entering = [self.start.means(self.choices)] if self.start else []
        return contracted([*self.arrays, *entering], self.tensors, self.order, self.open_legs)


class _Network:
    """The tensors so far, and the span on each wire that does not carry just the identity."""

    def __init__(self, strings: Strings) -> None:
        self.sizes: list[int] = []
        self.arrays: list[np.ndarray] = []
        self.tensors: list[Legs] = []
        self.scale = 1.0
        self.spans = {wire: self.span(LETTERS) for wire in strings.free}
        self.spans |= {wire: self.span(LETTERS[:, [k]]) for wire, k in strings.fixed.items()}
        self._identity = self.span(LETTERS[:, :1])

    def span(self, basis: np.ndarray) -> _Span:
        """Give a basis a new leg."""
        self.sizes.append(basis.shape[1])
        return _Span(basis, len(self.sizes) - 1)

    def add(self, array: np.ndarray, legs: Sequence[int]) -> None:
        """Add a tensor, without its legs of size 1."""
        kept = tuple(leg for leg in legs if self.sizes[leg] > 1)
        if kept:
            self.arrays.append(array.reshape([self.sizes[leg] for leg in kept]))
            self.tensors.append(kept)
        else:
            self.scale *= array.item()

    def cross(self, block: Block) -> None:
        """Take the operators back through a block."""
        later = [self.spans.pop(wire, self._identity) for wire in block.wires]
        images = block.transfer.T @ reduce(kron, [span.basis for span in later])
        earlier = []
        for wire in block.wires:  # a Tucker decomposition, with this wire's letter first
            images = images.reshape(4, -1)
            basis = _column_space(images)
            images = (basis.T @ images).T
            earlier.append(self.span(basis))
            if basis[1:].any():  # more than the identity
                self.spans[wire] = earlier[-1]
        legs = [span.leg for span in (*later, *earlier)]
        core = images.reshape([self.sizes[leg] for leg in legs])
        if len(block.wires) != 2 or not self._add_as_two_lines(core, legs):
            self.add(core, legs)

    def _add_as_two_lines(self, core: np.ndarray, legs: list[int]) -> bool:
        """Split a block that does not couple its wires' operators, as a swap never does."""
        if min(core.shape) == 1:
            return False
        for axes in ((0, 2, 1, 3), (0, 3, 1, 2)):
            table = core.transpose(axes).reshape(core.shape[0] * core.shape[axes[1]], -1)
            if (column := single_column(table)) is not None:
                self.add(column, [legs[axis] for axis in axes[:2]])
                self.add(column @ table, [legs[axis] for axis in axes[2:]])
                return True
        return False


def single_column(table: np.ndarray) -> np.ndarray | None:
    """Return the unit vector of which all columns are multiples, if there is one."""
    row, column = divmod(int(abs(table).argmax()), table.shape[1])
    if not table[row, column]:
        return np.eye(len(table))[0]
    vector = table[:, column] / table[row, column]
    vector = vector / np.sqrt(vector @ vector)
    rest = table - vector[:, None] * (vector @ table)
    return vector if abs(rest).max() <= NEGLIGIBLE * abs(table[row, column]) else None


def _column_space(table: np.ndarray) -> np.ndarray:
    if (column := single_column(table)) is not None:
        is_identity = abs(column[1:]).max() <= NEGLIGIBLE
        return LETTERS[:, :1] if is_identity else column[:, None]
    vectors, values, _ = np.linalg.svd(table, full_matrices=False)
    rank = int((values > NEGLIGIBLE * values[0]).sum())
    return LETTERS if rank == 4 else vectors[:, :rank]


def cone_of(
    strings: Strings, blocks: Sequence[Block], start: GaussianStart | None = None
) -> Cone | None:
    """Return the network of some strings' means after ``blocks``; None if it is far too large."""
    network = _Network(strings)
    open_legs = tuple(network.spans[wire].leg for wire in strings.free)
    for block in reversed(blocks):
        if any(wire in network.spans for wire in block.wires):
            if len(block.wires) > WIDEST_TRANSFER or len(network.tensors) > _MOST_TENSORS:
                return None
            network.cross(block)

    choices = {}
    entering = []
    for wire, span in network.spans.items():
        if start is None:
            network.add(ZERO_STATE @ span.basis, [span.leg])
            continue
        in_frame = start.frames[wire].T @ span.basis
        choices[wire] = np.flatnonzero(abs(in_frame).max(1) > NEGLIGIBLE)
        letters_leg = network.span(LETTERS[:, choices[wire]]).leg
        network.add(in_frame[choices[wire]], [letters_leg, span.leg])
        if len(choices[wire]) > 1:
            entering.append(letters_leg)
    arrays = [*network.arrays, np.array(network.scale)]
    tensors = [*network.tensors, ()]
    if start is not None:
        tensors.append(tuple(entering))
    return Cone(arrays, tensors, open_legs, best_order(tensors, network.sizes), start, choices)
