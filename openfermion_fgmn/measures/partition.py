"""Parties and their cuts, translated into the solver's signed permutations."""

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from math import prod
from typing import Any

import numpy as np

from ..errors import check_modes
from ..fock.basis import parity, reorder_signs
from ..fock.majorana import I_POWERS
from ..fock.transpose import front_signs, partial_transpose, side_parity, time_reverse
from ..sdp.problem.cuts import Cuts, Involution

Parties = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Partition:
    """Parties within a larger system.

    Attributes:
        parties: The modes of each party, as numbered in the whole system.
        dims: The dimension of each mode of the whole system.
        fermionic: Whether the measure is the fermionic one.
        of_fermions: Whether the system is made of fermions, and is reduced as such. The
            ordinary measure may be applied to those too.
    """

    parties: Parties
    dims: tuple[int, ...]
    fermionic: bool
    of_fermions: bool

    @property
    def modes(self) -> tuple[int, ...]:
        """The kept modes, ascending. Matrices are written in this order."""
        return tuple(sorted(mode for party in self.parties for mode in party))

    @property
    def kept_dims(self) -> tuple[int, ...]:
        """The dimension of each kept mode."""
        return tuple(self.dims[mode] for mode in self.modes)

    @property
    def dimension(self) -> int:
        """The size of a matrix on the kept modes."""
        return prod(self.kept_dims)

    @property
    def n_entries(self) -> int:
        """The number of entries that such a matrix may have: for fermions, half of all."""
        return self.dimension**2 // (1 + self.of_fermions)

    @property
    def n_cuts(self) -> int:
        """The number of ways to split the parties in two."""
        return 2 ** (len(self.parties) - 1) - 1

    @property
    def local(self) -> Parties:
        """The parties as positions among the kept modes."""
        position = {mode: k for k, mode in enumerate(self.modes)}
        return tuple(tuple(sorted(position[mode] for mode in party)) for party in self.parties)

    def members(self, cut: int) -> list[int]:
        """Return the parties on a cut's side: the bits of cut + 1, so never the last party."""
        return [k for k in range(len(self.parties)) if cut + 1 >> k & 1]

    def side(self, cut: int) -> list[int]:
        """Return the positions, among the kept modes, of a cut's side."""
        local = self.local
        return sorted(mode for k in self.members(cut) for mode in local[k])

    def halves(self, cut: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Return the modes on both sides of a cut, as numbered in the whole system."""
        side = {mode for k in self.members(cut) for mode in self.parties[k]}
        return tuple(sorted(side)), tuple(mode for mode in self.modes if mode not in side)

    def transpose(self, matrix: np.ndarray, cut: int, *, inverse: bool = False) -> np.ndarray:
        """Apply the paper's own transpose: R for fermions, the ordinary one otherwise."""
        if self.fermionic:
            return time_reverse(matrix, self.side(cut), inverse=inverse)
        return partial_transpose(matrix, self.side(cut), self.kept_dims)

    @property
    def _compact(self) -> "Partition":
        return replace(self, parties=self.local, dims=self.kept_dims)

    @property
    def cuts(self) -> Cuts:
        """The Hermitian form of each cut's transpose, for the solver."""
        return _cuts(self._compact)

    @property
    def involutions(self) -> tuple[Involution, ...]:
        """Exchanges of the parties that a state might be symmetric under."""
        return _involutions(self._compact)


def check_parties(parties: Any, n_modes: int | None) -> Parties:
    """Return two or more disjoint parties. A bare mode is one; by default, each mode is."""
    if parties is None:
        parties = [[mode] for mode in range(n_modes or 0)]
    if isinstance(parties, str) or not isinstance(parties, Iterable):
        raise TypeError(f"parties must be lists of modes, such as [[0, 1], [2]], not {parties!r}.")
    groups = ([party] if isinstance(party, numbers.Integral) else party for party in parties)
    checked = tuple(tuple(check_modes(party, n_modes, "a party's modes")) for party in groups)
    if () in checked:
        raise ValueError(f"party {checked.index(())} is empty. Give each party at least one mode.")
    check_modes([mode for party in checked for mode in party], n_modes, "the parties")
    if len(checked) < 2:
        raise ValueError(
            "entanglement needs at least two parties, but there is "
            f"{'one party' if checked else 'none'}. "
            "Split the modes, as in parties=[[0], [1]]."
        )
    return checked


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
    """Yield the reflections of a chain or ring, its half turn, and the exchanges of two."""
    for mirror in range(count):
        yield tuple((count - 1 + mirror - k) % count for k in range(count))
    if count % 2 == 0:
        yield tuple((k + count // 2) % count for k in range(count))
    for a, b in combinations(range(count), 2):
        yield tuple({a: b, b: a}.get(k, k) for k in range(count))


@lru_cache(maxsize=16)
def _involutions(partition: Partition) -> tuple[Involution, ...]:
    parties, dims = partition.parties, partition.dims
    kets, everyone = np.arange(partition.dimension), 2 ** len(parties) - 1
    sides = np.arange(1, partition.n_cuts + 1)
    found: dict[tuple[int, ...], list[Involution]] = {}
    for swap in _party_swaps(len(parties)):
        if any(len(parties[k]) != len(parties[image]) for k, image in enumerate(swap)):
            continue
        moved = sum((sides >> k & 1) << image for k, image in enumerate(swap))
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
            found[order] = [Involution(index, phase, cuts) for phase in phases]
    return tuple(swap for swaps in found.values() for swap in swaps)
