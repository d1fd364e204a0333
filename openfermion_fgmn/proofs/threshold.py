"""What `noise_tolerance` and `sudden_death` return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..linalg.hermitian import EPS
from ..states.dense import Matrix
from . import checks
from .result import bracket_text
from .states import require_state
from .system import prepare
from .witness import Witness

EDGE = 2e-8  # a singular state is never inside the zero set; this close to it counts as in it


def with_noise(matrix: np.ndarray, p: float) -> np.ndarray:
    """Return (1 - p) rho + p I / d."""
    return (1 - p) * matrix + p * np.eye(len(matrix)) / len(matrix)


@dataclass(frozen=True, eq=False, repr=False)
class Threshold:
    """A certified bracket on the point where the measure dies.

    Attributes:
        value: For `noise_tolerance` the lower end; for `sudden_death` the middle.
        lower: The lower end.
        upper: The upper end.
        converged: Whether the ends are within the tolerance.
        witness: Detects the state at the entangled end of the bracket.
    """

    value: float
    lower: float
    upper: float
    converged: bool
    witness: Witness
    _states: np.ndarray  # the state before noise; or a family's at the living and the dead end
    _pieces: np.ndarray  # of the state at the dead end, one for each cut
    _tol: float
    _parameters: tuple[float, float] | None = None  # of a family's two states, ascending

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        caveat = "" if self.strict else ", strict=False"
        return (
            f"Threshold({bracket_text(self.lower, self.upper)}, converged={self.converged}{caveat})"
        )

    @property
    def strict(self) -> bool:
        """Whether the measure is proved to be zero at the bracket's other end.

        If not, that state is only within 2e-8 of one that has zero, and death may come later.
        """
        if self._parameters is None:
            return True
        return bool(abs(self._pieces.sum(0) - self._states[1]).max() <= 4 * EPS * len(self._pieces))

    def verify(self, family: Callable[[float], Any] | None = None) -> bool:
        """Recheck the witness at one end and the mixture at the other. Return True or raise.

        Args:
            family: For a sudden death, the family again. Only with it can be checked that the two
                certified states are those at the bracket's ends.
        """
        partition = self.witness._partition
        checks.require_true(
            len(self._states) == 1 + bool(self._parameters), "each end needs its state"
        )
        for state in self._states:
            require_state(Matrix(state), partition)
        checks.require_true(not self.witness.bounds_measure, "the witness must be a threshold's")
        # How far below zero the witness's mean must lie, to be beyond its own rounding.
        margin = sum(self.witness._misses())
        mean = float(np.vdot(self._states[0], self.witness.matrix).real)
        rounding = EPS * float(np.vdot(abs(self._states[0]), abs(self.witness.matrix)))
        if self._parameters is None:
            self._verify_tolerance(-mean - margin - rounding, margin)
        else:
            checks.require_true(mean + margin + rounding < 0, "the witness must detect the state")
            self._verify_death(self._parameters, family)
        checks.require_converged(self.converged, self.upper - self.lower, self._tol)
        return True

    def _verify_tolerance(self, detected: float, margin: float) -> None:
        """The witness's mean rises linearly with the noise, so it says where it reaches zero."""
        on_noise = max(float(self.witness.matrix.diagonal().real.mean()) + margin, 0)
        proved = detected / (detected + on_noise) if detected > 0 else 0
        checks.require_lower(
            self.lower, proved, "the witness must detect up to the lower end", self._weaker
        )
        checks.require_true(
            self.value == self.lower <= self.upper <= 1, "the value must be the lower end"
        )
        self._require_dead(with_noise(self._states[0], self.upper), 1e-2 * checks.SLACK)

    @property
    def _weaker(self) -> float:
        return (
            checks.WEAKER
            + 4 * checks.rounding(self.witness._partition) * abs(self.witness.matrix).max()
        )

    def _verify_death(self, parameters: tuple[float, float], family: Any) -> None:
        checks.require_true(
            (self.lower, self.upper) == parameters and self.lower < self.upper,
            "the bracket must be that of its two states",
        )
        checks.require_true(
            self.value == sum(parameters) / 2, "the value must be the bracket's middle"
        )
        self._require_dead(self._states[1], EDGE)
        if family is not None:
            partition = self.witness._partition
            ends = (
                prepare(family(x), partition.parties, fermionic=partition.fermionic)
                for x in parameters
            )
            again = np.array([end.state.matrix() for end in ends])
            miss = min(abs(again[::step] - self._states).max() for step in (1, -1))
            checks.require(
                miss, "the family must give the two states at the bracket's ends", checks.SLACK
            )

    def _require_dead(self, state: np.ndarray, slack: float) -> None:
        partition, name = self.witness._partition, "a piece of the state"
        checks.require_every_cut(len(self._pieces), partition)
        for cut, piece in enumerate(self._pieces):
            checks.require_positive_transpose(piece, partition, cut, name, 1e-2 * checks.SLACK)
            checks.require_positive(piece, partition, name, 1e-2 * checks.SLACK)
        miss = abs(self._pieces.sum(0) - state).max()
        checks.require(miss, "the pieces must add up to the state", slack)
