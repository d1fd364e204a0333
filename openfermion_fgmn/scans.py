"""`scan`: one state, and many choices of parties."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from . import storage
from .constructors.states import as_state
from .disk import PathLike
from .errors import CertificateError, check_parties
from .inputs.likely_sites import warn_of_bare_modes
from .inputs.state import State, reading_of
from .inputs.states import read_once
from .measures.genuine import check_options, gmn
from .progress import bar
from .proofs.partition import Parties
from .results.region_bounds import RegionBounds
from .results.result import Result
from .sweeps import workers
from .sweeps.checkpoint import ScanCheckpoint
from .sweeps.scan import Choices, Scan, has_spin
from .sweeps.sweep import collect, measure_and_options, recorded
from .sweeps.task import Point

_BATCH = 100  # small choices that go to a worker together


def scan(
    state: Any,
    choices: Iterable[Any],
    *,
    fermionic: bool = True,
    measure: Callable[..., Any] | None = None,
    n_jobs: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Scan:
    """Return a measure of one state for each choice of parties. The options are those of `sweep`.

    Args:
        state: Anything that `fgmn` or `gmn` takes.
        choices: Each is a list of parties. For all triples of ten orbitals, pass
            ``map(orbital_parties, itertools.combinations(range(10), 3))``.
        measure: Another function of a state and parties, such as `mutual_information`.
        checkpoint: A file that logs finished choices. Their proofs go to a folder beside it, with
            ".proofs" added to its name.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> chain = fg.ground_state(fg.models.kitaev_chain(40))
        >>> fg.scan(chain, [[19, 20, 21], [18, 20, 22]]).lower.round(3)
        array([0.146, 0.   ])
    """
    measure, options = measure_and_options(measure, options, fermionic=fermionic)
    executor = workers.checked_executor(n_jobs, executor)
    # Read once, since that may simulate a circuit.
    state = as_state(state) if fermionic and measure is not gmn else _read_once(state, options)
    listed = _checked(choices, state)
    work = Choices(state, measure, options, checkpoint is not None)
    if work.can_batch:
        check_options(options.get("tol", 1e-7))
    log = None if checkpoint is None else _Log(checkpoint, work, listed)
    points, results = ({}, {}) if log is None else log.finished()

    todo = [at for at in range(len(listed)) if at not in points]
    groups = dict(enumerate(_grouped(todo, list(map(work.is_batched, listed)))))
    sent = {key: [listed[at] for at in group] for key, group in groups.items()}
    failures: dict[int, BaseException] = {}
    with (
        closing(workers.run(work, sent, n_jobs, executor)) as outcomes,
        bar(progress, total=len(listed), initial=len(points), unit="choice") as shown,
    ):
        for key, outcome in outcomes:
            lost = [(outcome, None)] * len(groups[key])
            found = lost if isinstance(outcome, BaseException) else outcome
            for at, (point, result) in zip(groups[key], found, strict=True):
                points[at] = recorded(point, at, failures)
                if at not in failures and isinstance(result, Result | RegionBounds):
                    results[at] = result
                if log and at not in failures:
                    log.add(at, points[at], results.get(at))
            if shown is not None:
                shown.update(len(groups[key]))
    table = collect(listed, points, failures, measure, "choices")
    in_order = tuple(results.get(at) for at in range(len(listed)))
    return Scan(table, in_order, has_spin(state, listed, in_order))


def _read_once(state: Any, options: dict[str, Any]) -> Any:
    if isinstance(state, State) or "dims" in options:
        return state
    return read_once(state)


def _checked(choices: Any, state: Any) -> list[Parties]:
    if isinstance(choices, str) or not isinstance(choices, Iterable):
        raise TypeError(f"choices must be a list of parties' lists, not {choices!r}.")
    checked: list[Parties] = []
    for at, choice in enumerate(choices):
        if not at and isinstance(state, State):
            warn_of_bare_modes(reading_of(state).conventions.spins, choice)
        try:
            checked.append(
                check_parties(choice, state.n_modes if isinstance(state, State) else None)
            )
        except (TypeError, ValueError) as error:
            raise type(error)(f"choice {at}: {error}") from error
    if not checked:
        raise ValueError("choices is empty. Pass at least one list of parties.")
    return checked


def _grouped(todo: list[int], small: list[bool]) -> Iterator[list[int]]:
    together = [at for at in todo if small[at]]
    yield from (together[start : start + _BATCH] for start in range(0, len(together), _BATCH))
    yield from ([at] for at in todo if not small[at])


class _Log:
    """A checkpoint, and the folder of its proofs."""

    def __init__(self, path: PathLike, work: Choices, choices: list[Parties]) -> None:
        self._points = ScanCheckpoint(path, work.task(()), choices)
        self._folder = Path(f"{path}.proofs")

    def finished(self) -> tuple[dict[int, Point], dict[int, Any]]:
        """Return the points and results so far. One whose proof is lost is done again."""
        points, results = dict(self._points.points), {}
        for at, point in self._points.points.items():
            if point.lower == point.upper and not self._folder.exists():
                continue  # a plain number, which never had a proof
            with suppress(OSError, CertificateError):
                result = storage.load(self._folder / f"{at}.fgmn")
                if (result.lower, result.upper) == (point.lower, point.upper):
                    results[at] = result
                    continue
            del points[at]
        for at, point in points.items():
            recorded(point, at, {})
        return points, results

    def add(self, at: int, point: Point, result: Any) -> None:
        """Record a finished choice: first its proof, so that a kill leaves no row without one."""
        if result is not None:
            self._folder.mkdir(exist_ok=True)
            storage.save(result, self._folder / f"{at}.fgmn")
        self._points.add(at, point)
