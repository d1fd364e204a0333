"""What the comparisons of an operator, a witness and a circuit with a state have in common."""

from ...errors import warn
from ...fock.majorana import Polynomial
from ...remedies import option
from ...states.conventions import JORDAN_WIGNER, SPINLESS, Conventions, Settled

_ROUNDING = 1e-12  # of the largest coefficient; relabelling terms leaves far less


def differ(first: Polynomial, second: Polynomial) -> bool:
    """Return whether two readings of an operator differ by more than rounding."""
    size = max(map(abs, first.values()), default=0)
    monomials = first.keys() | second.keys()
    changes = (first.get(monomial, 0) - second.get(monomial, 0) for monomial in monomials)
    return max(map(abs, changes), default=0) > _ROUNDING * size


def has_certain_spins(conventions: Conventions) -> bool:
    """Return whether the caller or the object gave the spin order."""
    return conventions.spin_order is not None and conventions.spin_order.is_certain


def may_differ_in_spins(first: Conventions, second: Conventions) -> bool:
    """Return whether the same number of a mode may mean another site or spin in two objects.

    That is so if either has a sign of spin, unless both are presumed to have the same order.
    """
    if first.is_spinless or second.is_spinless:
        return False
    if first.apparent_spins is None and second.apparent_spins is None:
        return False
    if first.spin_order == second.spin_order:  # as in a witness and its own state
        return False
    # One that shows nothing may be from before the other was regrouped.
    is_regrouped = first.regrouped_from is not None or second.regrouped_from is not None
    if is_regrouped and None in (first.apparent_spins, second.apparent_spins):
        return True
    return first.presumed_spins is None or first.presumed_spins != second.presumed_spins


def spins_in_words(conventions: Conventions) -> str:
    """Return what is known of an object's spin order, to follow its name in a sentence."""
    order = conventions.apparent_spins
    if order is None:
        may_have = ", and may have either" if conventions.presumed_spins is None else ""
        return f"names no spin order{may_have}"
    if conventions.spins is None:
        looks = "all up spins came first" if order == "blocks" else "its spins were interleaved"
        return f"names no spin order, but looks as if {looks}"
    if conventions.regrouped_from is not None:
        return f'was regrouped to the spin order "{order}"'
    verb = "has" if has_certain_spins(conventions) else "seems to have"
    return f'{verb} the spin order "{order}"'


def warn_of_unmatched_spins(
    of_state: Conventions, n_modes: int, name: str, of_other: Conventions
) -> None:
    """Warn that a state and an object which may differ in their spins were not matched."""
    to_state = []
    if not has_certain_spins(of_state):
        to_state.append(f"that of the state with {option('spin_order', of='as_state')}")
    if not has_certain_spins(of_other):
        to_state.append(f"that of {name} with {option('spin_order')}")
    warn(
        f"the state {spins_in_words(of_state)}; {name} {spins_in_words(of_other)}. The modes were "
        "taken by their numbers. To match them by site and spin, say the order, which is "
        f'"blocks", "interleaved" or "{SPINLESS}": {", and ".join(to_state)}.'
        + (f" First leave out any ancilla among its {n_modes} modes." if n_modes % 2 else "")
    )


def warn_of_matching(of_state: Conventions, name: str, order: str, *, is_stated: bool) -> None:
    """Warn that an object was matched with a state by site and spin, unless that was asked for.

    A state whose order may be a false inference gets a warning even then.
    """
    if of_state.presumed_spins is None:
        warn(
            f'the state {spins_in_words(of_state)}, and {name} has "{order}". They were matched by '
            "site and spin as if that were so, but the state's order is only inferred. Say it "
            f"with {option('spin_order', of='as_state')}, or where the state is made."
        )
    elif not is_stated and order != of_state.spins:
        warn(
            f'the state has the spin order "{of_state.spins}", and {name} "{order}". They were '
            "matched by site and spin, not by their numbers; the state keeps its order."
        )


def warn_of_unstated_encoding(state: Conventions, other: Settled[str] | None, name: str) -> None:
    """Warn of a state that was read as Jordan-Wigner by default, beside another encoding."""
    if state.encoding == JORDAN_WIGNER and other is not None and other.value != "jordan_wigner":
        warn(
            f'{name} has the encoding "{other.value}", but the state was read as Jordan-Wigner, by '
            "default. Say how it holds the modes: pass "
            f'{option("encoding", other.value, of="as_state")}, or "jordan_wigner".'
        )
