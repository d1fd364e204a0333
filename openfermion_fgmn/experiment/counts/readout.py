"""A caller's description of the readout: rates, or the counts of a calibration."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...adapters.bare_arrays import to_array
from ...adapters.bit_orders import assume_side, order_of_entry, own_bit_order, warn_of_two_orders
from ...adapters.foreign import is_a
from ...adapters.outcomes import read_bits
from ...adapters.qiskit.jobs import Twirls, least_twirls, readout_twirls
from ...adapters.qiskit.origins import check_label
from ...assumptions import assume
from ...errors import check_real
from ...proofs.counts.betting import CALIBRATION_RISK
from ...proofs.counts.design import Design
from ...proofs.counts.device import WORST_RATE, Device
from ...remedies import option


@dataclass(frozen=True, eq=False)
class Calibration:
    """The circuits that prepared known bits, and what they read.

    Attributes:
        counts: By circuit, qubit, bit prepared and bit read.
        twirls: Those of IBM's sampler, if it twirled the circuits.
    """

    counts: np.ndarray
    twirls: Twirls | None


def read_readout(
    readout: Any, design: Design, bit_order: str | None, *, beside: Sequence[tuple[Any, Any]]
) -> Calibration | np.ndarray:
    """Return the calibration that a caller passes, or the (qubits, 2) rates; zeros for None.

    Args:
        beside: The label and the counts of each setting, which may have come in another bit order.
    """
    width = len(design.partition.dims)
    if isinstance(readout, Iterator):
        readout = list(readout)
    runs = _calibration_runs(readout, width)
    warn_of_two_orders([*beside, *(runs or ())], bit_order)
    if readout is None:
        assume(
            "The readout is taken to be perfect. One that favours a bit can pass for fermionic "
            "entanglement."
        )
        return np.zeros((width, 2))
    if runs is None:
        assume(
            "Each qubit's readout fails independently of the others, at exactly the given rates."
        )
        return _rates(readout, design)
    tables = []
    for label, counts in runs:
        order = order_of_entry(label, counts, bit_order)
        if order is None and isinstance(label, str) and label == label[::-1]:
            order = own_bit_order(counts)  # such a label reads the same in both
        tables.append(calibration_table(label, counts, width, order))
        assume_side("The bits of the calibration", counts, order)
    return pooled_calibration(tables, width, [readout_twirls(counts) for _, counts in runs])


def pooled_calibration(
    tables: Sequence[np.ndarray], width: int, twirls: Iterable[Twirls | None]
) -> Calibration:
    """Return the calibration of some circuits, given each one's table and twirls."""
    assume(
        "Each qubit's readout fails independently of the others, at the same rates in the "
        "calibration as in all other shots. The calibration prepares its bits without error."
    )
    counts = np.array(tables, np.int64).reshape(len(tables), width, 2, 2)
    return Calibration(counts, least_twirls(twirls))


def calibration_table(
    label: Any, counts: Any, width: int, bit_order: str | None, *, compact: bool = False
) -> np.ndarray:
    """Return the counts of one circuit of a calibration by qubit, bit prepared and bit read."""
    if not isinstance(label, str) or not re.fullmatch(f"[01I]{{{width}}}", label):
        raise ValueError(
            f"readout has the key {label!r}. A calibration maps the {width} bits that were "
            f'prepared to the counts that were read, as in {{"{"0" * width}": ..., '
            f'"{"1" * width}": ...}}.'
        )
    check_label(label, counts)
    measured = np.array([bit != "I" for bit in label])
    bits, shots = read_bits(counts, measured, f"calibration {label!r}", bit_order, compact=compact)
    ones = shots @ bits
    table = np.zeros((width, 2, 2), np.int64)
    for position in np.flatnonzero(measured):
        table[position, int(label[position])] = shots.sum() - ones[position], ones[position]
    return table if bit_order == "openfermion" else table[::-1]


def checked_device(
    readout: Calibration | np.ndarray, misalignment: float, design: Design, risk: float
) -> Device:
    """Return the errors of a device, unless a qubit that the design uses cannot be read."""
    misalignment = check_real(misalignment, "misalignment (in radians)", 0, np.pi / 2)
    if misalignment:
        assume(f"Each measured axis is within {misalignment:g} radians of the one that is named.")
    else:
        assume("Each setting measures exactly the axes that it names.")
    if not isinstance(readout, Calibration):
        return Device(readout, misalignment)

    device = Device(readout.counts.sum(0), misalignment)
    _, greatest_rates = device.limits(design, CALIBRATION_RISK * risk)
    if greatest_rates.max() > WORST_RATE:
        qubit, prepared = np.unravel_index(greatest_rates.argmax(), greatest_rates.shape)
        counts = device.readout[qubit, prepared]
        raise ValueError(
            f"the calibration does not show that qubit {qubit} tells 0 from 1: prepared in "
            f"{prepared}, it read so in {counts[prepared]} of {counts.sum()} shots. Take more "
            "shots of both preparations, and check the bit order."
        )
    return device


def _rates(readout: Any, design: Design) -> np.ndarray:
    """Return the rates of the qubits that are read, and zeros for the others, which may be dead."""
    width = len(design.partition.dims)
    rates = to_array(readout, "readout")
    if rates.shape != (width, 2):
        raise ValueError(
            f"{option('readout')} has shape {rates.shape}, but the settings have {width} qubits. "
            "Pass one pair (P(1|0), P(0|1)) for each of them, qubit 0 first, or the counts of a "
            "calibration. After transpiling, qubit k sits on "
            "circuit.layout.final_index_layout()[k]."
        )
    is_read = np.any([[letter != "I" for letter in setting] for setting in design.settings], axis=0)
    rates = np.where(is_read[:, None], rates, 0)
    is_possible = (rates.real >= 0) & (rates.real <= WORST_RATE) & (rates.imag == 0)
    if not is_possible.all():
        qubit, bit = np.argwhere(~is_possible)[0]
        raise ValueError(
            f"readout holds {rates[qubit, bit]} for qubit {qubit}. Pass the probabilities of "
            f"reading the wrong bit, from 0 to {WORST_RATE}."
        )
    return rates.real.astype(float)


def _calibration_runs(readout: Any, width: int) -> list[tuple[Any, Any]] | None:
    """Return (bits prepared, counts) pairs; None if ``readout`` is no calibration."""
    if isinstance(readout, Mapping):
        return list(readout.items())
    if is_a(readout, "qiskit", "Result"):
        readout = readout.get_counts()
    if isinstance(readout, np.ndarray) or not isinstance(readout, Iterable):
        return None
    entries = list(readout)
    if all(map(_is_labelled_pair, entries)):
        return entries
    are_rates = any(isinstance(entry, list | tuple | np.ndarray | float) for entry in entries)
    if len(entries) == 2 and not are_rates:
        return [("0" * width, entries[0]), ("1" * width, entries[1])]
    return None


def _is_labelled_pair(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[0], str)
