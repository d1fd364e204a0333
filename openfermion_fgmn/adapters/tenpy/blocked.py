"""Between plain tensors and TeNPy's arrays, which hold one block for each value of the charges.

A list of blocked tensors has the legs vL, p and vR. Unless said otherwise it is normalised, and
all tensors but the first are right-canonical.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

LEGS = ["vL", "p", "vR"]
_ROUNDING = 1e-14  # a Schmidt value below this is rounding


def from_plain(
    tensors: Sequence[np.ndarray], sites: Sequence[Any], total: Sequence[int]
) -> tuple[list[Any], float]:
    """Return the part of a state that has the charges ``total``, and the norm of the rest.

    The list is empty if there is no such part.

    Args:
        tensors: Right-canonical plain tensors, whose bonds may mix the charges in any way.
        sites: Their sites.
        total: The value of each of the sites' charges.
    """
    from tenpy.linalg import np_conserved as npc

    rules = sites[0].leg.chinfo
    left_charges = np.zeros((1, rules.qnumber), int)
    remainder = np.ones((1, 1))  # from the new bond, whose kets have charges, to the old one
    found = []
    for index, (tensor, site) in enumerate(zip(tensors, sites, strict=True)):
        rows = np.tensordot(remainder, tensor[:, site.perm], 1).reshape(-1, tensor.shape[2])
        sums = (left_charges[:, None] + site.leg.to_qflat()).reshape(len(rows), -1)
        row_charges = rules.make_valid(sums)
        if index == len(sites) - 1:
            wanted = (row_charges == rules.make_valid(total)).all(axis=1)
            outside = float(np.linalg.norm(rows[~wanted]))
            rows = rows * wanted[:, None]
        if not np.linalg.norm(rows) > math.sqrt(_ROUNDING):
            return [], 1.0
        isometry, right_charges = _column_space(rows, row_charges)
        remainder = isometry.conj().T @ rows
        legs = [_leg(rules, left_charges, 1), site.leg, _leg(rules, right_charges, -1)]
        entries = isometry.reshape(len(left_charges), site.dim, -1)
        found.append(npc.Array.from_ndarray(entries, legs, qtotal=0 * sums[0], labels=LEGS))
        left_charges = right_charges
    return compressed(found, None, _ROUNDING)[0], outside


def _column_space(rows: np.ndarray, charges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal columns, each of one charge, that span a matrix; and their charges."""
    columns, column_charges = [], []
    for charge in sorted(set(map(tuple, charges)), key=lambda values: values[::-1]):
        inside = (charges == charge).all(axis=1)
        vectors, values, _ = np.linalg.svd(rows[inside], full_matrices=False)
        rank = np.count_nonzero(values > _ROUNDING)
        block = np.zeros((len(rows), rank), rows.dtype)
        block[inside] = vectors[:, :rank]
        columns.append(block)
        column_charges += [charge] * rank
    return np.hstack(columns), np.array(column_charges)


def _leg(rules: Any, charges: np.ndarray, direction: int) -> Any:
    from tenpy.linalg import np_conserved as npc

    return npc.LegCharge.from_qflat(rules, charges, direction).bunch()[1]


def to_plain(tensors: Sequence[Any], sites: Sequence[Any]) -> list[np.ndarray]:
    """Return blocked tensors as arrays (left, site, right), with the kets in our order."""
    return [
        tensor.transpose(LEGS).to_ndarray()[:, np.argsort(site.perm)]
        for tensor, site in zip(tensors, sites, strict=True)
    ]


def compressed(tensors: Sequence[Any], bond: int | None, least: float) -> tuple[list[Any], float]:
    """Truncate a state whose tensors are left-canonical but for the last.

    Return it with the norm that was cut off. The parts lost on the bonds are orthogonal.
    """
    from tenpy.linalg import np_conserved as npc

    result, discarded = list(tensors), 0.0
    for site in range(len(result) - 1, 0, -1):
        matrix = result[site].combine_legs(["p", "vR"], qconj=-1)
        left, values, right, weight = truncated_svd(matrix, bond, least)
        discarded += weight
        result[site] = right.split_legs()
        result[site - 1] = npc.tensordot(result[site - 1], left.scale_axis(values), ("vR", "vL"))
    result[0] = result[0] / npc.norm(result[0])
    return result, math.sqrt(discarded)


def truncated_svd(matrix: Any, bond: int | None, least: float) -> tuple[Any, Any, Any, float]:
    """Return U, normalised singular values and V, and the share of the weight that was dropped."""
    from tenpy.linalg import np_conserved as npc

    left, values, right = npc.svd(matrix, inner_labels=["vR", "vL"])
    values = values / np.linalg.norm(values)
    kept = largest(values, bond, least)
    left.iproject(kept, "vR")
    right.iproject(kept, "vL")
    dropped = float(np.sum(values[~kept] ** 2))
    return left, values[kept] / np.linalg.norm(values[kept]), right, dropped


def largest(values: np.ndarray, count: int | None, least: float) -> np.ndarray:
    """Mark the largest values: at most ``count``, and none up to ``least``."""
    marked = np.zeros(len(values), bool)
    marked[np.argsort(-values, kind="stable")[:count]] = True
    return marked & (values > least)


def split_left(tensor: Any) -> tuple[Any, Any]:
    """Return a left-canonical tensor, and the matrix that follows it."""
    from tenpy.linalg import np_conserved as npc

    matrix = tensor.combine_legs(["vL", "p"], new_axes=0, qconj=1)
    isometry, rest = npc.qr(matrix, inner_labels=["vR", "vL"])
    return isometry.split_legs(), rest


def split_right(tensor: Any) -> tuple[Any, Any]:
    """Return a right-canonical tensor, and the matrix that precedes it."""
    from tenpy.linalg import np_conserved as npc

    matrix = tensor.combine_legs(["p", "vR"], new_axes=0, qconj=-1)
    isometry, rest = npc.qr(matrix, inner_labels=["vL", "vR"], inner_qconj=-1)
    return isometry.split_legs(), rest


def move_centre(tensors: list[Any], old: int, new: int) -> None:
    """Move the one tensor that is not an isometry to another site, in place."""
    from tenpy.linalg import np_conserved as npc

    for site in range(old, new):
        tensors[site], rest = split_left(tensors[site])
        tensors[site + 1] = npc.tensordot(rest, tensors[site + 1], ("vR", "vL"))
    for site in range(old, new, -1):
        tensors[site], rest = split_right(tensors[site])
        tensors[site - 1] = npc.tensordot(tensors[site - 1], rest, ("vR", "vL"))


def distance(first: Sequence[Any], second: Sequence[Any]) -> float:
    """Return the trace distance of two pure states. Rounding blurs it by about 1e-7."""
    from tenpy.linalg import np_conserved as npc

    overlap = npc.tensordot(first[0].conj(), second[0], (["vL*", "p*"], ["vL", "p"]))
    for bra, ket in zip(first[1:], second[1:], strict=True):
        overlap = npc.tensordot(overlap, ket, ("vR", "vL"))
        overlap = npc.tensordot(bra.conj(), overlap, (["vL*", "p*"], ["vR*", "p"]))
    return math.sqrt(abs(1 - npc.norm(overlap) ** 2))
