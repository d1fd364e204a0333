"""What is known of a state, as constraints of a program: expectation values within a region."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...linalg.hermitian import EPS, trace
from ..methods.interior import iterates
from ..monitor import Monitor
from ..problem.basis import Basis
from ..problem.cuts import Cuts
from ..problem.maps import CutMaps, Transposes
from ..problem.program import Program, Slack
from ..symmetry.search import Symmetry, symmetries

ROUNDING = 1e-7  # values this close to a state's count as that state's
INSIDE = 2e-11  # on the edge of the states the best Y is not attained, so we aim just inside
_THIN = 1e-4  # the white noise that can be taken off a state near that edge
_BLUR = 1e-12  # and what is added to it, to give it an interior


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
        reach = self.margins @ abs(coefficients) + np.linalg.norm(coefficients @ self.spread)
        return float(coefficients @ self.values + reach + rounding)


class Constraints:
    """The constraints as independent rows: the trace, scaled operators, and the region's own."""

    def __init__(self, cuts: Cuts, operators: np.ndarray, region: Region) -> None:
        self._cuts, size = cuts, cuts.dimension
        self.means = trace(operators) / size
        centred = operators - self.means[:, None, None] * np.eye(size)
        norms = np.linalg.norm(centred, axis=(1, 2)) / np.sqrt(size)
        constant = norms <= 1e-14 * abs(self.means)
        self._scales = np.where(constant, np.maximum(abs(self.means), 1), norms)
        centred *= (~constant / self._scales)[:, None, None]
        values, margins = (region.values - self.means) / self._scales, region.margins / self._scales
        spread = region.spread / self._scales[:, None]

        symmetry, used = _symmetry(cuts, centred, (abs(values) > margins + 1e-14) | spread.any(1))
        self.basis = Basis(symmetry)
        rows = self.basis.dual_coordinates(centred[used])
        boxes = np.eye(len(used))[:, margins[used] > 0]
        kept = _independent(np.hstack([rows, spread[used], boxes]), values[used])
        self._used = used[kept]
        self._rows = np.vstack([self.basis.dual_coordinates(np.eye(size)[None]), rows[kept]])
        self._values = values[self._used]
        self._slacks, self._shift = _slacks(margins[self._used], spread[self._used])

        self._unwhiten: np.ndarray | None = None

    def _goal(self, total: float, shrink: float) -> np.ndarray:
        goal = self._shift.copy()
        goal[: len(self._rows)] += np.r_[total, shrink * self._values]
        return goal[None]

    def program(self, noise: float, centre: np.ndarray) -> Program:
        """Return the program for the values mixed with a little white noise, on some first cuts.

        Exact values near the edge of the states leave a thin interior. There the variables are
        scaled by ``centre``, a state that has the values, so that the method starts inside it.
        """
        size, chosen = self._cuts.dimension, self._cuts.between_neighbours.tolist()
        if self._slacks or np.linalg.eigvalsh(centre)[0] * size > _THIN:
            # Slack variables let the optimum be nearly pure, and a start should lie above it.
            maps, start = CutMaps(Transposes(self.basis), chosen), 1 if self._slacks else 1 / size
            return Program(maps, self._goal(1, 1 - noise), start, self._rows, self._slacks)
        basis = Basis(self.basis.symmetry, (1 - _BLUR) * centre[None] + _BLUR * np.eye(size) / size)
        inner, maps = basis.inner, CutMaps(Transposes(basis), chosen)
        rows = basis.dual_coordinates(self.basis.dual(self.basis.from_coupled(self._rows)))
        rows, self._unwhiten = np.linalg.qr(
            (rows * (maps.scale[0] / basis.weights)[inner.picked]).T
        )
        return Program(maps, (inner.coordinates(inner.identity) @ rows)[None], 1, rows.T)

    def coefficients(self, multipliers: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the coefficients of the operators as given, and that of the identity."""
        if self._unwhiten is not None:
            multipliers = scipy.linalg.solve_triangular(self._unwhiten, multipliers)
        coefficients = np.zeros(len(self.means))
        coefficients[self._used] = multipliers[1 : len(self._rows)] / self._scales[self._used]
        return coefficients, float(multipliers[0] - coefficients @ self.means)

    def only_state(self) -> np.ndarray | None:
        """Return the matrix that has the values, if they leave no freedom."""
        if self._slacks or len(self._rows) < len(self.basis.coupled):
            return None
        coordinates = np.linalg.solve(self._rows, self._goal(1, 1)[0])
        return self.basis.primal(self.basis.from_coupled(coordinates[None]))[0]

    def multipliers(self, y: np.ndarray) -> np.ndarray:
        """Return the multipliers of a Y, when the rows span every operator."""
        return np.linalg.solve(self._rows.T, self.basis.dual_coordinates(y[None])[0])

    def noise_needed(self, monitor: Monitor) -> tuple[float, float, np.ndarray]:
        """Return a bracket on the white noise that takes the region to a state, and that state."""
        cuts, zeros = self._cuts, np.zeros((1, self._cuts.dimension), np.int8)
        identity = Cuts(
            cuts.dims, np.zeros((1, len(cuts.dims)), bool), zeros + 1, zeros, cuts.sectors
        )
        weight = Slack(-np.eye(len(self._shift), 1), np.ones(1))  # the trace, which is noise + 1
        maps, slacks = CutMaps(Transposes(self.basis, identity), [0]), (*self._slacks, weight)
        program = Program(maps, self._goal(0, 1), 1 / cuts.dimension, self._rows, slacks, True)
        least, most = -1.0, np.inf
        for iterate in iterates(program, monitor, enough=INSIDE / 4):
            if iterate.gap[0] < most - least:
                least = float(np.vdot(iterate.multipliers, program.goal)) - 1
                most, s = least + iterate.gap[0], iterate.s[:, 0]
            if most - least < 1e-4 and (most < -1e-3 or least > 1e-2):
                break
        state = self.basis.primal(s)[0]  # with the noise added, or taken off if negative
        state += np.maximum(1 - trace(state), 0) * np.eye(len(state)) / len(state)
        return least, most, state / trace(state)


def _symmetry(
    cuts: Cuts, operators: np.ndarray, telling: np.ndarray
) -> tuple[Symmetry, np.ndarray]:
    """Return a symmetry of the best Y, and the operators that it does not send to zero.

    An operator whose value may be zero breaks no symmetry that just flips its sign.
    """
    while True:
        matrices = np.array([np.eye(cuts.dimension), *operators[telling]])
        symmetry = next(symmetries(matrices, cuts, (), [1e-14]))
        used = telling | (abs(Basis(symmetry).project(operators)).max(1, initial=0) > 1e-13)
        if (used == telling).all():
            return symmetry, np.flatnonzero(used)
        telling = used


def _independent(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the indices of independent rows, after checking that the others agree with them."""
    if not len(rows):
        return np.zeros(0, int)
    triangle, order = scipy.linalg.qr(rows.T, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > 1e-10).sum())
    implied = values[order[:rank]] @ np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    if (miss := abs(implied - values[order[rank:]]).max(initial=0)) > ROUNDING:
        raise NoStateError(f"linearly dependent observables disagree by {miss:.2g}")
    return np.sort(order[:rank])


def _slacks(margins: np.ndarray, spread: np.ndarray) -> tuple[tuple[Slack, ...], np.ndarray]:
    """Return the region's variables, and what they add to the right-hand side.

    The rows are the trace, the operators, x + x' = 2 for each margin, and t = 1 for the ball.
    """
    boxed, has_ball = np.flatnonzero(margins), bool(spread.any())
    first, count = 1 + len(margins), len(boxed)
    shift = np.r_[0, margins, np.full(count, 2.0), [1.0] * has_ball]
    slacks = []
    if count:
        matrix = np.zeros((len(shift), 2 * count))
        matrix[1 + boxed, np.arange(count)] = margins[boxed]
        matrix[first : first + count] = np.tile(np.eye(count), 2)
        slacks.append(Slack(matrix, np.zeros(2 * count)))
    if has_ball:
        matrix = np.zeros((len(shift), 1 + spread.shape[1]))
        matrix[1:first, 1:], matrix[-1, 0] = spread, 1
        slacks.append(Slack(matrix, np.zeros(matrix.shape[1]), lorentz=True))
    return tuple(slacks), shift
