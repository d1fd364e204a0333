"""Where the measure dies along a family of states: a root of the signed distance."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from ..assumptions import Assumptions, accounted, assume, ledger, merged, overhearing
from ..errors import InconclusiveError, check_real, warn
from ..inputs.parties import COHERENCE_TAKEN_AS_ZERO, DenseSystem, PartiesLike, read_dense_system
from ..inputs.sizes import nested_lists
from ..linalg.hermitian import EPS
from ..progress import bar
from ..proofs import checks
from ..proofs.threshold import EDGE, ThresholdProof
from ..remedies import function
from ..results.threshold_result import Threshold
from ..sdp.monitor import OutOfTimeError
from ..sdp.programs.distance import Distance, witnessed_distance
from .biseparable_end import with_biseparable_end
from .genuine import require_room
from .product_search import require_room_for_fit
from .thresholds import announced, dead_pieces, distance_by_witness, distance_of, witness_of
from .time_limits import ran_out_of_time, seconds_left, time_limit_remedy, time_limited

_WITNESS_STEPS = 8  # Newton's method needs a few; beyond these, plain root finding takes over
_DISTANCE_ATOL = 1e-12  # near the root, a distance is solved about as far as rounding allows
_DISTANCE_RTOL = 0.03  # away from it, its sign and rough size suffice
# Probes lie this share of the tolerance to each side of a root, so that they are within it.
_WITNESS_PROBE = 0.4
_ROOT_PROBE = 0.45
_WIDENINGS = 4.0 ** np.arange(20)  # of the latter, for as long as the probes are too close to call


@accounted
@time_limited
def sudden_death(
    family: Callable[[float], Any],
    low: float,
    high: float,
    parties: PartiesLike = None,
    *,
    fermionic: bool = True,
    tol: float = 1e-6,
    biseparable: bool = False,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Threshold:
    """Return a parameter, between ``low`` and ``high``, at which the fGMN or GMN becomes zero.

    The measure must be zero at exactly one of the two; otherwise a ValueError says so.
    The options are those of `noise_tolerance`. If ``time_limit`` passes before both ends are
    decided, there is no bracket, and an `InconclusiveError` says so.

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
    low = check_real(low, "low", strict=True)
    tol = check_real(tol, "tol", 0, strict=True)
    high = check_real(high, "high", strict=True)
    parties = nested_lists(parties, "parties")
    if high <= low:
        raise ValueError(f"high is {high:g}, but must exceed low, which is {low:g}. Swap them.")
    assumed: dict[float, Assumptions] = {}

    def system_at(parameter: float) -> DenseSystem:
        with overhearing() as overheard:
            state = family(parameter)
        with ledger() as noted:
            system = read_dense_system(
                state, parties, fermionic=fermionic, require_room=require_room
            )
        if biseparable:
            require_room_for_fit(system.partition)
        assumed[parameter] = merged(overheard.behind(state), noted)
        return system

    with bar(progress, desc="sudden death", unit="solve") as shown:
        search = _Search(system_at, shown)
        dead_end, living_end = search.ends(low, high)
        try:
            dead, alive = search.follow_witnesses(dead_end, living_end, tol)
            if abs(dead - alive) > tol:
                dead, alive = search.find_root(dead, alive, tol)
        except OutOfTimeError:
            dead, alive = search.narrowest_bracket()

    assume(*assumed[alive], *assumed[dead])
    assume("The measure dies somewhere in the bracket. It may die or revive elsewhere too.")
    at_alive = search.distance(alive)
    at_dead = search.distance(dead)
    if math.isinf(at_alive.lower) and dead == dead_end:
        raise _no_crossing(low, high, at_alive, alive=True)
    lower, upper = sorted((float(dead), float(alive)))
    proof = ThresholdProof(
        value=(lower + upper) / 2,
        lower=lower,
        upper=upper,
        converged=upper - lower <= tol,
        witness=witness_of(at_alive, search.system_at(alive)),
        states=np.array([search.system_at(alive).matrix, search.system_at(dead).matrix]),
        pieces=dead_pieces(at_dead),
        tol=tol,
        parameters=(lower, upper),
    )
    # Only a coherence between two parties' parities gives an infinite distance.
    had_coherence = any(math.isinf(search.distance(end).lower) for end in (living_end, alive))
    if had_coherence and _has_faint_coherence(search.system_at(dead), assumed[dead]):
        warn(
            f"this may be no sudden death. At {dead:.9g} the coherence between the two parties' "
            "parities has only sunk below the input's rounding, and they stay entangled while any "
            f"is left. Use {function('fgmn')} to see how the measure decays, and trust this "
            "threshold only if you know that the coherence ends exactly."
        )
    elif not proof.strict:
        noise = max(at_dead.upper, EPS)
        warn(
            f"the state at {dead:.9g} is singular or nearly so, and its measure is proved to "
            f"vanish only with {noise:.0e} of white noise added. The true point of "
            "death may lie further on. For a strict proof, add a little white noise to the family."
        )
    if biseparable:
        proof = with_biseparable_end(
            proof,
            search.system_at,
            dead=dead,
            far_end=dead_end,
            time_limit=seconds_left(),
            progress=progress,
        )
        if proof.biseparable_at is not None:
            assume(*assumed[proof.biseparable_at])
    return announced(proof)


