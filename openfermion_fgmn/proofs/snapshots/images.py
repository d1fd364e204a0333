"""Images, reduced to the outcome of each window."""

from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from .apparatus import Apparatus


@dataclass(frozen=True, eq=False)
class Images:
    """A table with one row for each distinct image of each setting. One image is one shot.

    Attributes:
        apparatus: The settings.
        setting: For each row, the position of its setting.
        outcomes: (rows, windows) outcomes.
        counts: For each row, the number of shots.
    """

    apparatus: Apparatus
    setting: np.ndarray
    outcomes: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, apparatus: Apparatus, setting: np.ndarray, outcomes: np.ndarray) -> "Images":
        """Count single shots. The table does not depend on their order."""
        rows, counts = np.unique(np.column_stack([setting, outcomes]), axis=0, return_counts=True)
        return cls(apparatus, rows[:, 0], rows[:, 1:], counts)

    def with_counts(self, counts: np.ndarray) -> "Images":
        """Return some of these shots."""
        return replace(self, counts=counts)

    def totals(self, by_row: np.ndarray | float = 1.0) -> np.ndarray:
        """Return each setting's number of shots, or the sum over its shots of a row's number."""
        return np.bincount(self.setting, self.counts * by_row, self.apparatus.n_settings)

    def tally(self) -> np.ndarray:
        """Return the (kinds, settings, outcomes) number of windows that were seen so."""
        tally = np.zeros(self.apparatus.shape)
        np.add.at(tally, self._entries, self.counts[:, None])
        return tally

    def scores(self, table: np.ndarray) -> np.ndarray:
        """Return the score of each row: the mean of its windows' scores."""
        return table[self._entries].mean(1)

    @property
    def _entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The place of each row's windows in a table of scores."""
        return self.apparatus.kind, self.setting[:, None], self.outcomes

    def check(self) -> None:
        """Check that each row is a possible image of one of the settings."""
        self.apparatus.check()
        _, n_settings, n_outcomes = self.apparatus.shape
        checks.require_true(
            self.setting.shape == self.counts.shape
            and self.outcomes.shape == (len(self.counts), len(self.apparatus.kind))
            and np.isin(self.setting, range(n_settings)).all()
            and np.isin(self.outcomes, range(n_outcomes)).all()
            and self.apparatus.possible[self._entries].all(),
            "each row of the images must be an outcome of a setting",
        )
