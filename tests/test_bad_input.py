import numpy as np
import openfermion as of
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import openfermion_fgmn as fg

W, CAT = fg.models.w(3), np.array([1, 0, 0, 0, 0, 0, 0, 1]) / np.sqrt(2)
HUBBARD, KITAEV = of.fermi_hubbard(2, 1, 1.0, 4.0), fg.models.kitaev_chain(4)
PAIRING = of.FermionOperator("0^ 2^") + of.FermionOperator("2 0")


def unbound():
    circuit = QuantumCircuit(2)
    circuit.rxx(Parameter("theta"), 0, 1)
    return circuit


BAD_VALUES = {
    "project_parity.*gmn": lambda: fg.fgmn(CAT),
    "mixes even and odd": lambda: fg.fgmn(np.outer(CAT, CAT)),
    "Hamiltonian, pass ground_state": lambda: fg.fgmn(HUBBARD),
    "is a Hamiltonian": lambda: fg.fgmn(of.random_quadratic_hamiltonian(3, seed=0)),
    "not Hermitian": lambda: fg.as_state([[0.5, 0.1], [0, 0.5]]),
    "negative eigenvalue -1.00e-01": lambda: fg.as_state(np.diag([1.1, -0.1])),
    "trace is 4": lambda: fg.as_state(np.eye(4)),
    "norm is 2": lambda: fg.as_state([2, 0]),
    "NaN": lambda: fg.as_state([np.nan, 0]),
    "size 3 is no power of two": lambda: fg.as_state(np.eye(3) / 3),
    "fgmn_batch": lambda: fg.as_state(np.zeros((3, 4, 4))),
    "equally long": lambda: fg.as_state([[1, 0], [0]]),
    "encoding is 'bk'": lambda: fg.as_state([1, 0], encoding="bk"),
    "n_modes is 3": lambda: fg.as_state([1, 0], n_modes=3),
    "overlap: mode 1": lambda: fg.fgmn(W, [[0, 1], [1, 2]]),
    "party 1 is empty": lambda: fg.fgmn(W, [[0], [], [1]]),
    "mode 3 .* out of range": lambda: fg.fgmn(W, [[0], [3]]),
    "is -1": lambda: fg.fgmn(W, [[0], [-1]]),
    "one party": lambda: fg.fgmn(W, [[0, 1, 2]]),
    "side of the cut empty": lambda: fg.fermionic_negativity(W, [0, 1, 2]),
    "tol is 0": lambda: fg.fgmn(W, tol=0),
    "solver is 'osqp'.*clarabel": lambda: fg.fgmn(W, solver="osqp"),
    "space of size 9": lambda: fg.gmn(CAT, dims=[3, 3]),
    r"unbound parameters \(theta\)": lambda: fg.fgmn(unbound()),
    "has unbound": lambda: fg.ground_state(of.FermionOperator("0^ 0", sympy.Symbol("u"))),
    "breaks fermion parity": lambda: fg.ground_state(
        HUBBARD + of.FermionOperator("0") + of.FermionOperator("0^")
    ),
    "Hamiltonian is not Hermitian": lambda: fg.ground_state(HUBBARD + of.FermionOperator("0^ 3")),
    "anti-Hermitian": lambda: fg.ground_state(
        of.QuadraticHamiltonian(np.array([[0, 1.0], [0, 0]]))
    ),
    "conserve the sector n_particles=2": lambda: fg.ground_state(KITAEV, n_particles=2),
    "conserve the sector sz=0": lambda: fg.ground_state(HUBBARD + PAIRING, sz=0),
    "no state of 4 modes": lambda: fg.ground_state(HUBBARD, n_particles=2, parity=-1),
    "has n_particles=5": lambda: fg.ground_state(HUBBARD, n_particles=5),
    "parity is 0": lambda: fg.ground_state(HUBBARD, parity=0),
    "Raise n_modes": lambda: fg.ground_state(HUBBARD, n_modes=3),
    "beta is -1": lambda: fg.thermal_state(HUBBARD, -1),
    "index -1 is negative": lambda: W.expectation(of.MajoranaOperator((-1, 0))),
    "norm 2": lambda: fg.gaussian_state([[0, 2], [-2, 0]]),
    "antisymmetric": lambda: fg.gaussian_state(np.eye(2)),
    "state 1: .*trace": lambda: fg.fgmn_batch([W, np.eye(8)]),
}
BAD_TYPES = {
    "str is no supported state": lambda: fg.fgmn("rho"),
    "must hold numbers": lambda: fg.fgmn(["a", "b"]),
    "must be a list of modes": lambda: fg.fgmn(W, [0, "12"]),
    "must be an integer": lambda: fg.fgmn(W, [[0], [1.5]]),
    "must be an operator": lambda: fg.ground_state(np.eye(4)),
    "InteractionRDM is no supported": lambda: fg.ground_state(
        of.InteractionRDM(np.eye(2), np.zeros((2,) * 4))
    ),
}
TOO_LARGE = [
    lambda: fg.fgmn(fg.thermal_state(fg.models.kitaev_chain(14), 1.0)),
    lambda: fg.fgmn(np.broadcast_to(0.0, (2**14, 2**14))),
    lambda: fg.noise_tolerance(fg.models.ghz(12)),
    lambda: fg.ground_state(of.fermi_hubbard(20, 1, 1.0, 4.0)),
    lambda: fg.thermal_state(of.fermi_hubbard(11, 1, 1.0, 4.0), 1.0),
    lambda: fg.models.dimer(600).to_matrix(),
    lambda: fg.fgmn(fg.models.dimer(16)).witness,
]


@pytest.mark.parametrize("message", BAD_VALUES)
def test_bad_values(message):
    with pytest.raises(ValueError, match=message):
        BAD_VALUES[message]()


@pytest.mark.parametrize("message", BAD_TYPES)
def test_bad_types(message):
    with pytest.raises(TypeError, match=message):
        BAD_TYPES[message]()


@pytest.mark.parametrize("call", TOO_LARGE)
def test_too_large_is_refused_with_an_estimate(call):
    with pytest.raises(ValueError, match=r"needs about \S+ GB"):
        call()
