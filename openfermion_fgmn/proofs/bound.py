"""A lower bound from measured data."""

from dataclasses import dataclass

import numpy as np

from ..linalg.hermitian import EPS
from . import checks
from .counts.betting import Bet
from .values.errors import Values
from .witness import WitnessProof


@dataclass(frozen=True, eq=False)
class BoundProof:
    """A witness as ``offset`` plus ``coefficients`` times observables, and the data on those."""

    lower: float
    witness: WitnessProof
    coefficients: np.ndarray
    offset: float
    labels: tuple[str, ...]
    confidence: float
    converged: bool
    data: Values | Bet

    def verify(self) -> None:
        """Check the witness, and the bound that the data give it."""
        witness, data = self.witness, self.data
        checks.require_true(witness.bounds_measure, "the witness must bound the measure")
        of_q, of_p = witness.misses()
        checks.require_true(0 < self.confidence <= 1, "the confidence must be a probability")
        checks.require(data.risk - (1 - self.confidence), "the data must give the confidence", EPS)
        checks.require_true(
            len(self.coefficients) == len(self.labels), "each label must have a coefficient"
        )
        rounding = of_q + of_p + 1e-14 * (abs(witness.matrix).max() + len(witness.matrix))
        checks.require(rounding, "the witness must be small enough to check", checks.BLURRED)
        proved = -self.highest()
        checks.require(self.lower - max(proved, 0), "the data must give the bound", rounding)
        weaker = checks.WEAKER + 100 * rounding
        if isinstance(data, Values) and not data.risk:
            # Values that rounding has put outside the states are mixed with white noise first.
            on_noise = abs(witness.matrix.diagonal().mean()) + self.lower
            weaker += 2e-7 * np.sqrt(len(witness.matrix)) * on_noise
        checks.require(proved - self.lower, "the bound must be the data's", weaker)
        checks.require_true(
            self.lower == 0 or proved > rounding, "the bound must exceed the witness's rounding"
        )

    def highest(self) -> float:
        """Check the witness's terms, and return the most that the data allow its mean to be."""
        witness, data = self.witness, self.data
        operators = data.checked_operators(self.coefficients, witness.partition)
        checks.require_true(self.labels == data.names, "the labels must be those of the data")
        used, size = self.coefficients[self.coefficients != 0], len(witness.matrix)
        rest = self.offset * np.eye(size) + np.tensordot(used, operators, 1) - witness.matrix
        slack = checks.slack_of(witness.matrix) + 1e-14 * abs(witness.matrix).max()
        checks.require(abs(rest).max(), "the coefficients must add up to the witness", slack)
        cancelling = EPS * abs(used) @ abs(operators).max((1, 2), initial=0)
        checks.require(
            cancelling, "the terms must be small enough to check", 100 * max(slack, checks.SLACK)
        )
        terms = data.highest() if isinstance(data, Bet) else data.highest(self.coefficients)
        return self.offset + terms + float(np.linalg.norm(rest, 2))
