"""Ground and thermal states of foreign Hamiltonians."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.foreign import described
from ..adapters.readings import OperatorReading
from ..adapters.table import is_from_qiskit
from ..adapters.tenpy.cooling import cooling_of
from ..assumptions import accounted, assume, carried_by, ledger, merged
from ..errors import check_choice, check_integer, check_real
from ..hamiltonians.sector import Sector
from ..inputs.hamiltonian_spins import settled_spin_order
from ..inputs.read_operators import read_hamiltonian
from ..inputs.sentences import assume_conventions
from ..inputs.sizes import counted
from ..inputs.state import State, reading_of, state_of
from ..limits import require_memory
from ..progress import bar
from ..remedies import option
from ..states.conventions import OF_QISKITS_DATA, Conventions, site_modes
from ..states.mps import MatrixProduct
from ..states.precision import Precision
from . import dmrg_sectors
from .diagonalisation import diagonalised, on_sites, within
from .sectors import combined
from .stepped import cooled_state

_FEWEST_CHAIN_MODES = 6  # TeNPy's algorithms need three sites. Fewer modes are solved exactly
_COOLING_BOND = 64  # a site with its ancilla is large, so cooling costs more than DMRG


@accounted
def ground_state(
    H: Any,
    *,
    n_modes: int | None = None,
    parity: int | None = None,
    n_particles: int | None = None,
    sz: float | None = None,
    spin: float | None = None,
    spin_order: str | None = None,
    encoding: str | None = None,
    method: str = "exact",
    bond_dimension: int | None = None,
    max_sweeps: int | None = None,
    initial_state: Any = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> State:
    """Return the ground state of a Hamiltonian, with its ``energy``.

    A degenerate ground space gives its equal mixture and a warning. A quadratic Hamiltonian
    gives a Gaussian state, at thousands of modes.

    Args:
        H: An operator or Hamiltonian of OpenFermion, ffsim, qiskit-nature or qiskit-fermions;
            Paulis of Qiskit or Cirq; or what `load_hamiltonian` returns. A molecule keeps its own
            electrons and spin, and options that contradict them are refused.
        n_modes: The number of modes, if ``H`` does not touch the last ones.
        parity: +1 or -1, to search only the states with an even or an odd number of fermions.
        n_particles: Search only the states with this number of fermions. For MolecularData, another
            number gives an ion and a warning.
        sz: Search only the states with this value of (N up - N down) / 2.
        spin: Search only the states with this total spin S.
        spin_order: "interleaved" if spin up is on the even modes, as is usual in OpenFermion, or
            "blocks" if all up modes come first. The state keeps the Hamiltonian's order. With
            "spinless", no order is inferred from the symmetries.
        encoding: How the qubits of a Pauli Hamiltonian hold the modes: "jordan_wigner" (the
            default), "bravyi_kitaev" or "parity". The state is on the modes.
        method: "exact", or "dmrg" for TeNPy's DMRG on a chain in the order of the modes. That
            compares several starts, and gives one state of a degenerate level, with its
            ``discarded_weight``, ``variance`` and ``converged``.
        bond_dimension: For DMRG; by default 100.
        max_sweeps: For DMRG, the most sweeps at that bond dimension; by default 40.
        initial_state: For DMRG, a start beside the built-in ones: a list of each mode's occupation,
            or a pure state such as an earlier result. Among equal energies, it is preferred.
        seed: For DMRG's random starts; by default 0.
        progress: Show a bar for DMRG. By default long runs do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> fg.ground_state(of.fermi_hubbard(2, 1, 1.0, 3.0), n_particles=2)
        State(n_modes=4, energy=-1)
    """
    check_choice(method, "method", ("exact", "dmrg"))
    if method == "exact":
        _refuse_options(
            "dmrg",
            bond_dimension=bond_dimension,
            max_sweeps=max_sweeps,
            initial_state=initial_state,
            seed=seed,
        )
    reading, n_modes = read_hamiltonian(H, n_modes, encoding, spin_order=spin_order)
    sector = combined(Sector(n_modes, parity, n_particles, sz, spin), reading, math.inf)
    conventions = _conventions(H, reading, sector)
    if method == "exact":
        return diagonalised(reading, sector, conventions, math.inf)

    initial = None
    if initial_state is not None:
        initial = dmrg_sectors.read_initial_state(initial_state, n_modes, conventions.spins)
    search = dmrg_sectors.Search(
        check_integer(100 if bond_dimension is None else bond_dimension, "bond_dimension", 2),
        check_integer(40 if max_sweeps is None else max_sweeps, "max_sweeps", 2),
        check_integer(0 if seed is None else seed, "seed"),
        initial,
    )
    if n_modes < _FEWEST_CHAIN_MODES:
        exact = diagonalised(reading, sector, conventions, math.inf)
        return replace(exact, discarded_weight=0.0, converged=True, variance=0.0)
    return _by_dmrg(reading, sector, conventions, search, progress)


def thermal_state(
    H: Any,
    beta: float | Iterable[float],
    *,
    n_modes: int | None = None,
    parity: int | None = None,
    n_particles: int | None = None,
    sz: float | None = None,
    spin: float | None = None,
    spin_order: str | None = None,
    encoding: str | None = None,
    method: str = "exact",
    bond_dimension: int | None = None,
    beta_step: float | None = None,
    progress: bool | None = None,
) -> Any:
    r"""Return the thermal state :math:`e^{-\beta H} / Z`, or for several values of beta a tuple.

    The state lies within a sector if one is given. Otherwise the particle number varies, and a
    chemical potential belongs in ``H``. See `ground_state` for the options not listed here.

    Args:
        H: Any Hamiltonian that `ground_state` takes.
        beta: The inverse temperature, or several in any order.
        method: "exact", or "mps" to cool a matrix product state with ancillas. That reports its
            ``discarded_weight``, ``step_error`` and ``error``. The last cooling is remembered, so
            that another beta for the same Hamiltonian and options does not start again.
        bond_dimension: For "mps"; by default 64.
        beta_step: For "mps", the step in beta. By default its measured error sets it.
        progress: Show a bar. By default long work does, on a terminal or in a notebook.

    Examples:
        >>> import numpy as np
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> round(fg.thermal_state(of.FermionOperator("0^ 0"), np.log(3)).energy, 6)
        0.25
    """
    check_choice(method, "method", ("exact", "mps"))
    if method == "exact":
        _refuse_options("mps", bond_dimension=bond_dimension, beta_step=beta_step)
    bond = _COOLING_BOND if bond_dimension is None else bond_dimension
    bond = check_integer(bond, "bond_dimension", 1)
    if beta_step is not None:
        beta_step = check_real(beta_step, "beta_step", 0, strict=True)
    is_single = isinstance(beta, str) or not isinstance(beta, Iterable) or _is_scalar_array(beta)
    given: Any = (
        [np.asarray(beta).item() if _is_scalar_array(beta) else beta] if is_single else beta
    )
    betas = [check_real(value, "beta", 0) for value in counted(given, "beta")]

    with ledger() as of_hamiltonian:
        assume(*carried_by(H))
        reading, n_modes = read_hamiltonian(H, n_modes, encoding, spin_order=spin_order)
        asked = Sector(n_modes, parity, n_particles, sz, spin)
    if method == "mps":
        _require_coolable(asked, betas, bond)
    states: dict[float, State] = {}
    with bar(progress, desc="thermal state", unit="step") as shown:
        for value in sorted(set(betas)):
            with ledger() as noted:
                sector = combined(asked, reading, value)
                conventions = _conventions(H, reading, sector)
                if method == "exact":
                    state = diagonalised(reading, sector, conventions, value)
                else:
                    state = _by_cooling(reading, sector, conventions, value, bond, beta_step, shown)
            if not states:  # the first shows how large they are
                n_bytes = (len(set(betas)) - 1) * reading_of(state).representation.n_bytes
                what = f"Keeping {len(set(betas)):,} thermal states of {n_modes} modes"
                require_memory(n_bytes, what, "Pass fewer values of beta at once.")
            states[value] = replace(state, assumptions=merged(of_hamiltonian, noted))
            if shown is not None:
                shown.update()
    return states[betas[0]] if is_single else tuple(states[value] for value in betas)


def _is_scalar_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0


def _refuse_options(method: str, **options: Any) -> None:
    """Refuse the options of a method that was not chosen."""
    for name, value in options.items():
        if value is not None:
            raise ValueError(
                f"{name} does not apply to exact diagonalisation. Add {option('method', method)}."
            )


def _by_dmrg(
    reading: OperatorReading,
    sector: Sector,
    conventions: Conventions,
    search: dmrg_sectors.Search,
    progress: bool | None,
) -> State:
    order = site_modes(sector.n_modes, conventions.spins or "interleaved")
    found = dmrg_sectors.lowest_state(on_sites(reading, order), sector, search, progress)
    variance = "too large to compute" if found.variance is None else f"{found.variance:.1e}"
    assume(
        f"The state is DMRG's ground state{within(sector)}, at bond dimension "
        f"{search.bond_dimension}, with a discarded weight of {found.discarded_weight:.1e}. The "
        f"variance of its energy is {variance}. The result is for that truncated state."
    )
    is_order_open = conventions.spins is None and not conventions.is_spinless
    if is_order_open and set(found.chain.factors) == {(2, 2)}:
        conventions = conventions.with_spins("interleaved", "inferred")
    return replace(
        _chain_state(MatrixProduct.of(found.chain), order, conventions),
        energy=found.energy,
        discarded_weight=found.discarded_weight,
        converged=found.converged,
        variance=found.variance,
    )


def _require_coolable(asked: Sector, betas: list[float], bond: int) -> None:
    if asked.spin is not None:
        raise ValueError(
            f"cooling cannot fix the total spin, and spin is {asked.spin:g}. Fix {option('sz')} "
            f"alone, or use {option('method', 'exact')}."
        )
    if math.inf in betas:
        raise ValueError(
            "beta is inf, which no cooling reaches. Use "
            f"{option('method', 'dmrg', of='ground_state')}."
        )
    largest = min(bond, 4 ** (asked.n_modes // 2))
    state_bytes = 256 * asked.n_modes * largest**2  # 32 complex kets for every two modes
    what = f"Keeping {len(set(betas))} thermal states at bond dimension {bond}"
    remedy = f"Pass fewer values of beta at once, or lower {dmrg_sectors.BOND_OPTION}."
    require_memory(len(set(betas)) * state_bytes, what, remedy)


def _by_cooling(
    reading: OperatorReading,
    sector: Sector,
    conventions: Conventions,
    beta: float,
    bond: int,
    beta_step: float | None,
    shown: Any,
) -> State:
    if sector.n_modes < _FEWEST_CHAIN_MODES:
        exact = diagonalised(reading, sector, conventions, beta)
        return replace(exact, discarded_weight=0.0, converged=True, step_error=0.0, error=0.0)
    order = site_modes(sector.n_modes, conventions.spins or "interleaved")
    cooling = cooling_of(on_sites(reading, order), sector, bond, beta_step)
    moment, energy = cooling.at(beta, None if shown is None else shown.update)
    state = replace(_chain_state(moment.state, order, conventions), energy=energy)
    return cooled_state(state, moment, beta, bond, within(sector))


def _chain_state(held: MatrixProduct, order: list[int], conventions: Conventions) -> State:
    """Return the state of a chain on which mode ``order[k]`` is the k-th."""
    precision = Precision(pure=held.is_pure).widened(1e-15 * held.n_modes)
    in_order = held.reduce(np.argsort(order).tolist())
    return state_of(in_order, replace(conventions, precision=precision))


def _conventions(H: Any, reading: OperatorReading, sector: Sector) -> Conventions:
    """Return the conventions that a Hamiltonian hands on to its states."""
    conventions = replace(
        OF_QISKITS_DATA if is_from_qiskit(H) else Conventions(),
        spin_order=settled_spin_order(reading, sector),
        encoding=reading.conventions.encoding,
        is_spinless=reading.conventions.is_spinless,
    )
    assume(f"The Hamiltonian was read from {described(H)}, on {sector.n_modes} modes.")
    assume_conventions("the Hamiltonian", conventions)
    return conventions
