"""Choose the witness that promises the best bound, and pool those of several folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...inputs.parties import PartiesLike, read_dense_system
from ...measures.genuine import require_room
from ...measures.thresholds import distance_of
from ...proofs.bound import BoundProof
from ...proofs.counts.betting import CALIBRATION_RISK, Bet
from ...proofs.counts.device import Device
from ...proofs.counts.shots import Shots
from ...proofs.partition import Partition
from ...proofs.threshold import EDGE, with_noise
from ...proofs.witness import WitnessProof
from ...sdp.monitor import Monitor
from ...sdp.programs.constraints import Region
from ..search import Found, search
from .folds import Fold
from .forecast import Forecast, denoised


@dataclass(frozen=True, eq=False)
class Target:
    """The state of the parties that is aimed at, and the white noise to be ready for."""

    partition: Partition
    state: np.ndarray
    noise: float

    @classmethod
    def of(cls, target: Any, parties: PartiesLike, *, fermionic: bool) -> "Target":
        """Read a caller's state or circuit."""
        system = read_dense_system(target, parties, fermionic=fermionic, require_room=require_room)
        distance = distance_of(system, atol=1e-9, rtol=1e-2)
        if distance.lower <= EDGE:
            raise ValueError(
                "the target is not genuinely entangled: its measure is zero, so no data can "
                "certify it. Check the parties."
            )
        return cls(system.partition, system.matrix, min(0.05, distance.lower / 20))

    @property
    def noisy(self) -> np.ndarray:
        """The state to choose a witness for. That of a pure state would be fragile."""
        return with_noise(self.state, self.noise)


def best_witness(forecast: Forecast, state: np.ndarray, risk: float) -> Found:
    """Return the witness with the lowest mean on a state, once its shot noise is added."""
    design, sigmas = forecast.design, np.sqrt(-2 * np.log(risk))
    state = with_noise(state, 1e-9)
    used = design.by_word(forecast.shots[:, None]) > 0
    bias = forecast.device.bias(design, CALIBRATION_RISK * risk, strings_only=True)
    spread = sigmas * forecast.spread()[:, used] * used[:, None]
    region = Region(design.means(state) * used, bias * used, spread)
    operators = design.operators if used.all() else design.operators * used[:, None, None]
    gap = 0.01 * sigmas / np.sqrt(forecast.shots.sum() + 1)  # far below the shot noise
    return search(design.partition, operators, region, Monitor(), gap=gap, centre=state)


def fold_witness(fold: Fold, risk: float) -> Found:
    """Return the best witness for a fold's guess."""
    if not fold.seen.counts.any():
        return best_witness(fold.forecast, fold.state, risk)
    _, shots = fold.seen.means(fold.device)
    return best_witness(fold.forecast, denoised(fold.state, shots), risk)


def pooled_bound(
    shots: Shots, device: Device, folds: Sequence[Fold], chosen: Sequence[Found], risk: float
) -> BoundProof:
    """Return the bound of the folds' average witness, each tested on shots that it has not seen."""
    trials = (fold.trial(own.coefficients, risk) for fold, own in zip(folds, chosen, strict=True))
    bet = Bet(shots, device, tuple(trials), risk)
    weights = bet.weights if bet.weights.any() else np.eye(len(folds))[0]
    offset = float(weights @ [own.offset for own in chosen])
    matrix = np.tensordot(weights, [own.witness.matrix for own in chosen], 1)
    parts = np.tensordot(weights, [own.witness.parts for own in chosen], 1)
    witness = WitnessProof(matrix, True, shots.design.partition, parts)
    lower, converged = max(0.0, -offset - bet.highest()), all(own.converged for own in chosen)
    return BoundProof(lower, witness, bet.coefficients, offset, bet.names, 1 - risk, converged, bet)
