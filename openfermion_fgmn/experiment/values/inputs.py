"""A caller's observables, as polynomials on checked parties."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...adapters.foreign import is_a
from ...adapters.qiskit import quantum_info as qiskit
from ...adapters.readings import choose_width
from ...errors import check_parties, warn
from ...fock import majorana
from ...fock.majorana import Polynomial
from ...inputs.operators import read_operator
from ...inputs.parties import PartiesLike
from ...proofs.partition import Partition


@dataclass(frozen=True, eq=False)
class Observables:
    """Hermitian operators on the whole system, with a name for each."""

    partition: Partition
    polynomials: Sequence[Polynomial]
    labels: tuple[str, ...]

    @cached_property
    def odd(self) -> np.ndarray:
        """A mask of those with a term that changes the fermion parity."""
        return self._having(lambda monomial: self.partition.fermionic and monomial.bit_count() % 2)

    @cached_property
    def outside(self) -> np.ndarray:
        """A mask of the others that reach outside the parties."""
        modes, fermionic = self.partition.modes, self.partition.fermionic
        return ~self.odd & self._having(lambda m: majorana.outside(m, modes, fermionic=fermionic))

    @cached_property
    def local(self) -> list[Polynomial]:
        """Each on the parties' modes alone; zero for those that are odd or reach outside."""
        modes, fermionic = self.partition.modes, self.partition.fermionic
        return [
            {} if left_out else majorana.restrict(polynomial, modes, fermionic=fermionic)
            for polynomial, left_out in zip(self.polynomials, self.odd | self.outside, strict=True)
        ]

    def _having(self, test: Any) -> np.ndarray:
        return np.array([any(map(test, polynomial)) for polynomial in self.polynomials])

    def listed(self, chosen: np.ndarray) -> str:
        """Name some of them for a message."""
        names = [f"{at} ({self.labels[at][:120]})" for at in np.flatnonzero(chosen).tolist()]
        return f"observable {', '.join(names[:10])}" + f" and {len(names) - 10} more" * (
            len(names) > 10
        )


def from_operators(
    operators: Sequence[Any],
    parties: PartiesLike,
    n_modes: int | None,
    *,
    fermionic: bool,
    from_estimator: bool,
) -> Observables:
    """Read Hermitian operators of any supported kind, and Qiskit's labels."""
    written = [isinstance(op, str | dict) for op in operators]
    operators = [
        qiskit.from_labels(op) if own else op for op, own in zip(operators, written, strict=True)
    ]
    readings = list(map(read_operator, operators))
    polynomials, widths = [own.polynomial for own in readings], [own.width for own in readings]
    labels = tuple(
        f"matrix {at}" if readings[at].form == "matrix" else _label(op)
        for at, op in enumerate(operators)
    )

    named = None if parties is None else check_parties(parties, n_modes)
    modes = sorted(mode for party in named or () for mode in party)
    n_modes = choose_width(max(*widths, max(modes, default=-1) + 1), n_modes, "an observable")
    if named and any(written) and not from_estimator:
        _warn_of_order(labels[written.index(True)], named, widths[written.index(True)])
    for at, reading in enumerate(readings):
        if reading.form == "matrix" and widths[at] != n_modes:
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
    partition = Partition(check_parties(named, n_modes), (2,) * n_modes, fermionic, fermionic)
    return Observables(partition, polynomials, labels)


def _warn_of_order(label: str, parties: Sequence[Sequence[int]], width: int) -> None:
    """Say how a bare string was read, if the other way would mean other parties."""
    mirrored = {frozenset(width - 1 - mode for mode in party) for party in parties}
    if mirrored != set(map(frozenset, parties)):
        warn(
            f"the string {label!r} was read as Qiskit does, with qubit 0 on the right. If that is "
            "meant, pass qiskit.quantum_info.Pauli objects; if not, reverse the strings."
        )


def _label(op: Any) -> str:
    if is_a(op, "qiskit", "SparsePauliOp"):
        return " + ".join(
            label if c == 1 else f"{np.real_if_close(c):g} {label}" for label, c in op.to_list()
        )
    return " ".join(str(op).split())
