"""Repair approximate solutions of the main program into bounds that hold.

With r the square root of the state, any POVM s_m gives the upper bound sum_m |T_m(r s_m r)|_1.
Any Z_m with |Z_m| <= 1, and a matrix F <= r T_m*(Z_m) r for all m, give the lower bound tr F.
F stands for r Y r, and exists for singular states too, where the best Y does not.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...linalg.hermitian import (
    EPS,
    blockwise,
    eigenvalues,
    hermitian_part,
    positive_part,
    sandwich,
    spectral,
    trace,
    trace_norm,
)
from ...linalg.ordering import sink_below
from ...linalg.threads import in_parallel
from ..monitor import Monitor
from ..problem.cuts import Cuts


@dataclass(frozen=True, eq=False)
class Upper:
    """An upper bound for each problem, and the s_m that attain it."""

    value: np.ndarray
    povm: dict[int, np.ndarray]


@dataclass(frozen=True, eq=False)
class Lower:
    """A lower bound for each problem, with its F and the T*(Z) of every cut."""

    value: np.ndarray
    y_on_support: np.ndarray
    transposed_z: dict[int, np.ndarray]


def rounding(dimension: int) -> float:
    """Return the amount by which each bound is widened, to cover its own rounding."""
    return 16 * EPS * dimension


def upper_bound(cuts: Cuts, root: np.ndarray, s: dict[int, np.ndarray]) -> Upper:
    """Make the s_m positive, make them add up to the identity, and evaluate them."""
    each = partial(in_parallel, worthwhile=cuts.dimension > 64)
    terms = list(each(partial(blockwise, positive_part), s.values()))
    heaviest = int(np.argmax([trace(term).sum() for term in terms]))
    terms[heaviest] += blockwise(positive_part, np.eye(cuts.dimension) - sum(terms))
    normaliser = blockwise(partial(spectral, lambda values: values**-0.5), np.sum(terms, axis=0))

    def evaluated(at: int) -> np.ndarray:
        terms[at] = hermitian_part(blockwise(sandwich, normaliser, terms[at])) * cuts.allowed
        return trace_norm(cuts.apply(list(s)[at], blockwise(sandwich, root, terms[at])))

    value = np.sum(list(each(evaluated, range(len(terms)))), axis=0)
    return Upper(value + rounding(cuts.dimension), dict(zip(s, terms, strict=True)))


def contracted(cuts: Cuts, transposed_z: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """Scale each Z_m down to a norm of at most 1. To save memory, the argument is emptied."""

    def one(cut: int) -> np.ndarray:
        matrix = hermitian_part(transposed_z.pop(cut)) * cuts.allowed
        norm = abs(eigenvalues(cuts.apply(cut, matrix))).max(-1)
        return matrix / np.maximum(norm, 1)[..., None, None]

    return dict(enumerate(in_parallel(one, range(len(cuts)), worthwhile=cuts.dimension > 64)))


def stacked(by_cut: dict[int, np.ndarray], problem: int = 0) -> np.ndarray:
    """Return one problem's matrices as an array, in the order of the cuts."""
    return np.array([by_cut[cut][problem] for cut in range(len(by_cut))])


def lower_bound(
    cuts: Cuts, root: np.ndarray, y_on_support: np.ndarray, transposed_z: dict[int, np.ndarray]
) -> Lower:
    """Make an approximate F and Z_m feasible, and evaluate them."""
    transposed_z = contracted(cuts, transposed_z)
    below = y_on_support - 2 * EPS * np.eye(cuts.dimension)  # strictly, also on the kernel
    below = sink_below(below, (blockwise(sandwich, root, own) for own in transposed_z.values()))
    return Lower(trace(below) - rounding(cuts.dimension), below * cuts.allowed, transposed_z)


def trivial_lower(cuts: Cuts, root: np.ndarray) -> Lower:
    """Return the bound 1, from Y = 1."""
    eye = np.broadcast_to(np.eye(cuts.dimension), root.shape)
    state = blockwise(np.matmul, root, root)
    return Lower(np.ones(len(root)), state, dict.fromkeys(range(len(cuts)), eye))


def best_cut(cuts: Cuts, state: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, Upper]:
    """Return the norms of one state, as far as time allows, and the bound from the least."""
    norms, large = np.full(len(cuts), np.inf), cuts.dimension > 64
    each = in_parallel(
        lambda m: trace_norm(cuts.apply(m, state)), range(len(cuts)), worthwhile=large
    )
    for cut, norm in enumerate(each):
        norms[cut] = norm
        if large and monitor.remaining <= 0:
            break
    best, eye = int(norms.argmin()), np.eye(cuts.dimension)[None]
    return norms, Upper(norms[best, None] + rounding(cuts.dimension), {best: eye})


def best_cut_lower(cuts: Cuts, root: np.ndarray, best: int) -> Lower:
    """Return the bound from Z_m = sign(T_m rho): tight for pure and stabilizer states."""
    state = root @ root

    def sign(values: np.ndarray) -> np.ndarray:
        return np.sign(values) * (abs(values) > 16 * EPS)

    signs = (blockwise(partial(spectral, sign), cuts.apply(cut, state)) for cut in range(len(cuts)))
    transposed_z = {cut: cuts.adjoint(cut, z) for cut, z in enumerate(signs)}
    return lower_bound(cuts, root, root @ transposed_z[best] @ root, transposed_z)
