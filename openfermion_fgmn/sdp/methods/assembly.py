"""One cut's block of the Newton matrix, G = K_s^-1 + L* K_z^-1 L, in the coordinates of its s.

The first term is a symmetric Kronecker product. The second is the Gram matrix of the columns of
K_z^-1/2 L, which keeps it positive under rounding. Only the lower triangle is written.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...linalg.hermitian import dagger
from ...linalg.lapack import add_gram
from ..problem.program import Program

_CHUNK = 96  # coordinates assembled at once, so that temporaries stay in cache


class InverseScalings(NamedTuple):
    """K_s^-1(X) = metric X metric, and K_z^-1(X) = F (gains * F* X F) F*, where F is ``axes``."""

    metric: np.ndarray
    axes: list[np.ndarray]
    gains: np.ndarray


def only_permutes(program: Program) -> bool:
    """Return whether L permutes entries, and K_z is one Kronecker product. Then G is two."""
    return program.positive and program.basis.is_kets


def keeps_images(program: Program) -> bool:
    """Return whether each cut stores the matrix of its L. Otherwise they permute a shared one."""
    return not program.maps.transposes.abelian or program.basis.inner.n_coordinates <= _CHUNK


class Assembly:
    """Assembles each cut's block, on its ``coordinates`` in the order given."""

    def __init__(self, program: Program, coordinates: list[np.ndarray]) -> None:
        self._maps = program.maps
        self._inner = program.basis.inner
        self._coordinates = coordinates
        self._entries = [self._inner.coordinate_entries[of_cut] for of_cut in coordinates]
        # L is held in one of three forms.
        self._only_permutes = only_permutes(program)
        self._keeps_images = keeps_images(program)
        if self._only_permutes:
            self._signed_destinations = self._destinations()
        elif self._keeps_images:
            self._images = self._matrix_for_each_cut()
        else:
            columns = [chunk.mT for chunk in self._lifted_units()]
            self._lifted = np.ascontiguousarray(np.concatenate(columns, axis=2))

    def _destinations(self) -> np.ndarray:
        """Return where L puts each entry, counted from 1 and with its sign."""
        numbers = 1.0 + np.arange(self._maps.blocks.n_entries)
        numbered = np.tile(numbers, (1, len(self._coordinates), 1))
        return np.rint(self._maps.adjoint(numbered)[0].real).astype(int)

    def _lifted_units(self) -> Iterator[np.ndarray]:
        """Yield the entries on the kets of each unit coordinate, a chunk at a time."""
        size = self._inner.n_coordinates
        for start in range(0, size, _CHUNK):
            units = np.eye(min(_CHUNK, size - start), size, start)
            yield self._maps.lift(self._inner.from_coordinates(units)[None])

    def _matrix_for_each_cut(self) -> list[np.ndarray]:
        chunks_by_cut: list[list[np.ndarray]] = [[] for _ in self._coordinates]
        for lifted in self._lifted_units():
            for position, chunks in enumerate(chunks_by_cut):
                chunks.append(self._maps.transposer.of_one_cut(lifted, position).mT)
        return [
            np.concatenate(chunks, axis=2).take(coordinates, axis=2)
            for chunks, coordinates in zip(chunks_by_cut, self._coordinates, strict=True)
        ]

    def write(self, lower: np.ndarray, position: int, scalings: InverseScalings) -> None:
        """Write the block of one cut."""
        entries = self._entries[position]
        factors = self._inner.coordinate_factors[self._coordinates[position]]
        rows = self._inner.rows[entries]
        columns = self._inner.columns[entries]
        write_kronecker(lower, scalings.metric[:, position], rows, columns, factors, add=False)
        if not self._only_permutes:
            add_gram(lower, self._whitened_images(position, scalings))
            return

        # K_z^-1(X) = (F F*) X (F F*), on the entries to which L moves those of s.
        blocks = self._maps.blocks
        axes = (run[:, position] for run in scalings.axes)
        metric = blocks.dense(blocks.join(run @ dagger(run) for run in axes))
        signed = self._signed_destinations[position, entries]
        destinations = abs(signed) - 1
        rows = blocks.rows[destinations]
        columns = blocks.columns[destinations]
        write_kronecker(lower, metric, rows, columns, factors * np.sign(signed), add=True)

    def _whitened_images(self, position: int, scalings: InverseScalings) -> np.ndarray:
        """Return the matrix of K_z^-1/2 L: the coordinates of sqrt(gains) * F* L(unit) F."""
        blocks = self._maps.blocks
        gains = scalings.gains[:, position, blocks.coordinate_entries]
        factors = (np.sqrt(gains) * blocks.coordinate_factors)[..., None]
        adjoint_axes = [dagger(run[:, position]) for run in scalings.axes]
        n_columns = len(self._coordinates[position])
        whitened = np.empty((len(factors), blocks.n_coordinates, n_columns))
        for start in range(0, n_columns, _CHUNK):
            chunk = slice(start, start + _CHUNK)
            images = self._columns_of_l(position, chunk)
            _congruence_of_columns(adjoint_axes, images)
            if blocks.real:
                coordinates = images.take(blocks.coordinate_entries, axis=1)
            else:
                coordinates = images.real + images.imag
            np.multiply(coordinates, factors, out=whitened[:, :, chunk])
        return whitened

    def _columns_of_l(self, position: int, chunk: slice) -> np.ndarray:
        """Return a copy of some columns of the (problems, entries, coordinates) matrix of L."""
        if self._keeps_images:
            return self._images[position][..., chunk].copy()
        lifted = self._lifted.take(self._coordinates[position][chunk], axis=2)
        return self._maps.transposer.of_one_cut(lifted, position, axis=-2)


