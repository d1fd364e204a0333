"""What is known of a state, as constraints of a program: expectation values within a region."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...linalg.hermitian import EPS, trace
from ..methods.interior import iterates
from ..monitor import Monitor
from ..problem.basis import Basis
from ..problem.cuts import Cuts
from ..problem.maps import CutMaps
from ..problem.program import Program, Slack
from ..problem.transposes import Transposes
from ..symmetry.search import Symmetry, SymmetrySearch

ROUNDING = 1e-7  # values this close to a state's count as that state's
INSIDE = 2e-11  # on the edge of the states the best Y is not attained, so we aim just inside
_THIN = 1e-4  # the white noise that can be taken off a state near that edge
_BLUR = 1e-12  # and what is added to it, to give it an interior

# Operators are scaled to a root-mean-square eigenvalue of 1. On that scale:
_ZERO = 1e-14  # an entry or a value is zero but for rounding
_ZERO_PROJECTION = 1e-13  # likewise, after a change of basis
_DEPENDENT = 1e-10  # a row adds nothing to the others

# The noise needed may be known roughly, if it is clearly negative or clearly positive.
_ROUGH_GAP = 1e-4
_CLEARLY_INSIDE = -1e-3
_CLEARLY_OUTSIDE = 1e-2


class NoStateError(ValueError):
    """No state has expectation values in the region. The argument says by how much."""


@dataclass(frozen=True, eq=False)
class Region:
    """The points values + margins * u + spread @ v, with each |u_k| <= 1 and |v| <= 1."""

    values: np.ndarray
    margins: np.ndarray
    spread: np.ndarray

    def highest(self, coefficients: np.ndarray) -> float:
        """Return the greatest value of a linear form on the region, rounded up."""
        rounding = 8 * EPS * abs(coefficients) @ abs(self.values)
        half_width = self.margins @ abs(coefficients) + np.linalg.norm(coefficients @ self.spread)
        return float(coefficients @ self.values + half_width + rounding)


class NoiseNeeded(NamedTuple):
    """A bracket on the white noise that takes a region to a state, and that state.

    A negative noise can be taken off: the region reaches into the interior of the states.
    """

    least: float
    most: float
    state: np.ndarray


class Constraints:
    """The constraints as independent rows: the trace, scaled operators, and the region's own.

    Attributes:
        means: The value of each operator in the maximally mixed state.
    """

    def __init__(self, cuts: Cuts, operators: np.ndarray, region: Region) -> None:
        self._cuts = cuts
        eye = np.eye(cuts.dimension)

        # Make the operators traceless and of unit size, and the region with them.
        self.means = trace(operators) / cuts.dimension
        scaled = operators - self.means[:, None, None] * eye
        norms = np.linalg.norm(scaled, axis=(1, 2)) / np.sqrt(cuts.dimension)
        is_constant = norms <= _ZERO * abs(self.means)
        self._scales = np.where(is_constant, np.maximum(abs(self.means), 1), norms)
        scaled *= np.where(is_constant, 0, 1 / self._scales)[:, None, None]
        values = (region.values - self.means) / self._scales
        margins = region.margins / self._scales
        spread = region.spread / self._scales[:, None]

        # Leave out what the symmetry sets to zero, and what the other rows imply.
        excludes_zero = (abs(values) > margins + _ZERO) | spread.any(axis=1)
        symmetry, used = _symmetry(cuts, scaled, excludes_zero)
        self.basis = Basis(symmetry)
        rows = self.basis.dual_coordinates(scaled[used])
        margin_columns = np.eye(len(used))[:, margins[used] > 0]
        independent = _independent(np.hstack([rows, spread[used], margin_columns]), values[used])

        self._used = used[independent]
        self._rows = np.vstack([self.basis.dual_coordinates(eye[None]), rows[independent]])
        self._values = values[self._used]
        self._slacks, self._goal_offset = _slacks(margins[self._used], spread[self._used])
        self._triangle: np.ndarray | None = None  # set if a program's rows are made orthonormal

    def _goal(self, *, total: float, noise: float) -> np.ndarray:
        """Return the right-hand side for a trace, and the values mixed with white noise."""
        goal = self._goal_offset.copy()
        goal[: len(self._rows)] += np.r_[total, (1 - noise) * self._values]
        return goal[None]

    def program(self, noise: float, centre: np.ndarray) -> Program:
        """Return the program for the values mixed with a little white noise, on some first cuts.

        Args:
            centre: A state that has those values.
        """
        size = self._cuts.dimension
        chosen = self._cuts.between_neighbours.tolist()
        if not self._slacks and np.linalg.eigvalsh(centre)[0] * size <= _THIN:
            return self._program_around(centre, chosen)
        return Program(
            CutMaps(Transposes(self.basis), chosen),
            goal=self._goal(total=1, noise=noise),
            # Slack variables let the optimum be nearly pure, and a start should lie above it.
            start=1 if self._slacks else 1 / size,
            rows=self._rows,
            slacks=self._slacks,
        )

    def _program_around(self, centre: np.ndarray, chosen: list[int]) -> Program:
        """Return the program for exact values near the edge of the states.

        They leave a thin interior. So the variables are scaled by a state within it, which makes
        the identity feasible, and the rows are made orthonormal in that scale.
        """
        size = self._cuts.dimension
        blurred = (1 - _BLUR) * centre[None] + _BLUR * np.eye(size) / size
        basis = Basis(self.basis.symmetry, blurred)
        inner = basis.inner
        maps = CutMaps(Transposes(basis), chosen)
        operators = self.basis.dual(self.basis.from_coupled(self._rows))
        scale = (maps.scale[0] / basis.weights)[inner.coordinate_entries]
        orthonormal, self._triangle = np.linalg.qr((basis.dual_coordinates(operators) * scale).T)
        goal = inner.coordinates(inner.identity) @ orthonormal
        return Program(maps, goal=goal[None], start=1, rows=orthonormal.T)

    def coefficients(self, multipliers: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the coefficients of the operators as given, and that of the identity."""
        if self._triangle is not None:
            multipliers = scipy.linalg.solve_triangular(self._triangle, multipliers)
        coefficients = np.zeros(len(self.means))
        coefficients[self._used] = multipliers[1 : len(self._rows)] / self._scales[self._used]
        return coefficients, float(multipliers[0] - coefficients @ self.means)

    def only_state(self) -> np.ndarray | None:
        """Return the matrix that has the values, if they leave no freedom."""
        if self._slacks or len(self._rows) < len(self.basis.coupled):
            return None
        coordinates = np.linalg.solve(self._rows, self._goal(total=1, noise=0)[0])
        return self.basis.primal(self.basis.from_coupled(coordinates[None]))[0]

    def multipliers(self, y: np.ndarray) -> np.ndarray:
        """Return the multipliers of a Y, when the rows span every operator."""
        return np.linalg.solve(self._rows.T, self.basis.dual_coordinates(y[None])[0])

    def noise_needed(self, monitor: Monitor) -> NoiseNeeded:
        """Find the least trace of a positive matrix that has the values. It is 1 + the noise."""
        size = self._cuts.dimension
        total = Slack(-np.eye(len(self._goal_offset), 1), cost=np.ones(1))  # equals the trace
        program = Program(
            CutMaps(Transposes(self.basis, _one_trivial_cut(self._cuts)), [0]),
            goal=self._goal(total=0, noise=0),
            start=1 / size,
            rows=self._rows,
            slacks=(*self._slacks, total),
            positive=True,
        )
        least = -1.0
        most = np.inf
        for iterate in iterates(program, monitor, enough=INSIDE / 4):
            if iterate.gap[0] < most - least:
                least = program.dual_value(iterate) - 1
                most = least + iterate.gap[0]
                best_s = iterate.s[:, 0]
            if most - least < _ROUGH_GAP and (most < _CLEARLY_INSIDE or least > _CLEARLY_OUTSIDE):
                break
        state = self.basis.primal(best_s)[0]  # with the noise added, or taken off if negative
        state += np.maximum(1 - trace(state), 0) * np.eye(size) / size
        return NoiseNeeded(least, most, state / trace(state))


