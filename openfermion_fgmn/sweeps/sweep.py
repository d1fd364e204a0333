"""`sweep`, and its result."""

import builtins
import numbers
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import errors, plots
from ..disk import PathLike
from ..errors import ConvergenceWarning, warn
from ..inputs.parties import PartiesLike
from ..measures.batch import reusable
from ..measures.genuine import fgmn, gmn
from ..progress import bar
from ..results.face import frozen
from ..results.threshold import Threshold
from . import workers
from .checkpoint import Checkpoint
from .task import Point, Task

if TYPE_CHECKING:
    from pandas import DataFrame

_NAMES = {"fgmn": "fGMN", "gmn": "GMN"}
_ZERO = 1e-6  # a bracket from zero up to this counts as dead


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A measure along a parameter.

    Attributes:
        values: The parameter at each point.
        lower: The lower bounds; NaN where a point failed.
        upper: The upper bounds.
        converged: Whether each point reached its tolerance.
        errors: For each point, why it failed, or None.
        name: The name of the measure.
        warnings: For each point, the warnings that it gave, or None.
    """

    values: tuple[Any, ...]
    lower: np.ndarray
    upper: np.ndarray
    converged: np.ndarray
    errors: tuple[str | None, ...]
    name: str
    warnings: tuple[str | None, ...]

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"Sweep({self.name}, {len(self)} points, {self.converged.sum()} converged)"

    @property
    def table(self) -> "DataFrame":
        """The columns parameter, value, lower, upper, converged, error and warning, in pandas."""
        import pandas as pd

        bounds = {"value": self.lower, "lower": self.lower, "upper": self.upper}
        notes = {"converged": self.converged, "error": self.errors, "warning": self.warnings}
        return pd.DataFrame({"parameter": self.values, **bounds, **notes})

    @property
    def deaths(self) -> tuple[tuple[float, float], ...]:
        """Neighbouring values between which the measure drops below what the solver resolves.

        It fades quadratically, so the true point may lie further on: `sudden_death` finds it.
        """
        if not all(isinstance(value, numbers.Real) for value in self.values):
            return ()
        points = zip(self.values, self.lower, self.upper, strict=True)
        known = sorted((x, lower > 0) for x, lower, upper in points if lower > 0 or upper <= _ZERO)
        return tuple((x, y) for (x, alive), (y, still) in pairwise(known) if alive != still)

    def plot(
        self, ax: Any = None, *, deaths: Iterable[Threshold] | None = None, **style: Any
    ) -> Any:
        """Draw the curve with its brackets and death points, and return the matplotlib axes.

        Args:
            ax: The axes to draw on; new ones by default.
            deaths: Exact thresholds to mark, in place of the sweep's own estimates.
            **style: Passed to matplotlib's ``plot``.
        """
        marks = self.deaths if deaths is None else [(death.lower, death.upper) for death in deaths]
        numeric = all(isinstance(value, numbers.Real) for value in self.values)
        ax = plots.curve(
            self.values if numeric else list(map(str, self.values)),
            self.lower,
            self.upper,
            marks,
            ax,
            exact=deaths is not None,
            **({"label": self.name} | style),
        )
        plots.name_curves(ax, self.name)
        return ax


def sweep(
    family: Callable[[Any], Any],
    values: Iterable[Any],
    parties: PartiesLike = None,
    *,
    fermionic: bool = True,
    measure: Callable[..., Any] | None = None,
    n_jobs: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Sweep:
    """Return a measure of ``family(value)`` for each value.

    A point that fails is reported, and leaves NaN; if all do, the first error is raised. A
    point's warnings reach the caller from any worker, and stand in the table.

    Args:
        family: A function from the parameter to a state.
        values: The parameters.
        parties: The modes of each party.
        fermionic: Use `fgmn`, or else `gmn`.
        measure: Another function of a state and parties, such as `min_cut_negativity`.
        n_jobs: The number of local processes; -1 for one a core. By default there are none.
        executor: Any ``concurrent.futures.Executor``, or a Dask client, in their place.
        checkpoint: A file that logs finished points, so that the same sweep can be resumed.
        progress: Show a bar. By default long sweeps do, on a terminal or in a notebook.
        **options: Passed to the measure, such as ``tol`` or ``time_limit``.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> noisy = lambda p: fg.models.white_noise(fg.models.ghz(3), p)
        >>> curve = fg.sweep(noisy, [0.3, 0.9])
        >>> curve.lower.round(4), curve.deaths
        (array([0.2772, 0.    ]), ((0.3, 0.9),))
    """
    measure, options = measure_and_options(measure, options, fermionic=fermionic)
    if not callable(family):
        raise TypeError(f"family and measure must be functions, but family is {family!r}.")
    if not isinstance(values, Iterable):
        raise TypeError(f"values must be a list of parameters, not {values!r}.")
    executor = workers.checked_executor(n_jobs, executor)

    values = list(values)
    task = Task(family, reusable(parties), measure, options, checkpoint is not None)
    log = None if checkpoint is None else Checkpoint(checkpoint, task, values)
    points = dict(log.points) if log else {}
    for point in points.values():
        _pass_on(point)
    todo = {index: value for index, value in enumerate(values) if index not in points}
    failures: dict[int, BaseException] = {}
    with (
        closing(workers.run(task, todo, n_jobs, executor)) as outcomes,
        bar(progress, total=len(values), initial=len(points), unit="point") as shown,
    ):
        for index, outcome in outcomes:
            points[index] = recorded(outcome, index, failures)
            if log and index not in failures:
                log.add(index, points[index])
            if shown is not None:
                shown.update()
    return collect(values, points, failures, measure, "points")


def measure_and_options(
    measure: Any, options: dict[str, Any], *, fermionic: bool
) -> tuple[Callable[..., Any], dict[str, Any]]:
    """Return the function to call at each point, and what to pass it."""
    if measure is None:
        return fgmn if fermionic else gmn, {"progress": False, **options}
    if not callable(measure):
        raise TypeError(f"family and measure must be functions, such as fg.gmn, not {measure!r}.")
    return measure, options if fermionic else options | {"fermionic": False}


def recorded(outcome: Point | BaseException, index: int, failures: dict[int, Any]) -> Point:
    """Give a point's warnings, and return it. An error is noted, and becomes a point of NaN."""
    try:
        _pass_on(outcome)
    except Warning as error:  # the caller has made it one
        outcome = error
    if isinstance(outcome, Point):
        return outcome
    failures[index] = outcome
    return Point(error=f"{type(outcome).__name__}: {outcome}")


