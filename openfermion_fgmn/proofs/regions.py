"""Bounds for large parties, from a few modes of each.

Orthonormal combinations of one party's Majoranas are Majoranas again, and R multiplies them by i
just as it does the party's own. So W = P + Q^R on those modes is such a decomposition for the
large parties too, whatever the state.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..linalg.hermitian import EPS
from ..states import rotation
from ..states.dense import Matrix, Vectors
from ..states.gaussian import Gaussian
from ..states.mps import MatrixProduct
from ..states.representation import Representation
from ..states.sparse import SparseVectors
from . import checks, formulas
from .partition import Partition
from .states import require_state
from .system import for_certificate
from .witness import WitnessProof

_DENSE_MODES = 11  # up to which the cuts of any state are computed
_PURE_MODES = 24  # and of a vector


@dataclass(frozen=True, eq=False)
class LiftedWitnessProof:
    """A witness for large parties: a small one, on combinations of each party's Majoranas.

    Attributes:
        kept: For each party, one row for each kept Majorana. The columns are the Majoranas 2m and
            2m + 1 of the party's modes m, ascending.
        small: The witness on the kept modes, which are numbered party by party.
    """

    kept: tuple[np.ndarray, ...]
    small: WitnessProof
    partition: Partition

    def mean(self, state: Representation) -> float:
        """Return tr(rho W) for a state of the parties' modes."""
        matrix = rotation.kept_matrix(state, self.partition.local, self.kept)
        return float(np.vdot(matrix, self.small.matrix).real)

    def allowance(self) -> float:
        """Check the witness, and return what rounding may add to its mean."""
        small, partition = self.small.partition, self.partition
        checks.require_true(
            small.fermionic
            and partition.fermionic
            and self.small.bounds_measure
            and small == kept_partition([len(rows) // 2 for rows in self.kept])
            and len(self.kept) == len(partition.parties),
            "the small witness must bound the fGMN of the kept modes",
        )
        skew = 0.0
        for rows, party in zip(self.kept, partition.parties, strict=True):
            fits = rows.shape[1:] == (2 * len(party),) and np.isrealobj(rows) and len(rows) % 2 == 0
            checks.require_true(fits, "the kept modes must be made of their party's Majoranas")
            skew += float(abs(rows @ rows.T - np.eye(len(rows))).sum())
        checks.require(skew, "the kept Majoranas must be orthonormal", checks.SLACK)
        misses = sum(self.small.misses())
        size = 1 + np.linalg.norm(self.small.matrix, 2)
        return float(misses + size * (skew + 64 * EPS * len(partition.modes)))


def kept_partition(counts: list[int]) -> Partition:
    """Return parties of so many consecutive modes."""
    ends = np.cumsum(counts).tolist()
    parties = tuple(tuple(range(end - n, end)) for n, end in zip(counts, ends, strict=True))
    return Partition(parties, (2,) * sum(counts), True, True)


def least_cut(state: Representation, partition: Partition) -> float:
    """Return the least negativity, rounded up; infinity if no cut can be computed."""
    n_modes = state.n_modes
    if not isinstance(state, Gaussian):
        if n_modes > _PURE_MODES or (n_modes > _DENSE_MODES and not _is_vector(state)):
            return math.inf
        state = for_certificate(state)
        state = state if formulas.is_flat(state, partition) else Matrix(state.matrix())
    value = formulas.negativity(formulas.least_cut(state, partition)[0])
    return value + formulas.rounding(state, partition, value)


def _is_vector(state: Representation) -> bool:
    if isinstance(state, SparseVectors):
        return bool(state.factor.shape[1] == 1)
    if isinstance(state, Vectors):
        return bool(state.array.shape[1] == 1)
    return isinstance(state, MatrixProduct) and state.is_pure


@dataclass(frozen=True, eq=False)
class RegionProof:
    """Bounds on the fGMN of large parties, with the ``state`` of their modes."""

    lower: float
    upper: float
    witness: LiftedWitnessProof
    converged: bool
    state: Representation

    def verify(self) -> None:
        """Check both bounds on the large state."""
        partition, allowance = self.witness.partition, self.witness.allowance()
        require_state(self.state, partition)
        proved = -self.witness.mean(self.state) - allowance
        weaker = checks.WEAKER + 2 * allowance
        checks.require_lower(self.lower, proved, "the witness must attain the lower bound", weaker)
        if (upper := least_cut(self.state, partition)) != self.upper:
            miss, condition = abs(upper - self.upper), "the upper bound must be the least cut's"
            checks.require(miss, condition, checks.SLACK * (1 + min(upper, self.upper)))
