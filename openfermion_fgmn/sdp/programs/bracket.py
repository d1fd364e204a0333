"""Repair approximate solutions of the main program into bounds that hold.

With r the square root of the state, any POVM s_m gives the upper bound sum_m |T_m(r s_m r)|_1.
Any Z_m with |Z_m| <= 1, and a matrix F <= r T_m*(Z_m) r for all m, give the lower bound tr F.
F stands for r Y r, and exists for singular states too, where the best Y does not.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...limits import require_memory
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
from ..problem.program import Iterate, Program

IMPROVEMENT = 1e-12  # a smaller gain over the bound 1, or any other, may be rounding
_THREADED_ABOVE = 64  # the dimension above which one cut's matrices are worth a thread
# The dense matrices that a solve holds at its peak, as measured
_MATRICES_PER_CUT = 3
_FURTHER_MATRICES = 17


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


def require_room_for_bounds(cuts: Cuts, *, real: bool) -> None:
    """Raise `TooLargeError` unless the dense matrices of a solve and its repair fit."""
    n_matrices = _MATRICES_PER_CUT * len(cuts) + _FURTHER_MATRICES
    itemsize = np.dtype(float if real else complex).itemsize
    kind = "real" if real else "complex"
    what = f"A program for {len(cuts.parties)} parties and a {kind} matrix of size {cuts.dimension}"
    require_memory(n_matrices * itemsize * cuts.dimension**2, what, "Use fewer or smaller parties.")


def estimated_optimum(program: Program, iterate: Iterate) -> float:
    """Return about the most that a program's optimum can be, where no upper bound is proved."""
    # An infeasible iterate's own value can lie far below the optimum, which is at least 1.
    return max(program.dual_value(iterate), 1) + iterate.gap[0]


def _is_large(cuts: Cuts) -> bool:
    return cuts.dimension > _THREADED_ABOVE


def upper_bound(cuts: Cuts, root: np.ndarray, s_by_cut: dict[int, np.ndarray]) -> Upper:
    """Make the s_m positive, make them add up to the identity, and evaluate them."""
    on_cuts = partial(in_parallel, worthwhile=_is_large(cuts))
    positive = on_cuts(partial(blockwise, positive_part), s_by_cut.values())
    povm = dict(zip(s_by_cut, positive, strict=True))

    # The heaviest takes what is missing, such as the kernel of the state. Then the sum S is
    # invertible, and s -> S^-1/2 s S^-1/2 makes it the identity.
    heaviest = max(povm, key=lambda cut: trace(povm[cut]).sum())
    povm[heaviest] += blockwise(positive_part, np.eye(cuts.dimension) - sum(povm.values()))
    total = np.asarray(sum(povm.values()))
    normaliser = blockwise(partial(spectral, lambda values: values**-0.5), total)

    def normalise_and_evaluate(cut: int) -> np.ndarray:
        povm[cut] = hermitian_part(blockwise(sandwich, normaliser, povm[cut])) * cuts.allowed
        sigma = blockwise(sandwich, root, povm[cut])
        return trace_norm(cuts.apply(cut, sigma))

    value = np.sum(list(on_cuts(normalise_and_evaluate, s_by_cut)), axis=0)
    return Upper(value + rounding(cuts.dimension), povm)


def contracted(cuts: Cuts, transposed_z: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """Scale each Z_m down to a norm of at most 1. To save memory, the argument is emptied."""

    def into_unit_ball(cut: int) -> np.ndarray:
        matrix = hermitian_part(transposed_z.pop(cut)) * cuts.allowed
        norm = abs(eigenvalues(cuts.apply(cut, matrix))).max(axis=-1)
        return matrix / np.maximum(norm, 1)[..., None, None]

    matrices = in_parallel(into_unit_ball, range(len(cuts)), worthwhile=_is_large(cuts))
    return dict(enumerate(matrices))


def stacked(by_cut: dict[int, np.ndarray], problem: int = 0) -> np.ndarray:
    """Return one problem's matrices as an array, in the order of the cuts."""
    return np.array([by_cut[cut][problem] for cut in range(len(by_cut))])


def lower_bound(
    cuts: Cuts, root: np.ndarray, y_on_support: np.ndarray, transposed_z: dict[int, np.ndarray]
) -> Lower:
    """Make an approximate F and Z_m feasible, and evaluate them."""
    transposed_z = contracted(cuts, transposed_z)
    bounds = (blockwise(sandwich, root, matrix) for matrix in transposed_z.values())
    lowered = y_on_support - 2 * EPS * np.eye(cuts.dimension)  # strictly, also on the kernel
    feasible = sink_below(lowered, bounds)
    value = trace(feasible) - rounding(cuts.dimension)
    return Lower(value, feasible * cuts.allowed, transposed_z)


def trivial_lower(cuts: Cuts, root: np.ndarray) -> Lower:
    """Return the bound 1, from Y = 1."""
    eye = np.broadcast_to(np.eye(cuts.dimension), root.shape)
    state = blockwise(np.matmul, root, root)
    return Lower(np.ones(len(root)), state, dict.fromkeys(range(len(cuts)), eye))


def best_cut(cuts: Cuts, state: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, Upper]:
    """Return each |T_m rho|_1 of one state, as far as time allows, and the bound from the least."""

    def norm_of(cut: int) -> np.ndarray:
        return trace_norm(cuts.apply(cut, state))

    norms = np.full(len(cuts), np.inf)
    for cut, norm in enumerate(in_parallel(norm_of, range(len(cuts)), worthwhile=_is_large(cuts))):
        norms[cut] = norm
        if _is_large(cuts) and monitor.remaining <= 0:
            break
    best = int(norms.argmin())
    whole_state = {best: np.eye(cuts.dimension)[None]}
    return norms, Upper(norms[best, None] + rounding(cuts.dimension), whole_state)


def best_cut_lower(cuts: Cuts, root: np.ndarray, best: int) -> Lower:
    """Return the bound from Z_m = sign(T_m rho): tight for pure and stabilizer states."""
    state = root @ root
    transposed_z = {}
    for cut in range(len(cuts)):
        z = blockwise(partial(spectral, _sign_beyond_rounding), cuts.apply(cut, state))
        transposed_z[cut] = cuts.adjoint(cut, z)
    return lower_bound(cuts, root, root @ transposed_z[best] @ root, transposed_z)


def _sign_beyond_rounding(values: np.ndarray) -> np.ndarray:
    return np.where(abs(values) > 16 * EPS, np.sign(values), 0)
