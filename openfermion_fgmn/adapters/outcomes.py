"""Counts as Qiskit and Cirq hand them out, as tables of bits with qubit 0 first."""

import numbers
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import warn
from ..proofs.counts.shots import Outcomes
from ..remedies import option
from .cirq import paulis as cirq
from .foreign import is_a

_SETTING = re.compile(r"(-?[XYZ]|I)+")
_LETTER = re.compile(r"-?[IXYZ]")


def split_setting(label: Any) -> list[str]:
    """Return the axes of a setting such as "X-ZI", as they are written."""
    if not isinstance(label, str) or not _SETTING.fullmatch(label.upper()):
        raise ValueError(
            f'the setting {label!r} is no Pauli string. Use I, X, Y and Z, as in "XZY", with a '
            "minus before an axis that was reversed."
        )
    return _LETTER.findall(label.upper())


def read_runs(counts: Any, bit_order: str) -> list[Outcomes]:
    """Read a mapping from settings to their counts, or a list of such pairs."""
    pairs = counts.items() if isinstance(counts, Mapping) else counts
    pairs = list(pairs) if isinstance(pairs, Iterable) and not isinstance(pairs, str) else [None]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise TypeError(
            f"counts must map settings to their counts, or list such pairs, but is a "
            f"{type(counts).__name__}. For the result of a plan, use plan.bound."
        )
    if not pairs:
        raise ValueError('counts is empty. Pass something like {"XX": {"00": 510, "11": 490}}.')
    strings = [key for key, _ in pairs if is_a(key, "cirq", *cirq.STRINGS)]
    labels = iter(cirq.setting_labels(strings) if strings else ())
    runs = []
    for key, own in pairs:  # a library's own Pauli knows its order
        if is_a(key, "cirq", *cirq.STRINGS):
            runs.append(read_run(next(labels), own, "openfermion"))
        elif is_a(key, "qiskit", "Pauli") and not key.phase:
            runs.append(read_run(key.to_label(), own, "qiskit"))
        else:
            runs.append(read_run(key, own, bit_order))
        if len(runs[-1].letters) != len(runs[0].letters):
            raise ValueError(
                f"the setting {key!r} has {len(runs[-1].letters)} letters, not "
                f"{len(runs[0].letters)}. Pad it with I."
            )
    return runs


def read_run(label: Any, counts: Any, bit_order: str, *, compact: bool = False) -> Outcomes:
    """Read one setting's counts. If ``compact``, they are known to have no bit for an I."""
    axes = split_setting(label)
    measured = np.array([axis != "I" for axis in axes])
    table, numbers = read_bits(counts, measured, f"setting {label!r}", bit_order, compact=compact)
    step = -1 if bit_order == "qiskit" else 1
    letters = "".join(axis[-1] for axis in axes[::step])
    return Outcomes(
        letters, np.array([len(a) > 1 for a in axes[::step]]), table[:, ::step], numbers
    )


