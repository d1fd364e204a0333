"""The Gaussian gates with which a circuit begins, and the Pauli strings' means after them.

A Slater determinant has a light cone as wide as the circuit. If few other gates follow, only
their cone matters, and Wick's theorem gives the state that enters it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from ...fock.encodings import ENCODINGS
from ..gaussian import Gaussian
from .gate_blocks import Block
from .matchgates import Majoranas, purified
from .pauli_letters import POWERS_OF_I, Y, code_of
from .wire_order import chained_wires

_BATCH = 512  # Pfaffians that are computed together
_SAMPLE = 32  # strings from which the cost of all is estimated
_COST_OF_A_STRING = 2e4  # in operations, however small its Pfaffian is


@dataclass(frozen=True, eq=False)
class GaussianStart:
    """The state after the Gaussian gates, and the blocks that remain.

    Attributes:
        letters: The strings of `Majoranas`.
        frames: Their frames.
        covariance: The mean of i times each product of two strings.
        rest: The other blocks.
        defect: How far the first blocks were from Gaussian.
    """

    letters: np.ndarray
    frames: Sequence[np.ndarray]
    covariance: np.ndarray
    rest: Sequence[Block]
    defect: float

    def means(self, choices: dict[int, np.ndarray]) -> np.ndarray:
        """Return the mean of each string that has one of the given letters on each wire."""
        shape = [len(letters) for letters in choices.values()]
        means = np.zeros(prod(shape))
        for first in range(0, len(means), _BATCH):
            numbers = np.arange(first, min(first + _BATCH, len(means)))
            factors, count_y = self._factors(choices, numbers)
            sizes = factors.sum(1)
            for size in np.unique(sizes[sizes % 2 == 0]):
                rows = sizes == size
                indices = factors[rows].nonzero()[1].reshape(rows.sum(), size)
                means[numbers[rows]] = self._wick(indices, count_y[rows])
        return means.reshape([size for size in shape if size > 1])

    def cost(self, choices: dict[int, np.ndarray]) -> float:
        """Estimate the operations that `means` takes."""
        count = prod(len(letters) for letters in choices.values())
        if count > 2**40:
            return np.inf
        factors, _ = self._factors(choices, np.random.default_rng(0).integers(count, size=_SAMPLE))
        return count * (_COST_OF_A_STRING + 4 * float(np.mean(factors.sum(1) ** 3.0)))

    def _factors(
        self, choices: dict[int, np.ndarray], numbers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mark the Majoranas whose product each numbered string is, and count its letters Y.

        An even product anticommutes with just its factors. An odd one gets an odd number of
        marks, and its mean is zero.
        """
        factors = np.zeros((len(numbers), self.letters.shape[1]), bool)
        count_y = np.zeros(len(numbers), int)
        for wire, letters in reversed(choices.items()):
            numbers, digits = np.divmod(numbers, len(letters))
            column, present = letters[:, None], self.letters[wire]
            anticommutes = (column != 0) & (present != 0) & (column != present)
            factors ^= anticommutes[digits]
            count_y += letters[digits] == Y
        return factors, count_y

    def _wick(self, indices: np.ndarray, count_y: np.ndarray) -> np.ndarray:
        """Return the means of strings that are, up to a phase, products of these Majoranas."""
        pairs = indices[:, :, None], indices[:, None, :]
        # Write each Y as i X Z, and move every X to the left of every Z.
        quarter_turns = self._count_y[indices].sum(1) + 2 * self._crossings[pairs].sum((1, 2))
        phase = POWERS_OF_I[(count_y - quarter_turns - indices.shape[1] // 2) % 4]
        return phase.real * _pfaffians(self.covariance[pairs])

    @cached_property
    def _count_y(self) -> np.ndarray:
        return (self.letters == Y).sum(0)

    @cached_property
    def _crossings(self) -> np.ndarray:
        """For j < k, whether the Z's of string j anticommute with the X's of string k."""
        z, x = np.divmod(self.letters.astype(float), 2)
        return np.triu(z.T @ x % 2, 1).astype(bool)


def _pfaffians(matrices: np.ndarray) -> np.ndarray:
    """Return the Pfaffian of each matrix of a stack, by Parlett-Reid elimination with pivoting."""
    each = np.arange(len(matrices))
    pfaffians = np.ones(len(matrices))
    while matrices.shape[1]:
        partner = 1 + abs(matrices[:, 0, 1:]).argmax(1)
        matrices[each, 1], matrices[each, partner] = matrices[each, partner], matrices[each, 1]
        columns = matrices.transpose(0, 2, 1)
        columns[each, 1], columns[each, partner] = columns[each, partner], columns[each, 1]
        pivot = matrices[:, 0, 1]
        pfaffians *= np.where(partner == 1, pivot, -pivot)
        ratios = matrices[:, 0, 2:] / np.where(pivot == 0, 1, pivot)[:, None]
        update = matrices[:, 1, 2:, None] * ratios[:, None, :]
        matrices = matrices[:, 2:, 2:] + update - update.transpose(0, 2, 1)
    return pfaffians


def gaussian_start(blocks: Sequence[Block], n_wires: int, allowance: float) -> GaussianStart:
    """Return the longest Gaussian start. All zeros is the vacuum in any order and encoding."""
    starts = []
    for encoding, order in _vacua(blocks, n_wires):
        majoranas = Majoranas(code_of(encoding, n_wires), order, n_wires, allowance)
        starts.append(_start(blocks, majoranas))
        if all(len(block.wires) == 1 for block in starts[-1].rest):
            break
    return min(starts, key=lambda start: len(start.rest))


def _vacua(blocks: Sequence[Block], n_wires: int) -> Iterator[tuple[str, Sequence[int]]]:
    """Yield the encodings and orders of the wires that are worth a try, the likeliest first."""
    in_order = list(range(n_wires))
    yield "jordan_wigner", in_order
    if (chained := chained_wires(blocks, n_wires)) != in_order:
        yield "jordan_wigner", chained
    for encoding in ENCODINGS:
        if encoding != "jordan_wigner":
            yield encoding, in_order


def _start(blocks: Sequence[Block], majoranas: Majoranas) -> GaussianStart:
    rest = []
    stopped: set[int] = set()
    for block in blocks:
        if not (stopped.isdisjoint(block.wires) and majoranas.cross(block, backwards=False)):
            rest.append(block)
            stopped.update(block.wires)
    vacuum = Gaussian(np.kron(np.eye(len(majoranas.letters)), [[0, -1], [1, 0]]))
    state = purified(vacuum.rotated(majoranas.signs[:, None] * majoranas.weights))
    return GaussianStart(
        majoranas.letters, majoranas.frames, state.covariance, rest, majoranas.defect
    )
