"""The Newton system of an arrow program.

Each cut contributes a dense block G = K_s^-1 + L* K_z^-1 L in the coordinates of its s, where
K_s and K_z are the Kronecker scalings of its cones. Cuts meet only in the sum of the G^-1.
"""

import numpy as np

from ...limits import require_memory
from ...linalg.hermitian import dagger
from ...linalg.lapack import Cholesky, add_gram
from ...linalg.threads import in_parallel, n_threads
from ..problem.blocks import Blocks
from ..problem.program import Program
from ..watch import Watch
from .cones import Cone, SemidefiniteCone

_CHUNK = 96  # coordinates assembled at once, so that temporaries stay in cache
_THREADED = 400  # coordinates from which a thread for each cut pays
_SHIFTS = (2e-15, 3e-14, 1e-12, 1e-10, 1e-8)  # relative to the diagonal, tried in turn


def _memory(program: Program) -> int:
    """Estimate the bytes needed: a factor for each cut, the images, and each thread's work."""
    size, entries = program.live.shape[1], len(program.maps.blocks.rows)
    factors = int((program.live.sum(1) ** 2).sum())
    return 8 * (factors + size * (size * (4 + n_threads()) + entries * (2 + n_threads())))


class NewtonSystem:
    """Factors and solves the reduced system for the steps of s, Z and y."""

    def __init__(self, program: Program, watch: Watch) -> None:
        what = f"The interior-point method on {len(program.live)} cuts"
        require_memory(_memory(program), what, "Use fewer or smaller parties.")
        self._program, self._watch, self._maps = program, watch, program.maps
        self._inner = program.maps.frame.inner
        is_coupled = np.isin(np.arange(program.live.shape[1]), program.coupled)
        # Coupled coordinates go last, so that only a corner of each factor is inverted.
        self._orders = [
            np.r_[np.flatnonzero(live & ~is_coupled), np.flatnonzero(live & is_coupled)]
            for live in program.live
        ]
        self._corners = [np.flatnonzero(live[program.coupled]) for live in program.live]
        self._images = _images(self._maps.scaled, self._maps.frame.outer, self._inner)
        self._stores = [np.zeros((len(program.goal), len(o), len(o))) for o in self._orders]
        self._factors: dict[int, Cholesky] = {}
        self._shift_level = [0] * len(self._orders)

    def factor(self, shares: SemidefiniteCone, parts: SemidefiniteCone, slacks: list[Cone]) -> None:
        """Assemble and factor the system at the cones' current scalings."""
        self._diagonalise(parts)
        self._metric = self._inner.dense(self._inner.join(dagger(r) @ r for r in shares.inverse))
        size = len(self._program.coupled)
        total = np.zeros((len(self._program.goal), size, size))
        positions = sorted(range(len(self._orders)), key=lambda at: -len(self._orders[at]))
        threaded = len(self._orders[positions[0]]) >= _THREADED
        corners = in_parallel(self._factor_cut, positions, worthwhile=threaded)
        for position, corner in zip(positions, corners, strict=True):
            own = self._corners[position]
            if len(own) == size:
                total += corner
            else:
                total[:, own[:, None], own] += corner
            order, rows = len(self._orders[position]), len(self._maps.blocks.picked)
            self._watch.flops += len(total) * (rows * order**2 + (order**3 + 2 * len(own) ** 3) / 3)
        self._coupling = self._factor_coupling(total, slacks)

    def _diagonalise(self, parts: SemidefiniteCone) -> None:
        """Find F and weights with K_z^-1(X) = F (weights * F* X F) F*."""
        self._axes, weights = [], []
        for scaling, inverse in zip(parts.scaling, parts.inverse, strict=True):
            axes = dagger(inverse[:, -1])
            if self._program.positive:
                weights.append(np.ones(axes.shape))
            else:
                rotation, ratios, _ = np.linalg.svd(inverse[:, 1] @ scaling[:, 0])
                axes = axes @ rotation
                weights.append(1 / (1 + (ratios[..., :, None] * ratios[..., None, :]) ** 2))
            self._axes.append(axes)
        self._weights = self._maps.blocks.join(weights)

    def _soften(self, entries: np.ndarray) -> np.ndarray:
        """Return K_z^-1(X)."""
        blocks = self._maps.blocks
        rotated = blocks.congruence([dagger(axes) for axes in self._axes], entries)
        # The weights reach 1/mu, and would blow up an anti-Hermitian rounding error.
        return blocks.hermitian(blocks.congruence(self._axes, self._weights * rotated))

    def _factor_cut(self, position: int) -> np.ndarray:
        order, store = self._orders[position], self._stores[position]
        rows = self._whitened_images(position)
        while True:
            self._watch.check()
            _fill_kronecker(store, self._metric[:, position], self._inner, order)
            add_gram(store, rows)
            try:
                factor = Cholesky(store, _SHIFTS[self._shift_level[position]])
            except np.linalg.LinAlgError:
                if self._shift_level[position] == len(_SHIFTS) - 1:
                    raise
                self._shift_level[position] += 1
            else:
                self._factors[position] = factor
                return factor.inverse_corner(len(self._corners[position]))

    def _whitened_images(self, position: int) -> np.ndarray:
        """Return the matrix of K_z^-1/2 L for one cut."""
        self._watch.check()
        blocks, order = self._maps.blocks, self._orders[position]
        sources, signs = self._maps.sources[position], self._maps.signs[position, :, None]
        scale = (np.sqrt(self._weights[:, position, blocks.picked]) * blocks.weights)[..., None]
        rows = np.empty((len(scale), len(blocks.picked), len(order)))
        for start in range(0, len(order), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            images = self._images.take(order[chunk], axis=2).take(sources, axis=1)
            images *= signs
            done = 0
            for axes in self._axes:
                left = dagger(axes[:, position])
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

    def _factor_coupling(self, total: np.ndarray, slacks: list[Cone]) -> Cholesky:
        program = self._program
        if program.rows is not None:
            total = program.rows @ (np.tril(total) + np.tril(total, -1).mT) @ program.rows.T
        if slacks:
            extra = program.goal.shape[1] - total.shape[1]
            total = np.pad(total, ((0, 0), (0, extra), (0, extra)))
            for slack, cone in zip(program.slacks, slacks, strict=True):
                add_gram(total, cone.scale_dual(slack.matrix).T[None])
        for shift in _SHIFTS[:-1]:
            try:
                return Cholesky(total.copy(), shift)
            except np.linalg.LinAlgError:
                continue
        return Cholesky(total, _SHIFTS[-1])

    def solve(
        self, pull: np.ndarray, offset: np.ndarray, goal: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the entries of ds and dZ, and dy.

        They solve K_s^-1 ds + L* dZ - Y(dy) = pull, L ds - K_z dZ = offset, and the
        constraints with right-hand side ``goal``.
        """
        program = self._program
        forces = self._inner.coordinates(pull + self._maps.adjoint(self._soften(offset)))
        dy = self._coupling.solve(goal - program.constrain(self._solve_cuts(forces)))
        ds = self._inner.from_coordinates(self._solve_cuts(forces + program.spread(dy)[:, None]))
        return ds, self._soften(self._maps(ds) - offset), dy

    def _solve_cuts(self, forces: np.ndarray) -> np.ndarray:
        steps = np.zeros_like(forces)
        for position, order in enumerate(self._orders):
            steps[:, position, order] = self._factors[position].solve(forces[:, position, order])
        return steps


def _images(scaled: np.ndarray, outer: Blocks, inner: Blocks) -> np.ndarray:
    """Return the (problems, outer entries, inner coordinates) matrix of s -> V s V*."""
    k, l = inner.rows[inner.picked], inner.columns[inner.picked]
    left, right = scaled[:, outer.rows], scaled[:, outer.columns].conj()
    images = np.empty((len(scaled), len(outer.rows), len(k)), inner.dtype)
    for start in range(0, len(outer.rows), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        a, b = left[:, chunk], right[:, chunk]
        direct, crossed = a.take(k, -1) * b.take(l, -1), a.take(l, -1) * b.take(k, -1)
        if inner.real:
            images[:, chunk] = (direct + crossed) * (inner.weights / 2)
        else:
            images[:, chunk] = (0.5 + 0.5j) * direct + (0.5 - 0.5j) * crossed
    return images


def _fill_kronecker(
    lower: np.ndarray, metric: np.ndarray, inner: Blocks, order: np.ndarray
) -> None:
    """Write the lower triangle of the matrix of X -> W X W on the coordinates ``order``."""
    i, j = inner.rows[inner.picked[order]], inner.columns[inner.picked[order]]
    weights = inner.weights[order] / np.sqrt(2) if inner.real else 1
    # Columns are gathered once, so that each chunk below copies whole rows.
    at_i, at_j = metric.take(i, -1) * weights, metric.take(j, -1)
    conjugate_i, conjugate_j = at_i.conj(), at_j.conj()
    for start in range(0, len(order), _CHUNK):
        rows, seen = slice(start, start + _CHUNK), slice(start + _CHUNK)
        direct = at_i[..., seen].take(i[rows], 1)
        direct *= conjugate_j[..., seen].take(j[rows], 1)
        crossed = at_j[..., seen].take(i[rows], 1)
        crossed *= conjugate_i[..., seen].take(j[rows], 1)
        if inner.real:
            direct += crossed
            np.multiply(
                direct, inner.weights[order[rows], None] / np.sqrt(2), out=lower[:, rows, seen]
            )
        else:
            np.add(direct.real, crossed.imag, out=lower[:, rows, seen])
