"""The spin order that a Hamiltonian gives its states, and in which a sector is meant."""

from ..adapters.readings import OperatorReading
from ..errors import warn
from ..hamiltonians.sector import Sector
from ..remedies import option
from ..states.conventions import (
    SPINLESS,
    Settled,
    require_two_spins,
)
from .spin_orders import MAX_INSPECTED, SpinSigns, order_unless_layers


def settled_spin_order(reading: OperatorReading, sector: Sector) -> Settled[str] | None:
    """Return a Hamiltonian's spin order: stated, known, or shown by what it conserves.

    It is None if nothing shows it, and the sector does not depend on it.
    """
    has_fixed_spin = sector.sz is not None or sector.spin is not None
    if reading.conventions.is_spinless:
        if has_fixed_spin:
            raise ValueError(
                f"the sector {sector} needs spin, but {option('spin_order', SPINLESS)}. Drop one."
            )
        return None
    recorded = reading.conventions.spin_order
    if recorded is not None and recorded.is_certain:
        require_two_spins(sector.n_modes)
        return recorded
    is_usually_interleaved = recorded is not None
    if has_fixed_spin:
        signs = SpinSigns.of(reading, sector.n_modes)
        return Settled(_order_for_sector(signs, sector, is_usually_interleaved), "inferred")
    if is_usually_interleaved and sector.n_modes > MAX_INSPECTED:
        return None
    return order_unless_layers(reading, sector.n_modes)


def _order_for_sector(signs: SpinSigns, sector: Sector, is_usually_interleaved: bool) -> str:
    """Return the order that a sector of fixed spin is meant in, or raise if that is in doubt."""
    if sector.n_modes < 4:  # on one site the two orders are the same
        return "interleaved"
    match signs.possible, signs.likely, is_usually_interleaved:
        case ("blocks",), ("blocks",), False:  # all signs agree, and no habit speaks against them
            return "blocks"
        case ("blocks",), (), True:  # the sector may be conserved, though Sz is not
            return "interleaved"
        case ((("interleaved",) | ()), _, _):  # blocks are ruled out
            return "interleaved"
        case (_, _), ("blocks",), True:  # both would do, and the signs speak against the habit
            warn(
                "spin up was taken on the even modes, but the Hamiltonian looks as if all up modes "
                f'came first. Pass {option("spin_order", "blocks")} if so, or "interleaved" if not.'
            )
            return "interleaved"
        case (_, _), ("interleaved",), False:  # both would do, and only the signs decide
            warn(
                "spin up was taken on the even modes, as the Hamiltonian's symmetries suggest, but "
                f"it conserves Sz in blocks too. Pass {option('spin_order', 'interleaved')}, or "
                '"blocks" if all up modes come first.'
            )
            return "interleaved"
        case (_, _), _, True:  # the habit decides
            return "interleaved"
    raise ValueError(
        f"the sector {sector} depends on which modes are spin up, and this Hamiltonian leaves that "
        f"in doubt. Pass {option('spin_order', 'blocks')} if all up modes come first, as in the "
        'molecules of qiskit-nature, or "interleaved" if they are the even ones.'
    )
