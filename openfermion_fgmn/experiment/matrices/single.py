"""The worst case near one matrix."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...adapters.arrays import to_array
from ...errors import warn
from ...fock.basis import partial_trace
from ...linalg.hermitian import trace
from ...measures.genuine import require_room
from ...measures.programs import cuts_of
from ...measures.progress import monitored
from ...proofs.partition import Partition
from ...proofs.sampled import Ball, Box, MatrixBoundProof
from ...proofs.threshold import with_noise
from ...proofs.values.statistics import sigmas
from ...proofs.witness import WitnessProof
from ...remedies import option
from ...sdp.programs import vicinity
from ...states.precision import precision_of
from ..misfit import SIGNIFICANCE, check_possible, warn_of_misfit
from . import parts

_GAP, _LARGE_GAP = 1e-7, 1e-5  # aimed at for up to four modes, and beyond
_SHORTFALL = 1e-4  # of a search that counts as converged
_TINY = 1e-7  # the size of a vicinity whose centre gives as good a witness
_ROUNDING = 1e-13


def from_distance(
    array: np.ndarray, distance: float, partition: Partition, progress: bool | None
) -> MatrixBoundProof:
    """Return the least measure within a trace distance."""
    given = to_array(array, "the matrix")
    ball = Ball(parts.on_parties(given, partition), distance + precision_of(array).distance / 2)
    values = np.linalg.eigvalsh(ball.matrix)
    needed = {
        f"its {name}": np.linalg.norm(part, "nuc") / 2
        for name, part in parts.forbidden_parts(given, partition).items()
    }
    needed[f"its least eigenvalue {values[0]:.2g} and its trace {values.sum():.6g}"] = (
        abs(values.clip(0).sum() - 1) - values.clip(max=0).sum()
    ) / 2
    cause, most = max(needed.items(), key=lambda item: item[1])
    if most > ball.distance + _ROUNDING:
        raise ValueError(
            f"no state lies within {option('distance', distance)} of the matrix: by {cause}, "
            f"the nearest is at least {most:.3g} away. Raise the distance, or check the matrix."
        )
    ball = replace(ball, distance=float(max(ball.distance, most + _ROUNDING)))
    return _bound(ball, ball.distance, partition, 1.0, progress)


def from_entries(
    array: np.ndarray,
    margins: Any,
    stds: Any,
    partition: Partition,
    confidence: float,
    progress: bool | None,
) -> MatrixBoundProof:
    """Return the least measure of the states whose entries are within their errors."""
    given = to_array(array, "the matrix")
    rounding = getattr(array, "error", 0) + np.finfo(np.result_type(array, np.float16)).eps * abs(
        given
    )
    hard = _errors(margins, "margins", given) + (1 + 1j) * (rounding + rounding.T) / 2
    soft = _errors(stds, "stds", given)
    _check_forbidden(given, hard, soft, partition)
    if stds is not None and len(exact := np.flatnonzero((hard + soft).diagonal().real < 1e-15)):
        warn(
            f"the diagonal entry {exact[0]} has a std of 0, so it is taken as exact. A ket that "
            "was merely never sampled is not: give it about 1 / samples."
        )
    matrix = parts.on_parties(given, partition)
    # For a real matrix the witness is real, and the imaginary parts need no share of the risk.
    soft = soft if np.iscomplexobj(matrix) else soft.real
    errors = [_on_parties(own, partition) for own in (hard, soft)]

    # If no state lies in the box, honest data may just have been unlucky. A wider one holds too.
    risks = [1 - confidence, min(1 - confidence, SIGNIFICANCE / 2)] if errors[1].any() else [0.0]
    for risk in risks:
        box = Box(matrix, errors[0], errors[1], risk)
        if not _holds_no_state(box, partition):
            size = abs(box.half_widths).max() * len(matrix)
            return _bound(box, size, partition, confidence if risk else 1.0, progress)
    raise ValueError(
        f"no state has entries within the errors of the matrix, whose trace is {trace(matrix):.6g} "
        f"and whose least eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.2g}. Check its "
        "normalisation, or raise the errors."
    )


def _errors(errors: Any, name: str, matrix: np.ndarray) -> np.ndarray:
    """Return the errors of the Hermitian part's real parts, plus i times its imaginary parts'."""
    array = to_array(0 if errors is None else errors, name)
    if array.shape not in ((), matrix.shape):
        raise ValueError(
            f"{name} has shape {array.shape}. Pass one number, or the matrix's {matrix.shape}."
        )
    if not np.isfinite(array).all() or min(array.real.min(), array.imag.min()) < 0:
        raise ValueError(f"{name} holds a negative number, NaN or infinity. Pass their sizes.")
    array = np.broadcast_to(array if array.imag.any() else (1 + 1j) * array.real, matrix.shape)
    return (array + array.T) / 2


def _on_parties(errors: np.ndarray, partition: Partition) -> np.ndarray:
    """Errors add up in a partial trace, however they are correlated."""
    errors = partial_trace(errors + 0j, partition.modes, fermionic=False)
    errors = (errors + errors.T) / 2 * partition.allowed
    return errors - 1j * np.diag(errors.diagonal().imag)


def _check_forbidden(
    matrix: np.ndarray, hard: np.ndarray, soft: np.ndarray, partition: Partition
) -> None:
    allowed = hard + sigmas(SIGNIFICANCE / (4 * matrix.size)) * soft
    for name, part in parts.forbidden_parts(matrix, partition).items():
        excess = np.maximum(abs(part.real) - allowed.real, abs(part.imag) - allowed.imag)
        if excess.max() <= _ROUNDING:
            continue
        where = tuple(map(int, np.unravel_index(excess.argmax(), excess.shape)))
        finding = f"the matrix's {name} is {abs(part[where]):.2g} at {where}, beyond its error"
        if not soft.any():
            raise ValueError(
                f"{finding}. Raise the margins; for qubits, pass {option('fermionic', False)}."
            )
        warn_of_misfit(finding, "errors that are too small, a bias, or a state of qubits")


def _holds_no_state(box: Box, partition: Partition) -> bool:
    """Approach the states from within the box, and look for an observable that separates them."""
    widths, point, before = box.half_widths, box.matrix, box.matrix
    for step in range(400):
        ahead = point + step / (step + 3) * (point - before)
        state = parts.nearest(ahead, partition)
        change = state - box.matrix
        inside = change.real.clip(-widths.real, widths.real)
        if np.iscomplexobj(change):
            inside = inside + 1j * change.imag.clip(-widths.imag, widths.imag)
        before, point = point, box.matrix + inside
        if (size := abs(state - point).max()) <= _ROUNDING:
            return False
        normal = (state - point) / size
        if box.highest(normal) < np.linalg.eigvalsh(normal)[0] - _ROUNDING * len(state):
            return True
    return abs(trace(box.matrix) - 1) > trace(widths) + _ROUNDING


def _bound(
    data: Ball | Box, size: float, partition: Partition, confidence: float, progress: bool | None
) -> MatrixBoundProof:
    require_room(partition)
    gap = _GAP if len(partition.modes) <= 4 else _LARGE_GAP
    found = []
    if size >= _TINY:
        found.append(_best_witness(data, partition, gap, progress))
    if not found or found[0][1] > _SHORTFALL:  # on the edge of the states that program is thin
        centre = parts.nearest(data.matrix, partition)
        most = parts.solved(centre, partition, gap).upper
        for noise in (size, 10 * size):
            witness = parts.solved(
                with_noise(centre, min(noise, 1)), partition, gap
            ).certificate.witness
            found.append((witness, most + data.highest(witness.matrix)))
    witness = min(found, key=lambda own: data.highest(own[0].matrix))[0]
    converged = min(shortfall for _, shortfall in found) <= _SHORTFALL
    bound = MatrixBoundProof.of(witness, data, confidence, converged)
    check_possible(bound.lower, partition, "Raise the errors")
    return bound


def _best_witness(
    data: Ball | Box, partition: Partition, gap: float, progress: bool | None
) -> tuple[WitnessProof, float]:
    """Return the witness of the worst case, and how far it may fall short."""
    cuts, eye = cuts_of(partition), np.eye(partition.dimension)
    with monitored("witness", gap, None, progress) as monitor:
        if isinstance(data, Ball):
            program = vicinity.in_ball(cuts, data.matrix, data.distance)
        else:
            program = vicinity.in_box(cuts, data.matrix, data.half_widths)
        best = vicinity.worst_case(program, lambda y: -data.highest(-y), 2 * gap, monitor)
    witness = WitnessProof((eye - best.y) / 2, True, partition, (eye - best.transposed_z) / 2)
    return witness, best.shortfall / 2
