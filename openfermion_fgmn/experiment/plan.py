"""A measurement plan: from a preparation circuit to circuits, and from their result to a bound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..adapters import sampling
from ..measures.witness import Witness
from .bound import Bound, announced
from .counts import split_bound, tested
from .settings import Design, tally


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What to measure.

    Attributes:
        settings: Pauli labels in Qiskit's order, with Z on the Jordan-Wigner strings.
        shots: The shots for each setting.
        expected_lower: The bound to expect if the target is prepared.
        confidence: The probability with which the bound will hold, whatever is prepared.
    """

    settings: tuple[str, ...]
    shots: tuple[int, ...]
    expected_lower: float
    confidence: float
    _design: Design
    _chosen: Bound
    _forecast: np.ndarray

    def __repr__(self) -> str:
        size = f"{len(self.settings)} settings, {sum(self.shots)} shots"
        return f"Plan({size}, expected_lower={self.expected_lower:.4f})"

    @property
    def witness(self) -> Witness:
        """The witness that the plan is built around."""
        return self._chosen.witness

    def circuits(self, preparation: Any) -> list[Any]:
        """Return a Qiskit circuit for each setting: ``preparation``, then its measurements."""
        return [sampling.measured(preparation, setting) for setting in self.settings]

    def pubs(self, circuits: Sequence[Any]) -> list[tuple[Any, None, int]]:
        """Pair those circuits, transpiled or not, with their shots, for ``SamplerV2.run``."""
        self._check_length(circuits, "circuits")
        return [(circuit, None, shots) for circuit, shots in zip(circuits, self.shots, strict=True)]

    def bound(self, result: Any) -> Bound:
        """Return the bound from the SamplerV2 result, or from counts for each setting.

        Half of the risk goes to the plan's own witness, tested on all shots. The other half goes
        to one chosen from the data, in case the state prepared is far from the target.
        """
        if not isinstance(result, Mapping):
            self._check_length(result, "results")
            result = dict(map(sampling.outcomes, result, self.settings))
        if set(result) != set(self.settings):
            raise ValueError(
                f"the counts are for the settings {sorted(result)}, but the plan has "
                f"{sorted(self.settings)}. For other settings use witness_from_counts."
            )
        design, risk = self._design, (1 - self.confidence) / 2
        tallies = {}
        for label, setting in zip(self.settings, design.settings, strict=True):
            (tallies[setting],) = tally({label: result[label]}, design.partition, "qiskit").values()
        planned = tested(
            self._chosen, design, np.array(list(tallies.values())), self._forecast, risk
        )
        best = max(planned, split_bound(design.partition, tallies, risk), key=float)
        return announced(replace(best, confidence=self.confidence))

    def _check_length(self, items: Any, name: str) -> None:
        if not hasattr(items, "__len__"):
            raise TypeError(
                f"{type(items).__name__} is no list of {name}. For a job, call result()."
            )
        if len(items) != len(self.settings):
            raise ValueError(
                f"there are {len(items)} {name} for {len(self.settings)} settings. Pass one for "
                "each."
            )
