"""The qubits of a wide circuit, and the exact routes to their state."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...assumptions import assume
from ...limits import fits
from ...remedies import option
from ..gaussian import Gaussian
from ..precision import ROUNDING
from ..representation import QubitRepresentation
from ..simulation import BYTES_PER_ENTRY, Channel, are_gates, as_array, count_entries, renumbered
from .conservation import coherence_at_start, product_at_start
from .gate_blocks import Block, across_border, light_cone, merged
from .gaussian_start import GaussianStart, gaussian_start
from .matchgates import Majoranas, gaussian_output
from .pull_back import Strings, cone_of
from .qubit_source import QubitSource
from .routes import Cached, Route
from .wire_order import without_swaps

WHOLE = "The circuit was simulated whole, and exactly."
_GAUSSIAN = "The circuit is one of free fermions, and was simulated exactly as a Gaussian state."
_LIGHT_CONE = "The circuit was simulated exactly, on the light cone of the modes in question."
_GAUSSIAN_START = (
    "The circuit's first gates, which are Clifford or of free fermions, were simulated as a "
    "Gaussian state. Any others were simulated exactly, on the light cone of the modes in question."
)

_COST_OF_AN_ENTRY = 75  # in operations, for each gate on a vector or density matrix
_PASSES_OF_A_TRACE = 4  # it costs as much as so many gates
_WORTH_KEEPING = 5e9  # operations for the whole state, which then serves all modes: a second
_MOST_ENTRIES = 2**26  # of a whole state that a workstation can simulate
_HOPELESS = 2e12  # operations for networks: several minutes
# A rotation by one Pauli string moves a state by no more than its defect, in the trace norm. This
# allows for a gate that is off by several such rotations.
_DISTANCE_PER_DEFECT = 4


@dataclass(frozen=True, eq=False)
class WideCircuit(Cached):
    """Channels on some wires that start in 0, and what has been worked out of them so far."""

    channels: Sequence[Channel]
    n_wires: int

    @cached_property
    def blocks(self) -> list[Block]:
        """The channels, merged."""
        return merged(self.channels)

    @cached_property
    def unrouted(self) -> list[Block]:
        """The blocks without swaps, which would only widen a light cone."""
        return without_swaps(self.blocks, self.n_wires)

    @cached_property
    def is_unitary(self) -> bool:
        """Whether the circuit is free of noise."""
        return are_gates(self.channels)

    @property
    def allowance(self) -> float:
        """How far all gates together may be from Gaussian, if nothing else can be done.

        A transpiler leaves out rotations by small angles, and that spoils a matchgate.
        """
        is_hopeless = count_entries(self.channels, self.n_wires) > _MOST_ENTRIES
        return ROUNDING if is_hopeless else 0.0

    @cached_property
    def start(self) -> GaussianStart:
        """The Gaussian gates with which it begins."""
        return gaussian_start(self.unrouted, self.n_wires, self.allowance)

    @cached_property
    def cost_of_whole(self) -> int:
        """The operations that `whole` takes."""
        return _cost_of(_channels_of(self.unrouted), self.n_wires)

    @cached_property
    def whole(self) -> QubitRepresentation:
        """The state of all wires."""
        return as_array(_channels_of(self.unrouted), self.n_wires)


@dataclass(frozen=True, eq=False)
class CircuitQubits(QubitSource):
    """Some wires of a circuit, at its end."""

    circuit: WideCircuit

    @property
    def n_wires(self) -> int:
        return self.circuit.n_wires

    @property
    def is_noiseless(self) -> bool:
        return self.circuit.is_unitary

    def by_simulation(self, wires: Sequence[int]) -> Route[QubitRepresentation] | None:
        circuit = self.circuit
        blocks, reached = light_cone(circuit.unrouted, wires)
        n_entries = count_entries(circuit.channels, circuit.n_wires)
        cost: float = circuit.cost_of_whole
        if cost <= _WORTH_KEEPING or "whole" in vars(circuit):
            cost = _PASSES_OF_A_TRACE * _COST_OF_AN_ENTRY * n_entries
        elif not fits(BYTES_PER_ENTRY * n_entries):
            cost = math.inf
        cone = _simulation_of(blocks, wires) if len(reached) < circuit.n_wires else None
        if cost == math.inf or (cone and cone.cost < cost):
            return cone
        return Route(lambda: circuit.whole.reduce(wires, fermionic=False), cost, (WHOLE,))

    def by_networks(self, requests: Sequence[Strings]) -> Iterator[Route[list[np.ndarray]]]:
        blocks, start = self.circuit.unrouted, self.circuit.start
        if len(start.rest) < len(blocks) and (route := _networks(requests, start.rest, start)):
            yield route
        if route := _networks(requests, blocks, None):
            yield route

    def by_border(self, wires: Sequence[int]) -> Route[float] | None:
        """Use that the last gates on either side of the border do not change the entropy."""
        if not self.is_noiseless:
            return None
        blocks, reached = across_border(self.circuit.unrouted, set(wires))
        if not blocks:
            return Route(lambda: 0.0, 0, (_LIGHT_CONE,))
        simulation = _simulation_of(blocks, sorted(reached.intersection(wires)))
        return None if simulation is None else simulation.then(lambda state: state.entropy())

    def closed_form(self) -> Gaussian | None:
        state, defect = self._gaussian
        if state is not None:
            assume(_GAUSSIAN, *_rounding_of_gates(defect))
        return state

    @cached_property
    def _gaussian(self) -> tuple[Gaussian | None, float]:
        majoranas = Majoranas(self.code, self.wires, self.n_wires, self.circuit.allowance)
        return gaussian_output(self.circuit.blocks, majoranas), majoranas.defect

    @property
    def forgiven(self) -> float:
        if not self.circuit.allowance:
            return 0.0
        state, defect = self._gaussian
        return _DISTANCE_PER_DEFECT * (self.circuit.start.defect if state is None else defect)

    @cached_property
    def halves_conserve_parity(self) -> bool:
        return self.conserves_parity(range(len(self.wires) // 2))

    def conserves_parity(self, modes: Sequence[int]) -> bool:
        factors = product_at_start(self.circuit.blocks, self.parity_of(modes))
        return factors is not None and not coherence_at_start(factors)

    def _find_coherence(self) -> float | None:
        """Judge by the gates if they tell, and else by the outcome."""
        if self._gaussian[0] is not None:
            return 0.0
        factors = product_at_start(self.circuit.blocks, self.parity_of(range(len(self.wires))))
        if factors is not None:
            coherence = coherence_at_start(factors)
            if not coherence or self.is_pure:
                return coherence
        return super()._find_coherence()

    def why_too_wide(self, modes: Sequence[int], *, of_fermions: bool) -> str:
        _, reached = light_cone(self.circuit.unrouted, [self.wires[mode] for mode in modes])
        remedy = f"For an approximation, use {option('method', 'mps', of='as_state')}"
        obstacle = "its gates are neither all Clifford nor all Gaussian"
        if not self.is_noiseless:
            obstacle = "it has noise, resets or measurements before its end"
            remedy += " on the circuit without its noise"
        elif not of_fermions:
            remedy += "; for qubits, pass Aer's result of save_matrix_product_state"
        return (
            f"their light cone has {len(reached)} of the circuit's {self.n_wires} qubits, and "
            f"{obstacle}. Choose fewer modes or layers. {remedy}"
        )


def _channels_of(blocks: Sequence[Block]) -> list[Channel]:
    return [channel for block in blocks for channel in block.channels]


def _cost_of(channels: Sequence[Channel], n_wires: int) -> int:
    return _COST_OF_AN_ENTRY * count_entries(channels, n_wires) * (1 + len(channels))


def _simulation_of(
    blocks: Sequence[Block], wires: Sequence[int]
) -> Route[QubitRepresentation] | None:
    """Return the route to the state of ``wires`` that applies blocks to a vector or matrix."""
    channels, n_wires = renumbered(_channels_of(blocks), wires)
    if not fits(BYTES_PER_ENTRY * count_entries(channels, n_wires)):
        return None
    return Route(
        lambda: as_array(channels, n_wires).reduce(range(len(wires)), fermionic=False),
        _cost_of(channels, n_wires),
        (_LIGHT_CONE,),
    )


def _networks(
    requests: Sequence[Strings], blocks: Sequence[Block], start: GaussianStart | None
) -> Route[list[np.ndarray]] | None:
    """Return the route that contracts the cone of each request."""
    cones = []
    cost = 0.0
    for strings in requests:
        cone = cone_of(strings, blocks, start)
        if cone is None or not fits(cone.n_bytes):
            return None
        cost += cone.cost
        if cost > _HOPELESS:
            return None
        cones.append(cone)
    sentences = (_GAUSSIAN_START, *_rounding_of_gates(start.defect)) if start else (_LIGHT_CONE,)
    return Route(lambda: [cone.means() for cone in cones], cost, sentences)


def _rounding_of_gates(defect: float) -> list[str]:
    sentence = (
        f"Some gates differ from Gaussian ones, by {defect:.1e} in all. That was taken as rounding."
    )
    return [sentence] if defect else []
