import numpy as np
import openfermion as of
import pytest

import openfermion_fgmn as fg


def assert_agrees(result, bracket):
    assert result.converged
    assert result.lower <= bracket[1]
    assert result.upper >= bracket[0]
    assert result.verify()


def test_every_reference_state(reference):
    for case in reference.values():
        for key, measure in (("fgmn", fg.fgmn), ("gmn", fg.gmn)):
            if key in case:
                result = measure(case["state"], case["parties"])
                assert_agrees(result, case[key])
                assert -result.witness.expectation(case["state"]) == pytest.approx(
                    result.lower, abs=1e-5
                )
        if "min_cut_negativity" in case:
            least = fg.min_cut_negativity(case["state"], case["parties"])
            assert float(least) == pytest.approx(case["min_cut_negativity"], abs=1e-9)


def test_kitaev_cases_from_the_hamiltonian(reference):
    chain = fg.models.kitaev_chain(1000)
    states = {"ground": fg.ground_state(chain), "beta2": fg.thermal_state(chain, 2)}
    for n in range(3, 7):
        sites = (1000 - n) // 2 + np.arange(n)[:, None]
        for name, state in states.items():
            assert_agrees(fg.fgmn(state, sites), reference[f"kitaev{n}_{name}"]["fgmn"])
    for name, parties in {
        "kitaev3_spacing2": [[498], [500], [502]],
        "kitaev222_ground": [[497, 498], [499, 500], [501, 502]],
        "kitaev222_spacing3": [[495, 496], [499, 500], [503, 504]],
    }.items():
        assert_agrees(fg.fgmn(states["ground"], parties), reference[name]["fgmn"])
        assert_agrees(fg.gmn(states["ground"], parties), reference[name]["gmn"])


def test_hubbard_cases_from_the_hamiltonian():
    four, three = (
        of.fermi_hubbard(n, 1, 1.0, 4.0, chemical_potential=2.0, periodic=False) for n in (4, 3)
    )
    sites, ground = [[0, 1], [2, 3], [4, 5]], fg.ground_state(four)
    assert_agrees(fg.fgmn(ground, sites), [0.327556803, 0.327556806])
    assert_agrees(fg.gmn(ground, sites), [0.330820961, 0.330820964])
    assert_agrees(fg.fgmn(ground, [[0], [2], [4], [6]]), [0.145638441, 0.145638444])
    assert_agrees(fg.fgmn(fg.thermal_state(three, 2), sites), [0.17983226, 0.179832263])
