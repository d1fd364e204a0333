"""What a plan writes into a circuit's metadata, and what the circuit's result then says of it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from ...errors import warn
from ..foreign import is_a
from .aer_methods import approximation
from .sampling import LABEL_KEY, axes_of


@dataclass(frozen=True)
class Origin:
    """How a plan made a circuit. The default is that of a circuit which no plan has made.

    Attributes:
        assumptions: The sentences on how the circuit was made and checked.
        wires: Those of the parties' modes.
        target: A number that tells the plan's target from others.
        preparation: Empty if a simulation has shown it to be the target, or else a hash of it.
    """

    assumptions: tuple[str, ...] = ()
    wires: tuple[int, ...] = ()
    target: float | None = None
    preparation: str = ""

    def as_metadata(self) -> dict[str, Any]:
        """Return the entries for a circuit's metadata, in the types of JSON."""
        return {
            f"{LABEL_KEY}_{name}": list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
        }

    @classmethod
    def in_metadata(cls, metadata: Mapping[str, Any]) -> "Origin":
        """Read those entries."""
        recorded: dict[str, Any] = {}
        for field in fields(cls):
            value = metadata.get(f"{LABEL_KEY}_{field.name}", field.default)
            recorded[field.name] = tuple(value) if isinstance(value, list) else value
        return cls(**recorded)


def circuit_metadata(result: Any) -> Mapping[str, Any]:
    """Return the metadata that a PUB, or a job of one circuit, repeats; none for bare counts."""
    if is_a(result, "qiskit", "PrimitiveResult") and len(result) == 1:
        result = result[0]
    if is_a(result, "qiskit", "PubResult"):
        return result.metadata.get("circuit_metadata") or {}
    if is_a(result, "qiskit", "Result") and len(result.results) == 1:
        return (result.results[0].header or {}).get("metadata") or {}
    return {}


def check_label(label: str, result: Any) -> None:
    """Refuse a result that records other axes or bits than those it was passed for."""
    recorded = circuit_metadata(result).get(LABEL_KEY)
    if not isinstance(recorded, str):
        return
    if axes_of(recorded.replace("I", "")) != axes_of(label.upper().replace("I", "")):
        raise ValueError(
            f"the result that was passed for {label!r} is of the plan's circuit {recorded!r}, with "
            "qubit 0 on the right. Pass the job's whole result to plan.bound."
        )


def warn_of_approximate_counts(result: Any) -> None:
    """Warn if a simulator's Result shows that its shots are not of the circuits' exact state."""
    for cause in dict.fromkeys(filter(None, map(approximation, result.results))):
        warn(
            f"{cause}. These counts are of that approximation, so the bound may not hold for the "
            "circuit. Simulate it with an exact method."
        )
