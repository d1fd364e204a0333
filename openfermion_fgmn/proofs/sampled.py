"""What a matrix with errors says of the true state: the most that a witness can have on it."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..linalg.hermitian import EPS, trace
from . import checks
from .bound import BoundProof
from .partition import Partition
from .values import statistics
from .witness import WitnessProof

_SKEW_SAFETY = 2  # times Johnson's correction, since samples understate their own skew


def skew_of_mean(misses: np.ndarray) -> float:
    """Return the skewness of the mean of some centred samples."""
    return float((misses**3).sum() / ((misses**2).sum() ** 1.5 or 1))


def _mean(matrix: np.ndarray, witness: np.ndarray) -> float:
    """Return tr(matrix witness), rounded up."""
    return float(np.vdot(matrix, witness).real + 8 * EPS * np.sum(abs(matrix) * abs(witness)))


@dataclass(frozen=True, eq=False)
class Ball:
    """The states within a trace distance, which is half the trace norm, of a Hermitian matrix."""

    matrix: np.ndarray
    distance: float
    risk: ClassVar[float] = 0.0

    def check(self, partition: Partition) -> None:
        """Check that the data are well formed."""
        checks.require_operator(self.matrix, partition, "the matrix")
        excess = abs(float(trace(self.matrix)) - 1) / 2
        checks.require(excess - self.distance, "the distance must reach a trace of 1")

    def highest(self, witness: np.ndarray) -> float:
        """Move weight from the witness's lowest eigenvector to its highest."""
        least, most = np.linalg.eigvalsh(witness)[[0, -1]]
        excess = (float(trace(self.matrix)) - 1) / 2
        moved = (self.distance - excess) * most - (self.distance + excess) * least
        return _mean(self.matrix, witness) + float(moved)


@dataclass(frozen=True, eq=False)
class Box:
    """The states whose entries lie within some errors of a Hermitian matrix.

    Attributes:
        matrix: The matrix.
        margins: Hard half-widths of the real parts, plus i times those of the imaginary parts.
        stds: Likewise, Gaussian standard errors. They may be correlated in any way.
        risk: The chance that they are exceeded, shared equally among the parts that have one.
    """

    matrix: np.ndarray
    margins: np.ndarray
    stds: np.ndarray
    risk: float

    @property
    def half_widths(self) -> np.ndarray:
        """The margins and the statistical errors together."""
        count = sum(np.count_nonzero(np.triu(part)) for part in (self.stds.real, self.stds.imag))
        return self.margins + (statistics.sigmas(self.risk / count) if count else 0) * self.stds

    def check(self, partition: Partition) -> None:
        """Check that the data are well formed."""
        checks.require_operator(self.matrix, partition, "the matrix")
        for errors in (self.margins, self.stds):
            fine = errors.shape == self.matrix.shape and np.array_equal(errors, errors.T)
            checks.require_true(
                fine and (errors.real >= 0).all() and (errors.imag >= 0).all(),
                "the errors must be symmetric, and not negative",
            )
        checks.require_true(
            0 < self.risk < 1 or not self.stds.any(), "statistical errors must have a risk"
        )

    def highest(self, witness: np.ndarray) -> float:
        """Move each entry as far as it may go. A multiple of the identity is known exactly."""
        widths, diagonal = self.half_widths, witness.diagonal().real
        apart = witness - np.diag(diagonal)
        off_diagonal = np.sum(abs(apart.real) * widths.real + abs(apart.imag) * widths.imag)
        shifted = abs(diagonal[:, None] - diagonal) @ widths.diagonal().real
        on_diagonal = (shifted + diagonal * (1 - trace(self.matrix))).min()
        return _mean(self.matrix, witness) + float(off_diagonal + on_diagonal)


