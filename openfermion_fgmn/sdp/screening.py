"""Solve on the few cuts that matter, certify the rest, and add those that fail."""

from collections.abc import Callable, Sequence

import numpy as np

from ..linalg.threads import in_parallel
from .methods.interior import Iterate, iterates
from .problem.frame import CutMaps, Frame
from .problem.program import Program
from .watch import OutOfTimeError, Watch

SCREENED = 250  # coordinates from which screening pays
_STEPS = 40  # a cut that is not needed is covered within about 15
_MARGIN = 3e-3
_ROUNDS = 4

Accept = Callable[[Program, Iterate, dict[int, np.ndarray]], bool]


def solve_screened(
    build: Callable[[Sequence[int]], Program],
    chosen: Sequence[int],
    accept: Accept,
    watch: Watch,
    *,
    enough: float,
) -> None:
    """Run the interior-point method on a growing set of cuts, until ``accept`` is content.

    Args:
        build: Makes the program on some representatives of the cuts.
        chosen: The cuts to start from.
        accept: Takes each iterate within ``enough`` of optimal, and the last one in any case,
            with a ceiling for every cut.
        watch: The clock.
        enough: The gap from which iterates are worth certifying.
    """
    for round_ in range(1, _ROUNDS + 2):
        program = build(chosen)
        every = program.maps.frame.symmetry.representatives(len(program.maps.cuts))
        failing = _solve_round(
            program, [c for c in every if c not in chosen], accept, watch, enough
        )
        if not failing:
            return
        chosen = sorted({*chosen, *failing}) if round_ < _ROUNDS else every


def _solve_round(
    program: Program, rest: list[int], accept: Accept, watch: Watch, enough: float
) -> list[int]:
    """Return the cuts that must be added; none if there is no more to be gained."""

    def offer(iterate: Iterate) -> tuple[bool, list[int]]:
        ceilings, failing = _cover(program, iterate, rest)
        ceilings |= program.maps.ceilings(iterate.signs)
        ceilings = program.maps.frame.symmetry.copy_to_orbits(ceilings)
        return accept(program, iterate, ceilings), failing

    pending = None
    try:
        for iterate in iterates(program, watch):
            pending = iterate
            watch.report(float(iterate.gap[0]))
            if iterate.gap[0] <= enough:
                (content, failing), pending = offer(iterate), None
                if content or failing:
                    return [] if content else failing
    except (OutOfTimeError, KeyboardInterrupt):
        if pending is not None and pending.gap[0] < 1:
            offer(pending)
        raise
    content, failing = (True, []) if pending is None else offer(pending)
    return [] if content else failing


def _cover(
    program: Program, iterate: Iterate, rest: list[int]
) -> tuple[dict[int, np.ndarray], list[int]]:
    """Search each other cut for a Z with |Z| <= 1 and T*(Z) >= Y; also name those that fail.

    Y spans many orders of magnitude, so both sides are first scaled by (top - Y)^-1/2.
    """
    if not rest:
        return {}, []
    frame, cuts = program.maps.frame, program.maps.cuts
    floor = frame.inner.dense(program.floor(iterate.multipliers))[0]
    scale = np.sqrt(np.outer(frame.spectrum[0], frame.spectrum[0]))
    top = max(np.linalg.eigvalsh(floor / scale)[-1], 0) + 2
    metric = scale * np.linalg.inv(top * np.diag(frame.spectrum[0]) - floor)
    scaled = Frame(frame.symmetry, frame.to_kets(frame.inner.entries(metric[None])))
    inner, spectrum = scaled.inner, scaled.spectrum[0]
    bound = inner.identity * (top * spectrum - 1)[inner.rows]
    aim = bound + _MARGIN * inner.identity * spectrum[inner.rows]
    damping = 1 / (1 + spectrum[inner.rows] * spectrum[inner.columns])

    def search(cut: int) -> tuple[np.ndarray, bool]:
        maps = CutMaps(scaled, cuts, [cut])
        z = maps.blocks.spectral(
            np.sign, CutMaps(frame, cuts, [cut])(frame.inner.identity[None, None])
        )
        u = maps.adjoint(z)
        for _ in range(_STEPS):  # Douglas-Rachford between the cones and u = L*(z)
            near_z = maps.blocks.spectral(lambda values: np.clip(values, -1, 1), z)
            if covered := _is_positive(inner.split(maps.adjoint(near_z) - bound)):
                break
            near_u = aim + inner.spectral(lambda values: np.maximum(values, 0), u - aim)
            excess = damping * (2 * near_u - u - maps.adjoint(2 * near_z - z))
            z, u = z + 1.5 * (near_z - z + maps(excess)), u + 1.5 * (near_u - u - excess)
        return maps.ceilings(near_z)[cut], covered

    found = dict(zip(rest, in_parallel(search, rest, worthwhile=cuts.dimension > 64), strict=True))
    return {c: z for c, (z, _) in found.items()}, [c for c, (_, ok) in found.items() if not ok]


def _is_positive(stacks: list[np.ndarray]) -> bool:
    try:
        for stack in stacks:
            np.linalg.cholesky(stack)
    except np.linalg.LinAlgError:
        return False
    return True
