"""Whether a circuit conserves a parity, judged by its gates alone.

The parity at the end is a product of one operator on each wire. If each block takes such a
product back to another, and its noise commutes with it, then the state at the end commutes with
the parity just if all zeros commutes with the product at the start.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .gate_blocks import WIDEST_TRANSFER, Block
from .pauli_letters import LETTERS, NEGLIGIBLE, I, X, Y, kron
from .pull_back import single_column


def product_at_start(blocks: Sequence[Block], letters: dict[int, int]) -> list[np.ndarray] | None:
    """Return the factors that a Pauli string has at the start; None if it stays no product."""
    factors = {wire: LETTERS[letter] for wire, letter in letters.items()}
    for block in reversed(blocks):
        later = [factors.get(wire, LETTERS[I]) for wire in block.wires]
        if all(factor[I] for factor in later):
            continue
        if len(block.wires) > WIDEST_TRANSFER:
            return None
        image = reduce(np.multiply.outer, later).ravel() @ block.ideal_transfer
        earlier = []
        for _ in block.wires:
            table = image.reshape(4, -1)
            if (factor := single_column(table)) is None:
                return None
            is_identity = abs(factor[I]) > 0.5  # a factor has square 1: it is that, or traceless
            earlier.append(LETTERS[I] if is_identity else factor * [0, 1, 1, 1])
            image = factor @ table
        if not block.is_unitary:
            after = _conjugation(later) @ block.transfer
            if abs(after - block.transfer @ _conjugation(earlier)).max() > NEGLIGIBLE:
                return None
        factors.update(zip(block.wires, earlier, strict=True))
    return list(factors.values())


def coherence_at_start(factors: Sequence[np.ndarray]) -> float:
    """Return sqrt(p_even p_odd) of a product in the state of all zeros; 0 for rounding."""
    tilts = np.array([np.hypot(factor[X], factor[Y]) for factor in factors])
    if tilts.max(initial=0) <= NEGLIGIBLE:
        return 0.0
    if tilts.max() >= 1:
        return 0.5
    return float(np.sqrt(-np.expm1(np.log1p(-(tilts**2)).sum())) / 2)


def _conjugation(factors: Sequence[np.ndarray]) -> np.ndarray:
    """Return the transfer matrix of a product: a half turn about each factor's axis."""
    half_turns = (
        LETTERS if factor[I] else 2 * np.outer(factor, factor) + np.diag([1, -1, -1, -1])
        for factor in factors
    )
    return reduce(kron, half_turns)
