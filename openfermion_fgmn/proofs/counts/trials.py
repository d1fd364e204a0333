"""An upper confidence bound on a mean, at any number of shots: the core of all bounds from shots.

Each shot gets a score f, such that the settings' mean scores add up to the mean m that is wanted.
Fix a stake t and a guess g_s for each setting s, which has n_s shots. The product over all shots

    E = prod (1 + t (g_s - f) / n_s)

has a mean of at most exp(t (sum g_s - m)), so Z = log E + t (m - sum g_s) has a mean of exp(Z) of
at most 1. By convexity so has the average Z of several such trials, even on the same shots.
Markov's inequality gives Z <= log(1 / risk), which bounds the trials' average m.

This is estimation by betting (Waudby-Smith and Ramdas, arXiv:2010.09686). Nothing here knows what
a setting or an outcome is. Pauli counts and snapshots each say how their shots score.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks


@dataclass(frozen=True, eq=False)
class Trial:
    """An operator, and the terms of a bet on it. All were fixed without its shots' outcomes.

    Attributes:
        counts: The shots of each row that test it.
        coefficients: Of the operator: one for each Pauli, or a score for each kind of snapshot.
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

    def log_factors(
        self, scores: np.ndarray, setting: np.ndarray, n_shots: np.ndarray
    ) -> np.ndarray:
        """Return log(1 + t (g_s - f) / n_s) for (rows, cases) scores, given each row's setting."""
        gains = (self.guesses[setting, None] - scores) / n_shots[setting, None]
        return np.log1p(self.stake * gains)

    def keeps_factors_positive(self, highest_scores: np.ndarray, n_shots: np.ndarray) -> bool:
        """Return whether no outcome could make a factor of E negative.

        A setting without shots has no factor, so nothing would pay for a guess of its score.
        """
        losses = largest_losses(highest_scores, self.guesses, n_shots)
        guesses_are_tested = not self.guesses[n_shots == 0].any()
        return bool(guesses_are_tested and self.stake > 0 and self.stake * losses.max() < 1)


def largest_losses(
    highest_scores: np.ndarray, guesses: np.ndarray, n_shots: np.ndarray
) -> np.ndarray:
    """Return the part of E that one shot of each setting can cost, for a stake of 1."""
    return (highest_scores - guesses) / np.maximum(n_shots, 1)


class Trials(ABC):
    """Several trials on one table of shots. The bound that they give fails with chance ``risk``."""

    trials: tuple[Trial, ...]
    risk: float

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each trial in the average operator."""
        stakes = np.array([trial.stake for trial in self.trials])
        return stakes / (stakes.sum() or 1)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """Those of the average operator."""
        return np.tensordot(self.weights, [trial.coefficients for trial in self.trials], 1)

    def highest_mean(self) -> float:
        """Return an upper confidence bound on the mean of the average operator."""
        staked = [trial for trial in self.trials if trial.stake]
        if not staked:
            return 0.0
        if not all(self._is_fair(trial) for trial in staked):
            return np.inf
        winnings = np.sum([self._log_product(trial) for trial in staked], axis=0).min()
        needed = -len(self.trials) * np.log(self.risk - self._risk_of_device)
        total_stake = sum(trial.stake for trial in staked)
        guess = self.weights @ [trial.guesses.sum() for trial in self.trials]
        bias = self.weights @ [self._bias(trial) for trial in self.trials]
        return float(guess + (needed - winnings) / total_stake + bias)

    def require_real_terms(self) -> None:
        """Check that no bet has complex terms, with which a factor of E could have any size."""
        for trial in self.trials:
            terms: list[Any] = [trial.coefficients, trial.guesses, trial.stake, trial.hedges]
            tables = [trial.counts, trial.calibration]
            checks.require_true(
                not any(map(np.iscomplexobj, terms + tables)), "the terms of a bet must be real"
            )
            checks.require_true(not (trial.counts % 1).any(), "a bet must be on whole shots")

    def require_even_testing(self, counts: np.ndarray) -> None:
        """Check that each shot tests all trials but the one that it chose, or else the only one."""
        tested = np.array([trial.counts for trial in self.trials])
        repeats = max(len(self.trials) - 1, 1)
        are_among_shots = (tested >= 0).all() and (tested <= counts).all()
        checks.require_true(
            are_among_shots and (tested.sum(0) == repeats * counts).all(),
            "every shot must test equally often",
        )

    @property
    def _risk_of_device(self) -> float:
        """The part of the risk that goes to the limits of the device's errors."""
        return 0.0

    @abstractmethod
    def _is_fair(self, trial: Trial) -> bool:
        """Return whether shots test all of a trial's operator, and every factor is positive."""

    @abstractmethod
    def _log_product(self, trial: Trial) -> np.ndarray:
        """Return log E in each case that the device's errors leave open. The least one counts."""

    @abstractmethod
    def _bias(self, trial: Trial) -> float:
        """Return the most by which errors that are not undone can shift a trial's mean score."""
