"""The arrow-shaped conic program that every method solves, and its approximate solutions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .basis import Basis
from .blocks import Blocks
from .maps import CutMaps


@dataclass(frozen=True, eq=False)
class Slack:
    """Further variables x, with their rows and their cost.

    They lie in the positive orthant, in a Lorentz cone, or are the coordinates of positive
    ``blocks``. The matrix is sparse if the program's rows are.
    """

    matrix: Any
    cost: np.ndarray
    lorentz: bool = False
    blocks: Blocks | None = None


@dataclass(frozen=True, eq=False)
class Iterate:
    """An approximate solution, to be repaired into bounds.

    Attributes:
        s: (problems, cuts, entries).
        z: (problems, cuts, entries).
        multipliers: (problems, rows), which make up Y.
        gap: The estimated distance from optimal, for each problem.
    """

    s: np.ndarray
    z: np.ndarray
    multipliers: np.ndarray
    gap: np.ndarray


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise sum_m |L_m s_m|_1 + cost x over s_m >= 0, with rows(sum_m s_m) + matrix x = goal.

    The sum is averaged over the symmetry's group, so one s_m stands for a whole orbit of cuts.

    Attributes:
        maps: The L_m.
        goal: (problems, rows). Rows beyond those of ``rows`` hold slack variables alone.
        size: The size of sum_m s_m, as a multiple of the identity, to start from.
        rows: The constraints on the coupled coordinates; None for the identity.
        slacks: Further variables.
        positive: Ask for L_m s_m >= 0, at no cost, in place of the norm.
        parities: (all cuts, rank) labels in which each s_m must be block diagonal.
    """

    maps: CutMaps
    goal: np.ndarray
    size: float = 1.0
    rows: Any = None
    slacks: tuple[Slack, ...] = ()
    positive: bool = False
    parities: np.ndarray | None = None

    @property
    def basis(self) -> Basis:
        """The basis of the s_m."""
        return self.maps.basis

    @property
    def coupled(self) -> np.ndarray:
        """The coordinates of s that enter the constraints: those that the involutions keep."""
        return self.basis.coupled

    @property
    def is_povm(self) -> bool:
        """Whether the only constraint is that the s_m add up to 1."""
        return self.rows is None and not self.slacks

    def on(self, chosen: list[int]) -> "Program":
        """Return the same program on other cuts."""
        return replace(self, maps=CutMaps(self.maps.transposes, chosen))

    def allowed(self, chosen: list[int]) -> np.ndarray:
        """Return a mask of the entries that the parities allow each of some cuts."""
        if self.parities is None:
            return np.ones((len(chosen), 1), bool)
        parities, inner = self.parities[chosen], self.basis.inner
        return parities[:, inner.rows] == parities[:, inner.columns]

    @cached_property
    def live(self) -> np.ndarray:
        """A (cuts, coordinates) mask of what each s_m may use."""
        swaps, chosen = self.basis.symmetry.group.involutions, self.maps.chosen
        fixing = [sum(2**k for k, u in enumerate(swaps) if u.cuts[cut] == cut) for cut in chosen]
        symmetric = (self.basis.negated & np.array(fixing)[:, None]) == 0
        return (symmetric & self.allowed(chosen))[:, self.basis.inner.picked]

    def constrain(self, coordinates: np.ndarray) -> np.ndarray:
        """Return rows(sum_m s_m), padded with the rows of slack variables."""
        total = (coordinates * self.live).sum(1).take(self.coupled, axis=1)
        if self.rows is None:
            return total
        padded = np.zeros_like(self.goal)
        padded[:, : self.rows.shape[0]] = (self.rows @ total.T).T
        return padded

    def spread(self, multipliers: np.ndarray) -> np.ndarray:
        """Return the coordinates of Y, the adjoint of `constrain` before the masks."""
        spread = np.zeros((len(multipliers), len(self.basis.inner.picked)))
        if self.rows is None:
            spread[:, self.coupled] = multipliers
        else:
            spread[:, self.coupled] = multipliers[:, : self.rows.shape[0]] @ self.rows
        return spread

    def y(self, multipliers: np.ndarray) -> np.ndarray:
        """Return the inner entries of D^1/2 Y D^1/2."""
        return self.basis.inner.from_coordinates(self.spread(multipliers))

    def traces(self, s: np.ndarray) -> np.ndarray:
        """Return the trace of each sigma_m of the first problem."""
        return (s[0] @ (self.basis.inner.identity * self.maps.scale[0] * self.basis.weights)).real

    def s_by_cut(self, s: np.ndarray) -> dict[int, np.ndarray]:
        """Return the s_m on the caller's kets, each spread over the orbit of its cut."""
        basis, symmetry = self.basis, self.basis.symmetry
        own = {cut: basis.lift(s[:, at] * basis.weights) for at, cut in enumerate(self.maps.chosen)}
        spread = symmetry.group.spread_over_orbits(own)
        return {cut: symmetry.algebra.restored(matrix) for cut, matrix in spread.items()}
