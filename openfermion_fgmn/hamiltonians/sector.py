"""Sectors of Fock space: fixed parity, particle number or spin."""

import math
from dataclasses import dataclass, fields

import numpy as np

from ..errors import check_choice, check_integer, check_real
from ..fock.basis import kets_with, parity


@dataclass(frozen=True)
class Sector:
    """The kets with the given quantum numbers. Spin up is on even modes, down on odd ones.

    A total spin only narrows the particle numbers: single kets do not have one.
    """

    n_modes: int
    parity: int | None = None
    n_particles: int | None = None
    sz: float | None = None
    spin: float | None = None

    def __post_init__(self) -> None:
        check_choice(self.parity, "parity", (1, -1, None))
        if self.n_particles is not None:
            check_integer(self.n_particles, "n_particles")
        for name, value, least in (("sz", self.sz, -math.inf), ("spin", self.spin, 0)):
            if value is not None:
                check_real(value, name, least)
            if value is not None and self.n_modes % 2:
                raise ValueError(
                    f"{name} needs two modes a site, but there are {self.n_modes}. Pass n_modes."
                )
        if (self.counts_particles or self.spin is not None) and not self.fillings():
            raise ValueError(
                f"no state of {self.n_modes} modes has {self}. Choose another sector: a mode holds "
                "one fermion at most, and an even number of them has a whole sz and spin."
            )

    def __str__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self)[1:])
        return ", ".join(f"{name}={value}" for name, value in values if value is not None)

    @property
    def counts_particles(self) -> bool:
        """Whether the particle number or the spin is fixed."""
        return self.n_particles is not None or self.sz is not None

    def spins(self, total: int) -> list[float]:
        """Return the total spins that so many particles can have."""
        return [unpaired / 2 for unpaired in range(min(total, self.n_modes - total), -1, -2)]

    def fillings(self) -> list[tuple[int, ...]]:
        """Return the allowed (N,), or (N up, N down) if the spin is fixed."""
        totals = [
            total
            for total in range(self.n_modes + 1)
            if self.n_particles in (None, total) and self.parity in (None, (-1) ** total)
        ]
        if self.spin is not None:
            totals = [total for total in totals if self.spin in self.spins(total)]
            totals *= abs(self.sz or 0) <= self.spin
        if self.sz is None:
            return [(total,) for total in totals]
        pairs = ((total / 2 + self.sz, total / 2 - self.sz) for total in totals)
        allowed = range(self.n_modes // 2 + 1)
        return [(int(up), int(down)) for up, down in pairs if up in allowed and down in allowed]

    @property
    def size(self) -> int:
        """The number of kets."""
        if self.sz is None:
            return sum(math.comb(self.n_modes, total) for (total,) in self.fillings())
        sites = self.n_modes // 2
        return sum(math.comb(sites, up) * math.comb(sites, down) for up, down in self.fillings())

    def kets(self) -> np.ndarray:
        """Return the kets, ascending."""
        n = self.n_modes
        if not self.counts_particles and self.spin is None:
            kets = np.arange(1 << n)
            return kets if self.parity is None else kets[1 - 2 * parity(kets) == self.parity]
        if self.sz is None:
            return np.sort(np.concatenate([kets_with(k, range(n), n) for (k,) in self.fillings()]))
        tables = (
            kets_with(up, range(0, n, 2), n)[:, None] | kets_with(down, range(1, n, 2), n)
            for up, down in self.fillings()
        )
        return np.sort(np.concatenate([table.ravel() for table in tables]))

    def not_conserved(self, size: float) -> ValueError:
        """Return the error for a Hamiltonian that leaves this sector."""
        return ValueError(
            f"the Hamiltonian does not conserve the sector {self}: terms of size {size:.1e} leave "
            "it. Drop that option, or fix parity alone. For sz and spin, check spin_order."
        )
