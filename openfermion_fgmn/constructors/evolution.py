"""Time evolution."""

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..adapters.foreign import described
from ..adapters.qiskit.recorded_modes import recorded_mapper
from ..adapters.readings import OperatorReading
from ..adapters.table import row_of
from ..assumptions import as_a_step, assume, ledger, merged
from ..errors import check_real, warn
from ..hamiltonians import exact_evolution
from ..hamiltonians.sector import Sector
from ..inputs import reconcile
from ..inputs.hamiltonian_spins import settled_spin_order
from ..inputs.read_operators import checked_hamiltonian, quadratic_part, read_hamiltonian_as_written
from ..inputs.sentences import assume_conventions, assume_spin_order
from ..inputs.shown_spins import with_shown_spins
from ..inputs.sizes import counted
from ..inputs.state import State, changed, reading_of
from ..limits import require_memory
from ..progress import bar
from ..remedies import option
from ..states.columns import as_columns
from ..states.conventions import SPINLESS, Settled
from ..states.mps import MatrixProduct
from ..states.representation import Representation
from .foreign_states import as_state
from .stepped import evolved_chain


def evolve(
    state: Any,
    H: Any,
    t: float | Iterable[float],
    *,
    bond_dimension: int | None = None,
    time_step: float | None = None,
    encoding: str | None = None,
    spin_order: str | None = None,
    n_sites: int | None = None,
    laid_out: bool | None = None,
    progress: bool | None = None,
) -> Any:
    """Return :math:`e^{-iHt}` applied to a state: a `State`, or for several times a tuple.

    A Gaussian state stays Gaussian under a quadratic Hamiltonian. A matrix product state is
    evolved in steps, and reports its ``discarded_weight``, ``step_error`` and ``error``. All others
    evolve exactly.

    Args:
        state: Anything that `as_state` takes.
        H: Any Hamiltonian that `ground_state` takes.
        t: The time, or several in any order. One call for all is quicker than one for each.
        bond_dimension: For a matrix product state; by default 100, or its own if that is larger.
        time_step: For a matrix product state; by default its measured error sets it.
        encoding: How the qubits of a Pauli Hamiltonian hold the modes, as in `ground_state`. A
            circuit, or a state of Qiskit or Cirq, is taken to be on the same qubits, unless it
            records an encoding of its own.
        spin_order: That of the Hamiltonian, as in `State.expectation`. The state keeps its own.
        n_sites: The length of its spin blocks, if it is written for the first sites alone.
        laid_out: Beside a transpiled circuit, whether ``H`` went through ``apply_layout``.
        progress: Show a bar. By default long work does, on a terminal or in a notebook.

    Examples:
        >>> import numpy as np
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> hopping = of.FermionOperator("0^ 1") + of.FermionOperator("1^ 0")
        >>> states = fg.evolve([0, 0, 1, 0], hopping, [0, np.pi / 4])
        >>> [round(fg.fermionic_negativity(state, [0]), 6) for state in states]
        [0.0, 0.5]
    """
    times = _read_times(t)
    with ledger() as noted:
        start, hamiltonian = _read_problem(state, H, encoding, spin_order, n_sites, laid_out)
    start = replace(start, assumptions=merged(start.assumptions, noted))

    held = reading_of(start).representation
    if isinstance(held, MatrixProduct) and held.is_pure and start.n_modes > 4:
        run = partial(evolved_chain, start, hamiltonian.polynomial, bond_dimension, time_step)
    elif (bond_dimension, time_step) == (None, None) or isinstance(held, MatrixProduct):
        run = partial(_exactly, start, hamiltonian)
    else:
        raise ValueError(
            f"bond_dimension and time_step apply to matrix product states, and {described(state)} "
            "evolves exactly. Drop them."
        )
    _require_room(start, len(set(times)))

    evolved = {}
    forwards = sorted({time for time in times if time >= 0})
    backwards = sorted({time for time in times if time < 0}, reverse=True)
    with bar(progress, total=len(set(times)), desc="evolve", unit="time") as shown:
        for path in filter(None, (forwards, backwards)):
            with ledger() as noted:  # a warning at one time holds for all later ones too
                for time, later in zip(path, run(path), strict=True):
                    evolved[time] = replace(later, assumptions=merged(later.assumptions, noted))
                    if shown is not None:
                        shown.update()
    return evolved[times[0]] if _is_single(t) else tuple(evolved[time] for time in times)


def _is_single(t: Any) -> bool:
    return isinstance(t, numbers.Number) or getattr(t, "ndim", 1) == 0


