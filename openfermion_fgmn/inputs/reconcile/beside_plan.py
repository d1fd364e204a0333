"""The spin order of a plan's preparation, or of counts, beside that of the target.

A plan measures qubit k for mode k of its target. It cannot regroup the modes, which takes gates.
"""

from ...errors import warn
from ...proofs.partition import Partition
from ...remedies import option
from ...states.conventions import FEWEST_MODES_OF_TWO_ORDERS, Conventions, Source
from .comparing import may_differ_in_spins, spins_in_words


def warn_of_spins_of_preparation(
    target: Partition, of_preparation: Conventions, n_modes: int, *, is_checked: bool
) -> None:
    """Warn if the qubits of the parties may hold other sites and spins than the target's modes.

    Args:
        n_modes: Of the preparation.
        is_checked: A simulation compares the two, so that only a named order need be doubted.
    """
    of_target = target.conventions
    if of_target.is_spinless or of_preparation.is_spinless or n_modes < FEWEST_MODES_OF_TWO_ORDERS:
        return
    if of_preparation.spins is None:
        if _is_unusual_on_qubits(of_target) and not is_checked:
            warn(
                f"the target {spins_in_words(of_target)}, and the preparation names none. If its "
                "order is another, as the blocks of ffsim and qiskit-nature may be, the bound is "
                f"for other parties. Say which order it has with {option('spin_order')}."
            )
        return

    if is_checked and of_target.apparent_spins in (None, of_preparation.spins):
        return
    n_target_modes = len(target.dims)
    has_longer_blocks = of_preparation.spins == "blocks" and n_modes != n_target_modes
    if has_longer_blocks or may_differ_in_spins(of_target, of_preparation):
        warn(
            f"the target, of {n_target_modes} modes, {spins_in_words(of_target)}; the preparation, "
            f"of {n_modes}, {spins_in_words(of_preparation)}. The qubits {list(target.modes)} are "
            "measured, which may hold other sites and spins than the target's parties. Plan for "
            "the preparation itself, and name the parties in its order."
        )


def conventions_of_counts(of_counts: Conventions, of_target: Conventions) -> Conventions:
    """Return those of counts beside a target of all their qubits. Warn if the two may differ."""
    if of_counts.is_spinless or of_target.apparent_spins is None:
        return of_counts
    if of_counts.spins is not None:
        is_in_doubt = of_counts.spins != of_target.apparent_spins
    else:
        is_in_doubt = of_counts.bit_order is not None and _is_unusual_on_qubits(of_target)
    if is_in_doubt:
        warn(
            f"the target {spins_in_words(of_target)}; the measured circuit "
            f"{spins_in_words(of_counts)}. The parties number its qubits, which may be other sites "
            "and spins than the target's modes: ffsim and qiskit-nature have all up spins first. "
            f"Say the qubits' order with {option('spin_order')}, and pass the target in that."
        )
    if is_in_doubt or of_counts.spins is not None:
        return of_counts
    source: Source = "shown" if of_target.presumed_spins else "guessed"
    return of_counts.with_spins(of_target.apparent_spins, source)


def _is_unusual_on_qubits(of_target: Conventions) -> bool:
    """As in an export: Qiskit's qubits usually have blocks, unless the target came from them."""
    may_be_interleaved = of_target.apparent_spins and of_target.presumed_spins != "blocks"
    return bool(may_be_interleaved) and not of_target.is_on_qiskits_qubits
