"""The distance to the zero set, and the white noise that kills the measure."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..assumptions import accounted
from ..errors import ConvergenceWarning, check_real, warn
from ..inputs.parties import DenseSystem, PartiesLike, read_dense_system
from ..proofs import checks
from ..proofs.threshold import ThresholdProof, with_noise
from ..proofs.witness import WitnessProof
from ..remedies import function
from ..results.face import interval_text, present
from ..results.threshold_result import Threshold
from ..sdp.programs.distance import Distance, signed_distance, witnessed_distance
from .biseparable_end import with_biseparable_end
from .genuine import require_room
from .product_search import require_room_for_fit
from .programs import cuts_of, permutations_of
from .rounding import withstands
from .solve_progress import monitored
from .time_limits import ran_out_of_time, seconds_left, time_limit_remedy, time_limited

_SHARE_OF_TOL = 0.9  # the solve aims a little lower, as it only estimates t
_FAINT = 1e-4  # an entry that DMRG can leave where a symmetry has a zero


def distance_of(
    system: DenseSystem, *, atol: float, rtol: float = 0, progress: bool | None = False
) -> Distance:
    """Return the signed distance of a state from those whose measure is zero."""
    cuts = cuts_of(system.partition)
    permutations = permutations_of(system.partition)
    with monitored("threshold", atol, None, progress) as monitor:
        distance = signed_distance(cuts, system.matrix, permutations, monitor, atol=atol, rtol=rtol)
    return _beyond_rounding(system, distance)


def distance_by_witness(system: DenseSystem, other: Distance) -> Distance:
    """Return what the witness of another state proves of this one's distance."""
    lower = witnessed_distance(other.witness, system.matrix)
    return _beyond_rounding(system, replace(other, lower=lower, upper=math.inf))


def _beyond_rounding(system: DenseSystem, distance: Distance) -> Distance:
    is_in_doubt = 0 < distance.lower < math.inf
    if is_in_doubt and not withstands(distance.witness, system.matrix, system.rounding):
        return replace(distance, lower=0.0)
    return distance


def witness_of(distance: Distance, system: DenseSystem) -> WitnessProof:
    """Return the witness behind the lower end of a distance. It only detects."""
    return WitnessProof(
        distance.witness, bounds_measure=False, partition=system.partition, parts=distance.parts
    )


def dead_pieces(distance: Distance) -> np.ndarray:
    """Return pieces that add up to the state, with the least white noise that was proved enough."""
    # The pieces add up to rho + t I / d. A negative t is made up for, so that they give rho itself.
    # An infinite one leaves only the noise.
    added_noise = 1 if math.isinf(distance.upper) else max(-distance.upper, 0)
    dimension = len(distance.witness)
    pieces = distance.pieces.copy()
    pieces[0] += np.eye(dimension) / dimension * added_noise
    return pieces / np.trace(pieces.sum(0)).real


def announced(threshold: ThresholdProof) -> Threshold:
    """Return a threshold, with a warning if its bracket is too wide."""
    if not threshold.converged:
        cause = f"rounding keeps it wider than tol={threshold.tol:g}"
        if ran_out_of_time():
            cause = f"is wider than tol={threshold.tol:g}, because {time_limit_remedy()}"
        bracket = interval_text(threshold.lower, threshold.upper)
        warn(
            f"the threshold did not converge: the bracket {bracket} holds, but {cause}.",
            ConvergenceWarning,
        )
    return present(Threshold, threshold)


@accounted
@time_limited
def noise_tolerance(
    state: Any,
    parties: PartiesLike = None,
    *,
    fermionic: bool = True,
    tol: float = 1e-7,
    biseparable: bool = False,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Threshold:
    r"""Return the least share of white noise that makes the fGMN or GMN zero.

    With the share :math:`p`, the state becomes :math:`(1 - p) \rho + p I / d`.

    Args:
        state: The state; 0 comes back if its measure is zero already.
        parties: The modes of each party.
        fermionic: Use the fGMN, or else the GMN.
        tol: The widest bracket that counts as converged.
        biseparable: Also prove a state biseparable, as near to the threshold as possible. The
            result's ``biseparable_at`` says how near that is.
        time_limit: Seconds after which the bracket so far is returned, with a warning.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> round(fg.noise_tolerance(fg.models.ghz(3)).value, 6)
        0.8
    """
    tol = check_real(tol, "tol", 0, strict=True)
    system = read_dense_system(state, parties, fermionic=fermionic, require_room=require_room)
    if biseparable:
        require_room_for_fit(system.partition)
    # The fraction is t / (1 + t), so a gap in t narrows by (1 + t)^2, which is at least 1 + 2 t.
    atol = _SHARE_OF_TOL * tol
    distance = distance_of(system, atol=atol, rtol=2 * atol, progress=progress)
    if math.isinf(distance.lower):
        _warn_of_faint_coherence(system)
    lower = _noise_fraction(distance.lower)
    upper = _noise_fraction(distance.upper)
    proof = ThresholdProof(
        value=lower,
        lower=lower,
        upper=upper,
        converged=upper - lower <= tol,
        witness=witness_of(distance, system),
        states=system.matrix[None],
        pieces=dead_pieces(distance),
        tol=tol,
    )
    if biseparable:
        proof = with_biseparable_end(
            proof,
            lambda p: replace(system, matrix=with_noise(system.matrix, p)),
            dead=upper,
            far_end=1.0,
            time_limit=seconds_left(),
            progress=progress,
        )
    return announced(proof)


def _warn_of_faint_coherence(system: DenseSystem) -> None:
    """Warn of a tolerance of 1 that an error in the state could explain."""
    coherence = abs(system.matrix - checks.locally_even(system.matrix, system.partition, 0)).max()
    if coherence < _FAINT:
        warn(
            f"the noise tolerance is 1 only because of a coherence of {coherence:.0e} between the "
            "two parties' parities, which no white noise removes. If a symmetry forbids it, it is "
            "an error of the eigensolver, of DMRG or of rounding, and the true tolerance is lower. "
            f"To remove it, use {function('superselected', python='State.superselected')}."
        )


def _noise_fraction(distance: float) -> float:
    """Return the p at which (1 - p) rho + p I / d is a multiple of rho + distance I / d."""
    if math.isinf(distance):
        return 1.0
    distance = max(distance, 0)
    return distance / (1 + distance)
