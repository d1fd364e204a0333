import re

import lattice
import matplotlib.pyplot as plt
import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def drawn_operator(ax, n):
    """Add up the bars, reading each label as the axis says."""
    total = 0
    for bar, label in zip(
        ax.patches, (own.get_text() for own in ax.get_yticklabels()), strict=True
    ):
        term = np.eye(2**n) * (1j if label.startswith("$i") else 1)
        for letter, site, arrow in re.findall(r"([xyz])_\{(\d+)(.*?)\}", label):
            mode = 2 * int(site) + ("down" in arrow) if arrow else int(site)
            a = lattice.matrix(of.FermionOperator(f"{mode}"), n).toarray()
            term = (
                term @ {"x": a + a.T, "y": 1j * (a.T - a), "z": 2 * a.T @ a - np.eye(2**n)}[letter]
            )
        total = total + bar.get_width() * term
    return total


@pytest.mark.parametrize("has_spin", [False, True])
def test_the_bars_of_a_witness_add_up_to_it(has_spin):
    state = fg.thermal_state(lattice.generic(4, 0, keeps_sz=True, reach=1), 2)
    witness = fg.fgmn(state if has_spin else oracles.random_state(4, 0), [[0, 1], [2, 3]]).witness
    ax = witness.plot(top=200)
    np.testing.assert_allclose(drawn_operator(ax, 4), witness.matrix, atol=1e-12)
    assert any("arrow" in own.get_text() for own in ax.get_yticklabels()) == has_spin


def test_an_axis_names_both_measures_and_the_deaths_once():
    ax = None
    for fermionic in (True, False):
        curve = fg.sweep(
            lambda p: fg.models.white_noise(fg.models.w(3), p), [0, 0.9], fermionic=fermionic
        )
        ax = curve.plot(ax)
    assert ax.get_ylabel() == "fGMN and GMN"
    assert [own.get_text() for own in ax.get_legend().get_texts()] == [
        "fGMN",
        "GMN",
        "sudden death, roughly",
    ]
    ax.set_ylabel("mine")
    assert curve.plot(ax).get_ylabel() == "mine"