def _pass_on(outcome: Point | BaseException) -> None:
    """Give a point's warnings again, in the caller's process."""
    for note in outcome.warnings if isinstance(outcome, Point) else ():
        name, message = note.split(": ", 1)
        category = getattr(errors, name, getattr(builtins, name, None))
        if isinstance(category, type) and issubclass(category, Warning):
            warn(message, category)
        else:
            warn(note)


def collect(
    values: list[Any],
    by_index: dict[int, Point],
    failures: dict[int, BaseException],
    measure: Callable[..., Any],
    unit: str,
) -> Sweep:
    """Return the table, and warn of the rows that failed or fell short."""
    if failures and len(failures) == len(values):
        raise failures[0]
    points, name = (
        [by_index[at] for at in range(len(values))],
        getattr(measure, "__name__", "measure"),
    )
    if failed := [at for at, point in enumerate(points) if point.error]:
        warn(
            f"{len(failed)} of {len(points)} {unit} failed, the first at {values[failed[0]]} with "
            f"{str(points[failed[0]].error).rstrip('.')}. See the table's error column."
        )
    if short := sum(not point.converged for point in points) - len(failed):
        warn(
            f"{short} of {len(points)} {unit} did not converge. Their brackets hold, but are "
            "wider than tol. Raise tol or time_limit; the table's converged column names them.",
            ConvergenceWarning,
        )
    lower, upper, converged = (
        frozen(np.array([getattr(p, key) for p in points]))
        for key in ("lower", "upper", "converged")
    )
    return Sweep(
        tuple(values),
        lower,
        upper,
        converged,
        tuple(p.error for p in points),
        _NAMES.get(name, name),
        tuple("\n".join(p.warnings) or None for p in points),
    )
