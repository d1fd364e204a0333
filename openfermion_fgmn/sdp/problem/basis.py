"""The basis in which the variables s_m are written."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from ...linalg.hermitian import dagger, drop_rounding, eigh
from ..symmetry.multiplets import Copy
from ..symmetry.search import Symmetry
from .cuts import Permutation
from .embedding import Embedding


class Basis:
    """An orthonormal basis adapted to a symmetry: of a state's support, or of the whole space.

    Attributes:
        inner: The blocks of an operator in this basis, one for each irrep.
        weights: For each inner entry, the square root of its irrep's dimension.
        spectrum: (problems, rank) eigenvalues of the state, or ones, times those weights.
        characters: For each basis vector, bit k says that involution k negates it.
        is_kets: Whether the basis vectors are kets.
        coupled: The inner coordinates that every involution keeps.
    """

    def __init__(
        self, symmetry: Symmetry, states: np.ndarray | None = None, *, flat: bool = False
    ) -> None:
        """Take the eigenvectors of states. With ``flat``, keep all, and a spectrum of ones."""
        self.symmetry = symmetry
        self.is_kets = states is None and not (
            symmetry.algebra.raising or symmetry.group.involutions
        )
        symmetric = None if states is None else symmetry.impose(states)
        parts = [_eigenbasis(symmetry, copies, symmetric) for copies in symmetry.irreps]
        spectrum = np.concatenate([values for _, values, _ in parts], axis=-1)
        used = np.asarray(drop_rounding(spectrum).any(0) | flat)
        irreps, labels, start = [], {}, 0
        for copies, (vectors, values, characters) in zip(symmetry.irreps, parts, strict=True):
            kept, start = used[start : start + len(characters)], start + len(characters)
            if kept.any():
                irreps.append([Copy(kets, own @ vectors[..., kept]) for kets, own in copies])
                own = np.ones_like(values) if flat else np.maximum(values, 0)
                labels[id(irreps[-1])] = own[:, kept] * np.sqrt(len(copies)), characters[kept]

        self.embedding = Embedding(irreps, real=symmetry.real)
        self.inner, self.weights = self.embedding.inner, self.embedding.weights
        spectra, signs = zip(*(labels[id(copies)] for copies in self.embedding.irreps), strict=True)
        self.spectrum, self.characters = np.concatenate(spectra, axis=-1), np.concatenate(signs)
        self.negated = self.characters[self.inner.rows] ^ self.characters[self.inner.columns]
        self.coupled = np.flatnonzero(self.negated[self.inner.picked] == 0)

    def sandwich(self, diagonal: np.ndarray) -> np.ndarray:
        """Return the factors by which X -> D^1/2 X D^1/2 multiplies the inner entries."""
        return np.sqrt(diagonal[..., self.inner.rows] * diagonal[..., self.inner.columns])

    def lift(self, entries: np.ndarray) -> np.ndarray:
        """Return (problems, kets, kets) matrices, in the algebra's kets, from inner entries."""
        lifted = self.embedding.lift(entries[:, None])[:, 0]
        return self.embedding.outer.dense(lifted, self.symmetry.cuts.dimension)

    def project(self, matrices: np.ndarray) -> np.ndarray:
        """Return the inner entries of the symmetric part of matrices on the caller's kets."""
        entries = self.embedding.outer.entries(self.symmetry.algebra.rotated(matrices))
        return self.embedding.project(entries[:, None])[:, 0]

    def primal(self, entries: np.ndarray) -> np.ndarray:
        """Return the matrices of some s, on the caller's kets: each copy is the whole block."""
        return self.symmetry.algebra.restored(self.lift(entries * self.weights))

    def dual(self, entries: np.ndarray) -> np.ndarray:
        """Return the matrices of some Y, on the caller's kets: the copies add up to the block."""
        return self.symmetry.algebra.restored(self.lift(entries / self.weights))

    def primal_coordinates(self, matrices: np.ndarray) -> np.ndarray:
        """Undo `primal`, to coupled coordinates."""
        return self.inner.coordinates(self.project(matrices) / self.weights)[:, self.coupled]

    def dual_coordinates(self, matrices: np.ndarray) -> np.ndarray:
        """Undo `dual`, to coupled coordinates."""
        return self.inner.coordinates(self.project(matrices) * self.weights)[:, self.coupled]

    def from_coupled(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the inner entries of coupled coordinates."""
        every = np.zeros((*coordinates.shape[:-1], len(self.inner.picked)))
        every[..., self.coupled] = coordinates
        return self.inner.from_coordinates(every)

    def labels(self, of_kets: np.ndarray) -> np.ndarray:
        """Return (..., kets) labels for each basis vector, if each has a definite one."""
        tops = (copies[0] for copies in self.embedding.irreps)
        return of_kets[..., np.concatenate([k[abs(own[0]).argmax(0)] for k, own in tops])]

    @cached_property
    def _cycles(self) -> list[list[list[np.ndarray]]]:
        """For each cycle and each of its powers, its stacks of blocks."""
        tops = [copies[0] for copies in self.embedding.irreps]

        def stacks(power: Permutation) -> list[np.ndarray]:
            blocks = [dagger(own[0]) @ power.on(kets) @ own[0] for kets, own in tops]
            return self.inner.split(np.concatenate([block.ravel() for block in blocks]))

        return [list(map(stacks, cycle.powers)) for cycle in self.symmetry.group.cycles]

    def average(self, entries: np.ndarray, *, as_weights: bool = False) -> np.ndarray:
        """Return the part that the group keeps. Weights of entries move without their signs."""
        if not as_weights:
            entries = entries * (self.negated == 0)
        for powers in self._cycles:
            moves = ([abs(run) ** 2 for run in own] if as_weights else own for own in powers)
            total = entries + sum(self.inner.congruence(own, entries) for own in moves)
            entries = (total.real if self.inner.real else total) / (len(powers) + 1)
        return entries

    @cached_property
    def invariants(self) -> Any:
        """Orthonormal rows, in coupled coordinates, that span what the cycles keep."""
        units = self.from_coupled(np.eye(len(self.coupled)))
        projector = self.inner.coordinates(self.average(units))[:, self.coupled]
        if not self.is_kets or not self.inner.real:
            values, vectors = np.linalg.eigh(projector)
            return vectors[:, values > 0.5].T
        # The group permutes the coordinates, so the first one of each orbit gives a sparse row.
        large = abs(projector) > 1e-9
        first = large.diagonal() & (large.argmax(1) == np.arange(len(large)))
        return scipy.sparse.csr_array(
            (projector * large)[first] / np.sqrt(projector.diagonal()[first, None])
        )


def _eigenbasis(
    symmetry: Symmetry, copies: list[Copy], states: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return joint eigenvectors of one block, with the state's eigenvalues and the characters."""
    kets, highest = copies[0]
    size = highest.shape[1]
    vectors, characters = np.eye(size), np.zeros(size, int)
    if involutions := symmetry.group.involutions:
        label = sum(2**k * (np.eye(len(kets)) - u.on(kets)) / 2 for k, u in enumerate(involutions))
        labels, vectors = np.linalg.eigh(dagger(highest) @ label @ highest)
        characters = np.rint(labels).astype(int)
    if states is None:
        return vectors[None], np.ones((1, size)), characters
    block = sum(dagger(own) @ states[:, k[:, None], k] @ own for k, own in copies) / len(copies)
    spaces = [vectors[:, characters == character] for character in sorted(set(characters.tolist()))]
    solved = [eigh(dagger(space) @ block @ space) for space in spaces]
    rotated = [space @ own for space, (_, own) in zip(spaces, solved, strict=True)]
    values = np.concatenate([values for values, _ in solved], axis=-1)
    return np.concatenate(rotated, axis=-1), values, characters
