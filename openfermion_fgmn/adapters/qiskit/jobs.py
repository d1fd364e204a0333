"""The results of the jobs that ran a plan's circuits, taken apart into one for each circuit."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Number
from typing import Any

import numpy as np

from ...disk import naming, read_text
from ...errors import warn
from ..foreign import is_a
from .aer_methods import seeds_of
from .origins import Origin, circuit_metadata, warn_of_approximate_counts
from .sampling import LABEL_KEY, REGISTER, axes_of


@dataclass(frozen=True)
class Twirls:
    """The random patterns of flips that IBM's sampler drew for each circuit.

    Attributes:
        n_patterns: Their number.
        flip_readout: Whether they surely flipped the bits before the readout. A PUB without its
            job does not say whether only the gates were twirled.
    """

    n_patterns: int
    flip_readout: bool


@dataclass(frozen=True, eq=False)
class CircuitResult:
    """The shots of one circuit, and what its result records of it.

    Attributes:
        counts: In any container that `adapters.outcomes` reads.
        label: Its setting or calibration, if that is recorded.
        origin: How a plan made the circuit, as far as that is recorded.
        twirls: None if the result shows no twirling of the readout.
        seeds: Those of Aer's random numbers, if they are recorded.
    """

    counts: Any
    label: Any = None
    origin: Origin = field(default_factory=Origin)
    twirls: Twirls | None = None
    seeds: range = range(0)


def labelled_results(result: Any, labels: Sequence[str]) -> list[CircuitResult]:
    """Return each circuit of one job or of several. A recorded label beats the position."""
    is_result = is_a(result, "qiskit", "Result") or is_a(result, "cirq", "Result")
    if not is_result and not isinstance(result, os.PathLike | Iterable):
        raise TypeError(
            f"{type(result).__name__} is no result of all circuits. For a job, call result(), "
            "and pass the whole of that, not one of its entries."
        )
    entries = _entries(_decoded(result))
    circuits = [circuit for entry in entries for circuit in entry]
    if any(circuit.label is None for circuit in circuits):
        _check_positions(list(map(len, entries)), len(labels))
    labelled = []
    for position, circuit in enumerate(circuits):
        label = labels[position % len(labels)] if circuit.label is None else circuit.label
        counts = _plan_register(circuit.counts, label)
        labelled.append(replace(circuit, counts=counts, label=label))
    return labelled


def _check_positions(sizes: list[int], n_labels: int) -> None:
    """Results without labels must be one whole job, or a list with a whole job in each entry."""
    if sum(sizes) != n_labels and set(sizes) != {n_labels}:
        raise ValueError(
            f"there are {sum(sizes)} results for {n_labels} circuits, in {len(sizes)} entries. "
            "Pass one for each circuit, or a list with one such list for each job. An array of "
            "shots has two axes: of Cirq's result, take measurements and not records."
        )
    if n_labels > 1 and sizes == [n_labels] * n_labels:
        warn(
            f"the results are {n_labels} lists of {n_labels}, and each list was taken as a job. "
            "That is wrong if each holds the runs of one setting. To leave no doubt, pass each "
            "job as a dictionary from its settings to their counts."
        )


def _entries(result: Any) -> list[list[CircuitResult]]:
    """Return the circuits in each entry of a list. Anything else is a single entry."""
    if is_a(result, "qiskit", "Result"):
        return [list(_of_backend(result))]
    if is_a(result, "qiskit", "PrimitiveResult"):
        return [[_of_pub_in_job(pub, result) for pub in result]]
    if is_a(result, "qiskit", "PubResult"):
        return [[_of_pub(result)]]
    if isinstance(result, Mapping) and _maps_labels_to_counts(result):
        return [[_under_label(label, counts) for label, counts in result.items()]]
    if _holds_one_circuit(result):
        return [[CircuitResult(result)]]
    entries = []
    for entry in result:
        is_one_shot = isinstance(entry, str) and not entry.strip("01 ")
        parts = _entries(entry if is_one_shot else _decoded(entry))
        entries.append([circuit for part in parts for circuit in part])
    return entries


def _of_backend(result: Any) -> Iterator[CircuitResult]:
    warn_of_approximate_counts(result)
    for position, experiment in enumerate(result.results):
        metadata = (experiment.header or {}).get("metadata") or {}
        circuit = _recorded(result.get_counts(position), metadata)
        yield replace(circuit, seeds=seeds_of(experiment))


def _under_label(label: Any, counts: Any) -> CircuitResult:
    origin = Origin.in_metadata(circuit_metadata(counts))
    return CircuitResult(counts, label, origin, readout_twirls(counts))


def _maps_labels_to_counts(mapping: Mapping[Any, Any]) -> bool:
    return bool(mapping) and not any(isinstance(value, Number) for value in mapping.values())


def _holds_one_circuit(result: Any) -> bool:
    """Return whether something is one circuit's counts or shots, and no list of such things."""
    if isinstance(result, np.ndarray) and result.dtype != object:
        return result.ndim <= (1 if result.dtype.kind in "US" else 2)
    if isinstance(result, Mapping | str) or is_a(result, "qiskit", "BitArray", "DataBin"):
        return True
    if is_a(result, "pandas", "DataFrame"):  # its entries would be the names of its columns
        return True
    if not isinstance(result, list | tuple):
        return not isinstance(result, Iterable)
    return bool(result) and _is_shot(result[0])


