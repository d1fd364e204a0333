"""The main program through CVXPY, for any solver it knows.

Everything handed over is real: complex cones are doubled here, because CVXPY's duals of complex
constraints differ by a factor between releases.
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


def installed_solvers() -> list[str]:
    """Return the names, in lower case, of CVXPY's installed solvers that take such programs."""
    from cvxpy.reductions.solvers.defines import INSTALLED_CONIC_SOLVERS, SOLVER_MAP_CONIC

    def takes_matrices(name: str) -> bool:
        return any("PSD" in cone.__name__ for cone in SOLVER_MAP_CONIC[name].SUPPORTED_CONSTRAINTS)

    return [name.lower() for name in INSTALLED_CONIC_SOLVERS if takes_matrices(name)]


def solve_with_cvxpy(program: Program, solver: str, tol: float, monitor: Monitor) -> Iterate | None:
    """Return the solver's answer, however rough; None if it has none."""
    import cvxpy as cp

    basis, blocks, chosen = program.basis, program.maps.blocks, program.maps.chosen
    inner, scaling = basis.inner, Scaling(basis)
    n_bytes = 200.0 * len(chosen) * len(blocks.rows) * len(inner.rows)
    require_memory(n_bytes, f"This program in solver={solver!r}", 'Use solver="auto".')

    y, zs = cp.Variable(len(program.coupled)), [cp.Variable(len(blocks.picked)) for _ in chosen]
    z_basis = blocks.from_coordinates(np.eye(len(blocks.picked)))
    y_basis = inner.from_coordinates(np.eye(len(inner.picked))[program.coupled])
    z_maps, y_maps = _real_maps(blocks, z_basis), _real_maps(inner, y_basis)
    norms, orders = [], []
    for cut, z in zip(chosen, zs, strict=True):
        maps = CutMaps(program.maps.transposes, [cut], scaling.diagonal)
        limit = blocks.coordinates(blocks.identity * maps.weights[0])
        for z_map in z_maps:
            norms += [_square(z_map @ (limit + sign * z)) >> 0 for sign in (1, -1)]
        pairs = zip(_real_maps(inner, maps.adjoint(z_basis[:, None])[:, 0]), y_maps, strict=True)
        orders.append([_square(of_z @ z - of_y @ y) >> 0 for of_z, of_y in pairs])
    gain = inner.coordinates(scaling.of_s * inner.identity)[program.coupled]
    problem = cp.Problem(cp.Maximize(gain @ y), norms + [c for own in orders for c in own])

    monitor.check()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # accuracy is judged from the repaired bracket
        try:
            problem.solve(solver=solver.upper(), **_options(solver, tol, monitor.remaining))
        except cp.SolverError:
            return None
    if y.value is None or orders[0][0].dual_value is None:
        return None
    a = np.array([[np.hstack([_undouble(c.dual_value, inner) for c in own]) for own in orders]])
    z = blocks.from_coordinates(np.array([[z.value for z in zs]]))
    if not all(np.isfinite(part).all() for part in (a, z, y.value)):
        return None
    s = inner.spectral(lambda values: np.maximum(values, 0), a) / scaling.of_s
    multipliers = inner.coordinates(scaling.of_s * (y.value @ y_basis))[None, program.coupled]
    return Iterate(as_povm(basis, s), z, multipliers, np.full(1, np.inf))


def _options(solver: str, tol: float, seconds: float) -> dict[str, Any]:
    accuracy, limited = min(tol / 30, 1e-5), math.isfinite(seconds)
    if solver == "scs":
        limit = {"time_limit_secs": max(seconds, 1e-3)} if limited else {}
        return {"eps": accuracy, **limit}
    if solver == "clarabel":
        return {
            "tol_gap_abs": accuracy,
            "tol_gap_rel": accuracy,
            "tol_feas": accuracy,
            "time_limit": seconds,
        }
    if solver == "mosek" and limited:
        return {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}, "accept_unknown": True}
    return {}


def _real_maps(blocks: Blocks, basis: np.ndarray) -> list[scipy.sparse.csr_matrix]:
    """Return for each block the matrix from coefficients of ``basis`` to its real entries."""
    maps = []
    for run in blocks.split(basis):
        for x in run.swapaxes(0, 1):
            doubled = x if blocks.real else np.block([[x.real, -x.imag], [x.imag, x.real]])
            maps.append(scipy.sparse.csr_matrix(doubled.reshape(len(basis), -1).T))
    return maps


def _square(entries: Any) -> Any:
    return entries.reshape((math.isqrt(entries.size),) * 2, order="C")


def _undouble(dual: np.ndarray, blocks: Blocks) -> np.ndarray:
    if blocks.real:
        return np.ravel(dual)
    half = len(dual) // 2
    top, bottom = dual[:half], dual[half:]
    return np.ravel(top[:, :half] + bottom[:, half:] + 1j * (bottom[:, :half] - top[:, half:]))
