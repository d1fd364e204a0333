"""The first-order method's projection onto the constraints that couple the cuts."""

from functools import partial

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import splu

from ..problem.program import Program


class Coupling:
    """Solves (R D R' + A T A') y = residual, for rows R, slack columns A and diagonal D and T.

    The variables are a = ``of_s`` * s, entry by entry.
    """

    def __init__(self, program: Program, of_s: np.ndarray) -> None:
        self._program, self._basis, self._of_s = program, program.basis, of_s
        self._picked = self._basis.inner.picked[program.coupled]
        columns = [slack.matrix for slack in program.slacks]
        if scipy.sparse.issparse(program.rows):
            self._columns = scipy.sparse.hstack(columns, format="csr")
        else:
            self._columns = np.hstack([np.zeros((program.goal.shape[1], 0)), *columns])

    def factor(self, weights: np.ndarray, slack_steps: np.ndarray) -> None:
        """Prepare for the weights of the entries of sum_m a_m, and the steps of the slacks."""
        rows, columns = self._program.rows, self._columns
        weights = self._basis.average(weights, as_weights=True).real / self._of_s**2
        self._diagonal = weights[self._picked]
        if rows is None:  # Woodbury's formula. An entry that no cut may use is zero in the state
            self._diagonal = np.where(self._diagonal > 0, self._diagonal, np.inf)
            self._reach = columns / self._diagonal[:, None]
            self._core = np.linalg.inv(np.diag(1 / slack_steps) + columns.T @ self._reach)
        elif scipy.sparse.issparse(rows):
            matrices = (rows * self._diagonal) @ rows.T
            matrices.resize((columns.shape[0],) * 2)
            normal = (matrices + (columns * slack_steps) @ columns.T).tocsc()
            self._solve = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        else:
            normal = (columns * slack_steps) @ columns.T
            normal[: len(rows), : len(rows)] += (rows * self._diagonal) @ rows.T
            normal[np.diag_indices_from(normal)] *= 1 + 1e-14
            factor = scipy.linalg.cho_factor(normal, check_finite=False)
            self._solve = partial(scipy.linalg.cho_solve, factor, check_finite=False)

    def residual(self, total: np.ndarray, slacks: np.ndarray) -> np.ndarray:
        """Return by how much sum_m a_m and the slack variables miss the goal."""
        basis, rows = self._basis, self._program.rows
        coordinates = basis.inner.coordinates(basis.average(total) / self._of_s)[basis.coupled]
        residual = self._program.goal[0] - self._columns @ slacks
        if rows is None:
            return residual - coordinates
        residual[: rows.shape[0]] -= rows @ coordinates
        return residual

    def solve(self, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the multipliers y, and their pull on each a_m and on the slack variables."""
        if self._program.rows is None:
            y = residual / self._diagonal - self._reach @ (self._core @ (residual @ self._reach))
        else:
            y = self._solve(residual)
        return y, self._program.y(y[None]) / self._of_s, y @ self._columns
