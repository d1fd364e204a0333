"""What a circuit of ffsim or qiskit-nature records of how its qubits hold the modes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...errors import warn
from ...remedies import option
from ...states.conventions import Settled
from ..foreign import is_a, lineage
from ..readings import Mapper, StateReading

_ENCODINGS_OF_MAPPERS = {
    "JordanWignerMapper": "jordan_wigner",
    "BravyiKitaevMapper": "bravyi_kitaev",
    "ParityMapper": "parity",
}
# How the names of ffsim's gates start. They all end in "_jw", which a caller's own gate may too.
_GATES_OF_FFSIM = (
    "dc_trotter df_trotter diag_coulomb ffft givens_ansatz hartree_fock num_num_ansatz num_op_sum "
    "orb_rot slater ucj"
)


def with_recorded_modes(reading: StateReading, circuit: Any, wires: Sequence[int]) -> StateReading:
    """Return a circuit's state with the spin order and the encoding that the circuit records."""
    conventions = replace(reading.conventions, spin_order=recorded_spin_order(circuit, wires))
    mapper = recorded_mapper(circuit)
    is_encoded = mapper is not None and mapper.encoding != "jordan_wigner"
    if is_encoded and not _are_in_order(wires, circuit):
        warn(
            f"the wires {list(wires)} move or drop qubits of a circuit of qiskit-nature that is "
            "not in the Jordan-Wigner encoding, so they no longer hold its modes. Unless you have "
            f"added gates that move them, drop {option('layout')}, and use reduce."
        )
    return replace(reading, conventions=conventions, mapper=mapper)


def recorded_spin_order(circuit: Any, wires: Sequence[int]) -> Settled[str] | None:
    """Return the spin order that a circuit records of the modes on some wires."""
    source = _circuit_of_nature(circuit)
    if source is not None and _are_in_order(wires, circuit):
        _, spin_order = _read_mapper(source)
        return None if spin_order is None else Settled(spin_order, "recorded")
    return Settled("blocks", "recorded") if _has_blocks_of_ffsim(circuit, wires) else None


def _are_in_order(wires: Sequence[int], circuit: Any) -> bool:
    return list(wires) == list(range(circuit.num_qubits))


def recorded_mapper(obj: Any) -> Mapper | None:
    """Return the mapper that an object records, if it is a circuit of qiskit-nature."""
    source = _circuit_of_nature(obj)
    return None if source is None else _read_mapper(source)[0]


def has_spinful_ffsim_gates(circuit: Any) -> bool:
    """Return whether a circuit has gates of ffsim with spin, and an even number of qubits."""
    return any(_wires_of_spinful_gates(circuit)) and circuit.num_qubits % 2 == 0


def _wires_of_spinful_gates(circuit: Any) -> Iterator[list[int]]:
    """Gates of ffsim put all up spins first. Their names outlive OpenQASM and QPY."""
    names = _GATES_OF_FFSIM.split()
    for step in circuit.data:
        if step.is_standard_gate() or "_jw" not in step.name or "spinless" in step.name:
            continue
        library, _ = next(lineage(step.operation))
        is_of_ffsim = library == "ffsim" or any(name in step.name for name in names)
        if is_of_ffsim and len(step.qubits) % 2 == 0:
            yield [circuit.find_bit(qubit).index for qubit in step.qubits]


def _has_blocks_of_ffsim(circuit: Any, wires: Sequence[int]) -> bool:
    """Return whether ffsim's gates show two spin blocks that fill the modes' wires."""
    gates = list(_wires_of_spinful_gates(circuit))
    if not gates:
        return False
    if circuit.layout is not None:  # its qubits may have moved since a gate acted
        if any(len(gate) == len(wires) for gate in gates):
            return True
        warn(
            f"no gate of ffsim acts on all {len(wires)} modes of this transpiled circuit, so the "
            "state has no spin order. If some qubits are ancillas, list the wires of the others "
            f"with {option('layout', of='as_state')}."
        )
        return False
    n_sites = len(wires) // 2
    sites = set() if len(wires) % 2 else set(zip(wires[:n_sites], wires[n_sites:], strict=True))
    for gate in gates:
        up_wires = gate[: len(gate) // 2]
        down_wires = gate[len(gate) // 2 :]
        if not sites.issuperset(zip(up_wires, down_wires, strict=True)):
            warn(
                f"a gate of ffsim has its up spins on the qubits {up_wires} and its down spins on "
                f"{down_wires}, but these are not the two halves of the {len(wires)} modes. So the "
                "state has no spin order. If the other qubits are ancillas, list those of the "
                f"modes, all up spins first, with {option('layout', of='as_state')}."
            )
            return False
    return True


def _circuit_of_nature(circuit: Any) -> Any:
    """Return the circuit, or its initial state, if that has a mapper of qiskit-nature."""
    for candidate in (circuit, getattr(circuit, "initial_state", None)):
        if is_a(candidate, "qiskit_nature", "UCC", "HartreeFock"):
            return candidate
    return None


def _read_mapper(circuit: Any) -> tuple[Mapper, str | None]:
    """Return how a mapper has put the modes on the qubits, and the order of their spins."""
    mapper = circuit.qubit_mapper
    spin_order = "blocks"
    while is_a(mapper, "qiskit_nature", "InterleavedQubitMapper", "TaperedQubitMapper"):
        if is_a(mapper, "qiskit_nature", "InterleavedQubitMapper"):
            spin_order = "interleaved"
        mapper = mapper.mapper
    name = type(circuit.qubit_mapper).__name__
    has_qubit_for_each_mode = circuit.num_qubits == 2 * circuit.num_spatial_orbitals
    for kind, encoding in _ENCODINGS_OF_MAPPERS.items():
        if is_a(mapper, "qiskit_nature", kind) and has_qubit_for_each_mode:
            return Mapper(name, encoding), spin_order
    return Mapper(name, None), None