def _read_times(t: Any) -> list[float]:
    if _is_single(t):
        t = [np.asarray(t).item()]
    elif isinstance(t, str) or not isinstance(t, Iterable):
        raise TypeError(f"t must be a time or a list of times, not {t!r}.")
    return [check_real(time, "t", strict=True) for time in counted(t, "t")]


def _read_problem(
    state: Any,
    H: Any,
    encoding: str | None,
    spin_order: str | None,
    n_sites: int | None,
    laid_out: bool | None,
) -> tuple[State, OperatorReading]:
    """Return the state, and the Hamiltonian on its modes."""
    written = read_hamiltonian_as_written(H, encoding=encoding, spin_order=spin_order)
    is_encoded = encoding not in (None, "jordan_wigner")
    if is_encoded and row_of(state).has_wires and recorded_mapper(state) is None:
        warn(
            f'the qubits of {described(state)} were decoded as "{encoding}", like those of the '
            "Hamiltonian. To say how they hold the modes, pass "
            f"{option('encoding', of='as_state')}."
        )
        start = as_state(state, encoding=encoding)
    else:
        start = as_state(state)
    reading = reading_of(start)
    on_modes = reconcile.operator_for(
        reading, written, is_hamiltonian=True, laid_out=laid_out, n_sites=n_sites
    )
    hamiltonian = checked_hamiltonian(on_modes)
    assume(f"The Hamiltonian of the evolution was read from {described(H)}.")
    assume_conventions("that Hamiltonian", replace(hamiltonian.conventions, spin_order=None))

    start = changed(start, reading.representation, with_shown_spins(reading))
    start = _with_encoding_of(hamiltonian, start)
    return _with_spins_of(hamiltonian, start), hamiltonian


def _with_encoding_of(hamiltonian: OperatorReading, start: State) -> State:
    """Return a state that remembers its Hamiltonian's encoding, which later Paulis may have too."""
    reading = reading_of(start)
    encoding = hamiltonian.conventions.encoding
    if encoding is None or encoding.value == "jordan_wigner":
        return start
    conventions = replace(reading.conventions, former_encoding=encoding)
    return changed(start, reading.representation, conventions)


def _with_spins_of(hamiltonian: OperatorReading, start: State) -> State:
    """Return a state with what its Hamiltonian says of the spins, since they share their modes."""
    reading = reading_of(start)
    conventions = reading.conventions
    if hamiltonian.conventions.is_spinless and not reconcile.has_certain_spins(conventions):
        spinless = conventions.with_stated_spins(SPINLESS, "the state")
        return changed(start, reading.representation, spinless)
    if conventions.spins is not None or conventions.is_spinless or start.n_modes % 2:
        return start
    order = settled_spin_order(hamiltonian, Sector(start.n_modes))
    if order is None or order.source == "guessed":
        return start
    assume_spin_order("the state", Settled(order.value, "inferred"))
    return changed(start, reading.representation, conventions.with_spins(order.value, "inferred"))


def _require_room(start: State, n_times: int) -> None:
    """Refuse more covariance matrices or chains than fit. Vectors are counted with their kets."""
    held = reading_of(start).representation
    n_bytes = held.n_bytes if held.is_free else 2 * held.n_bytes  # real tensors become complex
    what = f"Keeping {n_times} states of {start.n_modes} modes"
    require_memory(n_times * n_bytes, what, "Pass fewer times at once.")


def _exactly(start: State, reading: OperatorReading, times: list[float]) -> Iterator[State]:
    held, form = reading_of(start).representation, quadratic_part(reading, start.n_modes)
    if isinstance(held, MatrixProduct) and start.n_modes > 14:
        raise ValueError(
            "only a whole, finite matrix product state of one parity can be evolved, and this is "
            "a reduced, infinite, thermal or projected one. Evolve before you reduce; evolve an "
            "infinite one in TeNPy."
        )
    states: Iterable[tuple[Representation, float]]
    if form is not None and held.is_free:
        states = exact_evolution.free_evolution(held, form[0], times)
    else:
        states = exact_evolution.sparse_evolution(as_columns(held), reading.polynomial, times)
    for time, (state, error) in zip(times, states, strict=True):
        later = changed(start, state, reading_of(start).conventions.widened(error))
        sentence = as_a_step(f"The state was evolved exactly, to t={time:.12g}.", later.assumptions)
        yield replace(later, assumptions=(*later.assumptions, sentence), variance=None)
