"""The signed distance to the zero set: the least t that puts rho + t I/d into it.

The zero set holds the sums of sigma_m >= 0 that commute with their side's grading and have a
positive transpose. These conditions are linear in t, so it crosses zero linearly where the measure
itself vanishes quadratically.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..linalg.hermitian import hermitian_part, positive_part
from ..linalg.ordering import strictly_below
from .bracket import rounding
from .methods.interior import Iterate, iterates
from .problem.cuts import Cuts, Involution
from .problem.frame import CutMaps, Frame
from .problem.program import Program, Slack
from .problem.symmetry import find_symmetry
from .watch import Watch


@dataclass(frozen=True, eq=False)
class Distance:
    """A bracket on t.

    Attributes:
        lower: Proved by the witness, whose trace is d unless t is infinite.
        witness: W, whose part within each cut's grading lies above that cut's ``parts``.
        parts: One matrix with a positive transpose for each cut.
        upper: Proved by the pieces.
        pieces: The sigma_m, which add up to rho + upper I/d.
    """

    lower: float
    witness: np.ndarray
    parts: np.ndarray
    upper: float
    pieces: np.ndarray


def signed_distance(
    cuts: Cuts,
    state: np.ndarray,
    swaps: tuple[Involution, ...],
    watch: Watch,
    *,
    atol: float,
    rtol: float = 0,
) -> Distance:
    """Narrow the bracket on t to atol + rtol |t|, or as far as rounding allows."""
    size = cuts.dimension
    graded = (cuts.odd[:, :, None] == cuts.odd[:, None, :]) & cuts.allowed
    stranded = state * ~graded.any(0)
    if abs(stranded).max() > 1e-14:  # no cut can hold these entries, however much noise is added
        nothing = np.zeros((len(cuts), size, size))
        return Distance(math.inf, -stranded / abs(stranded).max(), nothing, math.inf, nothing)

    plain = replace(cuts, odd=np.zeros_like(cuts.odd))
    # Gradings need the basis of kets. Without them, the state's eigenbasis is more accurate.
    symmetry = find_symmetry(state[None], cuts, () if cuts.odd.any() else swaps, atol=1e-12)
    frame = Frame(symmetry, None if cuts.odd.any() else symmetry.impose(state + np.eye(size))[None])
    chosen = symmetry.representatives(len(cuts))
    grades = cuts.odd[chosen][:, abs(frame.basis[0]).argmax(0)]
    noise, wanted = (frame.coupled_coordinates(m[None]) for m in (np.eye(size) / size, state))
    weight = Slack(-noise.T, np.ones(1))  # of the noise, plus 1
    maps = CutMaps(frame, plain, chosen, np.ones((1, size)))
    program = Program(maps, wanted - noise, 1 / (size * len(chosen)), None, (weight,), True, grades)

    def repaired(iterate: Iterate, before: Distance | None) -> Distance:
        below, above = (
            _witness(program, iterate, state, graded),
            _pieces(program, iterate, state, graded),
        )
        if before and before.lower > below[0]:
            below = before.lower, before.witness, before.parts
        if before and before.upper < above[0]:
            above = before.upper, before.pieces
        return Distance(*below, *above)

    best = None
    for iterate in iterates(program, watch):
        watch.report(float(iterate.gap[0]))
        enough = atol + rtol * abs(np.vdot(iterate.multipliers, program.goal) - 1)
        if iterate.gap[0] <= max(enough, 1e-7):
            best = repaired(iterate, best)
            if best.upper - best.lower <= enough:
                break
    return best or repaired(iterate, None)


def _witness(
    program: Program, iterate: Iterate, state: np.ndarray, graded: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    maps, size = program.maps, len(state)
    cuts, ceilings = maps.cuts, maps.frame.symmetry.copy_to_orbits(maps.ceilings(iterate.signs))
    turned = (positive_part(-cuts.apply(cut, ceilings[cut][0])) for cut in range(len(cuts)))
    parts = (
        hermitian_part(np.array([cuts.adjoint(cut, q) for cut, q in enumerate(turned)])) * graded
    )
    witness = (
        -hermitian_part(maps.frame.to_kets(program.floor(iterate.multipliers))[0]) * cuts.allowed
    )
    witness -= strictly_below(np.zeros((size, size)), witness * graded - parts)
    scale = size / np.trace(witness).real
    margin = rounding(size) * (1 + scale * abs(witness).max())
    return float(-scale * np.vdot(state, witness).real - margin), scale * witness, scale * parts


def _pieces(
    program: Program, iterate: Iterate, state: np.ndarray, graded: np.ndarray
) -> tuple[float, np.ndarray]:
    maps, eye = program.maps, np.eye(len(state))
    shares = maps.shares(iterate.shares)
    pieces = np.array(
        [shares[cut][0] for cut in range(len(graded))], np.result_type(state, iterate.shares)
    )
    pieces = hermitian_part(pieces) * graded
    missing = state - pieces.sum(0)
    missing -= np.trace(missing) / len(eye) * eye
    pieces += missing * graded / np.maximum(graded.sum(0), 1)
    for cut, piece in enumerate(pieces):
        least = np.linalg.eigvalsh([piece, maps.cuts.apply(cut, piece)]).min()
        piece += max(1e-16 - least, 0) * eye
    return float(np.trace(pieces.sum(0)).real - 1), pieces
