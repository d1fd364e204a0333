"""The arrow-shaped conic program that the interior-point method solves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .frame import CutMaps


@dataclass(frozen=True, eq=False)
class Slack:
    """Further variables x, in the positive orthant or a Lorentz cone, with their rows and cost."""

    matrix: np.ndarray
    cost: np.ndarray
    lorentz: bool = False


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise sum_m |L_m s_m|_1 + cost x over s_m >= 0, with rows(sum_m s_m) + matrix x = goal.

    Attributes:
        maps: The L_m.
        goal: (problems, rows). Rows beyond those of ``rows`` hold slack variables alone.
        share: The size of each s_m to start from.
        rows: The constraints on the coupled coordinates; None for the identity.
        slacks: Further variables.
        positive: Ask for L_m s_m >= 0, at no cost, in place of the norm.
        grades: (cuts, rank) labels in which each s_m must be block diagonal.
    """

    maps: CutMaps
    goal: np.ndarray
    share: float
    rows: np.ndarray | None = None
    slacks: tuple[Slack, ...] = ()
    positive: bool = False
    grades: np.ndarray | None = None

    @property
    def coupled(self) -> np.ndarray:
        """The coordinates of s that enter the constraints: those that the symmetry keeps."""
        return self.maps.frame.coupled

    @cached_property
    def live(self) -> np.ndarray:
        """A (cuts, coordinates) mask of what each s_m may use."""
        frame = self.maps.frame
        inner, swaps = frame.inner, frame.symmetry.involutions
        keeping = [
            sum(1 << k for k, swap in enumerate(swaps) if swap.cuts[cut] == cut)
            for cut in self.maps.chosen
        ]
        live = frame.differing() & np.array(keeping)[:, None] == 0
        if self.grades is not None:
            live &= self.grades[:, inner.rows] == self.grades[:, inner.columns]
        return live[:, inner.picked]

    def constrain(self, coordinates: np.ndarray) -> np.ndarray:
        """Return rows(sum_m s_m), padded with the rows of slack variables."""
        total = (coordinates * self.live).sum(1)[:, self.coupled]
        total = total if self.rows is None else total @ self.rows.T
        padded = np.zeros_like(self.goal)
        padded[:, : total.shape[1]] = total
        return padded

    def spread(self, multipliers: np.ndarray) -> np.ndarray:
        """Return the coordinates of Y, the adjoint of `constrain` before the masks."""
        spread = np.zeros((len(multipliers), self.live.shape[1]))
        if self.rows is None:
            spread[:, self.coupled] = multipliers[:, : len(self.coupled)]
        else:
            spread[:, self.coupled] = multipliers[:, : len(self.rows)] @ self.rows
        return spread

    def floor(self, multipliers: np.ndarray) -> np.ndarray:
        """Return the inner entries of Y."""
        return self.maps.frame.inner.from_coordinates(self.spread(multipliers))
