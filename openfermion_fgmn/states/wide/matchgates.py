"""Follow the Majoranas through a circuit of free fermions, however its gates are spelled.

A matchgate rotates Majoranas among themselves (Terhal and DiVincenzo, Phys. Rev. A 65, 032325),
and a Clifford gate only changes the Pauli strings that stand for them. So each Majorana stays a
sum over one set of anticommuting strings, if each wire has its own frame. This covers swaps,
ladders of CNOTs, other encodings, and the rotations that a transpiler moves between gates.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..gaussian import Gaussian
from ..precision import ROUNDING
from .gate_blocks import Block
from .pauli_letters import LETTERS, NEGLIGIBLE, PAULIS, Code, kron

_WIDEST = 3  # wires of a block

# Any numbers will do that have no simple relation. They keep apart the axes of a frame.
_GENERIC_WEIGHTS = np.random.default_rng(0).uniform(1, 2, (4**_WIDEST, 2))


class Majoranas:
    """Majorana k is the sum over j of weights[j, k] signs[j] string j.

    Attributes:
        letters: The letter of each string (column) on each wire (row), in that wire's frame.
        frames: The frame of each wire.
        signs: The sign of each string.
        weights: An orthogonal matrix.
        defect: How far the blocks so far were from Gaussian, beyond what is negligible.
    """

    def __init__(self, code: Code, wires: Sequence[int], n_wires: int, allowance: float) -> None:
        """Start with the Majoranas of a code on ``wires``. The defect may reach ``allowance``."""
        self._allowance = allowance
        self.defect = 0.0
        letters, self.signs = code.majoranas()
        self.letters = np.zeros((n_wires, len(self.signs)), np.uint8)
        self.letters[list(wires)] = letters
        self.frames = [LETTERS] * n_wires
        self.weights = np.eye(len(self.signs))

    def cross(self, block: Block, *, backwards: bool) -> bool:
        """Conjugate by a block. Return False, and change nothing, if that is not Gaussian."""
        wires = list(block.wires)
        if not block.is_unitary or len(wires) > _WIDEST:
            return False
        transfer = block.transfer.T if backwards else block.transfer
        images = transfer @ reduce(kron, [self.frames[wire] for wire in wires])
        if len(wires) == 1:
            self.frames[wires[0]] = images
            return True

        shape = [4] * len(wires)
        words = np.ravel_multi_index(tuple(self.letters[wires]), shape)
        groups = self._groups(words, wires)
        frames = [LETTERS] * len(wires)
        targets, defect = _targets(images, groups)
        if defect > NEGLIGIBLE:
            frames = [_frame(images, groups, shape, axis) for axis in range(len(wires))]
            images = reduce(kron, frames).T @ images
            targets, defect = _targets(images, groups)
        if defect > NEGLIGIBLE:
            if self.defect + defect > self._allowance:
                return False
            self.defect += defect

        new_words = np.zeros(len(images), np.intp)
        flips = np.ones(len(images))
        for group, target in zip(groups, targets, strict=True):
            new_words[group] = target
            if len(group) == 1:
                flips[group[0]] = np.sign(images[target[0], group[0]])
            else:
                self._rotate([(words == word).argmax() for word in group], images[target][:, group])
        self.signs *= flips[words]
        self.letters[wires] = np.unravel_index(new_words[words], shape)
        for wire, frame in zip(wires, frames, strict=True):
            self.frames[wire] = frame
        return True

    def _groups(self, words: np.ndarray, wires: list[int]) -> list[list[int]]:
        """Group the words on a block by the rest of their strings. Only a group can mix.

        A third string that shared a word with one of a group would commute with the other.
        So a word that occurs twice is alone.
        """
        groups: dict[bytes | int, list[int]] = {}
        for word, count in enumerate(np.bincount(words).tolist()):
            if count > 1:
                groups[word] = [word]
            elif count == 1:
                rest = self.letters[:, (words == word).argmax()].copy()
                rest[wires] = 0
                groups.setdefault(rest.tobytes(), []).append(word)
        return list(groups.values())

    def _rotate(self, strings: Sequence[np.intp], rotation: np.ndarray) -> None:
        chosen = np.array(strings)
        self.weights[chosen] = (rotation * self.signs[chosen]) @ self.weights[chosen]
        self.signs[chosen] = 1


def _targets(images: np.ndarray, groups: list[list[int]]) -> tuple[list[np.ndarray], float]:
    """Return for each group the words that span its images, and the largest part outside them."""
    membership = np.zeros((len(images), len(groups)))
    for number, group in enumerate(groups):
        membership[group, number] = 1
    shares = (images * images) @ membership
    is_target = shares > 0.5
    targets = [column.nonzero()[0] for column in is_target.T]
    if any(len(target) != len(group) for target, group in zip(targets, groups, strict=True)):
        return targets, 1.0
    return targets, float(np.sqrt(shares[~is_target].max()))


def _frame(images: np.ndarray, groups: list[list[int]], shape: list[int], axis: int) -> np.ndarray:
    """Return the frame of one wire in which words span each group's images, if there is one.

    The projector on such a span, traced over the other wires, is diagonal in that frame.
    """
    weights = np.zeros((len(images), 2))
    for group in groups:
        weights[group] = _GENERIC_WEIGHTS[group[0]]
    vectors = np.moveaxis(images.reshape(*shape, -1), axis, 0)[1:].reshape(3, -1, len(images))
    alone = vectors[:, 0]  # the identity is on the other wires
    weighted = (vectors * weights[:, 0]).reshape(3, -1)
    moments = weighted @ vectors.reshape(3, -1).T + (alone * weights[:, 1]) @ alone.T
    axes = np.linalg.eigh(moments)[1]
    frame = np.eye(4)
    frame[1:, 1:] = axes * np.sign(np.linalg.det(axes))  # a reflection would change X Y = i Z
    return frame


def gaussian_output(blocks: Sequence[Block], majoranas: Majoranas) -> Gaussian | None:
    """Return the state of the Majoranas at the end, if it is pure and Gaussian; else None."""
    if not all(majoranas.cross(block, backwards=True) for block in reversed(blocks)):
        return None
    products = np.outer(majoranas.signs, majoranas.signs).astype(complex)
    for letters, frame in zip(majoranas.letters, majoranas.frames, strict=True):
        on_zero = frame.T @ PAULIS[:, :, 0]  # each letter applied to |0>
        products *= (on_zero.conj() @ on_zero.T)[letters][:, letters]
    start = Gaussian(-products.imag)
    if start.impurity() > 4 * ROUNDING**2:  # what so much coherence of the parities gives
        return None
    return purified(start.rotated(majoranas.weights.T))


def purified(state: Gaussian) -> Gaussian:
    """Remove the rounding of many gates from a pure state, by one Newton-Schulz step."""
    covariance = state.covariance
    covariance = (3 * covariance + covariance @ covariance @ covariance) / 2
    return Gaussian((covariance - covariance.T) / 2)
