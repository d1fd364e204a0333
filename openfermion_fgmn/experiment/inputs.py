"""A caller's observables, as polynomials on checked parties."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..adapters import rdm
from ..adapters.foreign import is_a, is_array
from ..adapters.openfermion import is_symbolic
from ..adapters.operators import choose_width, is_matrix, read_operator
from ..errors import warn
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..measures.partition import Partition, check_parties
from ..measures.system import PartiesLike
from .bound import require_room_for


def from_rdm(
    obj: Any, values: Any, parties: PartiesLike, n_modes: int | None, fermionic: bool
) -> tuple[Partition, tuple[str, ...], Sequence[Polynomial], np.ndarray]:
    """Return the partition, and the labels, polynomials and values of an RDM's entries."""
    if values is not None:
        raise TypeError("an InteractionRDM holds its own values. Pass the parties as parties=...")
    if not rdm.is_rdm(obj) and not (is_array(obj) and np.asarray(obj, object).ndim == 2):
        raise TypeError(
            "values are missing. Only an InteractionRDM or a correlation matrix needs none."
        )
    one, two = rdm.tensors(obj)
    n_modes = choose_width(len(one), n_modes, "the RDM")
    partition = Partition(check_parties(parties, len(one)), (2,) * n_modes, fermionic, fermionic)
    require_room_for(0, partition)
    labels, polynomials, means = zip(*rdm.observables(one, two, partition.modes), strict=True)
    return partition, labels, polynomials, np.array(means)


def from_operators(
    observables: Any, n_values: int, parties: PartiesLike, n_modes: int | None, fermionic: bool
) -> tuple[Partition, tuple[str, ...], Sequence[Polynomial]]:
    """Return the partition, and the labels and polynomials of Hermitian operators."""
    one_sum = is_a(observables, "qiskit", "SparsePauliOp") and n_values == 1
    if one_sum or is_symbolic(observables) or is_a(observables, "qiskit", "Pauli"):
        observables = [observables]
    if not isinstance(observables, Iterable) and not hasattr(observables, "__getitem__"):
        raise TypeError(
            f"observables must be a list of operators, not {type(observables).__name__}."
        )
    observables = list(observables)
    if len(observables) != n_values or not n_values:
        raise ValueError(
            f"there are {len(observables)} observables and {n_values} values. Pass one value for "
            "each."
        )
    polynomials, widths = map(list, zip(*map(read_operator, observables), strict=True))
    labels = tuple(_label(op, at) for at, op in enumerate(observables))

    named = None if parties is None else check_parties(parties, n_modes)
    modes = sorted(mode for party in named or () for mode in party)
    n_modes = choose_width(max(*widths, max(modes, default=-1) + 1), n_modes, "an observable")
    for at, op in enumerate(observables):
        if is_matrix(op) and widths[at] != n_modes:
            if widths[at] != len(modes):
                raise ValueError(
                    f"observable {at} is a matrix on {widths[at]} modes. Write it on the whole "
                    f"system ({n_modes}), or on the parties' modes in ascending order."
                )
            polynomials[at] = majorana.embed(polynomials[at], modes, fermionic=fermionic)
        size = max(map(abs, polynomials[at].values()), default=0)
        if majorana.hermitian_defect(polynomials[at]) > 1e-10 * size:
            raise ValueError(
                f"observable {at} ({labels[at]}) is not Hermitian. Add its conjugate; a product "
                "of two Majoranas needs a factor 1j."
            )
    return (
        Partition(check_parties(named, n_modes), (2,) * n_modes, fermionic, fermionic),
        labels,
        polynomials,
    )


def _label(op: Any, at: int) -> str:
    if is_matrix(op):
        return f"matrix {at}"
    if is_a(op, "qiskit", "SparsePauliOp"):
        return " + ".join(
            label if c == 1 else f"{np.real_if_close(c):g} {label}" for label, c in op.to_list()
        )
    return " ".join(str(op).split())


def on_parties(
    polynomials: Sequence[Polynomial], labels: Sequence[str], partition: Partition
) -> np.ndarray:
    """Return which observables belong to the parties, and warn of the others."""
    modes, fermionic = partition.modes, partition.fermionic
    odd = np.array([fermionic and any(m.bit_count() % 2 for m in p) for p in polynomials])
    beyond = np.array(
        [any(majorana.outside(m, modes, fermionic=fermionic) for m in p) for p in polynomials]
    )
    for left_out, reason in (
        (odd, "parity-odd"),
        (beyond & ~odd, f"reaching outside the parties' modes {list(modes)}"),
    ):
        if names := [f"{at} ({labels[at][:120]})" for at in np.flatnonzero(left_out).tolist()]:
            more = f" and {len(names) - 10} more" * (len(names) > 10)
            warn(f"left out as {reason}: observable {', '.join(names[:10])}{more}.")
    return ~(odd | beyond)
