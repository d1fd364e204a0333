"""A primal-dual interior-point method: Nesterov-Todd scaling with Mehrotra's corrector."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ..monitor import Monitor
from ..problem.blocks import Blocks
from ..problem.program import Iterate, Program, Slack
from .cones import Cone, CoordinateCone, LorentzCone, SemidefiniteCone, inner, per_problem
from .newton import NewtonSystem
from .refinement import refined

_Residuals = tuple[list[np.ndarray], np.ndarray, np.ndarray]  # dual, of the split, of the rows

_MAX_STEPS = 100
_NEAR = 1e-4  # the gap below which rounding may stop progress
_EXACT_ENOUGH = 3e-8  # above this mu, the factors alone are accurate
_CORRECTORS = 4
_COSTLY = 120  # coupled coordinates from which correctors cost less than the steps they save


class _Direction(list[np.ndarray]):
    """The steps of Z and y, then the scaled primal and dual step of each cone in turn."""

    @property
    def primal(self) -> list[np.ndarray]:
        return self[2::2]

    @property
    def dual(self) -> list[np.ndarray]:
        return self[3::2]


def iterates(program: Program, monitor: Monitor, *, enough: float = 0) -> Iterator[Iterate]:
    """Yield ever better solutions, until rounding stops progress or each gap is ``enough``."""
    if program.basis.symmetry.group.cycles and program.rows is None:
        rows = program.basis.invariants
        slacks = tuple(replace(slack, matrix=rows @ slack.matrix) for slack in program.slacks)
        averaged = replace(program, goal=(rows @ program.goal.T).T, rows=rows, slacks=slacks)
        for iterate in iterates(averaged, monitor, enough=enough):
            yield replace(iterate, multipliers=iterate.multipliers @ rows)
        return
    path = _Path(program, monitor)
    gaps = []
    for _ in range(_MAX_STEPS):
        iterate = path.current()
        yield iterate
        active = iterate.gap > enough
        gaps.append(iterate.gap.max())
        if _stalled(gaps) or not active.any():
            return
        try:
            path.advance(active)
        except np.linalg.LinAlgError:
            return


def _stalled(gaps: list[float]) -> bool:
    """Return whether rounding has stopped progress.

    It can only do so near the optimum. Far from it the gap may rise, or rest for several steps,
    while the method works its way to a feasible point.
    """
    best_before = min(gaps[:-5], default=np.inf)
    return best_before < _NEAR and min(gaps[-5:]) > 0.8 * best_before


class _Path:
    """The current point. L s is split as P - N, and the cones are s, (P, N), and the slacks."""

    def __init__(self, program: Program, monitor: Monitor) -> None:
        self._program, self._maps = program, program.maps
        self._inner = program.basis.inner
        self._system = NewtonSystem(program, monitor)
        problems, cuts, blocks = len(program.goal), len(self._maps.chosen), self._maps.blocks
        self._polarity = np.array([1.0] if program.positive else [1.0, -1.0])[:, None, None]
        self._cost = blocks.identity * self._maps.weights * (not program.positive)

        top = float(program.basis.spectrum.max())
        mu = program.size / cuts * top
        self._s = SemidefiniteCone(self._inner, (problems, cuts), program.size / cuts, top)
        self._parts = SemidefiniteCone(blocks, (problems, len(self._polarity), cuts), mu, 1.0)
        self._slacks = [_cone(slack, mu) for slack in program.slacks]
        self._cones: list[Cone] = [self._s, self._parts, *self._slacks]
        self._degree = sum(cone.degree for cone in self._cones)
        self._z = np.zeros((problems, cuts, len(blocks.rows)), blocks.dtype)
        self._multipliers = np.zeros_like(program.goal)
        if program.rows is None and not program.positive:  # start dual feasible
            self._multipliers -= top * program.goal
        self._infeasible = np.ones(problems)

    def _violations(self, primal: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return both constraint maps at scaled primal points."""
        s, parts, *slacks = (c.unscale_primal(x) for c, x in zip(self._cones, primal, strict=True))
        rows = self._program.constrain(self._inner.coordinates(s))
        for slack, x in zip(self._program.slacks, slacks, strict=True):
            rows += x @ slack.matrix.T
        return self._maps(s) - (self._polarity * parts).sum(1), rows

    def _dual_slacks(self, z: np.ndarray, multipliers: np.ndarray) -> list[np.ndarray]:
        """Return the part of each cone's dual point that is linear in Z and y."""
        program = self._program
        slack = (
            self._inner.coordinates(self._maps.adjoint(z)) - program.spread(multipliers)[:, None]
        )
        return [
            self._inner.from_coordinates(slack * program.live),
            -self._polarity * z[:, None],
            *(-multipliers @ slack.matrix for slack in program.slacks),
        ]

    def current(self) -> Iterate:
        """Return the current point."""
        self._mu = np.add.reduce([inner(c.point, c.point) for c in self._cones]) / self._degree
        s = self._s.unscale_primal(self._s.point)
        gap = np.maximum(self._mu * self._degree, self._infeasible)
        return Iterate(s, self._z, self._multipliers, gap)

    def advance(self, active: np.ndarray) -> None:
        """Take one predictor-corrector step in the ``active`` problems."""
        cones = self._cones
        self._system.factor(self._s, self._parts, self._slacks)
        split, rows = self._violations([cone.point for cone in cones])
        costs = [0, self._cost, *(slack.cost for slack in self._program.slacks)]
        slacks = self._dual_slacks(self._z, self._multipliers)
        drift = [
            c.scale_dual(s + cost) - c.point
            for c, s, cost in zip(cones, slacks, costs, strict=True)
        ]
        residuals = (
            drift,
            -split - self._maps.padding * self._program.positive,
            self._program.goal - rows,
        )

        step, lengths = self._corrected(residuals)
        primal, dual = (length * active for length in lengths)
        for cone, x, s in zip(cones, step.primal, step.dual, strict=True):
            cone.move(per_problem(primal, x) * x, per_problem(dual, s) * s)
        self._z = self._z + dual[:, None, None] * step[0]
        self._multipliers = self._multipliers + dual[:, None] * step[1]
        self._infeasible = self._infeasible * (1 - np.minimum(primal, dual))

    def _corrected(self, residuals: _Residuals) -> tuple[_Direction, tuple[np.ndarray, np.ndarray]]:
        """Return the direction of the next step, and its primal and dual lengths."""
        cones, mu = self._cones, self._mu
        step = self._direction([-cone.point for cone in cones], *residuals)
        # The predictor's two steps add up to minus the point, so one spectrum serves both.
        ends = np.array([cone.extremes(x) for cone, x in zip(cones, step.primal, strict=True)])
        lengths = _longest(ends[:, 0].min(0)), _longest(-1 - ends[:, 1].max(0))
        costly = len(mu) == 1 and len(self._program.coupled) >= _COSTLY
        power = 5 if costly else np.maximum(2, 3 * np.minimum(*lengths) ** 2)
        centre = mu * np.clip(self._mu_after(step, lengths) / mu, 1e-3, 1) ** power

        targets = [
            c.target(centre, x, s) for c, x, s in zip(cones, step.primal, step.dual, strict=True)
        ]
        step = self._direction(targets, *residuals)
        lengths = self._lengths(step)
        for _ in range(_CORRECTORS * costly):  # Gondzio's: aim further, and recentre what blocks
            if np.min(lengths) > 0.9:
                break
            a, b = np.minimum(np.ravel(lengths) + 0.3, 1)
            trials = zip(cones, targets, step.primal, step.dual, strict=True)
            targets = [t + c.recentre(centre[0], a * x, b * s) for c, t, x, s in trials]
            trial = self._direction(targets, *residuals)
            trial_lengths = self._lengths(trial)
            if np.sum(trial_lengths) < np.sum(lengths):
                break
            step, lengths = trial, trial_lengths
        return step, lengths

    def _lengths(self, step: _Direction) -> tuple[np.ndarray, np.ndarray]:
        """Return primal and dual step lengths that stop short of the boundary."""
        primal, dual = (
            np.minimum.reduce([c.extremes(x)[0] for c, x in zip(self._cones, side, strict=True)])
            for side in (step.primal, step.dual)
        )
        caution = 0.9 + 0.09 * _longest(np.minimum(primal, dual))
        return _longest(primal / caution), _longest(dual / caution)

    def _mu_after(self, step: _Direction, lengths: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        products = (
            inner(
                c.point + per_problem(lengths[0], x) * x, c.point + per_problem(lengths[1], s) * s
            )
            for c, x, s in zip(self._cones, step.primal, step.dual, strict=True)
        )
        return np.add.reduce(list(products)) / self._degree

    def _direction(
        self,
        targets: list[np.ndarray],
        drift: list[np.ndarray],
        split: np.ndarray,
        rows: np.ndarray,
    ) -> _Direction:
        """Solve the Newton equations, with iterative refinement once rounding matters."""
        step = self._solve(list(map(np.subtract, targets, drift)), split, rows)
        step[3::2] = map(np.add, step.dual, drift)
        if len(self._mu) > 1 or self._mu[0] > _EXACT_ENOUGH:  # in a stack, few would need it
            return step

        def effect(parts: list[np.ndarray]) -> list[np.ndarray]:
            """Return the left-hand sides of the equations that a solve meets only roughly."""
            own = _Direction(parts)
            return [own.primal[0] + own.dual[0], *self._violations(own.primal)]

        def solve(left: list[np.ndarray]) -> list[np.ndarray]:
            return self._solve([left[0], *map(np.zeros_like, targets[1:])], left[1], left[2])

        units = np.array([self._mu, self._mu**2, self._mu**2])
        return _Direction(refined(step, [targets[0], split, rows], effect, solve, units))

    def _solve(self, targets: list[np.ndarray], split: np.ndarray, rows: np.ndarray) -> _Direction:
        offset = split + (self._polarity * self._parts.unscale_primal(targets[1])).sum(1)
        for slack, cone, target in zip(
            self._program.slacks, self._slacks, targets[2:], strict=True
        ):
            rows = rows - cone.unscale_primal(target) @ slack.matrix.T
        ds, dz, dy = self._system.solve(self._s.unscale_dual(targets[0]), offset, rows)
        dual = [
            c.scale_dual(s) for c, s in zip(self._cones, self._dual_slacks(dz, dy), strict=True)
        ]
        primal = [self._s.scale_primal(ds), *map(np.subtract, targets[1:], dual[1:])]
        return _Direction([dz, dy, *chain(*zip(primal, dual, strict=True))])


def _cone(slack: Slack, mu: float) -> Cone:
    if slack.lorentz:
        return LorentzCone(len(slack.cost), 1.0, mu)
    if slack.blocks is not None:
        return CoordinateCone(slack.blocks, 1.0, mu)
    scalars = Blocks(list(np.arange(len(slack.cost))[:, None]), real=True)
    return SemidefiniteCone(scalars, (1,), 1.0, mu)


def _longest(least: np.ndarray) -> np.ndarray:
    """Return the longest step, up to 1, along a direction with this least relative eigenvalue."""
    return 1 / np.maximum(-least, 1)
