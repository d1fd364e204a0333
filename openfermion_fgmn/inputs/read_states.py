"""Read any state, and settle its conventions. `State` is the public face of what comes out."""

from dataclasses import dataclass, replace
from typing import Any

from ..adapters import table
from ..adapters.circuit_steps import forgiven_distance
from ..adapters.foreign import described
from ..adapters.qiskit.stated_layout import read_layout
from ..adapters.readings import Hints, Holder, Mapper, StateReading, mixed_parity, reading_in
from ..assumptions import Assumptions, accounted, assume, carried_by
from ..errors import check_choice, check_integer, check_modes, check_n_modes, warn
from ..fock.encodings import ENCODINGS
from ..fock.occupation_basis import BIT_ORDERS, mixes_parity
from ..remedies import function, option
from ..states.conventions import (
    JORDAN_WIGNER,
    SPIN_ORDERS,
    SPINLESS,
    Settled,
    Wires,
    require_two_spins,
)
from ..states.dense import Matrix
from ..states.wide.wide_state import WideState
from . import sentences
from .contradictions import checked_against_record, warn_of_hidden_encoding

_USUAL_BOND = 100  # a gate then takes about ten milliseconds


@dataclass(frozen=True, eq=False, repr=False)
class ReadState(Holder):
    """A state of any kind that has been read, so that it need not be read or simulated again."""

    _reading: StateReading
    assumptions: Assumptions = ()


@accounted
def read_once(obj: Any, *, bit_order: str = "openfermion", layout: Any = None) -> ReadState:
    """Return what `read_state` makes of an object, in a form that every measure takes."""
    return ReadState(read_state(obj, bit_order=bit_order, layout=layout))


def read_state(
    obj: Any, hints: Hints | None = None, *, bit_order: str = "openfermion", layout: Any = None
) -> StateReading:
    """Return a state of qubits, qudits or modes, with the first as the highest bit."""
    check_choice(bit_order, "bit_order", BIT_ORDERS)
    hints = hints or Hints()
    wires = None if layout is None else read_layout(layout, obj)
    assume(*carried_by(obj))
    if bit_order == "qiskit" and not table.is_array(obj) and table.row_of(obj).library != "qiskit":
        raise ValueError(f"bit_order applies to arrays; {described(obj)} knows its own. Drop it.")

    if isinstance(obj, Holder):
        reading = reading_in(obj)
        if not isinstance(reading, StateReading):
            raise table.operator_is_no_state(obj)
    else:
        reading = _read_foreign(obj, replace(hints, layout=wires), bit_order)
        if bit_order == "qiskit" or table.row_of(obj).library == "qiskit":
            order = Settled("qiskit", "stated" if table.is_array(obj) else "known")
            reading = replace(reading, conventions=replace(reading.conventions, bit_order=order))
    if wires is not None and not table.row_of(obj).takes_layout:
        reading = _from_wires(reading, wires, described(obj))
    if wires is not None or not isinstance(obj, Holder):
        sentences.assume_conventions("the state", replace(reading.conventions, encoding=None))
    return reading


def _read_foreign(obj: Any, hints: Hints, bit_order: str) -> StateReading:
    if not table.is_array(obj):
        assume(f"The state was read from {described(obj)}.")
        return table.read_state(obj, hints)
    reading = table.read_state(obj, hints)
    if bit_order == "openfermion":
        assume("The state was read from an array, with mode 0 as the highest bit.")
        return reading
    assume("The state was read from an array, with mode 0 as the lowest bit, as was stated.")
    backwards = range(reading.representation.n_modes)[::-1]
    return replace(reading, representation=reading.qubits.reduce(backwards, fermionic=False))


def _from_wires(reading: StateReading, wires: tuple[int, ...], name: str) -> StateReading:
    """Return the qubits on some wires. Moving qubits takes no signs."""
    if reading.of_fermions:
        raise ValueError(f"layout applies to qubits, and {name} is on modes. Drop it.")
    n_wires = reading.representation.n_modes
    state = reading.qubits.reduce(check_modes(wires, n_wires, "layout"), fermionic=False)
    conventions = replace(reading.conventions, wires=Settled(Wires(wires, n_wires), "stated"))
    return replace(reading, representation=state, conventions=conventions)


def read_fermions(
    obj: Any,
    *,
    n_modes: int | None = None,
    encoding: str | None = None,
    spin_order: str | None = None,
    project_parity: bool = False,
    bit_order: str = "openfermion",
    layout: Any = None,
    method: str = "exact",
    bond_dimension: int | None = None,
) -> StateReading:
    """Return a state of fermionic modes. The options are those of `as_state`."""
    check_choice(encoding, "encoding", (*ENCODINGS, None))
    check_choice(spin_order, "spin_order", (*SPIN_ORDERS, SPINLESS, None))
    n_modes = None if n_modes is None else check_n_modes(n_modes)
    hints = Hints(n_modes, None, project_parity, _bond_for(obj, method, bond_dimension))
    reading = read_state(obj, hints, bit_order=bit_order, layout=layout)
    is_on_modes = reading.of_fermions or reading.conventions.encoding is None
    if is_on_modes and encoding not in (None, "jordan_wigner"):
        raise ValueError(f"encoding applies to qubits; {described(obj)} is on modes. Drop it.")
    if not reading.of_fermions and reading.dims is not None:
        sizes = reading.dims if len(reading.dims) < 9 else sorted(set(reading.dims))
        raise ValueError(
            f"the state has factors of sizes {sizes}: spins or bosons, not modes. "
            f"Use {function('gmn')}."
        )
    if n_modes not in (None, reading.representation.n_modes):
        raise ValueError(
            f"the state has {reading.representation.n_modes} modes, but n_modes is {n_modes}. "
            "Drop n_modes."
        )

    if not is_on_modes:
        _warn_of_traced_qubits(reading.n_traced_qubits)
        reading = _decoded(reading, encoding)
    if not reading.of_fermions:
        reading = _obeying_parity(reading, project=project_parity)
        warn_of_hidden_encoding(reading)
        reading = checked_against_record(reading, spin_order)
    elif encoding is not None and reading.conventions.encoding == JORDAN_WIGNER:
        conventions = replace(reading.conventions, encoding=Settled(encoding, "stated"))
        reading = replace(reading, conventions=conventions)
    return reading if spin_order is None else _with_stated_spins(reading, spin_order)


