"""Notice modes that were probably meant as sites, and are none."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import warn
from ..fock.occupation_basis import are_sites
from ..remedies import function, option
from ..states.conventions import OTHER_ORDER, SPIN_ORDERS, Conventions, site_and_spin

_UNSTATED = ("known", "recorded", "inferred", "shown")  # and more than a guess


def warn_of_unlikely_parties(
    conventions: Conventions, as_given: Any, checked: Sequence[Sequence[int]], n_modes: int
) -> None:
    """Warn of a caller's parties that were probably meant as whole sites, and are none."""
    warn_of_bare_modes(conventions, as_given)
    warn_of_other_sites(conventions, checked, n_modes)


def warn_of_other_sites(
    conventions: Conventions, groups: Sequence[Sequence[int]], n_modes: int
) -> None:
    """Warn if the groups are whole sites only in the spin order that the state does not have."""
    _warn_of_sites_in_blocks(conventions, groups, n_modes)
    warn_of_sites_in_both_orders(conventions, groups, n_modes, stated_in="as_state")
    if conventions.apparent_spins != "blocks" or not suit_only_interleaved_spins(groups, n_modes):
        return
    sites = n_modes // 2
    regrouping = function("interleave_spins", python="as_state(...).interleave_spins()")
    is_doubtful = conventions.spin_order is None or not conventions.spin_order.is_certain
    verb = "looks as if it had" if is_doubtful else "has"
    warn(
        f"this state {verb} all up spins first, so site p has the modes p and p + {sites}. The "
        f"modes {[list(group) for group in groups]} were taken as they are, but look like sites "
        f"with interleaved spins. For those, pass {regrouping}."
        + (" If its halves are not its two spins, all is well." if is_doubtful else "")
    )


def _warn_of_sites_in_blocks(
    conventions: Conventions, groups: Sequence[Sequence[int]], n_modes: int
) -> None:
    """Warn of pairs p, p + n/2 among modes that are interleaved, unless the caller said so.

    The circuits of ffsim have blocks, and so have the bases of QuSpin and PySCF.
    """
    order = conventions.spin_order
    if order is None or order.value != "interleaved" or order.source not in _UNSTATED:
        return
    whole_spins = [set(range(spin, n_modes, 2)) for spin in (0, 1)]
    if not suit_only_blocks(groups, n_modes) or all(set(group) in whole_spins for group in groups):
        return
    warn(
        f"the spins {'are' if order.is_certain else 'look'} interleaved here, so site p has the "
        f"modes 2p and 2p + 1. The modes {[list(group) for group in groups]} were taken as they "
        "are, but look like sites with all up spins first. For whole sites, use "
        f"{function('orbital_parties')}."
    )


def warn_of_sites_in_both_orders(
    conventions: Conventions,
    groups: Sequence[Sequence[int]],
    n_modes: int,
    *,
    stated_in: str | None,
) -> None:
    """Warn of groups that are whole sites in both orders, and not the same ones.

    Args:
        stated_in: The function that takes the spin order, unless it is the one that was called.
    """
    order = conventions.spin_order
    if order is None or order.source not in _UNSTATED or conventions.regrouped_from is not None:
        return
    if order.value == "interleaved" and not order.is_certain:  # the caller wrote it so
        return
    if not are_sites(groups) or not suit_blocks(groups, n_modes):
        return
    sites = {name: [_sites_of(group, n_modes, name) for group in groups] for name in SPIN_ORDERS}
    if sorted(sites["interleaved"]) != sorted(sites["blocks"]):
        other = OTHER_ORDER[order.value]
        warn(
            f'the spins were read in the order "{order.value}", so the modes '
            f"{[list(group) for group in groups]} are the sites {sites[order.value]}. In the order "
            f'"{other}" they would be {sites[other]}. If the first is meant, pass '
            f"{option('spin_order', order.value, of=stated_in)}."
        )


def _sites_of(modes: Sequence[int], n_modes: int, spin_order: str) -> list[int]:
    labels = (site_and_spin(mode, n_modes, spin_order) for mode in modes)
    return sorted({site for site, _ in labels})


def suit_blocks(groups: Sequence[Sequence[int]], n_modes: int) -> bool:
    """Return whether groups are whole sites with all up spins first."""
    n_sites = n_modes // 2
    return all((mode + n_sites) % n_modes in group for group in groups for mode in group)


def suit_only_blocks(groups: Sequence[Sequence[int]], n_modes: int) -> bool:
    """Return whether groups are whole sites with all up spins first, and not if interleaved."""
    return suit_blocks(groups, n_modes) and not are_sites(groups)


def suit_only_interleaved_spins(groups: Sequence[Sequence[int]], n_modes: int) -> bool:
    """Return whether groups are interleaved sites, and neither sites nor spins in blocks."""
    if not are_sites(groups) or n_modes % 2:
        return False
    sites = n_modes // 2
    one_spin = all(len({m < sites for m in group}) == 1 and len(group) == sites for group in groups)
    return not (suit_blocks(groups, n_modes) or (one_spin and sites > 2))


def warn_of_bare_modes(conventions: Conventions, parties: Any) -> None:
    """Warn if the parties of a state with spin are bare numbers, which may have meant sites."""
    listed = isinstance(parties, Sequence | np.ndarray) and len(parties) > 0
    if (
        conventions.spins
        and listed
        and all(isinstance(party, numbers.Integral) for party in parties)
    ):
        modes = list(map(int, parties))
        verb = "looks as if it had" if conventions.are_spins_guessed else "has"
        warn(
            f"the parties {modes} were taken as single modes, but this state {verb} two modes on "
            f"each site. For whole sites, pass orbital_parties({modes}). For single modes, "
            f"write {[[mode] for mode in modes]}."
        )
