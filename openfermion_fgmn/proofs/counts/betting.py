"""An upper confidence bound on the mean of an operator, at any number of shots.

Each shot gets a score f, such that the settings' mean scores add up to the operator's mean m.
Fix a stake t and a guess g_s for each setting s, which has n_s shots. The product over all shots

    E = prod (1 + t (g_s - f) / n_s)

has a mean of at most exp(t (sum g_s - m)), so Z = log E + t (m - sum g_s) has a mean of exp(Z) of
at most 1. By convexity so has the average Z of several such trials, even on the same shots.
Markov's inequality gives Z <= log(1 / risk), which bounds the trials' average operator.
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

CALIBRATION_RISK = 0.1  # the part of the risk that goes to the limits of calibrated rates
_CHUNK = 2**21  # scores held at once


@dataclass(frozen=True, eq=False)
class Trial:
    """An operator, and the terms of a bet on it. All were fixed without its shots' outcomes.

    Attributes:
        counts: The shots of each row that test it.
        coefficients: Of each Pauli in the operator.
        guesses: Of each setting's mean score.
        stake: How much is bet.
        calibration: (modes, 2, 2) calibration shots that join the bet, if there are any.
        hedges: (modes, 2) weights of those shots, by the bit prepared. With the right rates their
            scores have mean zero. With wrong ones, they cancel the error of the other shots.
    """

    counts: np.ndarray
    coefficients: np.ndarray
    guesses: np.ndarray
    stake: float
    calibration: np.ndarray | None = None
    hedges: np.ndarray | None = None


def highest_scores(design: Design, weights: np.ndarray, largest: np.ndarray) -> np.ndarray:
    """Return the most that a shot of each setting can score, given each Pauli's largest value."""
    signs = scipy.linalg.hadamard(len(design.subsets), float)
    return ((weights * design.by_setting(largest)) @ signs).max(1)


