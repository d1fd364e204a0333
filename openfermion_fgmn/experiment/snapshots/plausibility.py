"""Two tests of whether images can come from one state, after the pulses that they name.

In each, the seen images propose scores, and the others bet on them. A mean score below the least
eigenvalue of the scores' operator is possible in no state. Each test holds at any number of shots,
and has half of the significance.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...proofs.snapshots.image_bet import ImageBet
from ...proofs.snapshots.images import Images
from ...remedies import option
from ..misfit import SIGNIFICANCE, warn_of_misfit
from .piles import ImageFold

_RISK = SIGNIFICANCE / 2
_ROUNDING = 1e-9  # scores that cancel so far are zero


def check_images(images: Images, folds: Sequence[ImageFold], setting_of_pulse: np.ndarray) -> None:
    """Warn if the images fail a test."""
    findings = []
    if (bet := _won_bet(images, folds, _disagreement)) is not None:
        mean_scores = images.totals(images.scores(bet.coefficients)) / np.maximum(
            images.totals(), 1
        )
        guesses = bet.weights @ [trial.guesses for trial in bet.trials]
        pulse = np.flatnonzero(setting_of_pulse == (mean_scores - guesses).argmin())[0]
        findings.append(
            f"the pulses disagree on something that several of them measure, pulse {pulse} most"
        )
    if _won_bet(images, folds, _beyond_states) is not None:
        findings.append("they fit no state, since they imply a negative probability")
    if findings:
        warn_of_misfit(
            "; ".join(findings),
            "shots that are listed in another order than their pulses, a pulse that is transposed "
            f"or inverted, the wrong {option('loss')}, {option('detector')} or "
            f"{option('spin_order')}, pulses that are off (pass {option('misalignment')}), or "
            "drift between the pulses",
        )


def _won_bet(
    images: Images, folds: Sequence[ImageFold], propose: Callable[[ImageFold], np.ndarray]
) -> ImageBet | None:
    """Return the bet on each fold's proposal, if it gives the operator 0 a mean below 0."""
    trials = []
    for fold in folds:
        scores = propose(fold)
        size = abs(scores).max()
        trials.append(fold.trial(scores / size if size else scores, _RISK))
    bet = ImageBet(images, tuple(trials), _RISK)
    zero = np.zeros_like(folds[0].state)
    return bet if bet.highest(zero) < 0 else None


def _disagreement(fold: ImageFold) -> np.ndarray:
    """Return scores whose operator is a constant, and which are low on the seen images."""
    scoring = fold.scoring
    tally = fold.seen.tally()
    n_seen = tally.sum(-1, keepdims=True)
    surplus = (tally - n_seen * fold.effects.probabilities(fold.state)) / np.maximum(n_seen, 1)
    scores = -scoring.precisions * surplus
    operators = np.einsum("kso,ksoe->ke", scores, fold.effects.vectors)
    remainder = scores - scoring.scores(operators)
    # What is left of a setting that agrees with all others is a constant, and so tells nothing.
    remainder -= (scoring.probabilities * remainder).sum(-1, keepdims=True)
    remainder *= fold.effects.apparatus.possible
    return np.where(abs(remainder) > _ROUNDING * abs(scores).max(), remainder, 0)


def _beyond_states(fold: ImageFold) -> np.ndarray:
    """Return the scores of the direction in which the seen images' likelihood falls."""
    tally = fold.seen.tally()
    probabilities = np.where(tally > 0, fold.effects.probabilities(fold.state), 1)
    gradient = np.einsum("kso,ksoe->e", tally / probabilities, fold.effects.vectors)
    return fold.scoring.scores(-gradient)
