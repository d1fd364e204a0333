"""The main job: the certified fGMN of a Hubbard ground state and of a Qiskit circuit."""

import openfermion as of
from qiskit import QuantumCircuit

import openfermion_fgmn as fg

hubbard = of.fermi_hubbard(4, 1, 1.0, 4.0, chemical_potential=2.0, periodic=False)
sites = fg.fgmn(fg.ground_state(hubbard), parties=[[0, 1], [2, 3], [4, 5]])
print(f"Three sites of a Hubbard chain: {sites.value:.7f}\n  {sites}, verified: {sites.verify()}")

circuit = QuantumCircuit(4)
for qubit in range(3):
    circuit.rxx(1.0, qubit, qubit + 1)
modes = fg.fgmn(circuit, parties=[[0], [1], [2]])
print(f"Three modes of a Qiskit circuit: {modes.value:.7f}\n  {modes}, verified: {modes.verify()}")
