"""The main program for the worst state near a matrix: within a trace distance, or a box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ...linalg.hermitian import hermitian_part, trace
from ...linalg.ordering import strictly_below
from ..driver import solve
from ..monitor import Monitor
from ..problem.basis import Basis
from ..problem.cuts import Cuts
from ..problem.maps import CutMaps, Transposes
from ..problem.program import Iterate, Program, Slack
from ..symmetry.search import symmetries
from .bracket import contracted, stacked

_SYMMETRIC = 1e-12


@dataclass(frozen=True, eq=False)
class WorstCase:
    """A Y below every T*(Z_m), the least tr(rho Y) nearby, and how much better the best Y is."""

    y: np.ndarray
    transposed_z: np.ndarray
    value: float
    shortfall: float


def in_ball(cuts: Cuts, matrix: np.ndarray, distance: float) -> Program:
    """Ask for sum_m sigma_m = matrix + A - B, with A, B >= 0 and tr A + tr B = 2 distance."""
    basis = Basis(next(symmetries(matrix[None], cuts, (), [_SYMMETRIC])))
    means = basis.dual_coordinates(np.eye(len(matrix))[None]) / len(matrix)
    eye, excess = scipy.sparse.eye_array(means.size, format="csr"), (trace(matrix) - 1) / 2
    slacks = []
    for at, size in enumerate((excess - distance, excess + distance)):
        # Each variable has the mean eigenvalue 1, which its own row says.
        columns = [size / len(matrix) * eye, scipy.sparse.csr_array(np.eye(2)[:, [at]] * means)]
        own = scipy.sparse.vstack(columns, format="csr")
        slacks.append(Slack(own, np.zeros(means.size), blocks=basis.inner))
    goal = np.r_[basis.primal_coordinates(matrix[None])[0], 1, 1]
    return _program(basis, goal, eye, tuple(slacks))


def in_box(cuts: Cuts, matrix: np.ndarray, margins: np.ndarray) -> Program:
    """Ask for a state whose real and imaginary parts are each within those of the margins."""
    basis = Basis(next(symmetries(_pattern(matrix, margins)[None], cuts, (), [0.0])))
    inner = basis.inner
    imaginary = (inner.rows > inner.columns)[inner.picked]
    rows = inner.real_and_imaginary_parts()
    values = rows @ basis.primal_coordinates(matrix[None])[0]
    of_real, of_imaginary = (
        abs(basis.project(part[None])[0, inner.picked]) for part in (margins.real, margins.imag)
    )
    widths = np.where(imaginary, of_imaginary, of_real)
    total = scipy.sparse.csr_array(inner.coordinates(inner.identity)[None])

    # An entry is value + width (1 - x), with x + x' = 2. Then comes the row of the trace.
    boxed = scipy.sparse.diags_array(widths).tocsc()[:, np.flatnonzero(widths)]
    eye = scipy.sparse.eye_array(count := boxed.shape[1])
    no_part = scipy.sparse.csr_array((1, count))
    columns = scipy.sparse.block_array([[boxed, None], [no_part, None], [eye, eye]], format="csr")
    goal = np.r_[values + widths, 1, np.full(count, 2.0)]
    rows = scipy.sparse.vstack([rows, total], format="csr")
    return _program(basis, goal, rows, (Slack(columns, np.zeros(2 * count)),))


def _pattern(matrix: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """Return a matrix with no symmetry but the charges and the realness that the box allows."""
    generic = np.triu(np.random.default_rng(0).uniform(1, 2, (2, *matrix.shape)))
    real = generic[0] * ((abs(matrix.real) > margins.real) | np.eye(len(matrix), dtype=bool))
    imaginary = generic[1] * (abs(matrix.imag) > margins.imag)
    return hermitian_part(real + 1j * imaginary if imaginary.any() else real)


def _program(
    basis: Basis, goal: np.ndarray, rows: scipy.sparse.csr_array, slacks: tuple[Slack, ...]
) -> Program:
    cuts = basis.symmetry.cuts
    maps = CutMaps(Transposes(basis), cuts.between_neighbours.tolist())
    return Program(maps, goal[None], 1, rows, slacks)


def worst_case(
    program: Program, least: Callable[[np.ndarray], float], gap: float, monitor: Monitor
) -> WorstCase:
    """Return the best Y. The function ``least`` bounds tr(rho Y) from below on the vicinity."""
    cuts = program.basis.symmetry.cuts
    eye = np.eye(cuts.dimension)
    best, optimum = (eye, np.array([eye] * len(cuts)), 1.0), np.inf

    def certify(program: Program, iterate: Iterate, by_cut: dict[int, np.ndarray]) -> float:
        nonlocal best, optimum
        transposed_z = stacked(contracted(cuts, by_cut))
        y = hermitian_part(program.basis.dual(program.y(iterate.multipliers))[0]) * cuts.allowed
        y = strictly_below(y, transposed_z)
        if (value := least(y)) > best[2] + 1e-12:
            best = y, transposed_z, value
        optimum = min(optimum, max(np.vdot(iterate.multipliers, program.goal), 1) + iterate.gap[0])
        return optimum - best[2]

    solve(program, certify, gap, monitor)
    return WorstCase(*best, max(optimum - best[2], 0))
