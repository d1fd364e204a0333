"""What an operator's symmetries show of the order of its spins."""

from dataclasses import dataclass

from ..adapters.readings import OperatorReading
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..hamiltonians import symmetries
from ..hamiltonians.equilibrium import CONSERVED
from ..states.conventions import (
    SPIN_ORDERS,
    Settled,
    has_two_orders,
    site_modes,
)

MAX_INSPECTED = 64  # modes up to which a quadratic tensor is searched for its symmetries
_MODES_OF_TWO_SITES = 4  # on these, a field along x in one order is the hopping of the other


def is_inspectable(reading: OperatorReading) -> bool:
    """Return whether an operator has few enough terms to list them."""
    return isinstance(reading.terms, dict) or reading.width <= MAX_INSPECTED


@dataclass(frozen=True)
class SpinSigns:
    """The spin orders that an operator fits.

    Attributes:
        possible: Those in which it conserves Sz.
        likely: Those among them in which it also treats both spins alike, or has localised spins.
    """

    possible: tuple[str, ...]
    likely: tuple[str, ...]

    @classmethod
    def of(cls, reading: OperatorReading, n_modes: int) -> "SpinSigns":
        """Inspect an operator. One with fewer than two sites, or too many terms, shows nothing."""
        if n_modes % 2 or n_modes < 4 or not is_inspectable(reading):
            return cls(SPIN_ORDERS, SPIN_ORDERS)
        operator = reading.polynomial
        possible = [o for o in SPIN_ORDERS if symmetries.conserves_sz(operator, n_modes, o)]
        likely = [o for o in possible if symmetries.treats_spins_alike(operator, n_modes, o)]
        # Where spins are localised, a symmetry of their lattice passes for the other order's flip.
        localised = [o for o in SPIN_ORDERS if _has_localised_spins(operator, n_modes, o)]
        if len(localised) == 1:
            likely = [order for order in possible if order in localised]
        return cls(tuple(possible), tuple(likely))

    @property
    def shown(self) -> Settled[str] | None:
        """The one likely order, if there is just one."""
        return Settled(self.likely[0], "inferred") if len(self.likely) == 1 else None


def sites_of_shorter_blocks(reading: OperatorReading, n_modes: int) -> int | None:
    """Return the length of the spin blocks that an operator suggests, if they fill fewer modes.

    That is so if it acts on both spins of two or more sites in such blocks. An operator on one
    site shows nothing: in the full blocks it is a correlator of two sites.
    """
    if not is_inspectable(reading):  # a tensor is written on all its modes
        return reading.width // 2 if reading.width % 2 == 0 else None
    operator = reading.polynomial
    modes = majorana.modes_of(operator)
    n_sites = _length_of_blocks(modes)
    if n_sites is None or 2 * n_sites >= n_modes:
        return None
    if modes[-1] < n_modes // 2:  # it may well be meant for the up spins alone, as their number is
        is_likely = len(modes) == 2 * n_sites and _is_lattice_model(operator, n_sites)
    else:  # an element of a reduced density matrix may act on any modes, but is not Hermitian
        size = max(map(abs, operator.values()))
        is_likely = majorana.hermitian_defect(operator) <= CONSERVED * size
    return n_sites if is_likely else None


def is_lattice_model_in(spin_order: str, reading: OperatorReading, n_modes: int) -> bool:
    """Return whether an operator is an interacting model of all sites, in this order only.

    It conserves the numbers of the two spins and no others, and treats both spins alike. A term on
    both spins tells it from two uncoupled layers.
    """
    signs = SpinSigns.of(reading, n_modes)
    return (
        n_modes > _MODES_OF_TWO_SITES
        and signs.possible == signs.likely == (spin_order,)
        and symmetries.couples_spins(reading.polynomial, n_modes, spin_order)
        and symmetries.n_charges(reading.polynomial, n_modes) == 2
    )


def looks_reordered(reading: OperatorReading, n_modes: int, *, is_hamiltonian: bool) -> bool:
    """Return whether an operator that is usually interleaved looks written in spin blocks.

    This finds the usual models and not every operator, so it may only add a warning.
    """
    if not is_inspectable(reading):
        return False
    operator = reading.polynomial
    return (
        _is_hopping_in_blocks(operator, n_modes, is_hamiltonian)
        or _is_repulsion_in("blocks", operator, n_modes)
        or _is_exchange_in_blocks(operator, n_modes)
    )


def _is_hopping_in_blocks(operator: Polynomial, n_modes: int, is_hamiltonian: bool) -> bool:
    """Return whether it would flip interleaved spins, and flips none in blocks.

    A field along x is like that too. It is a common observable, so an observable must also join
    all of its sites.
    """
    if symmetries.conserves_sz(operator, n_modes, "interleaved"):
        return False
    if is_hamiltonian and symmetries.conserves_sz(operator, n_modes, "blocks"):
        return True
    modes = majorana.modes_of(operator)  # its blocks may be shorter than the state's
    n_used = len(modes)
    part = majorana.restrict(operator, modes, fermionic=True)
    if n_used % 2 or not symmetries.conserves_sz(part, n_used, "blocks"):
        return False
    if is_hamiltonian:
        return True
    differs_from_a_field = n_used > _MODES_OF_TWO_SITES or _has_repulsion(part, n_used, "blocks")
    return differs_from_a_field and symmetries.n_charges(part, n_used) == 2


def _is_repulsion_in(spin_order: str, operator: Polynomial, n_modes: int) -> bool:
    """Return whether its products of two occupations are just a Hubbard U on each site."""
    products = {
        monomial
        for monomial in operator
        if monomial.bit_count() == 4 and len(majorana.modes_of([monomial])) == 2
    }
    return products == _repulsions(n_modes, spin_order)


