import itertools

import lattice
import numpy as np
import oracles
import pytest
from scipy.special import entr

import openfermion_fgmn as fg

PARTIES = [[4, 0], [1, 5, 2]]


def measured(rho, parties, rule):
    """The sum of P rho P over the projectors on the parties' charges."""
    bits = np.array(list(itertools.product((0, 1), repeat=oracles.n_modes_of(rho))))
    for party in parties:
        charges = bits[:, party].sum(1) % (2 if rule == "parity" else 99)
        rho = sum(np.diag(charges == q) @ rho @ np.diag(charges == q) for q in set(charges))
    return rho


@pytest.mark.parametrize("rule", ["parity", "number"])
def test_a_rule_is_a_measurement_of_the_local_charges(rule):
    vector = oracles.random_vector(7, 0)
    expected = measured(oracles.projector(vector), PARTIES, rule)
    values, vectors = np.linalg.eigh(expected)
    columns, H = vectors * np.sqrt(values.clip(0)), lattice.generic(7, 0, pairing=True)
    for source in (fg.as_state(vector), fg.mps_state(lattice.tensors(vector, 2))):
        state = source.superselected(PARTIES, rule)
        np.testing.assert_allclose(state.to_matrix(), expected, atol=1e-14)
        lattice.agrees(state, columns, 1e-13)
        np.testing.assert_allclose(state.covariance(), lattice.covariance(columns), atol=1e-13)
        assert state.expectation(H) == pytest.approx(np.trace(lattice.matrix(H, 7) @ expected))
        result = fg.fgmn(state, [[4, 0], [1, 5], [3, 6]], tol=1e-4)
        assert result.verify()


def entropy(columns, modes):
    return entr(np.linalg.eigvalsh(lattice.reduced(columns, modes)).clip(0)).sum() / np.log(2)


@pytest.mark.parametrize("form", ["vector", "sector", "chain", "gaussian", "stabilizer", "matrix"])
def test_entropy_and_mutual_information(form):
    state = {
        "vector": lambda: fg.as_state(oracles.random_vector(6, 1)),
        "sector": lambda: fg.ground_state(lattice.generic(6, 0), n_particles=3),
        "chain": lambda: fg.mps_state(lattice.tensors(oracles.random_vector(6, 1), 2)),
        "gaussian": lambda: fg.thermal_state(lattice.generic(6, 0, interacting=False), 1),
        "stabilizer": lambda: fg.models.dimer(6),
        "matrix": lambda: fg.as_state(oracles.random_state(6, 0, 5)),
    }[form]()
    values, vectors = np.linalg.eigh(state.to_matrix())
    columns = vectors * np.sqrt(values.clip(0))
    for modes in ([0, 1], [5, 3, 4], [4, 1], [0, 1, 3, 4, 5], list(range(6))):
        assert state.entropy(modes) == pytest.approx(entropy(columns, modes), abs=1e-10)
    expected = entropy(columns, [4, 0]) + entropy(columns, [2]) - entropy(columns, [0, 2, 4])
    assert fg.mutual_information(state, [[4, 0], 2]) == pytest.approx(expected, abs=1e-10)
    assert state.entropy([1], base=np.e) == pytest.approx(np.log(2) * state.entropy([1]))


def test_an_unknown_rule():
    with pytest.raises(ValueError, match="'parity', 'number'"):
        fg.models.w(3).superselected([0, 1, 2], "spin")
