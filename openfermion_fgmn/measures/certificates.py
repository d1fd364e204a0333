"""The proofs behind a bracket on the measure: matrices, or a closed formula."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..limits import require_memory
from ..linalg.hermitian import hermitian_part, square_root, trace
from ..sdp import bracket, driver
from ..sdp.extension import extend
from ..states import gaussian, stabilizer
from ..states.arrays import checked_state
from ..states.dense import Matrix
from ..states.representation import Representation
from . import checks, formulas
from .partition import Partition
from .witness import Witness, from_ceilings

_CHECKED_IN_FULL = 2**21  # entries, over all cuts, up to which a formula is checked by matrices


@dataclass(frozen=True, eq=False)
class MatrixCertificate:
    """Both bounds for the state root @ root, as in `sdp.bracket`."""

    partition: Partition
    root: np.ndarray
    used_cuts: tuple[int, ...]
    shares: np.ndarray
    floor: np.ndarray
    ceilings: np.ndarray

    @classmethod
    def of(
        cls, partition: Partition, solution: driver.Solution, at: int = 0
    ) -> "MatrixCertificate":
        """Take one problem's certificate out of a solution."""
        lower, shares = solution.lower, solution.upper.shares
        if lower.value[at] <= 1:
            lower, at_lower = bracket.trivial_lower(solution.cuts, solution.root[at, None]), 0
        else:
            at_lower = at
        used = tuple(sorted(shares))
        ceilings = bracket.stacked(lower.ceilings, at_lower)
        stack = np.array([shares[cut][at] for cut in used])
        return cls(partition, solution.root[at], used, stack, lower.floor[at_lower], ceilings)

    @property
    def state(self) -> Representation:
        """The state that the bounds are for."""
        return Matrix(hermitian_part(self.root @ self.root))

    def components(self) -> list[tuple[int, float, Representation]]:
        """Return (cut, weight, state) for the mixture that attains the upper bound."""
        parts = hermitian_part(self.root @ self.shares @ self.root)
        found = zip(self.used_cuts, trace(parts).tolist(), parts, strict=True)
        return [(cut, weight, Matrix(part / weight)) for cut, weight, part in found if weight > 0]

    @cached_property
    def witness(self) -> Witness:
        """A witness for every state, which nearly attains the lower bound on this one."""
        weights = np.zeros(len(self.ceilings))
        weights[list(self.used_cuts)] = trace(self.root @ self.shares @ self.root)
        y = extend(self.root, self.floor, self.ceilings, weights) * self.partition.cuts.allowed
        return from_ceilings(y, self.ceilings, self.partition)

    def verify(self, lower: float, upper: float) -> None:
        """Check that the matrices prove both bounds."""
        partition, root, eye = self.partition, self.root, np.eye(len(self.root))
        checks.require_operator(root, partition, "the root of the state")
        checks.require(abs(np.trace(root @ root) - 1), "the state must have trace 1")

        total = 0.0
        for cut, share in zip(self.used_cuts, self.shares, strict=True):
            checks.require(
                float(cut not in range(partition.n_cuts)), "each share must belong to a cut"
            )
            checks.require_operator(share, partition, "a share of the state")
            checks.require_positive(share, "a share of the state")
            total += checks.cut_negativity(root @ share @ root, partition, cut)
        checks.require(
            abs(self.shares.sum(0) - eye).max(), "the decomposition must add up to the state"
        )
        checks.require(total - upper, "the decomposition must attain the upper bound")

        # On the support, root W root = (rho - floor) / 2 = root (P + Q^R) root.
        checks.require_operator(self.floor, partition, "the witness on the support")
        checks.require_every_cut(len(self.ceilings), partition)
        for cut, ceiling in enumerate(self.ceilings):
            checks.require_bounded((eye - ceiling) / 2, partition, cut)
            checks.require_positive(root @ ceiling @ root - self.floor, "P on the state's support")
        checks.require(
            lower - (np.trace(self.floor).real - 1) / 2, "the witness must attain the lower bound"
        )
        self.witness.verify()


@dataclass(frozen=True, eq=False)
class FormulaCertificate:
    """A state whose measure is its least negativity, on the cut ``cut``."""

    partition: Partition
    state: Representation
    cut: int

    def components(self) -> list[tuple[int, float, Representation]]:
        """Return the one (cut, weight, state) that attains the upper bound."""
        return [(self.cut, 1.0, self.state)]

    @cached_property
    def _matrices(self) -> MatrixCertificate:
        partition = self.partition
        what = f"The witness of {len(partition.parties)} parties on {len(partition.modes)} modes"
        n_bytes = 16 * partition.dimension**2 * (6 * partition.n_cuts + 10)
        require_memory(n_bytes, what, "The value, the decomposition and verify() do without it.")
        cuts = partition.cuts
        state = hermitian_part(self.state.matrix()[None])
        flat = formulas.is_flat(self.state, partition)  # then a root of rounding noise is avoided
        root = state / np.linalg.norm(state) if flat else square_root(state, cuts.sectors)
        upper = bracket.Upper(np.full(1, np.inf), {self.cut: np.eye(cuts.dimension)[None]})
        lower = bracket.best_cut_lower(cuts, root, self.cut)
        return MatrixCertificate.of(partition, driver.Solution(cuts, root, lower, upper))

    @property
    def witness(self) -> Witness:
        """A witness for every state, built on demand."""
        return self._matrices.witness

    def verify(self, lower: float, upper: float) -> None:
        """Check the state and recompute the formula; where they are small, check matrices too."""
        partition, state = self.partition, self.state
        if isinstance(state, stabilizer.Stabilizer):
            generators = [dict([generator]) for generator in state.generators]
            stabilizer.from_generators(generators, state.n_modes, even=partition.fermionic)
        elif isinstance(state, gaussian.Gaussian):
            gaussian.from_covariance(state.covariance)
        elif (array := getattr(state, "array", None)) is not None and array.shape[1] in (
            1,
            len(array),
        ):
            coherence = checked_state(array)[0].parity_coherence() if partition.fermionic else 0
            checks.require(coherence, "the state must conserve parity")
        value = formulas.negativity(formulas.least_cut(state, partition)[0])
        slack = checks.SLACK * (1 + value)
        exact = formulas.has_formula(partition, state)
        checks.require(
            lower - value * exact, "the least negativity must attain the lower bound", slack
        )
        halves = replace(partition, parties=partition.halves(self.cut))
        attained = (
            value
            if partition.n_cuts == 1
            else formulas.negativity(formulas.least_cut(state, halves)[0])
        )
        checks.require(attained - upper, "the cut must attain the upper bound", slack)
        if partition.n_cuts * partition.dimension**2 <= _CHECKED_IN_FULL:
            self._matrices.verify(lower, upper)
