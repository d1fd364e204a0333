"""The bit order of each entry of counts: its own if it knows one, and else the caller's."""

from collections.abc import Sequence
from typing import Any

from ..assumptions import assume, carried_by
from ..errors import warn
from ..remedies import option
from .cirq import paulis as cirq
from .foreign import is_a
from .loaded_bits import Labelled, LoadedBits, ReversedBits, are_all_loaded, order_in_file
from .shot_containers import JOBS

_OF_QISKIT = ("BitArray", "Counts", "DataBin", "PubResult", *JOBS)


def own_bit_order(counts: Any) -> str | None:
    """Return the order of a library's own container. Others go by what the caller says."""
    if is_a(counts, "qiskit", *_OF_QISKIT) or order_in_file(counts):
        return "qiskit"
    if not is_a(counts, "cirq", "Result"):
        return None
    cirq.check_ascending(counts)
    return "openfermion"


def order_of_entry(label: Any, counts: Any, bit_order: str | None) -> str | None:
    """Return the order of a label and its counts: the stated one, unless they know theirs."""
    is_symmetric = isinstance(label, str) and label == label[::-1]
    if order_in_file(counts) is None:
        warn_of_loaded_label(label, counts, bit_order)
        return bit_order
    given_label = counts.label if isinstance(counts, Labelled) else None
    if not (isinstance(label, LoadedBits) or is_symmetric or label == given_label):
        if given_label is not None and label == given_label[::-1]:
            warn(
                f"{label} labels counts that were loaded as {given_label}, with their outcomes in "
                "Qiskit's order too. Keep the labels that the loader gave."
            )
        return bit_order
    is_pooled = not are_all_loaded(counts)
    if bit_order == "openfermion" and (order_in_file(counts) == "qiskit" or is_pooled):
        warn(
            "some counts were read with qubit 0 on the right, since their loader has left them so. "
            f"{option('bit_order', bit_order)} was applied to the other settings alone."
        )
    return "qiskit"


def warn_of_loaded_label(label: Any, counts: Any, bit_order: str | None) -> None:
    """Warn if outcomes that have lost their loader's mark may be reversed a second time."""
    if isinstance(label, LoadedBits) and not order_in_file(counts) and bit_order == "openfermion":
        warn(
            "some labels come from a loader, which has put them and their outcomes in Qiskit's "
            f"order, but {option('bit_order', bit_order)} was applied to those entries. Drop it, "
            "and state the order of any other counts when you load them."
        )


def came_from_the_left(label: Any, counts: Any, bit_order: str | None) -> bool:
    """Return whether the source of some counts wrote them with qubit 0 on the left."""
    if order_in_file(counts):
        return order_in_file(counts) == "openfermion"
    if bit_order is not None:
        return bit_order == "openfermion"
    if isinstance(label, ReversedBits):
        return True
    is_of_cirq = is_a(counts, "cirq", "Result") or is_a(label, "cirq", *cirq.STRINGS)
    return is_of_cirq and not is_a(counts, "qiskit", *_OF_QISKIT)


def warn_of_two_orders(entries: Sequence[tuple[Any, Any]], bit_order: str | None) -> None:
    """Warn if some counts had qubit 0 on the left, and others have it on the right by default.

    Args:
        entries: The label and the counts of each setting, and of each circuit of a calibration.
    """
    from_the_left = [came_from_the_left(label, counts, bit_order) for label, counts in entries]
    if bit_order is not None or not any(from_the_left):
        return
    for (label, counts), is_left in zip(entries, from_the_left, strict=True):
        is_pooled = order_in_file(counts) and not are_all_loaded(counts)
        is_known = is_left or isinstance(label, LoadedBits) or own_bit_order(counts)
        if is_pooled or not is_known:
            warn(
                f"some counts came with qubit 0 on the left, but those of {label} name no bit "
                'order, and were read with it on the right. State theirs, "openfermion" for the '
                f'left or "qiskit": in their file, or else with {option("bit_order")}.'
            )
            return


def assume_side(what: str, counts: Any, bit_order: str | None) -> None:
    """Note in which order some counts were read, and what their loader has said."""
    assume(*carried_by(counts))
    if order_in_file(counts) and bit_order != "openfermion":
        if not carried_by(counts):  # a copy has lost the sentences of its file
            assume(f"{what} were read in the bit order that was stated for their file.")
        return
    side = "left" if bit_order == "openfermion" else "right"
    assume(f"{what} were read with qubit 0 on the {side}.")
