"""Fermion-to-qubit encodings in which each qubit holds a sum of occupations modulo 2."""

from collections.abc import Callable

import numpy as np

from .majorana import I_POWERS, Term, from_pauli, times, to_pauli
from .occupation_basis import bit_mask, has_bit, parity

# Qubit q holds the occupations of the modes from _FIRST_MODE[encoding](q) up to q. See Seeley,
# Richard and Love, J. Chem. Phys. 137, 224109 (2012).
_FIRST_MODE: dict[str, Callable[[int], int]] = {
    "jordan_wigner": lambda qubit: qubit,
    "bravyi_kitaev": lambda qubit: qubit & (qubit + 1),
    "parity": lambda qubit: 0,
}
ENCODINGS = tuple(_FIRST_MODE)


def _summed_modes(encoding: str, qubit: int) -> range:
    """Return the modes whose occupations a qubit holds."""
    return range(_FIRST_MODE[encoding](qubit), qubit + 1)


def _summed_mask(encoding: str, qubit: int) -> int:
    """Return those modes as a mask with bit j for mode j."""
    modes = _summed_modes(encoding, qubit)
    return (1 << modes.stop) - (1 << modes.start)


def encoded_kets(encoding: str, n_modes: int) -> np.ndarray:
    """Return the qubit ket that holds each ket of occupations. Decoding takes no signs."""
    kets = np.arange(1 << n_modes)
    encoded = np.zeros_like(kets)
    for qubit in range(n_modes):
        qubit_value = parity(kets & bit_mask(_summed_modes(encoding, qubit), n_modes))
        encoded = encoded << 1 | qubit_value
    return encoded


def decoded_numbers(kets: np.ndarray, encoding: str, n_modes: int) -> np.ndarray:
    """Return the number of fermions in some kets of the qubits."""
    occupations = np.zeros_like(kets)
    for qubit in range(n_modes):  # each holds its own mode, and some that are decoded already
        bit = bit_mask([qubit], n_modes)
        lower_modes = parity(occupations & bit_mask(_summed_modes(encoding, qubit), n_modes))
        occupations |= np.where(lower_modes, ~kets, kets) & bit
    return np.bitwise_count(occupations)


def decode_term(term: Term, encoding: str, n_modes: int) -> Term:
    """Rewrite a Pauli string on encoded qubits as an operator on the modes.

    With qubits = E occupations, X^x Z^z on the qubits is X^(E^-1 x) Z^(E' z) on the occupations.
    """
    monomial, coefficient = term
    x, z, phase = to_pauli(monomial)
    mode_x = 0
    mode_z = 0
    for qubit in range(n_modes):  # E is lower triangular, so this is forward substitution
        summed = _summed_mask(encoding, qubit)
        if has_bit(x, qubit) != (mode_x & summed).bit_count() % 2:
            mode_x |= 1 << qubit
        if has_bit(z, qubit):
            mode_z ^= summed
    weight = coefficient * phase * I_POWERS[(x & z).bit_count() % 4]  # Y = i X Z
    return times(from_pauli(mode_x, 0, weight), from_pauli(0, mode_z))


def encode_term(term: Term, encoding: str, n_modes: int) -> Term:
    """Undo `decode_term`."""
    monomial, coefficient = term
    mode_x, mode_z, _ = to_pauli(monomial)
    x = 0
    z = 0
    for qubit in reversed(range(n_modes)):  # backward substitution, for E' z = mode_z
        summed = _summed_mask(encoding, qubit)
        if (mode_x & summed).bit_count() % 2:
            x |= 1 << qubit
        if has_bit(mode_z, qubit):
            z |= 1 << qubit
            mode_z ^= summed
    _, phase = decode_term(from_pauli(x, z), encoding, n_modes)
    return from_pauli(x, z, coefficient / phase)
