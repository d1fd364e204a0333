"""A small tensor network, and a cheap order in which to contract it."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

Legs = tuple[int, ...]

_COST_OF_A_STEP = 1e5  # in operations: the overhead of one call to NumPy
_COST_OF_AN_ENTRY = 30  # likewise, to move one number through memory
_LARGEST = 2**36  # entries of a tensor, beyond which the search gives up


@dataclass(frozen=True)
class Order:
    """The pairs to contract. Each product is numbered as the next tensor.

    Attributes:
        pairs: The numbers of the two tensors of each step.
        cost: The operations that they take.
        largest: The entries of the largest product.
    """

    pairs: list[tuple[int, int]]
    cost: float
    largest: float


class _Search:
    """The legs of the tensors that are left. A leg belongs to two of them, or is open."""

    def __init__(self, tensors: Sequence[Legs], sizes: Sequence[int]) -> None:
        self.legs = {number: frozenset(legs) for number, legs in enumerate(tensors)}
        self._sizes = sizes
        self._count = len(tensors)
        self._holders: dict[int, set[int]] = defaultdict(set)
        for number, legs in self.legs.items():
            for leg in legs:
                self._holders[leg].add(number)
        self._pairs: list[tuple[int, int]] = []
        self._cost = 0.0
        self._largest = 1

    def size(self, legs: frozenset[int]) -> int:
        return prod(self._sizes[leg] for leg in legs)

    def neighbours(self, tensor: int) -> set[int]:
        return {other for leg in self.legs[tensor] for other in self._holders[leg]} - {tensor}

    def product_size(self, first: int, second: int) -> int:
        return self.size(self.legs[first] ^ self.legs[second])

    @property
    def has_failed(self) -> bool:
        return self._largest > _LARGEST

    def join(self, first: int, second: int) -> int:
        """Contract two tensors, and return the number of their product."""
        size = self.product_size(first, second)
        one, other = self.legs.pop(first), self.legs.pop(second)
        moved = size + self.size(one) + self.size(other)
        self._cost += _COST_OF_A_STEP + _COST_OF_AN_ENTRY * moved + self.size(one | other) / 4
        self._largest = max(self._largest, size)
        product = self._count + len(self._pairs)
        self._pairs.append((first, second))
        self.legs[product] = one ^ other
        for leg in self.legs[product]:
            self._holders[leg] = self._holders[leg] - {first, second} | {product}
        return product

    def finished(self) -> Order:
        """Multiply the parts that share no leg, the smallest first."""
        parts = sorted(self.legs, key=lambda tensor: self.size(self.legs[tensor]))
        while len(parts) > 1 and not self.has_failed:
            parts[:2] = [self.join(*parts[:2])]
        return Order(self._pairs, np.inf if self.has_failed else self._cost, self._largest)


def _join_greedily(search: _Search, *, may_grow: bool) -> None:
    """Always contract the pair that frees the most memory."""

    def offers(tensor: int) -> Iterator[tuple[int, int, int]]:
        for other in search.neighbours(tensor):
            sizes = [search.size(search.legs[number]) for number in (tensor, other)]
            size = search.product_size(tensor, other)
            if may_grow or size <= max(sizes):
                yield size - sum(sizes), tensor, other

    queue = [offer for tensor in search.legs for offer in offers(tensor)]
    heapq.heapify(queue)
    while queue and not search.has_failed:
        _, first, second = heapq.heappop(queue)
        if first in search.legs and second in search.legs:
            for offer in offers(search.join(first, second)):
                heapq.heappush(queue, offer)


def _sweep(search: _Search) -> None:
    """Grow one tensor from a far end of each part, always by the neighbour that adds least."""
    for seed in list(search.legs):
        if seed not in search.legs:
            continue
        front = list(_distances(search, seed))[-1]
        distance = _distances(search, front)
        while (neighbours := search.neighbours(front)) and not search.has_failed:
            ranked = ((search.product_size(front, n), distance[n], n) for n in neighbours)
            front = search.join(front, min(ranked)[2])
        if search.has_failed:
            return


def _distances(search: _Search, start: int) -> dict[int, int]:
    """Return the number of legs between one tensor and each other, in ascending order."""
    distance = {start: 0}
    queue = [start]
    for tensor in queue:
        for other in sorted(search.neighbours(tensor) - distance.keys()):
            distance[other] = distance[tensor] + 1
            queue.append(other)
    return distance


def best_order(tensors: Sequence[Legs], sizes: Sequence[int]) -> Order:
    """Return the better of a greedy order, and of a sweep, which suits long strips.

    Args:
        tensors: The legs of each tensor.
        sizes: The size of each leg.
    """
    greedy = _Search(tensors, sizes)
    _join_greedily(greedy, may_grow=True)
    order = greedy.finished()
    if order.cost < 5 * _COST_OF_A_STEP * len(tensors):  # another search would take longer
        return order
    sweep = _Search(tensors, sizes)
    _join_greedily(sweep, may_grow=False)
    _sweep(sweep)
    return min(order, sweep.finished(), key=lambda candidate: candidate.cost)


def contracted(
    arrays: Sequence[np.ndarray], tensors: Sequence[Legs], order: Order, open_legs: Legs
) -> np.ndarray:
    """Return the value of a network, with one axis for each of ``open_legs``."""
    left = dict(enumerate(zip(arrays, tensors, strict=True)))
    for number, (first, second) in enumerate(order.pairs, start=len(arrays)):
        one, legs_of_one = left.pop(first)
        other, legs_of_other = left.pop(second)
        shared = [leg for leg in legs_of_one if leg in legs_of_other]
        axes = [[legs.index(leg) for leg in shared] for legs in (legs_of_one, legs_of_other)]
        kept = tuple(leg for leg in (*legs_of_one, *legs_of_other) if leg not in shared)
        left[number] = np.tensordot(one, other, (axes[0], axes[1])), kept
    ((array, legs),) = left.values()
    return array.transpose([legs.index(leg) for leg in open_legs])
