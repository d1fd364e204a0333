"""Labels and outcomes that a loader has put in Qiskit's bit order.

Each string knows that itself, so the knowledge survives when counts are copied, pooled or repacked.
"""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar


class LoadedBits(str):
    """A setting or an outcome with qubit 0 on the right, from a file whose order was stated."""

    __slots__ = ()
    order_in_file: ClassVar[str] = "qiskit"


class ReversedBits(LoadedBits):
    """One that had qubit 0 on the left in its file."""

    __slots__ = ()
    order_in_file = "openfermion"


class Labelled:
    """The counts of one circuit, which remember the label that their loader gave them."""

    label: str


def marked(text: str, order_in_file: str | None) -> str:
    """Return a string in Qiskit's order that knows its file's. Without one, it is as written."""
    if order_in_file is None:
        return text
    return ReversedBits(text) if order_in_file == "openfermion" else LoadedBits(text)


def order_in_file(counts: Any) -> str | None:
    """Return the bit order that was stated for the file of some counts, if they have one."""
    loaded = (bits for bits in _outcomes(counts) if isinstance(bits, LoadedBits))
    return next((bits.order_in_file for bits in loaded), None)


def are_all_loaded(counts: Any) -> bool:
    """Return whether no outcomes from elsewhere were pooled with those of a file."""
    seen = (bits for bits in _outcomes(counts) if not isinstance(counts, Mapping) or counts[bits])
    return all(isinstance(bits, LoadedBits) for bits in seen)


def _outcomes(counts: Any) -> Iterable[Any]:
    if isinstance(counts, str):  # a single shot
        return [counts]
    return counts if isinstance(counts, Mapping | list | tuple) else ()
