"""The FCI vectors of PySCF and ffsim: a table of alpha strings by beta strings."""

from collections.abc import Iterable
from math import comb, prod

import numpy as np
from numpy.typing import ArrayLike

from ..adapters.foreign import to_array
from ..errors import TooLargeError, check_integer, check_modes
from ..fock.basis import gather_bits, kets_with
from ..state import State
from ..states import dense
from ..states.sparse import MAX_MODES, SparseVectors


def fci_state(vector: ArrayLike, norb: int, nelec: int | tuple[int, int]) -> State:
    """Return a PySCF or ffsim vector as a `State`, with up on mode 2p and down on mode 2p + 1.

    Only the sector's own amplitudes are held, never the full Fock vector.

    Args:
        vector: The amplitudes, flat or as PySCF's table.
        norb: The number of spatial orbitals.
        nelec: (alpha, beta) electrons. One integer means spinless fermions, as in ffsim.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.fci_state([0.8, 0, 0, -0.6], 2, (1, 1))
        State(n_modes=4)
    """
    norb = check_integer(norb, "norb", 1)
    counts = [
        check_integer(n, "nelec") for n in (nelec if isinstance(nelec, Iterable) else [nelec])
    ]
    if len(counts) not in (1, 2):
        raise ValueError(f"nelec is {nelec}. Pass (alpha, beta), or one number if spinless.")
    array, shape = to_array(vector, "the vector"), tuple(comb(norb, count) for count in counts)
    if array.shape not in (shape, (prod(shape),)):
        raise ValueError(
            f"the vector has shape {array.shape}, but norb={norb} and nelec={nelec} need {shape}. "
            "With spin, pass nelec=(alpha, beta)."
        )
    n_modes = norb * len(counts)
    if n_modes > MAX_MODES:
        raise TooLargeError(
            f"{n_modes} modes exceed the limit of {MAX_MODES}. Use an active space."
        )
    kets = np.zeros(1, np.int64)
    for count in counts:  # strings ascend as integers whose lowest bit is orbital 0
        strings = np.sort(kets_with(count, range(norb), norb))
        kets = (kets[:, None] << norb | gather_bits(strings, range(norb)[::-1], norb)).ravel()
    amplitudes = dense.from_array(array.ravel()).array[:, 0]
    state = State(SparseVectors.from_entries(n_modes, kets, np.zeros_like(kets), amplitudes))
    return state.interleave_spins() if len(counts) == 2 else state


def orbital_parties(orbitals: Iterable[int | Iterable[int]]) -> list[list[int]]:
    """Return the parties that hold both spins of some spatial orbitals or sites.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.orbital_parties([0, [1, 3]])
        [[0, 1], [2, 3, 6, 7]]
    """
    groups = (group if isinstance(group, Iterable) else [group] for group in orbitals)
    checked = (check_modes(group, None, "orbitals") for group in groups)
    return [[2 * orbital + spin for orbital in group for spin in (0, 1)] for group in checked]
