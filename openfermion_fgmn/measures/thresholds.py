"""The distance to the zero set, and the white noise that kills the measure."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import ConvergenceWarning, check_real, warn
from ..proofs import checks
from ..proofs.partition import Partition
from ..proofs.system import PartiesLike, prepare
from ..proofs.threshold import Threshold
from ..proofs.witness import Witness
from ..sdp.programs.distance import Distance, signed_distance, witnessed_distance
from .genuine import require_room
from .programs import cuts_of, permutations_of
from .progress import monitored
from .rounding import withstands


@dataclass(frozen=True, eq=False)
class Point:
    """The matrix of the parties' state, and its rounding in the trace norm."""

    partition: Partition
    matrix: np.ndarray
    rounding: float

    @classmethod
    def of(cls, state: Any, parties: PartiesLike, *, fermionic: bool) -> "Point":
        """Read a caller's state."""
        system = prepare(state, parties, fermionic=fermionic, require_room=require_room)
        require_room(partition := system.partition)
        matrix, rounding = system.state.matrix(), system.precision.distance
        if partition.fermionic and partition.n_cuts == 1:  # any coherence of parities would count
            even = checks.locally_even(matrix, partition, 0)
            matrix = even if np.linalg.norm(matrix - even) <= rounding else matrix
        return cls(partition, matrix, rounding)

    def distance(self, *, atol: float, rtol: float = 0, progress: bool | None = False) -> Distance:
        """Return the signed distance to the zero set."""
        problem = cuts_of(self.partition), self.matrix, permutations_of(self.partition)
        with monitored("threshold", atol, None, progress) as monitor:
            return self._beyond_rounding(signed_distance(*problem, monitor, atol=atol, rtol=rtol))

    def distance_by(self, other: Distance) -> Distance:
        """Return what the witness of another state proves of this one's distance."""
        lower = witnessed_distance(other.witness, self.matrix)
        return self._beyond_rounding(replace(other, lower=lower, upper=math.inf))

    def _beyond_rounding(self, distance: Distance) -> Distance:
        doubtful = 0 < distance.lower < math.inf
        if doubtful and not withstands(distance.witness, self.matrix, self.rounding):
            return replace(distance, lower=0.0)
        return distance


def dead_pieces(distance: Distance) -> np.ndarray:
    """Return pieces that add up to the state, with the least white noise that was proved enough."""
    pieces, size = distance.pieces.copy(), len(distance.witness)
    pieces[0] += (
        np.eye(size) / size * (1 if math.isinf(distance.upper) else max(-distance.upper, 0))
    )
    return pieces / np.trace(pieces.sum(0)).real


def announced(threshold: Threshold) -> Threshold:
    """Return a threshold, with a warning if its bracket is too wide."""
    if not threshold.converged:
        warn(
            f"the threshold did not converge: the bracket [{threshold.lower:.9g}, "
            f"{threshold.upper:.9g}] holds, but rounding keeps it wider than "
            f"tol={threshold._tol:g}.",
            ConvergenceWarning,
        )
    return threshold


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
    point = Point.of(state, parties, fermionic=fermionic)
    distance = point.distance(atol=tol / 2, progress=progress)
    lower, upper = (
        1.0 if math.isinf(t) else max(t, 0) / (1 + max(t, 0))
        for t in (distance.lower, distance.upper)
    )
    witness = Witness(distance.witness, False, point.partition, distance.parts)
    evidence = witness, point.matrix[None], dead_pieces(distance)
    return announced(Threshold(lower, lower, upper, upper - lower <= tol, *evidence, tol))
