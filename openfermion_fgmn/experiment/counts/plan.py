"""A measurement plan: from a preparation circuit to circuits, and from their result to a bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...adapters.qiskit import jobs, sampling
from ...adapters.qiskit.origins import Origin
from ...adapters.qiskit.recorded_modes import recorded_mapper, recorded_spin_order
from ...assumptions import Assumptions, accounted, assume, ledger, merged
from ...errors import check_choice, collected_warnings, warn
from ...fock.encodings import ENCODINGS
from ...fock.occupation_basis import BIT_ORDERS
from ...inputs import reconcile
from ...inputs.read_states import settled_encoding
from ...measures.time_limits import time_limited
from ...proofs.counts.shots import Shots
from ...remedies import option
from ...results.bound_result import Bound
from ...results.face import present, share_assumptions
from ...results.plan_card import plan_card
from ...results.witness_result import Witness
from ...states.conventions import SPIN_ORDERS, SPINLESS, Conventions
from ..matrices.parts import solved
from .bounding import bound_from_shots
from .choosing import Target
from .plan_results import check_origins, read_calibration, read_settings
from .readout import read_readout
from .rehearsal import Preparation, gates_hash, pass_on_doubts, read_preparation, rehearse

# A bound is suspect above this many times the target's measure, plus this much. Noise on a weakly
# entangled target can add a little.
_SUSPECT_FACTOR = 1.2
_SUSPECT_MARGIN = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The Pauli settings to measure, and the shots for each. `plan_measurements` makes it.

    Attributes:
        settings: Pauli labels in Qiskit's order, with Z on the Jordan-Wigner strings. A minus
            stands before an axis that is reversed.
        shots: The shots for each setting. They differ by one at most.
        expected_lower: The bound to expect if the target is prepared and measured perfectly.
        confidence: The probability with which the bound will hold, whatever is prepared.
        calibrations: The bits to prepare in each circuit that calibrates the readout.
        witness: The witness that the plan is built around.
        assumptions: How the target was read, and what `expected_lower` rests on.
    """

    settings: tuple[str, ...]
    shots: tuple[int, ...]
    expected_lower: float
    confidence: float
    calibrations: tuple[str, ...]
    witness: Witness
    _target: Target
    assumptions: Assumptions = ()

    def __post_init__(self) -> None:
        share_assumptions(self)

    def __repr__(self) -> str:
        size = f"{len(self.settings)} settings, {sum(self.shots)} shots"
        if self.calibrations:
            size += f" in them, and {len(self.calibrations)} calibration circuits"
        return f"Plan({size}, expected_lower={self.expected_lower:.4f})"

    def _repr_html_(self) -> str:
        facts = {"calibration circuits": str(len(self.calibrations))} if self.calibrations else {}
        return plan_card(self, "setting", self._target.partition, facts)

    @property
    def _labels(self) -> tuple[str, ...]:
        return self.settings + self.calibrations

    @property
    def _encoding(self) -> str:
        partition = self._target.partition
        known = partition.conventions.encoding
        return known.value if known is not None and partition.of_fermions else "jordan_wigner"

    def _encoding_of(self, preparation: Any, stated: str | None) -> str:
        """Return a preparation's encoding: as was stated, as it records, or else the target's."""
        mapper = recorded_mapper(preparation) if self._target.partition.of_fermions else None
        if mapper is None:
            return stated or self._encoding
        return settled_encoding(mapper, stated).value

    def circuits(
        self,
        preparation: Any,
        *,
        layout: Any = None,
        encoding: str | None = None,
        spin_order: str | None = None,
        check: bool = True,
    ) -> list[Any]:
        """Return a Qiskit circuit for each setting, and then one for each calibration.

        The circuits are simulated without noise, and refused unless they measure the target.
        For a device, pass the transpiled preparation. All circuits then use the same qubits, and
        run on IBM's devices as they are.

        Args:
            preparation: A circuit of the target. It may have further modes after the target's.
            layout: As in `as_state`: the wire of each mode, or the transpiled circuit.
            encoding: As in `as_state`; by default the one that the circuit records, or else the
                target's. CNOT gates take any other to Jordan-Wigner.
            spin_order: That of the preparation, as in `as_state`. It moves no mode: you are warned
                if it is not the target's.
            check: Simulate the circuits. Without that, any state can be measured.
        """
        partition = self._target.partition
        check_choice(encoding, "encoding", (*ENCODINGS, None))
        check_choice(spin_order, "spin_order", (*SPIN_ORDERS, SPINLESS, None))
        check_choice(check, "check", (True, False))
        n_modes = len(partition.dims)
        with ledger() as notes:
            encoding = self._encoding_of(preparation, encoding)
            prepared = read_preparation(preparation, layout, encoding, n_modes)
            party_wires = [prepared.wires[mode] for mode in partition.modes]
            assume(f"The modes {list(partition.modes)} were put on the wires {party_wires}.")
            circuits = [
                sampling.labelled_circuit(prepared.circuit, prepared.wires[:n_modes], label)
                for label in self._labels
            ]
            if check:
                is_target = rehearse(prepared, circuits[: len(self.settings)], self._target)
            else:
                is_target = False
                pass_on_doubts(prepared)
                assume("No simulation has checked that the plan's circuits measure its target.")
            of_preparation = _conventions_of(preparation, prepared, spin_order)
            reconcile.warn_of_spins_of_preparation(
                partition, of_preparation, len(prepared.wires), is_checked=is_target
            )
        origin = Origin(
            assumptions=tuple(merged(notes)),
            wires=tuple(party_wires),
            target=self._target.mark,
            preparation="" if is_target else gates_hash(prepared.circuit),
        )
        for circuit in circuits:  # so that it comes back with the result
            circuit.metadata.update(origin.as_metadata())
        return circuits

    def pubs(self, circuits: Sequence[Any]) -> list[tuple[Any, None, int]]:
        """Give those circuits their shots, for ``SamplerV2.run``. All get the same number."""
        if not hasattr(circuits, "__len__") or hasattr(circuits, "num_qubits"):
            raise TypeError(f"pass the list from plan.circuits, not a {type(circuits).__name__}.")
        if len(circuits) != len(self._labels):
            raise ValueError(
                f"there are {len(circuits)} circuits, but the plan has {len(self._labels)}. Pass "
                "those of plan.circuits."
            )
        moved = sampling.moved_qubit(circuits)
        if moved is not None:
            qubit, wires = moved
            cause = f"the circuits read qubit {qubit} on different wires, {wires}"
            remedy = "Transpile the preparation once, and pass that to plan.circuits."
            if self.calibrations:
                raise ValueError(f"{cause}, so the calibration would not apply. {remedy}")
            warn(f"{cause}, so on a noisy device they do not measure one state. {remedy}")
        return [(circuit, None, min(self.shots)) for circuit in circuits]

    @accounted
    @time_limited
    def bound(
        self,
        result: Any,
        *,
        readout: Any = None,
        misalignment: float = 0.0,
        bit_order: str | None = None,
        time_limit: float | None = None,
        progress: bool | None = None,
    ) -> Bound:
        """Return the bound from a run of the plan, as `witness_from_counts` does with a target.

        Args:
            result: Of ``SamplerV2.run`` or ``backend.run``; the file into which RuntimeEncoder
                wrote one; a list with the counts, the Cirq result or the array of shots of each
                circuit; or a mapping from each setting and calibration to those. Or a list of
                several such runs, whose shots are pooled.
            readout: As in `witness_from_counts`, for a plan without calibrations of its own.
            misalignment: As in `witness_from_counts`.
            bit_order: In bare outcomes, qubit 0 is on the right ("qiskit", the default) or on the
                left ("openfermion"). The plan's own labels stay in Qiskit's order, and the
                results of Qiskit and Cirq know theirs.
            time_limit: As in `witness_from_counts`.
            progress: Show a bar. By default long solves do, on a terminal or in a notebook.
        """
        if readout is not None and self.calibrations:
            raise ValueError(f"the plan calibrates the readout itself. Drop {option('readout')}.")
        check_choice(bit_order, "bit_order", (None, *BIT_ORDERS))
        results = jobs.labelled_results(result, self._labels)
        runs = read_settings(results, self.settings, self.calibrations, bit_order)
        check_origins(results, self._target.mark)
        are_planned = all(run.origin.assumptions for run in results)
        if self._encoding != "jordan_wigner" and not are_planned:
            warn(
                f'the target came in the encoding "{self._encoding}", but the settings are for '
                "Jordan-Wigner qubits. The circuits of plan.circuits decode the qubits. If yours "
                "did not, the bound is not for those fermions."
            )
        shots = Shots.of(runs, self._target.partition)
        if self.calibrations:
            readout = read_calibration(results, self.calibrations, bit_order)
        else:
            entries = [(run.label, run.counts) for run in results]
            readout = read_readout(readout, shots.design, bit_order, beside=entries)
        twirls = jobs.least_twirls(run.twirls for run in results if run.label in self.settings)
        proof = bound_from_shots(
            shots,
            readout,
            misalignment=misalignment,
            twirls=twirls,
            target=self._target,
            confidence=self.confidence,
            progress=progress,
        )
        self._warn_if_above_target(proof.lower)
        return present(Bound, proof)

    def verify(self) -> bool:
        """Recheck the witness. The rest of a plan is a proposal, on which no bound rests."""
        return self.witness.verify()

    def _warn_if_above_target(self, lower: float) -> None:
        if lower <= _SUSPECT_FACTOR * self.expected_lower + _SUSPECT_MARGIN:
            return  # which needs no solve, since the target has at least what is expected
        with collected_warnings():  # an upper bound holds however rough the solve
            measure = solved(self._target.state, self._target.partition, _SUSPECT_MARGIN / 10).upper
        if lower > _SUSPECT_FACTOR * measure + _SUSPECT_MARGIN:
            warn(
                f"the bound {lower:.3g} is far above the target's own measure, which is at most "
                f"{measure:.3g}. So another state was measured. Unless the target is noisier than "
                "the device, check the wires, the spin order and the bit order, and that the "
                "readout was not corrected twice."
            )


def _conventions_of(circuit: Any, prepared: Preparation, spin_order: str | None) -> Conventions:
    """Return the spin order of a preparation: as was stated, or as it records."""
    conventions = Conventions(spin_order=recorded_spin_order(circuit, prepared.wires))
    if spin_order is None:
        return conventions
    return conventions.with_stated_spins(spin_order, "this preparation")


def target_of(plan: Plan) -> Target:
    """Return the state that a plan was made for."""
    return plan._target  # noqa: SLF001
