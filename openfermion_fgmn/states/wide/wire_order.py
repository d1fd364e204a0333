"""Guess the order of the modes at the start of a routed circuit.

A wrong guess costs time or a refusal, and never changes a number.
"""

from collections.abc import Sequence

import numpy as np

from .gate_blocks import Block
from .pauli_letters import NEGLIGIBLE, PAULIS, Y, kron

SWAP = np.eye(4)[[0, 2, 1, 3]]
_YY = kron(PAULIS[Y], PAULIS[Y])


def is_routing(block: Block) -> bool:
    """Return whether a block is a swap, alone or merged with a gate of two CNOTs at most."""
    if len(block.wires) != 2:
        return False
    return not _takes_two_cnots(block.unitary) and _takes_two_cnots(SWAP @ block.unitary)


def _takes_two_cnots(unitary: np.ndarray) -> bool:
    """Use the test of Shende, Bullock and Markov, Phys. Rev. A 70, 012310. Matchgates pass it."""
    trace = np.trace(unitary @ _YY @ unitary.T @ _YY) / np.sqrt(complex(np.linalg.det(unitary)))
    return bool(abs(trace.imag) < NEGLIGIBLE)


def local_factors(unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the gate on each of two wires, if a gate is their product."""
    by_wire = unitary.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    left, values, right = np.linalg.svd(by_wire)
    if values[1] > NEGLIGIBLE:
        return None
    return np.sqrt(2) * left[:, 0].reshape(2, 2), np.sqrt(2) * right[0].reshape(2, 2)


def starting_wires(blocks: Sequence[Block], n_wires: int) -> list[int]:
    """Return the wire on which each qubit started, in the order of the wires where they end."""
    origin = list(range(n_wires))
    for first, second in (block.wires for block in blocks if is_routing(block)):
        origin[first], origin[second] = origin[second], origin[first]
    return origin


def chained_wires(blocks: Sequence[Block], n_wires: int) -> list[int]:
    """Return the wires at the start, in an order in which the earliest gates join neighbours."""
    origin = list(range(n_wires))
    chain_of = {wire: [wire] for wire in range(n_wires)}
    for block in (block for block in blocks if len(block.wires) == 2):
        first, second = block.wires
        unitary = block.unitary
        if is_routing(block):
            origin[first], origin[second] = origin[second], origin[first]
            unitary = SWAP @ unitary
        tail, head = origin[first], origin[second]
        left, right = chain_of[tail], chain_of[head]
        are_ends = tail in (left[0], left[-1]) and head in (right[0], right[-1])
        if left is not right and are_ends and local_factors(unitary) is None:
            left = left if left[-1] == tail else left[::-1]
            right = right if right[0] == head else right[::-1]
            joined = left + right
            chain_of.update(dict.fromkeys(joined, joined))
    return list(dict.fromkeys(wire for chain in chain_of.values() for wire in chain))
