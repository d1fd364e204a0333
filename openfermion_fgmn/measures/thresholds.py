"""Where the measure dies: under white noise, or along any family of states."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import ConvergenceWarning, check_real, warn
from ..sdp.distance import Distance, signed_distance
from . import checks
from .batch import reusable
from .genuine import require_room
from .partition import Partition
from .progress import bar, watched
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
    partition, held = prepare(state, parties, fermionic=fermionic)
    require_room(partition)
    matrix = held.matrix()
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


def _threshold(value: float, lower: float, upper: float, tol: float, *evidence: Any) -> Threshold:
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
    return _threshold(lower, lower, upper, tol, witness, matrix[None], dead_pieces(distance))


def sudden_death(
    family: Callable[[float], Any],
    low: float,
    high: float,
    parties: PartiesLike = None,
    *,
    fermionic: bool = True,
    tol: float = 1e-6,
    progress: bool | None = None,
) -> Threshold:
    """Return a parameter, between ``low`` and ``high``, at which the measure dies.

    The measure must be zero at exactly one of the two; otherwise a ValueError says so.
    The options are those of `noise_tolerance`.

    Args:
        family: A function from the parameter to a state.
        low: One end of the interval.
        high: The other, greater end.
        parties: The modes of each party.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> noisy = lambda p: fg.models.white_noise(fg.models.w(3), p)
        >>> round(fg.sudden_death(noisy, 0.5, 0.9).value, 5)
        0.72727
    """
    from scipy.optimize import brentq

    if not callable(family):
        raise TypeError(f"family must be a function from a number to a state, not {family!r}.")
    low, tol = check_real(low, "low", strict=True), check_real(tol, "tol", 0, strict=True)
    high, parties = check_real(high, "high", low, strict=True), reusable(parties)
    seen: dict[float, tuple[Partition, np.ndarray, Distance]] = {}

    with bar(progress, desc="sudden death", unit="solve") as shown:

        def distance(x: float) -> Distance:
            if x not in seen:
                seen[x] = measure_distance(
                    family(x), parties, fermionic=fermionic, atol=1e-12, rtol=1e-3
                )
                if shown is not None:
                    shown.update()
            return seen[x][2]

        dead_end, living_end = sorted((low, high), key=lambda x: distance(x).upper)
        edge = 0 if distance(dead_end).upper < -EDGE else EDGE
        if distance(dead_end).upper > edge or distance(living_end).lower <= edge:
            raise _no_crossing(low, high, distance(dead_end), alive=distance(dead_end).upper > edge)

        def signed(x: float) -> float:
            decided = distance(x).upper <= edge or distance(x).lower > edge / 2
            return decided * (min((distance(x).lower + distance(x).upper) / 2, 1) - edge * 0.75)

        root = brentq(signed, low, high, xtol=tol / 2, disp=False)
        for reach in tol * 0.45 * 4.0 ** np.arange(20):  # step out until both ends are certified
            dead = min((x for x in seen if distance(x).upper <= edge), key=lambda x: abs(x - root))
            alive = min(
                (x for x in seen if distance(x).lower > edge / 2), key=lambda x: abs(x - root)
            )
            if abs(dead - alive) <= max(tol, reach / 2):
                break
            for end in (dead, alive):
                if abs(end - root) > reach:
                    distance(root + math.copysign(reach, end - root))

    if math.isinf(distance(alive).lower) and dead == dead_end:
        raise _no_crossing(low, high, distance(alive), alive=True)
    partition, state, proof = seen[alive]
    witness, states = (
        Witness(proof.witness, False, partition, proof.parts),
        np.array([state, seen[dead][1]]),
    )
    lower, upper = sorted((float(dead), float(alive)))
    return _threshold(
        (lower + upper) / 2, lower, upper, tol, witness, states, dead_pieces(distance(dead))
    )


def _no_crossing(low: float, high: float, distance: Distance, *, alive: bool) -> ValueError:
    if math.isinf(distance.lower):
        cause = (
            "two fermionic parties have no sudden death. They stay entangled as long as any "
            "coherence between their parities is left"
        )
    else:
        cause = (
            f"the measure is {'positive' if alive else 'zero'} at both ends. Try another interval"
        )
    return ValueError(f"no crossing between {low:g} and {high:g}: {cause}.")
