"""The bet on Pauli counts: how a shot scores, given the errors of the device.

Each trial's coefficients are those of the Paulis. A shot of a setting scores the sum, over the
Paulis that the setting measures, of the coefficient times the setting's share of that Pauli's
shots times the product of the signs that were read.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import scipy.linalg

from .. import checks
from ..partition import Partition
from .design import Design
from .device import Device, unbiased_signs
from .shots import Shots
from .trials import Trial as Trial
from .trials import Trials

CALIBRATION_RISK = 0.1  # the part of the risk that goes to the limits of calibrated rates
_SCORES_AT_ONCE = 2**21  # to bound the memory
_PREPARED_SIGNS = np.array([[1], [-1]])  # what a perfect readout gives for the bits 0 and 1


def highest_scores(design: Design, weights: np.ndarray, largest: np.ndarray) -> np.ndarray:
    """Return the most that a shot of each setting can score, given each Pauli's largest value.

    The Walsh-Hadamard transform of a setting's weights holds the score of each of its outcomes.
    """
    signs = scipy.linalg.hadamard(len(design.subsets), float)
    return ((weights * design.by_setting(largest)) @ signs).max(1)


@dataclass(frozen=True, eq=False)
class Bet(Trials):
    """Trials on the shots of a device.

    With a calibration, log E depends on rates that are only known to lie within limits. It is
    concave in each qubit's pair of signs, so it is least at a corner of those limits.
    """

    shots: Shots
    device: Device
    trials: tuple[Trial, ...]
    risk: float

    @property
    def names(self) -> tuple[str, ...]:
        """Of the Paulis."""
        return self.shots.design.labels

    def highest(self) -> float:
        """Return an upper confidence bound on the mean of the average sum of Paulis."""
        return self.highest_mean()

    def checked_operators(self, coefficients: np.ndarray, partition: Partition) -> np.ndarray:
        """Check that the shots test these coefficients evenly, and return the Paulis in use."""
        design = self.shots.design
        checks.require_true(
            partition == design.partition, "the shots must be of the witness's parties"
        )
        self.shots.require_table()
        self.require_real_terms()
        checks.require_true(len(coefficients) == len(self.names), "each Pauli needs a coefficient")
        miss = abs(self.coefficients - coefficients).max(initial=0)
        checks.require(miss, "the shots must test this witness", checks.slack_of(coefficients))
        self.require_even_testing(self.shots.counts)
        self._require_possible_device()
        return design.operators[coefficients != 0]

    def _require_possible_device(self) -> None:
        device = self.device
        for trial in self.trials:
            if trial.calibration is not None:
                is_part = (
                    device.calibrated
                    and (trial.calibration >= 0).all()
                    and (trial.calibration <= device.readout[self._modes]).all()
                )
                checks.require_true(is_part, "a trial's calibration must be part of the device's")
        checks.require_true(
            (device.readout >= 0).all() and device.misalignment >= 0 and 0 < self.risk < 1,
            "the device's errors and the risk must be possible",
        )

    @property
    def _modes(self) -> list[int]:
        return list(self.shots.design.partition.modes)

    @property
    def _risk_of_device(self) -> float:
        return CALIBRATION_RISK * self.risk if self.device.calibrated else 0.0

    @cached_property
    def _corners(self) -> np.ndarray:
        """The (qubits, corners, 2) rates at the corners of their limits."""
        return self.device.corners(self.shots.design, self._risk_of_device)

    @cached_property
    def _corner_signs(self) -> np.ndarray:
        """What the bits 0 and 1 of the parties' modes count there, as (modes, corners, 2)."""
        return unbiased_signs(self._corners[self._modes])

    @cached_property
    def _bias_of_paulis(self) -> np.ndarray:
        return self.device.bias(self.shots.design, self._risk_of_device, strings_only=True)

    def _bias(self, trial: Trial) -> float:
        return float(abs(trial.coefficients) @ self._bias_of_paulis)

    def _is_fair(self, trial: Trial) -> bool:
        design = self.shots.design
        n_shots = self.shots.with_counts(trial.counts).totals()
        has_no_shots = design.by_word(n_shots[:, None]) == 0
        may_be_blind = self._corners.sum(-1).max() >= 1  # a readout that tells 0 from 1 by chance
        if may_be_blind or trial.coefficients[has_no_shots].any():
            return False
        if trial.calibration is not None:
            worst_loss = _calibration_losses(trial, self._corner_signs).max()
            if not trial.stake * worst_loss < 1:
                return False
        largest_signs = abs(unbiased_signs(self._corners)).max((1, 2))
        weights = design.weights(trial.coefficients, n_shots)
        highest = highest_scores(design, weights, design.over_support(largest_signs))
        return trial.keeps_factors_positive(highest, n_shots)

    def _log_product(self, trial: Trial) -> np.ndarray:
        """Return log E for each combination of the modes' corners."""
        shots = self.shots
        design = shots.design
        n_shots = shots.with_counts(trial.counts).totals()
        weights = design.weights(trial.coefficients, n_shots)
        signs_read = shots.signs(self.device)
        n_modes, n_corners, _ = self._corner_signs.shape

        total = np.zeros(n_corners**n_modes)
        tested_rows = np.flatnonzero(trial.counts)
        n_scores = len(tested_rows) * max(len(total), len(design.subsets))
        for rows in np.array_split(tested_rows, 1 + n_scores // _SCORES_AT_ONCE):
            setting = shots.setting[rows]
            terms = weights[setting] * design.strings(setting, signs_read[rows])
            scores = self._summed_over_subsets(terms, rows)
            total += trial.counts[rows] @ trial.log_factors(scores, setting, n_shots)

        if trial.calibration is not None:
            logs = np.log1p(-trial.stake * _calibration_losses(trial, self._corner_signs))
            by_mode_and_corner = (trial.calibration[:, None] * logs).sum((2, 3))
            total += reduce(np.add.outer, by_mode_and_corner).ravel()
        return total

    def _summed_over_subsets(self, terms: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Multiply (rows, subsets) terms by their modes' signs, and add: one mode at a time."""
        scores = terms[:, None, :]  # (rows, combinations so far, subsets of the modes to come)
        for mode, signs_of_mode in zip(self._modes, self._corner_signs, strict=True):
            axis_direction = 1 - 2 * self.shots.flipped[rows, mode, None]
            sign = signs_of_mode.T[self.shots.bits[rows, mode]] * axis_direction
            without_mode, with_mode = np.split(scores[:, :, None], 2, axis=-1)
            scores = without_mode + with_mode * sign[:, None, :, None]
            _, n_combinations, n_corners, n_subsets = scores.shape
            scores = scores.reshape(len(rows), n_combinations * n_corners, n_subsets)
        return scores[..., 0]


def _calibration_losses(trial: Trial, signs: np.ndarray) -> np.ndarray:
    """Return what one calibration shot scores, by mode, corner, bit prepared and bit read."""
    assert trial.calibration is not None
    assert trial.hedges is not None
    n_shots = trial.calibration.sum(-1)
    weight_of_shot = np.where(n_shots > 0, trial.hedges, 0) / np.maximum(n_shots, 1)
    return weight_of_shot[:, None, :, None] * (signs[:, :, None, :] - _PREPARED_SIGNS)
