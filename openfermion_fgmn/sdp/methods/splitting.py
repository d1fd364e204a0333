"""A first-order method: over-relaxed Douglas-Rachford splitting.

It alternates between the cones (one eigendecomposition for each block) and the linear
constraints. T is an isometry, so in the state's eigenbasis the linear step is entrywise, even
after scaling the variables with a power of the state, which tames its small eigenvalues.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...linalg.threads import in_parallel, n_threads
from ..monitor import Monitor
from ..problem.basis import Basis
from ..problem.maps import CutMaps
from ..problem.program import Iterate, Program
from . import estimates
from .coupling import Coupling
from .schedule import SCALED, UNSCALED, Schedule
from .slacks import Slacks

_POWER, _LEAST_EIGENVALUE = 0.52, 1e-11  # of the state, by which the variables are scaled
_RELAXATION = 1.9
_TEAM = 40_000  # entries that one thread handles at once


def memory(n_entries: int, n_cuts: int, itemsize: int) -> int:
    """Estimate the bytes needed: the iterates, work space, index tables and the certificate."""
    return n_entries * n_cuts * (16 * itemsize + 48)


class Scaling:
    """Variables a_m = ``of_s`` * s_m, halfway to the sigma_m, which suit a first-order method."""

    def __init__(self, basis: Basis) -> None:
        self.diagonal = (basis.spectrum / basis.spectrum.max() + _LEAST_EIGENVALUE) ** _POWER
        self.of_s = basis.sandwich(basis.spectrum / self.diagonal)[0]


class _Team:
    """The variables of the cuts that one thread handles.

    Each a_m and each image L(a_m) is a point in its cone, and has a dual. The iteration itself
    moves their sums x = a + step * dual, and w = image + step * z.
    """

    def __init__(
        self, program: Program, maps: CutMaps, known: list[tuple[np.ndarray, ...]]
    ) -> None:
        self.maps, self._positive = maps, program.positive
        self._allowed = True if program.parities is None else program.allowed(maps.chosen)
        self.a, self.dual, self.image, self.z = (
            np.stack(x)[None] for x in zip(*known, strict=True)
        )

    def by_cut(self) -> dict[int, tuple[np.ndarray, ...]]:
        """Return what a new team needs to go on."""
        each = zip(self.a[0], self.dual[0], self.image[0], self.z[0], strict=True)
        return dict(zip(self.maps.chosen, each, strict=True))

    def set_steps(self, steps: np.ndarray, ratio: float) -> None:
        """Take ``steps`` for the images, and ``ratio`` times that for the a_m."""
        self._step, self._ratio = steps[:, None], ratio
        self._damping = self._allowed / (1 + ratio * self.maps.scale[0] ** 2)
        self.reach = ratio * self._step * self._damping  # how far a multiplier moves each a_m
        self._x = self.a + ratio * self._step * self.dual
        self._w = self.image + self._step * self.z

    def reflect(self) -> np.ndarray:
        """Find the a_m that are nearest to the reflection in the cones, and return their sum."""
        image = self.maps.adjoint(2 * self.image - self._w)
        self._aim = self._damping * (2 * self.a - self._x + self._ratio * image)
        return self._aim.sum(1)[0]

    def step(self, pull: np.ndarray) -> np.ndarray:
        """Finish the linear step, project onto the cones, and reflect again."""
        maps, aim = self.maps, self._aim + self.reach * pull
        self._x += _RELAXATION * (aim - self.a)
        self._w += _RELAXATION * (maps(aim) - self.image)
        self.a = maps.basis.inner.spectral(_positive, self._x)
        if self._positive:
            self.image = maps.blocks.spectral(_positive, self._w)
        else:
            threshold = self._step * maps.weights
            self.image = threshold * maps.blocks.spectral(_shrunk, self._w / threshold)
        return self.reflect()

    def update_duals(self) -> None:
        """Read the duals off the iteration's variables."""
        self.dual = self.maps.basis.inner.hermitian(self._x - self.a) / (self._ratio * self._step)
        self.z = self.maps.blocks.hermitian(self._w - self.image) / self._step


def _positive(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0)


def _shrunk(values: np.ndarray) -> np.ndarray:
    return values - values.clip(-1, 1)


