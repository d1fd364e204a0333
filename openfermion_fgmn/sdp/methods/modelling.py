"""The dual of the main program through CVXPY, for any solver it knows.

Everything handed over is real: a complex A + i B becomes [[A, -B], [B, A]] here, because CVXPY's
duals of complex constraints differ by a factor between releases.
"""

import math
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from ...limits import require_memory
from ..monitor import Monitor
from ..problem.blocks import Blocks
from ..problem.maps import CutMaps
from ..problem.program import Iterate, Program
from .estimates import as_povm
from .splitting import Scaling

_BYTES_PER_COEFFICIENT = 200.0  # with the copies that CVXPY and a solver make
_ACCURACY_MARGIN = 30  # the repair widens a solver's own gap, so it must aim lower
_LOOSEST = 1e-5


def installed_solvers() -> list[str]:
    """Return the names, in lower case, of CVXPY's installed solvers that take such programs."""
    from cvxpy.reductions.solvers.defines import INSTALLED_CONIC_SOLVERS, SOLVER_MAP_CONIC

    def takes_matrices(name: str) -> bool:
        return any("PSD" in cone.__name__ for cone in SOLVER_MAP_CONIC[name].SUPPORTED_CONSTRAINTS)

    return [name.lower() for name in INSTALLED_CONIC_SOLVERS if takes_matrices(name)]


def solve_with_cvxpy(program: Program, solver: str, tol: float, monitor: Monitor) -> Iterate | None:
    """Return the solver's answer, however rough; None if it has none."""
    import cvxpy as cp

    maps = program.maps
    n_coefficients = len(maps.chosen) * maps.blocks.n_entries * program.basis.inner.n_entries
    what = f"This program in solver={solver!r}"
    require_memory(_BYTES_PER_COEFFICIENT * n_coefficients, what, 'Use solver="auto".')
    model = _Model(program)
    monitor.check()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # accuracy is judged from the repaired bracket
        try:
            model.problem.solve(solver=solver.upper(), **_options(solver, tol, monitor.remaining))
        except cp.SolverError:
            return None
    return model.answer()


class _Model:
    """Maximise tr(rho Y) over -1 <= Z_m <= 1 and L_m*(Z_m) >= Y, scaled as in `Scaling`."""

    def __init__(self, program: Program) -> None:
        import cvxpy as cp

        self._basis = program.basis
        self._blocks = program.maps.blocks
        self._scaling = Scaling(program.basis)
        inner = program.basis.inner
        self._y = cp.Variable(len(program.coupled))
        self._z = [cp.Variable(self._blocks.n_coordinates) for _ in program.maps.chosen]
        self._y_units = inner.from_coordinates(np.eye(inner.n_coordinates)[program.coupled])
        z_units = self._blocks.from_coordinates(np.eye(self._blocks.n_coordinates))
        blocks_of_y = _real_blocks(inner, self._y_units)
        blocks_of_z = _real_blocks(self._blocks, z_units)

        constraints = []
        self._above_y = []  # for each cut and block; their duals are the primal variables
        for cut, z in zip(program.maps.chosen, self._z, strict=True):
            maps = CutMaps(program.maps.transposes, [cut], self._scaling.diagonal)
            limit = self._blocks.coordinates(self._blocks.identity * maps.weights[0])
            for block in blocks_of_z:
                constraints += [_square(block @ (limit + sign * z)) >> 0 for sign in (1, -1)]
            blocks_of_adjoint = _real_blocks(inner, maps.adjoint(z_units[:, None])[:, 0])
            pairs = zip(blocks_of_adjoint, blocks_of_y, strict=True)
            self._above_y.append([_square(of_z @ z - of_y @ self._y) >> 0 for of_z, of_y in pairs])
        for of_cut in self._above_y:
            constraints += of_cut
        state = self._basis.to_coupled(self._scaling.a_per_s * inner.identity)
        self.problem = cp.Problem(cp.Maximize(state @ self._y), constraints)

    def answer(self) -> Iterate | None:
        """Return what the solver has left in the variables, if it is finite."""
        if self._y.value is None or self._above_y[0][0].dual_value is None:
            return None
        a = np.array([[self._dual_entries(of_cut) for of_cut in self._above_y]])
        z = self._blocks.from_coordinates(np.array([[z.value for z in self._z]]))
        if not all(np.isfinite(part).all() for part in (a, z, self._y.value)):
            return None
        s = self._basis.inner.positive_part(a) / self._scaling.a_per_s
        y = self._scaling.a_per_s * (self._y.value @ self._y_units)
        unknown_gap = np.full(1, np.inf)
        return Iterate(as_povm(self._basis, s), z, self._basis.to_coupled(y)[None], unknown_gap)

    def _dual_entries(self, constraints: list[Any]) -> np.ndarray:
        duals = [constraint.dual_value for constraint in constraints]
        if not self._basis.inner.real:
            duals = [_undoubled(dual) for dual in duals]
        return np.hstack([np.ravel(dual) for dual in duals])


def _options(solver: str, tol: float, seconds: float) -> dict[str, Any]:
    accuracy = min(tol / _ACCURACY_MARGIN, _LOOSEST)
    is_limited = math.isfinite(seconds)
    if solver == "scs":  # it reads a limit of 0 as none
        limit = {"time_limit_secs": max(seconds, 1e-3)} if is_limited else {}
        return {"eps": accuracy, **limit}
    if solver == "clarabel":
        return {
            "tol_gap_abs": accuracy,
            "tol_gap_rel": accuracy,
            "tol_feas": accuracy,
            "time_limit": seconds,
        }
    if solver == "mosek" and is_limited:
        return {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}, "accept_unknown": True}
    return {}


def _real_blocks(blocks: Blocks, operators: np.ndarray) -> list[scipy.sparse.csr_matrix]:
    """Return for each block the matrix from coefficients of some operators to its real entries."""
    matrices = []
    for run in blocks.split(operators):
        for block in run.swapaxes(0, 1):
            real_block = block if blocks.real else _doubled(block)
            matrices.append(scipy.sparse.csr_matrix(real_block.reshape(len(operators), -1).T))
    return matrices


def _square(entries: Any) -> Any:
    size = math.isqrt(entries.size)
    return entries.reshape((size, size), order="C")


def _doubled(matrices: np.ndarray) -> np.ndarray:
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def _undoubled(matrix: np.ndarray) -> np.ndarray:
    """Return the adjoint of `_doubled`."""
    half = len(matrix) // 2
    top = matrix[:half]
    bottom = matrix[half:]
    return top[:, :half] + bottom[:, half:] + 1j * (bottom[:, :half] - top[:, half:])
