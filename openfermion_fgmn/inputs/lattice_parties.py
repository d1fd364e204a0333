"""Read a Hamiltonian together with parties that cover it."""

from typing import Any

from ..adapters.foreign import described
from ..adapters.readings import OperatorReading
from ..assumptions import assume
from ..errors import check_parties, warn
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..limits import require_memory
from ..proofs.partition import Parties
from ..remedies import option
from ..states.conventions import SPIN_ORDERS, Conventions, Settled, require_two_spins, site_modes
from .likely_sites import warn_of_sites_in_both_orders
from .read_operators import read_hamiltonian
from .sentences import assume_conventions
from .spin_orders import SpinSigns, order_shown_by_model

_BYTES_PER_TERM = 2000  # once it has been sorted into the couplings of the parties
_LISTED_MODES = 6  # in a message
_SCALES = (1e-290, 1e290)  # beyond them, the last bits of a term underflow, or a sum overflows


def read_lattice(
    hamiltonian: Any,
    parties: Any,
    *,
    n_modes: int | None,
    spin_order: str | None,
    encoding: str | None,
    counts_particles: bool,
) -> tuple[Polynomial, Parties]:
    """Return a Hamiltonian on modes, and parties that hold every mode on which it acts.

    Args:
        parties: Modes in the Hamiltonian's own order, or "sites" for both spins of each site.
        counts_particles: A number of particles is known, so idle modes need a party too.
    """
    reading, n_modes = read_hamiltonian(hamiltonian, n_modes, encoding, spin_order=spin_order)
    assume(f"The Hamiltonian was read from {described(hamiltonian)}, on {n_modes} modes.")
    what = f"A Hamiltonian of {len(reading.polynomial):,} terms"
    require_memory(_BYTES_PER_TERM * len(reading.polynomial), what, "Use one with fewer terms.")
    _require_usable_unit(reading.polynomial)
    order = _spin_order(reading, n_modes)
    conventions = Conventions(spin_order=order, encoding=reading.conventions.encoding)
    assume_conventions("the Hamiltonian", conventions)

    are_listed = parties is not None and not isinstance(parties, str)
    if isinstance(parties, str) and parties == "sites":
        if order is None:
            raise ValueError(
                f"{option('parties', 'sites')} needs to know which modes have spin up, and this "
                f"Hamiltonian does not show it. Pass {option('spin_order', 'interleaved')} if they "
                'are the even ones, or "blocks" if they come first; or list each party.'
            )
        parties = _sites(n_modes, order.value)
        if not order.is_certain and _is_in_doubt(reading, n_modes, order.value):
            warn(
                f'the spins were taken to be in the order "{order.value}", so the first site has '
                f"the modes {list(parties[0])}. But two equal layers can look like two spins, and "
                f"wrong sites give a wrong depth. Pass {option('spin_order', 'interleaved')} if "
                'the even modes have spin up, or "blocks" if the up modes come first.'
            )
    elif parties is None:
        assume("Each mode is a party of its own, by default. The depth counts modes, not sites.")
    checked = check_parties(parties, n_modes)
    suggested = None if order is None else order.value
    if order is None and not reading.conventions.is_spinless and reading.width == n_modes:
        suggested = order_shown_by_model(reading, n_modes)
    if suggested is not None:
        _warn_of_other_order(checked, n_modes, suggested)
    if are_listed and spin_order is None:
        warn_of_sites_in_both_orders(conventions, checked, n_modes, stated_in=None)
    needed = range(n_modes) if counts_particles else majorana.modes_of(reading.polynomial)
    _require_covered(set(needed).difference(*checked))
    return reading.polynomial, checked


def _require_usable_unit(hamiltonian: Polynomial) -> None:
    sizes = (abs(coefficient) for monomial, coefficient in hamiltonian.items() if monomial)
    largest = max(sizes, default=0)
    least, most = _SCALES
    if largest and not least <= largest <= most:
        raise ValueError(
            f"the Hamiltonian's largest term has the size {largest:.1e}, too near the end of the "
            "floating-point numbers. Pass it and the energy in a unit that makes this about 1."
        )


def _spin_order(reading: OperatorReading, n_modes: int) -> Settled[str] | None:
    """Return the order that was stated or is known, or else what the symmetries show."""
    if reading.conventions.is_spinless:
        return None
    recorded = reading.conventions.spin_order
    if recorded is not None and recorded.is_certain:
        require_two_spins(n_modes)
        return recorded
    return SpinSigns.of(reading, n_modes).shown


def _is_in_doubt(reading: OperatorReading, n_modes: int, inferred_order: str) -> bool:
    """Return whether the symmetry that suggests an order may be one of the lattice instead."""
    usual = reading.conventions.spin_order
    if usual is not None:
        return inferred_order != usual.value
    # Without a habit to go by, no other order may fit, and the spins of some site must interact.
    repulsions = (majorana.on_modes(site) for site in _sites(n_modes, inferred_order))
    has_interaction = any(monomial in reading.polynomial for monomial in repulsions)
    return not has_interaction or len(SpinSigns.of(reading, n_modes).possible) > 1


def _sites(n_modes: int, spin_order: str) -> list[tuple[int, int]]:
    modes = site_modes(n_modes, spin_order)
    return list(zip(modes[::2], modes[1::2], strict=True))


def _warn_of_other_order(parties: Parties, n_modes: int, spin_order: str) -> None:
    """Warn of parties that are whole sites only in the order that the Hamiltonian does not have."""
    party_of = {mode: number for number, party in enumerate(parties) for mode in party}
    fitting_orders = [
        order
        for order in SPIN_ORDERS
        if all(party_of.get(up) == party_of.get(down) for up, down in _sites(n_modes, order))
    ]
    if fitting_orders and spin_order not in fitting_orders:
        warn(
            f'the Hamiltonian has its spins in the order "{spin_order}", so its first site has the '
            f"modes {list(_sites(n_modes, spin_order)[0])}. The parties were taken as they are, "
            f'but look like sites in the order "{fitting_orders[0]}". For its own sites, pass '
            f"{option('parties', 'sites')}, with its {option('spin_order')}."
        )


def _require_covered(left_out: set[int]) -> None:
    """Refuse modes in no party: they may be entangled at will, and take up any energy."""
    if left_out:
        listed = ", ".join(map(str, sorted(left_out)[:_LISTED_MODES]))
        more = ", ..." if len(left_out) > _LISTED_MODES else ""
        raise ValueError(
            f"the modes {listed}{more} are in no party, but the energy or the number of particles "
            "depends on them. Give them parties too. For both spins of each site, pass "
            f"{option('parties', 'sites')}."
        )
