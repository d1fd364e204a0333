"""Lower bounds from raw counts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...adapters.outcomes import read_runs
from ...adapters.qiskit.sampling import readout_twirls
from ...assumptions import accounted, assume
from ...constructors.states import as_state
from ...errors import check_choice, check_parties, check_real
from ...fock.basis import BIT_ORDERS
from ...inputs.parties import PartiesLike
from ...inputs.state import State
from ...inputs.states import read_state
from ...linalg.threads import serial_blas
from ...progress import bar
from ...proofs.counts.device import Device
from ...proofs.counts.shots import Shots
from ...proofs.partition import Partition
from ...results.bound import Bound
from ...results.face import present
from ..misfit import check_possible
from ..search import announced, require_room_for
from .choosing import Target, fold_witness, pooled_bound
from .consistency import check_counts
from .folds import fitted_folds, given_fold
from .readout import TWIRL_RISK, allowing_for_twirls, read_device


@accounted
def witness_from_counts(
    counts: Any,
    parties: PartiesLike = None,
    *,
    confidence: float = 0.95,
    fermionic: bool = True,
    bit_order: str = "qiskit",
    target: Any = None,
    readout: Any = None,
    misalignment: float = 0.0,
    progress: bool | None = None,
) -> Bound:
    """Return a bound that holds at ``confidence`` for any number of independent shots.

    Counts that cannot come from one state get a `DataWarning`.

    Args:
        counts: A mapping from each Pauli setting, such as "XZY", to its counts, or a list of such
            pairs. Counts are a dictionary, a list of bit strings or a single one, or a Qiskit or
            Cirq result. Bit 0 means the eigenvalue +1; on an axis written "-X", it means -1.
        parties: The qubits of each party. By default each qubit is one. For fermions, the
            qubits between them should be measured in Z.
        confidence: The probability with which the bound holds.
        fermionic: Bound the fGMN of Jordan-Wigner modes, or else the GMN of qubits.
        bit_order: In settings and outcomes alike, mode 0 is on the right ("qiskit") or on the
            left ("openfermion", as in Cirq).
        target: The state or circuit that was aimed at, in any form that `as_state` takes. Its
            witness needs no shots to be chosen. The bound holds whatever was prepared.
        readout: One pair (P(1|0), P(0|1)) for each qubit, qubit 0 first. Or a calibration: a
            mapping from the bits prepared, such as "000" and "111", to the counts read. The bound
            then concerns the state before the readout.
        misalignment: The largest angle, in radians on the Bloch sphere, by which a measured axis
            may be off.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> counts = {"XX": {"00": 500, "11": 500}, "YY": {"01": 500, "10": 500}}
        >>> 0.45 < fg.witness_from_counts(counts).lower < 0.5
        True
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    check_choice(bit_order, "bit_order", BIT_ORDERS)
    counts = list(counts) if isinstance(counts, Iterator) else counts
    runs = read_runs(counts, bit_order)
    width = len(runs[0].letters)
    partition = Partition(check_parties(parties, width), (2,) * width, fermionic, fermionic)
    require_room_for(0, partition)
    shots = Shots.of(runs, partition)
    device = read_device(readout, misalignment, shots.design, bit_order, 1 - confidence)
    aim = None if target is None else _read_target(target, partition)
    risk = 1 - confidence
    if readout is not None and (n_twirls := readout_twirls(counts)):
        own = bool(readout_twirls(readout))
        device = allowing_for_twirls(
            device, shots.design, n_twirls, TWIRL_RISK * risk, calibration_twirled=own
        )
        risk *= 1 - TWIRL_RISK
    return bound_from_shots(shots, device, aim, confidence, risk, progress)


def _read_target(target: Any, partition: Partition) -> Target:
    """Return the parties' part of a state of all qubits, or a state of the parties alone."""
    if partition.fermionic:
        try:
            target = as_state(target)
        except ValueError as error:
            raise ValueError(f"the target is no fermionic state: {error}") from None
    elif isinstance(target, State):
        target = target.to_matrix()  # the counts are of qubits, so no strings enter the trace
    n_modes = (target if partition.fermionic else read_state(target).held).n_modes
    if n_modes not in (len(partition.dims), len(partition.modes)):
        raise ValueError(
            f"the target has {n_modes} modes, but the settings have {len(partition.dims)}. Pass "
            "the state of all those qubits, or of the parties' modes alone."
        )
    parties = partition.parties if n_modes == len(partition.dims) else partition.local
    return Target.of(target, parties, fermionic=partition.fermionic)


def bound_from_shots(
    shots: Shots,
    device: Device,
    target: Target | None,
    confidence: float,
    risk: float,
    progress: bool | None,
) -> Bound:
    """Test the data, and return the bound of witnesses chosen from them, or of the target's.

    With a target, each of the two gets half of the risk, and the better bound is returned.
    """
    require_room_for(len(shots.design.words), shots.design.partition)
    with serial_blas():
        contenders = [fitted_folds(shots, device)]
        check_counts(shots, device, contenders[0])
        if target is not None:
            contenders.append([given_fold(shots, device, target.noisy)])
        risk, bounds = risk / len(contenders), []
        with bar(progress, total=sum(map(len, contenders)), desc="witness", unit="solve") as shown:
            for folds in contenders:
                chosen = []
                for fold in folds:
                    chosen.append(fold_witness(fold, risk))
                    if shown is not None:
                        shown.update()
                bounds.append(pooled_bound(shots, device, folds, chosen, risk))
    best = max(bounds, key=lambda bound: bound.lower)
    check_possible(best.lower, shots.design.partition)
    assume("The shots were taken as independent, and all of one state.")
    return present(Bound, announced(replace(best, confidence=confidence)))
