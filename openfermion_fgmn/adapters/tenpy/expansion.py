"""Widen a state's bonds towards H|psi>, and measure what they still leave out.

TDVP moves only within the bonds that it is given, and a product state has none. This is the global
subspace expansion of Yang and White, Phys. Rev. B 102, 094315, applied to the part of H|psi> that
changing one tensor cannot reach. It holds for terms of any range.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import blocked
from .contractions import Operator, closed_left, closed_right, dot

_ROUNDING = 1e-15  # of a weight in H|psi>, in the squared unit of energy


def expanded(state: Sequence[Any], operator: Operator, n_added: int) -> tuple[list[Any], float]:
    """Return the same state on wider bonds, and the norm of the part of H|psi> still out of reach.

    Args:
        state: Blocked tensors.
        operator: The Hamiltonian.
        n_added: The most kets that a bond gains.
    """
    kets = list(state)
    blocked.move_centre(kets, 0, len(kets) - 1)
    grams = _unreached_grams(kets, operator)
    widened, centre, missed = [], kets[-1], 0.0
    environment = operator.right_end(kets)
    for site in range(len(kets) - 1, 0, -1):
        image = operator.from_right(environment, site, kets[site])
        isometry, weight = _wider_basis(centre, image, grams[site - 1], n_added)
        widened.append(isometry)
        missed += weight
        environment = closed_right(image, isometry)
        overlap = dot(centre, isometry.conj(), ("p", "p*"), ("vR", "vR*"))
        centre = dot(kets[site - 1], overlap.ireplace_label("vL*", "vR"), ("vR", "vL"))
    return [centre, *reversed(widened)], math.sqrt(missed)


def _unreached_grams(kets: Sequence[Any], operator: Operator) -> list[Any]:
    """Return, for each bond, the overlaps of the left halves of H|psi> outside those of psi.

    Such a half has left psi's basis either on an earlier site, or on the last one. The legs of the
    overlaps are vR and wR for the ket, and vR* and wR* for the bra.
    """
    grams: list[Any] = []
    environment = operator.left_end(kets)
    for site, ket in enumerate(kets[:-1]):
        image = operator.from_left(environment, site, ket)
        environment = closed_left(image, ket)
        inside = dot(ket, environment, ("vR", "vR*")).ireplace_label("vL", "vR*")
        outside = image - inside.itranspose(image.get_leg_labels())
        outside.ireplace_label("vR*", "vL")
        gram = dot(outside, outside.conj(), ("vL", "vL*"), ("p", "p*"))
        if grams:
            earlier = operator.from_left(grams[-1], site, ket)
            earlier = dot(earlier, operator.tensors[site].conj(), ("wR*", "wL*"), ("p", "p*"))
            earlier = dot(earlier, ket.conj(), ("vR*", "vL*"), ("p", "p*"))
            gram = gram + earlier.itranspose(gram.get_leg_labels())
        grams.append(gram)
    return grams


def _wider_basis(centre: Any, image: Any, gram: Any, n_added: int) -> tuple[Any, float]:
    """Return a right-canonical tensor of the old and the heaviest new kets, and the weight left."""
    from tenpy.linalg import np_conserved as npc

    old_basis = blocked.split_right(centre)[0].combine_legs(["p", "vR"], new_axes=1, qconj=-1)
    halves = image.replace_label("vL*", "vR").combine_legs(["p", "vR"], pipes=old_basis.legs[1])
    projector = npc.tensordot(old_basis.conj(), old_basis, (0, 0))
    within_old = npc.tensordot(halves, old_basis.conj(), ("(p.vR)", 1))
    within_old = npc.tensordot(within_old, old_basis, ("vL*", "vL"))
    halves = halves - within_old.itranspose(halves.get_leg_labels())
    weighted = dot(gram, halves, ("vR", "vL"), ("wR", "wL"))
    density = dot(halves.conj(), weighted, ("vL*", "vR*"), ("wL*", "wR*"))

    # One eigendecomposition keeps the old kets, at 1, exactly orthogonal to the new, below 1/2.
    scale = 2 * abs(npc.trace(density)) + _ROUNDING
    values, vectors = npc.eigh(projector + density / scale)
    n_old = old_basis.shape[0]
    kept = blocked.largest(values, n_old + n_added, min(_ROUNDING / scale, 0.75) + _ROUNDING)
    vectors.iproject(kept, 1)
    isometry = vectors.conj().itranspose([1, 0]).iset_leg_labels(["vL", "(p.vR)"]).split_legs()
    return isometry, max(scale * float(np.sum(values[~kept])), 0.0)
