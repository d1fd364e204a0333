"""The slack variables of the first-order method."""

import numpy as np

from ...linalg.hermitian import positive_part
from ..problem.program import Slack


class Slacks:
    """All of them as one vector. The step of each cone balances its primal and its dual size."""

    def __init__(self, slacks: tuple[Slack, ...]) -> None:
        self._slacks, sizes = slacks, [len(slack.cost) for slack in slacks]
        self._parts = [slice(end - n, end) for n, end in zip(sizes, np.cumsum(sizes), strict=True)]
        self._cost = np.concatenate([np.zeros(0), *(slack.cost for slack in slacks)])
        self.primal, self._dual = np.zeros((2, sum(sizes)))
        self._balance = np.repeat([3 / abs(slack.matrix).mean() for slack in slacks], sizes)

    def set_steps(self, step: float) -> None:
        """Choose the steps, given that of the matrices."""
        for part in self._parts:
            primal, dual = np.linalg.norm(self.primal[part]), np.linalg.norm(self._dual[part])
            if primal:
                wanted = primal / max(dual, 1e-6 * primal)
                self._balance[part] = np.sqrt(self._balance[part] * wanted)
        self.steps = 0.009 * self._balance / step**0.9
        self._x = self.primal + self.steps * self._dual

    def reflected(self) -> np.ndarray:
        """Return the reflection in the cones, moved against the cost."""
        return 2 * self.primal - self._x - self.steps * self._cost

    def step(self, pull: np.ndarray, relaxation: float) -> None:
        """Finish the linear step, and project onto the cones."""
        self._x += relaxation * (self.reflected() + self.steps * pull - self.primal)
        for slack, part in zip(self._slacks, self._parts, strict=True):
            self.primal[part] = _in_cone(slack, self._x[part])
        self._dual = (self._x - self.primal) / self.steps


def _in_cone(slack: Slack, x: np.ndarray) -> np.ndarray:
    if (blocks := slack.blocks) is not None:
        return blocks.coordinates(
            blocks.join(map(positive_part, blocks.split(blocks.from_coordinates(x))))
        )
    return _in_lorentz_cone(x) if slack.lorentz else np.maximum(x, 0)


def _in_lorentz_cone(vector: np.ndarray) -> np.ndarray:
    height, radius = vector[0], np.linalg.norm(vector[1:])
    if radius <= abs(height):
        return vector * (height > 0)
    return (height + radius) / 2 * np.r_[1, vector[1:] / radius]