def _is_shot(entry: Any) -> bool:
    if isinstance(entry, str):
        return not entry.strip("01 ")
    is_row = isinstance(entry, list | tuple | np.ndarray) and len(entry) > 0
    return is_row and isinstance(entry[0], Number | np.bool_)


def _of_pub(pub: Any) -> CircuitResult:
    if REGISTER not in pub.data:
        raise ValueError(
            f"the result has no register {REGISTER!r}. Run the circuits of plan.circuits on a "
            "SamplerV2."
        )
    circuit = _recorded(pub.data[REGISTER], circuit_metadata(pub))
    return replace(circuit, twirls=readout_twirls(pub))


def _of_pub_in_job(pub: Any, job: Any) -> CircuitResult:
    return replace(_of_pub(pub), twirls=_twirls_in_job(pub, job), seeds=_seeds_in_job(pub, job))


def _seeds_in_job(pub: Any, job: Any) -> range:
    """In local mode, IBM's sampler starts each circuit from the job's one seed."""
    seed = job.metadata.get("options", {}).get("simulator", {}).get("seed_simulator")
    is_simulated = "simulator_metadata" in (pub.metadata.get("executor") or {})
    return range(seed, seed + 1) if is_simulated and seed is not None else range(0)


def _recorded(counts: Any, metadata: Mapping[str, Any]) -> CircuitResult:
    return CircuitResult(counts, metadata.get(LABEL_KEY), Origin.in_metadata(metadata))


def _plan_register(counts: Any, label: Any) -> Any:
    """Leave out the preparation's own registers. Ours was added last, so it is written first."""
    if not isinstance(counts, Mapping) or not all(isinstance(key, str) for key in counts):
        return counts
    n_bits = sum(axis != "I" for axis in axes_of(str(label)))
    if not all(outcome.find(" ") == n_bits for outcome in counts):
        return counts
    marginal: Counter[str] = Counter()
    for outcome, count in counts.items():
        marginal[outcome[:n_bits]] += count
    return marginal


def _decoded(result: Any) -> Any:
    """Return a result that RuntimeEncoder wrote, given its file or its JSON; others as they are."""
    first = result[0] if isinstance(result, list) and result else result
    if isinstance(first, Mapping) and "__type__" in first:
        return _decode(json.dumps(result))
    if isinstance(result, str) and result.lstrip().startswith(("{", "[")):
        return _decode(result)
    if isinstance(result, str | os.PathLike):
        with naming(result):
            return _decode(read_text(result))
    return result


def _decode(text: str) -> Any:
    try:
        from qiskit_ibm_runtime import RuntimeDecoder
    except ImportError as error:
        raise ImportError(
            "reading a saved job needs qiskit-ibm-runtime. Install it, or the extra [ibm]."
        ) from error
    try:
        return json.loads(text, cls=RuntimeDecoder)
    except Exception as error:  # the decoder raises all kinds on damaged files
        raise ValueError(
            f"the saved job cannot be read ({error}). Write it with json.dump(result, file, "
            "cls=RuntimeEncoder)."
        ) from error


def readout_twirls(result: Any) -> Twirls | None:
    """Return the twirls that a job or a PUB records; None for none, and for bare counts."""
    if is_a(result, "qiskit", "PrimitiveResult"):
        return least_twirls(_twirls_in_job(pub, result) for pub in result)
    if is_a(result, "qiskit", "PubResult") and result.metadata.get("num_randomizations"):
        return Twirls(result.metadata["num_randomizations"], flip_readout=False)
    return None


def _twirls_in_job(pub: Any, job: Any) -> Twirls | None:
    if "options" not in job.metadata:
        return readout_twirls(pub)
    if not job.metadata["options"].get("twirling", {}).get("enable_measure"):
        return None
    return Twirls(pub.metadata.get("num_randomizations", 1), flip_readout=True)


def least_twirls(of_circuits: Iterable[Twirls | None]) -> Twirls | None:
    """Return what can be said of the twirls of all these circuits; None if none has any."""
    listed = list(of_circuits)
    twirled = [twirls for twirls in listed if twirls is not None]
    if not twirled:
        return None
    all_flip = len(twirled) == len(listed) and all(twirls.flip_readout for twirls in twirled)
    return Twirls(min(twirls.n_patterns for twirls in twirled), all_flip)
