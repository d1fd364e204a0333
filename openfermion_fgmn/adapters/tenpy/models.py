"""A Hamiltonian as a TeNPy model on a chain. TeNPy adds the Jordan-Wigner strings itself."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...fock.ladders import normal_ordered
from ...fock.majorana import Polynomial, modes_of
from ...fock.matrices import real_if_exact
from ...hamiltonians.equilibrium import CONSERVED
from ...linalg.threads import serial_blas

# By the site's size, its mode, and whether a fermion is created. "Cd" means two things.
_OPERATORS = {2: [("C", "Cd")], 4: [("Cu", "Cdu"), ("Cd", "Cdd")]}


@contextmanager
def using_tenpy() -> Iterator[Any]:
    """Yield the library, held to one thread and with its log quiet: we report for ourselves."""
    try:
        import tenpy
    except ImportError as error:
        raise ImportError(
            'this needs TeNPy. Install it with pip install "openfermion_fgmn[tenpy]".'
        ) from error
    logger = logging.getLogger("tenpy")
    quiet = logging.NullHandler()
    logger.addHandler(quiet)
    try:
        with serial_blas():  # its blocks are too small for threads
            yield tenpy
    finally:
        logger.removeHandler(quiet)


def terms_on(sites: list[Any], hamiltonian: Polynomial) -> tuple[list[Any], list[complex], float]:
    """Return a Hamiltonian's products of named operators, their coefficients, and its constant."""
    names = [(pair, at) for at, site in enumerate(sites) for pair in _OPERATORS[site.dim]]
    ladders = normal_ordered(hamiltonian)
    constant = ladders.pop((), 0).real
    least = 1e-3 * CONSERVED * max(map(abs, ladders.values()), default=0)
    ladders = {term: c for term, c in ladders.items() if abs(c) > least}
    terms = [[(names[m][0][creates], names[m][1]) for m, creates in term] for term in ladders]
    return terms, list(ladders.values()), constant


def keeps_charges(sites: list[Any], term: list[tuple[str, int]]) -> bool:
    """Return whether a product conserves what the sites do."""
    change = sum(sites[at].get_op(name).qtotal for name, at in term)
    return not sites[0].leg.chinfo.make_valid(change).any()


def model_of(sites: list[Any], terms: list[Any], strengths: list[complex]) -> Any:
    """Return the model of an open chain."""
    from tenpy.models.lattice import TrivialLattice
    from tenpy.models.model import MPOModel
    from tenpy.networks.mpo import MPOGraph
    from tenpy.networks.terms import TermList

    lattice = TrivialLattice(sites)
    values = real_if_exact(np.array(strengths or [0.0]))
    listed = TermList([list(term) for term in terms] or [[("Id", 0)]], values.copy())
    width = lattice.mps_unit_cell_width
    graph = MPOGraph.from_term_list(listed, sites, "finite", unit_cell_width=width)
    model = MPOModel(lattice, graph.build_MPO())
    model.explicit_plus_hc = False  # TEBD asks for it, but only TeNPy's own models set it
    return model


def energy_unit(hamiltonian: Polynomial) -> float:
    """Return the largest sum of the coefficients that touch one mode."""
    sums: dict[int, float] = defaultdict(float)
    for monomial, coefficient in hamiltonian.items():
        for mode in modes_of([monomial]):
            sums[mode] += abs(coefficient)
    return max(sums.values(), default=0.0) or 1.0
