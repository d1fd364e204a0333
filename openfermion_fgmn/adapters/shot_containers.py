"""The containers in which libraries hand out the shots of one circuit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import warn
from ..remedies import option
from .cirq import paulis as cirq
from .foreign import is_a
from .loaded_bits import order_in_file
from .qiskit.origins import warn_of_approximate_counts

JOBS = ("PrimitiveResult", "Result")


def as_mapping(counts: Any, name: str, bit_order: str | None) -> Mapping[Any, Any]:
    """Return one circuit's shots as a mapping from outcomes to counts.

    Args:
        counts: The container.
        name: What to call it in a message.
        bit_order: In which its outcomes will be read. None is Qiskit's, but was not stated.
    """
    if is_a(counts, "qiskit", *JOBS):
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
    if is_a(counts, "qiskit", "Counts") or order_in_file(counts):
        _check_order("Qiskit", bit_order)
    if is_a(counts, "cirq", "Result"):
        _check_order("Cirq", bit_order)
        return cirq.histogram(counts, name)
    is_histogram = type(counts) is Counter and not any(isinstance(key, str) for key in counts)
    if is_histogram and counts:
        _check_order("Cirq", bit_order)
    if isinstance(counts, Mapping):
        return counts
    if isinstance(counts, str):  # a single shot
        return {counts: 1}
    if isinstance(counts, Sequence) or (isinstance(counts, np.ndarray) and counts.ndim):
        if all(isinstance(shot, str) for shot in counts):
            return Counter(map(str, counts))
        return _count_rows(counts, name, bit_order)
    raise TypeError(
        f"the counts of {name} must be a dictionary, a list of bit strings, an array of bits, or a "
        f"Qiskit or Cirq result, not {type(counts).__name__}."
    )


def _count_rows(shots: Any, name: str, bit_order: str | None) -> dict[str, int]:
    """Count an array with one row for each shot, whose columns stand as the letters are written."""
    try:
        table = np.asarray(shots)
    except ValueError:
        raise ValueError(f"the shots of {name} differ in length. Give each all bits.") from None
    if table.ndim != 2 or table.dtype.kind not in "biuf":
        raise TypeError(
            f"the counts of {name} are an array of shape {table.shape} and type {table.dtype}. "
            "Pass one row of bits for each shot, a list of bit strings, or a dictionary of counts."
        )
    is_bit = (table == 0) | (table == 1)
    if not is_bit.all():
        raise ValueError(
            f"the shots of {name} hold {table[~is_bit][0]}, which is no bit. For eigenvalues "
            "+1 and -1, pass (1 - shots) // 2."
        )
    if bit_order is None and table.shape[1] > 1:
        warn(
            "an array of bits does not say on which side qubit 0 is. It was taken as the last "
            f"column, as in Qiskit: pass {option('bit_order', 'qiskit')} to say so. For the first, "
            f"as in Cirq and PennyLane, pass {option('bit_order', 'openfermion')}."
        )
    rows, repeats = np.unique(table.astype(np.uint8), axis=0, return_counts=True)
    bit_strings = ("".join(map(str, row)) for row in rows.tolist())
    return dict(zip(bit_strings, repeats.tolist(), strict=True))


def _check_order(library: str, bit_order: str | None) -> None:
    library_order = "qiskit" if library == "Qiskit" else "openfermion"
    side = "right" if library == "Qiskit" else "left"
    read_as = bit_order or "qiskit"
    if read_as != library_order:
        warn(
            f"these look like {library}'s counts, whose first qubit is on the {side}, but they "
            f"were read with {option('bit_order', read_as)}. Pass "
            f"{option('bit_order', library_order)}, and write any settings of your own in that "
            "order too. If the order is right, pass plain dictionaries."
        )


def _only_circuit(result: Any, name: str) -> Any:
    is_primitive = is_a(result, "qiskit", "PrimitiveResult")
    n_circuits = len(result if is_primitive else result.results)
    if n_circuits != 1:
        raise ValueError(f"the result of {name} holds {n_circuits} circuits. Pass its own.")
    if is_primitive:
        return result[0]
    warn_of_approximate_counts(result)
    return result.get_counts(0)


def _only_register(data: Any, name: str) -> Any:
    registers = list(data.keys())
    if len(registers) != 1 or not is_a(data[registers[0]], "qiskit", "BitArray"):
        raise ValueError(
            f"the result of {name} holds {registers}, not one register of bits. Pass the right "
            "one as result.data.<name>, or all as result.join_data()."
        )
    return data[registers[0]]
