"""Undo a router's swaps, and find the line on which a circuit's qubits lie.

A wrong guess here costs time or a refusal, and never changes a number.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..simulation import Channel
from .gate_blocks import Block, merged
from .pauli_letters import NEGLIGIBLE, PAULIS, Y, kron

SWAP = np.eye(4)[[0, 2, 1, 3]]
_YY = kron(PAULIS[Y], PAULIS[Y])
_GAIN = 2  # another order must shorten the gates this much, since the modes' own serves best


def without_swaps(blocks: Sequence[Block], n_wires: int) -> list[Block]:
    """Return the same circuit with each qubit from the start on the wire where it ends."""
    final_wire = list(range(n_wires))
    backwards: list[Channel] = []
    for block in reversed(blocks):
        channels = block.channels
        if len(block.wires) == 2 and block.is_unitary:
            first, second = block.wires
            unitary = block.unitary
            if not _takes_two_cnots(unitary) and _takes_two_cnots(SWAP @ unitary):
                final_wire[first], final_wire[second] = final_wire[second], final_wire[first]
                unitary = SWAP @ unitary
            channels = _factored(unitary, block.wires)
        for operators, wires in reversed(channels):
            backwards.append(Channel(operators, tuple(final_wire[wire] for wire in wires)))
    return merged(reversed(backwards))


def _takes_two_cnots(unitary: np.ndarray) -> bool:
    """Use the test of Shende, Bullock and Markov, Phys. Rev. A 70, 012310.

    Matchgates and controlled phases pass it. A swap does not, alone or merged with one of those.
    """
    trace = np.trace(unitary @ _YY @ unitary.T @ _YY) / np.sqrt(complex(np.linalg.det(unitary)))
    return bool(abs(trace.imag) < NEGLIGIBLE)


def _factored(unitary: np.ndarray, wires: tuple[int, ...]) -> list[Channel]:
    """Return a gate on two wires as one on each, if it is their product."""
    by_wire = unitary.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    left, values, right = np.linalg.svd(by_wire)
    if values[1] > NEGLIGIBLE:
        return [Channel([unitary], wires)]
    factors = np.sqrt(2) * np.array([left[:, 0], right[0]]).reshape(2, 2, 2)
    return [Channel([factor], (wire,)) for factor, wire in zip(factors, wires, strict=True)]


def chained_wires(blocks: Sequence[Block], n_wires: int) -> list[int]:
    """Return the wires in an order in which the earliest gates join neighbours."""
    chain_of = {wire: [wire] for wire in range(n_wires)}
    for tail, head in (block.wires for block in blocks if len(block.wires) == 2):
        left, right = chain_of[tail], chain_of[head]
        if left is not right and tail in (left[0], left[-1]) and head in (right[0], right[-1]):
            left = left if left[-1] == tail else left[::-1]
            right = right if right[0] == head else right[::-1]
            joined = left + right
            chain_of.update(dict.fromkeys(joined, joined))
    return list(dict.fromkeys(wire for chain in chain_of.values() for wire in chain))


def sites_on_a_chain(blocks: Sequence[Block], n_wires: int) -> list[int]:
    """Return a site for each wire, so that all gates join near neighbours."""
    joined = [pair for block in blocks for pair in pairwise(block.wires)]
    pairs = np.array(joined, int).reshape(-1, 2)
    graph = scipy.sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (n_wires, n_wires))
    site_of = np.argsort(reverse_cuthill_mckee(graph))
    if _GAIN * np.ptp(site_of[pairs], axis=1).sum() < np.ptp(pairs, axis=1).sum():
        return site_of.tolist()
    return list(range(n_wires))
