"""Bounds for large parties, from a few modes of each.

Orthonormal combinations of one party's Majoranas are Majoranas again, and R multiplies them by i
just as it does the party's own. So W = P + Q^R on those modes is such a decomposition for the
large parties too, whatever the state.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..constructors.states import as_state
from ..linalg.hermitian import EPS
from ..states import rotation
from ..states.dense import Matrix, Vectors
from ..states.gaussian import Gaussian
from ..states.mps import MatrixProduct
from ..states.representation import Representation
from ..states.sparse import SparseVectors
from . import checks, formulas
from .partition import Parties, Partition
from .result import bracket_text
from .states import require_state
from .system import reduce
from .witness import Witness, frozen

_DENSE_MODES = 11  # up to which the cuts of any state are computed
_PURE_MODES = 24  # and of a vector


@dataclass(frozen=True, eq=False, repr=False)
class LiftedWitness:
    """A witness for large parties: a small one, on combinations of each party's Majoranas.

    Attributes:
        kept: For each party, one row for each kept Majorana. The columns are the Majoranas 2m and
            2m + 1 of the party's modes m, ascending.
        small: The witness on the kept modes, which are numbered party by party.
    """

    kept: tuple[np.ndarray, ...]
    small: Witness
    _partition: Partition

    def __post_init__(self) -> None:
        object.__setattr__(self, "kept", tuple(map(frozen, self.kept)))

    def __repr__(self) -> str:
        return f"LiftedWitness({len(self.small.modes)} of {len(self._partition.modes)} modes)"

    def expectation(self, state: Any) -> float:
        """Return tr(rho W), for a state of the whole system or of the parties' modes alone."""
        held, modes = as_state(state)._held, self._partition.modes
        if held.n_modes != len(modes) and held.n_modes <= modes[-1]:
            raise ValueError(
                f"the witness reaches mode {modes[-1]}, but the state has {held.n_modes}. Pass a "
                "state of the whole system, or of just the parties' modes."
            )
        return self._mean(held if held.n_modes == len(modes) else held.reduce(modes))

    def _mean(self, state: Representation) -> float:
        matrix = rotation.kept_matrix(state, self._partition.local, self.kept)
        return float(np.vdot(matrix, self.small.matrix).real)

    def verify(self) -> bool:
        """Check the kept modes and the small witness. Return True, or raise."""
        self._allowance()
        return True

    def _allowance(self) -> float:
        """Check the witness, and return what rounding may add to its mean."""
        small, partition = self.small._partition, self._partition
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
        misses = sum(self.small._misses())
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
        state = reduce(state, kept_partition([1] * n_modes))
        state = state if formulas.is_flat(state, partition) else Matrix(state.matrix())
    value = formulas.negativity(formulas.least_cut(state, partition)[0])
    return value + formulas.rounding(state, partition, value)


def _is_vector(state: Representation) -> bool:
    if isinstance(state, SparseVectors):
        return bool(state.factor.shape[1] == 1)
    if isinstance(state, Vectors):
        return bool(state.array.shape[1] == 1)
    return isinstance(state, MatrixProduct) and state.is_pure


@dataclass(frozen=True, eq=False, repr=False)
class RegionBounds:
    """Certified bounds on the fGMN of large parties. They need not meet.

    Attributes:
        lower: Minus the mean of the witness; also as ``value`` and ``float(bounds)``.
        upper: The least negativity of a cut; infinite where none can be computed.
        witness: The witness, with the modes that were kept.
        converged: Whether the solve on the kept modes reached its tolerance. It is a label, which
            ``verify()`` does not check.
    """

    lower: float
    upper: float
    witness: LiftedWitness
    converged: bool
    _state: Representation

    def __float__(self) -> float:
        return self.lower

    def __repr__(self) -> str:
        sizes = ", ".join(str(len(party)) for party in self.parties)
        return f"RegionBounds(parties of {sizes} modes, {bracket_text(self.lower, self.upper)})"

    @property
    def value(self) -> float:
        """The lower bound."""
        return self.lower

    @property
    def parties(self) -> Parties:
        """The modes of each party."""
        return self.witness._partition.parties

    def verify(self) -> bool:
        """Recheck both bounds on the large state, without the solver. Return True, or raise."""
        partition, allowance = self.witness._partition, self.witness._allowance()
        require_state(self._state, partition)
        proved = -self.witness._mean(self._state) - allowance
        weaker = checks.WEAKER + 2 * allowance
        checks.require_lower(self.lower, proved, "the witness must attain the lower bound", weaker)
        if (upper := least_cut(self._state, partition)) != self.upper:
            miss, condition = abs(upper - self.upper), "the upper bound must be the least cut's"
            checks.require(miss, condition, checks.SLACK * (1 + min(upper, self.upper)))
        return True
