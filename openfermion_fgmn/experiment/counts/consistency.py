"""Three tests of whether counts can come from one state, measured along the axes that they name.

Each holds at any number of shots, and has a third of the significance.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...proofs.counts.betting import Bet
from ...proofs.counts.design import Design
from ...proofs.counts.device import Device
from ...proofs.counts.shots import Shots
from ...remedies import option
from ..misfit import SIGNIFICANCE, warn_of_misfit
from .folds import Fold

_RISK = SIGNIFICANCE / 3
_LIMITS_RISK = _RISK / 10  # of that, for the limits of a calibration


def check_counts(shots: Shots, device: Device, folds: Sequence[Fold]) -> None:
    """Warn if the counts fail a test."""
    partition = shots.design.partition
    qubits = Design(replace(partition, fermionic=False, of_fermions=False), shots.design.settings)
    as_qubits = replace(shots, design=qubits)
    findings = [
        _odd_average(as_qubits, device) if partition.of_fermions else None,
        _disagreement(as_qubits, device),
        _negative_probability(shots, device, folds),
    ]
    if any(findings):
        warn_of_misfit(
            "; ".join(filter(None, findings)),
            f"mislabelled settings, the wrong {option('bit_order', python='bit_order')}, readout "
            f"errors (pass {option('readout')}), axes that are off (pass "
            f"{option('misalignment')}), or drift between the settings",
        )


def _chance(shots: Shots, device: Device, n_tests: int) -> tuple[np.ndarray, np.ndarray]:
    """Return for each Pauli Hoeffding's limit on a mean times sqrt(shots), and its bias."""
    sigmas = np.sqrt(2 * np.log(2 * max(n_tests, 1) / (_RISK - _LIMITS_RISK)))
    largest = device.largest_signs(shots.design, _LIMITS_RISK)
    return sigmas * largest, device.bias(shots.design, _LIMITS_RISK)


def _odd_average(shots: Shots, device: Device) -> str | None:
    """A Pauli with an odd number of X and Y changes the parity, so its mean is 0 for fermions."""
    design = shots.design
    odd = np.array([(word.count("X") + word.count("Y")) % 2 for word in design.words], bool)
    means, numbers = shots.means(device)
    reach, bias = _chance(shots, device, odd.sum())
    allowed = reach / np.sqrt(numbers) + bias
    if not (excess := odd * abs(means) / allowed).max(initial=0) > 1:
        return None
    worst = excess.argmax()
    return (
        f"the parity-odd {design.labels[worst]} (qubit 0 on the right) averages "
        f"{means[worst]:.3g}, but is 0 in every fermionic state, and chance allows "
        f"{allowed[worst]:.2g}"
    )


def _disagreement(shots: Shots, device: Device) -> str | None:
    """Compare each setting's mean of each Pauli with that of the other settings."""
    design, sums, numbers = shots.design, shots.sums(device), shots.totals()[:, None]
    other_numbers = design.by_setting(design.by_word(numbers)) - numbers
    shared = other_numbers > 0
    other_numbers[~shared] = 1
    own, others = sums / numbers, (design.by_setting(design.by_word(sums)) - sums) / other_numbers
    reach, bias = (design.by_setting(part, 1) for part in _chance(shots, device, shared.sum()))
    allowed = reach * np.sqrt(1 / numbers + 1 / other_numbers) + 2 * bias
    if not (excess := shared * abs(own - others) / allowed).max() > 1:
        return None
    worst = np.unravel_index(excess.argmax(), excess.shape)
    return (
        f"{design.labels[design.position[worst]]} (qubit 0 on the right) averages "
        f"{own[worst]:.3g} in the setting {design.settings[worst[0]][::-1]} but "
        f"{others[worst]:.3g} in the others, and chance allows a difference of {allowed[worst]:.2g}"
    )


def _negative_probability(shots: Shots, device: Device, folds: Sequence[Fold]) -> str | None:
    """Bet on the direction in which each fold's seen shots lie outside the states."""
    design, trials = shots.design, []
    for fold in folds:
        means, numbers = fold.seen.means(fold.device)
        tested = design.by_word(fold.forecast.shots[:, None]) > 0
        direction = tested * numbers * (fold.forecast.means - means)
        trials.append(fold.trial(direction / (np.linalg.norm(direction) or 1), _RISK))
    bet = Bet(shots, device, tuple(trials), _RISK)
    if not bet.coefficients.any():
        return None
    levels = np.linalg.eigvalsh(np.tensordot(bet.coefficients, design.operators, 1))
    if not (probability := (bet.highest() - levels[0]) / np.ptp(levels)) < 0:
        return None
    return f"they fit no state, since they imply a probability of {probability:.2g} or less"
