"""The signed distance to the zero set: the least t that puts rho + t I/d into it.

The zero set holds the sums of sigma_m >= 0 that commute with their side's parity and have a
positive transpose. These conditions are linear in t, so it crosses zero linearly where the measure
itself vanishes quadratically.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...linalg.hermitian import blockwise, eigenvalues, hermitian_part, positive_part
from ...linalg.ordering import strictly_below
from ..driver import solve
from ..monitor import Monitor
from ..problem.basis import Basis
from ..problem.cuts import Cuts, Permutation
from ..problem.maps import CutMaps, Transposes
from ..problem.program import Iterate, Program, Slack
from ..symmetry.search import symmetries
from .bracket import rounding, stacked

_SYMMETRIC = 1e-12


@dataclass(frozen=True, eq=False)
class Distance:
    """A bracket on t.

    Attributes:
        lower: Proved by the witness, whose trace is d unless t is infinite.
        witness: W, whose part that keeps a side's parity lies above that cut's ``parts``.
        parts: One matrix with a positive transpose for each cut.
        upper: Proved by the pieces.
        pieces: The sigma_m, which add up to rho + upper I/d.
    """

    lower: float
    witness: np.ndarray
    parts: np.ndarray
    upper: float
    pieces: np.ndarray


def witnessed_distance(witness: np.ndarray, state: np.ndarray) -> float:
    """Return the lower bound on t that a witness of trace d gives."""
    return float(-np.vdot(state, witness).real - rounding(len(state)) * (1 + abs(witness).max()))


def signed_distance(
    cuts: Cuts,
    state: np.ndarray,
    permutations: Sequence[Permutation],
    monitor: Monitor,
    *,
    atol: float,
    rtol: float = 0,
) -> Distance:
    """Narrow the bracket on t to atol + rtol t, or as far as rounding allows.

    With any ``rtol``, it is enough to know that a negative t is negative.
    """
    problem = _Problem(cuts, state)
    if abs(stranded := state * ~problem.allowed.any(0)).max() > 1e-14:
        # No cut can hold these entries, however much noise is added.
        nothing = np.zeros(problem.allowed.shape)
        return Distance(math.inf, -stranded / abs(stranded).max(), nothing, math.inf, nothing)

    def wanted(program: Program, iterate: Iterate) -> float:
        t = max(float(np.vdot(iterate.multipliers, program.goal)) - 1, -1)
        return atol + (rtol * t if t > 0 else -0.3 * t * (rtol > 0))

    solve(problem.program(permutations), problem.certify, atol + rtol / 10, monitor, wanted=wanted)
    assert problem.best is not None
    return problem.best


class _Problem:
    """One state, the entries that each cut allows its piece, and the best bracket so far."""

    def __init__(self, cuts: Cuts, state: np.ndarray) -> None:
        self._cuts, self._state = cuts, state
        self._plain = replace(cuts, odd=np.zeros_like(cuts.odd))
        self.allowed = (cuts.odd[:, :, None] == cuts.odd[:, None, :]) & cuts.allowed
        self.best: Distance | None = None

    def certify(
        self, program: Program, iterate: Iterate, transposed_z: dict[int, np.ndarray]
    ) -> float:
        """Repair an iterate, keep what it improves, and return the gap."""
        below, best = self._witness(program, iterate, stacked(transposed_z)), self.best
        above = self._pieces(program, iterate)
        if best and best.lower > below[0]:
            below = best.lower, best.witness, best.parts
        if best and best.upper < above[0]:
            above = best.upper, best.pieces
        self.best = Distance(*below, *above)
        return above[0] - below[0]

    def program(self, permutations: Sequence[Permutation]) -> Program:
        """Return the program. Nearly all cuts matter at the edge of the zero set, so it has all."""
        cuts, state, size = self._cuts, self._state, len(self._state)
        symmetry = next(symmetries(state[None], cuts, permutations, [_SYMMETRIC]))
        if cuts.odd.any():  # each basis vector needs a parity on each side
            basis = Basis(symmetry.without_involutions())
            parities = basis.labels(cuts.odd)
        else:  # the state's eigenbasis is more accurate
            basis, parities = Basis(symmetry, state[None], flat=True), None
        transposes = Transposes(basis, self._plain)
        noise, wanted = (basis.primal_coordinates(m[None]) for m in (np.eye(size) / size, state))
        weight = Slack(-noise.T, np.ones(1))  # of the noise, plus 1
        maps = CutMaps(transposes, transposes.representatives)
        return Program(maps, wanted - noise, 1 / size, None, (weight,), True, parities)

    def _witness(
        self, program: Program, iterate: Iterate, transposed_z: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        cuts, state, size = self._plain, self._state, len(self._state)
        turned = (blockwise(positive_part, -cuts.apply(m, z)) for m, z in enumerate(transposed_z))
        parts = hermitian_part(np.array([cuts.adjoint(m, q) for m, q in enumerate(turned)]))
        parts *= self.allowed
        y = program.basis.dual(program.y(iterate.multipliers))[0]
        witness = -hermitian_part(y) * cuts.allowed
        witness -= strictly_below(np.zeros((size, size)), witness * self.allowed - parts)
        scale = size / np.trace(witness).real
        return witnessed_distance(scale * witness, state), scale * witness, scale * parts

    def _pieces(self, program: Program, iterate: Iterate) -> tuple[float, np.ndarray]:
        state, eye, s = self._state, np.eye(len(self._state)), program.s_by_cut(iterate.s)
        used, allowed = sorted(s), self.allowed[sorted(s)]
        own = hermitian_part(
            np.array([s[cut][0] for cut in used], np.result_type(state, *s.values()))
        )
        missing = state - (own * allowed).sum(0)
        missing -= np.trace(missing) / len(eye) * eye
        own = (own + missing / np.maximum(allowed.sum(0), 1)) * allowed
        pieces = np.zeros(self.allowed.shape, own.dtype)
        for cut, piece in zip(used, own, strict=True):
            least = min(eigenvalues(m).min() for m in (piece, self._plain.apply(cut, piece)))
            pieces[cut] = piece + max(1e-16 - least, 0) * eye
        return float(np.trace(pieces.sum(0)).real - 1), pieces
