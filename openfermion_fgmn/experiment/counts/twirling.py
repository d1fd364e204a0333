"""A readout whose bits were flipped in a few random patterns, as IBM's sampler does.

Endless patterns would make P(1|0) and P(0|1) equal. A few leave a random part of their difference,
however many shots are taken. That part is allowed for like a misalignment, by Hoeffding's
inequality (J. Am. Stat. Assoc. 58, 13). docs/statistics.md has the derivation.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...adapters.qiskit.jobs import Twirls
from ...assumptions import assume
from ...errors import warn
from ...proofs.counts.design import Design
from ...proofs.counts.device import WORST_RATE, Device
from ...proofs.counts.shots import Shots
from ...remedies import option
from .readout import Calibration

_SHARE = 0.3  # of the risk, for the patterns of the settings, and again for a calibration
_NOTABLE = 0.02  # of a bound: a smaller allowance is not worth a warning
_BISECTIONS = 50


@dataclass(frozen=True, eq=False)
class TwirledReadout:
    """What is known of a twirled readout.

    Attributes:
        device: With equal rates for both bits, which are no larger than the true mean rates.
        lean: For each qubit, the most that one pattern shifts its corrected sign.
        twirls: Those of the settings.
        pattern_risk: The probability with which the allowance for those may fail.
        remaining_risk: What is left for the shots.
    """

    device: Device
    lean: np.ndarray
    twirls: Twirls
    pattern_risk: float
    remaining_risk: float

    def foreseen(self, design: Design, *, fixed_witness: bool) -> Device:
        """Return a device with about the allowance to come, by which to choose a witness.

        Without a ``fixed_witness``, it covers every Pauli of every setting.
        """
        if fixed_witness:
            uncancelled = self._uncancelled(self.pattern_risk, len(design.settings))
        else:
            uncancelled = self._uncancelled_anywhere(design)
        bias = self.device.bias(design, 0) + uncancelled * self._worst_shifts(design)
        angles = 2 * np.arcsin(np.minimum(bias / 2, 1)) / design.support.sum(1)
        return replace(
            self.device, misalignment=float(angles.max(initial=self.device.misalignment))
        )

    def allowance(self, shots: Shots, coefficients: np.ndarray, *, fixed_witness: bool) -> float:
        """Return the most that the patterns may have shifted the mean of a witness.

        If that was fixed without the shots, the biases of the settings add in squares.
        """
        design = shots.design
        worst_terms = abs(coefficients) * self._worst_shifts(design)
        if not fixed_witness:
            return self._uncancelled_anywhere(design) * float(worst_terms.sum())
        by_setting = (design.shares(shots.totals()) * design.by_setting(worst_terms)).sum(1)
        if not self.twirls.flip_readout:
            return float(by_setting.sum())
        sigmas = np.sqrt(-2 * np.log(self.pattern_risk) / self.twirls.n_patterns)
        return float(min(by_setting.sum(), sigmas * np.linalg.norm(by_setting)))

    def charging(self, allowance: float, design: Design, coefficients: np.ndarray) -> Device:
        """Return the device whose further misalignment costs a witness that much, by bisection.

        If no misalignment does, it has one of pi.
        """

        def cost(angle: float) -> float:
            turned = replace(self.device, misalignment=angle)
            return float(abs(coefficients) @ turned.bias(design, 0))

        too_small = self.device.misalignment
        large_enough = np.pi
        needed = cost(too_small) + allowance
        for _ in range(_BISECTIONS):
            angle = (too_small + large_enough) / 2
            if cost(angle) >= needed:
                large_enough = angle
            else:
                too_small = angle
        return replace(self.device, misalignment=large_enough)

    def announce(self, allowance: float, lower: float) -> None:
        """Say what the twirls have cost a bound."""
        assume(
            f"The sampler twirled each circuit with {self.twirls.n_patterns} independent random "
            f"patterns. The bound was lowered by {allowance:.2g} for the bias that they may leave."
        )
        if lower > 0 and allowance <= _NOTABLE * lower:
            return
        remedy = f"run without twirling, and plan with {option('flips', True)} or a calibration"
        if not self.twirls.flip_readout:
            remedy = f"pass the job's whole result, which says what was twirled; or {remedy}"
        warn(
            "the sampler twirled the readout with few random patterns, which leaves a random bias. "
            f"The bound allows for it. For a stronger bound, {remedy}."
        )

    def _uncancelled(self, risk: float, n_settings: int = 1) -> float:
        """Return the part of the worst shift that the patterns of some settings may leave."""
        if not self.twirls.flip_readout:
            return 1.0
        return min(float(np.sqrt(-2 * np.log(risk) / (self.twirls.n_patterns * n_settings))), 1)

    def _uncancelled_anywhere(self, design: Design) -> float:
        """Return a limit on that part, either way, for all Paulis of all settings at once."""
        return self._uncancelled(self.pattern_risk / (2 * max(design.measured.sum(), 1)))

    def _worst_shifts(self, design: Design) -> np.ndarray:
        """Return for each Pauli the most that one pattern shifts its mean, in any state."""
        return np.where(design.support, 1 + self.lean, 1).prod(1) - 1


def twirled_readout(
    readout: Calibration | np.ndarray,
    device: Device,
    twirls: Twirls | None,
    design: Design,
    risk: float,
) -> TwirledReadout | None:
    """Return the model of a readout that the sampler has twirled; None if it has not."""
    if isinstance(readout, Calibration) and (twirls is None) != (readout.twirls is None):
        raise ValueError(
            "the sampler twirled only one of the shots and the calibration, so the calibration "
            "from another job may not apply. Pass the rates of the untwirled readout, or plan with "
            f"{option('calibrate', True)}."
        )
    if twirls is None:
        return None
    if isinstance(readout, Calibration):
        least_rate, greatest_rate = _mean_rates(readout, device, design, _SHARE * risk)
        asymmetry = np.minimum(2 * greatest_rate, 1)  # at worst, one bit has all the errors
        spent_risk = 2 * _SHARE * risk
    else:
        least_rate = readout.mean(1)
        asymmetry = abs(readout[:, 0] - readout[:, 1])
        spent_risk = _SHARE * risk
    if not asymmetry.any() and not device.calibrated:
        assume("The sampler's twirls change nothing, since the readout favours neither bit.")
        return None
    symmetric = replace(device, readout=np.column_stack([least_rate, least_rate]))
    lean = asymmetry / (1 - 2 * least_rate)
    return TwirledReadout(symmetric, lean, twirls, _SHARE * risk, risk - spent_risk)


def _mean_rates(
    calibration: Calibration, device: Device, design: Design, risk: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return limits on each qubit's (P(1|0) + P(0|1)) / 2, from a twirled calibration.

    If its patterns favour one bit by a fraction f, it sees between 1 - f and 1 + f of that rate.
    Half of the risk goes to the shots, and half to the patterns.
    """
    assert calibration.twirls is not None
    least_seen, greatest_seen = device.limits(design, risk / 2).mean(-1)
    shots = calibration.counts.sum(-1)  # by circuit, qubit and bit prepared
    weights = shots / np.maximum(shots.sum(0), 1) / 2
    variance = (weights**2).sum((0, 2)) / calibration.twirls.n_patterns
    n_used = max(design.support.any(0).sum(), 1)
    imbalance = np.minimum(np.sqrt(2 * np.log(4 * n_used / risk) * variance), 1)
    greatest = greatest_seen / np.maximum(1 - imbalance, 1e-9)
    return np.minimum(least_seen / (1 + imbalance), WORST_RATE), greatest
