"""`scan`: one state, and many choices of parties."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from ..adapters.table import row_of
from ..assumptions import ledger, merged
from ..constructors.foreign_states import as_state
from ..disk import PathLike
from ..errors import check_parties
from ..fock.occupation_basis import are_sites
from ..inputs.likely_sites import warn_of_bare_modes
from ..inputs.read_states import read_once
from ..inputs.sizes import nested_lists
from ..inputs.state import State, reading_of
from ..proofs.partition import Parties
from ..results.face import proof_of
from ..results.result import Result
from ..results.scan import Scan
from . import loop
from .rows import has_converged
from .task import Job, Task
from .workers import Workers

_INSPECTED_PROOFS = 3  # enough to tell sites with spin from pairs of spinless modes
_INSPECTED_DIMENSION = 1024  # up to which a proof's matrix is quick to build


def scan(
    state: Any,
    choices: Iterable[Any],
    *,
    fermionic: bool | None = None,
    measure: Callable[..., Any] | None = None,
    n_jobs: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    trust_checkpoint: bool = False,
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
    measure, options = loop.measure_and_options(measure, options, fermionic=fermionic)
    settings = loop.Settings(Workers(n_jobs, executor), checkpoint, trust_checkpoint, progress)
    if isinstance(choices, str) or not isinstance(choices, Iterable):
        raise TypeError(f"choices must be a list of parties' lists, not {choices!r}.")
    signs_rows = checkpoint is not None
    task = Task(
        _Constant(None), measure, options, signs_rows, keeps_proofs=True, fermionic=fermionic
    )
    row_bytes = loop.PROOF_BYTES if task.gives_proofs else loop.ROW_BYTES
    # Each choice is copied as it comes, since its source may change it.
    copies = (nested_lists(choice, "a choice") for choice in choices)
    given = loop.listed(copies, "choices", row_bytes)
    if not given:
        raise ValueError("choices is empty. Pass at least one list of parties.")

    as_fermions = fermionic in (None, True) and not loop.is_for_qubits(measure)
    all_options = getattr(measure, "keywords", {}) | options
    row = row_of(state)
    may_be_qubits = row.has_wires or row.library in ("numpy", "qutip", "quimb")
    state = _read(state, given[0], all_options, as_fermions=as_fermions)
    n_modes = state.n_modes if isinstance(state, State) else None
    checked = _checked(given, n_modes)
    jobs = [Job(index, parties, parties) for index, parties in enumerate(checked)]
    task = replace(task, family=_Constant(state), decoded_qubits=as_fermions and may_be_qubits)
    table, results = loop.run(task, jobs, (), settings, "choice")
    return Scan(table, results, _are_sites_with_spin(state, checked, results), n_modes)


@dataclass(frozen=True, eq=False)
class _Constant:
    """The family of a scan."""

    state: Any

    def __call__(self, _: Any) -> Any:
        return self.state


def _read(obj: Any, first_choice: Any, options: dict[str, Any], *, as_fermions: bool) -> Any:
    """Read the state once, since that may simulate a circuit."""
    if not as_fermions and not isinstance(obj, State):
        return obj if "dims" in options else read_once(obj)
    state = as_state(obj)
    with ledger() as noted:
        warn_of_bare_modes(reading_of(state).conventions, first_choice)
    converged = state.converged if has_converged(obj, []) else False
    return replace(state, converged=converged, assumptions=merged(state.assumptions, noted))


def _checked(choices: list[Any], n_modes: int | None) -> list[Parties]:
    checked = []
    for index, choice in enumerate(choices):
        try:
            checked.append(check_parties(choice, n_modes))
        except (TypeError, ValueError) as error:
            raise type(error)(f"choice {index}: {error}") from error
    return checked


def _are_sites_with_spin(state: Any, choices: Sequence[Parties], results: Iterable[Any]) -> bool:
    """Return whether the parties are whole sites: the state says so, or its proofs show it."""
    if not all(map(are_sites, choices)):
        return False
    if isinstance(state, State) and (spin_order := reading_of(state).conventions.spins):
        return spin_order == "interleaved"
    proofs = (proof_of(result).certificate for result in results if isinstance(result, Result))
    small = (proof for proof in proofs if proof.partition.dimension <= _INSPECTED_DIMENSION)
    inspected = list(islice(small, _INSPECTED_PROOFS))
    return bool(inspected) and all(
        proof.partition.has_spin(proof.state.matrix()) for proof in inspected
    )
