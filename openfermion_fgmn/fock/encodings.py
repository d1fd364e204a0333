"""Fermion-to-qubit encodings in which each qubit holds a sum of occupations modulo 2."""

from collections.abc import Callable

import numpy as np

from .basis import bit_mask, parity
from .majorana import I_POWERS, Term, from_pauli, times, to_pauli

# Qubit q holds the occupations of the modes from _FIRST_MODE[encoding](q) up to q.
_FIRST_MODE: dict[str, Callable[[int], int]] = {
    "jordan_wigner": lambda qubit: qubit,
    "bravyi_kitaev": lambda qubit: qubit & (qubit + 1),
    "parity": lambda qubit: 0,
}
ENCODINGS = tuple(_FIRST_MODE)


def _held(encoding: str, qubit: int) -> range:
    return range(_FIRST_MODE[encoding](qubit), qubit + 1)


def encoded_kets(encoding: str, n_modes: int) -> np.ndarray:
    """Return the qubit ket that holds each ket of occupations. Decoding takes no signs."""
    kets = np.arange(1 << n_modes)
    encoded = np.zeros_like(kets)
    for qubit in range(n_modes):
        encoded = encoded << 1 | parity(kets & bit_mask(_held(encoding, qubit), n_modes))
    return encoded


def decode_term(term: Term, encoding: str, n_modes: int) -> Term:
    """Rewrite a Pauli string on encoded qubits as an operator on the modes."""
    x, z, phase = to_pauli(term[0])
    flips = string = 0
    for qubit in range(n_modes):
        held = sum(1 << mode for mode in _held(encoding, qubit))
        flips |= ((x >> qubit) + (flips & held).bit_count() & 1) << qubit
        string ^= held if z >> qubit & 1 else 0
    weight = term[1] * phase * I_POWERS[(x & z).bit_count() % 4]  # Y = i X Z
    return times(from_pauli(flips, 0, weight), from_pauli(0, string))
