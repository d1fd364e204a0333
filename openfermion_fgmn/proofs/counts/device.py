"""What is known of a device's errors: how its readout fails, and how far its axes may be off."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import betaincinv

from .design import Design

WORST_RATE = 0.49  # the rates of a readout that still tells 0 from 1


def unbiased_signs(rates: np.ndarray) -> np.ndarray:
    """Return what to count for the bits 0 and 1, so that the mean is that of a perfect readout.

    The last axis holds (P(1|0), P(0|1)) on the way in, and the two bits on the way out.
    """
    false_one, false_zero = np.split(rates, 2, axis=-1)
    return (np.array([1, -1]) + false_one - false_zero) / (1 - false_one - false_zero)


@dataclass(frozen=True, eq=False)
class Device:
    """Errors of the measurement. Each qubit's readout fails independently of the others'.

    Attributes:
        readout: (qubits, 2) rates P(1|0) and P(0|1) that are known exactly, or (qubits, 2, 2)
            calibration counts by the bit prepared and the bit read.
        misalignment: The largest angle by which a measured axis may be off.
    """

    readout: np.ndarray
    misalignment: float = 0.0

    @property
    def calibrated(self) -> bool:
        """Whether the readout is known from counts, and so only roughly."""
        return self.readout.ndim == 3

    @cached_property
    def rates(self) -> np.ndarray:
        """The best guess at each qubit's P(1|0) and P(0|1)."""
        if not self.calibrated:
            return self.readout
        return np.minimum(self._wrong / np.maximum(self.readout.sum(-1), 1), WORST_RATE)

    @property
    def _wrong(self) -> np.ndarray:
        """The calibration shots that were read wrongly, by qubit and bit prepared."""
        return self.readout[:, [0, 1], [1, 0]]

    def limits(self, design: Design, risk: float) -> np.ndarray:
        """Return the (2, qubits, 2) least and greatest rates that hold but for the given risk."""
        if not self.calibrated:
            return np.array([self.readout] * 2)
        is_used = design.support.sum(0) > 0
        wrong = self._wrong
        right = self.readout.sum(-1) - wrong
        # Clopper and Pearson's intervals. Both ends of both rates of each qubit share the risk.
        tail = risk / (4 * max(is_used.sum(), 1))
        least = np.where(wrong > 0, betaincinv(wrong, right + 1, tail), 0)
        greatest = np.where(right > 0, 1 - betaincinv(right, wrong + 1, tail), 1)
        return np.where(is_used[:, None], np.array([least, greatest]), 0)

    def corners(self, design: Design, risk: float) -> np.ndarray:
        """Return the (qubits, corners, 2) rates at the corners of those limits."""
        if not self.calibrated:
            return self.readout[:, None]
        limits = self.limits(design, risk)
        corners = list(product(limits[..., 0], limits[..., 1]))
        return np.transpose(corners, (2, 0, 1))

    def largest_signs(self, design: Design, risk: float) -> np.ndarray:
        """Return for each Pauli how large one shot's estimate of it is likely to get."""
        signs = unbiased_signs(np.minimum(self.corners(design, risk), WORST_RATE))
        return design.over_support(abs(signs).max((1, 2)))

    def second_moments(self, design: Design) -> np.ndarray:
        """Return for each Pauli the mean square of one shot's estimate, on random bits."""
        chance_of_one = (1 + self.rates[:, 0] - self.rates[:, 1]) / 2
        chances = np.transpose([1 - chance_of_one, chance_of_one])
        return design.over_support(np.vecdot(chances, unbiased_signs(self.rates) ** 2))

    def bias(self, design: Design, risk: float, *, strings_only: bool = False) -> np.ndarray:
        """Return for each Pauli the most that its mean can be off, in any state.

        A qubit that is corrected with the wrong rates measures a P + b in place of P, and axes
        that are each off by an angle turn a Pauli on k qubits by at most k such angles.
        """
        error_of_rates = abs(self.corners(design, risk) - self.rates[:, None]).max((1, 2))
        error_of_sign = error_of_rates * np.ptp(unbiased_signs(self.rates), axis=-1)
        if strings_only:
            error_of_sign[list(design.partition.modes)] = 0
        angle = np.minimum(design.support.sum(1) * self.misalignment, np.pi)
        return design.over_support(1 + error_of_sign) - 1 + 2 * np.sin(angle / 2)
