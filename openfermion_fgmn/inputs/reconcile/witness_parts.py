"""A witness beside a state, if either is for a part of a larger system.

A reduced state has new numbers for its modes, so they are compared by where they came from.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import warn
from ...proofs.partition import Partition
from ...states.conventions import Conventions, Origin, site_and_spin
from .comparing import may_differ_in_spins, spins_in_words


def warn_of_whole_beside_part(partition: Partition, n_modes: int) -> None:
    """Warn of a witness from a reduced state, beside one as large as that was taken from."""
    if n_modes == len(partition.dims):
        return
    for origin in partition.conventions.origins:
        there = origin.reduced(partition.modes).modes
        if origin.n_modes == n_modes and there != partition.modes:
            warn(
                f"the witness came from a reduced state, whose modes {list(partition.modes)} were "
                f"the modes {list(there)} of {n_modes}. It was applied to the modes "
                f"{list(partition.modes)} of this state. Reduce that in the same way first."
            )
            return


def warn_of_other_part(of_witness: Conventions, of_state: Conventions) -> None:
    """Warn unless mode k of the state plays the role that mode k of the witness does."""
    if not of_witness.origins or not of_state.origins:
        return
    have_like_wholes = of_witness.origins[0].n_modes == of_state.origins[0].n_modes
    which = 0 if have_like_wholes else -1
    wanted, given = of_witness.origins[which], of_state.origins[which]
    whole_of_witness = replace(of_witness, spin_order=wanted.spin_order)
    whole_of_state = replace(of_state, spin_order=given.spin_order)
    may_differ = may_differ_in_spins(whole_of_witness, whole_of_state)
    wanted_order, given_order = whole_of_witness.apparent_spins, whole_of_state.apparent_spins

    if may_differ and wanted_order and given_order and wanted_order != given_order:
        is_in_doubt = not _are_alike(wanted, wanted_order, given, given_order)
    else:
        if sorted(wanted.modes) == sorted(given.modes) and wanted.modes != given.modes:
            _warn_of_other_sequence(wanted, given)
        # Where the parts themselves may differ, they have had their warning.
        is_in_doubt = may_differ and not may_differ_in_spins(of_witness, of_state)
    if is_in_doubt:
        warn(
            f"the state is the modes {list(given.modes)} of one that "
            f"{spins_in_words(whole_of_state)}. The witness is for the modes "
            f"{list(wanted.modes)} of one that {spins_in_words(whole_of_witness)}. They may be "
            "other sites and spins, or may ascend in another order. Pass the whole state, or "
            "reduce it to the same sites and spins, in the witness's sequence."
        )


def _are_alike(wanted: Origin, wanted_order: str, given: Origin, given_order: str) -> bool:
    """Return whether two parts have the same sites and spins, or were chosen as shifted copies."""
    wanted_labels = [site_and_spin(mode, wanted.n_modes, wanted_order) for mode in wanted.modes]
    given_labels = [site_and_spin(mode, given.n_modes, given_order) for mode in given.modes]
    if sorted(wanted.modes) == sorted(given.modes):  # then no shift was meant
        return wanted_labels == given_labels
    return _shape(wanted_labels) == _shape(given_labels)


def _shape(labels: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return sites and spins with the sites numbered from 0, without gaps."""
    sites = sorted({site for site, _ in labels})
    return [(sites.index(site), spin) for site, spin in labels]


def _warn_of_other_sequence(wanted: Origin, given: Origin) -> None:
    warn(
        f"the state was reduced to the modes {list(given.modes)}, but the witness has them in "
        f"the order {list(wanted.modes)}. Reduce it to those, or pass the whole state."
    )
