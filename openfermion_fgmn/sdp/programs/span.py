"""The main program with Y in the span of some operators, whose values are all that is known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...linalg.hermitian import EPS, hermitian_part
from ...linalg.ordering import extend_from_support, strictly_below
from ..driver import solve
from ..monitor import Monitor
from ..problem.cuts import Cuts, Permutation
from ..problem.program import Iterate, Program
from . import negativity
from .bracket import contracted, stacked
from .constraints import INSIDE, ROUNDING, Constraints, NoStateError, Region

_GAP = 2e-7


@dataclass(frozen=True, eq=False)
class SpanBound:
    """Y = offset + sum_k coefficients[k] operators[k], which lies below every T*(Z_m).

    ``value`` bounds tr(rho Y) from below on the region, and ``shortfall`` estimates how much
    better the best such Y could do.
    """

    value: float
    coefficients: np.ndarray
    offset: float
    transposed_z: np.ndarray
    shortfall: float


def best_in_span(
    cuts: Cuts,
    permutations: Sequence[Permutation],
    operators: np.ndarray,
    region: Region,
    monitor: Monitor,
    *,
    gap: float = _GAP,
    centre: np.ndarray | None = None,
) -> SpanBound:
    """Return the best Y in the span of the identity and some Hermitian operators.

    Args:
        gap: How close to the best Y is close enough.
        centre: A state of full rank within the region. If there is none, one is searched for.
    """
    problem = Constraints(cuts, operators, region)
    state, least, mixed, outside = problem.only_state(), 0.0, 0.0, False
    if state is not None:
        least = float(-cuts.dimension * np.linalg.eigvalsh(state)[0])
        outside = least > 1e-15 * cuts.dimension
        mixed, centre = least * outside, state
    elif centre is None:
        least, most, centre = problem.noise_needed(monitor)
        mixed, outside = max(most + INSIDE, 0), least > INSIDE
    if least > ROUNDING * np.sqrt(cuts.dimension):
        raise NoStateError(f"they would need {least / (1 + least):.2g} of white noise to fit one")
    if outside:  # values that rounding has put outside the states would inflate the bound
        region = replace(region, values=region.values - mixed * (region.values - problem.means))

    eye = np.eye(cuts.dimension)
    best = SpanBound(1.0, np.zeros(len(operators)), 1.0, np.array([eye] * len(cuts)), np.inf)
    optimum = np.inf

    def offer(multipliers: np.ndarray, transposed_z: np.ndarray, at_most: float) -> float:
        nonlocal best, optimum
        coefficients, offset = problem.coefficients(multipliers)
        y = hermitian_part(offset * eye + np.tensordot(coefficients, operators, 1))
        offset += float((strictly_below(y, transposed_z) - y).diagonal().real.min())
        value = offset - region.highest(-coefficients) - 8 * EPS * abs(offset)
        if value > best.value + 1e-12:
            best = SpanBound(value, coefficients, offset, transposed_z, np.inf)
        optimum = min(optimum, at_most)
        return optimum - best.value

    def certify(program: Program, iterate: Iterate, transposed_z: dict[int, np.ndarray]) -> float:
        # An infeasible iterate's own value can lie far below the optimum, and then says nothing.
        at_most = max(np.vdot(iterate.multipliers, program.goal), 1) + iterate.gap[0]
        return offer(iterate.multipliers[0], stacked(contracted(cuts, transposed_z)), at_most)

    if state is None:
        solve(problem.program(mixed, centre), certify, gap, monitor)
    else:
        solution = negativity.solve(
            cuts,
            (1 - mixed) * state + mixed * eye / len(eye),
            permutations,
            gap / 2,
            "auto",
            monitor,
        )
        if monitor.interrupted:
            raise KeyboardInterrupt
        transposed_z = stacked(solution.lower.transposed_z)
        y = extend_from_support(
            solution.root[0],
            solution.lower.y_on_support[0],
            transposed_z,
            np.ones(len(cuts)),
            4 * gap,
        )
        offer(problem.multipliers(y), transposed_z, solution.upper.value[0])
    return replace(best, shortfall=max(optimum - best.value, 0))
