"""`region_bounds`."""

from collections.abc import Iterable
from functools import singledispatch
from typing import Any

import numpy as np

from ..assumptions import accounted
from ..errors import check_integer, collected_warnings
from ..inputs.parties import PartiesLike, partition_of
from ..inputs.read_states import read_fermions
from ..inputs.sizes import counted
from ..linalg.threads import serial_blas
from ..progress import bar
from ..proofs import regions
from ..proofs.certified_bracket import Bracket
from ..proofs.partition import Partition
from ..proofs.regions import LiftedWitnessProof, RegionProof
from ..proofs.system import System
from ..results.face import present
from ..results.region_bounds import RegionBounds
from ..states import rotation
from ..states.dense import Matrix
from ..states.gaussian import Gaussian
from ..states.precision import Precision
from ..states.representation import Representation
from ..states.sparse import SparseVectors
from ..states.stabilizer import Stabilizer
from . import genuine, kept_modes

_ROUGH = 1e-4  # the tolerance while the kept modes are improved, and the least gain of a round
_MAX_STABILIZER_MODES = 10  # their rotation needs the amplitudes, which `fgmn` does without

Rows = list[np.ndarray]  # for each party, combinations of its Majoranas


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
    genuine.require_room(regions.kept_partition(counts))
    reduced = whole.representation.reduce(partition.modes)
    _require_rotatable(reduced)
    reduced = reduced.storable()

    candidates = _candidates(reduced, partition, counts, rounds, progress)
    solved = ((_solved(reduced, partition, rows, tol, progress), rows) for rows in candidates)
    bracket, best_rows = max(solved, key=lambda pair: pair[0].lower)

    witness = LiftedWitnessProof(tuple(best_rows), bracket.certificate.witness, partition)
    mean = float(np.vdot(bracket.certificate.state.matrix(), witness.small.matrix).real)
    lower = -mean - 2 * witness.allowance()  # for the rounding here, and again in `verify`
    input_noise = whole.precision.distance * np.linalg.norm(witness.small.matrix, 2)
    if not (bracket.lower and lower > input_noise):
        lower = 0.0
    upper = regions.least_cut(reduced, partition)
    return present(RegionBounds, RegionProof(lower, upper, witness, bracket.converged, reduced))


def _counts(keep: Any, partition: Partition) -> list[int]:
    is_listed = isinstance(keep, Iterable)
    counts = list(counted(keep, "keep")) if is_listed else [keep] * len(partition.parties)
    if len(counts) != len(partition.parties):
        raise ValueError(
            f"keep has {len(counts)} numbers for {len(partition.parties)} parties. Pass one "
            "number, or one for each."
        )
    pairs = zip(counts, partition.parties, strict=True)
    return [min(check_integer(count, "keep", 1), len(party)) for count, party in pairs]


@singledispatch
def _require_rotatable(state: Representation) -> None:
    """Refuse at once the kinds of state below, if they are too large to rotate."""


@_require_rotatable.register
def _require_short_vectors(state: SparseVectors) -> None:
    rotation.require_room(state)


@_require_rotatable.register
def _require_small_stabilizer(state: Stabilizer) -> None:
    if state.n_modes > _MAX_STABILIZER_MODES:
        raise ValueError(
            f"the parties are {state.n_modes} modes of a stabilizer state. Use fgmn, which gives "
            "its exact value at any size."
        )


def _candidates(
    state: Representation,
    partition: Partition,
    counts: list[int],
    rounds: int,
    progress: bool | None,
) -> list[Rows]:
    """Return the choices of kept modes that deserve a full solve."""
    gaussian = Gaussian(state.covariance_matrix())
    directions = kept_modes.first_choices(gaussian.covariance, partition.local, counts)
    starts = [
        [rows[: 2 * count] for rows, count in zip(choice, counts, strict=True)]
        for choice in directions
    ]
    if len(starts) == 1:  # every mode is kept
        return starts

    def improved(choice: int) -> Rows:
        return _improved(gaussian, partition, directions[choice], starts[choice], rounds, progress)

    if state.is_gaussian:
        with collected_warnings():
            values = [_solved(state, partition, rows, _ROUGH, False).lower for rows in starts]
        return [improved(int(np.argmax(values)))]
    if not rounds:
        return starts
    # The Gaussian state only guides: the true one decides. The last choice has nothing to mix in.
    return starts + [improved(choice) for choice in range(len(starts) - 1)]


def _solved(
    state: Representation, partition: Partition, rows: Rows, tol: float, progress: bool | None
) -> Bracket:
    """Return the bracket of the kept modes."""
    matrix = rotation.kept_matrix(state, partition.local, rows)
    small = regions.kept_partition([len(party_rows) // 2 for party_rows in rows])
    system = System(small, Matrix(matrix * small.allowed), Precision(pure=False))
    return genuine.solve(system, tol, progress=progress, in_loop=True)


def _improved(
    gaussian: Gaussian,
    partition: Partition,
    directions: Rows,
    rows: Rows,
    rounds: int,
    progress: bool | None,
) -> Rows:
    """Take turns in improving the witness and the kept modes: a see-saw."""
    previous_lower = 0.0
    with collected_warnings(), serial_blas(), bar(progress, total=rounds, unit="round") as shown:
        for _ in range(rounds):
            bracket = _solved(gaussian, partition, rows, _ROUGH, False)
            if bracket.lower < previous_lower + _ROUGH:
                break
            previous_lower = bracket.lower
            witness = bracket.certificate.witness.matrix
            rows = kept_modes.improved(
                gaussian.covariance, partition.local, directions, rows, witness
            )
            if shown is not None:
                shown.update()
    return rows
