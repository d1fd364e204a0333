"""The main program with Y in the span of some operators, whose values are all that is known."""

from dataclasses import dataclass, replace

import numpy as np

from ..linalg.hermitian import EPS, hermitian_part
from ..linalg.ordering import extend_from_support, strictly_below
from . import driver
from .bracket import contract, stacked
from .methods.interior import Iterate
from .problem.constraints import INSIDE, ROUNDING, Constraints, NoStateError, Region
from .problem.cuts import Cuts
from .problem.program import Program
from .screening import SCREENED, solve_screened
from .watch import Watch

_GAP = 2e-7


@dataclass(frozen=True, eq=False)
class SpanBound:
    """Y = offset + sum_k coefficients[k] operators[k], which lies below every ceiling.

    ``value`` bounds tr(rho Y) from below on the region, and ``shortfall`` estimates how much
    better the best such Y could do.
    """

    value: float
    coefficients: np.ndarray
    offset: float
    ceilings: np.ndarray
    shortfall: float


def best_in_span(
    cuts: Cuts,
    operators: np.ndarray,
    region: Region,
    watch: Watch,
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
        least, most, centre = problem.noise_needed(watch)
        mixed, outside = max(most + INSIDE, 0), least > INSIDE
    if least > ROUNDING * np.sqrt(cuts.dimension):
        raise NoStateError(f"they would need {least / (1 + least):.2g} of white noise to fit one")
    if outside:  # values that rounding has put outside the states would inflate the bound
        region = replace(region, values=region.values - mixed * (region.values - problem.means))

    eye = np.eye(cuts.dimension)
    best = SpanBound(1.0, np.zeros(len(operators)), 1.0, np.array([eye] * len(cuts)), np.inf)
    optimum = np.inf

    def offer(multipliers: np.ndarray, ceilings: np.ndarray, at_most: float) -> bool:
        nonlocal best, optimum
        coefficients, offset = problem.coefficients(multipliers)
        y = hermitian_part(offset * eye + np.tensordot(coefficients, operators, 1))
        offset += float((strictly_below(y, ceilings) - y).diagonal().real.min())
        value = offset - region.highest(-coefficients) - 8 * EPS * abs(offset)
        if value > best.value + 1e-12:
            best = SpanBound(value, coefficients, offset, ceilings, np.inf)
        optimum = min(optimum, at_most)
        return optimum - best.value <= gap

    def accept(program: Program, iterate: Iterate, ceilings: dict[int, np.ndarray]) -> bool:
        # An infeasible iterate's own value can lie far below the optimum, and then says nothing.
        at_most = max(np.vdot(iterate.multipliers, program.goal), 1) + iterate.gap[0]
        return offer(iterate.multipliers[0], stacked(contract(cuts, ceilings)), at_most)

    if state is None:
        chosen = list(range(len(cuts)))
        if len(problem.frame.coupled) >= SCREENED and len(cuts) > 7:
            chosen = [cut for cut in chosen if not cut + 1 & cut + 2]  # the first parties alone
        solve_screened(
            lambda some: problem.program(some, mixed, centre),
            chosen,
            accept,
            watch,
            enough=10 * gap,
        )
    else:
        solution = driver.solve(
            cuts, (1 - mixed) * state + mixed * eye / len(eye), (), gap / 2, "auto", watch
        )
        if watch.interrupted:
            raise KeyboardInterrupt
        ceilings = stacked(solution.lower.ceilings)
        y = extend_from_support(
            solution.root[0], solution.lower.floor[0], ceilings, np.ones(len(cuts)), 4 * gap
        )
        offer(problem.multipliers(y), ceilings, solution.upper.value[0])
    return replace(best, shortfall=max(optimum - best.value, 0))
