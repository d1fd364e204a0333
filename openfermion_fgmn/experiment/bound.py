"""A lower bound from data, and the search for its witness."""

from dataclasses import dataclass

import numpy as np

from ..errors import ConvergenceWarning, warn
from ..limits import require_memory
from ..measures import checks
from ..measures.genuine import require_room
from ..measures.partition import Partition
from ..measures.result import rounded
from ..measures.witness import Witness, from_ceilings, frozen
from ..sdp.problem.constraints import Region
from ..sdp.span import best_in_span
from ..sdp.watch import Watch
from .counts.betting import Bet

_SHORTFALL = 1e-5  # on the edge of the states the optimum is not attained, only approached


@dataclass(frozen=True, eq=False, repr=False)
class Bound:
    """A lower bound on the fGMN or GMN of every state that fits the data.

    Attributes:
        lower: The bound, also as ``value`` and ``float(bound)``. Zero certifies nothing.
        witness: ``offset`` plus the sum of ``coefficients`` times the observables.
        coefficients: One for each observable; zero for those left out.
        offset: The coefficient of the identity.
        labels: A name for each observable. From counts, its Pauli label in Qiskit's order.
        confidence: The probability with which the bound holds; 1 without statistical errors.
        converged: Whether the search reached the best witness. The bound holds either way.
    """

    lower: float
    witness: Witness
    coefficients: np.ndarray
    offset: float
    labels: tuple[str, ...]
    confidence: float
    converged: bool
    _operators: np.ndarray  # on the parties' modes, for the coefficients that are not zero
    _data: Region | Bet

    def __post_init__(self) -> None:
        object.__setattr__(self, "coefficients", frozen(self.coefficients))

    def __float__(self) -> float:
        return self.lower

    def __repr__(self) -> str:
        lower = rounded(self.lower, up=False)
        return (
            f"Bound(lower={lower}, confidence={self.confidence:g}, {len(self.labels)} observables)"
        )

    @property
    def value(self) -> float:
        """The bound."""
        return self.lower

    def verify(self) -> bool:
        """Recheck the witness, and the bound that the data give it. Return True or raise."""
        witness, used = self.witness, self.coefficients[self.coefficients != 0]
        checks.require(float(not witness.bounds_measure), "the witness must bound the measure")
        witness.verify()
        checks.require(
            abs(len(used) - len(self._operators)), "each coefficient must have its observable"
        )
        rebuilt = self.offset * np.eye(len(witness.matrix)) + np.tensordot(used, self._operators, 1)
        slack = checks.SLACK + 1e-14 * abs(witness.matrix).max()
        checks.require(
            abs(rebuilt - witness.matrix).max(),
            "the coefficients must add up to the witness",
            slack,
        )
        if isinstance(self._data, Bet):
            miss = abs(self._data.coefficients - self.coefficients).max(initial=0)
            checks.require(miss, "the shots must test this witness", slack)
            highest = self._data.highest()
        else:
            highest = self._data.highest(self.coefficients)
        checks.require(
            self.lower - max(-self.offset - highest, 0), "the data must give the bound", slack
        )
        return True


def require_room_for(n_observables: int, partition: Partition) -> None:
    """Refuse a search that cannot fit in memory."""
    require_room(partition)
    what = f"A search among {n_observables} observables of {len(partition.modes)} modes"
    n_bytes = 100 * n_observables * (partition.dimension**2 + n_observables)
    require_memory(n_bytes, what, "Use fewer or smaller parties.")


def search(
    partition: Partition,
    operators: np.ndarray,
    region: Region,
    labels: tuple[str, ...],
    confidence: float,
    watch: Watch,
    *,
    gap: float = 1e-7,
    centre: np.ndarray | None = None,
) -> Bound:
    """Return, to within ``gap``, the best bound on a whole region of expectation values."""
    found = best_in_span(partition.cuts, operators, region, watch, gap=2 * gap, centre=centre)
    eye = np.eye(partition.dimension)
    y = found.offset * eye + np.tensordot(found.coefficients, operators, 1)
    return Bound(
        float(found.value - 1) / 2,
        from_ceilings((y + y.conj().T) / 2, found.ceilings, partition),
        0.0 - found.coefficients / 2,
        float(1 - found.offset) / 2,
        labels,
        confidence,
        bool(found.shortfall / 2 <= max(_SHORTFALL, gap)),
        operators[found.coefficients != 0],
        region,
    )


def announced(bound: Bound) -> Bound:
    """Return a bound, with a warning if its search fell short."""
    if not bound.converged:
        warn(
            f"the search did not converge: the bound {bound.lower:.6g} holds, but may not be the "
            "best.",
            ConvergenceWarning,
        )
    return bound
