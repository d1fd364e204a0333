"""qiskit-nature. Its modes keep their numbers: molecules have all up spins first."""

from dataclasses import replace
from typing import Any

from ..fock import majorana
from ..states.conventions import Conventions
from .foreign import is_a
from .readings import OperatorReading, number, width_of


def read_fermionic(op: Any) -> OperatorReading:
    """Return a FermionicOp, which does not record the order of its spins."""
    width = width_of([op.register_length - 1])
    terms = []
    for factors, coefficient in op.terms():
        ladders = [(mode, 1 if sign == "+" else 0) for sign, mode in factors]
        terms += majorana.ladder_terms(ladders, number(coefficient))
    is_declared = op.num_spin_orbitals is not None
    return OperatorReading(majorana.collect(terms), width, declares_width=is_declared)


def read_majorana(op: Any) -> OperatorReading:
    """Return a MajoranaOp."""
    last_majorana = op.register_length - 1
    width = width_of([last_majorana // 2])
    terms = (
        majorana.word([index for _, index in factors], number(coefficient))
        for factors, coefficient in op.terms()
    )
    return OperatorReading(majorana.collect(terms), width)


def read_hamiltonian(hamiltonian: Any) -> OperatorReading:
    """Return an ElectronicEnergy with its constants, a FermiHubbardModel or a quadratic one."""
    reading = read_fermionic(hamiltonian.second_q_op())
    if is_a(hamiltonian, "qiskit_nature", "FermiHubbardModel"):
        return replace(reading, conventions=Conventions().with_spins("interleaved", "known"))
    if is_a(hamiltonian, "qiskit_nature", "ElectronicEnergy"):
        # Its operator leaves out the constants, such as the repulsion of the nuclei.
        constant = reading.polynomial.get(0, 0) + sum(hamiltonian.constants.values())
        return replace(
            reading,
            terms=reading.polynomial | {0: constant},
            conventions=Conventions().with_spins("blocks", "known"),
        )
    return reading


def read_problem(problem: Any) -> OperatorReading:
    """Return the Hamiltonian of an ElectronicStructureProblem, with its electrons."""
    reading = read_hamiltonian(problem.hamiltonian)
    if problem.num_particles is None:
        return reading
    up, down = problem.num_particles
    return replace(reading, n_particles=int(up + down), sz=(up - down) / 2)
