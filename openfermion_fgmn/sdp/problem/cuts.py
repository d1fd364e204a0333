"""The signed partial transposes that define a program."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Involution:
    """A candidate symmetry U, with (U v)[x] = phase[x] v[index[x]], and the cuts it exchanges."""

    index: np.ndarray
    phase: np.ndarray
    cuts: np.ndarray

    def __call__(self, matrices: np.ndarray) -> np.ndarray:
        """Return U X U*."""
        moved = matrices[..., self.index[:, None], self.index]
        return np.outer(self.phase, self.phase.conj()) * moved


@dataclass(frozen=True, eq=False)
class Cuts:
    """For each cut m, a map T_m: sign the entries, then transpose some tensor factors.

    Attributes:
        dims: Sizes of the tensor factors.
        sides: (cuts, factors) mask of the factors to transpose.
        gauge: (cuts, kets) signs; entry (x, y) takes gauge[x] * gauge[y].
        odd: (cuts, kets) zeros and ones; entry (x, y) takes -1 where both are 1.
        sectors: A label 0, 1, ... for each ket; no operator connects two sectors.
    """

    dims: tuple[int, ...]
    sides: np.ndarray
    gauge: np.ndarray
    odd: np.ndarray
    sectors: np.ndarray

    def __len__(self) -> int:
        return len(self.sides)

    @property
    def dimension(self) -> int:
        """The size of the matrices."""
        return len(self.sectors)

    @cached_property
    def digits(self) -> np.ndarray:
        """The (kets, factors) table of each ket's digits."""
        return np.indices(self.dims).reshape(len(self.dims), -1).T

    @cached_property
    def _side_index(self) -> np.ndarray:
        strides = self.dimension // np.cumprod(self.dims)
        return (self.sides * strides) @ self.digits.T

    @cached_property
    def allowed(self) -> np.ndarray:
        """A mask of the entries within a sector."""
        return self.sectors[:, None] == self.sectors

    def source(
        self, cut: int, rows: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (x, y, sign) with T(X)[rows, columns] = sign * X[x, y]."""
        shift = self._side_index[cut, columns] - self._side_index[cut, rows]
        x, y = rows + shift, columns - shift
        gauge, odd = self.gauge[cut], self.odd[cut]
        return x, y, gauge[x] * gauge[y] * (1 - 2 * odd[x] * odd[y])

    def mirrored(self, cut: int) -> np.ndarray:
        """Return the kets with the side's digits reversed: it maps blocks of X to those of T(X)."""
        side = self._side_index[cut]
        return np.arange(self.dimension) + side[-1] - 2 * side

    def apply(self, cut: int, matrices: np.ndarray) -> np.ndarray:
        """Return T(X)."""
        kets = np.arange(self.dimension)
        x, y, sign = self.source(cut, kets[:, None], kets)
        return sign * matrices[..., x, y]

    def adjoint(self, cut: int, matrices: np.ndarray) -> np.ndarray:
        """Return T*(Z), which is also the inverse of T."""
        kets = np.arange(self.dimension)
        x, y, sign = self.source(cut, kets[:, None], kets)
        return (sign * matrices)[..., x, y]