def _is_exchange_in_blocks(operator: Polynomial, n_modes: int) -> bool:
    """Return whether it couples spins as S^2 does, and would move fermions if interleaved."""
    if not symmetries.treats_spins_alike(operator, n_modes, "blocks"):
        return False
    fitting = [order for order in SPIN_ORDERS if _keeps_site_fillings(operator, n_modes, order)]
    if fitting != ["blocks"]:
        return False
    interleaved = majorana.restrict(operator, site_modes(n_modes, "blocks"), fermionic=True)
    return symmetries.conserves_spin(interleaved, n_modes)


def _keeps_site_fillings(operator: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether an operator conserves the number of fermions on each site."""
    used_modes = set(majorana.modes_of(operator))
    modes = site_modes(n_modes, spin_order)
    sites = zip(modes[::2], modes[1::2], strict=True)
    return all(
        symmetries.conserves(operator, [float(mode in site) for mode in range(n_modes)])
        for site in sites
        if used_modes.intersection(site)
    )


def _length_of_blocks(modes: list[int]) -> int | None:
    """Return the length of the spin blocks in which ascending modes are two or more whole sites."""
    if len(modes) < 4 or len(modes) % 2:
        return None
    up_modes = modes[: len(modes) // 2]
    down_modes = modes[len(modes) // 2 :]
    length = down_modes[0] - up_modes[0]
    are_whole_sites = up_modes[-1] < length and down_modes == [up + length for up in up_modes]
    return length if are_whole_sites else None


def _is_lattice_model(operator: Polynomial, n_sites: int) -> bool:
    """Return whether an operator in spin blocks moves fermions, and keeps Sz or has a Hubbard U."""
    n_modes = 2 * n_sites
    if symmetries.n_charges(operator, n_modes) == n_modes:
        return False
    keeps_sz = symmetries.conserves_sz(operator, n_modes, "blocks")
    return keeps_sz or _has_repulsion(operator, n_modes, "blocks")


def _repulsions(n_modes: int, spin_order: str) -> set[int]:
    """Return, for each site, the monomial that the product of its two occupations brings."""
    modes = site_modes(n_modes, spin_order)
    return {majorana.on_modes(site) for site in zip(modes[::2], modes[1::2], strict=True)}


def _has_repulsion(operator: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether some site has a term in the product of its two occupations."""
    return not _repulsions(n_modes, spin_order).isdisjoint(operator)


def _order_of_hubbard_terms(
    reading: OperatorReading, n_modes: int, signs: SpinSigns
) -> Settled[str] | None:
    """Return the one order in which a model that moves fermions keeps Sz and has a Hubbard U.

    This shows the order in spite of a magnetic field. A ladder without spin may look the same.
    """
    if n_modes % 2 or n_modes < _MODES_OF_TWO_SITES or not is_inspectable(reading):
        return None
    operator = reading.polynomial
    fitting = [order for order in signs.possible if _has_repulsion(operator, n_modes, order)]
    is_shown = len(fitting) == 1 and _moves_fermions(operator)
    return Settled(fitting[0], "guessed") if is_shown else None


def order_unless_layers(reading: OperatorReading, n_modes: int) -> Settled[str] | None:
    """Return the one order in which an operator treats two spins alike, or else has a Hubbard U.

    Two equal layers without spin look the same, unless the spins act on each other. Free ones may
    be either. An interaction that stays within each half is that of layers. A mere potential shows
    nothing, since every staggered one repeats itself after half of a chain.
    """
    signs = SpinSigns.of(reading, n_modes)
    shown = signs.shown
    if shown is None:
        return _order_of_hubbard_terms(reading, n_modes, signs)
    if symmetries.couples_spins(reading.polynomial, n_modes, shown.value):
        return shown
    is_free = all(monomial.bit_count() <= 2 for monomial in reading.polynomial)
    acts_between_modes = any(len(majorana.modes_of([term])) > 1 for term in reading.polynomial)
    return Settled(shown.value, "guessed") if is_free and acts_between_modes else None


def _has_localised_spins(operator: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether an operator flips spins on three or more sites, and moves no fermion off."""
    has_sites = len(majorana.modes_of(operator)) > _MODES_OF_TWO_SITES and _moves_fermions(operator)
    return has_sites and _keeps_site_fillings(operator, n_modes, spin_order)


def order_shown_by_model(reading: OperatorReading, n_modes: int) -> str | None:
    """Return the order that an operator suggests, if it moves fermions and acts on all its modes.

    A small observable shows none: n_0 n_1 is a Hubbard U, or a repulsion of two neighbours.
    """
    width = reading.width  # the state may have ancillas beyond it
    is_model = width == n_modes or width > _MODES_OF_TWO_SITES
    if not (is_model and has_two_orders(width) and is_inspectable(reading)):
        return None
    operator = reading.polynomial
    if len(majorana.modes_of(operator)) < width or not _moves_fermions(operator):
        return None
    if (settled := order_unless_layers(reading, width)) is not None:
        return settled.value
    # A field, or spin flips, leave just one of the signs.
    fitting = [
        order
        for order in SPIN_ORDERS
        if symmetries.conserves_sz(operator, width, order)
        or _is_repulsion_in(order, operator, width)
    ]
    return fitting[0] if len(fitting) == 1 else None


def _moves_fermions(operator: Polynomial) -> bool:
    return any(majorana.to_pauli(monomial)[0] for monomial in operator)
