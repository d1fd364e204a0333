"""A first-order method for the main program: Douglas-Rachford splitting, Anderson-accelerated.

It alternates between the cones (one eigendecomposition for each block) and the linear
constraints. T is an isometry, so in the state's eigenbasis the linear step is entrywise, even
after scaling sigma = V a V* with a power of the state, which tames its small eigenvalues.
"""

from functools import partial

import numpy as np

from ...linalg.threads import in_parallel, n_threads
from ..problem.frame import CutMaps, Frame
from ..watch import Watch
from .interior import Iterate

# Tuned on Kitaev and random states of five and six modes; relative to the top eigenvalue.
_POWER, _FLOOR, _WEIGHT, _STEP = 0.5, 1e-9, 10.0, 0.04
_BALANCE = 3.0  # the step size over the ratio of primal to dual movement
_HISTORY = 8
_THREADED = 30_000  # entries from which threads pay


def memory(n_entries: int, n_cuts: int, itemsize: int) -> int:
    """Estimate the bytes needed: the history of iterates, work space, and index tables."""
    return n_entries * n_cuts * (itemsize * (4 * _HISTORY + 24) + 48)


class Scaling:
    """Variables halfway between the sigma_m and the s_m, which suit a first-order method."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self.scale = _WEIGHT * (frame.spectrum / frame.spectrum.max() + _FLOOR) ** _POWER
        total = (frame.spectrum / self.scale)[0]
        self.whiten = np.sqrt(total[frame.inner.rows] * total[frame.inner.columns])

    def iterate(self, shares: np.ndarray, signs: np.ndarray, floor: np.ndarray) -> Iterate:
        """Undo the scaling, and make the positive shares add up to the identity."""
        frame, inner = self._frame, self._frame.inner
        shares = shares / self.whiten
        total = (frame.differing() == 0) * shares.sum(1, keepdims=True)
        total = total + inner.identity * (1e-10 * abs(total) + 1e-12)
        # Eigenvalues ascend, so with a reversed Cholesky factor the smallest take the error.
        factors = (np.linalg.cholesky(run[..., ::-1, ::-1]) for run in inner.split(total))
        shares = inner.congruence([np.linalg.inv(f)[..., ::-1, ::-1] for f in factors], shares)
        multipliers = inner.coordinates(self.whiten * floor)[:, frame.coupled]
        return Iterate(shares, signs, multipliers, np.full(1, np.inf))


class Splitting:
    """The iteration on the chosen cuts of one state."""

    def __init__(self, maps: CutMaps) -> None:
        frame, chosen = maps.frame, maps.chosen
        self._inner, self._scaling = frame.inner, Scaling(frame)
        scale = self._scaling.scale
        teams = np.array_split(np.arange(len(chosen)), min(4 * n_threads(), len(chosen)))
        if len(chosen) * len(maps.blocks.rows) < _THREADED:
            teams = [np.arange(len(chosen))]
        self._teams = [
            (slice(own[0], own[-1] + 1), CutMaps(frame, maps.cuts, [chosen[k] for k in own], scale))
            for own in teams
        ]
        self._damping = 1 / (1 + scale[0, self._inner.rows] * scale[0, self._inner.columns])
        self._kept = frame.differing() == 0
        self._total = self._scaling.whiten * self._inner.identity
        self._threshold = _STEP * frame.spectrum.max()
        self._split = len(self._inner.rows)

        shares = np.tile(self._inner.identity / len(chosen), (1, len(chosen), 1))
        self._point = np.concatenate([shares * self._scaling.whiten, maps(shares)], axis=-1)
        self._accelerate = _Anderson(self._point)
        self._mark: tuple[np.ndarray, np.ndarray] | None = None
        self.steps = 0

    def advance(self, steps: int, watch: Watch) -> None:
        """Take some steps."""
        if self.steps:
            self._rebalance()
        for _ in range(steps):
            watch.check()
            near, aimed = np.empty_like(self._point), np.empty_like(self._point)
            threaded = partial(in_parallel, items=self._teams, worthwhile=len(self._teams) > 1)
            list(threaded(partial(self._to_cones, near, aimed)))
            missing = self._total - aimed[..., : self._split].sum(1)
            correction = self._kept * missing / aimed.shape[1]
            list(threaded(partial(self._to_constraints, near, aimed, correction)))
            self._latest = self._point, near, correction, self._threshold
            self._point = self._accelerate(self._point, aimed)
            self.steps += 1

    def _rebalance(self) -> None:
        """Move the step size towards the ratio of how far the primal and the dual have moved."""
        point, near, _, threshold = self._latest
        before, self._mark = self._mark, (near, (point - near) / threshold)
        if before is None:
            return
        primal, dual = (
            np.linalg.norm(new - old) for new, old in zip(self._mark, before, strict=True)
        )
        if primal and dual:
            factor = np.clip((_BALANCE * primal / dual / threshold) ** 0.5, 0.25, 4)
            if not 0.7 < factor < 1.4:
                self._threshold = threshold * factor
                self._point = near + (point - near) * factor
                self._accelerate.forget()

    def current(self) -> Iterate:
        """Return the solution of the last full step."""
        point, near, correction, threshold = self._latest
        signs = (point - near)[..., self._split :] / threshold
        floor = correction / self._damping / threshold
        return self._scaling.iterate(near[..., : self._split], signs, floor)

    def _to_cones(self, near: np.ndarray, aimed: np.ndarray, team: tuple[slice, CutMaps]) -> None:
        """Write the proximal point, and the least-squares a_m of its reflection."""
        own, maps = team
        a, image = self._point[:, own, : self._split], self._point[:, own, self._split :]
        positive = self._inner.spectral(lambda values: np.maximum(values, 0), a)
        shrunk = maps.blocks.spectral(
            lambda v: v - v.clip(-self._threshold, self._threshold), image
        )
        near[:, own, : self._split], near[:, own, self._split :] = positive, shrunk
        reflected = 2 * positive - a + maps.adjoint(2 * shrunk - image)
        aimed[:, own, : self._split] = self._damping * reflected

    def _to_constraints(
        self,
        near: np.ndarray,
        aimed: np.ndarray,
        correction: np.ndarray,
        team: tuple[slice, CutMaps],
    ) -> None:
        """Finish the projection, and leave in ``aimed`` the move that it asks for."""
        own, maps = team
        aimed[:, own, : self._split] += correction
        aimed[:, own, self._split :] = maps(aimed[:, own, : self._split])
        aimed[:, own] -= near[:, own]


class _Anderson:
    """Extrapolates a fixed-point iteration from its last steps, and backs off if that fails."""

    def __init__(self, like: np.ndarray) -> None:
        self._images, self._moves = np.zeros((2, _HISTORY, like.view(float).size))
        self._gram = np.zeros((_HISTORY, _HISTORY))
        self.forget()

    def forget(self) -> None:
        """Start afresh."""
        self._count, self._length = 0, np.inf
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def __call__(self, point: np.ndarray, move: np.ndarray) -> np.ndarray:
        image, flat = (point + move).view(float).ravel(), move.view(float).ravel()
        length = float(flat @ flat)
        if self._last is not None and self._count and length > 2 * self._length:
            image, self._last, self._count = self._last[0], None, 0
            return image.view(point.dtype).reshape(point.shape)
        last, self._last, self._length = self._last, (image, flat), length
        if last is not None:
            slot, used = self._count % _HISTORY, min(self._count + 1, _HISTORY)
            self._count += 1
            np.subtract(image, last[0], out=self._images[slot])
            np.subtract(flat, last[1], out=self._moves[slot])
            moves = self._moves[:used]
            self._gram[slot, :used] = self._gram[:used, slot] = moves @ moves[slot]
            gram = self._gram[:used, :used]
            ridge = (1e-9 * np.trace(gram) + 1e-300) * np.eye(used)
            image = image - np.linalg.solve(gram + ridge, moves @ flat) @ self._images[:used]
        return image.view(point.dtype).reshape(point.shape)
