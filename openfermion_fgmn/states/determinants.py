"""Amplitudes on a list of determinants, as quantum chemistry and exact diagonalisation give."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import TooLargeError
from ..fock import basis, majorana
from ..fock.majorana import Polynomial
from .representation import Representation
from .sparse import MAX_MODES, SparseVectors


@dataclass(frozen=True, eq=False)
class Determinants(Representation):
    """Some modes of a pure state in which all creators of one spin precede those of the next.

    It holds states that are too wide for `SparseVectors`, and becomes one when reduced.

    Attributes:
        strings: For each spin, the ket of each determinant, with orbital 0 as the highest bit.
        amplitudes: One for each determinant.
        n_orbitals: The number of modes of one spin.
        positions: For each mode, n_orbitals * spin + orbital.
    """

    strings: tuple[np.ndarray, ...]
    amplitudes: np.ndarray
    n_orbitals: int
    positions: tuple[int, ...]

    @property
    def n_modes(self) -> int:
        return len(self.positions)

    def reduce(self, modes: Sequence[int]) -> Representation:
        kept = replace(self, positions=tuple(self.positions[mode] for mode in modes))
        return kept if len(modes) > MAX_MODES else kept.explicit()

    def explicit(self) -> SparseVectors:
        if self.n_modes > MAX_MODES:
            raise TooLargeError(
                f"{self.n_modes} modes exceed the limit of {MAX_MODES}. Name fewer as parties."
            )
        n, amplitudes = self.n_orbitals, self.amplitudes
        kets, columns, passed = (np.zeros(len(amplitudes), np.int64) for _ in range(3))
        for spin, strings in enumerate(self.strings):
            kept = sorted(position % n for position in self.positions if position // n == spin)
            distinct, which = np.unique(strings, return_inverse=True)
            own, rest = basis.gather_bits(distinct, kept, n), distinct & ~basis.bit_mask(kept, n)
            signs = basis.reorder_signs(distinct, [*kept, *basis.other_modes(kept, n)])
            # The kept fermions also move past the traced ones of the earlier spin.
            amplitudes = amplitudes * signs[which] * (1 - 2 * passed * basis.parity(own)[which])
            passed = passed ^ basis.parity(rest)[which]
            kets = kets << len(kept) | own[which]
            columns = columns * len(distinct) + np.unique(rest, return_inverse=True)[1][which]
        state = SparseVectors.from_entries(self.n_modes, kets, columns, amplitudes)
        order = np.argsort(np.argsort(self.positions)).tolist()
        return state if order == sorted(order) else state.reduce(order)

    def matrix(self) -> np.ndarray:
        return self.explicit().matrix()

    def expectation(self, polynomial: Polynomial) -> complex:
        parts: dict[tuple[int, ...], Polynomial] = defaultdict(dict)
        for monomial, coefficient in polynomial.items():
            parts[tuple(majorana.modes_of([monomial]) or [0])][monomial] = coefficient
        return sum(
            self.reduce(modes)
            .explicit()
            .expectation(majorana.restrict(part, modes, fermionic=True))
            for modes, part in parts.items()
        )


def from_strings(
    strings: Sequence[np.ndarray], amplitudes: np.ndarray, n_orbitals: int
) -> Representation:
    """Return the state with spin s of orbital p on mode 2p + s; with one spin, on mode p."""
    n_modes, used = n_orbitals * len(strings), amplitudes != 0
    order = basis.interleaving(n_modes) if len(strings) == 2 else range(n_modes)
    kept = tuple(np.asarray(own, np.int64)[used] for own in strings)
    return Determinants(kept, amplitudes[used], n_orbitals, tuple(range(n_modes))).reduce(order)
