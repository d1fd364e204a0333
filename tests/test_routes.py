"""One problem enters from every library, and goes through every function.

A cell is an entry, perhaps a transformation, and a function. It must give the oracle's number or a
refusal that is listed here, and no warning that is not listed here.

There are some 60,000 cells, too many for every run. The quick tests take every entry through each
closed formula, check its matrix after each transformation, and draw a fixed share of the other
cells. The slow tests draw more; with ROUTES=all in the environment they take all the rest.
"""

import inspect
import itertools
import os
import re
import warnings
import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import oracles
import pytest
import routes_operators
import routes_oracle as oracle
import routes_states
from routes_functions import (
    OF_OPERATORS,
    OF_STATES,
    STEPPED,
    TRANSFORMATIONS,
    UPS,
    Given,
)
from routes_operators import OPERATORS
from routes_states import STATES

import openfermion_fgmn as fg
from openfermion_fgmn.adapters import table
from openfermion_fgmn.experiment.counts.plan import Plan
from openfermion_fgmn.results.region_bounds import LiftedWitness
from openfermion_fgmn.results.threshold_result import Threshold
from openfermion_fgmn.results.witness_result import Witness


@dataclass(frozen=True)
class Listed:
    """A message, and the words that a cell must have for it: its steps' names, and its traits.

    A bar separates alternatives, and "!" stands before a word that the cell must lack.
    """

    words: str
    message: str

    def holds_for(self, cell):
        return all(
            bool(cell & set(word.lstrip("!").split("|"))) != word.startswith("!")
            for word in self.words.split()
        )


OF_HAMILTONIANS = (
    "ground_state|ground_state_with_its_spin_order_unstated|dmrg|thermal_state"
    "|thermal_state_of_all_fillings|cooling|depth_from_energy|evolve"
)
OF_OPENFERMION = (
    "fermion_operator|majorana_operator|qubit_operator|interaction_operator|diagonal_coulomb"
    "|quadratic_hamiltonian|saved_operator"
)

# These cells must be refused.
REFUSALS = [
    Listed("to_vector !pure", "the state is mixed"),
    Listed("energy_on_the_wires regrouped !knows_spins", "the operator acts on 7 modes"),
    Listed("transposed !transposable", "cannot be transposed"),
    Listed(f"operator matrix {OF_HAMILTONIANS}", "a Hamiltonian must be an operator"),
    # OpenFermion's operators are usually interleaved, so one that looks otherwise is in doubt.
    Listed(
        f"ground_state_with_its_spin_order_unstated blocks {OF_OPENFERMION}",
        "depends on which modes are spin up",
    ),
]

# These cells may warn, and must give the oracle's number all the same.
WARNINGS = [
    # Their modes 0 and 3 are one site if the spins are in blocks.
    Listed("fermionic_negativity|mutual_information", "look like sites with all up spins first"),
    # An export that states no spin order keeps the state's, which may not be that of the qubits.
    Listed("through_qiskit|exported_witness", "the circuits of ffsim|on the regrouped modes"),
    Listed("through_qiskit encoded", "written in the Jordan-Wigner encoding, but came in another"),
    Listed("nearest_state|repaired", "replaced by the nearest state"),
    Listed("aer_chain", "may be of a transpiled circuit, but records no layout"),
    # A rough entry is allowed about 1e-6 of rounding, which is more than a threshold's tol.
    Listed("rough sudden_death|noise_tolerance", "holds, but rounding keeps it wider than tol"),
    Listed("circuit|evolve_on_the_same_qubits", "looks transpiled, but has no layout"),
    Listed("evolve_on_the_same_qubits encoded", "decoded as .*, like those of the Hamiltonian"),
    Listed("energy_on_the_same_qubits", "the operator names none"),
    Listed("energy_of_paulis !encoded", "the state was read as Jordan-Wigner, by default"),
    Listed("planned_circuits routed_circuit encoded", "CNOT gates, which the device may not have"),
    Listed("witness_from_observables fcidump_file", "it has no two-electron integrals"),
    Listed("witness_from_counts regrouped", "the parties of counts are qubits"),
    Listed("witness_from_counts encoded", "counts are always read as Jordan-Wigner"),
    Listed(
        "energy_in_known_orders|energy_in_the_first_order|evolve_in_the_other_order"
        "|witnesses_of_known_orders|expectation_with_its_spin_order_unstated",
        "matched by site and spin",
    ),
    Listed("expectation|evolve knows_spins", "matched by site and spin"),
    # An operator that states no spin order is in doubt, even where its numbers are the right ones.
    Listed(
        "expectation_with_its_spin_order_unstated|energy_on_the_same_qubits",
        "does not say which it has",
    ),
    # Blocks that an array only shows may be mimicked, and so may an order that evolve inferred.
    Listed("!knows_spins", "names no spin order, but looks as if all up spins came first"),
    Listed("quenched|quenched_freely !knows_spins", "the state seems to have the spin order"),
    # The state has the operator's order, but does not say so, and its numbers do not show it.
    Listed("!knows_spins", "the state names no spin order(, and may have either)?; "),
]

