"""A simulated gas microscope, in the whole Fock space. It shares no code with the package."""

from functools import cache, reduce

import numpy as np
import scipy.linalg


@cache
def annihilators(n_modes):
    """Return the matrices of a_0, a_1, ..., with mode 0 on the highest bit."""
    sign, lower, one = np.diag([1.0, -1]), np.eye(2, k=1), np.eye(2)
    factors = ([sign] * mode + [lower] + [one] * (n_modes - mode - 1) for mode in range(n_modes))
    return np.array([reduce(np.kron, row) for row in factors])


def majoranas(n_modes):
    """Return a + a* and i (a* - a) of each mode in turn."""
    return np.array([g for a in annihilators(n_modes) for g in (a + a.T, 1j * (a.T - a))])


def beam_splitter(n_modes, pairs, angle=np.pi / 4, phase=1.0):
    """Return the unitary on the modes that turns each pair by an angle: by default 50:50."""
    unitary = np.eye(n_modes, dtype=complex)
    cos, sin = np.cos(angle), np.sin(angle)
    for pair in pairs:
        unitary[np.ix_(pair, pair)] = [[cos, phase * sin], [-np.conj(phase) * sin, cos]]
    return unitary


def _with_images(images):
    """Return the U with U a*_j U* = images[j], by filling their vacuum."""
    kets = np.linalg.eigh(sum(image @ image.conj().T for image in images))[1][:, :1]
    for image in images[::-1]:
        kets = np.hstack([kets, image @ kets])
    return kets


def hopping(unitary, pairing=None):
    """Return the matrix that sends a*_j to the sum of unitary[k, j] a*_k + pairing[k, j] a_k."""
    lowering = annihilators(len(unitary))
    images = np.tensordot(np.transpose(unitary), lowering.mT, 1)
    if pairing is not None:
        images = images + np.tensordot(np.transpose(pairing), lowering, 1)
    return _with_images(images)


def matchgate(rotation):
    """Return the matrix that sends Majorana j to the sum of rotation[k, j] times Majorana k."""
    images = np.tensordot(rotation.T, majoranas(len(rotation) // 2), 1)
    return _with_images((images[::2] - 1j * images[1::2]) / 2)


def random_tilt(n_modes, angle, rng):
    """Return a unitary on the modes that turns random orbitals by plus or minus an angle."""
    axes = np.linalg.qr(rng.normal(size=(n_modes, n_modes, 2)) @ [1, 1j])[0]
    generator = (axes * rng.choice([-angle, angle], n_modes)) @ axes.conj().T
    return scipy.linalg.expm(1j * generator)


def images(state, evolution, n_shots, rng, *, loss=0.0, detector="occupation"):
    """Evolve a density matrix, find the atoms, lose some, and read the others."""
    n_modes = len(state).bit_length() - 1
    probabilities = ((evolution @ state) * evolution.conj()).sum(1).real.clip(0)
    kets = rng.choice(len(state), n_shots, p=probabilities / probabilities.sum())
    atoms = kets[:, None] >> np.arange(n_modes)[::-1] & 1
    atoms = atoms * (rng.random(atoms.shape) >= loss)
    if detector == "occupation":
        return atoms
    on_sites = atoms[:, ::2] + atoms[:, 1::2]
    return {"density": on_sites, "parity": on_sites % 2}[detector]


def snapshots(state, unitaries, n_shots, rng, **detection):
    """Return the images after each of some unitaries on the modes."""
    return [images(state, hopping(unitary), n_shots, rng, **detection) for unitary in unitaries]
