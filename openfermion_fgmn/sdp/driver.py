"""The one driver of all programs: it chooses the cuts and the method, and asks for certificates."""

import math
from collections.abc import Callable

import numpy as np

from ..limits import fits, require_memory
from . import costs
from .methods import interior, newton, splitting
from .monitor import Monitor, OutOfTimeError
from .problem.program import Iterate, Program
from .screening import failing_cuts

OWN_SOLVERS = ("auto", "interior_point", "first_order")

_PATIENCE = 5  # sweeps within which the gap must fall by a fifth
_LAST_PATIENCE = 15  # likewise, if no other method can take over
_RESCREEN = 30  # the fall of the gap after which the other cuts are looked at again
_EARLY = 5e-3  # the gap at which the interior-point method first looks at them
_NO_WEIGHT = 1e-9  # the trace below which a cut is not in use
_LONGEST = 1e9  # microseconds beyond which "auto" does not turn to the interior-point method
_ROUNDS = 4  # of adding cuts, before the interior-point method takes all

# Takes an iterate and T*(Z) of every cut, and returns the best gap that has been proved so far.
Certify = Callable[[Program, Iterate, dict[int, np.ndarray]], float]
Wanted = Callable[[Program, Iterate], float]


def solve(
    program: Program,
    certify: Certify,
    gap: float,
    monitor: Monitor,
    solver: str = "auto",
    *,
    wanted: Wanted | None = None,
) -> None:
    """Go on until ``certify`` has proved the gap, or nothing more can be gained.

    Args:
        program: On the cuts that are most likely to matter.
        solver: One of `OWN_SOLVERS`.
        wanted: The gap, if that depends on the solution. Then ``gap`` is a first guess.
    """
    run = _Run(program, certify, wanted or (lambda *_: gap), monitor)
    try:
        if _is_small(program, gap, solver):
            run.choose(program.maps.transposes.representatives)
        for round_ in range(_ROUNDS + 1):
            if not _prefers_interior(run.program, _expected_steps(program, gap), solver):
                if run.first_order(solver):
                    return
                solver = "interior_point"
            if not (failing := run.interior_point()):
                return
            maps = run.program.maps
            run.choose(
                maps.chosen + failing if round_ < _ROUNDS - 1 else maps.transposes.representatives
            )
    except (OutOfTimeError, KeyboardInterrupt):
        run.prove_latest()
        raise


def _expected_steps(program: Program, gap: float) -> float:
    return costs.steps_per_digit(program) * max(math.log10(0.1 / gap), 2)


def _is_small(program: Program, gap: float, solver: str) -> bool:
    """Return whether screening would cost more than it saves."""
    n_first, n_all = len(program.maps.chosen), len(program.maps.transposes.representatives)
    screened = costs.interior_point(program, n_first) + 2 * costs.screening(
        program, n_all - n_first
    )
    by_sweeps = _expected_steps(program, gap) * costs.first_order_step(program, n_all)
    return solver != "first_order" and costs.interior_point(program, n_all) < min(
        1.3 * screened, by_sweeps
    )


def _prefers_interior(program: Program, steps: float, solver: str) -> bool:
    """Return whether the interior-point method is asked for, or quicker than so many steps."""
    if solver != "auto":
        return solver == "interior_point"
    n_cuts = len(program.maps.chosen)
    by_sweeps = min(steps * costs.first_order_step(program, n_cuts), _LONGEST)
    return costs.interior_point(program, n_cuts) < by_sweeps and fits(
        newton.memory(program, n_cuts)
    )


