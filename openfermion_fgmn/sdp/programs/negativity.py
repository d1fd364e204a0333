"""The main program, for a state that is known in full."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...linalg.hermitian import square_root
from .. import driver
from ..driver import OWN_SOLVERS
from ..methods.interior import iterates
from ..methods.modelling import solve_with_cvxpy
from ..monitor import Monitor
from ..problem.basis import Basis
from ..problem.cuts import Cuts, Permutation
from ..problem.maps import CutMaps, Transposes
from ..problem.program import Iterate, Program
from ..symmetry.search import symmetries
from . import bracket
from .bracket import Lower, Upper

_NEARLY = 1e-11  # entries this close count as symmetric at any tolerance, for a first try
_ROUGH_FROM = 27  # the dimension from which a rough symmetry is worth looking for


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

    def certify(
        self, program: Program, iterate: Iterate, transposed_z: dict[int, np.ndarray]
    ) -> float:
        """Repair an iterate, keep what it improves, and return the gap."""
        for bound in _repaired(self.root, program, iterate, transposed_z):
            self.keep(bound)
        return self.gap


def solve(
    cuts: Cuts,
    state: np.ndarray,
    permutations: Sequence[Permutation],
    gap: float,
    solver: str,
    monitor: Monitor,
) -> Solution:
    """Narrow the bracket of one state to ``gap``, or as far as time and rounding allow."""
    root = square_root(state[None], cuts.sectors)
    lower = bracket.trivial_lower(cuts, root)
    state = lower.y_on_support
    norms, upper = bracket.best_cut(cuts, state[0], monitor)
    solution = Solution(cuts, root, lower, upper)
    purity = np.vdot(state, state).real
    if solution.gap > gap and abs(np.vdot(root, state).real ** 2 - purity) < 1e-10:
        # Its eigenvalues are all equal, as for pure and stabilizer states.
        solution.keep(bracket.best_cut_lower(cuts, root, int(norms.argmin())))
    if solver not in OWN_SOLVERS:
        permutations = [own for own in permutations if own.order == 2]

    with monitor.stoppable():
        for basis, asymmetry in (
            _bases(solution, state, permutations, gap) if solution.gap > gap else ()
        ):
            monitor.check()
            _narrow(solution, Transposes(basis), norms, gap, solver, monitor)
            if solution.gap <= gap or solver not in OWN_SOLVERS or asymmetry < solution.gap / 100:
                break  # done, or the symmetry is not to blame for what is left
    return solution


def _narrow(
    solution: Solution,
    transposes: Transposes,
    norms: np.ndarray,
    gap: float,
    solver: str,
    monitor: Monitor,
) -> None:
    if solver in OWN_SOLVERS:  # the cuts of least negativity are the likeliest to matter
        likely = sorted(transposes.representatives, key=lambda cut: norms[cut])
        program = _program(transposes, sorted(likely[: len(solution.cuts.parties)]))
        driver.solve(program, solution.certify, gap, monitor, solver)
        return
    program = _program(transposes, transposes.representatives)
    if iterate := solve_with_cvxpy(program, solver, gap, monitor):
        solution.certify(program, iterate, _transposed_z(program, iterate))


def _bases(
    solution: Solution, state: np.ndarray, permutations: Sequence[Permutation], gap: float
) -> Iterator[tuple[Basis, float]]:
    """Yield bases with ever less symmetry, and how far each moves the state's square root.

    The bracket is evaluated on the state as given, and widens by about that much.
    """
    cuts, before = solution.cuts, None
    rough = [atol for atol in gap * 0.01 ** np.arange(5) / 10 if atol > 10 * _NEARLY]
    tolerances = [*rough * (cuts.dimension >= _ROUGH_FROM), _NEARLY, 0.0]
    for atol, symmetry in zip(
        tolerances, symmetries(state, cuts, permutations, tolerances), strict=True
    ):
        if symmetry.size == before:
            continue
        basis, before = Basis(symmetry, state), symmetry.size
        roots = np.sqrt(basis.sandwich(basis.spectrum) / basis.weights) * basis.inner.identity
        asymmetry = float(np.linalg.norm(basis.primal(roots) - solution.root))
        if asymmetry <= 3 * gap or atol <= _NEARLY:
            yield basis, asymmetry
        else:
            before = None


def solve_stack(cuts: Cuts, states: np.ndarray, gap: float) -> Solution:
    """Solve many small states in step. Some may fall short of ``gap``."""
    basis = Basis(next(symmetries(states, cuts, (), [0.0])), states)
    program = _program(Transposes(basis), list(range(len(cuts))))
    *_, last = iterates(program, Monitor(), enough=gap)
    root = square_root(states, cuts.sectors)
    return Solution(cuts, root, *_repaired(root, program, last, _transposed_z(program, last)))


def _program(transposes: Transposes, chosen: list[int]) -> Program:
    basis = transposes.basis
    goal = basis.inner.coordinates(basis.inner.identity)[basis.coupled]
    return Program(CutMaps(transposes, chosen), np.tile(goal, (len(basis.spectrum), 1)))


def _transposed_z(program: Program, iterate: Iterate) -> dict[int, np.ndarray]:
    """For a program on all representatives."""
    z = dict(zip(program.maps.chosen, iterate.z.swapaxes(0, 1), strict=True))
    return program.maps.transposes.transposed_z(z)


def _repaired(
    root: np.ndarray, program: Program, iterate: Iterate, transposed_z: dict[int, np.ndarray]
) -> tuple[Lower, Upper]:
    """Turn an iterate, perhaps for a symmetrised state, into bounds for the state of ``root``."""
    cuts, y = program.basis.symmetry.cuts, program.basis.dual(program.y(iterate.multipliers))
    lower = bracket.lower_bound(cuts, root, y, transposed_z)
    return lower, bracket.upper_bound(cuts, root, program.s_by_cut(iterate.s))
