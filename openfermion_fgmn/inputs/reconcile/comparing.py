"""What the comparisons of an operator and of a witness with a state have in common."""

import numpy as np

from ...errors import warn
from ...fock.majorana import Polynomial
from ...remedies import option
from ...states.conventions import JORDAN_WIGNER, Conventions, Settled, site_modes

_ROUNDING = 1e-12  # of the largest coefficient; relabelling terms leaves far less


def differ(first: Polynomial, second: Polynomial) -> bool:
    """Return whether two readings of an operator differ by more than rounding."""
    size = max(map(abs, first.values()), default=0)
    monomials = first.keys() | second.keys()
    changes = (first.get(monomial, 0) - second.get(monomial, 0) for monomial in monomials)
    return max(map(abs, changes), default=0) > _ROUNDING * size


def has_two_orders(n_modes: int) -> bool:
    """Return whether so many modes make whole sites, and enough for the spin orders to differ."""
    return n_modes % 2 == 0 and n_modes >= 4


def has_certain_spins(conventions: Conventions) -> bool:
    """Return whether the caller or the object gave the spin order."""
    return conventions.spin_order is not None and conventions.spin_order.is_certain


def regrouping(n_modes: int, wanted: str) -> list[int]:
    """Return, for each mode in the wanted spin order, its number in the other one."""
    interleaving = site_modes(n_modes, "blocks")
    return interleaving if wanted == "interleaved" else np.argsort(interleaving).tolist()


def warn_of_matching(of_state: str, name: str, order: str) -> None:
    """Warn that the modes of a state and of another object were matched by site and spin."""
    warn(
        f'the state has the spin order "{of_state}", and {name} "{order}". They were matched by '
        "site and spin, not by the numbers of their modes; the state keeps its order."
    )


def warn_of_unstated_encoding(state: Conventions, other: Settled[str] | None, name: str) -> None:
    """Warn of a state that was read as Jordan-Wigner by default, beside another encoding."""
    if state.encoding == JORDAN_WIGNER and other is not None and other.value != "jordan_wigner":
        warn(
            f'{name} has the encoding "{other.value}", but the state was read as Jordan-Wigner, by '
            "default. Say how it holds the modes: pass "
            f'{option("encoding", other.value, of="as_state")}, or "jordan_wigner".'
        )