def _congruence_of_columns(factors: list[np.ndarray], columns: np.ndarray) -> None:
    """Replace each X in (problems, entries, columns) by A X A*, with one stack A for each run.

    With the columns last, each side takes one large product in place of many small ones.
    """
    start = 0
    for factor in factors:
        n_problems, count, size, _ = factor.shape
        stop = start + count * size**2
        run = columns[:, start:stop]
        from_left = factor @ run.reshape(n_problems, count, size, -1)
        from_left = from_left.reshape(n_problems, count, size, size, -1)
        np.matmul(factor.conj()[:, :, None], from_left, out=run.reshape(from_left.shape))
        start = stop


def write_kronecker(
    lower: np.ndarray,
    metric: np.ndarray,
    i: np.ndarray,
    j: np.ndarray,
    factors: np.ndarray,
    *,
    add: bool,
) -> None:
    """Write the matrix of X -> W X W, on the coordinates ``factors`` * X[i, j].

    Between (i, j) and (k, l), it has a direct term W_ik conj(W_jl) and a crossed one
    W_il conj(W_jk). Real coordinates take their mean, and complex ones Re direct + Im crossed.
    """
    is_real = not np.iscomplexobj(metric)
    # Columns are gathered once, so that each chunk below copies whole rows.
    w_k = metric.take(i, -1) * factors
    w_l = metric.take(j, -1)
    conjugate_w_k = w_k.conj()
    conjugate_w_l = w_l.conj()
    row_factors = factors[:, None] / (2 if is_real else 1)
    for start in range(0, len(i), _CHUNK):
        rows = slice(start, start + _CHUNK)
        columns = slice(rows.stop)  # up to the diagonal
        direct = w_k[..., columns].take(i[rows], 1)
        direct *= conjugate_w_l[..., columns].take(j[rows], 1)
        crossed = w_l[..., columns].take(i[rows], 1)
        crossed *= conjugate_w_k[..., columns].take(j[rows], 1)
        total = np.add(direct, crossed, out=direct) if is_real else direct.real + crossed.imag
        if add:
            lower[:, rows, columns] += np.multiply(total, row_factors[rows], out=total)
        else:
            np.multiply(total, row_factors[rows], out=lower[:, rows, columns])
