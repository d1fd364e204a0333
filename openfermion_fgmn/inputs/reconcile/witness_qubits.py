"""A witness beside a state whose qubits may be others: its wires, encoding and bit order."""

from ...adapters.readings import StateReading
from ...errors import warn
from ...proofs.partition import Partition
from ...remedies import function, option
from ...states.conventions import Settled

_SAME_MEAN = 1e-6  # a solve's witness has the symmetries of its state only so well


def warn_of_decoded_state(partition: Partition, state: StateReading) -> None:
    """Warn of a witness for the qubits of a circuit, beside a state that has left those qubits."""
    of_witness = partition.conventions
    came_from_qubits = of_witness.wires is not None or of_witness.bit_order is not None
    encoding = state.conventions.former_encoding or state.conventions.encoding
    was_decoded = encoding is not None and encoding.value != "jordan_wigner"
    if came_from_qubits and not partition.of_fermions and was_decoded:
        warn(
            "the witness is for qubits that were never decoded, but this state was decoded, and "
            "is now on Jordan-Wigner qubits. For the witness's own qubits, pass the circuit or "
            "the state of those qubits, without an encoding."
        )


def warn_of_other_encoding(of_witness: Settled[str] | None, of_qubits: Settled[str] | None) -> None:
    """Warn of qubits that were never decoded, and record another encoding than the witness."""
    if of_witness is None or of_qubits is None or of_witness.value == of_qubits.value:
        return
    if of_witness.is_certain and of_qubits.is_certain:
        warn(
            f'the witness is for qubits in the encoding "{of_witness.value}", and these have '
            f'"{of_qubits.value}". They were taken as they are. For the same fermions, use '
            f"{option('encoding', of='to_sparse_pauli_op')}."
        )


def warn_of_unstated_bit_order(partition: Partition, mean: float, mean_if_mirrored: float) -> None:
    """Warn of a bare array beside a witness that came from Qiskit's bit order.

    If the witness came from such an array, it is enough that the order matters. If it came from an
    object of Qiskit, arrays from `State.to_matrix` are as likely, so the other order must fit
    better.
    """
    rounding = _SAME_MEAN * max(1.0, abs(mean))
    if partition.conventions.bit_order == Settled("qiskit", "stated"):
        is_in_doubt = abs(mean_if_mirrored - mean) > rounding
    else:
        is_in_doubt = mean_if_mirrored < mean - rounding
    if is_in_doubt:
        warn(
            "the witness came from a state in Qiskit's bit order, but this array was read with "
            f"mode 0 as the highest bit. The other order gives {mean_if_mirrored:.6g}. Pass "
            f'{option("bit_order", "qiskit", of="as_state")}, or "openfermion"; or pass Qiskit\'s '
            "own Statevector or DensityMatrix."
        )


def warn_of_unstated_basis(partition: Partition) -> None:
    """Warn that a bare array may still be in the basis that a witness's own state has left."""
    library = partition.conventions.former_basis
    if library is not None:
        warn(
            f"the witness's state was converted from the basis of {library}, but this array was "
            f"read in OpenFermion's. If it comes from {library}, this mean is wrong: convert it as "
            f"you did that state. If not, pass it through {function('as_state')}."
        )


def warn_of_unstated_layout(partition: Partition, state: StateReading, *, is_circuit: bool) -> None:
    """Warn of a state that may still be on the wires of the circuit that a witness came from."""
    of_witness = partition.conventions.wires
    if of_witness is None or not of_witness.value.are_moved or is_circuit:
        return
    of_state = state.conventions.wires
    n_qubits = state.representation.n_modes
    if of_state is None:  # an array is suspect only if it is wider than the witness's system
        may_be_on_wires = state.is_bare and n_qubits > len(partition.dims)
    else:
        may_be_on_wires = of_state.source == "usual"
    if may_be_on_wires and n_qubits == of_witness.value.count:
        warn(
            f"the witness came from qubits on the wires {list(of_witness.value.of_qubits)}, but "
            "this state was taken to have qubit k on wire k. Say where they are with "
            f"{option('layout', of='as_state')}: the transpiled circuit, or range({n_qubits})."
        )
