"""What a matrix with errors says of the true state: the most that a witness can have on it."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..linalg.hermitian import EPS, trace
from . import checks
from .bound import BoundProof
from .partition import Partition
from .snapshots.image_bet import ImageBet
from .values import statistics
from .witness import WitnessProof

_SKEW_SAFETY = 2  # times Johnson's correction, since samples understate their own skew
_LEAST_BOUND = 1e-12  # one below this is rounding alone


def skew_of_mean(misses: np.ndarray) -> float:
    """Return the skewness of the mean of some centred samples."""
    spread_cubed = (misses**2).sum() ** 1.5
    return float((misses**3).sum() / (spread_cubed or 1))


def _extreme_eigenvalues(witness: np.ndarray) -> tuple[float, float]:
    values = np.linalg.eigvalsh(witness)
    return values[0], values[-1]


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
        # The weights added and removed sum to twice the distance, and must make the trace 1.
        least, most = _extreme_eigenvalues(witness)
        excess = (float(trace(self.matrix)) - 1) / 2
        added = self.distance - excess
        removed = self.distance + excess
        return _mean(self.matrix, witness) + float(added * most - removed * least)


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
        parts = (self.stds.real, self.stds.imag)
        n_uncertain = sum(np.count_nonzero(np.triu(part)) for part in parts)
        n_sigmas = statistics.sigmas(self.risk / n_uncertain) if n_uncertain else 0  # Bonferroni
        return self.margins + n_sigmas * self.stds

    def check(self, partition: Partition) -> None:
        """Check that the data are well formed."""
        checks.require_operator(self.matrix, partition, "the matrix")
        for errors in (self.margins, self.stds):
            is_symmetric = errors.shape == self.matrix.shape and np.array_equal(errors, errors.T)
            checks.require_true(
                is_symmetric and (errors.real >= 0).all() and (errors.imag >= 0).all(),
                "the errors must be symmetric, and not negative",
            )
        checks.require_true(
            0 < self.risk < 1 or not self.stds.any(), "statistical errors must have a risk"
        )

    def highest(self, witness: np.ndarray) -> float:
        """Move each entry as far as it may go. A multiple of the identity is known exactly."""
        widths = self.half_widths
        diagonal = witness.diagonal().real
        off_diagonal = witness - np.diag(diagonal)
        off_diagonal_gain = np.sum(
            abs(off_diagonal.real) * widths.real + abs(off_diagonal.imag) * widths.imag
        )
        # As the true trace is 1, any number c bounds the gain on the diagonal by
        # sum_k |W_kk - c| width_k + c (1 - tr matrix). That is least where c is one of the W_kk.
        shifted_gains = abs(diagonal[:, None] - diagonal) @ widths.diagonal().real
        diagonal_gain = (shifted_gains + diagonal * (1 - trace(self.matrix))).min()
        return _mean(self.matrix, witness) + float(off_diagonal_gain + diagonal_gain)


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
        n_bins = len(self.weights)
        checks.require_true(
            self.sums.shape == (n_bins, partition.dimension, partition.dimension)
            and n_bins > 1
            and np.isfinite(self.weights).all()
            and self.weights.sum() > 0,
            "each bin must have its weight",
        )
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
        """The number of equally heavy bins that these are worth: Kish's effective sample size."""
        return float(abs(self.weights).sum() ** 2 / (self.weights**2).sum())

    def residuals(self, observable: np.ndarray) -> tuple[float, np.ndarray]:
        """Return an observable's mean, and by how much each bin misses it, over the mean weight."""
        values = (self.sums.reshape(len(self.sums), -1) @ observable.conj().ravel()).real
        mean = values.sum() / self.weights.sum()
        return float(mean), (values - mean * self.weights) / self.weights.mean()

    def highest(self, witness: np.ndarray) -> float:
        """Return the end of Fieller's one-sided interval for a ratio of two means.

        See Fieller, J. R. Stat. Soc. B 16, 175 (1954). The correction for skew follows Johnson,
        J. Am. Stat. Assoc. 73, 536 (1978).
        """
        least, most = _extreme_eigenvalues(witness)
        mean, misses = self.residuals(witness)
        n_samples = max(round(self.effective_count), 2)
        n_sigmas = max(statistics.sigmas(2 * self.risk, n_samples), 0)  # one tail has all the risk
        # If rare bins raise the mean, most runs lack them, and seem both lower and more precise.
        n_sigmas += _SKEW_SAFETY * max(skew_of_mean(misses), 0) * (2 * n_sigmas**2 + 1) / 6

        # The shift s of the mean solves s**2 = n_sigmas**2 var(x - s y) / n_bins, for the misses x
        # and the relative weights y. That is s**2 = xx - 2 s xy + s**2 yy.
        relative_weights = self.weights / self.weights.mean()
        (xx, xy), (_, yy) = np.cov(misses, relative_weights) * n_sigmas**2 / len(self.weights)
        if yy >= 1:  # the mean weight cannot be told from zero
            return float(most)
        shift = (np.sqrt(xy**2 + xx * (1 - yy)) - xy) / (1 - yy)
        rounding = 8 * EPS * len(witness) * abs(witness).max()
        return float(mean + shift + self.distance * (most - least) + rounding)


Evidence = Ball | Box | Runs | ImageBet


@dataclass(frozen=True, eq=False)
class MatrixBoundProof(BoundProof):
    """A bound whose witness is a whole matrix. No proof covers ``estimate`` and ``error``."""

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
        return cls(
            lower=lower if lower > rounding + _LEAST_BOUND else 0.0,
            witness=witness,
            coefficients=np.zeros(0),
            offset=0.0,
            labels=(),
            confidence=confidence,
            converged=bool(converged),
            data=data,
        )

    def highest(self) -> float:
        """Check the data, and return the most that they allow the witness's mean to be."""
        data = self.data
        witness = self.witness
        checks.require_true(not self.labels and not self.offset, "a matrix's witness has no terms")
        data.check(witness.partition)
        if isinstance(data, Box) and data.stds.any() and not data.stds.imag.any():
            checks.require_true(not witness.matrix.imag.any(), "real data need a real witness")
        return data.highest(witness.matrix)
