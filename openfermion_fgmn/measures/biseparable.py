"""Explicit biseparable decompositions, for up to four modes.

A state of zero fGMN is a sum of pieces that conserve each side's parity and have a positive
transpose. With four modes their blocks are at most two qubits, where that means separable.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy.linalg

from ..assumptions import ledger, merged
from ..constructors.states import as_state
from ..errors import check_parties
from ..fock.basis import other_modes, parity, reorder
from ..inputs.parties import PartiesLike, read_dense_system
from ..inputs.state import State, state_of
from ..proofs.partition import Partition
from ..proofs.threshold import EDGE
from ..states.dense import Vectors
from .batch import reusable
from .genuine import require_room
from .thresholds import dead_pieces, distance_of

_MAX_MODES = 4
_SPIN_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))  # v' S v = 0 just for product vectors


@dataclass(frozen=True, eq=False)
class ProductTerm:
    """One pure product state of a mixture.

    Attributes:
        cut: The modes on both sides, as numbered in the whole system.
        weight: Its probability.
        factors: The state of each side, each of definite parity.
        state: Their fermionic product, on the parties' modes in ascending order.
    """

    cut: tuple[tuple[int, ...], tuple[int, ...]]
    weight: float
    factors: tuple[State, State]
    state: State


def biseparable_decomposition(
    state: object, parties: PartiesLike = None
) -> tuple[ProductTerm, ...]:
    """Return pure product states whose mixture is the state, to 1e-7 in each entry.

    Args:
        state: A state whose fGMN is zero; otherwise a ValueError says so.
        parties: The modes of each party, four modes at most in all.

    Examples:
        >>> import numpy as np
        >>> import openfermion_fgmn as fg
        >>> noisy = fg.models.white_noise(fg.models.ghz(3), 0.8)
        >>> terms = fg.biseparable_decomposition(noisy)
        >>> mixture = sum(term.weight * term.state.to_matrix() for term in terms)
        >>> np.allclose(mixture, noisy.to_matrix(), atol=1e-7)
        True
    """
    state = as_state(state)
    parties = reusable(parties)
    if (n_modes := sum(map(len, check_parties(parties, state.n_modes)))) > _MAX_MODES:
        raise ValueError(
            f"the parties hold {n_modes} modes, and only up to four does zero fGMN imply "
            "biseparable. Use fewer modes, or fgmn(...).decomposition."
        )
    with ledger() as noted:
        system = read_dense_system(state, parties, fermionic=True, require_room=require_room)
    distance = distance_of(system, atol=1e-10)
    if distance.upper > 4 * EDGE:
        raise ValueError(
            "the state is not biseparable: its fGMN is positive, and stays so under white noise "
            f"up to {1 - 1 / (1 + distance.upper):.6g}. See fgmn for the witness."
        )
    terms = [
        replace(term, state=replace(term.state, assumptions=merged(noted)))
        for cut, piece in enumerate(dead_pieces(distance))
        for term in _product_terms(piece, system.partition, cut)
    ]
    return tuple(sorted(terms, key=lambda term: -term.weight))


def _product_terms(piece: np.ndarray, partition: Partition, cut: int) -> Iterator[ProductTerm]:
    side = partition.side(cut)
    order = [*side, *other_modes(side, len(partition.modes))]
    sizes = 1 << len(side), partition.dimension >> len(side)
    sorted_piece = reorder(piece, order, fermionic=True)
    for parities in product((0, 1), repeat=2):
        left, right = (
            np.flatnonzero(parity(np.arange(n)) == p) for n, p in zip(sizes, parities, strict=True)
        )
        kets = (left[:, None] * sizes[1] + right).ravel()
        values, vectors = np.linalg.eigh(sorted_piece[np.ix_(kets, kets)])
        columns = vectors * np.sqrt(np.maximum(values, 0))
        for column in (_unentangle(columns) if len(left) == len(right) == 2 else columns).T:
            u, singular, v = np.linalg.svd(column.reshape(len(left), len(right)))
            if singular[0] ** 2 > 1e-12:
                a, b = np.eye(sizes[0])[:, left] @ u[:, 0], np.eye(sizes[1])[:, right] @ v[0]
                whole = reorder(np.kron(a, b), np.argsort(order).tolist(), fermionic=True)
                first, second = (state_of(Vectors(factor[:, None])) for factor in (a, b))
                both = state_of(Vectors(whole[:, None]), partition.local_conventions)
                yield ProductTerm(
                    partition.halves(cut), float(singular[0] ** 2), (first, second), both
                )


def _unentangle(columns: np.ndarray) -> np.ndarray:
    """Return four product vectors that mix to the same two-qubit state (Wootters' construction)."""
    overlaps = columns.T @ _SPIN_FLIP @ columns
    real, imag = overlaps.real, overlaps.imag
    takagi = np.linalg.eigh(np.block([[real, imag], [imag, -real]]))[1][:, :3:-1]
    columns = columns @ np.linalg.qr(takagi[:4] - 1j * takagi[4:])[0]
    diagonal = (columns.T @ _SPIN_FLIP @ columns).diagonal()
    # Choose phases that close the triangle with these sides, then spread them evenly.
    a, b, c = abs(diagonal[0]), abs(diagonal[1]), abs(diagonal[2:]).sum()
    second = np.arccos(np.clip((c * c - a * a - b * b) / (2 * a * b), -1, 1)) if a * b else 0
    third = np.angle(-a - b * np.exp(1j * second))
    turned = columns * np.exp(0.5j * (np.array([0, second, third, third]) - np.angle(diagonal)))
    return turned @ scipy.linalg.hadamard(4) / 2
