"""Lower bounds from raw counts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...adapters.bit_orders import came_from_the_left
from ...adapters.outcomes import read_runs, setting_pairs
from ...adapters.qiskit.jobs import least_twirls, readout_twirls
from ...assumptions import accounted, assume
from ...errors import DataWarning, check_choice, check_real, warn
from ...fock.occupation_basis import BIT_ORDERS
from ...inputs import reconcile
from ...inputs.likely_sites import warn_of_bare_modes, warn_of_unlikely_parties
from ...inputs.parties import PartiesLike
from ...inputs.sentences import assume_spin_order
from ...inputs.sizes import counted
from ...measures.time_limits import time_limited
from ...proofs.counts.shots import Shots
from ...results.bound_result import Bound
from ...results.face import present
from ...states.conventions import OF_QISKITS_DATA, Settled
from ..witness_search import measured_partition
from .bounding import bound_from_shots
from .diagnosis import warn_of_missing_strings
from .readout import read_readout
from .repeats import repeated_runs
from .targets import target_of_counts, with_spins_of_target


@accounted
@time_limited
def witness_from_counts(
    counts: Any,
    parties: PartiesLike = None,
    *,
    confidence: float = 0.95,
    fermionic: bool = True,
    bit_order: str | None = None,
    spin_order: str | None = None,
    target: Any = None,
    readout: Any = None,
    misalignment: float = 0.0,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Bound:
    """Return a lower bound on the fGMN or GMN from the counts of Pauli measurements.

    It holds at ``confidence`` for any number of independent shots. Counts that cannot come from one
    state get a `DataWarning`. If the bound is 0, the last of its ``assumptions`` says why.

    Args:
        counts: A mapping from each Pauli setting, such as "XZY", to its counts, or a list of such
            pairs. Counts are a dictionary, a list of bit strings or a single one, an array with a
            row of bits for each shot, or a Qiskit or Cirq result. Bit 0 means the eigenvalue +1;
            on an axis written "-X", it means -1. Or the ExperimentData of qiskit-experiments'
            StateTomography.
        parties: The qubits of each party. By default each qubit is a party. For fermions, the
            qubits between them should be measured in Z.
        confidence: The probability with which the bound holds.
        fermionic: Bound the fGMN of Jordan-Wigner modes, or else the GMN of qubits.
        bit_order: In settings and outcomes alike, mode 0 is on the right ("qiskit", the default)
            or on the left ("openfermion", as in Cirq). A library's Pauli object knows its own, and
            so does what `load_counts` has read in a stated order.
        spin_order: That of the measured qubits, as in `as_state`. The witness remembers it.
        target: The state or circuit that was aimed at, in any form that `as_state` takes. No shots
            are then spent on choosing a witness. The bound holds whatever was prepared.
        readout: One pair (P(1|0), P(0|1)) for each qubit, qubit 0 first. Or a calibration: a
            mapping from the bits prepared, such as "000" and "111", to the counts read. The bound
            then concerns the state before the readout.
        misalignment: The largest angle, in radians on the Bloch sphere, by which a measured axis
            may be off.
        time_limit: Seconds to search for a witness. The best so far is then used, with a warning.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> counts = {"XX": {"00": 500, "11": 500}, "YY": {"01": 500, "10": 500}}
        >>> 0.45 < fg.witness_from_counts(counts).lower < 0.5
        True
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    check_choice(bit_order, "bit_order", (None, *BIT_ORDERS))
    listed = list(counted(counts, "counts")) if isinstance(counts, Iterator) else counts
    pairs = setting_pairs(listed, bit_order)
    runs = read_runs(pairs, bit_order)
    if repeat := repeated_runs(runs):
        warn(f"the bound may be false: {repeat}", DataWarning)
    if fermionic:
        assume("Qubit k holds mode k, in the Jordan-Wigner encoding.")
    width = len(runs[0].letters)
    partition = measured_partition(parties, width, fermionic=fermionic)
    if not all(came_from_the_left(setting, shots, bit_order) for setting, shots in pairs):
        partition = replace(partition, conventions=OF_QISKITS_DATA)
    partition = reconcile.with_stated_order(partition, spin_order)
    if spin_order is not None:
        assume_spin_order("the measured circuit", Settled(spin_order, "stated"))
        warn_of_unlikely_parties(partition.conventions, parties, partition.parties, width)
    warn_of_missing_strings(runs, partition)
    aim = None if target is None else target_of_counts(target, partition)
    if aim is not None:
        if spin_order is None:
            warn_of_bare_modes(aim.partition.conventions, parties)
        partition = with_spins_of_target(partition, aim)
    shots = Shots.of(runs, partition)
    proof = bound_from_shots(
        shots,
        read_readout(readout, shots.design, bit_order, beside=pairs),
        misalignment=misalignment,
        twirls=least_twirls(readout_twirls(result) for _, result in pairs),
        target=aim,
        confidence=confidence,
        progress=progress,
    )
    return present(Bound, proof)
