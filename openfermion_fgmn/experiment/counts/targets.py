"""A caller's target, as the state of the parties on the qubits that will be measured."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...adapters.readings import StateReading
from ...assumptions import assume
from ...errors import TooLargeError, check_parties, warn
from ...inputs import reconcile
from ...inputs.parties import PartiesLike
from ...inputs.read_states import ReadState, read_fermions, read_state
from ...inputs.sizes import nested_lists
from ...proofs.partition import Partition
from ...remedies import option
from ...states.conventions import OF_QISKITS_DATA, has_two_orders, regrouping
from ...states.dense import Matrix
from ...states.representation import QubitRepresentation
from .choosing import Target

_MOST_QUBITS = 10_000  # beyond any device; each setting has a letter for every one


def target_of_plan(target: Any, parties: PartiesLike, *, fermionic: bool) -> Target:
    """Read a state of the whole system, or one of parties whose modes lie beyond its own."""
    reading = read_fermions(target) if fermionic else read_state(target)
    if reading.dims is not None and set(reading.dims) != {2}:
        raise ValueError(f"a plan measures qubits, but the target has the sizes {reading.dims}.")
    n_modes = reading.representation.n_modes
    parties = nested_lists(parties, "parties")
    named = check_parties(parties, n_modes if parties is None else None)
    modes = sorted(mode for party in named for mode in party)

    if len(modes) == n_modes and modes[-1] >= n_modes:
        if modes[-1] >= _MOST_QUBITS:
            raise TooLargeError(
                f"the parties reach mode {modes[-1]:,}, and a plan has at most {_MOST_QUBITS:,} "
                "qubits. Number the modes as the qubits of the circuit."
            )
        assume(f"The target was taken as the state of the modes {modes} alone, in that order.")
        dims = (2,) * (modes[-1] + 1)
        local_parties = Partition(named, dims, fermionic, fermionic).local
        alone = Target.of(ReadState(reading), local_parties, fermionic=fermionic)
        conventions = replace(OF_QISKITS_DATA, is_width_guessed=True)
        placed = replace(alone.partition, parties=named, dims=dims, conventions=conventions)
        return replace(alone, partition=placed)

    qubit_of_mode = _qubits_before_regrouping(reading)
    if qubit_of_mode is None:
        return Target.of(ReadState(reading), parties, fermionic=fermionic)
    if not fermionic:
        raise ValueError(
            "the target's spins were regrouped, and the GMN changes with the order of the modes, "
            "so the circuit's qubits do not have the target's. Plan for the circuit itself and "
            f"name its qubits, or drop {option('fermionic', False)}."
        )
    on_qubits = [[qubit_of_mode[mode] for mode in party] for party in check_parties(named, n_modes)]
    assume(
        "The plan undoes the regrouping of the target's modes. It numbers them as the qubits that "
        f"the target came from, so the parties are {on_qubits}."
    )
    return Target.of(ReadState(_ungrouped(reading, qubit_of_mode)), on_qubits, fermionic=fermionic)


def target_of_counts(target: Any, partition: Partition) -> Target:
    """Return the parties' part of a state of all qubits, or a state of the parties alone."""
    try:
        reading = read_fermions(target) if partition.fermionic else read_state(target)
    except TooLargeError:
        raise
    except ValueError as error:
        kind = "fermionic state" if partition.fermionic else "state"
        raise ValueError(f"the target is no {kind}: {error}") from None
    n_modes = reading.representation.n_modes
    width = len(partition.dims)
    if n_modes not in (width, len(partition.modes)):
        raise ValueError(
            f"the target has {n_modes} modes, but the settings have {width}. Pass the state of all "
            "those qubits, or of the parties' modes alone."
        )
    encoding = reading.conventions.encoding
    if encoding is not None and encoding.value != "jordan_wigner":
        warn(
            f'the target came in the encoding "{encoding.value}", but counts are always read as '
            "Jordan-Wigner. If they are of the encoded qubits, the bound is not for those "
            "fermions. A plan's circuits decode the qubits before they measure."
        )
    qubit_of_mode = _qubits_before_regrouping(reading)
    if qubit_of_mode is not None:
        warn(
            "the target's modes were regrouped, but the parties of counts are qubits. So the "
            "target was put back in the order of its qubits. Pass it as it was before regrouping, "
            "and name the qubits of the parties."
        )
        reading = _ungrouped(reading, qubit_of_mode)
    if reading.of_fermions and not partition.fermionic:  # no strings enter the trace of qubits
        state = reading.representation
        qubits = state if isinstance(state, QubitRepresentation) else Matrix(state.matrix())
        reading = replace(reading, representation=qubits, of_fermions=False)
    parties = partition.parties if n_modes == width else partition.local
    return Target.of(ReadState(reading), parties, fermionic=partition.fermionic)


def with_spins_of_target(partition: Partition, target: Target) -> Partition:
    """Return measured parties with the spin order that a target of all their qubits suggests."""
    of_target = target.partition.conventions
    conventions = partition.conventions
    if of_target.is_spinless and conventions.spins is None:
        conventions = replace(conventions, is_spinless=True)
    elif target.partition.dims == partition.dims and has_two_orders(len(partition.dims)):
        conventions = reconcile.conventions_of_counts(conventions, of_target)
    return replace(partition, conventions=conventions)


def _qubits_before_regrouping(reading: StateReading) -> list[int] | None:
    """Return the qubit of each mode, if the state came from wires and its spins were regrouped."""
    conventions = reading.conventions
    if conventions.wires is None or conventions.regrouped_from is None:
        return None
    return regrouping(reading.representation.n_modes, str(conventions.spins))


def _ungrouped(reading: StateReading, qubit_of_mode: list[int]) -> StateReading:
    """Return the state with its modes in the order of their qubits, with the exchange signs."""
    order = np.argsort(qubit_of_mode).tolist()
    conventions = reading.conventions
    restored = replace(conventions, spin_order=conventions.regrouped_from, regrouped_from=None)
    return replace(
        reading, representation=reading.representation.reduce(order), conventions=restored
    )
