"""A circuit as blocks: each run of gates on a pair of wires, with the one-wire gates before it.

A transpiler spells a gate with others that are neither Gaussian nor conserve parity. The whole
run is the original gate again, up to a rotation of each wire at each end.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..precision import ROUNDING
from ..simulation import Channel, applied, are_gates
from .pauli_letters import strings_on

WIDEST_TRANSFER = 5  # wires; such a block has a transfer matrix of a million entries


@dataclass(frozen=True, eq=False)
class Block:
    """Channels that follow one another on a few wires."""

    wires: tuple[int, ...]
    members: list[Channel]

    @cached_property
    def is_unitary(self) -> bool:
        """Whether the block is free of noise."""
        return are_gates(self.members)

    @cached_property
    def unitary(self) -> np.ndarray:
        """The product of the gates, with the noise left out."""
        product = self._product_of_gates
        # A Newton-Schulz step, since a gate in single precision would seem to lose weight.
        return 1.5 * product - 0.5 * product @ (product.conj().T @ product)

    @cached_property
    def _product_of_gates(self) -> np.ndarray:
        gates = ((operators[0], wires) for operators, wires in self.members if len(operators) == 1)
        return _product(gates, self.wires, 2)

    def keeps_the_trace(self) -> bool:
        """Return whether the block is a channel. A projector is none, and acts beyond its cone."""
        noise = [np.concatenate(operators) for operators, _ in self.members if len(operators) > 1]
        return all(map(_is_isometry, [self._product_of_gates, *noise]))

    @cached_property
    def ideal_transfer(self) -> np.ndarray:
        """The transfer matrix with the noise left out."""
        return transfer_matrix([self.unitary])

    @cached_property
    def transfer(self) -> np.ndarray:
        """The Pauli transfer matrix. Its transpose takes an operator back through the block."""
        if self.is_unitary:
            return self.ideal_transfer
        factors = ((transfer_matrix(operators), wires) for operators, wires in self.members)
        return _product(factors, self.wires, 4)

    @property
    def channels(self) -> list[Channel]:
        """The block as few channels."""
        return [Channel([self.unitary], self.wires)] if self.is_unitary else self.members


def merged(channels: Iterable[Channel]) -> list[Block]:
    """Return the blocks of a circuit. What ends a wire is a block on that wire alone."""
    blocks: list[Block] = []
    latest: dict[int, Block] = {}
    waiting: dict[int, list[Channel]] = defaultdict(list)
    for channel in channels:
        wires = channel.wires
        if len(wires) == 1:
            waiting[wires[0]].append(channel)
            continue
        block = latest.get(wires[0])
        if (
            block is None
            or len(block.wires) != len(wires)
            or any(latest.get(wire) is not block for wire in wires)
        ):
            block = Block(wires, [])
            blocks.append(block)
            latest.update(dict.fromkeys(wires, block))
        for wire in wires:
            block.members.extend(waiting.pop(wire, ()))
        block.members.append(channel)
    return blocks + [Block((wire,), members) for wire, members in waiting.items()]


def light_cone(blocks: Sequence[Block], wires: Iterable[int]) -> tuple[list[Block], set[int]]:
    """Return the blocks that can reach some wires, and all wires on the way."""
    reached = set(wires)
    kept = []
    for block in reversed(blocks):
        if not reached.isdisjoint(block.wires):
            kept.append(block)
            reached.update(block.wires)
    return kept[::-1], reached


def across_border(blocks: Sequence[Block], inside: set[int]) -> tuple[list[Block], set[int]]:
    """Return the blocks that join some wires to the others, with their light cones and wires."""
    reached: set[int] = set()
    kept = []
    for block in reversed(blocks):
        crosses = not inside.isdisjoint(block.wires) and not inside.issuperset(block.wires)
        if crosses or not reached.isdisjoint(block.wires):
            kept.append(block)
            reached.update(block.wires)
    return kept[::-1], reached


def transfer_matrix(operators: Sequence[np.ndarray]) -> np.ndarray:
    """Return tr(P channel(Q)) / dimension for all Pauli strings P and Q."""
    krauses = np.asarray(operators)
    dimension = krauses.shape[1]
    superoperator = np.einsum("kac,kbd->abcd", krauses, krauses.conj()).reshape(dimension**2, -1)
    strings = strings_on(dimension.bit_length() - 1).reshape(dimension**2, -1)
    return (strings.conj() @ superoperator @ strings.T).real / dimension


def _is_isometry(matrix: np.ndarray) -> bool:
    overlaps = matrix.conj().T @ matrix
    return bool(abs(overlaps - np.eye(len(overlaps))).max() <= 2 * ROUNDING)  # each factor's


def _product(
    factors: Iterable[tuple[np.ndarray, tuple[int, ...]]], wires: tuple[int, ...], size: int
) -> np.ndarray:
    """Multiply matrices that act in turn on some of ``wires``, each of which has that size."""
    product: np.ndarray = np.eye(size ** len(wires))
    shape = product.shape
    for matrix, targets in factors:
        if targets == wires:
            product = matrix @ product
        elif len(targets) == 1:
            before = size ** wires.index(targets[0])
            product = (matrix @ product.reshape(before, size, -1)).reshape(shape)
        else:
            axes = [wires.index(wire) for wire in targets]
            tensor = product.reshape(*[size] * len(wires), -1)
            product = applied(matrix, tensor, axes).reshape(shape)
    return product
