"""Time evolution."""

import math
import numbers
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..adapters.foreign import described
from ..adapters.readings import SPIN_ORDERS, OperatorReading
from ..adapters.tenpy import evolution as tenpy
from ..errors import ConvergenceWarning, check_integer, check_real, warn
from ..fock import majorana
from ..fock.basis import interleaving
from ..hamiltonians import evolution
from ..progress import bar
from ..state import State
from ..states.columns import as_columns
from ..states.mps import MatrixProduct
from ..states.rotation import is_free
from .dmrg import TRUNCATED
from .operators import quadratic_part, read_hamiltonian
from .states import as_state

_STEP_ERROR = 1e-4  # in the norm of the whole state


def evolve(
    state: Any,
    H: Any,
    t: float | Iterable[float],
    *,
    bond_dimension: int | None = None,
    time_step: float | None = None,
    encoding: str | None = None,
    progress: bool | None = None,
) -> Any:
    """Return exp(-iHt) applied to a state: a `State`, or for several times a tuple of them.

    A Gaussian state stays Gaussian under a quadratic Hamiltonian. A matrix product state is
    evolved by TeNPy, and reports its ``discarded_weight``. All others evolve exactly.

    Args:
        state: Anything that `as_state` takes.
        H: Any Hamiltonian that `ground_state` takes.
        t: The time, or several in any order. One call for all is quicker than one for each.
        bond_dimension: For a matrix product state; by default 100, or its own if that is larger.
        time_step: For a matrix product state; by default a fraction of the fastest period. A
            second run with doubled steps checks it.
        encoding: How the qubits of a Pauli Hamiltonian hold the modes, as in `ground_state`.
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
    single = isinstance(t, numbers.Number) or getattr(t, "ndim", 1) == 0
    if not single and (isinstance(t, str) or not isinstance(t, Iterable)):
        raise TypeError(f"t must be a time or a list of times, not {t!r}.")
    given: Any = [np.asarray(t).item()] if single else t
    times = [check_real(time, "t", strict=True) for time in given]
    start = as_state(state)
    reading = read_hamiltonian(H, None, encoding, at_least=start.n_modes)[0]
    if reading.width > start.n_modes:
        raise ValueError(
            f"the Hamiltonian acts on {reading.width} modes, but the state has {start.n_modes}. "
            "Pass a state of the whole system."
        )
    reading = _on_modes_of(start, reading)
    if isinstance(start._held, MatrixProduct) and start._held.is_pure and start.n_modes > 4:
        run = partial(_in_tenpy, start, reading, bond_dimension, time_step)
    elif (bond_dimension, time_step) == (None, None) or isinstance(start._held, MatrixProduct):
        run = partial(_exactly, start, reading)
    else:
        raise ValueError(
            f"bond_dimension and time_step apply to matrix product states, and {described(state)} "
            "evolves exactly. Drop them."
        )

    found = {}
    forwards, backwards = (
        sorted({x for x in times if (x < 0) == back}, key=abs) for back in (0, 1)
    )
    with bar(progress, total=len(set(times)), desc="evolve", unit="time") as shown:
        for path in filter(None, (forwards, backwards)):
            for time, evolved in zip(path, run(path), strict=True):
                found[time] = evolved
                if shown is not None:
                    shown.update()
    return found[times[0]] if single else tuple(found[time] for time in times)


def _on_modes_of(state: State, reading: OperatorReading) -> OperatorReading:
    """Return a Hamiltonian in the state's spin order."""
    if {reading.spin_order, state._spin_order} != set(SPIN_ORDERS):
        return reading
    warn(
        f'the state has the spin order "{state._spin_order}", and the Hamiltonian '
        f'"{reading.spin_order}". They were matched by site and spin; the state keeps its order.'
    )
    order = interleaving(state.n_modes)
    moved = majorana.restrict if reading.spin_order == "blocks" else majorana.embed
    return replace(reading, terms=moved(reading.polynomial, order, fermionic=True))


def _exactly(start: State, reading: OperatorReading, times: list[float]) -> Iterator[State]:
    held, form = start._held, quadratic_part(reading, start.n_modes)
    if isinstance(held, MatrixProduct) and start.n_modes > 14:
        raise ValueError(
            "only a whole, finite matrix product state of one parity can be evolved, and this is "
            "a reduced, infinite or projected one. Evolve before you reduce; evolve an infinite "
            "one in TeNPy."
        )
    states: Iterable[Any]
    if form is not None and is_free(held):
        states = evolution.free_evolution(held, form[0], times)
    else:
        states = evolution.sparse_evolution(as_columns(held), reading.polynomial, times)
    size = sum(map(abs, reading.polynomial.values())) if form is None else abs(form[0]).max()
    for time, state in zip(times, states, strict=True):
        precision = start._precision.widened(1e-15 * (start.n_modes + size * abs(time)))
        yield replace(start, _held=state, energy=None, _precision=precision)


def _in_tenpy(
    start: State,
    reading: OperatorReading,
    bond_dimension: int | None,
    time_step: float | None,
    times: list[float],
) -> Iterator[State]:
    held = start._held
    assert isinstance(held, MatrixProduct)
    bond = max(100, *map(len, held.chain.tensors)) if bond_dimension is None else bond_dimension
    bond = check_integer(bond, "bond_dimension", 1)
    step = time_step if time_step is None else check_real(time_step, "time_step", 0, strict=True)
    moments, warned = tenpy.evolution(held, reading.polynomial, times, bond, step), False
    for time, moment in zip(times, moments, strict=True):
        # Two runs also differ by what they discard.
        fine = moment.step_error <= max(_STEP_ERROR, math.sqrt(moment.discarded_weight))
        if not warned and (warned := moment.discarded_weight > TRUNCATED or not fine):
            _warn_of(moment, time, bond)
        yield replace(
            start,
            _held=moment.state,
            energy=None,
            discarded_weight=(start.discarded_weight or 0.0) + moment.discarded_weight,
            converged=fine and start.converged is not False,
        )


def _warn_of(moment: tenpy.Moment, time: float, bond: int) -> None:
    fault = f"is off by about {moment.step_error:.1e} from time steps of {moment.time_step:.2g}"
    remedy = "Lower time_step"
    if moment.discarded_weight > TRUNCATED:
        fault = f"has discarded a weight of {moment.discarded_weight:.1e} at bond dimension {bond}"
        remedy = "Raise bond_dimension"
    warn(
        f"by t = {time:g} the evolution {fault}. A measure's bracket does not cover this. "
        f"{remedy} until the value settles.",
        ConvergenceWarning,
    )
