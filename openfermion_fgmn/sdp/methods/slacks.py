"""The slack variables' part of a Douglas-Rachford step."""

import numpy as np

from ..problem.program import Slack

# The step size is _STEP_FACTOR * balance / (that of the matrices)^_STEP_POWER. These are tuned.
_STEP_FACTOR = 0.009
_STEP_POWER = 0.9
_FIRST_BALANCE = 3  # over the mean entry of the slack's matrix
_LEAST_DUAL = 1e-6  # of the primal norm; it bounds the balance of a cone whose dual is still 0


class Slacks:
    """All of them as one vector. The step of each cone balances its primal and its dual size."""

    def __init__(self, slacks: tuple[Slack, ...]) -> None:
        self._slacks = slacks
        sizes = [len(slack.cost) for slack in slacks]
        ends = np.cumsum(sizes)
        self._spans = [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]
        self._cost = costs_of(slacks)
        self.primal = np.zeros(sum(sizes))
        self._dual = np.zeros(sum(sizes))
        balances = [_FIRST_BALANCE / abs(slack.matrix).mean() for slack in slacks]
        self._balance = np.repeat(balances, sizes)

    def set_step_sizes(self, of_matrices: float) -> None:
        """Choose the step sizes, given that of the matrices."""
        for span in self._spans:
            primal_norm = np.linalg.norm(self.primal[span])
            dual_norm = np.linalg.norm(self._dual[span])
            if primal_norm:  # move halfway to the ratio of the norms, on a logarithmic scale
                ratio = primal_norm / max(dual_norm, _LEAST_DUAL * primal_norm)
                self._balance[span] = np.sqrt(self._balance[span] * ratio)
        self.step_sizes = _STEP_FACTOR * self._balance / of_matrices**_STEP_POWER
        self._x = self.primal + self.step_sizes * self._dual

    def reflected(self) -> np.ndarray:
        """Return the reflection in the cones, moved against the cost."""
        return 2 * self.primal - self._x - self.step_sizes * self._cost

    def step(self, multiplier: np.ndarray, relaxation: float) -> None:
        """Finish a step with the coupling's multiplier, and project onto the cones."""
        feasible = self.reflected() + self.step_sizes * multiplier
        self._x += relaxation * (feasible - self.primal)
        for slack, span in zip(self._slacks, self._spans, strict=True):
            self.primal[span] = nearest_in_cone(slack, self._x[span])
        self._dual = (self._x - self.primal) / self.step_sizes


def costs_of(slacks: tuple[Slack, ...]) -> np.ndarray:
    """Return the costs of all slack variables, as one vector."""
    return np.concatenate([np.zeros(0), *(slack.cost for slack in slacks)])


def nearest_in_cone(slack: Slack, vector: np.ndarray) -> np.ndarray:
    """Return the Euclidean projection onto a slack's cone."""
    if slack.blocks is not None:
        entries = slack.blocks.from_coordinates(vector)
        return slack.blocks.coordinates(slack.blocks.positive_part(entries))
    if slack.lorentz:
        return _nearest_in_lorentz_cone(vector)
    return np.maximum(vector, 0)


def _nearest_in_lorentz_cone(vector: np.ndarray) -> np.ndarray:
    height = vector[0]
    radius = np.linalg.norm(vector[1:])
    if radius <= -height:  # in the opposite cone
        return np.zeros_like(vector)
    if radius <= height:
        return vector
    return (height + radius) / 2 * np.r_[1, vector[1:] / radius]
