"""The main program for the worst state near a matrix: within a trace distance, or a box."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from ...linalg.hermitian import hermitian_part, trace
from ...linalg.ordering import strictly_below
from ..driver import solve
from ..monitor import Monitor
from ..problem.basis import Basis
from ..problem.cuts import Cuts
from ..problem.maps import CutMaps
from ..problem.program import Iterate, Program, Slack
from ..problem.transposes import Transposes
from ..symmetry.search import SymmetrySearch
from .bracket import IMPROVEMENT, contracted, estimated_optimum, stacked

_SYMMETRIC = 1e-12  # entries this close count as equal; the bound moves by about as much


@dataclass(frozen=True, eq=False)
class WorstCase:
    """A Y below every T*(Z_m), the least tr(rho Y) nearby, and how much better the best Y is."""

    y: np.ndarray
    transposed_z: np.ndarray
    value: float
    shortfall: float


def in_ball(cuts: Cuts, matrix: np.ndarray, distance: float) -> Program:
    """Ask for sum_m sigma_m = matrix + A - B, with A, B >= 0 and tr A + tr B = 2 distance.

    The sum must have the trace 1, which fixes both traces. The variables are A and B over their
    mean eigenvalues, and one further row for each says that its mean eigenvalue is 1.
    """
    size = len(matrix)
    basis = Basis(SymmetrySearch(matrix[None], cuts).within(_SYMMETRIC))
    mean_eigenvalue = basis.dual_coordinates(np.eye(size)[None]) / size
    n_coordinates = mean_eigenvalue.size
    eye = scipy.sparse.eye_array(n_coordinates, format="csr")

    half_excess = (trace(matrix) - 1) / 2
    minus_trace_of_a = half_excess - distance
    trace_of_b = half_excess + distance
    slacks = []
    for further_row, signed_trace in enumerate((minus_trace_of_a, trace_of_b)):
        further_rows = np.zeros((2, n_coordinates))
        further_rows[further_row] = mean_eigenvalue
        parts = [signed_trace / size * eye, scipy.sparse.csr_array(further_rows)]
        columns = scipy.sparse.vstack(parts, format="csr")
        slacks.append(Slack(columns, cost=np.zeros(n_coordinates), blocks=basis.inner))
    goal = np.r_[basis.primal_coordinates(matrix[None])[0], 1, 1]
    return _program(basis, goal, eye, tuple(slacks))


def in_box(cuts: Cuts, matrix: np.ndarray, margins: np.ndarray) -> Program:
    """Ask for a state whose real and imaginary parts are each within those of the margins.

    The rows are, in this order:

        part + width * x = value + width    for the real and imaginary part of each entry
        the trace
        x + x' = 2, with x, x' >= 0         for each part that has a width.
    """
    basis = Basis(SymmetrySearch(_generic_in_box(matrix, margins)[None], cuts).within(0.0))
    inner = basis.inner
    parts = inner.real_and_imaginary_parts()
    values = parts @ basis.primal_coordinates(matrix[None])[0]
    real_widths = abs(basis.project(margins.real[None])[0])
    imaginary_widths = abs(basis.project(margins.imag[None])[0])
    is_imaginary = inner.rows > inner.columns
    widths = np.where(is_imaginary, imaginary_widths, real_widths)[inner.coordinate_entries]

    trace_row = scipy.sparse.csr_array(inner.coordinates(inner.identity)[None])
    rows = scipy.sparse.vstack([parts, trace_row], format="csr")

    in_parts = scipy.sparse.diags_array(widths).tocsc()[:, np.flatnonzero(widths)]
    n_widths = in_parts.shape[1]
    in_trace = scipy.sparse.csr_array((1, n_widths))
    eye = scipy.sparse.eye_array(n_widths)
    columns = scipy.sparse.block_array(
        [[in_parts, None], [in_trace, None], [eye, eye]], format="csr"
    )
    goal = np.r_[values + widths, 1, np.full(n_widths, 2.0)]
    return _program(basis, goal, rows, (Slack(columns, cost=np.zeros(2 * n_widths)),))


def _generic_in_box(matrix: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """Return a matrix with no symmetry but the charges and the realness that the box allows."""
    random_real, random_imaginary = np.triu(
        np.random.default_rng(0).uniform(1, 2, (2, *matrix.shape))
    )
    has_real_part = (abs(matrix.real) > margins.real) | np.eye(len(matrix), dtype=bool)
    has_imaginary_part = abs(matrix.imag) > margins.imag
    real = np.where(has_real_part, random_real, 0)
    imaginary = np.where(has_imaginary_part, random_imaginary, 0)
    return hermitian_part(real + 1j * imaginary if imaginary.any() else real)


def _program(
    basis: Basis, goal: np.ndarray, rows: scipy.sparse.csr_array, slacks: tuple[Slack, ...]
) -> Program:
    first_cuts = basis.symmetry.cuts.between_neighbours.tolist()
    maps = CutMaps(Transposes(basis), first_cuts)
    return Program(maps, goal=goal[None], start=1, rows=rows, slacks=slacks)


def worst_case(
    program: Program, least: Callable[[np.ndarray], float], gap: float, monitor: Monitor
) -> WorstCase:
    """Return the best Y, or at the time limit the best so far.

    The function ``least`` bounds tr(rho Y) from below on the vicinity.
    """
    cuts = program.basis.symmetry.cuts
    eye = np.eye(cuts.dimension)
    best = WorstCase(eye, np.array([eye] * len(cuts)), value=1.0, shortfall=np.inf)
    optimum = np.inf

    def certify(program: Program, iterate: Iterate, transposed_z: dict[int, np.ndarray]) -> float:
        nonlocal best, optimum
        bounds = stacked(contracted(cuts, transposed_z))
        y = hermitian_part(program.y_matrices(iterate.multipliers)[0]) * cuts.allowed
        y = strictly_below(y, bounds)
        value = least(y)
        if value > best.value + IMPROVEMENT:
            best = WorstCase(y, bounds, value, shortfall=np.inf)
        optimum = min(optimum, estimated_optimum(program, iterate))
        return optimum - best.value

    with monitor.until_limit():
        solve(program, certify, gap, monitor)
    return replace(best, shortfall=max(optimum - best.value, 0))
