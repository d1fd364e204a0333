"""The basis in which an operator that commutes with a Lie algebra is one block for each irrep.

The highest weights of a charge are the vectors that every raising operator sends to zero.
Lowering them gives the other members of their multiplets, on which the operator is the same.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...linalg.hermitian import dagger
from .charges import blocks_of

_ZERO = 1e-3  # of a squared norm that is either 0 or of order 1


class Copy(NamedTuple):
    """One member of each multiplet of some kind: orthonormal columns on the kets of one charge."""

    kets: np.ndarray
    columns: np.ndarray


def multiplets(
    labels: np.ndarray, raising: Sequence[np.ndarray], parities: np.ndarray
) -> list[list[Copy]]:
    """Return the copies of each irrep's block, the highest weights first.

    Args:
        labels: The charge of each ket.
        raising: The raising operators.
        parities: Further labels that they conserve. Each column gets a definite one.
    """
    blocks, found = blocks_of(labels), []
    for kets in blocks:
        highest = np.eye(len(kets))
        if raising:
            raised = np.vstack([(own := op[:, kets])[own.any(1)] for op in raising])
            values, vectors = np.linalg.eigh(dagger(raised) @ raised)
            highest = vectors[:, values < _ZERO]
            highest = highest @ np.linalg.eigh(dagger(highest) * parities[kets] @ highest)[1]
        if highest.size:
            found.append(_lowered(Copy(kets, highest), raising, labels, blocks))
    return found


def _lowered(
    highest: Copy, raising: Sequence[np.ndarray], labels: np.ndarray, blocks: list[np.ndarray]
) -> list[Copy]:
    """Lower until nothing new appears. All columns move alike, so the first speaks for them."""
    copies = [highest]
    for kets, columns in copies:
        for operator in raising:
            lowering = dagger(operator[kets])
            target = blocks[labels[abs(lowering @ columns[:, 0]).argmax()]]
            lower = lowering[target] @ columns
            for other in (copy.columns for copy in copies if copy.kets is target):
                lower -= other * np.vdot(other[:, 0], lower[:, 0])
            if (norm := np.linalg.norm(lower[:, 0])) ** 2 > _ZERO and len(copies) < len(labels):
                copies.append(Copy(target, lower / norm))
    return copies


def is_complete(irreps: list[list[Copy]], size: int) -> bool:
    """Return whether the columns are an orthonormal basis, as they are for a true algebra."""
    probe = np.random.default_rng(0).normal(size=size)
    rest = probe + 0j
    for kets, columns in (copy for copies in irreps for copy in copies):
        rest[kets] -= columns @ (dagger(columns) @ probe[kets])
    return bool(abs(rest).max() < 1e-2)
