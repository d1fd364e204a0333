"""Operators in spin blocks of fewer sites than the system has.

The down spins start at half of the modes, so a mode's number means another site in a longer chain.
"""

from dataclasses import replace

from ...adapters.readings import OperatorReading, StateReading
from ...assumptions import assume
from ...errors import check_integer, warn
from ...fock import majorana
from ...remedies import option
from ...states.conventions import Settled, require_two_spins
from ..spin_orders import sites_of_shorter_blocks


def check_length_of_blocks(state: StateReading, operator: OperatorReading, name: str) -> None:
    """Refuse an operator whose spin blocks are shorter than the state's. Warn if they may be."""
    n_modes = state.representation.n_modes
    recorded = operator.conventions.spin_order
    if operator.conventions.spins != "blocks" or operator.width == n_modes or n_modes % 2:
        return
    knows_its_blocks = recorded == Settled("blocks", "known")
    if knows_its_blocks and state.conventions.spins is not None:
        raise ValueError(
            f"{name} has two spin blocks of {operator.width // 2} sites, but the state has "
            f"{n_modes // 2}. Write it for all sites, or pass "
            f"{option('n_sites', operator.width // 2)} to put it on the first ones."
        )
    has_width = operator.fixed_width or operator.declares_width
    if knows_its_blocks or (has_width and operator.width % 2 == 0):
        n_sites: int | None = operator.width // 2
    else:
        n_sites = sites_of_shorter_blocks(operator, n_modes)
    if n_sites is not None:
        warn(
            f"{name} looks as if its down spins started at mode {n_sites}, but they were taken to "
            f"start at {n_modes // 2}, half of the state's modes. To put it on the first {n_sites} "
            f"sites, pass {option('n_sites', n_sites)} with {option('spin_order', 'blocks')}. If "
            f"it is written for all sites, pass {n_modes // 2}."
        )


def warn_of_widened_blocks(hamiltonian: OperatorReading, n_modes: int) -> None:
    """Warn of further modes beside a Hamiltonian in spin blocks."""
    if hamiltonian.conventions.spins == "blocks" and n_modes > hamiltonian.width:
        warn(
            f"the Hamiltonian has two spin blocks of {hamiltonian.width // 2} sites. With "
            f"{n_modes} modes, their numbers mean other sites and spins. Drop "
            f"{option('n_modes')}, or write it for all sites."
        )


def on_first_sites(
    operator: OperatorReading, n_sites: int, n_modes: int, name: str
) -> OperatorReading:
    """Return an operator in spin blocks of ``n_sites`` in the blocks of a system of ``n_modes``."""
    n_sites = check_integer(n_sites, "n_sites", 1)
    recorded = operator.conventions.spin_order
    if recorded is None or operator.conventions.spins != "blocks":
        raise ValueError(
            f"n_sites is the length of a spin block. Add {option('spin_order', 'blocks')} if "
            f"{name} has all up spins first, or drop it."
        )
    require_two_spins(n_modes)
    knows_its_width = operator.fixed_width or recorded.source == "known"
    most_modes = operator.width if knows_its_width else n_modes
    if not operator.width <= 2 * n_sites <= most_modes:
        raise ValueError(
            f"n_sites={n_sites} makes {2 * n_sites} modes, but {name} is written on "
            f"{operator.width}, and the state has {n_modes}. Pass the length of one spin block."
        )
    assume(f"Each spin block of {name} has the first {n_sites} sites, as was stated.")
    first_down = n_modes // 2
    modes = [*range(n_sites), *range(first_down, first_down + n_sites)]
    terms = majorana.embed(operator.polynomial, modes, fermionic=True)
    return replace(operator, terms=terms, width=n_modes)
