"""Explicit biseparable decompositions, for up to four modes.

A state of zero fGMN is a sum of pieces that conserve each side's parity and have a positive
transpose. With four modes their blocks are at most two qubits, where that means separable
(M., P. and R. Horodecki, Phys. Lett. A 223, 1 (1996)).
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
_DISTANCE_TOLERANCE = 1e-10  # well below EDGE, with which the distance is compared
_LEAST_WEIGHT = 1e-12  # a lighter term is rounding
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
    n_modes = sum(map(len, check_parties(parties, state.n_modes)))
    if n_modes > _MAX_MODES:
        raise ValueError(
            f"the parties hold {n_modes} modes, and only up to four does zero fGMN imply "
            "biseparable. Use fewer modes, or fgmn(...).decomposition."
        )
    with ledger() as noted:
        system = read_dense_system(state, parties, fermionic=True, require_room=require_room)
    distance = distance_of(system, atol=_DISTANCE_TOLERANCE)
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
    """Yield the terms of a piece that has a positive transpose on a cut."""
    side = partition.side(cut)
    side_first = [*side, *other_modes(side, len(partition.modes))]
    back = np.argsort(side_first).tolist()
    reordered = reorder(piece, side_first, fermionic=True)
    for weight, left, right in _product_vectors(reordered, left_size=1 << len(side)):
        joint = reorder(np.kron(left, right), back, fermionic=True)
        yield ProductTerm(
            cut=partition.halves(cut),
            weight=weight,
            factors=(state_of(Vectors(left[:, None])), state_of(Vectors(right[:, None]))),
            state=state_of(Vectors(joint[:, None]), partition.local_conventions),
        )


def _product_vectors(
    matrix: np.ndarray, left_size: int
) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Yield (weight, left vector, right vector), for each block of definite parities in turn."""
    right_size = len(matrix) // left_size
    for left_parity, right_parity in product((0, 1), repeat=2):
        left_kets = np.flatnonzero(parity(np.arange(left_size)) == left_parity)
        right_kets = np.flatnonzero(parity(np.arange(right_size)) == right_parity)
        shape = (len(left_kets), len(right_kets))
        kets = (left_kets[:, None] * right_size + right_kets).ravel()
        values, vectors = np.linalg.eigh(matrix[np.ix_(kets, kets)])
        columns = vectors * np.sqrt(np.maximum(values, 0))
        if shape == (2, 2):  # otherwise one side has a single ket, and every vector is a product
            columns = _unentangled(columns)
        for column in columns.T:
            left_vectors, coefficients, right_vectors = np.linalg.svd(column.reshape(shape))
            weight = float(coefficients[0] ** 2)
            if weight > _LEAST_WEIGHT:
                left = np.eye(left_size)[:, left_kets] @ left_vectors[:, 0]
                right = np.eye(right_size)[:, right_kets] @ right_vectors[0]
                yield weight, left, right


def _unentangled(columns: np.ndarray) -> np.ndarray:
    """Return four product vectors that mix to the same two-qubit state.

    This is the construction of Wootters, Phys. Rev. Lett. 80, 2245 (1998). A unitary mixing of the
    columns keeps the state, and one is found that makes each v' S v vanish.
    """
    # Make the symmetric matrix v_i' S v_j diagonal. That is Takagi's factorisation, which the
    # eigenvectors of a real matrix's four largest eigenvalues give.
    overlaps = columns.T @ _SPIN_FLIP @ columns
    as_real = np.block([[overlaps.real, overlaps.imag], [overlaps.imag, -overlaps.real]])
    largest_first = np.linalg.eigh(as_real).eigenvectors[:, :3:-1]
    takagi, _ = np.linalg.qr(largest_first[:4] - 1j * largest_first[4:])
    columns = columns @ takagi
    diagonal = (columns.T @ _SPIN_FLIP @ columns).diagonal()

    # Choose phases that make the diagonal add up to zero: they close the triangle with the sides
    # a, b and c, by the law of cosines. In a separable state, a is at most b + c.
    a = abs(diagonal[0])
    b = abs(diagonal[1])
    c = abs(diagonal[2:]).sum()
    angle_b = np.arccos(np.clip((c * c - a * a - b * b) / (2 * a * b), -1, 1)) if a * b else 0
    angle_c = np.angle(-a - b * np.exp(1j * angle_b))
    angles = np.array([0, angle_b, angle_c, angle_c])
    columns = columns * np.exp(0.5j * (angles - np.angle(diagonal)))

    # A Hadamard matrix gives each new column the mean of that diagonal.
    return columns @ scipy.linalg.hadamard(4) / 2
