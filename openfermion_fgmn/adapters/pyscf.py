"""The FCI vectors of PySCF and ffsim: a table of alpha strings by beta strings."""

from collections.abc import Iterable
from math import comb, prod
from typing import Any

import numpy as np

from ..errors import TooLargeError, check_integer
from ..fock.basis import gather_bits, interleaving, kets_with
from ..states.arrays import checked_state
from ..states.sparse import MAX_MODES, SparseVectors
from .arrays import as_given
from .readings import StateReading


def read_fci(vector: Any, norb: int, nelec: int | Iterable[int]) -> StateReading:
    """Return a vector with up on mode 2p and down on mode 2p + 1; one ``nelec`` means no spin."""
    norb = check_integer(norb, "norb", 1)
    counts = [
        check_integer(n, "nelec") for n in (nelec if isinstance(nelec, Iterable) else [nelec])
    ]
    if len(counts) not in (1, 2):
        raise ValueError(f"nelec is {nelec}. Pass (alpha, beta), or one number if spinless.")
    array, shape = as_given(vector, "the vector"), tuple(comb(norb, count) for count in counts)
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
    held, precision = checked_state(array.ravel())
    state = SparseVectors.from_entries(n_modes, kets, np.zeros_like(kets), held.array[:, 0])
    if len(counts) == 1:
        return StateReading(state, precision, True)
    return StateReading(state.reduce(interleaving(n_modes)), precision, True, "interleaved")