# These cells have two readings. They may give the other one's number, but only with this warning.
DOUBTS = [
    Listed("energy_on_the_same_qubits", 'names none. It was read as "jordan_wigner"'),
    # Free spins in the other order look just like two layers in the state's own.
    Listed(
        "expectation_with_its_spin_order_unstated"
        " quadratic_hamiltonian|nature_quadratic|ffsim_spinless",
        "taken by the numbers of its modes",
    ),
]

# Public names, and rows of the adapters' table, that have no route, and why.
WITHOUT_ROUTE = {
    "errors": "a module",
    "models": "a module, of which white_noise alone takes a state",
    "State": "its methods are listed one by one",
    "load": "it reads results",
    "save": "it writes results",
    "load_counts": "it reads counts, which are neither a state nor an operator",
    "load_observables": "it reads a table of measured values",
    "load_snapshots": "it reads images of occupations",
    "orbital_parties": "it takes numbers of orbitals",
    "qiskit_fermions FermionOperator": "that library does not install beside this Qiskit",
}

# The shares of the cells after a transformation that are drawn, if their function costs little.
QUICK_SHARE, SLOW_SHARE = 0.03, 0.12


def is_drawn(name, weight, *, slow):
    """Whether a cell is in the quick or the slow tests. A new row moves no other cell."""
    draw = zlib.crc32(name.encode()) / 2**32 / weight
    if not slow:
        return draw < QUICK_SHARE
    return draw >= QUICK_SHARE and (draw < SLOW_SHARE or os.getenv("ROUTES") == "all")


def attempted(words, call, *arguments):
    """Return what a call returns, or None after a refusal or a doubt. Raise if it is not listed."""
    refusals = [listed for listed in REFUSALS if listed.holds_for(words)]
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        if refusals:
            pattern = "|".join(listed.message for listed in refusals)
            with pytest.raises((TypeError, ValueError), match=pattern):
                call(*arguments)
            return None
        returned = call(*arguments)
    said = [str(warning.message) for warning in caught]
    for text in said:
        assert is_listed(text, words, WARNINGS + DOUBTS), f"unlisted warning: {text}"
    return None if any(is_listed(text, words, DOUBTS) for text in said) else returned


def is_listed(text, words, messages):
    return any(listed.holds_for(words) and re.search(listed.message, text) for listed in messages)


def check(words, function, argument):
    compared = attempted(words | {function.name}, function.call, argument)
    if compared is not None:
        is_stepped = "stepped" in words or ("mps" in words and "evolve" in function.covers)
        atol = max(function.atol, STEPPED) if is_stepped else function.atol
        np.testing.assert_allclose(*compared, atol=atol, rtol=0)


def run_all(cells):
    """Run each cell, and report all that fail."""
    faults = []
    assert cells
    for name, cell, *arguments in cells:
        try:
            cell(*arguments)
        except (Exception, pytest.fail.Exception) as error:
            faults.append(f"{name}: {type(error).__name__}: {' '.join(str(error).split())[:300]}")
    assert not faults, "\n".join(faults)


@lru_cache(maxsize=1)
def entered(entry, transformation):
    traits = entry.traits
    obj = attempted(traits, lambda: entry.passed)
    if isinstance(obj, fg.State):
        traits -= {"matrix"}
    given = Given(obj, entry.truth, traits, entry)
    if not transformation.applies_to(traits):
        return None
    return attempted(traits | {transformation.name}, transformation.call, given)


def state_cell(entry, transformation, function):
    given = entered(entry, transformation)
    if given is None:
        return
    words = given.traits | {transformation.name}
    if given.truth.reduced(UPS).noise_tolerance() > 0.05:
        words |= {"entangled"}
    if function.applies_to(words):
        check(words, function, given)


def state_cells(entry, *, slow):
    for transformation, function in itertools.product(TRANSFORMATIONS, OF_STATES):
        name = f"{entry.name} {transformation.name} {function.name}"
        is_first_in_line = transformation.name == "alone" or function.name == "to_matrix"
        weight = 1 / QUICK_SHARE if is_first_in_line else 1
        if is_drawn(name, weight / function.cost, slow=slow):
            yield name, state_cell, entry, transformation, function


