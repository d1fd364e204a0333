"""Simulated measurements of Pauli settings, with qubit 0 on the left."""

import itertools
from functools import reduce

import numpy as np

ROTATIONS = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}


def drawn(probabilities, shots, rng, readout=(0, 0)):
    """Return counts, read with the rates P(1|0) and P(0|1) on every qubit."""
    n_qubits = len(probabilities).bit_length() - 1
    up, down = readout
    confusion = reduce(np.kron, [np.array([[1 - up, down], [up, 1 - down]])] * n_qubits)
    weights = confusion @ np.maximum(probabilities, 0)
    counts = rng.multinomial(shots, weights / weights.sum())
    return {f"{k:0{n_qubits}b}": int(n) for k, n in enumerate(counts)}


def tomography(rho, shots, rng, *, readout=(0, 0), tilt=0.0):
    """Return counts of all settings. X and Y are measured ``tilt`` radians off, towards Z."""
    cos = np.cos(tilt / 2)
    sin = np.sin(tilt / 2)
    tilted = np.array([[cos, -sin], [sin, cos]])
    turns = {"X": tilted @ ROTATIONS["X"], "Y": tilted @ ROTATIONS["Y"], "Z": ROTATIONS["Z"]}
    settings = list(itertools.product("XYZ", repeat=len(rho).bit_length() - 1))
    counts = {}
    for setting, number in zip(settings, np.broadcast_to(shots, len(settings)), strict=True):
        turn = reduce(np.kron, [turns[letter] for letter in setting])
        probabilities = np.diag(turn @ rho @ turn.conj().T).real
        counts["".join(setting)] = drawn(probabilities, number, rng, readout)
    return counts


def calibration(n_qubits, shots, rng, readout):
    """Return the counts of all zeros and of all ones."""
    kets = np.eye(2**n_qubits)
    return {bit * n_qubits: drawn(kets[-int(bit)], shots, rng, readout) for bit in "01"}


def with_random_phases(rho, rng):
    """Return the state with a random phase on each mode."""
    phases = np.exp(2j * np.pi * rng.random(len(rho).bit_length() - 1))
    diagonal = reduce(np.kron, [[1, phase] for phase in phases])
    return rho * np.outer(diagonal, diagonal.conj())