def _has_faint_coherence(dead: DenseSystem, assumptions: Assumptions) -> bool:
    """Return whether two parties count as dead only because a coherence was taken as rounding."""
    if COHERENCE_TAKEN_AS_ZERO in assumptions:  # when the state was read
        return True
    without_coherence = checks.locally_even(dead.matrix, dead.partition, 0)
    return not np.array_equal(dead.matrix, without_coherence)  # by the solver


class _Search:
    """The states of a family, and what is known of their signed distances.

    A parameter is alive if the measure is proved positive there, and dead if it is proved zero.
    Close to the root it may be neither.
    """

    def __init__(self, system_at: Callable[[float], DenseSystem], progress_bar: Any) -> None:
        self.system_at = cache(system_at)
        self._progress_bar = progress_bar
        self._distances: dict[float, Distance] = {}
        self._edge = 0.0  # the distance up to which a state counts as dead

    def distance(self, parameter: float) -> Distance:
        """Return the distance at a parameter, solving for it the first time."""
        if parameter not in self._distances:
            if ran_out_of_time():
                raise OutOfTimeError
            self._distances[parameter] = distance_of(
                self.system_at(parameter), atol=_DISTANCE_ATOL, rtol=_DISTANCE_RTOL
            )
            if self._progress_bar is not None:
                self._progress_bar.update()
        return self._distances[parameter]

    def _is_alive(self, parameter: float) -> bool:
        return self.distance(parameter).lower > 0

    def _is_dead(self, parameter: float) -> bool:
        return not self._is_alive(parameter) and self.distance(parameter).upper <= self._edge

    def ends(self, low: float, high: float) -> tuple[float, float]:
        """Return the dead end and the living end, or raise."""
        undecided = InconclusiveError(
            f"the states at {low:g} and {high:g} were not both decided, because "
            f"{time_limit_remedy()}."
        )
        try:
            dead, alive = sorted((low, high), key=lambda end: self.distance(end).upper)
        except OutOfTimeError:
            raise undecided from None
        # A singular state is never inside the zero set. If this end is not, near must do.
        self._edge = 0 if self.distance(dead).upper <= 0 else EDGE
        if not (self._is_dead(dead) and self._is_alive(alive)):
            if ran_out_of_time():
                raise undecided
            raise _no_crossing(low, high, self.distance(dead), alive=not self._is_dead(dead))
        return dead, alive

    def narrowest_bracket(self) -> tuple[float, float]:
        """Return the dead and the living parameter that are closest, of those decided so far."""
        dead = filter(self._is_dead, self._distances)
        alive = filter(self._is_alive, self._distances)
        return min(product(dead, alive), key=lambda pair: abs(pair[0] - pair[1]))

    def follow_witnesses(self, dead: float, alive: float, tol: float) -> tuple[float, float]:
        """Step to where the last witness stops detecting: Newton's method on the distance."""
        step = math.copysign(_WITNESS_PROBE * tol, dead - alive)  # towards the dead end

        def is_further(parameter: float, other: float) -> bool:
            return (parameter - other) * step > 0

        latest = self.distance(alive)
        for _ in range(_WITNESS_STEPS):
            root = self._end_of_detection(latest, dead, alive, tol)
            if root is None:
                break

            # Just before the root, the witness alone proves life, with no solve.
            before = root - step
            if is_further(before, alive):
                by_witness = distance_by_witness(self.system_at(before), latest)
                if by_witness.lower > 0:
                    self._distances[before] = by_witness
                    alive = before

            # Just beyond it, a solve finds either death or a better witness.
            beyond = root + step
            if not is_further(dead, beyond):
                return dead, alive
            if self._is_dead(beyond):
                return beyond, alive
            if not self._is_alive(beyond):
                break
            alive = beyond
            latest = self.distance(beyond)
        return dead, alive

    def _end_of_detection(
        self, distance: Distance, dead: float, alive: float, tol: float
    ) -> float | None:
        """Return where the witness of a distance stops detecting; None if not between the two."""
        from scipy.optimize import brentq

        def witnessed(parameter: float) -> float:
            return witnessed_distance(distance.witness, self.system_at(parameter).matrix)

        if math.isinf(distance.lower) or not witnessed(dead) < 0 < witnessed(alive):
            return None
        return brentq(witnessed, dead, alive, xtol=tol / 20, disp=False)  # well within a probe

    def find_root(self, dead: float, alive: float, tol: float) -> tuple[float, float]:
        """Narrow a bracket by solves alone, with Brent's method."""
        from scipy.optimize import brentq

        root = brentq(self._signed_distance, dead, alive, xtol=tol / 2, disp=False)

        def nearest(is_decided: Callable[[float], bool]) -> float:
            decided = filter(is_decided, self._distances)
            return min(decided, key=lambda parameter: abs(parameter - root))

        for offset in tol * _ROOT_PROBE * _WIDENINGS:  # step out until both ends are decided
            dead = nearest(self._is_dead)
            alive = nearest(self._is_alive)
            if abs(dead - alive) <= max(tol, offset / 2):
                break
            for end in (dead, alive):
                if abs(end - root) > offset:
                    self.distance(root + math.copysign(offset, end - root))
        return dead, alive

    def _signed_distance(self, parameter: float) -> float:
        """Return a number that is negative if dead, positive if alive, and zero if undecided."""
        distance = self.distance(parameter)
        if self._is_dead(parameter):
            return distance.lower - self._edge
        if not self._is_alive(parameter):
            return 0.0
        estimate = distance.lower if math.isinf(distance.upper) else distance.upper
        return min(estimate, 1)  # an infinite value would stop the interpolation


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