@dataclass(frozen=True, eq=False)
class Runs:
    """Independent bins. As evidence, they had no part in the choice of the witness.

    Attributes:
        sums: For each bin, its weight times its matrix.
        weights: Those weights. The ratio of the two means is the state.
        distance: How far, in trace distance, the true state may lie from that ratio.
        risk: The chance that Student's test fails.
    """

    sums: np.ndarray
    weights: np.ndarray
    distance: float
    risk: float

    def check(self, partition: Partition) -> None:
        """Check that the data are well formed."""
        fine = self.sums.shape == (len(self.weights), *[partition.dimension] * 2)
        fine = fine and len(self.weights) > 1 and np.isfinite(self.weights).all()
        checks.require_true(fine and self.weights.sum() > 0, "each bin must have its weight")
        checks.require_true(
            0 < self.risk < 1 and self.distance >= 0, "the bins must have a risk and a distance"
        )

    def some(self, chosen: slice | np.ndarray) -> "Runs":
        """Return a part of the bins."""
        return replace(self, sums=self.sums[chosen], weights=self.weights[chosen])

    @property
    def mean(self) -> np.ndarray:
        """The weighted mean of the matrices."""
        return self.sums.sum(0) / (self.weights.sum() or 1)

    @property
    def effective_count(self) -> float:
        """The number of equally heavy bins that these are worth."""
        return float(abs(self.weights).sum() ** 2 / (self.weights**2).sum())

    def residuals(self, observable: np.ndarray) -> tuple[float, np.ndarray]:
        """Return an observable's mean, and by how much each bin misses it, over the mean weight."""
        values = (self.sums.reshape(len(self.sums), -1) @ observable.conj().ravel()).real
        mean = values.sum() / self.weights.sum()
        return float(mean), (values - mean * self.weights) / self.weights.mean()

    def highest(self, witness: np.ndarray) -> float:
        """Return the end of Fieller's one-sided interval for a ratio of two means."""
        least, most = np.linalg.eigvalsh(witness)[[0, -1]]
        count, (mean, misses) = len(self.weights), self.residuals(witness)
        sigmas = max(statistics.sigmas(2 * self.risk, max(round(self.effective_count), 2)), 0)
        # If rare bins raise the mean, most runs lack them, and seem both lower and more precise.
        sigmas += _SKEW_SAFETY * max(skew_of_mean(misses), 0) * (2 * sigmas**2 + 1) / 6
        # The shift s of the mean solves s**2 = sigmas**2 var(misses - s weights) / count.
        (xx, xy), (_, yy) = np.cov(misses, self.weights / self.weights.mean()) * sigmas**2 / count
        if yy >= 1:  # the mean weight cannot be told from zero
            return float(most)
        shift = (np.sqrt(xy**2 + xx * (1 - yy)) - xy) / (1 - yy)
        rounding = 8 * EPS * len(witness) * abs(witness).max()
        return float(mean + shift + self.distance * (most - least) + rounding)


Evidence = Ball | Box | Runs


@dataclass(frozen=True, eq=False)
class MatrixBoundProof(BoundProof):
    """A bound from a matrix with errors. No proof covers ``estimate`` and ``error``."""

    data: Evidence  # type: ignore[assignment]
    estimate: float | None = None
    error: float | None = None

    @classmethod
    def of(
        cls, witness: WitnessProof, data: Evidence, confidence: float, converged: bool
    ) -> "MatrixBoundProof":
        """Return the bound that some data give a witness."""
        rounding = 2 * sum(witness.misses())
        lower = -data.highest(witness.matrix) - rounding
        lower = lower if lower > rounding + 1e-12 else 0.0
        return cls(lower, witness, np.zeros(0), 0.0, (), confidence, bool(converged), data)

    def highest(self) -> float:
        """Check the data, and return the most that they allow the witness's mean to be."""
        data, witness = self.data, self.witness
        checks.require_true(not self.labels and not self.offset, "a matrix's witness has no terms")
        data.check(witness.partition)
        if isinstance(data, Box) and data.stds.any() and not data.stds.imag.any():
            checks.require_true(not witness.matrix.imag.any(), "real data need a real witness")
        return data.highest(witness.matrix)
