"""What is known of a device's errors: how its readout fails, and how far its axes may be off."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from .design import Design

WORST_RATE = 0.49  # the rates of a readout that still tells 0 from 1


def unbiased_signs(rates: np.ndarray) -> np.ndarray:
    """Return what to count for the bits 0 and 1, so that the mean is that of a perfect readout.

    The last axis holds (P(1|0), P(0|1)) on the way in, and the two bits on the way out.
    """
    up, down = rates[..., :1], rates[..., 1:]
    return (np.array([1, -1]) + up - down) / (1 - up - down)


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
        return self.readout[:, [0, 1], [1, 0]]

    def limits(self, design: Design, risk: float) -> np.ndarray:
        """Return the (2, qubits, 2) least and greatest rates that hold but for the given risk."""
        if not self.calibrated:
            return np.array([self.readout] * 2)
        used = design.support.sum(0) > 0
        wrong, right = self._wrong, self.readout.sum(-1) - self._wrong
        tail = risk / (4 * max(used.sum(), 1))  # Clopper and Pearson's, for each end of each rate
        least = np.where(wrong > 0, betaincinv(wrong, right + 1, tail), 0)
        greatest = np.where(right > 0, 1 - betaincinv(right, wrong + 1, tail), 1)
        return np.array([least, greatest]) * used[:, None]

    def corners(self, design: Design, risk: float) -> np.ndarray:
        """Return the (qubits, corners, 2) rates at the corners of those limits."""
        if not self.calibrated:
            return self.readout[:, None]
        ends = self.limits(design, risk)
        pairs = [(ends[a, :, 0], ends[b, :, 1]) for a in (0, 1) for b in (0, 1)]
        return np.transpose(pairs, (2, 0, 1))

    def largest_signs(self, design: Design, risk: float) -> np.ndarray:
        """Return for each Pauli how large one shot's estimate of it is likely to get."""
        signs = unbiased_signs(np.minimum(self.corners(design, risk), WORST_RATE))
        return np.where(design.support, abs(signs).max((1, 2)), 1).prod(1)

    def second_moments(self, design: Design) -> np.ndarray:
        """Return for each Pauli the mean square of one shot's estimate, on random bits."""
        ones = (1 + self.rates[:, 0] - self.rates[:, 1]) / 2
        squares = np.vecdot(np.transpose([1 - ones, ones]), unbiased_signs(self.rates) ** 2)
        return np.where(design.support, squares, 1).prod(1)

    def bias(self, design: Design, risk: float, *, strings_only: bool = False) -> np.ndarray:
        """Return for each Pauli the most that its mean can be off, in any state.

        A qubit that is corrected with the wrong rates measures a P + b in place of P, and axes
        that are each off by an angle turn a Pauli on k qubits by at most k such angles.
        """
        corners, signs = self.corners(design, risk), unbiased_signs(self.rates)[:, None]
        off = abs(corners - self.rates[:, None]).max((1, 2)) * np.ptp(signs, axis=-1)[:, 0]
        if strings_only:
            off[list(design.partition.modes)] = 0
        turned = np.minimum(design.support.sum(1) * self.misalignment, np.pi)
        return np.where(design.support, 1 + off, 1).prod(1) - 1 + 2 * np.sin(turned / 2)