def _one_trivial_cut(cuts: Cuts) -> Cuts:
    """Return a single cut whose map is the identity."""
    return Cuts(
        cuts.dims,
        sides=np.zeros((1, len(cuts.dims)), bool),
        gauge=np.ones((1, cuts.dimension), np.int8),
        odd=np.zeros((1, cuts.dimension), np.int8),
        sectors=cuts.sectors,
    )


def _symmetry(
    cuts: Cuts, operators: np.ndarray, must_commute: np.ndarray
) -> tuple[Symmetry, np.ndarray]:
    """Return a symmetry of the best Y, and the operators that it does not send to zero.

    An operator whose value may be zero breaks no symmetry that averages it to zero. If a part of it
    survives, it must commute like the others, and the search is repeated.
    """
    while True:
        matrices = np.array([np.eye(cuts.dimension), *operators[must_commute]])
        symmetry = SymmetrySearch(matrices, cuts).within(_ZERO)
        symmetric_parts = Basis(symmetry).project(operators)
        survives = abs(symmetric_parts).max(axis=1, initial=0) > _ZERO_PROJECTION
        if not (survives & ~must_commute).any():
            return symmetry, np.flatnonzero(must_commute)
        must_commute = must_commute | survives


def _independent(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the indices of independent rows, after checking that the others agree with them."""
    if not len(rows):
        return np.zeros(0, int)
    triangle, order = scipy.linalg.qr(rows.T, mode="r", pivoting=True)  # it reveals the rank
    rank = int((abs(triangle.diagonal()) > _DEPENDENT).sum())
    independent = order[:rank]
    dependent = order[rank:]
    combinations = np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    miss = abs(values[independent] @ combinations - values[dependent]).max(initial=0)
    if miss > ROUNDING:
        raise NoStateError(f"linearly dependent observables disagree by {miss:.2g}")
    return np.sort(independent)


def _slacks(margins: np.ndarray, spread: np.ndarray) -> tuple[tuple[Slack, ...], np.ndarray]:
    """Return the region's variables, and what they add to the right-hand side.

    The rows are, in this order:

        the trace
        <operator> + margin * x + spread @ v = value + margin    for each operator
        x + x' = 2, with x, x' >= 0                              for each margin
        t = 1, with t >= |v|                                     if there is a spread.
    """
    with_margin = np.flatnonzero(margins)
    n_margins = len(with_margin)
    operator_rows = slice(1, 1 + len(margins))
    margin_rows = slice(operator_rows.stop, operator_rows.stop + n_margins)
    offset = np.r_[0, margins, np.full(n_margins, 2.0)]
    if spread.any():
        offset = np.r_[offset, 1.0]

    slacks = []
    if n_margins:
        matrix = np.zeros((len(offset), 2 * n_margins))
        matrix[1 + with_margin, np.arange(n_margins)] = margins[with_margin]
        matrix[margin_rows] = np.tile(np.eye(n_margins), 2)
        slacks.append(Slack(matrix, cost=np.zeros(2 * n_margins)))
    if spread.any():
        matrix = np.zeros((len(offset), 1 + spread.shape[1]))
        matrix[operator_rows, 1:] = spread
        matrix[-1, 0] = 1
        slacks.append(Slack(matrix, cost=np.zeros(matrix.shape[1]), lorentz=True))
    return tuple(slacks), offset
