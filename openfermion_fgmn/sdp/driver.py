"""Choose a method for the main program, and keep the best certified bracket."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import TooLargeError
from ..limits import require_memory
from ..linalg.hermitian import square_root
from . import bracket
from .bracket import Lower, Upper
from .methods import splitting
from .methods.interior import Iterate, iterates
from .methods.modelling import solve_with_cvxpy
from .problem.cuts import Cuts, Involution
from .problem.frame import CutMaps, Frame
from .problem.program import Program
from .problem.symmetry import find_symmetry
from .screening import SCREENED, solve_screened
from .watch import OutOfTimeError, Watch

OWN_SOLVERS = ("auto", "interior_point", "first_order")

_NEARLY = 1e-11  # entries this close count as symmetric; the bracket is for the state given
_MAX_DENSE = 6000  # coordinates beyond which a Newton step takes too long
_MAX_SPLITTING_STEPS = 20_000


@dataclass(eq=False)
class Solution:
    """The best bounds so far, for a stack of states with square roots ``root``."""

    cuts: Cuts
    root: np.ndarray
    lower: Lower
    upper: Upper

    @property
    def gap(self) -> float:
        """The widest gap."""
        return float((self.upper.value - self.lower.value).max())

    def keep(self, bound: Lower | Upper) -> None:
        """Keep a bound on one state if it is the better one."""
        if isinstance(bound, Lower) and bound.value[0] > self.lower.value[0]:
            self.lower = bound
        if isinstance(bound, Upper) and bound.value[0] < self.upper.value[0]:
            self.upper = bound

    def offer(
        self, program: Program, iterate: Iterate, ceilings: dict[int, np.ndarray] | None = None
    ) -> None:
        """Repair an iterate, and keep what it improves."""
        for bound in _repair(self.root, program, iterate, ceilings):
            self.keep(bound)


def _shortcut(cuts: Cuts, state: np.ndarray, gap: float, watch: Watch) -> Solution:
    """Return the bracket that needs no solve. It is tight for pure and stabilizer states."""
    root = square_root(state[None], cuts.sectors)
    norms, upper = bracket.best_cut(cuts, root, watch)
    solution = Solution(cuts, root, bracket.trivial_lower(cuts, root), upper)
    squared = root @ root
    flat = abs(squared @ squared - np.vdot(squared, squared) * squared).max() < 1e-10
    if solution.gap > gap and flat:
        solution.keep(bracket.best_cut_lower(cuts, root, int(norms.argmin())))
    return solution


def solve(
    cuts: Cuts,
    state: np.ndarray,
    swaps: Sequence[Involution],
    gap: float,
    solver: str,
    watch: Watch,
) -> Solution:
    """Narrow the bracket of one state to ``gap``, or as far as time and rounding allow."""
    solution = _shortcut(cuts, state, gap, watch)
    state = solution.root @ solution.root
    with watch.stoppable():
        for atol in (_NEARLY, 0.0):
            if solution.gap <= gap:
                break
            watch.check()
            symmetry = find_symmetry(state, cuts, swaps, atol=atol)
            symmetric = symmetry.impose(state)
            _narrow(solution, Frame(symmetry, symmetric), gap, solver, watch)
            if solver not in OWN_SOLVERS or _distance(solution, symmetric) < solution.gap / 100:
                break  # the symmetry is not to blame for what is left
    return solution


def _distance(solution: Solution, symmetric: np.ndarray) -> float:
    return float(np.linalg.norm(square_root(symmetric, solution.cuts.sectors) - solution.root))


def solve_stack(cuts: Cuts, states: np.ndarray, gap: float) -> Solution:
    """Solve many small states in step. Some may fall short of ``gap``."""
    symmetry = find_symmetry(states, cuts, atol=0.0)
    program = _program(Frame(symmetry, symmetry.impose(states)), cuts, range(len(cuts)))
    for iterate in iterates(program, Watch(), enough=gap):
        last = iterate
    root = square_root(states, cuts.sectors)
    return Solution(cuts, root, *_repair(root, program, last))


def _program(frame: Frame, cuts: Cuts, chosen: Iterable[int]) -> Program:
    maps = CutMaps(frame, cuts, list(chosen))
    goal = frame.inner.coordinates(frame.inner.identity)[frame.coupled]
    return Program(maps, np.tile(goal, (len(frame.spectrum), 1)), 1 / len(maps.chosen))


def _repair(
    root: np.ndarray,
    program: Program,
    iterate: Iterate,
    ceilings: dict[int, np.ndarray] | None = None,
) -> tuple[Lower, Upper]:
    """Turn an iterate, perhaps for a symmetrised state, into bounds for the state of ``root``."""
    maps = program.maps
    frame, symmetry = maps.frame, maps.frame.symmetry
    ceilings = ceilings or symmetry.copy_to_orbits(maps.ceilings(iterate.signs))
    floor = frame.to_kets(program.floor(iterate.multipliers))
    lower = bracket.lower_bound(maps.cuts, root, floor, ceilings)
    return lower, bracket.upper_bound(maps.cuts, root, maps.shares(iterate.shares))


def _narrow(solution: Solution, frame: Frame, gap: float, solver: str, watch: Watch) -> None:
    cuts, size = solution.cuts, len(frame.inner.picked)
    chosen = frame.symmetry.representatives(len(cuts))
    if solver not in OWN_SOLVERS:
        program = _program(frame, cuts, chosen)
        if iterate := solve_with_cvxpy(program, solver, gap, watch):
            solution.offer(program, iterate)
        return

    def accept(program: Program, iterate: Iterate, ceilings: dict[int, np.ndarray]) -> bool:
        solution.offer(program, iterate, ceilings)
        return solution.gap <= gap

    auto = solver == "auto"
    if solver == "interior_point" or (auto and size <= _MAX_DENSE):
        if size >= SCREENED and (len(chosen) > 3 or size > 2000 or gap > 1e-5):
            chosen = _scout(solution, frame, gap, watch, may_finish=auto)
        if solution.gap <= gap:
            return
        try:
            build = partial(_program, frame, cuts)
            return solve_screened(build, chosen, accept, watch, enough=1.5 * gap)
        except TooLargeError:
            if not auto:
                raise
    deque(_first_order(solution, frame, gap, watch), maxlen=0)


def _scout(
    solution: Solution, frame: Frame, gap: float, watch: Watch, *, may_finish: bool
) -> list[int]:
    """Return the cuts that matter, as cheap first-order steps show them.

    With ``may_finish``, those steps go on while they promise to reach the gap sooner than the
    interior-point method would.
    """
    for steps, weights in _first_order(solution, frame, gap, watch):
        least = min(0.01 * max(weights.values()), solution.gap / 2)
        chosen = [cut for cut, weight in weights.items() if weight >= least]
        # Both are in steps, and fitted to runs on six and seven modes.
        affordable = len(frame.inner.picked) ** 2 / 450 * len(chosen) / len(weights) * may_finish
        needed = steps * (solution.gap / gap) ** 0.4
        if needed > affordable and 15 * steps > affordable:
            break
    # A cut can matter at a weight too small to see. Those of low negativity mostly do.
    norms, _ = bracket.best_cut(solution.cuts, solution.root, watch)
    others = sorted(set(weights) - set(chosen), key=lambda cut: norms[cut])
    return sorted(chosen + others[: len(chosen)])


def _first_order(
    solution: Solution, frame: Frame, gap: float, watch: Watch
) -> Iterator[tuple[int, dict[int, float]]]:
    """Run the splitting method. After each round, yield the steps and the cuts' weights."""
    inner, chosen = frame.inner, frame.symmetry.representatives(len(solution.cuts))
    n_entries = sum(len(kets) ** 2 for kets in frame.symmetry.blocks)
    n_bytes = splitting.memory(n_entries, len(chosen), inner.dtype.itemsize)
    require_memory(n_bytes, "The first-order method", "Use fewer or smaller parties.")
    program = _program(frame, solution.cuts, chosen)
    method = splitting.Splitting(program.maps)
    while method.steps < _MAX_SPLITTING_STEPS and solution.gap > gap:
        watch.check()
        try:
            method.advance(max(50, method.steps // 5), watch)
        except (OutOfTimeError, KeyboardInterrupt):
            if method.steps:
                solution.offer(program, method.current())
            raise
        with watch.reserving():
            solution.offer(program, iterate := method.current())
        watch.report(solution.gap)
        weights = iterate.shares[0] @ (inner.identity * frame.spectrum[0, inner.rows])
        yield method.steps, dict(zip(chosen, weights.real.tolist(), strict=True))