class _Run:
    """One solve: the program on the cuts that are now in use, and a Z for each of the others."""

    def __init__(
        self, program: Program, certify: Certify, wanted: Wanted, monitor: Monitor
    ) -> None:
        self.program, self._certify, self._wanted, self._monitor = program, certify, wanted, monitor
        self._z: dict[int, np.ndarray] = {}
        self._dropped: set[int] = set()
        self._latest: Callable[[], tuple[Program, Iterate] | None] = lambda: None

    def choose(self, cuts: list[int]) -> None:
        """Go on with other cuts."""
        if sorted(cuts) != sorted(self.program.maps.chosen):
            self.program = self.program.on(sorted(cuts))

    def _prove(self, program: Program, iterate: Iterate) -> tuple[float, list[int]]:
        """Return the proved gap over the wanted one, and the cuts that are missing."""
        with self._monitor.reserving():
            failing = failing_cuts(program, iterate, self._z)
            proved = self._certify(program, iterate, program.maps.transposes.transposed_z(self._z))
        return proved / self._wanted(program, iterate), failing

    def prove_latest(self) -> None:
        """Certify the best iterate that an interrupted method has left."""
        if (latest := self._latest()) and latest[1].gap[0] < 1:
            self._prove(*latest)

    def first_order(self, solver: str) -> bool:
        """Run sweeps. Return False to hand over to the interior-point method."""
        maps = self.program.maps
        size = (
            len(maps.blocks.rows),
            len(maps.transposes.representatives),
            maps.blocks.dtype.itemsize,
        )
        what, remedy = "The first-order method", "Use fewer or smaller parties."
        require_memory(splitting.memory(*size), what, remedy)
        method, progress = splitting.Splitting(self.program), _Progress(self.program)
        self._latest = method.best
        screened_at, caution = math.inf, 1.0
        while True:
            program, iterate = self.program, method.sweep(self._monitor)
            gap, wanted = float(iterate.gap[0]), self._wanted(program, iterate)
            failing: list[int] = []
            steps = progress.steps_to_go(method.steps, gap, caution * wanted)
            self._monitor.report(gap, method.steps, steps)
            if gap <= caution * wanted or math.isinf(steps):
                excess, failing = self._prove(program, iterate)
                if excess <= 1 or (not failing and excess * wanted > 100 * gap and caution < 0.1):
                    return True  # if not done, then what is left is not the method's doing
                caution = caution if failing else min(caution, gap / wanted) / 2
            elif gap < screened_at / _RESCREEN:
                failing, screened_at = failing_cuts(program, iterate, self._z), gap
            self.choose(self._in_use(iterate) + failing)
            if failing:
                progress = _Progress(program)
            elif _prefers_interior(self.program, steps, solver):
                return False
            elif progress.has_stalled(_LAST_PATIENCE):
                return True
            if self.program is not program:
                method.restate(self.program, self._z)

    def _in_use(self, iterate: Iterate) -> list[int]:
        """Return the cuts with some weight. One that was dropped and came back stays."""
        program = self.program
        traces = zip(program.maps.chosen, program.traces(iterate.s), strict=True)
        idle = {cut for cut, trace in traces if trace < _NO_WEIGHT and not program.positive}
        idle, self._dropped = idle - self._dropped, self._dropped | idle
        return [cut for cut in program.maps.chosen if cut not in idle]

    def interior_point(self) -> list[int]:
        """Return the cuts that must be added; none if there is no more to be gained."""
        program, unproved, best = self.program, None, self._latest()
        screened = bool(self._z)
        for count, iterate in enumerate(interior.iterates(program, self._monitor)):
            unproved, gap, wanted = iterate, float(iterate.gap[0]), self._wanted(program, iterate)
            self._monitor.report(gap, count, 1.5 * max(math.log10(max(gap / wanted, 1)), 1))
            best = best if best and best[1].gap[0] < gap else (program, iterate)
            self._latest = lambda best=best: best  # type: ignore[misc]
            if (
                100 * wanted < gap < _EARLY and not screened
            ):  # rather start again now than at the end
                screened, failing = True, failing_cuts(program, iterate, self._z)
                if failing:
                    return failing
            elif gap <= max(1.5 * wanted, 1e-9):
                (excess, failing), unproved = self._prove(program, iterate), None
                if excess <= 1 or failing:
                    return [] if excess <= 1 else failing
        excess, failing = (0.0, []) if unproved is None else self._prove(program, unproved)
        return [] if excess <= 1 else failing


class _Progress:
    """The gaps that the sweeps have reached on one set of cuts."""

    def __init__(self, program: Program) -> None:
        self._guess, self._steps, self._gaps = (
            costs.steps_per_digit(program),
            list[int](),
            list[float](),
        )

    def has_stalled(self, sweeps: int) -> bool:
        """Return whether so many sweeps have not lowered the gap by a fifth."""
        return len(self._gaps) > sweeps and self._gaps[-1] > 0.8 * self._gaps[-1 - sweeps]

    def steps_to_go(self, steps: int, gap: float, wanted: float) -> float:
        """Note a sweep, and extrapolate. Infinity says that the gap no longer falls."""
        gaps = self._gaps
        self._steps.append(steps)
        gaps.append(max(min([gap, *gaps]), 1e-300))
        digits = max(math.log10(max(gap, 1e-300) / wanted), 0)
        if self.has_stalled(_PATIENCE):
            return math.inf
        if len(gaps) < 3:
            return self._guess * digits
        back = min(len(gaps) // 2, len(gaps) - 3)  # the later half says most about what is to come
        return (steps - self._steps[back]) * digits / max(math.log10(gaps[back] / gaps[-1]), 0.05)
