"""What a guess at the state says of shots to come. A wrong guess costs strength, never validity."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...linalg.hermitian import nearest_probabilities, spectral
from ...proofs.counts.betting import CALIBRATION_RISK, Trial, highest_scores
from ...proofs.counts.design import Design
from ...proofs.counts.device import Device, unbiased_signs

NOISE = 0.05  # in the variances that are foreseen
_FIT_STEPS = 300
_MOST_LOST = 0.9  # the part of the product that the worst outcome of one shot may cost


def fit_state(design: Design, means: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """Return the state whose means are nearest to these, by accelerated projected gradients."""
    size, weights = design.partition.dimension, shots / max(shots.max(initial=0), 1)
    state = ahead = np.eye(size) / size
    for step in range(_FIT_STEPS):
        slope = np.tensordot(weights * (design.means(ahead) - means), design.operators, 1) / size
        before, state = state, spectral(nearest_probabilities, ahead - slope)
        ahead = state + step / (step + 3) * (state - before)
        if abs(state - before).max() < 1e-6:
            break
    return state


def denoised(state: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """Level the eigenvalues of a fitted state that lie within its noise, given each Pauli's shots.

    A fit scatters small eigenvalues, and a witness would take that pattern for entanglement.
    """
    values, vectors = np.linalg.eigh(state)
    noise = np.sqrt((1 / np.maximum(shots, 1)).sum()) / len(state)
    n_small = min(int((values < 3 * noise).sum()), len(values) - 1)
    values[:n_small] = values[:n_small].sum() / max(n_small, 1)
    return (vectors * values) @ vectors.conj().T


class _Odds(NamedTuple):
    """Of a bet: each setting's expected score, the most that one shot adds, and the variance.

    The last two go on with the calibration's shots, which have the ``hedges`` for weights.
    """

    guesses: np.ndarray
    losses: np.ndarray
    variances: np.ndarray
    hedges: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Forecast:
    """The expected outcomes of some shots.

    Attributes:
        design: The settings.
        shots: The number for each setting.
        device: The errors to expect.
        means: The expected mean of each Pauli.
        noise: White noise that is added where variances are foreseen, to allow for outcomes that
            the guess rules out.
    """

    design: Design
    shots: np.ndarray
    device: Device
    means: np.ndarray
    noise: float

    @cached_property
    def _shares(self) -> np.ndarray:
        return self.design.shares(self.shots)

    @cached_property
    def _covariances(self) -> np.ndarray:
        """The (settings, subsets, subsets) covariance of one shot's estimates."""
        means = self.design.by_setting((1 - self.noise) * self.means)
        means[:, 0] = 1
        squares = self.design.by_setting(self.device.second_moments(self.design), 1)
        subsets = np.arange(means.shape[1])
        # Two Paulis multiply to a third. The qubits that they share add their readout noise.
        product = subsets[:, None] ^ subsets
        shared = np.sqrt(squares[:, :, None] * squares[:, None] / squares[:, product])
        return means[:, product] * shared - means[:, :, None] * means[:, None]

    def spread(self) -> np.ndarray:
        """Return B such that B B' is the covariance of the Paulis' estimates.

        A Pauli without shots gets a variance of 1.
        """
        design = self.design
        covariance = np.diag(1.0 * (design.by_word(self._shares) == 0))
        for setting in np.flatnonzero(self.shots):
            own = np.flatnonzero(design.measured[setting])
            shares, words = self._shares[setting, own], design.position[setting, own]
            block = self._covariances[setting][np.ix_(own, own)] * np.outer(shares, shares)
            covariance[np.ix_(words, words)] += block / self.shots[setting]
        return np.linalg.cholesky(covariance)

    def variances(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the variance that each setting adds to the estimate of an operator."""
        weights = self._shares * self.design.by_setting(coefficients)
        per_shot = np.einsum("sa,sab,sb->s", weights, self._covariances, weights)
        return per_shot / np.maximum(self.shots, 1)

    def _odds(
        self,
        coefficients: np.ndarray,
        risk: float,
        calibration: np.ndarray | None,
        directions: np.ndarray,
    ) -> _Odds:
        weights = self._shares * self.design.by_setting(coefficients)
        guesses = (weights * self.design.by_setting(self.means)).sum(1)
        largest = self.device.largest_signs(self.design, CALIBRATION_RISK * risk)
        losses = (highest_scores(self.design, weights, largest) - guesses) / np.maximum(
            self.shots, 1
        )
        if calibration is None:
            return _Odds(guesses, losses, self.variances(coefficients), None)
        hedges = self._hedges(coefficients, directions)
        rates = self.device.rates[list(self.design.partition.modes)]
        reach = abs(hedges) * np.ptp(unbiased_signs(rates), axis=-1, keepdims=True)
        shots = np.maximum(calibration.sum(-1), 1)
        losses = np.r_[losses, (2 * reach / shots).ravel()]  # 2, as the rates are rough
        variances = np.r_[
            self.variances(coefficients), (reach**2 * rates * (1 - rates) / shots).ravel()
        ]
        return _Odds(guesses, losses, variances, hedges)

    def expected_bound(
        self,
        coefficients: np.ndarray,
        risk: float,
        truth: "Forecast",
        calibration: np.ndarray | None = None,
    ) -> float:
        """Return the upper bound that a bet on an operator gets, if the shots follow ``truth``."""
        unflipped = np.ones((len(self.shots), len(self.design.partition.modes)))
        terms = coefficients, risk, calibration, unflipped
        odds = self._odds(*terms)
        stake = np.array(_best_stake(odds, risk))
        return float(
            coefficients @ truth.means
            + _excess(stake, odds.losses, truth._odds(*terms).variances, risk)
        )

    def trial(
        self,
        coefficients: np.ndarray,
        risk: float,
        counts: np.ndarray,
        calibration: np.ndarray | None,
        directions: np.ndarray,
    ) -> Trial:
        """Return the bet on an operator that promises the best bound.

        Args:
            coefficients: Of the operator.
            risk: The probability with which the bound may fail.
            counts: The shots that will test it. They are passed on unread.
            calibration: Likewise, (modes, 2, 2) calibration shots. Only their number is read.
            directions: The (settings, modes) mean sign of the measured axis.
        """
        odds = self._odds(coefficients, risk, calibration, directions)
        if not coefficients.any():
            return Trial(counts, coefficients, odds.guesses, 0.0)
        stake = _best_stake(odds, risk)
        return Trial(counts, coefficients, odds.guesses, stake, calibration, odds.hedges)

    def _hedges(self, coefficients: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return weights of calibration shots that undo, to first order, any error in the rates.

        Such an error turns a mode's Pauli P into P + a P + b, and the total score changes by
        a times its terms on that mode, plus b times those terms without their P.
        """
        weights = self._shares * self.design.by_setting(coefficients)
        means = self.design.by_setting(self.means)
        means[:, 0] = 1
        hedges = []
        for within, direction in zip(self.design.subsets.T, directions.T, strict=True):
            scaled = (weights[:, within] * means[:, within]).sum()
            shifted = direction @ (weights[:, within] * means[:, ~within]).sum(1)
            hedges.append([-(shifted + scaled) / 2, -(shifted - scaled) / 2])
        return np.array(hedges)


def _excess(
    stake: np.ndarray, losses: np.ndarray, variances: np.ndarray, risk: float
) -> np.ndarray:
    """Return how far a bound lies above the mean, if all variance comes from the worst outcomes."""
    lost = np.maximum(np.multiply.outer(stake, losses), 1e-4)
    curvature = (-np.log1p(-lost) - lost) / lost**2  # 1/2 for a Gaussian
    return -np.log(risk) / stake + stake * (curvature @ variances)


def _best_stake(odds: _Odds, risk: float) -> float:
    stakes = _MOST_LOST / max(odds.losses.max(), 1e-15) * 0.9 ** np.arange(200)
    return float(stakes[_excess(stakes, odds.losses, odds.variances, risk).argmin()])
