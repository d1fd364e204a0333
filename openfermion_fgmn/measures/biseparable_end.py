"""The nearest state to a threshold that can be proved biseparable."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..assumptions import assume
from ..errors import ConvergenceWarning, InconclusiveError, warn
from ..inputs.parties import DenseSystem
from ..proofs.products import ProductsProof
from ..proofs.threshold import ThresholdProof
from .product_search import Search, assume_limits, has_closed_form, no_proof, searching

# A state is passed over if its least eigenvalue is below this share of that at the threshold.
_FAR_MORE_SINGULAR = 1e-2


def with_biseparable_end(
    threshold: ThresholdProof,
    system_at: Callable[[float], DenseSystem],
    *,
    dead: float,
    far_end: float,
    time_limit: float | None,
    progress: bool | None,
) -> ThresholdProof:
    """Return a threshold with the nearest state to it that could be proved biseparable.

    Args:
        threshold: The bracket, without such a state.
        system_at: The state at each parameter.
        dead: The end of the bracket where the measure is zero.
        far_end: The furthest parameter on that side.
        time_limit: Seconds for all attempts together.
        progress: Whether to show a bar.
    """
    proved: list[tuple[float, DenseSystem, ProductsProof]] = []
    failures: list[str] = []
    least_share = threshold.tol / max(abs(far_end - dead), threshold.tol)

    def parameter_at(share: float) -> float:
        return far_end if share == 1 else dead + share * (far_end - dead)

    def least_eigenvalue(share: float) -> float:
        search.monitor.check()
        return float(np.linalg.eigvalsh(system_at(parameter_at(share)).matrix)[0])

    def is_proved(share: float) -> bool:
        search.monitor.check()
        parameter = parameter_at(share)
        system = system_at(parameter)
        try:
            proved.append((parameter, system, _strict_proof(search, system)))
        except InconclusiveError as error:
            failures.append(f"At {parameter:.9g}, the search {error}")
            return False
        return True

    with searching(time_limit, progress) as search, search.monitor.stoppable():
        _approach(is_proved, _first_share(least_eigenvalue, least_share), least_share)
    was_cut_short = search.monitor.timed_out or search.monitor.interrupted
    if not proved:
        cause = "The search was cut short, which proves nothing." if was_cut_short else failures[-1]
        warn(
            f"the threshold holds, but no state beyond it was proved biseparable. {cause}",
            ConvergenceWarning,
        )
        return threshold
    parameter, system, proof = proved[-1]
    assume_limits(proof, system)
    if was_cut_short:
        assume("The search for a biseparable state was cut short. It might have come closer.")
    return replace(threshold, biseparable_at=float(parameter), products=proof)


def _first_share(least_eigenvalue: Callable[[float], float], least_share: float) -> float:
    """Return a tenth of the way to the far end, or less if the state there is nearly singular.

    A damped state, for one, ends up pure, and can be proved only soon after its death.
    """
    share = 0.1
    at_threshold = least_eigenvalue(0)
    while share > least_share and least_eigenvalue(share) < _FAR_MORE_SINGULAR * at_threshold:
        share /= 10
    return share


def _approach(is_proved: Callable[[float], bool], share: float, least_share: float) -> None:
    """Try shares of the way from a threshold to the far end, so that the last success is nearest.

    They fall from ``share`` by powers of ten, and after a failure the half step back is tried.
    """
    if not is_proved(share):
        if not is_proved(3 * share):
            is_proved(1)
        return
    while share > least_share:
        share /= 10
        if not is_proved(share):
            is_proved(3 * share)
            return
    is_proved(0)


def _strict_proof(search: Search, system: DenseSystem) -> ProductsProof:
    if not has_closed_form(system.partition):
        return search.by_fit(system)
    proof = search.in_closed_form(system, search.distance(system))
    if not proof.strict:
        raise no_proof("the state is singular, or at the edge of the biseparable ones")
    return proof
