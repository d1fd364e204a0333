"""A measurement plan: from a preparation circuit to circuits, and from their result to a bound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

from ...adapters.outcomes import read_run
from ...adapters.qiskit import sampling
from ...assumptions import Assumptions, accounted
from ...errors import warn
from ...proofs.counts.shots import Shots
from ...results.bound import Bound
from ...results.witness import Witness
from .choosing import Target
from .readout import TWIRL_RISK, allowing_for_twirls, read_device
from .witness import bound_from_shots


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What to measure.

    Attributes:
        settings: Pauli labels in Qiskit's order, with Z on the Jordan-Wigner strings. A minus
            stands before an axis that is reversed.
        shots: The shots for each setting. They differ by one at most.
        expected_lower: The bound to expect if the target is prepared and measured perfectly.
        confidence: The probability with which the bound will hold, whatever is prepared.
        calibrations: The bits to prepare in each circuit that calibrates the readout.
        witness: The witness that the plan is built around.
        assumptions: Sentences on how the target was read.
    """

    settings: tuple[str, ...]
    shots: tuple[int, ...]
    expected_lower: float
    confidence: float
    calibrations: tuple[str, ...]
    witness: Witness
    _target: Target
    assumptions: Assumptions = ()

    def __repr__(self) -> str:
        size = f"{len(self.settings)} settings, {sum(self.shots)} shots"
        size += f" in them, and {len(self.calibrations)} calibration circuits" * bool(
            self.calibrations
        )
        return f"Plan({size}, expected_lower={self.expected_lower:.4f})"

    @property
    def _labels(self) -> tuple[str, ...]:
        return self.settings + self.calibrations

    def circuits(self, preparation: Any) -> list[Any]:
        """Return a Qiskit circuit for each setting, and then one for each calibration.

        For a device, pass the transpiled preparation. All circuits then use the same qubits, and
        run on IBM's devices as they are.
        """
        return [sampling.labelled_circuit(preparation, label) for label in self._labels]

    def pubs(self, circuits: Sequence[Any]) -> list[tuple[Any, None, int]]:
        """Give those circuits their shots, for ``SamplerV2.run``. All get the same number."""
        if not hasattr(circuits, "__len__") or hasattr(circuits, "num_qubits"):
            raise TypeError(f"pass the list from plan.circuits, not a {type(circuits).__name__}.")
        if len(circuits) != len(self._labels):
            raise ValueError(
                f"there are {len(circuits)} circuits, but the plan has {len(self._labels)}. Pass "
                "those of plan.circuits."
            )
        if moved := sampling.moved_qubit(circuits):
            cause = f"the circuits read qubit {moved[0]} on different wires, {moved[1]}"
            remedy = "Transpile the preparation once, and pass that to plan.circuits."
            if self.calibrations:
                raise ValueError(f"{cause}, so the calibration would not apply. {remedy}")
            warn(f"{cause}, so on a noisy device they do not measure one state. {remedy}")
        return [(circuit, None, min(self.shots)) for circuit in circuits]

    @accounted
    def bound(
        self,
        result: Any,
        *,
        readout: Any = None,
        misalignment: float = 0.0,
        progress: bool | None = None,
    ) -> Bound:
        """Return the bound from a run of the plan, as `witness_from_counts` does with a target.

        Args:
            result: Of ``SamplerV2.run`` or ``backend.run``; the file into which RuntimeEncoder
                wrote one; a list of counts, one for each circuit; or a mapping from each setting
                and calibration to its counts.
            readout: As in `witness_from_counts`, for a plan without calibrations of its own.
            misalignment: As in `witness_from_counts`.
            progress: Show a bar. By default long solves do, on a terminal or in a notebook.
        """
        if readout is not None and self.calibrations:
            raise ValueError("the plan calibrates the readout itself. Drop readout.")
        result = sampling.decoded(result)
        pairs = self._pairs(result)
        runs = [
            read_run(label, counts, "qiskit", compact=True)
            for label, counts in pairs
            if label in self.settings
        ]
        shots = Shots.of(runs, self._target.partition)
        readout = [pair for pair in pairs if pair[0] in self.calibrations] or readout
        risk, design = 1 - self.confidence, shots.design
        device = read_device(
            readout, misalignment, design, "qiskit", risk, compact=bool(self.calibrations)
        )
        if readout is not None and (n_twirls := sampling.readout_twirls(result)):
            own = bool(self.calibrations or sampling.readout_twirls(readout))
            device = allowing_for_twirls(
                device, design, n_twirls, TWIRL_RISK * risk, calibration_twirled=own
            )
            risk *= 1 - TWIRL_RISK
        return bound_from_shots(shots, device, self._target, self.confidence, risk, progress)

    def verify(self) -> bool:
        """Recheck the witness. The rest of a plan is a proposal, on which no bound rests."""
        return self.witness.verify()

    def _pairs(self, result: Any) -> list[tuple[str, Any]]:
        """Return each circuit's label and counts."""
        if isinstance(result, Mapping) and not any(isinstance(n, Number) for n in result.values()):
            pairs = list(result.items())
        else:
            listed = [result] if isinstance(result, Mapping) else result  # one circuit's counts
            pairs = sampling.labelled_counts(listed, self._labels)
        if (found := {label for label, _ in pairs}) != set(self._labels):
            raise ValueError(
                f"the counts are for {sorted(map(str, found))}, but the plan has "
                f"{sorted(set(self._labels))}. For other settings use witness_from_counts."
            )
        return pairs


def target_of(plan: Plan) -> Target:
    """Return the state that a plan was made for."""
    return plan._target