def read_bits(
    counts: Any, measured: np.ndarray, name: str, bit_order: str, *, compact: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (outcomes, qubits) bits in the order that they are written, and their counts."""
    plain = as_bit_strings(_as_mapping(counts, name, bit_order), measured, name, compact=compact)
    lengths = set(map(len, plain)) or {len(measured)}
    if lengths not in ({len(measured)}, {measured.sum()}):
        raise ValueError(
            f"{name} has outcomes of {sorted(lengths)} bits. Give one bit for each letter, or for "
            "each that is not I; a BitArray needs its num_bits."
        )
    digits = np.frombuffer("".join(plain).encode(), np.uint8).reshape(len(plain), lengths.pop()) % 2
    bits = np.zeros((len(plain), len(measured)), np.uint8)
    bits[:, measured] = digits[:, measured] if digits.shape[1] == len(measured) else digits
    return bits, np.array(list(plain.values()), np.int64)


def _as_mapping(counts: Any, name: str, bit_order: str) -> Mapping[Any, Any]:
    """Return any container of one circuit's shots as a mapping from outcomes to counts."""
    if is_a(counts, "qiskit", "PrimitiveResult", "Result"):
        counts = _only_circuit(counts, name)
    if is_a(counts, "qiskit", "PubResult", "DataBin"):
        counts = _only_register(getattr(counts, "data", counts), name)
    if is_a(counts, "qiskit", "BitArray"):
        if counts.size != 1:
            raise ValueError(
                f"the BitArray of {name} has shape {counts.shape}: it pools several parameter "
                "values. Index the one you want."
            )
        _check_order("Qiskit", bit_order)
        return counts.get_counts()
    if is_a(counts, "qiskit", "Counts"):
        _check_order("Qiskit", bit_order)
    if is_a(counts, "cirq", "Result"):
        _check_order("Cirq", bit_order)
        return cirq.histogram(counts, name)
    if type(counts) is Counter and not any(isinstance(key, str) for key in counts) and counts:
        _check_order("Cirq", bit_order)
    if isinstance(counts, Mapping):
        return counts
    if isinstance(counts, str):  # a single shot
        return {counts: 1}
    if isinstance(counts, Sequence) and all(isinstance(shot, str) for shot in counts):
        return Counter(counts)
    raise TypeError(
        f"the counts of {name} must be a dictionary, a list of bit strings, or a Qiskit or Cirq "
        f"result, not {type(counts).__name__}."
    )


def _check_order(library: str, bit_order: str) -> None:
    own, side = ("qiskit", "right") if library == "Qiskit" else ("openfermion", "left")
    if bit_order != own:
        warn(
            f"these look like {library}'s counts, whose first qubit is on the {side}, but they "
            f"were read with {option('bit_order', bit_order)}. Pass {option('bit_order', own)} "
            "and write the settings in that order too. If the order is right, pass plain "
            "dictionaries."
        )


def _only_circuit(result: Any, name: str) -> Any:
    circuits = result if is_a(result, "qiskit", "PrimitiveResult") else result.results
    if len(circuits) != 1:
        raise ValueError(f"the result of {name} holds {len(circuits)} circuits. Pass its own.")
    return circuits[0] if circuits is result else result.get_counts(0)


def _only_register(data: Any, name: str) -> Any:
    registers = list(data.keys())
    if len(registers) != 1 or not is_a(data[registers[0]], "qiskit", "BitArray"):
        raise ValueError(
            f"the result of {name} holds {registers}, not one register of bits. Pass the right "
            "one as result.data.<name>, or all as result.join_data()."
        )
    return data[registers[0]]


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
    outcomes = [_outcome(key, name) for key in counts]
    integers = [outcome for outcome in outcomes if isinstance(outcome, int)]
    width = _width(integers, measured, name, compact=compact) if integers else 0
    plain: Counter[str] = Counter()
    for key, outcome, count in zip(counts, outcomes, counts.values(), strict=True):
        is_number = isinstance(count, numbers.Real) and not isinstance(count, bool)
        if not is_number or not 0 <= count < 1e15 or count % 1:
            raise ValueError(
                f"{name} has the count {count!r} for {key!r}. Counts are whole numbers of "
                "shots, not frequencies or mitigated values."
            )
        plain[outcome if isinstance(outcome, str) else f"{outcome:0{width}b}"] += int(count)
    return plain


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


def _width(integers: Iterable[int], measured: np.ndarray, name: str, *, compact: bool) -> int:
    """Return the number of bits in outcomes that were given as numbers."""
    needed, n_measured = max(integers).bit_length(), int(measured.sum())
    if needed > len(measured):
        raise ValueError(
            f"{name} has an outcome of {needed} bits for {len(measured)} qubits. Check the setting."
        )
    if needed > n_measured:
        return len(measured)
    if not compact and needed and not measured[-needed:].all():
        raise ValueError(
            f"{name} has outcomes that are numbers, which do not say whether the qubits marked I "
            "have a bit. Use bit strings."
        )
    return n_measured
