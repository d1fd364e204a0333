"""Explicit biseparable decompositions."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..assumptions import accounted
from ..errors import InconclusiveError, check_real
from ..inputs.parties import DenseSystem, PartiesLike, read_dense_system
from ..proofs.products import ProductsProof
from ..remedies import function, option
from ..results.face import present
from ..results.product_mixture import ProductMixture, ProductTerm
from ..sdp.monitor import OutOfTimeError
from ..sdp.programs.distance import Distance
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
    Up to four fermionic modes it need not, but the result may then be only approximate: see its
    ``strict``.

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
        >>> terms.strict and terms.verify()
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
    system = read_dense_system(
        state, parties, fermionic=fermionic, dims=dims, require_room=require_room_for_fit
    )
    try:
        with searching(time_limit, progress) as search:
            proof = _proof(system, search)
    except OutOfTimeError:
        raise no_proof(time_limit_remedy()) from None
    assume_limits(proof, system)
    return present(ProductMixture, proof)


def _proof(system: DenseSystem, search: Search) -> ProductsProof:
    if has_closed_form(system.partition):
        distance = search.distance(system)
        _refuse_if_entangled(system, distance)
        return search.in_closed_form(system, distance)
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
        raise ValueError(
            f"the state is not biseparable: its {measure} is positive, and stays so under white "
            f"noise up to {noise:.6g} at least. See {function(measure.lower())} for the witness."
        ) from None
