"""The Newton system of an arrow program.

Each cut contributes a dense block G. Cuts meet only in the sum of the G^-1.
"""

import numpy as np
from scipy.sparse import issparse

from ...limits import require_memory
from ...linalg.hermitian import dagger
from ...linalg.lapack import Cholesky, add_gram
from ...linalg.threads import in_parallel, n_threads
from ..monitor import Monitor
from ..problem.program import Program
from .assembly import Assembly, keeps_images, only_permutes
from .cones import Cone, SemidefiniteCone

_THREADED = 400  # coordinates from which a thread for each cut pays
_SHIFTS = (2e-15, 3e-14, 1e-12, 1e-10, 1e-8)  # relative to the diagonal, tried in turn


def memory(program: Program, n_cuts: int) -> int:
    """Estimate the bytes needed: a factor for each cut, the images, and each thread's work."""
    size, entries = len(program.basis.inner.picked), len(program.maps.blocks.rows)
    factors = n_cuts * size**2 // (1 if program.parities is None else 4)
    images = 2 * (n_cuts if keeps_images(program) else 1)
    entries *= not only_permutes(program)
    factors += 6 * program.goal.shape[1] * max((len(own.cost) for own in program.slacks), default=0)
    return 8 * (factors + size * (size * (4 + n_threads()) + entries * (images + n_threads())))


class NewtonSystem:
    """Factors and solves the reduced system for the steps of s, Z and y."""

    def __init__(self, program: Program, monitor: Monitor) -> None:
        what = f"The interior-point method on {len(program.live)} cuts"
        require_memory(memory(program, len(program.live)), what, "Use fewer or smaller parties.")
        self._program, self._monitor, self._maps = program, monitor, program.maps
        self._inner = program.basis.inner
        is_coupled = np.isin(np.arange(program.live.shape[1]), program.coupled)
        # Coupled coordinates go last, so that only a corner of each factor is inverted.
        self._orders = [
            np.r_[np.flatnonzero(live & ~is_coupled), np.flatnonzero(live & is_coupled)]
            for live in program.live
        ]
        self._corners = [np.flatnonzero(live[program.coupled]) for live in program.live]
        self._assembly = Assembly(program, self._orders)
        self._stores = [np.zeros((len(program.goal), len(o), len(o))) for o in self._orders]
        self._factors: dict[int, Cholesky] = {}
        self._shift_level = [0] * len(self._orders)

    def factor(self, s_cone: SemidefiniteCone, parts: SemidefiniteCone, slacks: list[Cone]) -> None:
        """Assemble and factor the system at the cones' current scalings."""
        self._diagonalise(parts)
        metric = self._inner.dense(self._inner.join(dagger(r) @ r for r in s_cone.inverse))
        self._assembly.rescale(metric, self._axes, self._weights)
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
                total.reshape(len(total), -1)[:, (size * own[:, None] + own).ravel()] += (
                    corner.reshape(len(total), -1)
                )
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
        self._back = [dagger(axes) for axes in self._axes]

    def _soften(self, entries: np.ndarray) -> np.ndarray:
        """Return K_z^-1(X)."""
        blocks = self._maps.blocks
        rotated = blocks.congruence(self._back, entries)
        # The weights reach 1/mu, and would blow up an anti-Hermitian rounding error.
        return blocks.hermitian(blocks.congruence(self._axes, self._weights * rotated))

    def _factor_cut(self, position: int) -> np.ndarray:
        store = self._stores[position]
        while True:
            self._monitor.check()
            self._assembly.write(store, position)
            try:
                factor = Cholesky(store, _SHIFTS[self._shift_level[position]])
            except np.linalg.LinAlgError:
                if self._shift_level[position] == len(_SHIFTS) - 1:
                    raise
                self._shift_level[position] += 1
            else:
                self._factors[position] = factor
                return factor.inverse_corner(len(self._corners[position]))

    def _factor_coupling(self, total: np.ndarray, slacks: list[Cone]) -> Cholesky:
        program = self._program
        if program.rows is not None:
            whole = np.tril(total[0]) + np.tril(total[0], -1).T
            total = np.ascontiguousarray(program.rows @ (program.rows @ whole).T)[None]
        if slacks:
            extra = program.goal.shape[1] - total.shape[1]
            total = np.pad(total, ((0, 0), (0, extra), (0, extra)))
            for slack, cone in zip(program.slacks, slacks, strict=True):
                columns = slack.matrix.toarray() if issparse(slack.matrix) else slack.matrix
                add_gram(total, cone.scale_dual(columns).T[None])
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
