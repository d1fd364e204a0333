"""Partial transposes of matrices: the ordinary one, and the paper's R."""

from collections.abc import Sequence

import numpy as np

from .basis import bit_mask, count_modes, other_modes, parity, reorder_signs


def partial_transpose(matrix: np.ndarray, side: Sequence[int], dims: Sequence[int]) -> np.ndarray:
    """Transpose the tensor factors ``side`` of a matrix on a space of shape ``dims``."""
    axes = list(range(2 * len(dims)))
    for factor in side:
        axes[factor], axes[factor + len(dims)] = factor + len(dims), factor
    return matrix.reshape(*dims, *dims).transpose(axes).reshape(matrix.shape)


def front_signs(side: Sequence[int], n_modes: int) -> np.ndarray:
    """Return the sign that each ket takes when ``side`` moves to the front."""
    return reorder_signs(np.arange(1 << n_modes), [*sorted(side), *other_modes(side, n_modes)])


def side_parity(side: Sequence[int], n_modes: int) -> np.ndarray:
    """Return 1 for the kets with an odd number of fermions on ``side``, else 0."""
    return parity(np.arange(1 << n_modes) & bit_mask(side, n_modes))


def hermitian_transpose(matrix: np.ndarray, side: Sequence[int]) -> np.ndarray:
    """Return a Hermitian matrix with the singular values of R, for an even Hermitian one.

    The side moves to the front and is transposed. Entries between kets that are both odd on it
    change their sign.
    """
    n_modes = count_modes(len(matrix))
    front, odd = front_signs(side, n_modes), side_parity(side, n_modes)
    signs = np.outer(front, front) * (1 - 2 * np.outer(odd, odd))
    return partial_transpose(signs * matrix, side, (2,) * n_modes)


def time_reverse(matrix: np.ndarray, side: Sequence[int], *, inverse: bool = False) -> np.ndarray:
    """Return the paper's R: every Majorana on ``side`` times i (times -i for the inverse).

    Each mode is turned on its own, straight from that definition, so this shares nothing
    with the signed permutations that the solver uses, and it holds for odd operators too.
    """
    n_modes = count_modes(len(matrix))
    kets = np.arange(len(matrix))
    result = matrix.astype(complex)
    for mode in side:
        # Conjugating by (parity times gamma) negates just the monomials that hold gamma.
        bit = bit_mask([mode], n_modes)
        string = 1 - 2 * parity(kets & bit_mask(range(mode), n_modes))
        total = 1 - 2 * parity(kets)
        for signs in (string * total, string * total * (1 - 2 * parity(kets & bit))):
            flipped = np.outer(signs, signs) * result[np.ix_(kets ^ bit, kets ^ bit)]
            result = (result + flipped + (-1j if inverse else 1j) * (result - flipped)) / 2
    return result
