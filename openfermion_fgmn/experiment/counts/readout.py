"""A caller's description of the readout: rates, or the counts of a calibration."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...adapters.foreign import is_a, to_array
from ...adapters.outcomes import read_bits
from ...errors import check_real
from .betting import CALIBRATION_RISK
from .design import Design
from .device import WORST_RATE, Device


def read_device(
    readout: Any, misalignment: float, design: Design, bit_order: str, risk: float
) -> Device:
    """Return the checked errors of the qubits that a design uses."""
    misalignment = check_real(misalignment, "misalignment (in radians)", 0, np.pi / 2)
    width = len(design.partition.dims)
    if readout is None:
        return Device(np.zeros((width, 2)), misalignment)
    if (runs := _calibration_runs(readout, width)) is None:
        return Device(_rates(readout, width), misalignment)
    device = Device(_calibration(runs, width, bit_order), misalignment)
    _, greatest = device.limits(design, CALIBRATION_RISK * risk)
    if greatest.max() > WORST_RATE:
        qubit, prepared = np.unravel_index(greatest.argmax(), greatest.shape)
        counts = device.readout[qubit, prepared]
        raise ValueError(
            f"the calibration does not show that qubit {qubit} tells 0 from 1: prepared in "
            f"{prepared}, it read so in {counts[prepared]} of {counts.sum()} shots. Take more "
            "shots of both preparations, and check the bit order."
        )
    return device


def _rates(readout: Any, width: int) -> np.ndarray:
    rates = to_array(readout, "readout")
    if rates.shape != (width, 2):
        raise ValueError(
            f"readout has shape {rates.shape}, but the settings have {width} qubits. Pass one pair "
            "(P(1|0), P(0|1)) for each of them, qubit 0 first, or the counts of a calibration. "
            "After transpiling, qubit k sits on circuit.layout.final_index_layout()[k]."
        )
    if (bad := ~((rates.real >= 0) & (rates.real <= WORST_RATE) & (rates.imag == 0))).any():
        raise ValueError(
            f"readout holds {rates[bad][0]} for qubit {np.argwhere(bad)[0, 0]}. Pass the "
            f"probabilities of reading the wrong bit, from 0 to {WORST_RATE}."
        )
    return rates.real.copy()


def _calibration_runs(readout: Any, width: int) -> list[tuple[Any, Any]] | None:
    """Return (bits prepared, counts) pairs; None if ``readout`` is no calibration."""
    if isinstance(readout, Mapping):
        return list(readout.items())
    if is_a(readout, "qiskit", "Result"):
        readout = readout.get_counts()
    if isinstance(readout, np.ndarray) or not isinstance(readout, Iterable):
        return None
    items = list(readout)
    if all(isinstance(item, tuple | list) and isinstance(item[0], str) for item in items):
        return items
    if len(items) == 2 and not any(isinstance(i, list | tuple | np.ndarray | float) for i in items):
        return [("0" * width, items[0]), ("1" * width, items[1])]
    return None


def _calibration(runs: list[tuple[Any, Any]], width: int, bit_order: str) -> np.ndarray:
    """Return the (qubits, prepared, read) counts."""
    table, step = np.zeros((width, 2, 2), np.int64), -1 if bit_order == "qiskit" else 1
    for label, counts in runs:
        if not isinstance(label, str) or not re.fullmatch(f"[01I]{{{width}}}", label):
            raise ValueError(
                f"readout has the key {label!r}. A calibration maps the {width} bits that were "
                f'prepared to the counts that were read, as in {{"{"0" * width}": ..., '
                f'"{"1" * width}": ...}}.'
            )
        measured = np.array([bit != "I" for bit in label])
        bits, numbers = read_bits(counts, measured, f"calibration {label!r}", bit_order)
        for qubit, (prepared, ones) in enumerate(
            zip(label[::step], (numbers @ bits)[::step], strict=True)
        ):
            if prepared != "I":
                table[qubit, int(prepared)] += numbers.sum() - ones, ones
    return table
