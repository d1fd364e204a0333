"""An oracle that did not converge must stop its test, and no test may go round that check."""

import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import oracles
import pytest
from pyscf import gto, scf

MATRIX = oracles.random_state(2, 0)
TOO_SHORT = (("CLARABEL", {"max_iter": 2}), ("SCS", {"max_iters": 2}))


def least_eigenvalue(attempts):
    state = cp.Variable((4, 4), hermitian=True)
    rules = [state >> 0, cp.real(cp.trace(state)) == 1]
    return oracles.minimum(cp.real(cp.trace(MATRIX @ state)), rules, attempts)


def test_a_solve_that_falls_short_is_never_believed():
    with pytest.raises(oracles.NoOracleError, match="CLARABEL ended as .*SCS"):
        least_eigenvalue(TOO_SHORT)


@pytest.mark.parametrize("attempt", oracles.ATTEMPTS)
def test_the_next_attempt_takes_over(attempt):
    found = least_eigenvalue([*TOO_SHORT, attempt, *oracles.ATTEMPTS])
    assert found == pytest.approx(np.linalg.eigvalsh(MATRIX)[0], abs=1e-7)


def test_an_infeasible_program_has_no_value():
    number = cp.Variable()
    with pytest.raises(oracles.NoOracleError, match="infeasible"):
        oracles.minimum(number, [number >= 1, number <= 0])


def test_a_mean_field_that_falls_short_is_never_believed():
    mean_field = scf.RHF(gto.M(atom="Li 0 0 0; H 0 0 1.7", verbose=0))
    mean_field.max_cycle = 1
    with pytest.raises(oracles.NoOracleError, match="RHF"):
        oracles.converged(mean_field)


def test_no_test_solves_a_program_by_itself():
    solving = re.compile(r"\b(cp|cvxpy)\.Problem\(")
    files = Path(__file__).parent.rglob("*.py")
    assert [file.name for file in files if solving.search(file.read_text())] == ["oracles.py"]