def _bond_for(obj: Any, method: str, bond_dimension: int | None) -> int | None:
    """Return the bond dimension at which to simulate a circuit; None for an exact route."""
    check_choice(method, "method", ("exact", "mps"))
    as_mps = option("method", "mps")
    if method == "exact":
        if bond_dimension is not None:
            raise ValueError(f"bond_dimension applies only with {as_mps}. Add that, or drop it.")
        return None
    if not table.row_of(obj).takes_layout:
        raise ValueError(f"{as_mps} applies to circuits, not to {described(obj)}. Pass one.")
    if bond_dimension is None:
        return _USUAL_BOND
    return check_integer(bond_dimension, "bond_dimension", 1)


def _warn_of_traced_qubits(n_traced: int) -> None:
    if n_traced:
        as_run = option("layout", of="as_state", python="as_state(result, layout=circuit)")
        warn(
            f"the simulator has traced out {n_traced} of the circuit's qubits, without any "
            "Jordan-Wigner strings. That is the state of the other modes only if they are "
            "consecutive. Save all qubits, and name the parties. If the rest are a transpiler's "
            f"ancillas, pass {as_run}, with the circuit that was run."
        )


def settled_encoding(mapper: Mapper | None, stated: str | None) -> Settled[str]:
    """Return how qubits hold the modes: as was stated, as their source records, or as usual."""
    if mapper is None:
        return JORDAN_WIGNER if stated is None else Settled(stated, "stated")
    if mapper.encoding is None:
        raise ValueError(
            f"the circuit was made with a {mapper.name} that removes qubits or has an unknown "
            "encoding, so its qubits do not hold one mode each. Build it with "
            "JordanWignerMapper(), or ParityMapper() without num_particles, and assign the "
            f"parameters of the same excitations. For the qubits themselves, use {function('gmn')}."
        )
    if stated is None:
        return Settled(mapper.encoding, "known")
    if stated != mapper.encoding:
        warn(
            f'the qubits were decoded as "{stated}", but the circuit\'s {mapper.name} has '
            f'"{mapper.encoding}". Unless you added gates that change the encoding, drop '
            f"{option('encoding')}."
        )
    return Settled(stated, "stated")


def _decoded(reading: StateReading, stated: str | None) -> StateReading:
    encoding = settled_encoding(reading.mapper, stated)
    sentences.assume_encoding("the state", encoding)
    state = reading.qubits
    conventions = replace(reading.conventions, encoding=encoding)
    if encoding.value != "jordan_wigner":
        state = state.decoded(encoding.value)
        if isinstance(state, WideState):  # other gates are Gaussian in this encoding
            conventions = conventions.widened(forgiven_distance(state))
    return replace(reading, representation=state, conventions=conventions)


def _obeying_parity(reading: StateReading, *, project: bool) -> StateReading:
    """Return the state without coherence between the parities, if rounding can explain that."""
    state = reading.qubits
    conventions = reading.conventions
    precision = conventions.precision
    n_modes = state.n_modes
    coherence = state.parity_coherence()
    is_rounding = coherence <= precision.tolerance
    if coherence and isinstance(state, Matrix):
        largest_entry = abs(state.array[mixes_parity(len(state.array))]).max()
        is_rounding = is_rounding and largest_entry <= precision.of_entry

    if not is_rounding and not project:
        as_qubits = function("gmn", python="gmn or pass fermionic=False")
        advice = f"if these are qubits, use {as_qubits}; otherwise check the encoding"
        raise mixed_parity(f"the state of {n_modes} modes", coherence, advice)
    if not is_rounding:
        assume(
            f"A coherence of {coherence:.1e} between even and odd parity was removed, as "
            f"{option('project_parity', True)} asked."
        )
        state = state.dephased(0)
    elif coherence:  # it shows how much rounding there is
        conventions = conventions.widened(4 * coherence)
        state = state.dephased(conventions.precision.tolerance**2)
    fermions = state.of_fermions(projected=project)
    return replace(reading, representation=fermions, conventions=conventions, of_fermions=True)


def _with_stated_spins(reading: StateReading, stated: str) -> StateReading:
    if stated != SPINLESS:
        require_two_spins(reading.representation.n_modes)
    conventions = reading.conventions.with_stated_spins(stated, "this state")
    sentences.assume_spin_order("the state", Settled(stated, "stated"))
    return replace(reading, conventions=conventions)