def operator_cells(entry, *, slow):
    words = entry.traits | {"operator"}
    for function in OF_OPERATORS:
        name = f"{entry.name} {function.name}"
        weight = 3 / QUICK_SHARE  # there are few, so all that cost up to 3 are quick
        if function.applies_to(words) and is_drawn(name, weight / function.cost, slow=slow):
            yield name, check, words, function, entry


@pytest.mark.parametrize("entry", STATES, ids=lambda entry: entry.name)
def test_a_state(entry):
    run_all(list(state_cells(entry, slow=False)))


@pytest.mark.parametrize("entry", OPERATORS, ids=lambda entry: entry.name)
def test_an_operator(entry):
    run_all(list(operator_cells(entry, slow=False)))


@pytest.mark.slow
def test_more_cells_of_states():
    run_all([cell for entry in STATES for cell in state_cells(entry, slow=True)])


@pytest.mark.slow
def test_more_cells_of_operators():
    run_all([cell for entry in OPERATORS for cell in operator_cells(entry, slow=True)])


def public_names():
    """Every public name, every method of `State`, and each other method that takes a state."""
    yield from (*fg.__all__, "models.white_noise")
    yield from (f"State.{name}" for name in vars(fg.State) if is_method(fg.State, name))
    for returned in (Witness, LiftedWitness, Threshold, Plan):
        for name in (name for name in vars(returned) if is_method(returned, name)):
            parameters = inspect.signature(getattr(returned, name)).parameters
            if parameters.keys() & {"state", "family", "preparation"}:
                yield f"{returned.__name__}.{name}"


def is_method(owner, name):
    return not name.startswith("_") and inspect.isfunction(getattr(owner, name))


def test_every_public_function_has_a_route_or_a_reason():
    steps = TRANSFORMATIONS + OF_STATES + OF_OPERATORS
    entries = inspect.getsource(routes_states) + inspect.getsource(routes_operators)
    routed = {name for step in steps for name in step.covers}
    routed |= set(re.findall(r"\bfg\.(\w+)\(", entries))
    missing = set(public_names()) - routed - set(WITHOUT_ROUTE)
    assert not missing, "add each to routes_functions.py or routes_states.py, or give a reason"
    assert not routed & set(WITHOUT_ROUTE)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("role", "entries"), [("state", STATES), ("operator", OPERATORS)])
def test_every_adapter_has_a_route_or_a_reason(role, entries):
    """A row that reads nothing, but only gives advice, can give no wrong number."""
    routed = {table.row_of(entry.obj) for entry in entries}
    unrouted = (row for row in table.ROWS if getattr(row, role) and row not in routed)
    missing = {f"{row.library} {row.classes.split()[0]}" for row in unrouted} - set(WITHOUT_ROUTE)
    assert not missing, f"add each to routes_{role}s.py, or give a reason"


def test_the_oracle_agrees_with_the_literal_definitions():
    truth = oracle.Truth(oracles.random_state(4, 0), ("a", "b", "c", "d"))
    three = truth.reduced(["d", "a", "c"])
    np.testing.assert_allclose(three.rho, oracles.reduced(truth.rho, [3, 0, 2]), atol=1e-14)
    turned = oracle.time_reversed(truth.rho, [2, 0])
    np.testing.assert_allclose(turned, oracles.time_reverse(truth.rho, [2, 0]), atol=1e-14)


def test_the_problem_has_the_value_of_the_papers_program():
    truth = oracle.equilibrium(oracle.MODEL, "interleaved")
    three = truth.reduced(UPS)
    expected = oracles.paper_sdp(three.rho, [[0], [1], [2]])
    parties = [[mode] for mode in truth.modes(UPS)]
    assert 0.05 < expected == pytest.approx(fg.fgmn(truth.vector, parties).value, abs=1e-6)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda truth: truth.rho.conj(),
        lambda truth: truth.reduced(truth.labels[::-1]).rho,
        lambda truth: truth.reduced(oracle.LABELS["blocks"]).rho,
        lambda truth: truth.encoded("parity").rho,
    ],
    ids=["conjugate", "bit order", "spin order", "encoding"],
)
def test_the_problem_shows_each_usual_mistake(mistake):
    truth = oracle.equilibrium(oracle.MODEL, "interleaved")
    assert abs(mistake(truth) - truth.rho).max() > 0.05
