"""What is computed in each row, and how a worker goes through a group of rows."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ..errors import collected_warnings, warn
from ..inputs.parties import TRACED_AS_FERMIONS, read_system
from ..measures import batch, genuine
from ..measures.bipartite import min_cut_negativity
from ..measures.genuine import fgmn, gmn
from ..measures.large_parties import region_bounds
from ..measures.thresholds import noise_tolerance
from ..proofs.partition import Parties
from ..proofs.system import System
from ..remedies import function, option
from ..results.face import present
from ..results.region_bounds import RegionBounds
from ..results.result import Result
from ..states.conventions import Conventions
from .rows import Caught, Row, gathering, has_converged
from .signatures import distance, signature_of, sketch_of

# These read nothing but the state of the parties, so the same state means the same value.
_OF_THE_PARTIES = (fgmn, gmn, min_cut_negativity, noise_tolerance, region_bounds)
_SOLVER_OPTIONS = {"tol": 1e-7, "solver": "auto", "time_limit": None, "progress": None}

SAME_STATE = 1e-11  # between signatures: the most that rounding on another machine explains
# At a singular state the measure moves by the root of a change, so a bracket is kept only below:
_SAME_BRACKET = 1e-14
_GROUP_SECONDS = 1.0  # after which a worker hands back what it has, so that a kill loses little


@dataclass(frozen=True, eq=False)
class Job:
    """One row to compute, and what a checkpoint has for it."""

    index: int
    value: Any
    parties: Any
    stored: Row | None = None


@dataclass(frozen=True, eq=False)
class Finished:
    """A row, with the result that proves it if that is wanted.

    Attributes:
        state_change: How far the state is from that of the stored row, if that can be told.
        is_kept: Whether the bracket is the stored one.
        conventions: Those of the state that a stored row was checked against.
    """

    row: Row
    result: Result | RegionBounds | None = None
    state_change: float | None = None
    is_kept: bool = False
    conventions: Conventions | None = None


Outcome = Finished | BaseException


def with_doubts(outcome: Outcome, doubts: Caught) -> Outcome:
    """Return an outcome with further warnings in its row and its result."""
    if not doubts or not isinstance(outcome, Finished):
        return outcome
    row = outcome.row.noting(doubts)
    if outcome.result is None:
        return replace(outcome, row=row)
    return replace(outcome, row=row, result=replace(outcome.result, assumptions=row.assumptions))


@dataclass(frozen=True, eq=False)
class _Small:
    """A row that waits for its batch."""

    begun: Finished
    system: System


@dataclass(frozen=True, eq=False)
class Task:
    """A family of states, and what to compute on each.

    Attributes:
        signs_rows: Whether each row needs the signature of its state, for a checkpoint.
        keeps_proofs: Whether results are returned beside their rows.
        decoded_qubits: Whether a scan has made fermions of an object that `gmn` reads as qubits.
        fermionic: Whether the caller asked for fermions or for qubits; None if for neither.
    """

    family: Callable[[Any], Any]
    measure: Callable[..., Any]
    options: dict[str, Any]
    signs_rows: bool
    keeps_proofs: bool
    decoded_qubits: bool = False
    fermionic: bool | None = None

    @property
    def gives_proofs(self) -> bool:
        """Whether each row is sure to have a proof."""
        return self.keeps_proofs and self.measure in (fgmn, gmn, region_bounds)

    @property
    def _is_direct(self) -> bool:
        """Whether the state, once read, can go straight to the solver."""
        known = {*_SOLVER_OPTIONS, "dims"} if self.measure is gmn else set(_SOLVER_OPTIONS)
        return self.measure in (fgmn, gmn) and known.issuperset(self.options)

    @property
    def _solver_options(self) -> dict[str, Any]:
        return {name: self.options.get(name, usual) for name, usual in _SOLVER_OPTIONS.items()}

    @property
    def _can_batch(self) -> bool:
        options = self._solver_options
        return options["solver"] == "auto" and options["time_limit"] is None

    def check(self) -> None:
        """Raise on a bad option of the solver, before any state is made."""
        if self._is_direct:
            options = self._solver_options
            genuine.check_options(options["tol"], options["solver"], options["time_limit"])

    def __call__(self, jobs: Sequence[Job]) -> list[Outcome]:
        """Return the outcomes of the first jobs: at least one, and as many as are quick."""
        deadline = time.monotonic() + _GROUP_SECONDS
        begun: list[Outcome | _Small] = []
        for job in jobs:
            try:
                begun.append(self._begin(job))
            except (Exception, KeyboardInterrupt) as error:  # the earlier rows are kept even so
                begun.append(error)
            if isinstance(begun[-1], KeyboardInterrupt) or time.monotonic() > deadline:
                break
        solved = iter(self._solve_together([item for item in begun if isinstance(item, _Small)]))
        return [next(solved) if isinstance(item, _Small) else item for item in begun]

    def _begin(self, job: Job) -> Finished | _Small:
        """Make a row's state. Keep its stored bracket, or measure it, or leave it to a batch."""
        start = time.monotonic()
        with gathering() as (caught, noted):
            state = self.family(job.value)
        row = Row(state_converged=has_converged(state, caught))
        row = row.noting(caught, *noted.behind(state))
        with gathering() as (caught, noted):
            system = self._read(state, job.parties)
        row = row.noting(caught, *noted)
        row = replace(row, n_of_state=(len(row.warnings), len(row.assumptions)))
        if system is None:
            finished = self._measured(Finished(row), state, job.parties)
            return replace(finished, row=replace(finished.row, seconds=time.monotonic() - start))

        signature = signature_of(system) if self.signs_rows else None
        begun = Finished(replace(row, signature=signature, seconds=time.monotonic() - start))
        if job.stored is not None:
            begun = self._compared(begun, job.stored, state, system)
        if begun.is_kept:
            return begun
        if not self._is_direct:
            return self._measured(begun, state, job.parties)
        if self._can_batch and batch.gains_from_company(system):
            return _Small(begun, system)
        return self._solved(begun, system)

    def system_of(self, state: Any, parties: Any) -> System:
        """Return the state of the parties, as fermions or as qubits like the measure."""
        fermionic = self.measure is not gmn and self.options.get("fermionic", True)
        return read_system(state, parties, fermionic=fermionic, dims=self.options.get("dims"))

    def _read(self, state: Any, parties: Any) -> System | None:
        """Return the state of the parties, if it is to be solved here or signed."""
        if not self._is_direct and not (self.signs_rows and self.measure in _OF_THE_PARTIES):
            return None
        try:
            return self.system_of(state, parties)
        except (TypeError, ValueError):
            if self._is_direct:
                raise
            return None  # the measure takes larger parties, or has its own word for the fault

    def _compared(self, begun: Finished, stored: Row, state: Any, system: System) -> Finished:
        """Return a row with the stored bracket, if that is of the same state."""
        row = begun.row
        if stored.sketch is None:
            change = distance(stored.signature, row.signature)
            # The least coherence between two parties' parities gives a noise tolerance of 1.
            may_jump = self.measure is noise_tolerance and system.partition.n_cuts == 1
            is_same = change is not None and change <= (0 if may_jump else _SAME_BRACKET)
        else:
            with collected_warnings():  # the first reading has given them
                parties, dims = system.partition.parties, self.options.get("dims")
                as_qubits = read_system(state, parties, fermionic=False, dims=dims)
            change = distance(stored.sketch, sketch_of(as_qubits))
            is_same = False  # a sketch can show a change, but misses the diagonal and the strings
        if not is_same:
            return Finished(row, state_change=change)
        return Finished(
            row.with_bracket_of(stored),
            state_change=change,
            is_kept=True,
            conventions=system.partition.conventions,
        )

    def _measured(self, begun: Finished, state: Any, parties: Any) -> Finished:
        with gathering() as (caught, noted):
            result = self.measure(state, parties, **self.options)
            if self.decoded_qubits and TRACED_AS_FERMIONS in noted:
                _warn_of_exchange_signs(parties)
            self._warn_of_other_kind(result)
        return self._finished(begun, result, caught, noted)

    def _warn_of_other_kind(self, result: Any) -> None:
        """Warn of a GMN where the caller asked for fermions, and of an fGMN where for qubits."""
        if isinstance(result, Result) and self.fermionic not in (None, result.fermionic):
            warn(
                f"the measure returned the {'fGMN' if result.fermionic else 'GMN'}, but "
                f"{option('fermionic', self.fermionic)}. Drop that, or change the measure."
            )

    def _solved(self, begun: Finished, system: System) -> Finished:
        with gathering() as (caught, noted):
            bracket = genuine.solve(system, **self._solver_options)
        return self._finished(begun, present(Result, bracket), caught, noted)

    def _solve_together(self, waiting: list[_Small]) -> list[Outcome]:
        """Solve small states as a batch. A fault that names no row is traced by solving each."""
        if len(waiting) > 1:
            systems = [small.system for small in waiting]
            with suppress(Exception), collected_warnings() as caught:
                results = batch.solve_in_order(systems, self._solver_options["tol"], progress=False)
                shares = [_warnings_of(result, caught) for result in results]
                if set(caught) == set().union(*shares):
                    return [
                        self._finished(small.begun, result, share, [])
                        for small, result, share in zip(waiting, results, shares, strict=True)
                    ]
        return [self._alone(small) for small in waiting]

    def _alone(self, small: _Small) -> Outcome:
        try:
            return self._solved(small.begun, small.system)
        except Exception as error:
            return error

    def _finished(self, begun: Finished, result: Any, caught: Caught, noted: list[str]) -> Finished:
        row = begun.row.noting([], *noted).with_result(result, caught)
        if not self.keeps_proofs or not isinstance(result, Result | RegionBounds):
            return replace(begun, row=row)
        return replace(begun, row=row, result=replace(result, assumptions=row.assumptions))


def _warn_of_exchange_signs(parties: Parties) -> None:
    """Warn of a GMN of qubits that were traced out as fermions, unless none lies between."""
    modes = [mode for party in parties for mode in party]
    if max(modes) - min(modes) >= len(modes):
        warn(
            "the scan handed your measure a state of fermions, so its GMN was taken with exchange "
            f"signs. For qubits, pass {option('fermionic', False)}, and let your function take "
            f"that keyword. For fermions, scan {function('as_state', python='as_state(...)')}."
        )


def _warnings_of(result: Result, caught: Caught) -> Caught:
    """Return those warnings of a batch that one of its results has noted."""
    return [warning for warning in caught if f"Warning: {warning[1]}" in result.assumptions]
