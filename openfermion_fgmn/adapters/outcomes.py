"""Counts as Qiskit and Cirq hand them out, as tables of bits with qubit 0 first."""

import math
import numbers
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..assumptions import assume
from ..proofs.counts.shots import Outcomes
from ..remedies import option
from .bit_orders import assume_side, order_of_entry, own_bit_order
from .cirq import paulis as cirq
from .foreign import is_a
from .qiskit import origins, tomography
from .shot_containers import as_mapping

_SETTING = re.compile(r"(-?[XYZ]|I)+")
_AXIS = re.compile(r"-?[IXYZ]")
_MOST_SHOTS = 1e15  # of one outcome: sums of such counts stay exact in floating point


def split_setting(label: Any) -> list[str]:
    """Return the axes of a setting such as "X-ZI", as they are written."""
    if not isinstance(label, str) or not _SETTING.fullmatch(label.upper()):
        raise ValueError(
            f'the setting {label!r} is no Pauli string. Use I, X, Y and Z, as in "XZY", with a '
            "minus before an axis that was reversed."
        )
    return _AXIS.findall(label.upper())


def setting_pairs(counts: Any, bit_order: str | None) -> list[tuple[Any, Any]]:
    """Return each setting with its counts, from a mapping, a list of pairs or a tomography."""
    if tomography.is_tomography(counts):
        if bit_order == "openfermion":
            raise ValueError(
                f"Qiskit's tomography knows its own order. Drop {option('bit_order')}."
            )
        return list(tomography.setting_counts(counts))
    entries = counts.items() if isinstance(counts, Mapping) else counts
    is_listed = isinstance(entries, Iterable) and not isinstance(entries, str)
    pairs = list(entries) if is_listed else []
    are_pairs = all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs)
    if not is_listed or not are_pairs:
        raise TypeError(
            f"counts must map settings to their counts, or list such pairs, but is a "
            f"{type(counts).__name__}. For the result of a plan, use plan.bound."
        )
    if not pairs:
        raise ValueError('counts is empty. Pass something like {"XX": {"00": 510, "11": 490}}.')
    return [(setting, shots) for setting, shots in pairs]


def read_runs(counts: Any, bit_order: str | None) -> list[Outcomes]:
    """Read what `setting_pairs` takes. Without a ``bit_order``, Qiskit's is assumed."""
    pairs = setting_pairs(counts, bit_order)
    cirq_strings = [setting for setting, _ in pairs if is_a(setting, "cirq", *cirq.STRINGS)]
    cirq_labels = iter(cirq.setting_labels(cirq_strings) if cirq_strings else ())
    runs: list[Outcomes] = []
    for setting, shots in pairs:
        if is_a(setting, "cirq", *cirq.STRINGS):
            run = _run_of_pauli(next(cirq_labels), "openfermion", shots, bit_order)
        elif is_a(setting, "qiskit", "Pauli") and not setting.phase:
            run = _run_of_pauli(setting.to_label(), "qiskit", shots, bit_order)
        else:
            order = order_of_entry(setting, shots, bit_order)
            run = read_run(setting, shots, order)
            assume_side("The settings and outcomes", shots, order)
        if runs and len(run.letters) != len(runs[0].letters):
            raise ValueError(
                f"the setting {setting!r} has {len(run.letters)} letters, not "
                f"{len(runs[0].letters)}. Pad it with I."
            )
        runs.append(run)
    return runs


def _run_of_pauli(label: str, label_order: str, shots: Any, bit_order: str | None) -> Outcomes:
    """Read the shots of a library's Pauli. It knows its own order, which theirs need not be."""
    order = own_bit_order(shots) or bit_order or label_order
    assume_side("The outcomes", shots, order)
    return read_run(label if order == label_order else label[::-1], shots, order)


def read_run(label: Any, counts: Any, bit_order: str | None, *, compact: bool = False) -> Outcomes:
    """Read one setting's counts. If ``compact``, they are known to have no bit for an I."""
    axes = split_setting(label)
    origins.check_label(label, counts)
    measured = np.array([axis != "I" for axis in axes])
    bits, shots = read_bits(counts, measured, f"setting {label!r}", bit_order, compact=compact)
    if bit_order != "openfermion":
        axes = axes[::-1]
        bits = bits[:, ::-1]
    letters = "".join(axis[-1] for axis in axes)
    flipped = np.array([axis.startswith("-") for axis in axes])
    return Outcomes(letters, flipped, bits, shots)


