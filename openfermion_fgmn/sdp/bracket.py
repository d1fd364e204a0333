"""Repair approximate solutions of the main program into bounds that hold.

With r the square root of the state, a resolution of the identity s_m >= 0 gives the upper bound
sum_m |T_m(r s_m r)|_1. Ceilings A_m = T_m*(Z_m) with |Z_m| <= 1, and a floor F <= r A_m r for
all m, give the lower bound tr F. Both hold for singular states too.
"""

from dataclasses import dataclass

import numpy as np

from ..linalg.hermitian import (
    EPS,
    hermitian_part,
    positive_part,
    sandwich,
    spectral,
    trace,
    trace_norm,
)
from ..linalg.ordering import sink_below
from ..linalg.threads import in_parallel
from .problem.cuts import Cuts
from .watch import Watch


@dataclass(frozen=True, eq=False)
class Upper:
    """An upper bound for each problem, and the s_m that attain it."""

    value: np.ndarray
    shares: dict[int, np.ndarray]


@dataclass(frozen=True, eq=False)
class Lower:
    """A lower bound for each problem, with its floor and the ceiling of every cut."""

    value: np.ndarray
    floor: np.ndarray
    ceilings: dict[int, np.ndarray]


def rounding(dimension: int) -> float:
    """Return the amount by which each bound is widened, to cover its own rounding."""
    return 16 * EPS * dimension


def upper_bound(cuts: Cuts, root: np.ndarray, shares: dict[int, np.ndarray]) -> Upper:
    """Make the shares positive, make them add up to the identity, and evaluate them."""
    stack = np.array(
        list(in_parallel(positive_part, shares.values(), worthwhile=cuts.dimension > 64))
    )
    eye = np.eye(cuts.dimension)
    stack[trace(stack).sum(1).argmax()] += positive_part(eye - stack.sum(0))
    stack = sandwich(spectral(lambda values: values**-0.5, stack.sum(0)), stack)
    repaired = dict(zip(shares, hermitian_part(stack) * cuts.allowed, strict=True))
    value = sum(trace_norm(cuts.apply(cut, root @ share @ root)) for cut, share in repaired.items())
    return Upper(np.asarray(value) + rounding(cuts.dimension), repaired)


def contract(cuts: Cuts, ceilings: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """Return ceilings whose Z_m have norm at most 1."""

    def one(cut: int) -> np.ndarray:
        ceiling = hermitian_part(ceilings[cut]) * cuts.allowed
        norm = abs(np.linalg.eigvalsh(cuts.apply(cut, ceiling))).max(-1)
        return ceiling / np.maximum(norm, 1)[..., None, None]

    return dict(
        zip(ceilings, in_parallel(one, ceilings, worthwhile=cuts.dimension > 64), strict=True)
    )


def stacked(ceilings: dict[int, np.ndarray], problem: int = 0) -> np.ndarray:
    """Return one problem's ceilings as an array, in the order of the cuts."""
    return np.array([ceilings[cut][problem] for cut in range(len(ceilings))])


def lower_bound(
    cuts: Cuts, root: np.ndarray, floor: np.ndarray, ceilings: dict[int, np.ndarray]
) -> Lower:
    """Make an approximate floor and ceilings feasible, and evaluate them."""
    ceilings = contract(cuts, ceilings)
    floor = floor - 2 * EPS * np.eye(cuts.dimension)  # strictly below, also on the kernel
    floor = sink_below(floor, (root @ ceilings[cut] @ root for cut in range(len(cuts))))
    return Lower(trace(floor) - rounding(cuts.dimension), floor * cuts.allowed, ceilings)


def trivial_lower(cuts: Cuts, root: np.ndarray) -> Lower:
    """Return the bound 1, from Y = 1."""
    eye = np.broadcast_to(np.eye(cuts.dimension), root.shape)
    return Lower(np.ones(len(root)), root @ root, dict.fromkeys(range(len(cuts)), eye))


def best_cut(cuts: Cuts, root: np.ndarray, watch: Watch) -> tuple[np.ndarray, Upper]:
    """Return the norms of one state, as far as time allows, and the bound from the least."""
    state, norms = (root @ root)[0], np.full(len(cuts), np.inf)
    for cut in range(len(cuts)):
        norms[cut] = trace_norm(cuts.apply(cut, state))
        if cuts.dimension > 64 and watch.remaining <= 0:
            break
    best, eye = int(norms.argmin()), np.eye(cuts.dimension)[None]
    return norms, Upper(norms[best, None] + rounding(cuts.dimension), {best: eye})


def best_cut_lower(cuts: Cuts, root: np.ndarray, best: int) -> Lower:
    """Return the bound from Z_m = sign(T_m rho): tight for pure and stabilizer states."""
    state = root @ root

    def sign(values: np.ndarray) -> np.ndarray:
        return np.sign(values) * (abs(values) > 16 * EPS)

    ceilings = {
        cut: cuts.adjoint(cut, spectral(sign, cuts.apply(cut, state))) for cut in range(len(cuts))
    }
    return lower_bound(cuts, root, root @ ceilings[best] @ root, ceilings)
