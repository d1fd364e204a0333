"""What `scan` returns, and the work that it sends to a worker."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plots
from ..errors import CertificateError, collected_warnings
from ..fock.basis import are_sites
from ..inputs.parties import read_system
from ..inputs.state import State, reading_of
from ..measures import batch
from ..measures.genuine import fgmn, gmn
from ..proofs import checks
from ..proofs.partition import Parties
from ..results.face import proof_of
from ..results.result import Result
from .sweep import Sweep
from .task import Point, Task

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """A measure for many choices of parties in one state.

    Attributes:
        results: The result of each choice, with its proof; None if it failed or has none.
    """

    _sweep: Sweep
    results: tuple[Any, ...]
    _has_spin: bool  # whether the parties are whole sites with spin

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return f"Scan({self.name}, {len(self)} choices, {(self.lower > 0).sum()} above zero)"

    @property
    def choices(self) -> tuple[Parties, ...]:
        """The parties of each choice."""
        return self._sweep.values

    @property
    def lower(self) -> np.ndarray:
        """The lower bounds; NaN where a choice failed."""
        return self._sweep.lower

    @property
    def upper(self) -> np.ndarray:
        """The upper bounds."""
        return self._sweep.upper

    @property
    def converged(self) -> np.ndarray:
        """Whether each choice reached its tolerance."""
        return self._sweep.converged

    @property
    def name(self) -> str:
        """The name of the measure."""
        return self._sweep.name

    @property
    def table(self) -> "DataFrame":
        """The columns parties, value, lower, upper, converged, error and warning, in pandas.

        If the parties are whole sites with a conserved spin, a column sites names those.
        """
        table = self._sweep.table.rename(columns={"parameter": "parties"})
        if (sites := self._sites()) is not None:
            table.insert(1, "sites", sites)
        return table

    def _sites(self) -> list[tuple[int, ...]] | None:
        if not self._has_spin:
            return None
        return [tuple(m // 2 for party in own for m in party if m % 2 == 0) for own in self.choices]

    def plot(self, ax: Any = None, *, top: int = 40, positions: Any = None) -> Any:
        """Draw the ``top`` groups in the colour of their value, and return the matplotlib axes.

        Args:
            ax: The axes to draw on; new ones by default.
            top: How many groups to draw, the highest first.
            positions: The (x, y) of each site, to draw the groups on the lattice. Without it,
                each group is a column of dots.
        """
        sites = self._sites()
        groups = sites or [tuple(mode for party in own for mode in party) for own in self.choices]
        order = [at for at in np.argsort(-self.lower, kind="stable") if self.lower[at] >= 0][:top]
        chosen, values = [groups[at] for at in order], self.lower[order]
        if positions is None:
            return plots.groups(chosen, values, self.name, "site" if sites else "mode", ax)
        return plots.on_lattice(chosen, values, self.name, positions, ax)

    def verify(self) -> bool:
        """Recheck the proof of each choice that did not fail. Return True, or raise."""
        rows = zip(self.choices, self.results, self.lower, self.upper, self.converged, strict=True)
        for choice, result, *claims in rows:
            if result is None and np.isnan(claims[0]):
                continue
            if result is None:
                raise CertificateError(f"{self.name} gives no proofs, so there is none to check.")
            result.verify()
            if isinstance(result, Result) and self.name in ("fGMN", "GMN"):
                named = result.fermionic == (self.name == "fGMN")
                checks.require_true(named, "the name must be that of the measure")
            proved = [result.lower, result.upper, result.converged]
            checks.require_true(
                result.parties == choice and claims == proved,
                f"the row of {choice} must be that of its proof",
            )
        return True


@dataclass(frozen=True, eq=False)
class Choices:
    """A state, and what to compute on some choices of parties in it."""

    state: Any
    measure: Callable[..., Any]
    options: dict[str, Any]
    sketched: bool

    @property
    def can_batch(self) -> bool:
        """Whether the batch solver computes this measure, with these options."""
        return self.measure in (fgmn, gmn) and set(self.options) <= {"tol", "progress"}

    def is_batched(self, choice: Parties) -> bool:
        """Return whether a choice has so few modes that it gains from a batch."""
        return self.can_batch and isinstance(self.state, State) and sum(map(len, choice)) <= 4

    def task(self, choice: Parties) -> Task:
        """Return the work of one choice as that of a sweep's point."""
        return Task(lambda _: self.state, choice, self.measure, self.options, self.sketched)

    def __call__(self, choices: Sequence[Parties]) -> list[tuple[Point | Exception, Any]]:
        """Return the point and the result of each choice, or its error."""
        if len(choices) > 1:  # only batched ones come together
            fermionic, tol = self.measure is fgmn, self.options.get("tol", 1e-7)
            with collected_warnings() as caught:
                systems = [read_system(self.state, own, fermionic=fermionic) for own in choices]
                results = batch.solve_in_order(systems, tol, progress=False)
            if not caught:  # else each is solved alone, so that it gets its own warnings
                pairs = zip(choices, results, strict=True)
                return [
                    (self.task(own).point(self.state, found, []), found) for own, found in pairs
                ]
        return [self._alone(choice) for choice in choices]

    def _alone(self, choice: Parties) -> tuple[Point | Exception, Any]:
        try:
            return self.task(choice).solve(None)
        except Exception as error:
            return error, None


def has_spin(state: Any, choices: Sequence[Parties], results: Iterable[Any]) -> bool:
    """Return whether the parties are whole sites: the state says so, or its proofs show it."""
    if not all(map(are_sites, choices)):
        return False
    if isinstance(state, State) and reading_of(state).conventions.spins:
        return reading_of(state).conventions.spins == "interleaved"
    proofs = [proof_of(own).certificate for own in results if isinstance(own, Result)]
    small = [own for own in proofs if own.partition.dimension <= 1024][:3]
    return bool(small) and all(own.partition.has_spin(own.state.matrix()) for own in small)
