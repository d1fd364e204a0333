"""Parties and their cuts, translated into the solver's signed permutations."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from ..fock.basis import parity, reorder_signs
from ..fock.majorana import I_POWERS
from ..fock.transpose import front_signs, side_parity
from ..proofs.partition import Partition
from ..sdp.problem.cuts import Cuts, Permutation


def cuts_of(partition: Partition) -> Cuts:
    """Return the Hermitian form of each cut's transpose."""
    return _cuts(partition.alone)


def permutations_of(partition: Partition) -> tuple[Permutation, ...]:
    """Return exchanges and rotations of the parties that a state might be symmetric under."""
    return _permutations(partition.alone)


@lru_cache(maxsize=16)
def _cuts(partition: Partition) -> Cuts:
    n_modes, size = len(partition.dims), partition.dimension
    sides = [partition.side(cut) for cut in range(partition.n_cuts)]
    masks = np.array([[mode in side for mode in range(n_modes)] for side in sides])
    sectors = parity(np.arange(size)) * partition.of_fermions
    if partition.fermionic:
        gauge = np.array([front_signs(side, n_modes) for side in sides])
        odd = np.array([side_parity(side, n_modes) for side in sides])
        return Cuts(partition.dims, masks, gauge, odd, sectors)
    # A qudit of 2**k levels counts as k qubits, so that their charges are found.
    factors = [[2] * (d.bit_length() - 1) if d.bit_count() == 1 else [d] for d in partition.dims]
    masks = np.repeat(masks, [len(own) for own in factors], axis=1)
    zeros = np.zeros((len(sides), size), np.int8)
    return Cuts(tuple(d for own in factors for d in own), masks, zeros + 1, zeros, sectors)


def _party_swaps(count: int) -> Iterator[tuple[int, ...]]:
    """Yield the turns of a ring, the reflections of a chain or ring, and the exchanges of two."""
    for step in (step for step in range(1, count // 2) if count % step == 0):
        yield tuple((k + step) % count for k in range(count))
    if count == 3:
        yield 1, 2, 0
    for mirror in range(count):
        yield tuple((count - 1 + mirror - k) % count for k in range(count))
    if count % 2 == 0:
        yield tuple((k + count // 2) % count for k in range(count))
    for a, b in combinations(range(count), 2):
        yield tuple({a: b, b: a}.get(k, k) for k in range(count))


@lru_cache(maxsize=16)
def _permutations(partition: Partition) -> tuple[Permutation, ...]:
    parties, dims = partition.parties, partition.dims
    kets, everyone = np.arange(partition.dimension), 2 ** len(parties) - 1
    sides = np.arange(1, partition.n_cuts + 1)
    found: dict[tuple[int, ...], list[Permutation]] = {}
    for swap in _party_swaps(len(parties)):
        if any(len(parties[k]) != len(parties[image]) for k, image in enumerate(swap)):
            continue
        moved = sum(sides // 2**source % 2 * 2**k for k, source in enumerate(swap))
        cuts = np.minimum(moved, everyone - moved) - 1
        for step in (1, -1):  # the modes within each party, kept or mirrored
            pairs = (
                zip(own, parties[swap[k]][::step], strict=True) for k, own in enumerate(parties)
            )
            order = tuple(image for _, image in sorted(pair for own in pairs for pair in own))
            if order in found or tuple(dims[mode] for mode in order) != dims:
                continue
            index = kets.reshape(dims).transpose(order).ravel()
            signs = reorder_signs(index, order) if partition.fermionic else np.ones(len(kets))
            phases = [signs]
            if set(dims) == {2}:  # mirroring negates p-wave pairing, and a -> i a restores it
                phases.append(signs * np.array(I_POWERS)[np.bitwise_count(kets) % 4])
            if partition.fermionic:  # across the boundary of an antiperiodic ring
                wrapped = [mode for k, own in enumerate(parties) if swap[k] < k for mode in own]
                phases.append(signs * (1 - 2 * side_parity(wrapped, len(dims))))
            found[order] = [Permutation(index, phase, cuts) for phase in phases]
    return tuple(swap for swaps in found.values() for swap in swaps)