def read_bits(
    counts: Any, measured: np.ndarray, name: str, bit_order: str | None, *, compact: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (outcomes, qubits) bits in the order that they are written, and their counts."""
    by_string = as_bit_strings(as_mapping(counts, name, bit_order), measured, name, compact=compact)
    lengths = set(map(len, by_string)) or {len(measured)}
    if lengths not in ({len(measured)}, {measured.sum()}):
        raise ValueError(
            f"{name} has outcomes of {sorted(lengths)} bits. Give one bit for each letter, or for "
            "each that is not I; a BitArray needs its num_bits."
        )
    length = lengths.pop()
    characters = np.frombuffer("".join(by_string).encode(), np.uint8)
    digits = characters.reshape(len(by_string), length) - ord("0")
    bits = np.zeros((len(by_string), len(measured)), np.uint8)
    bits[:, measured] = digits[:, measured] if length == len(measured) else digits
    return bits, np.array(list(by_string.values()), np.int64)


def as_bit_strings(
    counts: Mapping[Any, Any], measured: np.ndarray, name: str, *, compact: bool = False
) -> Counter[str]:
    """Return checked counts whose outcomes are plain bit strings.

    Args:
        counts: The outcomes may also be integers, hexadecimal strings or tuples of bits.
        measured: A mask of the letters other than I, as they are written.
        name: What to call the counts in an error.
        compact: The outcomes are known to have no bit for an I.
    """
    are_decimal = _are_decimal(counts)
    if are_decimal:
        assume("Outcomes such as '3' are taken as decimal numbers.")
    outcomes = [int(key) if are_decimal else _outcome(key, name) for key in counts]
    integers = [outcome for outcome in outcomes if isinstance(outcome, int)]
    width = _width(integers, measured, name, compact=compact) if integers else 0
    by_string: Counter[str] = Counter()
    for key, outcome, count in zip(counts, outcomes, counts.values(), strict=True):
        is_number = isinstance(count, numbers.Real) and not isinstance(count, bool)
        if not is_number or not 0 <= count < _MOST_SHOTS or not _is_whole(count):
            raise ValueError(
                f"{name} has the count {count!r} for {key!r}. Counts are whole numbers of "
                "shots, not frequencies or mitigated values."
            )
        bit_string = outcome if isinstance(outcome, str) else f"{outcome:0{width}b}"
        by_string[bit_string] += round(float(count))
    return by_string


def _is_whole(count: Any) -> bool:
    """Return whether a count is whole up to rounding, as a frequency times the shots is."""
    return math.isclose(count, round(float(count)), rel_tol=1e-12, abs_tol=1e-9)


def _are_decimal(keys: Iterable[Any]) -> bool:
    """Return whether all keys are numbers such as "12", and some of them can be no bit strings."""
    keys = list(keys)
    are_numbers = all(
        isinstance(key, str) and re.fullmatch(r"0|[1-9][0-9]{0,99}", key) for key in keys
    )
    return are_numbers and any(key.strip("01") for key in keys)


def _outcome(key: Any, name: str) -> str | int:
    """Return an outcome as a bit string, or as an integer if it does not say how wide it is."""
    if isinstance(key, str):
        if not key.strip("01 "):
            return key.replace(" ", "")
        if re.fullmatch(r"0x[0-9a-f]+|0b[01]+", key.strip().lower()):
            return int(key, 0)
    elif isinstance(key, numbers.Integral) and int(key) >= 0:
        return int(key)
    elif isinstance(key, tuple) and len(key) == 1:  # Cirq's histogram of one measurement
        return _outcome(key[0], name)
    elif isinstance(key, tuple) and all(bit in (0, 1) for bit in key):
        return "".join(str(int(bit)) for bit in key)
    raise ValueError(
        f'{name} has the outcome {key!r}. Use bit strings such as "010", integers, or "0x2".'
    )


def _width(integers: Sequence[int], measured: np.ndarray, name: str, *, compact: bool) -> int:
    """Return the number of bits in outcomes that were given as numbers."""
    n_needed = max(integers).bit_length()
    n_measured = int(measured.sum())
    if n_needed > len(measured):
        raise ValueError(
            f"{name} has an outcome of {n_needed} bits for {len(measured)} qubits. Check the "
            "setting."
        )
    if n_needed > n_measured:
        return len(measured)
    if not compact and n_needed and not measured[-n_needed:].all():
        raise ValueError(
            f"{name} has outcomes that are numbers, which do not say whether the qubits marked I "
            "have a bit. Use bit strings."
        )
    return n_measured
