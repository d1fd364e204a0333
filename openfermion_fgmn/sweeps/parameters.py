"""`sweep`: one choice of parties, and a state for each value of a parameter."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from numbers import Number
from typing import Any

from ..disk import PathLike
from ..errors import check_parties, warn
from ..inputs.parties import PartiesLike
from ..inputs.sizes import nested_lists
from ..proofs.partition import Parties
from ..results.sweep import Sweep
from . import loop
from .task import Job, Task
from .workers import Workers

_WATCHED_BYTES = 10**7  # of a generator's first values; one that reuses an object shows it early


def sweep(
    family: Callable[[Any], Any],
    values: Iterable[Any],
    parties: PartiesLike = None,
    *,
    fermionic: bool | None = None,
    measure: Callable[..., Any] | None = None,
    n_jobs: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    trust_checkpoint: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> Sweep:
    """Return a measure of ``family(value)`` for each value.

    A point that fails is reported, and leaves NaN; if all do, the first error is raised. A
    point's warnings reach the caller from any worker, and stand in the table with its assumptions.

    Args:
        family: A function from the parameter to a state.
        values: The parameters.
        parties: The modes of each party.
        fermionic: False for `gmn` in place of `fgmn`. A contrary ``measure`` gets a warning.
        measure: Another function of a state and parties, such as `min_cut_negativity`.
        n_jobs: The number of local processes, or -1 for one on each core. By default all runs in
            this process.
        executor: Any ``concurrent.futures.Executor``, or a Dask client, in their place.
        checkpoint: A file that logs finished points, so that the same sweep can be resumed. Each
            state is then made again, and its solve is skipped if it is still the same.
        trust_checkpoint: Make only the last finished point again, for states that are slow to
            make. You then vouch that no code or data have changed.
        progress: Show a bar. By default long sweeps do, on a terminal or in a notebook.
        **options: Passed to the measure, such as ``tol`` or ``time_limit``.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> noisy = lambda p: fg.models.white_noise(fg.models.ghz(3), p)
        >>> curve = fg.sweep(noisy, [0.3, 0.9])
        >>> curve.lower.round(4), curve.deaths
        (array([0.2772, 0.    ]), ((0.3, 0.9),))
    """
    measure, options = loop.measure_and_options(measure, options, fermionic=fermionic)
    if not callable(family):
        raise TypeError(f"family and measure must be functions, but family is {family!r}.")
    if not isinstance(values, Iterable):
        raise TypeError(f"values must be a list of parameters, not {values!r}.")
    settings = loop.Settings(Workers(n_jobs, executor), checkpoint, trust_checkpoint, progress)

    parties = nested_lists(parties, "parties")
    values = _listed_values(values)
    jobs = [Job(index, value, parties) for index, value in enumerate(values)]
    signs_rows = checkpoint is not None
    task = Task(family, measure, options, signs_rows, keeps_proofs=False, fermionic=fermionic)
    table, _ = loop.run(task, jobs, parties, settings, "point")
    return replace(table, parties=_as_listed(parties))


def _listed_values(values: Iterable[Any]) -> list[Any]:
    """Return the values. Warn of a generator that changes what it has yielded."""
    if not isinstance(values, Iterator):
        return loop.listed(values, "values", loop.ROW_BYTES)
    as_yielded: list[tuple[Any, bytes]] = []

    def watched() -> Iterator[Any]:
        n_bytes = 0
        for value in values:
            if n_bytes < _WATCHED_BYTES and not isinstance(value, Number | str):
                pickled = _pickled(value)
                as_yielded.append((value, pickled))
                n_bytes += len(pickled) + loop.ROW_BYTES
            yield value

    listed = loop.listed(watched(), "values", loop.ROW_BYTES)
    if any(_pickled(value) != pickled for value, pickled in as_yielded):
        warn(
            "a value has changed since it was yielded, and all values are read before any is "
            "used. So several points may be those of the last one. Yield a copy each time."
        )
    return listed


def _pickled(value: Any) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:  # a value may be anything
        return b""


def _as_listed(parties: Any) -> Parties | None:
    """Return the modes of each party, if they were listed. A user's measure may take anything."""
    try:
        return None if parties is None else check_parties(parties, None)
    except (TypeError, ValueError):
        return None
