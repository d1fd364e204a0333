"""Bounds for large parties, from a few modes of each.

Orthonormal combinations of one party's Majoranas are Majoranas again, and R multiplies them by i
just as it does the party's own. So W = P + Q^R on those modes is such a decomposition for the
large parties too, whatever the state.
"""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ..states import rotation
from ..states.dense import Matrix
from ..states.representation import Representation
from . import checks, formulas
from .partition import Partition
from .system import for_certificate
from .valid_states import require_state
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
        small = self.small.partition
        partition = self.partition
        checks.require_true(
            small.fermionic
            and partition.fermionic
            and self.small.bounds_measure
            and small == kept_partition([len(rows) // 2 for rows in self.kept])
            and len(self.kept) == len(partition.parties),
            "the small witness must bound the fGMN of the kept modes",
        )
        defect = 0.0  # of orthonormality
        for rows, party in zip(self.kept, partition.parties, strict=True):
            checks.require_true(
                rows.shape[1:] == (2 * len(party),) and np.isrealobj(rows) and len(rows) % 2 == 0,
                "the kept modes must be made of their party's Majoranas",
            )
            defect += float(abs(rows @ rows.T - np.eye(len(rows))).sum())
        checks.require(defect, "the kept Majoranas must be orthonormal", checks.SLACK)
        misses = sum(self.small.misses())
        # An error in the state of the kept modes counts in proportion to the norm of W.
        state_error = defect + formulas.ROUNDING_PER_MODE * len(partition.modes)
        return float(misses + (1 + np.linalg.norm(self.small.matrix, 2)) * state_error)


def kept_partition(counts: list[int]) -> Partition:
    """Return parties of so many consecutive modes."""
    edges = accumulate(counts, initial=0)
    parties = tuple(tuple(range(start, stop)) for start, stop in pairwise(edges))
    return Partition(parties, (2,) * sum(counts), fermionic=True, of_fermions=True)


def least_cut(state: Representation, partition: Partition) -> float:
    """Return the least negativity, rounded up; infinity if no cut can be computed.

    Of a large matrix product state, only the cuts on its bonds count.
    """
    if not state.is_gaussian:
        most_modes = _PURE_MODES if state.is_vector else _DENSE_MODES
        if state.n_modes > most_modes:
            value = formulas.negativity(formulas.least_bond(state, partition))
            return value + formulas.rounding(state, partition, value)
        state = for_certificate(state)
        if not formulas.is_flat(state, partition):
            state = Matrix(state.matrix())
    value = formulas.least_negativity(state, partition)
    return value + formulas.rounding(state, partition, value)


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
        partition = self.witness.partition
        allowance = self.witness.allowance()
        require_state(self.state, partition)
        proved = -self.witness.mean(self.state) - allowance
        weaker = checks.WEAKER + 2 * allowance
        checks.require_lower(self.lower, proved, "the witness must attain the lower bound", weaker)
        upper = least_cut(self.state, partition)
        if self.upper == math.inf and self.state.n_modes > _DENSE_MODES:
            return  # it claims nothing
        if upper != self.upper:
            slack = checks.SLACK * (1 + min(upper, self.upper))
            checks.require(
                abs(upper - self.upper), "the upper bound must be the least cut's", slack
            )
