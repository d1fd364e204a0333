"""The qubits of a matrix product state, in any order along its chain and in any encoding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...limits import fits
from ..chain import Chain, finite_chain
from ..mps import MatrixProduct
from .circuit_qubits import CircuitQubits, WideCircuit
from .pauli_letters import PAULIS, I
from .pull_back import Strings
from .qubit_source import QubitSource, coherence_of_vector
from .routes import Route

_BYTES_PER_ENTRY = 160  # of an environment, while it takes in a site


def chain_of_qubits(tensors: Sequence[np.ndarray]) -> Chain:
    """Return the chain of tensors with the axes (left bond, qubit, right bond), in any gauge."""
    return finite_chain(tensors, ((2,),) * len(tensors), fermionic=False)


class Origin(NamedTuple):
    """The circuit that a chain approximates, and the site on which each of its wires ends."""

    circuit: WideCircuit
    site_of: Sequence[int]


@dataclass(frozen=True, eq=False)
class ChainQubits(QubitSource):
    """Some sites of a chain.

    Attributes:
        chain: The tensors. A wire is a site.
        origin: Its circuit, if that is known.
    """

    chain: Chain
    origin: Origin | None = None

    @property
    def n_wires(self) -> int:
        return len(self.chain.tensors)

    @property
    def is_noiseless(self) -> bool:
        return True

    def by_simulation(self, wires: Sequence[int]) -> None:
        return None

    def by_networks(self, requests: Sequence[Strings]) -> Iterator[Route[list[np.ndarray]]]:
        n_free = max(len(strings.free) for strings in requests)
        bond = max(map(len, self.chain.tensors))
        if fits(_BYTES_PER_ENTRY * 4 ** ((n_free + 1) // 2) * bond**2):
            yield Route(lambda: [self._means(strings) for strings in requests], 0)

    def _means(self, strings: Strings) -> np.ndarray:
        """Contract both ends towards the middle. An environment is (strings, ket, bra)."""
        sites = [*strings.free, *strings.fixed] or [0]
        ascending = sorted(strings.free)
        middle = ascending[len(ascending) // 2] if ascending else min(sites)
        tensors = self.chain.tensors

        def letters(site: int) -> np.ndarray:
            return PAULIS if site in strings.free else PAULIS[[strings.fixed.get(site, I)]]

        left = self.chain.lefts[min(sites)][None]
        for site in range(min(sites), middle):
            left = _across(left, tensors[site], letters(site))
        right = np.eye(tensors[max(sites)].shape[2])[None]
        for site in range(max(sites), middle - 1, -1):
            right = _across(right, tensors[site].transpose(2, 1, 0), letters(site))
        means = np.tensordot(left, right, ([1, 2], [1, 2])).real.reshape([4] * len(ascending))
        met = [site for site in ascending if site < middle]
        met += [site for site in reversed(ascending) if site >= middle]
        return means.transpose([met.index(site) for site in strings.free])

    def closed_form(self) -> MatrixProduct | None:
        """Return a chain of modes, if its first sites hold them in Jordan-Wigner order."""
        n_modes = len(self.wires)
        if self.encoding != "jordan_wigner" or self.wires != tuple(range(n_modes)):
            return None
        if self.coherence is None:
            return None
        chain = self.chain
        parity = self._means(Strings((), self.parity_of(range(n_modes))))
        is_vector = chain.tensors[n_modes - 1].shape[2] == 1
        is_pure = is_vector and not coherence_of_vector(float(parity))
        of_modes = replace(
            chain,
            tensors=chain.tensors[:n_modes],
            roots=chain.roots[:n_modes],
            factors=chain.factors[:n_modes],
            fermionic=True,
        )
        return MatrixProduct.of(of_modes if is_pure else of_modes.dephased())

    def as_spin_chain(self) -> MatrixProduct | None:
        is_whole = self.wires == tuple(range(self.n_wires))
        return MatrixProduct.of(self.chain) if is_whole else None

    def conserves_parity(self, modes: Sequence[int]) -> bool:
        return not coherence_of_vector(float(self._means(Strings((), self.parity_of(modes)))))

    def _find_coherence(self) -> float | None:
        """Judge by the outcome, unless the gates show that only truncation has broken parity."""
        modes = range(len(self.wires))
        if self.conserves_parity(modes):
            return 0.0
        if self.origin is not None:
            wires = tuple(self.origin.site_of.index(site) for site in self.wires)
            if CircuitQubits(wires, self.encoding, self.origin.circuit).conserves_parity(modes):
                return 0.0
        return super()._find_coherence()

    def why_too_wide(self, modes: Sequence[int], *, of_fermions: bool) -> str:
        return "its matrix does not fit in memory. Choose fewer modes"


def _across(environment: np.ndarray, tensor: np.ndarray, operators: np.ndarray) -> np.ndarray:
    """Move environments across one site, once for each operator on it."""
    kets = np.tensordot(environment, tensor, (1, 0))  # (strings, bra, qubit, new ket)
    pairs = np.tensordot(kets, tensor.conj(), (1, 0))  # (strings, qubit, new ket, qubit, new bra)
    moved = np.tensordot(pairs, operators, ([1, 3], [2, 1])).transpose(0, 3, 1, 2)
    return moved.reshape(-1, *moved.shape[2:])
