"""What `fgmn` and `gmn` return."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from .. import plots
from ..state import State
from ..states.representation import Representation
from . import checks
from .certificates import FormulaCertificate, MatrixCertificate
from .partition import Parties
from .witness import Witness


def rounded(bound: float, *, up: bool) -> str:
    """Write a bound with nine digits, rounded outwards so that it stays one."""
    context = Context(prec=9, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return f"{float(context.create_decimal(repr(float(bound)))):.9g}"


def bracket_text(lower: float, upper: float) -> str:
    """Write a bracket for a repr."""
    return f"lower={rounded(lower, up=False)}, upper={rounded(upper, up=True)}"


@dataclass(frozen=True, eq=False)
class Component:
    """One term of a decomposition.

    Attributes:
        cut: The modes on both sides of its cut.
        weight: Its probability.
        state: Its state on the parties' modes, ascending: a `State`, or for qubits a matrix.
    """

    cut: tuple[tuple[int, ...], tuple[int, ...]]
    weight: float
    state: State | np.ndarray


class Decomposition(tuple[Component, ...]):
    """A tuple of `Component` that can be drawn."""

    def plot(self, ax: Any = None, *, top: int = 16) -> Any:
        """Draw the weights of the ``top`` heaviest cuts, and return the matplotlib axes."""
        labels = (" | ".join(",".join(map(str, side)) for side in term.cut) for term in self)
        return plots.bars(
            dict(zip(labels, (term.weight for term in self), strict=True)),
            "weight",
            "cut, by mode",
            top,
            ax,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A certified bracket on the fGMN or GMN.

    Attributes:
        lower: A lower bound, proved by a witness. It is 0 wherever the rounding of the input
            could account for it.
        upper: An upper bound, proved by a decomposition.
        converged: Whether the two are within the tolerance. If not, both still hold.
    """

    lower: float
    upper: float
    converged: bool
    _certificate: MatrixCertificate | FormulaCertificate
    _tol: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        name = "fGMN" if self.fermionic else "GMN"
        bounds = bracket_text(self.lower, self.upper)
        return f"Result({name}, {len(self.parties)} parties, {bounds}, converged={self.converged})"

    @property
    def value(self) -> float:
        """The lower bound, so never a false positive. ``float(result)`` gives it too."""
        return self.lower

    @property
    def parties(self) -> Parties:
        """The modes of each party."""
        return self._certificate.partition.parties

    @property
    def fermionic(self) -> bool:
        """Whether this is the fGMN, or else the GMN."""
        return self._certificate.partition.fermionic

    @property
    def witness(self) -> Witness:
        """A witness that holds for every state; on this one, -<W> is within 1e-5 of `lower`."""
        return self._certificate.witness

    @property
    def state(self) -> State | np.ndarray:
        """The certified state of the parties' modes: a `State`, or for qubits a matrix."""
        return self._public(self._certificate.state)

    @property
    def decomposition(self) -> Decomposition:
        """A mixture, one state for each cut in use, whose mean negativity is `upper`."""
        halves, terms = self._certificate.partition.halves, self._certificate.components()
        return Decomposition(
            Component(halves(cut), weight, self._public(held)) for cut, weight, held in terms
        )

    def _public(self, held: Representation) -> State | np.ndarray:
        return State(held) if self._certificate.partition.of_fermions else held.matrix().copy()

    def verify(self) -> bool:
        """Recheck both bounds without the solver. Return True, or raise a `CertificateError`."""
        self._certificate.verify(self.lower, self.upper)
        checks.require_converged(self.converged, self.upper - self.lower, self._tol)
        return True
