"""The conventions of a state, an operator or a circuit, and how each came to be known.

They are settled once, on the way in. The object is then held on modes, in Jordan-Wigner order,
and this record travels with it. `inputs.reconcile` is the one place that compares two of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, Literal, TypeVar

import numpy as np

from ..errors import warn
from ..fock.occupation_basis import interleaving
from ..remedies import option
from .precision import Precision

SPIN_ORDERS = ("interleaved", "blocks")  # up and down of each site in turn, or all up first
OTHER_ORDER = {"interleaved": "blocks", "blocks": "interleaved"}
FEWEST_MODES_OF_TWO_ORDERS = 4  # on one site they are the same
SPINLESS = "spinless"  # what a caller may state in place of an order

Source = Literal[
    "stated",  # by the caller
    "known",  # from the object
    "recorded",  # by the object's maker, whose caller may have meant the modes otherwise
    "inferred",  # from its numbers
    "guessed",  # from numbers that also have another usual meaning
    "shown",  # by the numbers of an object that names none
    "usual",  # for such an object
]
Value = TypeVar("Value")


@dataclass(frozen=True)
class Settled(Generic[Value]):
    """One convention, and the reason to believe it."""

    value: Value
    source: Source

    @property
    def is_certain(self) -> bool:
        """Whether the caller or the object said so."""
        return self.source in ("stated", "known", "recorded")


@dataclass(frozen=True)
class Wires:
    """The wire on which each qubit of the modes ended, and the number of all wires."""

    of_qubits: tuple[int, ...]
    count: int

    @property
    def are_moved(self) -> bool:
        """Whether the wires are anything but the qubits in their order."""
        return self.of_qubits != tuple(range(self.count))


@dataclass(frozen=True)
class Origin:
    """Where the modes of a reduced state were in the system that they were taken from.

    Attributes:
        modes: The number there of each mode here.
        n_modes: The size of that system.
        spin_order: Its spin order.
    """

    modes: tuple[int, ...]
    n_modes: int
    spin_order: Settled[str] | None

    def reduced(self, kept: Sequence[int]) -> "Origin":
        """Return the origin of some of the modes."""
        return replace(self, modes=tuple(self.modes[mode] for mode in kept))


@dataclass(frozen=True)
class Conventions:
    """How an object held its modes.

    Attributes:
        wires: Where its qubits were. None if it had no wires.
        spin_order: One of `SPIN_ORDERS`. None if it has no spin, or nothing shows the order.
            One that is not named is enough for a warning, but moves no mode unasked.
        encoding: How its qubits held the modes. None if it was written on modes.
        precision: How much rounding it has.
        regrouped_from: The spin order that a state came in, if its modes have been regrouped.
        former_encoding: Another one than Jordan-Wigner that a state has met: its own from before
            its modes got new numbers, or that of a Hamiltonian which has evolved it.
        bit_order: "qiskit" if a state came with mode 0 as its lowest bit; else None. It is
            only "usual" for what was made from Qiskit's operators or data, and not from a state.
        is_spinless: Whether the caller said that it has no spin, so that no order is inferred.
        former_basis: The library whose basis a state was converted from. Its matrices look like
            ours, but list the kets in another order.
        origins: For a reduced state, where its modes were in the first system; and, if it was
            reduced again, in the last.
        is_width_guessed: Whether the system was taken to end at the last mode that was named.
        is_unrecorded: Whether it is from a file that kept no conventions, so that nothing is known.
    """

    wires: Settled[Wires] | None = None
    spin_order: Settled[str] | None = None
    encoding: Settled[str] | None = None
    precision: Precision = field(default_factory=Precision)
    regrouped_from: Settled[str] | None = None
    former_encoding: Settled[str] | None = None
    bit_order: Settled[str] | None = None
    is_spinless: bool = False
    former_basis: str | None = None
    origins: tuple[Origin, ...] = ()
    is_width_guessed: bool = False
    is_unrecorded: bool = False

    @property
    def spins(self) -> str | None:
        """The spin order that the object names, and does not just show or usually have."""
        order = self.spin_order
        return None if order is None or order.source in ("shown", "usual") else order.value

    @property
    def apparent_spins(self) -> str | None:
        """The spin order that the object names or shows. None if it has no sign of spin."""
        order = self.spin_order
        return None if order is None or order.source == "usual" else order.value

    @property
    def presumed_spins(self) -> str | None:
        """The order that can be relied on if the object has spin; None if it may have either.

        Numbers can mimic an order, as two uncoupled halves mimic blocks. So one that rests on
        them counts only if it is also the habit of the object's library.
        """
        if self.spin_order is not None and self.spin_order.is_certain:
            return self.spin_order.value
        if self.is_unrecorded:
            return None
        if self.bit_order is None:  # an array, or an object of OpenFermion
            return None if self.apparent_spins == "blocks" else "interleaved"
        # ffsim and qiskit-nature have blocks, but a circuit made from OpenFermion has not. Their
        # states conserve Sz, and so cannot mimic the interleaved order.
        if self.spin_order == Settled("interleaved", "shown"):
            return "interleaved"
        return "blocks" if self.apparent_spins == "blocks" else None

    @property
    def is_on_qiskits_qubits(self) -> bool:
        """Whether the object came from qubits of Qiskit, and its modes still have their numbers."""
        came_from_qubits = self.bit_order is not None and self.encoding is not None
        return came_from_qubits and self.regrouped_from is None

    @property
    def are_spins_guessed(self) -> bool:
        """Whether the two spins may just as well be two layers without spin."""
        return self.spin_order is not None and self.spin_order.source == "guessed"

    def with_spins(self, order: str | None, source: Source) -> "Conventions":
        """Return the conventions with another spin order, or with none."""
        spin_order = None if order is None else Settled(order, source)
        return replace(self, spin_order=spin_order, is_spinless=False)

    def with_stated_spins(self, order: str, name: str) -> "Conventions":
        """Return the conventions with the caller's spin order, unless the object knows another."""
        before = self.spin_order
        is_binding = before is not None and before.source in ("stated", "known")
        if is_binding and self.spins != order:
            raise ValueError(f"spin_order is {order!r}, but {name}'s is {self.spins!r}. Drop it.")
        if order == SPINLESS:
            return replace(self, spin_order=None, regrouped_from=None, is_spinless=True)
        if before is not None and before.source == "recorded" and before.value != order:
            warn(
                f'{name} was taken to have the spin order "{order}", but its circuit records '
                f'"{before.value}". Unless you have added gates that regroup the modes, drop '
                f"{option('spin_order')}."
            )
        return self.with_spins(order, "stated")

    def widened(self, distance: float) -> "Conventions":
        """Return the conventions after a further rounding of that size in the trace norm."""
        return replace(self, precision=self.precision.widened(distance))

    def mixed(self) -> "Conventions":
        """Return the conventions after a change that can make a pure state mixed."""
        return replace(self, precision=replace(self.precision, pure=False))

    def reduced(self, kept: Sequence[int], n_modes: int) -> "Conventions":
        """Return the conventions once the modes ``kept`` have become modes 0, 1, ..."""
        if list(kept) == list(range(n_modes)):
            return self
        order = None
        if self.spin_order is not None:
            name = _order_among(kept, self.spin_order.value, n_modes)
            order = None if name is None else replace(self.spin_order, value=name)
        is_other_order = self.spins is not None and order != self.spin_order
        if order is None or not is_other_order or list(kept) != regrouping(n_modes, order.value):
            # The modes have new numbers, so operators on the old wires or qubits no longer fit.
            is_encoded = self.encoding is not None and self.encoding.value != "jordan_wigner"
            former = self.encoding if is_encoded else self.former_encoding
            first_origin = [origin.reduced(kept) for origin in self.origins[:1]]
            return Conventions(
                spin_order=order,
                precision=self.precision,
                former_encoding=former,
                bit_order=self.bit_order,
                is_spinless=self.is_spinless,
                former_basis=self.former_basis,
                origins=(*first_origin, Origin(tuple(kept), n_modes, self.spin_order)),
                is_unrecorded=self.is_unrecorded,
            )
        first_order = self.regrouped_from or self.spin_order
        is_back = first_order is not None and order.value == first_order.value
        regrouped_from = None if is_back else first_order
        origins = tuple(origin.reduced(kept) for origin in self.origins)
        return replace(self, spin_order=order, regrouped_from=regrouped_from, origins=origins)


