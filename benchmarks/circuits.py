"""Print the CPU time that wide circuits take, from the circuit to the proved fGMN.

    python benchmarks/circuits.py                  all cases
    python benchmarks/circuits.py free hubbard     those whose names hold these words

Building and transpiling a circuit is not counted. The small cases are for comparing two commits.
"""

import sys
import time
import warnings

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import XXPlusYYGate
from qiskit.transpiler import CouplingMap

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning

MIDDLE = [[49], [50], [51]]
SITES = [[site, site + 40] for site in (19, 20, 21)]


def chain(n_modes, n_layers, *, interacting=True, noise=None):
    """Return a quench of a disordered half-filled chain. More layers make shorter steps."""
    rng = np.random.default_rng(n_layers)
    circuit = QuantumCircuit(n_modes)
    circuit.x(range(0, n_modes, 2))
    for layer in range(n_layers):
        for mode in range(layer % 2, n_modes - 1, 2):
            pair = [mode, mode + 1]
            angle, phase = rng.uniform(0.8, 1.2, 2)
            circuit.append(XXPlusYYGate(3 * angle / n_layers, phase), pair)
            if interacting:
                circuit.cp(5 * rng.uniform(0.5, 1.5) / n_layers, *pair)
            if noise is not None:
                circuit.append(noise, pair)
    return circuit


def noisy_chain():
    """Return five layers with amplitude damping after each gate."""
    from qiskit_aer.noise import amplitude_damping_error

    damping = amplitude_damping_error(0.01)
    return chain(100, 5, noise=damping.tensor(damping))


def on_device(circuit, coupling=None):
    """Return a circuit in the basis of IBM's devices, on a line unless another graph is given."""
    return transpile(
        circuit,
        basis_gates=["rz", "sx", "x", "cz"],
        coupling_map=coupling or CouplingMap.from_line(circuit.num_qubits),
        seed_transpiler=0,
    )


def hubbard(*, order):
    """Return a Trotter step from an antiferromagnet on 40 sites, with all up spins first."""
    circuit = QuantumCircuit(80)
    circuit.x([site + 40 * (site % 2) for site in range(40)])

    def hop(first, angle):
        for mode in [*range(first, 39, 2), *range(40 + first, 79, 2)]:
            circuit.append(XXPlusYYGate(angle), [mode, mode + 1])

    hop(0, 1 / order)
    hop(1, 1 / order)
    for site in range(40):
        circuit.cp(-2, site, site + 40)
    if order == 2:
        hop(1, 1 / order)
        hop(0, 1 / order)
    return circuit


def hubbard_of_ffsim():
    """Return ffsim's Trotter step from the Fermi sea. Its light cone is the whole circuit."""
    import ffsim

    hopping = -np.eye(40, k=1) - np.eye(40, k=-1)
    interaction = np.array([np.zeros((40, 40)), 4 * np.eye(40)])
    hamiltonian = ffsim.DiagonalCoulombHamiltonian(hopping, interaction)
    sea = ffsim.qiskit.PrepareSlaterDeterminantJW(40, [range(20)] * 2, np.linalg.eigh(hopping)[1])
    circuit = QuantumCircuit(80)
    circuit.append(sea, circuit.qubits)
    circuit.append(ffsim.qiskit.SimulateTrotterDiagCoulombSplitOpJW(hamiltonian, 0.3), range(80))
    return circuit


def of(parties, **options):
    """Return the task of one fGMN."""
    return lambda circuit: fg.fgmn(fg.as_state(circuit, **options), parties).lower


def all_triples(circuit):
    """Return the largest fGMN of three adjacent modes."""
    triples = [[[mode], [mode + 1], [mode + 2]] for mode in range(circuit.num_qubits - 2)]
    return fg.scan(circuit, triples, n_jobs=1, progress=False).lower.max()


def repeatedly(circuit):
    """Read a circuit a hundred times."""
    return [fg.as_state(circuit) for _ in range(100)][-1].entropy([0])


CASES = {
    "interacting, 5 layers": (lambda: chain(100, 5), of(MIDDLE)),
    "interacting, on a device": (lambda: on_device(chain(100, 5)), of(MIDDLE)),
    "interacting, with noise": (noisy_chain, of(MIDDLE)),
    "free, 60 layers": (lambda: chain(100, 60, interacting=False), of(MIDDLE)),
    "free, on a device": (lambda: on_device(chain(100, 60, interacting=False)), of(MIDDLE)),
    "scan of 98 triples": (lambda: chain(100, 5), all_triples),
    "hubbard, first order": (lambda: hubbard(order=1), of(SITES)),
    "hubbard, second order": (lambda: hubbard(order=2), of(SITES)),
    "hubbard, routed": (
        lambda: on_device(hubbard(order=1), CouplingMap.from_heavy_hex(7)),
        of(SITES),
    ),
    "hubbard, of ffsim": (hubbard_of_ffsim, of(SITES)),
    "mps, 14 layers": (lambda: chain(100, 14), of(MIDDLE, method="mps", bond_dimension=64)),
    "small, 4 qubits, 100 times": (lambda: chain(4, 5), repeatedly),
    "small, 12 qubits, 100 times": (lambda: chain(12, 5), repeatedly),
    "small, 20 qubits": (lambda: chain(20, 5), of([[9], [10], [11]])),
}


def main():
    """Run the chosen cases."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    of([[0], [1], [2]])(chain(4, 3))  # the first call imports the solver
    print(f"{'case':30}{'gates':>8}{'seconds':>10}{'value':>12}")
    for name, (make, task) in CASES.items():
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            circuit = make()
            start = time.process_time()
            value = task(circuit)
            seconds = time.process_time() - start
            print(f"{name:30}{circuit.size():8}{seconds:10.2f}{value:12.7f}", flush=True)


if __name__ == "__main__":
    main()
