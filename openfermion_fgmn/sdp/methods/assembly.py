"""One cut's block of the Newton matrix, G = K_s^-1 + L* K_z^-1 L, in the coordinates of its s.

K_s and K_z are the Kronecker scalings of its cones. Only the lower triangle is written.
"""

import numpy as np

from ...linalg.hermitian import dagger
from ...linalg.lapack import add_gram
from ..problem.program import Program

_CHUNK = 96  # coordinates assembled at once, so that temporaries stay in cache


def only_permutes(program: Program) -> bool:
    """Return whether L permutes entries, and K_z is one Kronecker product. Then G is two."""
    return program.positive and program.basis.is_kets


def keeps_images(program: Program) -> bool:
    """Return whether each cut stores the matrix of its L. Otherwise they permute a shared one."""
    return not program.maps.transposes.abelian or len(program.basis.inner.picked) <= _CHUNK


class Assembly:
    """Assembles the blocks on the coordinates ``orders[position]`` of each cut."""

    def __init__(self, program: Program, orders: list[np.ndarray]) -> None:
        maps, inner = program.maps, program.basis.inner
        self._maps, self._inner, self._orders = maps, inner, orders
        self._entries = [inner.picked[order] for order in orders]
        self._moved, self._images, self._lifted = None, None, None
        if only_permutes(program):  # numbered entries show where each one lands, and its sign
            numbers = np.tile(1.0 + np.arange(len(maps.blocks.rows)), (1, len(orders), 1))
            self._moved = np.rint(maps.adjoint(numbers)[0].real).astype(int)
            return
        size = len(inner.picked)
        units = (np.eye(min(_CHUNK, size - at), size, at) for at in range(0, size, _CHUNK))
        lifted = (maps.lift(inner.from_coordinates(own)[None]) for own in units)
        if keeps_images(program):
            each = ([maps.routes.one(own, at).mT for at in range(len(orders))] for own in lifted)
            whole = (np.concatenate(own, axis=2) for own in zip(*each, strict=True))
            self._images = [
                own.take(order, axis=2) for own, order in zip(whole, orders, strict=True)
            ]
        else:
            self._lifted = np.ascontiguousarray(np.concatenate([own.mT for own in lifted], axis=2))

    def rescale(self, metric: np.ndarray, axes: list[np.ndarray], weights: np.ndarray) -> None:
        """Take K_s^-1(X) = metric X metric, and K_z^-1(X) = F (weights * F* X F) F*, F = axes."""
        self._metric, self._axes, self._weights = metric, axes, weights

    def write(self, lower: np.ndarray, position: int) -> None:
        """Write the block of one cut."""
        inner, blocks, entries = self._inner, self._maps.blocks, self._entries[position]
        weights = inner.weights[self._orders[position]]
        rows, columns = inner.rows[entries], inner.columns[entries]
        _write_kronecker(lower, self._metric[:, position], rows, columns, weights, add=False)
        if self._moved is None:
            add_gram(lower, self._whitened_images(position))
            return
        moved = self._moved[position, entries]
        axes = (own[:, position] for own in self._axes)
        metric = blocks.dense(blocks.join(own @ dagger(own) for own in axes))
        rows, columns = blocks.rows[abs(moved) - 1], blocks.columns[abs(moved) - 1]
        _write_kronecker(lower, metric, rows, columns, weights * np.sign(moved), add=True)

    def _whitened_images(self, position: int) -> np.ndarray:
        """Return the matrix of K_z^-1/2 L."""
        blocks, order = self._maps.blocks, self._orders[position]
        scale = (np.sqrt(self._weights[:, position, blocks.picked]) * blocks.weights)[..., None]
        rows = np.empty((len(scale), len(blocks.picked), len(order)))
        lefts = [dagger(axes[:, position]) for axes in self._axes]
        for start in range(0, len(order), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            images, done = self._columns(position, chunk), 0
            for left in lefts:
                problems, count, size, _ = left.shape
                run = images[:, done : done + left[0].size]
                half = left @ run.reshape(problems, count, size, -1)
                half = half.reshape(problems, count, size, size, -1)
                np.matmul(left.conj()[:, :, None], half, out=run.reshape(half.shape))
                done += left[0].size
            picked = (
                images.take(blocks.picked, axis=1) if blocks.real else images.real + images.imag
            )
            np.multiply(picked, scale, out=rows[:, :, chunk])
        return rows

    def _columns(self, position: int, chunk: slice) -> np.ndarray:
        """Return a copy of some columns of the (problems, entries, coordinates) matrix of L."""
        if self._images is not None:
            return self._images[position][..., chunk].copy()
        assert self._lifted is not None
        columns = self._lifted.take(self._orders[position][chunk], axis=2)
        return self._maps.routes.one(columns, position, axis=-2)


def _write_kronecker(
    lower: np.ndarray,
    metric: np.ndarray,
    i: np.ndarray,
    j: np.ndarray,
    weights: np.ndarray,
    *,
    add: bool,
) -> None:
    """Write the matrix of X -> W X W, on the weighted coordinates of the entries (i, j)."""
    real = not np.iscomplexobj(metric)
    # Columns are gathered once, so that each chunk below copies whole rows.
    at_i, at_j = metric.take(i, -1) * weights, metric.take(j, -1)
    conjugate_i, conjugate_j, weights = at_i.conj(), at_j.conj(), weights[:, None] / (1 + real)
    for start in range(0, len(i), _CHUNK):
        rows, seen = slice(start, start + _CHUNK), slice(start + _CHUNK)
        direct = at_i[..., seen].take(i[rows], 1)
        direct *= conjugate_j[..., seen].take(j[rows], 1)
        crossed = at_j[..., seen].take(i[rows], 1)
        crossed *= conjugate_i[..., seen].take(j[rows], 1)
        total = np.add(direct, crossed, out=direct) if real else direct.real + crossed.imag
        if add:
            lower[:, rows, seen] += np.multiply(total, weights[rows], out=total)
        else:
            np.multiply(total, weights[rows], out=lower[:, rows, seen])
