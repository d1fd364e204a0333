"""The state that a circuit prepares. A wide one is simulated only when the modes are known."""

from collections.abc import Sequence

from ...assumptions import assume
from ...limits import require_memory
from ..representation import QubitRepresentation
from ..simulation import Channel, as_array, as_stabilizer, count_entries, renumbered
from .circuit_qubits import WHOLE, CircuitQubits, WideCircuit
from .wide_state import WideState

_SMALL = 2**16  # entries of a vector or matrix that is quicker to simulate than to think about
_BYTES_PER_PAIR = 200  # of wires: a few covariance matrices


def prepared(channels: Sequence[Channel], outputs: Sequence[int]) -> QubitRepresentation:
    """Return the state of the wires ``outputs``, in that order."""
    channels, n_wires = renumbered(channels, outputs)
    what = f"A circuit on {n_wires} qubits"
    require_memory(_BYTES_PER_PAIR * n_wires**2, what, "Use fewer, and number them from 0.")
    wires = tuple(range(len(outputs)))
    if stabilizer := as_stabilizer(channels, n_wires):
        assume("The circuit is Clifford, and was simulated exactly as a stabilizer state.")
        return stabilizer.reduce(wires, fermionic=False)
    circuit = WideCircuit(channels, n_wires)
    is_small = count_entries(channels, n_wires) <= _SMALL
    if is_small or not all(block.keeps_the_trace() for block in circuit.blocks):
        assume(WHOLE)
        return as_array(channels, n_wires).reduce(wires, fermionic=False)
    return WideState.of(CircuitQubits(wires, "jordan_wigner", circuit))
