"""Qiskit and Aer. Qubit 0 is the lowest bit and the rightmost letter."""