@dataclass(frozen=True, eq=False)
class Bet:
    """Trials on the shots of a device. The bound that they give fails with probability ``risk``."""

    shots: Shots
    device: Device
    trials: tuple[Trial, ...]
    risk: float

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each trial in the average operator."""
        stakes = np.array([trial.stake for trial in self.trials])
        return stakes / (stakes.sum() or 1)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """Of each Pauli in the average operator."""
        return self.weights @ np.array([trial.coefficients for trial in self.trials])

    @property
    def names(self) -> tuple[str, ...]:
        """Of the Paulis."""
        return self.shots.design.labels

    def checked_operators(self, coefficients: np.ndarray, partition: Partition) -> np.ndarray:
        """Check that the shots test these coefficients evenly, and return the Paulis in use."""
        shots, device = self.shots, self.device
        checks.require_true(
            partition == shots.design.partition, "the shots must be of the witness's parties"
        )
        shots.require_table()
        checks.require_true(len(coefficients) == len(self.names), "each Pauli needs a coefficient")
        miss = abs(self.coefficients - coefficients).max(initial=0)
        checks.require(miss, "the shots must test this witness", checks.slack_of(coefficients))
        tested, repeats = (
            np.array([trial.counts for trial in self.trials]),
            max(len(self.trials) - 1, 1),
        )
        evenly = (tested >= 0).all() and (tested <= shots.counts).all()
        checks.require_true(
            evenly and (tested.sum(0) == repeats * shots.counts).all(),
            "every shot must test equally often",
        )
        for own in (trial.calibration for trial in self.trials if trial.calibration is not None):
            among = (
                device.calibrated
                and (own >= 0).all()
                and (own <= device.readout[list(partition.modes)]).all()
            )
            checks.require_true(among, "a trial's calibration must be part of the device's")
        possible = (device.readout >= 0).all() and device.misalignment >= 0 and 0 < self.risk < 1
        checks.require_true(possible, "the device's errors and the risk must be possible")
        return shots.design.operators[coefficients != 0]

    def highest(self) -> float:
        """Return an upper confidence bound on the mean of the average operator.

        With a calibration, log E depends on rates that are only known to lie within limits. It
        is concave in each qubit's pair of signs, so it is least at a corner of those limits.
        """
        design, staked = self.shots.design, [trial for trial in self.trials if trial.stake]
        if not staked:
            return 0.0
        of_rates = CALIBRATION_RISK * self.risk * self.device.calibrated
        corners = self.device.corners(design, of_rates)
        if corners.sum(-1).max() >= 1 or not all(self._is_fair(t, corners) for t in staked):
            return np.inf
        signs = unbiased_signs(corners[list(design.partition.modes)])
        evidence = np.sum([self._log_product(trial, signs) for trial in staked], axis=0).min()
        needed = -len(self.trials) * np.log(self.risk - of_rates)
        guesses = self.weights @ [trial.guesses.sum() for trial in self.trials]
        sizes = self.weights @ np.abs([trial.coefficients for trial in self.trials])
        bias = sizes @ self.device.bias(design, of_rates, strings_only=True)
        return float(guesses + (needed - evidence) / sum(t.stake for t in staked) + bias)

    def _is_fair(self, trial: Trial, corners: np.ndarray) -> bool:
        """Return whether each Pauli has shots, and no outcome could make a factor negative."""
        design, shots = self.shots.design, self.shots.with_counts(trial.counts).totals()
        if trial.coefficients[design.by_word(shots[:, None]) == 0].any():
            return False
        sizes = abs(unbiased_signs(corners)).max((1, 2))
        largest = np.where(design.support, sizes, 1).prod(1)
        weights = design.shares(shots) * design.by_setting(trial.coefficients)
        losses = (highest_scores(design, weights, largest) - trial.guesses) / np.maximum(shots, 1)
        if trial.calibration is not None:
            signs = unbiased_signs(corners[list(design.partition.modes)])
            losses = np.r_[losses, _calibration_losses(trial, signs).ravel()]
        return bool(trial.stake > 0 and trial.stake * losses.max() < 1)

    def _log_product(self, trial: Trial, signs: np.ndarray) -> np.ndarray:
        """Return log E for each combination of the modes' (modes, corners, 2) signs."""
        design, totals = self.shots.design, self.shots.with_counts(trial.counts).totals()
        weights = design.shares(totals) * design.by_setting(trial.coefficients)
        read, tested = self.shots.signs(self.device), np.flatnonzero(trial.counts)
        n_combinations = signs.shape[1] ** len(signs)
        size = len(tested) * max(n_combinations, len(design.subsets))
        total = np.zeros(n_combinations)
        for rows in np.array_split(tested, 1 + size // _CHUNK):
            setting = self.shots.setting[rows]
            scores = weights[setting] * design.strings(setting, read[rows])
            scores = self._summed_over_subsets(scores, rows, signs)
            gains = (trial.guesses[setting, None] - scores) / totals[setting, None]
            total += trial.counts[rows] @ np.log1p(trial.stake * gains)
        if trial.calibration is not None:
            logs = np.log1p(-trial.stake * _calibration_losses(trial, signs))
            by_mode = (trial.calibration[:, None] * logs).sum((2, 3))
            total += reduce(np.add.outer, by_mode).ravel()
        return total

    def _summed_over_subsets(
        self, terms: np.ndarray, rows: np.ndarray, signs: np.ndarray
    ) -> np.ndarray:
        """Multiply (rows, subsets) terms by their modes' signs, and add: one mode at a time."""
        scores = terms[:, None, :]  # (rows, combinations so far, subsets of the modes to come)
        for mode, own in zip(self.shots.design.partition.modes, signs, strict=True):
            sign = own.T[self.shots.bits[rows, mode]] * (
                1 - 2 * self.shots.flipped[rows, mode, None]
            )
            without, within = np.split(scores[:, :, None], 2, axis=-1)
            scores = without + within * sign[:, None, :, None]
            scores = scores.reshape(len(rows), scores.shape[1] * len(own), scores.shape[-1])
        return scores[..., 0]


def _calibration_losses(trial: Trial, signs: np.ndarray) -> np.ndarray:
    """Return what one calibration shot scores, by mode, corner, bit prepared and bit read."""
    assert trial.calibration is not None
    per_shot = trial.hedges / np.maximum(trial.calibration.sum(-1), 1)
    per_shot *= trial.calibration.any(-1)
    return per_shot[:, None, :, None] * (signs[:, :, None, :] - np.array([[1], [-1]]))
