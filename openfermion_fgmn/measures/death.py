"""Where the measure dies along a family of states: a root of the signed distance."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import check_real, warn
from ..proofs.partition import Partition
from ..proofs.system import PartiesLike
from ..proofs.threshold import EDGE, Threshold
from ..proofs.witness import Witness
from ..sdp.distance import Distance
from .batch import reusable
from .progress import bar
from .thresholds import announced, dead_pieces, measure_distance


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
        # A singular state is never inside the zero set. If this end is not, near must do.
        edge = 0 if distance(dead_end).upper <= 0 else EDGE

        def is_alive(x: float) -> bool:
            return distance(x).lower > 0

        def is_dead(x: float) -> bool:
            return not is_alive(x) and distance(x).upper <= edge

        def signed(x: float) -> float:
            if is_dead(x):
                return distance(x).lower - edge
            return min(distance(x).upper, 1) * is_alive(x)  # zero, if it is too close to call

        if not (is_dead(dead_end) and is_alive(living_end)):
            raise _no_crossing(low, high, distance(dead_end), alive=not is_dead(dead_end))
        root = brentq(signed, low, high, xtol=tol / 2, disp=False)
        for reach in tol * 0.45 * 4.0 ** np.arange(20):  # step out until both ends are decided
            dead, alive = (
                min(filter(test, seen), key=lambda x: abs(x - root)) for test in (is_dead, is_alive)
            )
            if abs(dead - alive) <= max(tol, reach / 2):
                break
            for end in (dead, alive):
                if abs(end - root) > reach:
                    distance(root + math.copysign(reach, end - root))

    if math.isinf(distance(alive).lower) and dead == dead_end:
        raise _no_crossing(low, high, distance(alive), alive=True)
    if distance(dead).upper > 0:
        warn(
            f"the state at {dead:.9g} is singular or nearly so, and is only proved to lie within "
            f"white noise {distance(dead).upper:.0e} of the zero set. The measure may die later."
        )
    partition, state, proof = seen[alive]
    witness = Witness(proof.witness, False, partition, proof.parts)
    states = np.array([state, seen[dead][1]])
    lower, upper = sorted((float(dead), float(alive)))
    evidence = witness, states, dead_pieces(distance(dead)), tol, (lower, upper)
    return announced(Threshold((lower + upper) / 2, lower, upper, upper - lower <= tol, *evidence))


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
