"""Raw outcomes, on the qubits that tell something about the parties."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from .. import checks
from ..partition import Partition
from .design import Design, useful_part
from .device import Device, unbiased_signs


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The shots of one setting, with qubit 0 first.

    Attributes:
        letters: I, X, Y or Z for each qubit.
        flipped: A mask of the qubits that were measured along the negative axis.
        bits: (outcomes, qubits) bits; 0 on the qubits that were not measured.
        counts: The shots of each outcome.
    """

    letters: str
    flipped: np.ndarray
    bits: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True, eq=False)
class Shots:
    """A table with one row for each distinct outcome of each setting.

    Attributes:
        design: The settings.
        setting: For each row, the position of its setting.
        bits: (rows, qubits) bits as they were read.
        flipped: (rows, qubits) mask of the qubits that were measured along the negative axis.
        counts: For each row, the number of shots.
    """

    design: Design
    setting: np.ndarray
    bits: np.ndarray
    flipped: np.ndarray
    counts: np.ndarray

    def require_table(self) -> None:
        """Check that each row is an outcome of one of the settings."""
        settings = self.design.settings
        width = len(self.design.partition.dims)
        checks.require_true(
            all(len(letters) == width and set(letters) <= set("IXYZ") for letters in settings)
            and set(self.setting.tolist()) <= set(range(len(settings)))
            and self.bits.shape == self.flipped.shape == (len(self.counts), width)
            and np.isin(self.bits, (0, 1)).all(),
            "each row of the counts must be an outcome of a setting",
        )

    @classmethod
    def of(cls, runs: Iterable[Outcomes], partition: Partition) -> "Shots":
        """Pool runs. The table does not depend on their order, or on those without shots."""
        runs = [run for run in runs if run.counts.any()]
        if not runs:
            raise ValueError("the counts hold no shots. Pass the counts of a run.")
        useful = [useful_part(run.letters, partition) for run in runs]
        settings, setting_of_run = np.unique(useful, return_inverse=True)
        counts = np.concatenate([run.counts for run in runs])
        has_shots = counts > 0
        counts = counts[has_shots]
        setting = np.repeat(setting_of_run, [len(run.counts) for run in runs])[has_shots]
        codes = np.vstack(list(map(_codes, runs, useful)))[has_shots]

        order = np.lexsort((*codes.T[::-1], setting))
        setting = setting[order]
        codes = codes[order]
        differs_from_last = (np.diff(setting) != 0) | np.diff(codes, axis=0).any(1)
        starts = np.flatnonzero(np.r_[True, differs_from_last])
        return cls(
            design=Design(partition, tuple(settings.tolist())),
            setting=setting[starts],
            bits=codes[starts] % 2,
            flipped=codes[starts] > 1,
            counts=np.add.reduceat(counts[order], starts),
        )

    def with_counts(self, counts: np.ndarray) -> "Shots":
        """Return some of these shots."""
        return replace(self, counts=counts)

    def totals(self, by_row: np.ndarray | None = None) -> np.ndarray:
        """Return each setting's number of shots, or the sum over its shots of a row's numbers."""
        rows = np.arange(len(self.counts))
        shape = len(self.design.settings), len(rows)
        table = scipy.sparse.csr_array((self.counts, (self.setting, rows)), shape, float)
        return table @ (np.ones(len(rows)) if by_row is None else by_row)

    def signs(self, device: Device) -> np.ndarray:
        """Return the (rows, qubits) unbiased estimate of each qubit's eigenvalue."""
        qubits = np.arange(self.bits.shape[1])
        return unbiased_signs(device.rates)[qubits, self.bits] * (1 - 2 * self.flipped)

    def sums(self, device: Device) -> np.ndarray:
        """Return the (settings, subsets) sums over the shots of each Pauli's estimate."""
        return self.totals(self.design.products(self.setting, self.signs(device)))

    def means(self, device: Device) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimate of each Pauli's mean, and its number of shots."""
        shots = self.design.by_word(self.totals()[:, None])
        return self.design.by_word(self.sums(device)) / np.maximum(shots, 1), shots


def _codes(run: Outcomes, useful_letters: str) -> np.ndarray:
    """Return each bit, plus 2 if its axis was flipped; 0 on the qubits that tell nothing."""
    is_useful = np.array(list(useful_letters)) != "I"
    return np.where(is_useful, run.bits + 2 * run.flipped, 0).astype(np.uint8)