JORDAN_WIGNER: Settled[str] = Settled("jordan_wigner", "usual")  # until the caller names another
AS_IN_OPENFERMION: Settled[str] = Settled("interleaved", "usual")
OF_QISKITS_DATA = Conventions(encoding=JORDAN_WIGNER, bit_order=Settled("qiskit", "usual"))


def has_two_orders(n_modes: int) -> bool:
    """Return whether so many modes make whole sites, and enough for the spin orders to differ."""
    return n_modes % 2 == 0 and n_modes >= FEWEST_MODES_OF_TWO_ORDERS


def require_two_spins(n_modes: int) -> None:
    """Raise unless so many modes can have a spin order."""
    if n_modes % 2:
        raise ValueError(f"spin_order needs two modes a site, but there are {n_modes}.")


def site_modes(n_modes: int, spin_order: str) -> list[int]:
    """Return the up and the down mode of each site in turn."""
    if spin_order == "interleaved":
        return list(range(n_modes))
    return interleaving(n_modes)


def site_and_spin(mode: int, n_modes: int, spin_order: str) -> tuple[int, int]:
    """Return the site of a mode, and 0 for spin up or 1 for down."""
    if spin_order == "interleaved":
        return mode // 2, mode % 2
    n_sites = n_modes // 2
    return mode % n_sites, mode // n_sites


def regrouping(n_modes: int, wanted: str) -> list[int]:
    """Return, for each mode in the wanted spin order, its number in the other one."""
    in_blocks = site_modes(n_modes, "blocks")
    return in_blocks if wanted == "interleaved" else np.argsort(in_blocks).tolist()


def _order_among(kept: Sequence[int], spin_order: str, n_modes: int) -> str | None:
    """Return the spin order in which some modes are whole sites, if there is one."""
    if len(kept) % 2:
        return None
    modes = site_modes(n_modes, spin_order)
    sites = set(zip(modes[::2], modes[1::2], strict=True))
    for candidate in SPIN_ORDERS:
        listed = [kept[position] for position in site_modes(len(kept), candidate)]
        if sites.issuperset(zip(listed[::2], listed[1::2], strict=True)):
            return candidate
    return None
