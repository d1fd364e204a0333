"""Split the shots into some that choose an operator, and others that test it."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...proofs.counts.betting import Trial
from ...proofs.counts.device import Device
from ...proofs.counts.shots import Shots
from .forecast import NOISE, Forecast, fit_state

N_FOLDS = 4


@dataclass(frozen=True, eq=False)
class Fold:
    """A guess at the state, and shots that had no part in it.

    Attributes:
        state: The guess.
        seen: The shots that it was fitted to.
        device: The errors, as far as the calibration shots among those show them.
        testing: The other shots.
        calibration: The other (modes, 2, 2) calibration shots, if there are any.
    """

    state: np.ndarray
    seen: Shots
    device: Device
    testing: Shots
    calibration: np.ndarray | None

    @cached_property
    def forecast(self) -> Forecast:
        """What the guess expects of the testing shots."""
        design, shots = self.testing.design, self.testing.totals()
        return Forecast(design, shots, self.device, design.means(self.state), NOISE)

    def trial(self, coefficients: np.ndarray, risk: float) -> Trial:
        """Return the bet of the testing shots on an operator."""
        shots, modes = self.testing, list(self.testing.design.partition.modes)
        directions = shots.totals(1 - 2 * shots.flipped[:, modes])
        directions /= np.maximum(self.forecast.shots, 1)[:, None]
        return self.forecast.trial(coefficients, risk, shots.counts, self.calibration, directions)


def fitted_folds(shots: Shots, device: Device) -> list[Fold]:
    """Deal the shots into piles at random. Each pile fits a state, for all the others to test.

    So every shot tests equally often, and little depends on the luck of the deal.
    """
    rng, odds = _generator(shots), [1 / N_FOLDS] * N_FOLDS
    piles, calibration_piles = (
        np.moveaxis(rng.multinomial(counts.astype(np.int64), odds), -1, 0)
        for counts in (shots.counts, device.readout)
    )
    folds = []
    for pile, calibration_pile in zip(piles, calibration_piles, strict=True):
        seen, testing = shots.with_counts(pile), shots.with_counts(shots.counts - pile)
        known, calibration = _parted(shots, device, calibration_pile)
        state = fit_state(shots.design, *seen.means(known))
        folds.append(Fold(state, seen, known, testing, calibration))
    return folds


def given_fold(shots: Shots, device: Device, state: np.ndarray) -> Fold:
    """Return the fold of a state that was guessed beforehand, so that every shot can test."""
    seen = _generator(shots).binomial(device.readout.astype(np.int64), 1 / N_FOLDS)
    known, calibration = _parted(shots, device, seen)
    return Fold(state, shots.with_counts(0 * shots.counts), known, shots, calibration)


def _parted(shots: Shots, device: Device, seen: np.ndarray) -> tuple[Device, np.ndarray | None]:
    """Return the device as some calibration shots show it, and the others on the parties' modes."""
    if not device.calibrated:
        return device, None
    return replace(device, readout=seen), (device.readout - seen)[
        list(shots.design.partition.modes)
    ]


def _generator(shots: Shots) -> np.random.Generator:
    """Seed the draw by a hash of the data: it can be repeated, but not redrawn until it pleases."""
    digest = hashlib.sha256(shots.counts.astype("<i8").tobytes()).digest()
    return np.random.default_rng(list(digest))
