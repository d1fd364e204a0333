"""The signed partial transposes that define a program."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse


@dataclass(frozen=True, eq=False)
class Permutation:
    """A candidate symmetry U, with (U v)[x] = phase[x] v[index[x]], and where it takes each cut."""

    index: np.ndarray
    phase: np.ndarray
    cuts: np.ndarray

    def __call__(self, matrices: np.ndarray) -> np.ndarray:
        """Return U X U*."""
        moved = self.phase[:, None] * matrices[..., self.index[:, None], self.index]
        return moved * self.phase.conj()

    def on(self, kets: np.ndarray) -> np.ndarray:
        """Return the block of U on some kets."""
        return self.phase[kets, None] * (self.index[kets, None] == kets)

    def after(self, other: "Permutation") -> "Permutation":
        """Return the product U V."""
        phase = self.phase * other.phase[self.index]
        return Permutation(other.index[self.index], phase, self.cuts[other.cuts])

    @cached_property
    def powers(self) -> list["Permutation"]:
        """U, U^2 and so on, up to the last one that moves a ket."""
        powers = [self]
        while ((power := self.after(powers[-1])).index != np.arange(len(self.index))).any():
            powers.append(power)
        return powers

    @property
    def order(self) -> int:
        """The least power that moves no ket."""
        return len(self.powers) + 1

    def commutes(self, other: "Permutation") -> bool:
        """Return whether U V = V U."""
        a, b = self.after(other), other.after(self)
        return bool((a.index == b.index).all() and abs(a.phase - b.phase).max() < 1e-9)

    def inverts(self, rotation: "Permutation") -> bool:
        """Return whether this is a mirror of the ring that another one rotates."""
        return self.after(rotation).order == 2


@dataclass(frozen=True, eq=False)
class Party:
    """One party within the kets.

    Attributes:
        factors: Its tensor factors.
        kets: (its states, the others' states) table of the kets.
        signs: For each ket, the sign of moving the party to one end.
        sectors: For each of its states, its sector.
    """

    factors: np.ndarray
    kets: np.ndarray
    signs: np.ndarray
    sectors: np.ndarray

    @property
    def size(self) -> int:
        """The number of its states."""
        return len(self.kets)

    @cached_property
    def state(self) -> np.ndarray:
        """Its state in each ket."""
        return np.argsort(self.kets.ravel()) // self.kets.shape[1]

    def operator(self, matrix: np.ndarray) -> scipy.sparse.coo_array:
        """Return an operator that keeps its sectors, on the whole system."""
        after, before = np.nonzero(matrix)
        rows, columns = self.kets[after], self.kets[before]
        values = matrix[after, before, None] * self.signs[rows] * self.signs[columns]
        shape = (self.kets.size,) * 2
        return scipy.sparse.coo_array((values.ravel(), (rows.ravel(), columns.ravel())), shape)

    def units_times(self, vectors: np.ndarray) -> np.ndarray:
        """Apply each |a><b| that keeps its sectors to some columns."""
        after, before = np.nonzero(self.sectors[:, None] == self.sectors)
        rows, columns = self.kets[after], self.kets[before]
        images = np.zeros((len(after), *vectors.shape), vectors.dtype)
        signs = (self.signs[rows] * self.signs[columns])[..., None]
        images[np.arange(len(after))[:, None], rows] = signs * vectors[columns]
        return images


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
    def parties(self) -> list[Party]:
        """The groups of factors that no cut separates."""
        found, kets = [], np.arange(self.dimension).reshape(self.dims)
        for column in dict.fromkeys(map(tuple, self.sides.T.tolist())):
            own = np.equal(column, self.sides.T).all(1)
            factors = np.flatnonzero(own)
            table = np.moveaxis(kets, factors.tolist(), range(len(factors)))
            table = table.reshape(np.prod(np.array(self.dims)[own]), -1)
            alone = ((self.sides == own).all(1) | (self.sides != own).all(1)).argmax()
            found.append(Party(factors, table, self.gauge[alone], self.sectors[table[:, 0]]))
        return found

    @property
    def between_neighbours(self) -> np.ndarray:
        """The cuts that split the row of the parties in one place."""
        sides = self.sides[:, [party.factors[0] for party in self.parties]]
        return np.flatnonzero((sides[:, 1:] != sides[:, :-1]).sum(1) == 1)

    @cached_property
    def parities(self) -> np.ndarray:
        """A number for each ket, whose bits are the sectors of the parties."""
        return np.sum([p.sectors[p.state] << k for k, p in enumerate(self.parties)], axis=0)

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

    def _signed(self, cut: int, matrices: np.ndarray) -> np.ndarray:
        gauge, odd = self.gauge[cut].astype(np.int8), self.odd[cut].astype(np.int8)
        return np.outer(gauge, gauge) * (1 - 2 * np.outer(odd, odd)) * matrices

    def _transposed(self, cut: int, matrices: np.ndarray) -> np.ndarray:
        n, side = len(self.dims), np.flatnonzero(self.sides[cut]) + 1
        axes = np.arange(2 * n + 1)
        axes[side], axes[side + n] = side + n, side
        return matrices.reshape(-1, *self.dims, *self.dims).transpose(axes).reshape(matrices.shape)

    def apply(self, cut: int, matrices: np.ndarray) -> np.ndarray:
        """Return T(X)."""
        return self._transposed(cut, self._signed(cut, matrices))

    def adjoint(self, cut: int, matrices: np.ndarray) -> np.ndarray:
        """Return T*(Z), which is also the inverse of T."""
        return self._signed(cut, self._transposed(cut, matrices))
