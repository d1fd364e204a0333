"""The bet on images. Each trial's coefficients are a table of scores."""

from dataclasses import dataclass

import numpy as np

from ...linalg.hermitian import EPS
from .. import checks
from ..counts.trials import Trial, Trials
from ..partition import Partition
from .images import Images


@dataclass(frozen=True, eq=False)
class ImageBet(Trials):
    """Trials on the images of an apparatus."""

    images: Images
    trials: tuple[Trial, ...]
    risk: float

    def check(self, partition: Partition) -> None:
        """Check that the data are well formed."""
        apparatus = self.images.apparatus
        checks.require_true(
            partition == apparatus.partition and partition.fermionic,
            "the images must be of the witness's parties",
        )
        self.images.check()
        self.require_real_terms()
        for trial in self.trials:
            checks.require_true(
                trial.coefficients.shape == apparatus.shape
                and trial.guesses.shape == (apparatus.n_settings,)
                and np.isfinite(trial.coefficients).all()
                and np.isfinite(trial.guesses).all(),
                "each outcome needs a score, and each setting a guess",
            )
            checks.require_true(0 <= trial.stake < np.inf, "each trial needs a stake")
        self.require_even_testing(self.images.counts)
        checks.require_true(0 < self.risk < 1, "the risk must be a probability")

    def highest(self, witness: np.ndarray) -> float:
        """Return an upper confidence bound on the mean of a witness over the windows.

        The scores measure an operator A on each kind of window, and W <= A + max(W - A). So
        whatever they miss of the witness is charged, and their choice needs no trust.
        """
        apparatus = self.images.apparatus
        missed = np.linalg.eigvalsh(witness - apparatus.operators(self.coefficients))[:, -1]
        size_of_terms = abs(self.coefficients).max(-1).sum(1).max() + abs(witness).max()
        rounding = 8 * EPS * len(witness) * size_of_terms
        return float(self.highest_mean() + apparatus.shares @ missed + rounding)

    def _is_fair(self, trial: Trial) -> bool:
        n_shots = self.images.with_counts(trial.counts).totals()
        if trial.coefficients[:, n_shots == 0].any():
            return False
        highest_scores = self.images.apparatus.highest_scores(trial.coefficients)
        return trial.keeps_factors_positive(highest_scores, n_shots)

    def _log_product(self, trial: Trial) -> np.ndarray:
        n_shots = self.images.with_counts(trial.counts).totals()
        rows = np.flatnonzero(trial.counts)
        scores = self.images.scores(trial.coefficients)[rows, None]
        return trial.counts[rows] @ trial.log_factors(scores, self.images.setting[rows], n_shots)

    def _bias(self, trial: Trial) -> float:
        return self.images.apparatus.bias(trial.coefficients)
