"""How far a first-order iterate is from optimal. These are estimates: they prove nothing."""

import numpy as np

from ...linalg.hermitian import EPS
from ..problem.basis import Basis
from ..problem.program import Iterate, Program


def as_povm(basis: Basis, s: np.ndarray) -> np.ndarray:
    """Rescale positive s_m so that they add up to the identity."""
    inner = basis.inner
    total = basis.average(s.sum(1, keepdims=True))
    total = total + inner.identity * (1e-10 * abs(total) + 1e-12)
    # Eigenvalues ascend, so with a reversed Cholesky factor the smallest take the error.
    factors = (np.linalg.cholesky(run[..., ::-1, ::-1]) for run in inner.split(total))
    s = inner.congruence([np.linalg.inv(f)[..., ::-1, ::-1] for f in factors], s)
    missing = inner.identity - basis.average(s.sum(1))
    s[:, 0] += inner.spectral(lambda values: np.maximum(values, 0), missing)
    return s


def _norm(program: Program, s: np.ndarray) -> float:
    maps = program.maps
    return float(abs(maps.blocks.eigenvalues(maps(s) * maps.weights)).sum())


def repaired_povm(program: Program, s: np.ndarray, z: np.ndarray, y: np.ndarray) -> Iterate:
    """Return an iterate of the main program that is feasible on its own cuts, with its gap."""
    basis, inner = program.basis, program.basis.inner
    s, below = as_povm(basis, s), program.y(y[None]) - 2 * EPS * inner.identity
    bounds, n_passes = program.maps.adjoint(z)[0], 3 if basis.symmetry.group.generators else 1
    for _ in range(n_passes):  # averaging over the group undoes a part of each pass
        before = below
        for bound in bounds:
            below = below - inner.spectral(lambda values: np.maximum(values, 0), below - bound)
        below = basis.average(below)
    to_come = ((before - below) @ inner.identity).real * (n_passes - 1)
    gap = _norm(program, s) - (below @ inner.identity).real + to_come
    return Iterate(s, z, inner.coordinates(below)[:, basis.coupled], abs(gap))


def with_gap(
    program: Program, s: np.ndarray, z: np.ndarray, y: np.ndarray, x: np.ndarray, miss: np.ndarray
) -> Iterate:
    """Return an iterate of any program, with its duality gap and the cost of its violations."""
    basis, maps, inner = program.basis, program.maps, program.basis.inner
    cost = np.concatenate([np.zeros(0), *(slack.cost for slack in program.slacks)]) @ x
    room = (maps.adjoint(z) - program.y(y[None])) * program.allowed(maps.chosen)
    of_dual = max(-inner.eigenvalues(room / maps.scale / basis.weights).min(), 0)
    of_primal = abs(y @ miss)
    if program.positive:
        least = maps.blocks.eigenvalues(maps(s) / maps.weights).min(-1)
        of_primal += (np.maximum(-least, 0).sum() + abs(miss).max()) * basis.symmetry.cuts.dimension
    else:
        cost += _norm(program, s)
    gap = abs(cost - y @ program.goal[0]) + of_dual * program.traces(s).sum() + of_primal
    return Iterate(s, z, y[None], np.array([gap]))
