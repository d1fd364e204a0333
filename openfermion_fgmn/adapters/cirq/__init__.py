"""Cirq. Its first qubit is the highest bit, and LineQubit(k) is mode k."""
