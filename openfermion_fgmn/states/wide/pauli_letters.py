"""Pauli strings as arrays of letters, and the strings that stand for fermionic operators.

The letter of X^x Z^z is x + 2z, so the order is I, X, Z, Y, and letters multiply by XOR. An
operator on one wire is a vector of four coefficients. A *frame* is a rotated set of letters for
one wire: a 4 x 4 matrix with those vectors as its columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from itertools import product

import numpy as np
import scipy.linalg

from ...fock import majorana
from ...fock.encodings import decode_term

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
I, X, Z, Y = range(4)
LETTERS = np.eye(4)  # the vector of each letter, and the frame that is not rotated
ZERO_STATE = LETTERS[I] + LETTERS[Z]  # the mean of each letter in |0>
POWERS_OF_I = np.array([1, 1j, -1, -1j])

# A smaller coefficient is rounding. A transpiler's synthesis of one gate is good to about 1e-13.
NEGLIGIBLE = 1e-10


@cache
def strings_on(n_wires: int) -> np.ndarray:
    """Return the matrices of all Pauli strings. The first wire has the highest digit."""
    return np.array([reduce(np.kron, word) for word in product(PAULIS, repeat=n_wires)])


def kron(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the Kronecker product of two small matrices, ten times faster than NumPy's."""
    table = first[:, None, :, None] * second[None, :, None, :]
    return table.reshape(len(first) * len(second), -1)


@dataclass(frozen=True, eq=False)
class Code:
    """The qubits' form of X and Z on each mode, in an encoding.

    Attributes:
        flips: Row m marks the qubits that change with the occupation of mode m.
        readers: Row m marks the qubits whose sum, modulo 2, is the occupation of mode m.
    """

    flips: np.ndarray
    readers: np.ndarray

    def encoded(self, x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and z on qubits of X^x Z^z on modes, for rows of bits. No sign arises."""
        return _times_modulo_two(x, self.flips), _times_modulo_two(z, self.readers)

    def parity_of(self, modes: Sequence[int]) -> np.ndarray:
        """Return the letters of the parity of some modes."""
        return Z * (self.readers[list(modes)].sum(0).astype(int) % 2)

    def majoranas(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the letters of each Majorana as a column, and the sign of each."""
        n_modes = len(self.flips)
        mode, is_second = np.divmod(np.arange(2 * n_modes)[:, None], 2)
        x, z = self.encoded(np.arange(n_modes) == mode, np.arange(n_modes) < mode + is_second)
        # The second Majorana of a mode is i X Z there, and X Z is -i Y.
        signs = POWERS_OF_I[(is_second[:, 0] - (x & z).sum(1)) % 4].real
        return (X * x + Z * z).T.astype(np.uint8), signs


@lru_cache(maxsize=8)
def code_of(encoding: str, n_modes: int) -> Code:
    """Return the code of an encoding."""
    summed = np.eye(n_modes)  # row q marks the modes whose sum qubit q holds
    if encoding == "jordan_wigner":
        return Code(summed, summed)
    for qubit in range(n_modes):
        decoded, _ = decode_term(majorana.from_letters([(qubit, "Z")]), encoding, qubit + 1)
        summed[qubit, majorana.modes_of([decoded])] = 1
    inverse = scipy.linalg.solve_triangular(summed, np.eye(n_modes), lower=True)
    return Code(summed.T, np.rint(inverse) % 2)


def _times_modulo_two(bits: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return (bits.astype(float) @ matrix).astype(np.int64) % 2
