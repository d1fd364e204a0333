"""The distance to the zero set, and the white noise that kills the measure."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import ConvergenceWarning, check_real, warn
from ..sdp.distance import Distance, signed_distance
from . import checks
from .genuine import require_room
from .partition import Partition
from .progress import watched
from .result import bracket_text
from .system import PartiesLike, prepare
from .witness import Witness

EDGE = 2e-8  # a singular state is never inside the zero set; this close to it counts as in it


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

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"Threshold({bracket_text(self.lower, self.upper)}, converged={self.converged})"

    def verify(self) -> bool:
        """Recheck the witness at one end and the mixture at the other. Return True or raise."""
        partition, noisy = self.witness._partition, len(self._states) == 1
        checks.require(
            max(self.lower - self.value, self.value - self.upper),
            "the value must be in the bracket",
            0,
        )
        for state in self._states:
            checks.require_operator(state, partition, "the state")
        alive, dead = (
            (with_noise(self._states[0], p) for p in (self.lower, self.upper))
            if noisy
            else self._states
        )
        self.witness.verify()
        if not noisy or self.lower > 0:  # the mean rises linearly with the noise
            checks.require(
                np.vdot(self._states[0], self.witness.matrix).real,
                "the witness must detect the state",
                -1e-300,
            )
            checks.require(
                np.vdot(alive, self.witness.matrix).real,
                "the witness must detect up to the bracket",
            )
        checks.require_every_cut(len(self._pieces), partition)
        for cut, piece in enumerate(self._pieces):
            checks.require_positive_transpose(piece, partition, cut, "a piece of the state")
            checks.require_positive(piece, "a piece of the state")
        miss = abs(self._pieces.sum(0) - dead).max()
        checks.require(miss, "the pieces must add up to the state", checks.SLACK if noisy else EDGE)
        return True


def with_noise(matrix: np.ndarray, p: float) -> np.ndarray:
    """Return (1 - p) rho + p I / d."""
    return (1 - p) * matrix + p * np.eye(len(matrix)) / len(matrix)


def measure_distance(
    state: Any,
    parties: PartiesLike,
    *,
    fermionic: bool,
    atol: float,
    rtol: float = 0,
    progress: bool | None = False,
) -> tuple[Partition, np.ndarray, Distance]:
    """Return the partition, the reduced state, and its signed distance to the zero set."""
    system = prepare(state, parties, fermionic=fermionic, require_room=require_room)
    require_room(partition := system.partition)
    matrix = system.state.matrix()
    with watched("threshold", atol, None, progress) as watch:
        distance = signed_distance(
            partition.cuts, matrix, partition.involutions, watch, atol=atol, rtol=rtol
        )
    return partition, matrix, distance


def dead_pieces(distance: Distance) -> np.ndarray:
    """Return pieces that add up to the state, with the least white noise that was proved enough."""
    pieces, size = distance.pieces.copy(), len(distance.witness)
    pieces[0] += (
        np.eye(size) / size * (1 if math.isinf(distance.upper) else max(-distance.upper, 0))
    )
    return pieces / np.trace(pieces.sum(0)).real


def announced(value: float, lower: float, upper: float, tol: float, *evidence: Any) -> Threshold:
    """Return a threshold, with a warning if its bracket is too wide."""
    if upper - lower > tol:
        warn(
            f"the threshold did not converge: the bracket [{lower:.9g}, {upper:.9g}] holds, but "
            f"rounding keeps it wider than tol={tol:g}.",
            ConvergenceWarning,
        )
    return Threshold(value, lower, upper, upper - lower <= tol, *evidence)


def noise_tolerance(
    state: Any,
    parties: PartiesLike = None,
    *,
    fermionic: bool = True,
    tol: float = 1e-7,
    progress: bool | None = None,
) -> Threshold:
    """Return the fraction p of white noise at which the measure of (1 - p) rho + p I / d dies.

    Args:
        state: The state; 0 comes back if its measure is zero already.
        parties: The modes of each party.
        fermionic: Use the fGMN, or else the GMN.
        tol: The widest bracket that counts as converged.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> round(fg.noise_tolerance(fg.models.ghz(3)).value, 6)
        0.8
    """
    tol = check_real(tol, "tol", 0, strict=True)
    partition, matrix, distance = measure_distance(
        state, parties, fermionic=fermionic, atol=tol / 2, progress=progress
    )
    lower, upper = (
        1.0 if math.isinf(t) else max(t, 0) / (1 + max(t, 0))
        for t in (distance.lower, distance.upper)
    )
    witness = Witness(distance.witness, False, partition, distance.parts)
    return announced(lower, lower, upper, tol, witness, matrix[None], dead_pieces(distance))
