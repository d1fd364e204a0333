"""Explicit biseparable decompositions."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..assumptions import accounted
from ..errors import InconclusiveError, check_real, collected_warnings
from ..inputs.parties import DenseSystem, PartiesLike, dense_system_of, read_system
from ..proofs.products import ProductsProof
from ..proofs.system import System
from ..proofs.threshold import EDGE
from ..remedies import function, option
from ..results.face import present, rounded
from ..results.product_mixture import ProductMixture, ProductTerm
from ..sdp.monitor import OutOfTimeError
from ..sdp.programs.distance import Distance
from .genuine import solve
from .product_search import (
    Search,
    assume_limits,
    has_closed_form,
    no_proof,
    require_room_for_fit,
    searching,
)
from .rounding import withstands
from .time_limits import time_limit_remedy

__all__ = ["ProductTerm", "biseparable_decomposition"]

_SIGN_RTOL = 0.1  # of the distance, where only its sign and rough size matter
_MEASURE_TOLERANCE = 1e-7  # the default of fgmn, so that both give the same verdict
_LEAST_MEASURE = 1e-12  # an eigensolver's vector of a product state may have this much


@accounted
def biseparable_decomposition(
    state: Any,
    parties: PartiesLike = None,
    *,
    fermionic: bool = True,
    dims: Iterable[int] | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> ProductMixture:
    """Return pure product states whose mixture is the state, as a proof that it is biseparable.

    Six modes or qubits usually take seconds, and more are tried. The state must have full rank.
    Up to four fermionic modes it need not, but the result may then be only approximate. That is no
    proof: its ``strict`` is False, and its ``verify()`` raises.

    Args:
        state: A state whose measure is zero.
        parties: The modes of each party.
        fermionic: Look for products of fermionic states, or else of qubits or qudits.
        dims: With ``fermionic=False``, the size of each factor of an array, as in `gmn`.
        time_limit: Seconds after which to give up. Without one, the search ends when it stalls.
        progress: Show a bar. By default long searches do, on a terminal or in a notebook.

    Raises:
        ValueError: The measure is positive, so the state is not biseparable.
        InconclusiveError: No proof was found, which proves nothing. It is a ValueError too.

    Examples:
        >>> import numpy as np
        >>> import openfermion_fgmn as fg
        >>> noisy = fg.models.white_noise(fg.models.w(5), 0.7)
        >>> terms = fg.biseparable_decomposition(noisy)
        >>> terms.verify()
        True
        >>> mixture = sum(term.weight * term.state.to_matrix() for term in terms)
        >>> np.allclose(mixture, noisy.to_matrix(), atol=1e-7)
        True
    """
    if time_limit is not None:
        time_limit = check_real(time_limit, "time_limit", 0)
    if fermionic and dims is not None:
        raise ValueError(
            f"dims describes qudits, and fermionic modes have two states each. Pass "
            f"{option('fermionic', False)}, or drop dims."
        )
    system = read_system(
        state, parties, fermionic=fermionic, dims=dims, require_room=require_room_for_fit
    )
    require_room_for_fit(system.partition)
    dense = dense_system_of(system)
    try:
        with searching(time_limit, progress) as search:
            if has_closed_form(system.partition):
                proof = _in_closed_form(system, dense, search)
            else:
                proof = _by_fit(dense, search)
    except OutOfTimeError:
        raise no_proof(time_limit_remedy()) from None
    assume_limits(proof, dense)
    return present(ProductMixture, proof)


def _in_closed_form(system: System, dense: DenseSystem, search: Search) -> ProductsProof:
    distance = search.distance(dense)
    _refuse_if_entangled(dense, distance)
    if distance.upper >= 0:
        # Near a singular state the distance can be the square of the fGMN, and too small to see.
        _refuse_if_fgmn_is_positive(system, search)
    return search.in_closed_form(dense, distance)


def _by_fit(system: DenseSystem, search: Search) -> ProductsProof:
    try:
        return search.by_fit(system)
    except InconclusiveError:
        # The fit is quicker than the solver, which is therefore asked only to explain a failure.
        with suppress(OutOfTimeError):
            _refuse_if_entangled(system, search.distance(system, rtol=_SIGN_RTOL))
        raise


def _refuse_if_entangled(system: DenseSystem, distance: Distance) -> None:
    """Raise if a witness detects the state, beyond the rounding of the input."""
    if distance.lower <= 0:
        return
    if math.isinf(distance.lower) or withstands(distance.witness, system.matrix, system.rounding):
        measure = "fGMN" if system.partition.fermionic else "GMN"
        noise = 1 - 1 / (1 + distance.lower)
        remedy = f"See {function(measure.lower())} for the witness."
        if distance.lower <= 4 * EDGE:
            remedy = (
                "At a threshold, take the end of its bracket where the measure is zero, and not "
                "its value. For white noise that is the upper end."
            )
        raise ValueError(
            f"the state is not biseparable: its {measure} is positive, and stays so under white "
            f"noise up to {noise:.6g} at least. {remedy}"
        ) from None


def _refuse_if_fgmn_is_positive(system: System, search: Search) -> None:
    """Raise if `fgmn` proves the state entangled."""
    search.monitor.check()
    seconds_left = search.monitor.remaining
    time_limit = None if math.isinf(seconds_left) else seconds_left
    with collected_warnings():  # they would speak of a bracket that is not returned
        bracket = solve(
            system, _MEASURE_TOLERANCE, time_limit=time_limit, progress=False, in_loop=True
        )
    if bracket.lower > _LEAST_MEASURE:
        raise ValueError(
            "the state is not biseparable: its fGMN is positive, and at least "
            f"{rounded(bracket.lower, up=False)}. See {function('fgmn')} for the witness."
        )
    search.monitor.check()
