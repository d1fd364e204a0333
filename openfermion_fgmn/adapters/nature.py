"""qiskit-nature. Its modes keep their numbers: molecules have all up spins first."""

from dataclasses import replace
from typing import Any

from ..fock import majorana
from .foreign import is_a
from .readings import OperatorReading, number


def read_fermionic(op: Any) -> OperatorReading:
    """Return a FermionicOp, which does not record the order of its spins."""
    terms = []
    for factors, coefficient in op.terms():
        actions = [(mode, int(sign == "+")) for sign, mode in factors]
        terms += majorana.ladder_terms(actions, number(coefficient))
    return OperatorReading(majorana.collect(terms), op.register_length)


def read_majorana(op: Any) -> OperatorReading:
    """Return a MajoranaOp."""
    terms = (majorana.word([k for _, k in factors], number(c)) for factors, c in op.terms())
    return OperatorReading(majorana.collect(terms), (op.register_length + 1) // 2)


def read_hamiltonian(hamiltonian: Any) -> OperatorReading:
    """Return an ElectronicEnergy with its constants, a FermiHubbardModel or a quadratic one."""
    reading = read_fermionic(hamiltonian.second_q_op())
    if is_a(hamiltonian, "qiskit_nature", "FermiHubbardModel"):
        return replace(reading, spin_order="interleaved")
    if is_a(hamiltonian, "qiskit_nature", "ElectronicEnergy"):
        constant = reading.polynomial.get(0, 0) + sum(hamiltonian.constants.values())
        return replace(reading, terms=reading.polynomial | {0: constant}, spin_order="blocks")
    return reading


def read_problem(problem: Any) -> OperatorReading:
    """Return the Hamiltonian of an ElectronicStructureProblem, with its electrons."""
    reading = read_hamiltonian(problem.hamiltonian)
    if problem.num_particles is None:
        return reading
    up, down = problem.num_particles
    return replace(reading, n_particles=int(up + down), sz=(up - down) / 2)
