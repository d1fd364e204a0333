"""Look for a proof that a state is biseparable."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..assumptions import assume
from ..errors import InconclusiveError
from ..inputs.parties import COHERENCE_TAKEN_AS_ZERO, DenseSystem
from ..limits import require_memory
from ..linalg.threads import serial_blas
from ..progress import bar
from ..proofs.partition import Partition
from ..proofs.products import (
    BALL_FACTOR,
    Products,
    ProductsProof,
    rounding_allowance,
    without_stray_entries,
)
from ..proofs.threshold import EDGE
from ..sdp.monitor import Monitor, OutOfTimeError
from ..sdp.programs.distance import Distance, signed_distance
from . import wootters
from .product_fit import SectorFit
from .product_terms import demands
from .programs import cuts_of, permutations_of

_DISTANCE_TOLERANCE = 1e-10  # well below EDGE, with which the distance is compared
_FLOOR_SHARE = 1e-6  # of the least eigenvalue; a higher floor keeps the proof further from the edge
# The ball's radius is this many times the allowance for rounding, and each sector's error. So
# rounding and two sectors leave some of it over, for a check on another processor.
_HEADROOM = 4
_LARGEST_ERROR = 1e-10  # of a fit, even if the ball has room for more


def no_proof(cause: str) -> InconclusiveError:
    """Return the error of a search that has failed."""
    return InconclusiveError(
        f"found no proof that the state is biseparable: {cause}. This proves nothing: the state "
        "may be biseparable or not."
    )


def has_closed_form(partition: Partition) -> bool:
    """Return whether a zero of the measure always gives products, without a fit."""
    return partition.fermionic and len(partition.modes) <= wootters.MAX_MODES


def require_room_for_fit(partition: Partition) -> None:
    """Refuse parties whose fit would not fit in memory."""
    what = f"A search for products of {len(partition.parties)} parties"
    remedy = "Use fewer or smaller parties."
    # Ask first for a matrix on each cut, since it takes long even to list very many cuts.
    require_memory(16 * partition.n_cuts * partition.dimension**2, what, remedy)
    require_memory(demands(partition)[1], what, remedy)


@dataclass(frozen=True)
class Search:
    """The clock and the progress bar of one or more attempts at a proof."""

    monitor: Monitor
    progress_bar: Any

    def distance(self, system: DenseSystem, *, rtol: float = 0) -> Distance:
        """Return the signed distance from the states whose measure is zero."""
        self._show("solving for the measure", 0)
        cuts = cuts_of(system.partition)
        permutations = permutations_of(system.partition)
        distance = signed_distance(
            cuts, system.matrix, permutations, self.monitor, atol=_DISTANCE_TOLERANCE, rtol=rtol
        )
        if self.monitor.timed_out and distance.lower <= 0:
            raise OutOfTimeError
        return distance

    def in_closed_form(self, system: DenseSystem, distance: Distance) -> ProductsProof:
        """Return the products of a distance's pieces. At the edge, they are only approximate."""
        if distance.upper > 4 * EDGE:
            raise no_proof("the state is too close to those with a zero fGMN to tell")
        partition = system.partition
        # The pieces add up to rho + t I / d. So a negative t leaves a floor.
        floor = -distance.upper / partition.dimension
        pieces = distance.pieces / max(1 + distance.upper, 1)
        proof = ProductsProof(
            partition,
            without_stray_entries(system.matrix, partition),
            tuple(wootters.products_of(pieces, partition)),
            floor=floor if floor > wootters.LEAST_WEIGHT else 0.0,
            strict=False,
        )
        has_headroom = proof.radius() >= proof.floor / BALL_FACTOR / _HEADROOM
        return replace(proof, strict=has_headroom and proof.is_proof())

    def by_fit(self, system: DenseSystem) -> ProductsProof:
        """Return a strict proof, or raise `InconclusiveError`."""
        partition = system.partition
        state = without_stray_entries(system.matrix, partition)
        least = float(np.linalg.eigvalsh(state)[0])
        n_terms, _ = demands(partition)
        least_floor = _HEADROOM * BALL_FACTOR * rounding_allowance(n_terms, 1)
        if least < 2 * least_floor:
            raise no_proof(
                f"its least eigenvalue is {max(least, 0):.1e}, and the proof needs "
                f"{2 * least_floor:.1e}. Mix in a little white noise, and prove that state"
            )
        floor = max(_FLOOR_SHARE * least, least_floor)
        goal = min(floor / BALL_FACTOR / _HEADROOM, _LARGEST_ERROR)
        target = state - floor * np.eye(len(state))
        products = tuple(self._fitted(partition, target, goal))
        proof = ProductsProof(partition, state, products, floor, strict=True)
        if not proof.is_proof():
            raise no_proof("what the products leave over lies in no separable ball")
        return proof

    def _fitted(self, partition: Partition, target: np.ndarray, goal: float) -> Iterator[Products]:
        """Yield products that give the target, with an error of at most ``goal`` in each sector."""
        labels = partition.sectors if partition.fermionic else np.zeros(len(target), int)
        n_sectors = int(labels.max()) + 1
        for label in range(n_sectors):
            self.monitor.check()
            sector = np.flatnonzero(labels == label)
            fit = SectorFit(partition, sector, target[np.ix_(sector, sector)])
            while not fit.error <= goal:
                if fit.has_stalled:
                    raise no_proof(f"the fit by products stalled, {fit.error:.1e} from the state")
                digits_done = max(math.log(fit.error) / math.log(goal), 0)
                self._show(f"error {fit.error:.1e}", (label + digits_done) / n_sectors)
                fit.step(self.monitor.check)
            yield from fit.products()

    def _show(self, text: str, share_done: float) -> None:
        if self.progress_bar is not None:
            self.progress_bar.set_postfix_str(text, refresh=False)
            self.progress_bar.update(share_done - self.progress_bar.n)


@contextmanager
def searching(time_limit: float | None, progress: bool | None) -> Iterator[Search]:
    """Start the clock and the bar of a search."""
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with (
        serial_blas(),
        bar(progress, total=1, desc="biseparable", bar_format=layout, miniters=0) as shown,
    ):
        yield Search(Monitor(time_limit), shown)


def assume_limits(proof: ProductsProof, system: DenseSystem) -> None:
    """Write down what a mixture of products leaves open."""
    if not proof.strict:
        assume(
            "This decomposition is only approximate, and no proof: the state is singular or at the "
            f"edge of the biseparable ones. It lies within {proof.error():.1e} of the mixture, in "
            "the Frobenius norm."
        )
    elif proof.radius() < system.rounding:
        assume(
            "Biseparability is proved for the state's numbers as given. Their rounding, "
            f"{system.rounding:.0e}, is more than the proof covers."
        )
    if proof.partition.fermionic and proof.partition.n_cuts == 1:
        assume(COHERENCE_TAKEN_AS_ZERO)
