"""The proofs behind a bracket on the measure: matrices, or a closed formula."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..limits import require_memory
from ..linalg.hermitian import EPS, hermitian_part, square_root, trace
from ..linalg.ordering import extend_from_support, sink_below
from ..states.dense import Matrix
from ..states.representation import Representation
from . import checks, formulas
from .partition import Partition
from .states import require_state
from .witness import WitnessProof

CHECKED_IN_FULL = 2**21  # entries, over all cuts, up to which a formula is checked by matrices
_EXTENSION_LOSS = 1e-4  # the most that W may fall short of the bound on the state's support


@dataclass(frozen=True, eq=False)
class MatrixCertificate:
    """Both bounds for the state rho = root @ root, in a form that holds for singular states too.

    Attributes:
        partition: The parties.
        root: The square root of the state.
        used_cuts: The cuts of the mixture.
        povm: For each of those, a positive E_m. They add up to the identity, so the terms
            p_m rho_m = root @ E_m @ root add up to the state.
        support_witness: root @ W @ root. Minus its trace is the lower bound.
        parts: Q^R for every cut, with root @ (W - Q^R) @ root positive.
        stored_witness: W itself, if it is known already.
    """

    partition: Partition
    root: np.ndarray
    used_cuts: tuple[int, ...]
    povm: np.ndarray
    support_witness: np.ndarray
    parts: np.ndarray
    stored_witness: np.ndarray | None = field(default=None, repr=False)

    @classmethod
    def from_dual(
        cls,
        partition: Partition,
        root: np.ndarray,
        used_cuts: tuple[int, ...],
        povm: np.ndarray,
        on_support: np.ndarray,
        bounds: Sequence[np.ndarray],
    ) -> "MatrixCertificate":
        """Take the lower bound as root @ Y @ root and each 1 - 2 Q^R, where Y = 1 - 2 W."""
        parts = np.array(bounds)  # they can fill the memory, so no further copy is made
        parts -= np.eye(len(root))
        parts /= -2
        trivial = not parts.any()
        support_witness = hermitian_part(root @ root - on_support) / 2 * (not trivial)
        return cls(partition, root, used_cuts, povm, support_witness, parts)

    @property
    def state(self) -> Representation:
        """The state that the bounds are for."""
        return Matrix(hermitian_part(self.root @ self.root))

    def components(self) -> list[tuple[int, float, Representation]]:
        """Return (cut, weight, state) for the mixture that attains the upper bound."""
        terms = hermitian_part(self.root @ self.povm @ self.root)
        found = zip(self.used_cuts, trace(terms).tolist(), terms, strict=True)
        return [(cut, weight, Matrix(term / weight)) for cut, weight, term in found if weight > 0]

    @cached_property
    def witness(self) -> WitnessProof:
        """A witness for every state, which nearly attains the lower bound on this one."""
        matrix = self.extended(2e-6) if self.stored_witness is None else self.stored_witness
        return WitnessProof(matrix, True, self.partition, self.parts)

    def extended(self, affordable: float) -> np.ndarray:
        """Return a small W that gives up about ``affordable`` of the lower bound at most."""
        if not self.parts.any() and not self.support_witness.any():
            return np.zeros_like(self.root)
        weights = np.zeros(len(self.parts))
        weights[list(self.used_cuts)] = trace(self.root @ self.povm @ self.root)
        below = extend_from_support(
            self.root, -self.support_witness, -self.parts, weights, affordable
        )
        return -(below * self.partition.allowed)

    def proved(self) -> tuple[float, float]:
        """Check the matrices, and return the lower and the upper bound that they prove."""
        checks.require_operator(self.root, self.partition, "the root of the state")
        miss = abs(np.trace(self.root @ self.root) - 1)
        checks.require(miss, "the state must have trace 1", checks.rounding(self.partition))
        upper = self._proved_upper()
        return self._proved_lower(), upper

    def _proved_upper(self) -> float:
        partition, root, total = self.partition, self.root, 0.0
        checks.require_true(
            len(self.used_cuts) == len(self.povm)
            and set(self.used_cuts) <= set(range(partition.n_cuts)),
            "each term of the mixture must belong to a cut",
        )
        for cut, element in zip(self.used_cuts, self.povm, strict=True):
            checks.require_operator(element, partition, "a term of the mixture")
            checks.require_positive(element, partition, "a term of the mixture", checks.SLACK)
            total += checks.cut_negativity(root @ element @ root, partition, cut)
        miss = abs(self.povm.sum(0) - np.eye(len(root))).max()
        checks.require(miss, "the mixture must add up to the state", checks.SLACK)
        return total

    def _proved_lower(self) -> float:
        partition, root, on_support = self.partition, self.root, self.support_witness
        checks.require_operator(on_support, partition, "the witness on the support")
        checks.require_every_cut(len(self.parts), partition)
        deficit = 0.0
        for part in self.parts:
            checks.require_operator(part, partition, "Q^R")
            buffer, name = on_support - root @ part @ root, "P on the state's support"
            deficit = max(deficit, checks.require_positive(buffer, partition, name, checks.SLACK))
        lower, excess = -float(np.trace(on_support).real), self.witness.misses()[0]
        loss = lower + float(np.vdot(root @ root, self.witness.matrix).real)
        checks.require(abs(loss), "the witness must nearly attain the lower bound", _EXTENSION_LOSS)
        return lower - deficit - excess * (lower + 1 / 2)

    def verify(self, lower: float, upper: float) -> None:
        """Check that the matrices prove just these bounds."""
        least, most = self.proved()
        checks.require_lower(lower, least, "the witness must attain the lower bound")
        slack = checks.SLACK * abs(most) + checks.rounding(self.partition)
        checks.require(most - upper, "the mixture must attain the upper bound", slack)
        checks.require(upper - most, "the upper bound must be the mixture's", checks.WEAKER)


@dataclass(frozen=True, eq=False)
class FormulaCertificate:
    """A state whose measure is at most its negativity on the cut ``cut``, which is the least."""

    partition: Partition
    state: Representation
    cut: int
    stored_matrices: MatrixCertificate | None = field(default=None, repr=False)

    def components(self) -> list[tuple[int, float, Representation]]:
        """Return the one (cut, weight, state) that attains the upper bound."""
        return [(self.cut, 1.0, self.state)]

    @property
    def n_entries(self) -> int:
        """The size of the same proof in matrices."""
        return self.partition.n_cuts * self.partition.dimension**2

    @cached_property
    def matrices(self) -> MatrixCertificate:
        """The same proof in matrices: 1 - 2 Q undoes the polar unitary of rho^R."""
        if self.stored_matrices is not None:
            return self.stored_matrices
        partition = self.partition
        what = f"The witness of {len(partition.parties)} parties on {len(partition.modes)} modes"
        n_bytes = 16 * partition.dimension**2 * (6 * partition.n_cuts + 10)
        require_memory(n_bytes, what, "The value, the decomposition and verify() do without it.")
        state, eye = hermitian_part(self.state.matrix()), np.eye(partition.dimension)
        flat = formulas.is_flat(self.state, partition)  # then a root of rounding noise is avoided
        root = state / np.linalg.norm(state) if flat else square_root(state, partition.sectors)
        parts = np.array([self._best_part(state, cut) for cut in range(partition.n_cuts)])
        bounds = -root @ parts @ root
        on_support = -sink_below(bounds[self.cut] - EPS * eye, bounds)
        return MatrixCertificate(
            partition, root, (self.cut,), eye[None], on_support * partition.allowed, parts
        )

    def _best_part(self, state: np.ndarray, cut: int) -> np.ndarray:
        partition = self.partition
        left, values, right = np.linalg.svd(partition.transpose(state, cut))
        kept = values > 16 * EPS
        q = (np.eye(len(state)) - (left[:, kept] @ right[kept]).conj().T) / 2
        part = hermitian_part(partition.transpose(q, cut)) * partition.allowed
        return part if np.iscomplexobj(state) else part.real

    @property
    def witness(self) -> WitnessProof:
        """A witness for every state, built on demand."""
        return self.matrices.witness

    def verify(self, lower: float, upper: float) -> None:
        """Check the state and recompute the formula; where they are small, check matrices too."""
        partition, state = self.partition, self.state
        require_state(state, partition)
        checks.require_true(
            self.cut in range(partition.n_cuts), "the cut must be one of the parties'"
        )
        value = formulas.negativity(formulas.least_cut(state, partition)[0])
        exact, rounding = (
            formulas.has_formula(partition, state),
            formulas.rounding(state, partition, value),
        )
        weaker = 2 * rounding + checks.WEAKER * (1 + value)
        checks.require_lower(
            lower, value * exact, "the least negativity must attain the lower bound", weaker
        )
        halves = replace(partition, parties=partition.halves(self.cut))
        if partition.n_cuts > 1:
            value = formulas.negativity(formulas.least_cut(state, halves)[0])
        checks.require(value - upper, "the cut must attain the upper bound", checks.SLACK * value)
        checks.require(upper - value, "the upper bound must be the cut's", weaker)
        if self.n_entries <= CHECKED_IN_FULL or self.stored_matrices:
            least, most = self.matrices.proved()
            miss = max(lower - least, most - upper)
            checks.require(
                miss, "the matrices must agree with the formula", checks.SLACK * (1 + value)
            )
