"""The basis in which an operator that commutes with a Lie algebra is one block for each irrep.

The highest weights of a charge are the vectors that every raising operator sends to zero.
Lowering them gives the other members of their multiplets, on which the operator is the same.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...linalg.hermitian import dagger
from ..problem.cuts import Permutation
from .charges import kets_by_label

_ZERO = 1e-3  # of a squared norm that is either 0 or of order 1
_MISSING = 1e-2  # what a rough algebra may leave of a random vector; a lost column leaves more


class Copy(NamedTuple):
    """One member of each multiplet of some kind: orthonormal columns on the kets of one charge."""

    kets: np.ndarray
    columns: np.ndarray

    @property
    def rank(self) -> int:
        """The number of multiplets, which is the size of the irrep's block."""
        return self.columns.shape[-1]

    def matrix_of(self, permutation: Permutation) -> np.ndarray:
        """Return the matrix of a permutation between these columns."""
        columns = permutation.conjugated(self.columns)
        return dagger(self.columns) @ permutation.block(self.kets) @ columns


Irrep = list[Copy]  # one copy for each member of a multiplet, the highest weight first


def multiplets(
    labels: np.ndarray, raising: Sequence[np.ndarray], parities: np.ndarray
) -> list[Irrep]:
    """Return the copies of each irrep's block.

    Args:
        labels: The charge of each ket.
        raising: The raising operators.
        parities: Further labels that they conserve. Each column gets a definite one.
    """
    kets_by_charge = kets_by_label(labels)
    irreps = []
    for kets in kets_by_charge:
        highest = _highest_weights(kets, raising, parities)
        if highest.size:
            irreps.append(_lowered(Copy(kets, highest), raising, labels, kets_by_charge))
    return irreps


def _highest_weights(
    kets: np.ndarray, raising: Sequence[np.ndarray], parities: np.ndarray
) -> np.ndarray:
    """Return the joint kernel of the raising operators on the kets of one charge."""
    if not raising:
        return np.eye(len(kets))
    images = [operator[:, kets] for operator in raising]
    raised = np.vstack([image[image.any(axis=1)] for image in images])
    squared_norms, vectors = np.linalg.eigh(dagger(raised) @ raised)
    kernel = vectors[:, squared_norms < _ZERO]
    _, of_definite_parity = np.linalg.eigh(dagger(kernel) * parities[kets] @ kernel)
    return kernel @ of_definite_parity


def _lowered(
    highest: Copy,
    raising: Sequence[np.ndarray],
    labels: np.ndarray,
    kets_by_charge: list[np.ndarray],
) -> Irrep:
    """Lower until nothing new appears. All columns move alike, so the first speaks for them."""
    copies = [highest]
    for kets, columns in copies:  # a breadth-first search: the list grows meanwhile
        for operator in raising:
            lowering = dagger(operator[kets])
            charge = labels[abs(lowering @ columns[:, 0]).argmax()]
            lower_kets = kets_by_charge[charge]
            lowered = lowering[lower_kets] @ columns

            # Gram-Schmidt, against the copies that the same charge has already
            for known in copies:
                if known.kets is lower_kets:
                    lowered -= known.columns * np.vdot(known.columns[:, 0], lowered[:, 0])
            norm = np.linalg.norm(lowered[:, 0])
            if norm**2 > _ZERO and len(copies) < len(labels):  # a false algebra might never end
                copies.append(Copy(lower_kets, lowered / norm))
    return copies


def is_complete(irreps: list[Irrep], dimension: int) -> bool:
    """Return whether the columns are an orthonormal basis, as they are for a true algebra."""
    probe = np.random.default_rng(0).normal(size=dimension)
    remainder = probe.astype(complex)
    for copies in irreps:
        for kets, columns in copies:
            remainder[kets] -= columns @ (dagger(columns) @ probe[kets])
    return bool(abs(remainder).max() < _MISSING)
