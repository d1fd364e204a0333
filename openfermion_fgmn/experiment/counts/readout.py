"""A caller's description of the readout: rates, or the counts of a calibration."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...adapters.arrays import to_array
from ...adapters.foreign import is_a
from ...adapters.outcomes import read_bits
from ...errors import check_real, warn
from ...proofs.counts.betting import CALIBRATION_RISK
from ...proofs.counts.design import Design
from ...proofs.counts.device import WORST_RATE, Device

TWIRL_RISK = 0.1  # the part of the risk that goes to the luck of the twirls


def read_device(
    readout: Any,
    misalignment: float,
    design: Design,
    bit_order: str,
    risk: float,
    *,
    compact: bool = False,
) -> Device:
    """Return the checked errors of the qubits that a design uses."""
    misalignment = check_real(misalignment, "misalignment (in radians)", 0, np.pi / 2)
    width = len(design.partition.dims)
    if readout is None:
        return Device(np.zeros((width, 2)), misalignment)
    readout = list(readout) if isinstance(readout, Iterator) else readout
    if (runs := _calibration_runs(readout, width)) is None:
        return Device(_rates(readout, width), misalignment)
    device = Device(_calibration(runs, width, bit_order, compact), misalignment)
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


def allowing_for_twirls(
    device: Device, design: Design, n_twirls: int, risk: float, *, calibration_twirled: bool
) -> Device:
    """Return the errors of a readout whose bits were flipped in some random patterns.

    Endless patterns would make P(1|0) and P(0|1) equal. A few leave a random part of their
    difference, however many shots are taken. That part is allowed for like a misalignment.
    """
    if device.calibrated and not calibration_twirled:
        raise ValueError(
            "the sampler twirled these shots, so a calibration from another job may not apply. "
            "Pass the rates of the untwirled readout, or plan with calibrate=True."
        )
    if device.calibrated:  # it shows only the sum of the two rates, and has patterns of its own
        total = np.minimum(device.limits(design, risk / 2)[1].sum(1), 2 * WORST_RATE)
        lean = 2 * total / (1 - total)
    else:
        lean = abs(np.diff(device.readout)[:, 0]) / (1 - device.readout.sum(1))
        device = replace(device, readout=(device.readout + device.readout[:, ::-1]) / 2)
    sizes = design.support.sum(1)
    n_averages = (len(design.settings) + 2) * (2.0**sizes).sum() + 1
    left = min(np.sqrt(2 * np.log(4 * n_averages / risk) / n_twirls), 1)  # by Hoeffding
    bias = left * (np.where(design.support, 1 + lean, 1).prod(1) - 1)
    angle = float((2 * np.arcsin(np.minimum(bias / 2, 1)) / sizes).max(initial=0))
    if angle > 0.01:
        warn(
            "the sampler twirled the readout with few random patterns, which leaves a random bias. "
            f"The bound allows for it, as for a misalignment of {angle:.2g}. For a stronger bound, "
            "run without twirling, and plan with flips=True or calibrate=True."
        )
    return replace(device, misalignment=device.misalignment + angle)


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
    if all(isinstance(i, tuple | list) and len(i) == 2 and isinstance(i[0], str) for i in items):
        return items
    if len(items) == 2 and not any(isinstance(i, list | tuple | np.ndarray | float) for i in items):
        return [("0" * width, items[0]), ("1" * width, items[1])]
    return None


def _calibration(
    runs: list[tuple[Any, Any]], width: int, bit_order: str, compact: bool
) -> np.ndarray:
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
        bits, numbers = read_bits(
            counts, measured, f"calibration {label!r}", bit_order, compact=compact
        )
        for qubit, (prepared, ones) in enumerate(
            zip(label[::step], (numbers @ bits)[::step], strict=True)
        ):
            if prepared != "I":
                table[qubit, int(prepared)] += numbers.sum() - ones, ones
    return table
