"""Occupation numbers of basis kets, and the signs of reordering their modes."""

from collections.abc import Iterable, Sequence

import numpy as np

BIT_ORDERS = ("openfermion", "qiskit")  # mode 0 is the highest bit, or the lowest


def count_modes(dimension: int) -> int:
    """Return n for a space of dimension 2**n."""
    if dimension < 2 or dimension & (dimension - 1):
        raise ValueError(
            f"size {dimension} is no power of two (2, 4, 8, ...), so it fits no number of modes. "
            "Embed a sector in the full Fock space first; for qudits use gmn(..., dims=...)."
        )
    return dimension.bit_length() - 1


def bit_mask(modes: Iterable[int], n_modes: int) -> int:
    """Return the ket in which exactly ``modes`` are occupied."""
    return sum(1 << (n_modes - 1 - mode) for mode in modes)


def has_bit(number: int, position: int) -> bool:
    """Return whether the bit of value 2**position is set."""
    return bool(number & (1 << position))


def parity(kets: np.ndarray) -> np.ndarray:
    """Return 1 where a ket holds an odd number of fermions, else 0."""
    return (np.bitwise_count(kets) & 1).astype(np.int8)


def other_modes(modes: Iterable[int], n_modes: int) -> list[int]:
    """Return the modes not in ``modes``, ascending."""
    return sorted(set(range(n_modes)) - set(modes))


def interleaving(n_modes: int) -> list[int]:
    """Return the order that takes all up modes, then all down, to up and down of each site."""
    return [site + spin * (n_modes // 2) for site in range(n_modes // 2) for spin in (0, 1)]


def are_sites(groups: Iterable[Sequence[int]]) -> bool:
    """Return whether every group is made of pairs 2p, 2p + 1: both spins of interleaved sites."""
    return all(mode ^ 1 in group for group in groups for mode in group)


def reorder_signs(kets: np.ndarray, order: Sequence[int]) -> np.ndarray:
    """Return -1 for each pair of occupied modes that cross when put in ``order``."""
    n_modes = len(order)
    odd = np.zeros(kets.shape, np.int8)
    for position, mode in enumerate(order):
        if crossed := bit_mask((m for m in order[position + 1 :] if m < mode), n_modes):
            odd ^= parity(kets & crossed) & (kets & bit_mask([mode], n_modes) != 0)
    return 1 - 2 * odd


def gather_bits(kets: np.ndarray, modes: Sequence[int], n_modes: int) -> np.ndarray:
    """Return the kets made of the bits of ``modes`` alone, in that order."""
    gathered = np.zeros_like(kets)
    for mode in modes:
        gathered = gathered << 1 | kets >> (n_modes - 1 - mode) & 1
    return gathered


def reorder_rows(array: np.ndarray, order: Sequence[int], *, fermionic: bool) -> np.ndarray:
    """Return ``array`` with its first axis rewritten so that new mode k is mode ``order[k]``."""
    if fermionic:
        signs = reorder_signs(np.arange(len(array)), order)
        array = array * signs.reshape(-1, *[1] * (array.ndim - 1))
    tensor = array.reshape(*[2] * len(order), -1)
    return tensor.transpose(*order, len(order)).reshape(array.shape)


def reorder(array: np.ndarray, order: Sequence[int], *, fermionic: bool) -> np.ndarray:
    """Reorder the modes of a vector or a square matrix."""
    array = reorder_rows(array, order, fermionic=fermionic)
    return array if array.ndim == 1 else reorder_rows(array.T, order, fermionic=fermionic).T


def reverse_bits(array: np.ndarray) -> np.ndarray:
    """Switch a vector or matrix between Qiskit's and OpenFermion's order. This takes no signs."""
    return reorder(array, range(count_modes(len(array)))[::-1], fermionic=False)


def partial_trace(matrix: np.ndarray, keep: Sequence[int], *, fermionic: bool) -> np.ndarray:
    """Return the reduced matrix of the modes ``keep``, in that order."""
    order = [*keep, *other_modes(keep, count_modes(len(matrix)))]
    kept = 1 << len(keep)
    tensor = reorder(matrix, order, fermionic=fermionic).reshape(
        kept, -1, kept, len(matrix) // kept
    )
    return np.einsum("arbr->ab", tensor)


def mixes_parity(dimension: int) -> np.ndarray:
    """Return a mask of the matrix entries that connect even kets with odd ones."""
    odd = parity(np.arange(dimension))
    return odd[:, None] != odd


def locate(kets: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each wanted ket stands among ascending ``kets``, and whether it does."""
    rows = np.minimum(np.searchsorted(kets, wanted), len(kets) - 1)
    return rows, kets[rows] == wanted


def kets_with(n_particles: int, modes: Sequence[int], n_modes: int) -> np.ndarray:
    """Return every ket with ``n_particles`` fermions, all on ``modes``."""
    empty = np.zeros(0, np.int64)
    by_count = {0: np.zeros(1, np.int64)}
    for seen, mode in enumerate(modes, start=1):
        bit, least = bit_mask([mode], n_modes), max(0, n_particles - len(modes) + seen)
        by_count = {
            count: np.concatenate(
                [by_count.get(count, empty), by_count.get(count - 1, empty) | bit]
            )
            for count in range(least, min(seen, n_particles) + 1)
        }
    return by_count.get(n_particles, empty)
