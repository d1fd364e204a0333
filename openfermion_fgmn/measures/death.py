"""Where the measure dies along a family of states: a root of the signed distance."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..assumptions import Assumptions, accounted, assume, ledger, merged
from ..errors import check_real, warn
from ..inputs.parties import DenseSystem, PartiesLike, read_dense_system
from ..progress import bar
from ..proofs.threshold import EDGE, ThresholdProof
from ..proofs.witness import WitnessProof
from ..results.threshold import Threshold
from ..sdp.programs.distance import Distance, witnessed_distance
from .batch import reusable
from .genuine import require_room
from .thresholds import announced, dead_pieces, distance_by_witness, distance_of

_WITNESS_STEPS = 8


@accounted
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
    if not callable(family):
        raise TypeError(f"family must be a function from a number to a state, not {family!r}.")
    low, tol = check_real(low, "low", strict=True), check_real(tol, "tol", 0, strict=True)
    high, parties = check_real(high, "high", strict=True), reusable(parties)
    if high <= low:
        raise ValueError(f"high is {high:g}, but must exceed low, which is {low:g}. Swap them.")
    assumed: dict[float, Assumptions] = {}

    def system_at(parameter: float) -> DenseSystem:
        with ledger() as noted:
            state = family(parameter)
            system = read_dense_system(
                state, parties, fermionic=fermionic, require_room=require_room
            )
        assumed[parameter] = merged(noted)
        return system

    with bar(progress, desc="sudden death", unit="solve") as shown:
        search = _Search(system_at, shown)
        dead_end, living_end = search.ends(low, high)
        dead, alive = search.follow_witnesses(dead_end, living_end, tol)
        if abs(dead - alive) > tol:
            dead, alive = search.find_root(dead, alive, tol)

    assume(*assumed[alive], *assumed[dead])
    assume("The measure dies somewhere in the bracket. It may die or revive elsewhere too.")
    distance = search.distance
    if math.isinf(distance(alive).lower) and dead == dead_end:
        raise _no_crossing(low, high, distance(alive), alive=True)
    if distance(dead).upper > 0:
        warn(
            f"the state at {dead:.9g} is singular or nearly so, and its measure is proved to "
            f"vanish only with {distance(dead).upper:.0e} of white noise added. The true point of "
            "death may lie further on. For a strict proof, add a little white noise to the family."
        )
    proof, points = distance(alive), [search.point(x) for x in (alive, dead)]
    witness = WitnessProof(proof.witness, False, points[0].partition, proof.parts)
    states = np.array([point.matrix for point in points])
    lower, upper = sorted((float(dead), float(alive)))
    evidence = witness, states, dead_pieces(distance(dead)), tol, (lower, upper)
    return announced(
        ThresholdProof((lower + upper) / 2, lower, upper, upper - lower <= tol, *evidence)
    )


class _Search:
    """The states of a family, and what is known of their signed distances."""

    def __init__(self, point: Callable[[float], DenseSystem], shown: Any) -> None:
        self.point, self._shown = cache(point), shown
        self._known: dict[float, Distance] = {}
        self._edge = 0.0

    def distance(self, x: float) -> Distance:
        """Return the distance at a parameter, solving for it the first time."""
        if x not in self._known:
            self._known[x] = distance_of(self.point(x), atol=1e-12, rtol=0.03)
            if self._shown is not None:
                self._shown.update()
        return self._known[x]

    def _is_alive(self, x: float) -> bool:
        return self.distance(x).lower > 0

    def _is_dead(self, x: float) -> bool:
        return not self._is_alive(x) and self.distance(x).upper <= self._edge

    def ends(self, low: float, high: float) -> tuple[float, float]:
        """Return the dead end and the living end, or raise."""
        dead, alive = sorted((low, high), key=lambda x: self.distance(x).upper)
        # A singular state is never inside the zero set. If this end is not, near must do.
        self._edge = 0 if self.distance(dead).upper <= 0 else EDGE
        if not (self._is_dead(dead) and self._is_alive(alive)):
            raise _no_crossing(low, high, self.distance(dead), alive=not self._is_dead(dead))
        return dead, alive

    def follow_witnesses(self, dead: float, alive: float, tol: float) -> tuple[float, float]:
        """Step to where the last witness stops detecting: Newton's method on the distance."""
        from scipy.optimize import brentq

        step, proof = math.copysign(0.4 * tol, dead - alive), self.distance(alive)
        for _ in range(_WITNESS_STEPS):

            def detected(x: float, proof: Distance = proof) -> float:
                return witnessed_distance(proof.witness, self.point(x).matrix)

            if math.isinf(proof.lower) or not detected(dead) < 0 < detected(alive):
                break
            root = brentq(detected, dead, alive, xtol=tol / 20, disp=False)
            before, beyond = root - step, root + step
            if (before - alive) * step > 0 and (
                own := distance_by_witness(self.point(before), proof)
            ).lower > 0:
                self._known[alive := before] = own
            if (dead - beyond) * step <= 0 or self._is_dead(beyond):
                return min(dead, beyond, key=lambda x: x * step), alive
            if not self._is_alive(beyond):
                break
            alive, proof = beyond, self.distance(beyond)
        return dead, alive

    def find_root(self, dead: float, alive: float, tol: float) -> tuple[float, float]:
        """Narrow a bracket by solves alone."""
        from scipy.optimize import brentq

        def signed(x: float) -> float:
            if self._is_dead(x):
                return self.distance(x).lower - self._edge
            known = self.distance(x)  # zero, if it is too close to call
            return min(known.lower if math.isinf(known.upper) else known.upper, 1) * self._is_alive(
                x
            )

        root = brentq(signed, dead, alive, xtol=tol / 2, disp=False)
        for reach in tol * 0.45 * 4.0 ** np.arange(20):  # step out until both ends are decided
            dead, alive = (
                min(filter(test, self._known), key=lambda x: abs(x - root))
                for test in (self._is_dead, self._is_alive)
            )
            if abs(dead - alive) <= max(tol, reach / 2):
                break
            for end in (dead, alive):
                if abs(end - root) > reach:
                    self.distance(root + math.copysign(reach, end - root))
        return dead, alive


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
