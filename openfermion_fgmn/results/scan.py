"""What `scan` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plots
from ..assumptions import Assumptions
from ..errors import CertificateError
from ..proofs import checks
from ..proofs.partition import Parties
from .result import Result
from .sweep import Sweep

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
    _has_spin: bool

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
        """Whether each choice reached its tolerance, and the state had converged too."""
        return self._sweep.converged

    @property
    def name(self) -> str:
        """The name of the measure."""
        return self._sweep.name

    @property
    def row_assumptions(self) -> tuple[Assumptions, ...]:
        """For each choice, sentences on all that its bracket does not cover."""
        return self._sweep.row_assumptions

    @property
    def assumptions(self) -> Assumptions:
        """The sentences of all choices, each once."""
        return self._sweep.assumptions

    @property
    def table(self) -> "DataFrame":
        """The choices in pandas, with the columns of a sweep and parties for its parameter.

        If the parties are whole sites with a conserved spin, a column sites names those.
        """
        table = self._sweep.table.rename(columns={"parameter": "parties"})
        if self._has_spin:
            table.insert(1, "sites", self._groups())
        return table

    def _groups(self) -> list[tuple[int, ...]]:
        """Return the sites of each choice, or its modes if it is not made of sites."""
        groups = [[mode for party in choice for mode in party] for choice in self.choices]
        if not self._has_spin:
            return [tuple(modes) for modes in groups]
        return [tuple(mode // 2 for mode in modes if mode % 2 == 0) for modes in groups]

    def plot(self, ax: Any = None, *, top: int = 40, positions: Any = None) -> Any:
        """Draw the ``top`` groups in the colour of their value, and return the matplotlib axes.

        Args:
            ax: The axes to draw on; new ones by default.
            top: How many groups to draw, the highest first.
            positions: The (x, y) of each site, to draw the groups on the lattice. Without it,
                each group is a column of dots.
        """
        highest_first = np.argsort(-self.lower, kind="stable")
        drawn = [row for row in highest_first if self.lower[row] >= 0][:top]
        all_groups = self._groups()
        groups = [all_groups[row] for row in drawn]
        values = self.lower[drawn]
        if positions is None:
            return plots.groups(groups, values, self.name, "site" if self._has_spin else "mode", ax)
        return plots.on_lattice(groups, values, self.name, positions, ax)

    def verify(self) -> bool:
        """Recheck the proof of each choice that did not fail. Return True, or raise."""
        rows = zip(self.choices, self.results, self.lower, self.upper, self.converged, strict=True)
        for choice, result, lower, upper, converged in rows:
            if result is None and np.isnan(lower):
                continue
            if result is None:
                raise CertificateError(f"{self.name} gives no proofs, so there is none to check.")
            result.verify()
            if isinstance(result, Result) and self.name in ("fGMN", "GMN"):
                is_named_right = result.fermionic == (self.name == "fGMN")
                checks.require_true(is_named_right, "the name must be that of the measure")
            is_proved = (choice, lower, upper) == (result.parties, result.lower, result.upper)
            checks.require_true(is_proved, f"the row of {choice} must be that of its proof")
            # A row may claim less than its proof, since its state may not have converged.
            checks.require_true(
                result.converged or not converged, f"the proof of {choice} must have converged"
            )
        return True


def as_sweep(scan: Scan) -> Sweep:
    """Return a scan's table, as a sweep over its choices."""
    return scan._sweep  # noqa: SLF001


def is_of_sites(scan: Scan) -> bool:
    """Return whether a scan's parties are whole sites with spin."""
    return scan._has_spin  # noqa: SLF001
