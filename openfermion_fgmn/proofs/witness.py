"""Entanglement witnesses, with the decomposition that proves them."""

from dataclasses import dataclass

import numpy as np

from ..linalg.hermitian import EPS
from . import checks
from .partition import Partition


@dataclass(frozen=True, eq=False)
class WitnessProof:
    """An observable W with W = P + Q^R on every cut.

    Attributes:
        matrix: W on the parties' modes, ascending.
        bounds_measure: Whether each Q is bounded, so that -<W> is a lower bound on the measure.
        partition: The parties.
        parts: Q^R of each cut. The rest of W is its P.
    """

    matrix: np.ndarray
    bounds_measure: bool
    partition: Partition
    parts: np.ndarray

    def misses(self) -> tuple[float, float]:
        """Check the witness, and return by how much rounding Q and P miss their conditions."""
        partition, of_q, of_p = self.partition, 0.0, 0.0
        checks.require_operator(self.matrix, partition, "the witness")
        checks.require_every_cut(len(self.parts), partition)
        slack = checks.slack_of(self.matrix)
        if self.bounds_measure:
            blur = EPS * float(np.linalg.norm(self.matrix))
            checks.require(blur, "the witness must be small enough to check", checks.BLURRED)
        for cut, part in enumerate(self.parts):
            if self.bounds_measure:
                miss, buffer = checks.require_bounded(part, partition, cut), self.matrix - part
            else:  # a product state sees only the locally even part
                miss = checks.require_positive_transpose(part, partition, cut, "Q^R", slack)
                miss += EPS * float(np.linalg.norm(part))
                buffer = checks.locally_even(self.matrix - part, partition, cut)
            name = f"P on the cut {partition.halves(cut)}"
            negative = checks.require_positive(buffer, partition, name, slack)
            unseen = EPS * float(np.linalg.norm(buffer))  # the error of its eigenvalues
            of_q, of_p = max(of_q, miss), max(of_p, negative + unseen)
        return of_q, of_p
