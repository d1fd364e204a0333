"""Notice modes that were probably meant as sites, and are none."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import warn
from ..fock.occupation_basis import are_sites
from ..remedies import function
from ..states.conventions import Conventions, Settled

# What ffsim, PySCF, QuSpin and others are read in, and their circuits once they are regrouped
_READ_AS_INTERLEAVED = (Settled("interleaved", "known"), Settled("interleaved", "recorded"))


def warn_of_other_sites(
    conventions: Conventions, groups: Sequence[Sequence[int]], n_modes: int
) -> None:
    """Warn if the groups are whole sites only in the spin order that the state does not have."""
    _warn_of_sites_in_blocks(conventions, groups, n_modes)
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
    """Warn of pairs p, p + n/2 among modes that were interleaved on the way in, or regrouped.

    The circuits of ffsim have blocks, and so have the bases of QuSpin and PySCF.
    """
    if conventions.spin_order not in _READ_AS_INTERLEAVED or not suit_only_blocks(groups, n_modes):
        return
    whole_spins = [set(range(spin, n_modes, 2)) for spin in (0, 1)]
    if all(set(group) in whole_spins for group in groups):
        return
    warn(
        "the spins are interleaved here, so site p has the modes 2p and 2p + 1. The modes "
        f"{[list(group) for group in groups]} were taken as they are, but look like sites with all "
        f"up spins first. For whole sites, use {function('orbital_parties')}."
    )


def suit_only_blocks(groups: Sequence[Sequence[int]], n_modes: int) -> bool:
    """Return whether groups are whole sites with all up spins first, and not if interleaved."""
    n_sites = n_modes // 2
    have_partners = all((mode + n_sites) % n_modes in group for group in groups for mode in group)
    return have_partners and not are_sites(groups)


def suit_only_interleaved_spins(groups: Sequence[Sequence[int]], n_modes: int) -> bool:
    """Return whether groups are interleaved sites, and neither sites nor spins in blocks."""
    if not are_sites(groups) or n_modes % 2:
        return False
    sites = n_modes // 2
    both_spins = all((m + sites) % (2 * sites) in group for group in groups for m in group)
    one_spin = all(len({m < sites for m in group}) == 1 and len(group) == sites for group in groups)
    return not (both_spins or (one_spin and sites > 2))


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
