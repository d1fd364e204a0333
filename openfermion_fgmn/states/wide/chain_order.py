"""Lay a circuit's qubits along a chain, so that its gates join near neighbours."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..simulation import Channel
from .gate_blocks import Block
from .wire_order import SWAP, is_routing, local_factors

_GAIN = 2  # another order must shorten the gates this much, since the modes' own serves best


def on_a_chain(blocks: Sequence[Block], n_wires: int) -> tuple[list[Channel], list[int]]:
    """Return the gates on the sites of a chain, and the site of each wire at the end."""
    gates = _without_swaps(blocks, n_wires)
    pairs = np.array([wires for _, wires in gates if len(wires) == 2], int).reshape(-1, 2)
    graph = scipy.sparse.csr_array((np.ones(len(pairs)), pairs.T), (n_wires, n_wires))
    site_of = np.argsort(reverse_cuthill_mckee(graph))
    if _GAIN * np.ptp(site_of[pairs], axis=1).sum() >= np.ptp(pairs, axis=1).sum():
        site_of = np.arange(n_wires)
    moved = [Channel(gate, tuple(site_of[list(wires)].tolist())) for gate, wires in gates]
    return moved, site_of.tolist()


def _without_swaps(blocks: Sequence[Block], n_wires: int) -> list[Channel]:
    """Undo a router's work: keep each qubit from the start on the wire where it ends."""
    final_wire = list(range(n_wires))
    gates = []
    for block in reversed(blocks):
        unitary = block.unitary
        if is_routing(block):
            first, second = block.wires
            final_wire[first], final_wire[second] = final_wire[second], final_wire[first]
            unitary = SWAP @ unitary
        wires = tuple(final_wire[wire] for wire in block.wires)
        factors = local_factors(unitary) if len(wires) == 2 else None
        if factors is None:
            gates.append(Channel([unitary], wires))
        else:
            gates += [Channel([gate], (wire,)) for gate, wire in zip(factors, wires, strict=True)]
    return gates[::-1]
