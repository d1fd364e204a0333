"""Foreign states as a `State`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..adapters.foreign import described, is_a
from ..adapters.qiskit.stated_layout import read_layout
from ..adapters.readings import Hints, StateReading, choose_width, mixed_parity
from ..adapters.table import is_array, read_operator, read_state, row_of
from ..errors import check_choice, check_integer, check_modes
from ..fock import majorana
from ..fock.basis import BIT_ORDERS, mixes_parity
from ..fock.encodings import ENCODINGS
from ..state import State
from ..states import stabilizer
from ..states.dense import Matrix


def as_state(
    obj: Any,
    *,
    n_modes: int | None = None,
    encoding: str = "jordan_wigner",
    project_parity: bool = False,
    bit_order: str = "openfermion",
    layout: Any = None,
) -> State:
    """Return ``obj`` as a checked fermionic `State`. Every measure calls this for you.

    Args:
        obj: A vector or density matrix (any array, sparse, lists or QuTiP); a density operator
            as a MajoranaOperator, FermionOperator or QubitOperator; a Qiskit Statevector,
            DensityMatrix, StabilizerState, QuantumCircuit or Aer result; a Cirq circuit or
            simulation result; a TeNPy MPS; an ffsim StateVector, an SCIState, or PySCF's CASCI
            or CASSCF.
        n_modes: The number of modes, for an operator that does not touch the last ones, or for an
            infinite MPS, of which the sites 0 to 999 are taken by default.
        encoding: How qubits hold the modes: "jordan_wigner", "bravyi_kitaev" or "parity".
        project_parity: Remove the coherence between even and odd parity, keeping both
            sectors, instead of refusing a state that has some.
        bit_order: For bare arrays: mode 0 is the highest bit ("openfermion") or the lowest
            ("qiskit"). Other objects know their own order.
        layout: For qubits that a transpiler has moved: the wire of each mode, or the transpiled
            circuit. The other wires are ancillas, and are left out.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.as_state([0, 0.6, 0.8, 0])
        State(n_modes=2)
    """
    check_choice(encoding, "encoding", ENCODINGS)
    check_choice(bit_order, "bit_order", BIT_ORDERS)
    n_modes = None if n_modes is None else check_integer(n_modes, "n_modes", 1)
    reading = _in_mode_order(obj, Hints(n_modes, None, project_parity), bit_order, layout)
    on_modes = reading.of_fermions or is_a(
        obj, "openfermion", "MajoranaOperator", "FermionOperator"
    )
    if on_modes and encoding != "jordan_wigner":
        raise ValueError(f"encoding applies to qubits; {described(obj)} is on modes. Drop it.")
    if n_modes not in (None, reading.held.n_modes):
        raise ValueError(
            f"the state has {reading.held.n_modes} modes, but n_modes is {n_modes}. Drop n_modes."
        )
    if isinstance(obj, State):
        return obj
    if encoding != "jordan_wigner":
        reading = replace(reading, held=reading.qubits.decoded(encoding))
    return State._of(as_fermions(reading, project=project_parity))


def _in_mode_order(obj: Any, hints: Hints, bit_order: str, layout: Any) -> StateReading:
    """Return an object's state with mode 0 as the highest bit."""
    wires = None if layout is None else read_layout(layout, obj)
    if bit_order == "openfermion" or row_of(obj).library == "qiskit":
        return read_state(obj, replace(hints, layout=wires))
    if not is_array(obj):
        raise ValueError(f"bit_order applies to arrays; {described(obj)} knows its own. Drop it.")
    reading = read_state(obj)
    count = reading.held.n_modes
    order = [count - 1 - wire for wire in check_modes(wires or range(count), count, "layout")]
    return replace(reading, held=reading.qubits.reduce(order, fermionic=False))


def as_fermions(reading: StateReading, *, project: bool = False) -> StateReading:
    """Return a state of qubits as one of fermions, without coherence between the parities."""
    if reading.of_fermions:
        return reading
    if reading.dims is not None:
        sizes = reading.dims if len(reading.dims) < 9 else sorted(set(reading.dims))
        raise ValueError(
            f"the state has factors of sizes {sizes}: spins or bosons, not modes. Use gmn."
        )
    held, precision = reading.qubits, reading.precision
    n_modes, coherence = held.n_modes, held.parity_coherence()
    is_rounding = coherence <= precision.tolerance
    if coherence and isinstance(held, Matrix):
        is_rounding &= abs(held.array[mixes_parity(len(held.array))]).max() <= precision.of_entry
    if not is_rounding and not project:
        advice = (
            "if these are qubits, use gmn or pass fermionic=False; otherwise check the encoding"
        )
        raise mixed_parity(f"the state of {n_modes} modes", coherence, advice)
    if not is_rounding:
        held = held.dephased(0)
    elif coherence:  # it shows how much rounding there is
        precision = precision.widened(4 * coherence)
        held = held.dephased(precision.tolerance**2)
    return replace(reading, held=held, precision=precision, of_fermions=True)


def stabilizer_state(generators: Iterable[Any], n_modes: int | None = None) -> State:
    """Return the equal mixture of all states that the generators stabilize.

    Args:
        generators: Even, Hermitian, commuting monomials, as MajoranaOperators.
        n_modes: The number of modes; by default the least that holds the generators.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> bond = fg.stabilizer_state([of.MajoranaOperator((1, 2), 1j)])
        >>> round(fg.fermionic_negativity(bond, [0]), 6)
        0.207107
    """
    if row_of(generators).library == "openfermion" or not isinstance(generators, Iterable):
        raise TypeError(f"generators must be a list of operators, not {type(generators).__name__}.")
    polynomials = [read_operator(generator).polynomial for generator in generators]
    needed = max(map(majorana.width, polynomials), default=0)
    return State(
        stabilizer.from_generators(polynomials, choose_width(needed, n_modes, "the group"))
    )
