"""`region_bounds`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..assumptions import accounted
from ..errors import check_integer, collected_warnings
from ..inputs.parties import PartiesLike, partition_of
from ..inputs.states import read_fermions
from ..linalg.threads import serial_blas
from ..progress import bar
from ..proofs import regions
from ..proofs.bracket import Bracket
from ..proofs.partition import Partition
from ..proofs.regions import LiftedWitnessProof, RegionProof
from ..proofs.system import System
from ..results.face import present
from ..results.region_bounds import RegionBounds
from ..states import rotation
from ..states.dense import Matrix
from ..states.gaussian import Gaussian
from ..states.mps import MatrixProduct
from ..states.precision import Precision
from ..states.representation import Representation
from ..states.sparse import SparseVectors
from ..states.stabilizer import Stabilizer
from . import genuine, kept_modes

_ROUGH = 1e-4  # the tolerance while the kept modes are improved, and the least gain of a round


@accounted
def region_bounds(
    state: Any,
    parties: PartiesLike,
    *,
    keep: int | Iterable[int] = 2,
    rounds: int = 8,
    tol: float = 1e-5,
    progress: bool | None = None,
) -> RegionBounds:
    """Return certified bounds on the fGMN of parties that are too large for `fgmn`.

    Each party keeps the modes that are most correlated with the others, and traces out the rest.
    That is a local operation, so what remains is a lower bound. The upper one is the least cut.

    Args:
        state: A Gaussian state, a vector or a matrix product state, as `as_state` takes them.
        parties: The modes of each party.
        keep: The number of modes that each party keeps, or one number for each. Their total sets
            the time: six modes take seconds, and eight half a minute.
        rounds: How often, at most, the kept modes are improved against the witness.
        tol: The gap of the solve on the kept modes.
        progress: Show a bar. By default long work does, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> chain = fg.ground_state(fg.models.kitaev_chain(200))
        >>> regions = [range(70, 90), range(90, 110), range(110, 130)]
        >>> bounds = fg.region_bounds(chain, regions, keep=1)
        >>> round(bounds.lower, 2), round(bounds.upper, 2)
        (0.2, 0.46)
    """
    genuine.check_options(tol)
    rounds = check_integer(rounds, "rounds")
    whole = read_fermions(state)
    partition = partition_of(whole, parties, fermionic=True)
    counts = _counts(keep, partition)
    small = regions.kept_partition(counts)
    genuine.require_room(small)
    held = _storable(whole.held.reduce(partition.modes))

    gaussian = Gaussian(held.covariance_matrix())
    choices = kept_modes.first_choices(gaussian.covariance, partition.local, counts)
    tried = [[own[: 2 * n] for own, n in zip(choice, counts, strict=True)] for choice in choices]
    if len(tried) > 1 and isinstance(held, Gaussian):
        with collected_warnings():
            values = [_solved(held, partition, rows, _ROUGH, False).lower for rows in tried]
        best = int(np.argmax(values))
        tried = [_improved(held, partition, choices[best], tried[best], rounds, progress)]
    elif len(tried) > 1 and rounds:  # the Gaussian state only guides: the true one decides
        starts = zip(choices[:-1], tried[:-1], strict=True)
        tried += [_improved(gaussian, partition, *start, rounds, progress) for start in starts]
    solved = ((_solved(held, partition, rows, tol, progress), rows) for rows in tried)
    result, rows = max(solved, key=lambda own: own[0].lower)

    witness = LiftedWitnessProof(tuple(rows), result.certificate.witness, partition)
    matrix = result.certificate.state.matrix()
    lower = -float(np.vdot(matrix, witness.small.matrix).real) - 2 * witness.allowance()
    noise = whole.precision.distance * np.linalg.norm(witness.small.matrix, 2)
    lower = lower if result.lower and lower > noise else 0.0
    upper = regions.least_cut(held, partition)
    return present(RegionBounds, RegionProof(lower, upper, witness, result.converged, held))


def _counts(keep: Any, partition: Partition) -> list[int]:
    counts = list(keep) if isinstance(keep, Iterable) else [keep] * len(partition.parties)
    if len(counts) != len(partition.parties):
        raise ValueError(
            f"keep has {len(counts)} numbers for {len(partition.parties)} parties. Pass one "
            "number, or one for each."
        )
    pairs = zip(counts, partition.parties, strict=True)
    return [min(check_integer(count, "keep", 1), len(party)) for count, party in pairs]


def _storable(state: Representation) -> Representation:
    """Return the state in a form that a file can hold, without building its matrix."""
    if isinstance(state, Stabilizer) and state.n_modes > 10:
        raise ValueError(
            f"the parties are {state.n_modes} modes of a stabilizer state. Use fgmn, which gives "
            "its exact value at any size."
        )
    if isinstance(state, SparseVectors):
        rotation.require_room(state)
    if isinstance(state, MatrixProduct):
        return state.trimmed()
    return state if state.is_free else state.explicit()


def _solved(
    state: Representation, partition: Partition, rows: list[np.ndarray], tol: float, progress: Any
) -> Bracket:
    matrix = rotation.kept_matrix(state, partition.local, rows)
    small = regions.kept_partition([len(own) // 2 for own in rows])
    system = System(small, Matrix(matrix * small.allowed), Precision(pure=False))
    return genuine.solve(system, tol, progress=progress, in_loop=True)


def _improved(
    gaussian: Gaussian,
    partition: Partition,
    directions: list[np.ndarray],
    rows: list[np.ndarray],
    rounds: int,
    progress: bool | None,
) -> list[np.ndarray]:
    """Take turns in improving the witness and the kept modes."""
    covariance, before = gaussian.covariance, 0.0
    with collected_warnings(), serial_blas(), bar(progress, total=rounds, unit="round") as shown:
        for _ in range(rounds):
            result = _solved(gaussian, partition, rows, _ROUGH, False)
            if result.lower < before + _ROUGH:
                break
            witness, before = result.certificate.witness.matrix, result.lower
            rows = kept_modes.improved(covariance, partition.local, directions, rows, witness)
            if shown is not None:
                shown.update()
    return rows