class Splitting:
    """The iteration on one problem. Its cuts may change between sweeps."""

    def __init__(self, program: Program) -> None:
        self._scaling, self._slacks = Scaling(program.basis), Slacks(program.slacks)
        self._coupling = Coupling(program, self._scaling.of_s)
        self._is_scaled = bool(self._scaling.diagonal.min() < 0.1)
        self._teams: list[_Team] = []
        self._best: tuple[Program, Iterate] | None = None
        self._latest: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.steps = 0
        self.restate(program, {})

    def restate(self, program: Program, z: dict[int, np.ndarray]) -> None:
        """Go on with other cuts. New ones start from zero, and from a known Z."""
        known = {cut: own for team in self._teams for cut, own in team.by_cut().items()}
        chosen, basis = program.maps.chosen, program.basis
        if not set(chosen) <= set(known):  # the gaps so far say nothing of the new cuts
            least = basis.spectrum.min() / basis.spectrum.max() if self._is_scaled else 1
            self._schedule = Schedule(SCALED if self._is_scaled else UNSCALED, least)
            if self._best:
                self._best = self._best[0], replace(self._best[1], gap=np.array([0.5]))
        first = basis.inner.identity * self._scaling.of_s * program.size / len(chosen) * (not known)
        entries = len(chosen) * len(program.maps.blocks.rows)
        n_teams = min(n_threads() * -(-entries // (_TEAM * n_threads())), len(chosen))
        self._program, self._teams, self._latest = program, [], None
        for own in np.array_split(chosen, n_teams if entries > _TEAM / 8 else 1):
            maps = CutMaps(program.maps.transposes, own.tolist(), self._scaling.diagonal)
            for cut, image in zip(
                maps.chosen, maps(np.tile(first, (1, len(own), 1)))[0], strict=True
            ):
                known.setdefault(
                    cut, (first, 0 * first, image, z[cut][0] if cut in z else 0 * image)
                )
            self._teams.append(_Team(program, maps, [known[cut] for cut in maps.chosen]))

    def sweep(self, monitor: Monitor) -> Iterate:
        """Run one sweep of the step size, and return the solution."""
        for step, ratio in self._schedule.next_sweep():
            self._stage(step, ratio, monitor)
        iterate = self._current()
        self._schedule.note(float(iterate.gap[0]))
        if self._best is None or iterate.gap[0] < self._best[1].gap[0]:
            self._best = self._program, iterate
        return iterate

    def best(self) -> tuple[Program, Iterate] | None:
        """Return the best solution of a sweep; before the first is done, that of the last stage."""
        return self._best or (self._latest and (self._program, self._current()))

    def _stage(self, step: float, ratio: float, monitor: Monitor) -> None:
        teams, slacks, program = self._teams, self._slacks, self._program
        traces = np.maximum(program.traces(self._s()), 1e-4)  # a light cut takes smaller steps
        steps = (
            step * program.basis.spectrum.max() * (traces / traces.max()) ** (self._is_scaled / 2)
        )
        ends = np.cumsum([len(team.maps.chosen) for team in teams])
        for team, own in zip(teams, np.split(steps, ends[:-1]), strict=True):
            team.set_steps(own, ratio)
        slacks.set_steps(step)
        self._coupling.factor(np.sum([team.reach.sum(0) for team in teams], axis=0), slacks.steps)
        each = partial(in_parallel, items=teams, worthwhile=len(teams) > 1)
        total = np.add.reduce(list(each(_Team.reflect)))
        for _ in range(self._schedule.stage):
            monitor.check()
            residual = self._coupling.residual(total, slacks.reflected())
            y, on_matrices, on_slacks = self._coupling.solve(residual)
            slacks.step(on_slacks, _RELAXATION)
            total = np.add.reduce(list(each(partial(_Team.step, pull=on_matrices))))
            self.steps += 1
        for team in teams:
            team.update_duals()
        self._latest = self._s(), np.concatenate([team.z for team in teams], axis=1), y

    def _s(self) -> np.ndarray:
        return np.concatenate([team.a for team in self._teams], axis=1) / self._scaling.of_s

    def _current(self) -> Iterate:
        assert self._latest is not None
        (s, z, y), x = self._latest, self._slacks.primal
        if self._program.is_povm:
            return estimates.repaired_povm(self._program, s, z, y)
        miss = self._coupling.residual((s * self._scaling.of_s).sum(1)[0], x)
        return estimates.with_gap(self._program, s, z, y, x, miss)
