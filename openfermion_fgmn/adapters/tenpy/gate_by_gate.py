"""A circuit as a matrix product state, by the two-site updates of TeNPy's TEBD."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...limits import require_memory
from ...remedies import option
from ...states.simulation import Channel, renumbered
from ...states.wide.chain_qubits import ChainQubits, Origin, chain_of_qubits
from ...states.wide.circuit_qubits import WideCircuit
from ...states.wide.gate_blocks import Block, merged
from ...states.wide.wire_order import SWAP, sites_on_a_chain, without_swaps
from .models import using_tenpy

_LEAST_SCHMIDT_VALUE = 1e-12  # smaller ones are the gates' rounding


def simulated(
    channels: Sequence[Channel], outputs: Sequence[int], bond_dimension: int
) -> tuple[ChainQubits, float]:
    """Return the qubits on the wires ``outputs`` after some gates, and all the weight cut off."""
    channels, n_wires = renumbered(channels, outputs)
    n_sites = max(n_wires, 2)  # the least that TeNPy takes
    bond = min(bond_dimension, 2 ** (n_sites // 2))
    remedy = f"Lower {option('bond_dimension', python='bond_dimension')}."
    require_memory((128 * n_sites + 1000) * bond**2, "This matrix product state", remedy)
    blocks = without_swaps(merged(_on_pairs(channels)), n_sites)
    site_of = sites_on_a_chain(blocks, n_sites)

    discarded_weight = 0.0
    with using_tenpy() as tenpy:
        sites = [tenpy.SpinHalfSite(conserve="None")] * n_sites
        mps = tenpy.MPS.from_product_state(
            sites, [0] * n_sites, dtype=complex, permute=False, unit_cell_width=n_sites
        )
        truncation = {"chi_max": bond, "svd_min": _LEAST_SCHMIDT_VALUE}
        engine = tenpy.TEBDEngine(mps, None, {"trunc_params": truncation})
        for (gate,), acted_on in _on_neighbours(blocks, site_of):
            operator = _operator(tenpy, gate, sites[0].leg)
            if len(acted_on) == 1:
                mps.apply_local_op(acted_on[0], operator, unitary=True)
            else:
                discarded_weight += float(engine.update_bond(acted_on[1], operator).eps)
        tensors = [mps.get_B(k).transpose(["vL", "p", "vR"]).to_ndarray() for k in range(n_sites)]
    wires = tuple(site_of[: len(outputs)])
    origin = Origin(WideCircuit(channels, n_wires), site_of)
    return ChainQubits(wires, "jordan_wigner", chain_of_qubits(tensors), origin), discarded_weight


def _operator(tenpy: Any, gate: np.ndarray, leg: Any) -> Any:
    kets = ["p"] if len(gate) == 2 else ["p0", "p1"]
    return tenpy.linalg.np_conserved.Array.from_ndarray(
        gate.reshape([2] * 2 * len(kets)).astype(complex),
        [leg] * len(kets) + [leg.conj()] * len(kets),
        labels=kets + [f"{label}*" for label in kets],
        cutoff=0,
    )


def _on_pairs(channels: Sequence[Channel]) -> Iterator[Channel]:
    """Yield gates on two wires at most. Wider ones get Qiskit's Shannon decomposition."""
    from qiskit.quantum_info import Operator
    from qiskit.synthesis import qs_decomposition

    for (gate,), wires in channels:
        if len(wires) <= 2:
            yield Channel([gate], wires)
            continue
        circuit = qs_decomposition(np.asarray(gate, complex))
        wire_of = dict(zip(circuit.qubits, wires[::-1], strict=True))
        for part in circuit.data:
            acted_on = tuple(wire_of[qubit] for qubit in reversed(part.qubits))
            yield Channel([Operator(part.operation).data], acted_on)


def _on_neighbours(blocks: Sequence[Block], site_of: Sequence[int]) -> Iterator[Channel]:
    """Yield gates on ascending neighbours. A distant qubit is swapped there, and back."""
    for block in blocks:
        gate = block.unitary
        sites = tuple(site_of[wire] for wire in block.wires)
        if len(sites) == 1:
            yield Channel([gate], sites)
            continue
        left, right = sorted(sites)
        approach = [Channel([SWAP], (site, site + 1)) for site in range(left, right - 1)]
        yield from approach
        yield Channel([gate if sites[0] == left else SWAP @ gate @ SWAP], (right - 1, right))
        yield from reversed(approach)
