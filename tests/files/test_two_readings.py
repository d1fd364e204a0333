"""Ordinary files that have a second, wrong reading: the right one is taken, or the user is told."""

import itertools
import json
import warnings

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose

import openfermion_fgmn as fg
from openfermion_fgmn.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RHO = oracles.random_state(2, 0)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize(
    "text",
    [
        "# columns: observable error value\nX0 X1 0.01 0.9",
        "# columns: observable, error, value\nX0 X1, 0.01, 0.9",
        "# 1:observable 2:error 3:value\nX0 X1 0.01 0.9",
        "# observable  std err  mean value\nX0 X1 0.01 0.9",
        "# a mean value for each observable, and the standard error of the mean\nX0 X1 0.9 0.01",
        "observable value standard deviation\nX0 X1 0.9 0.01",
        " X0 X1   9.0000E-01   1.0000E-02",
        " X0 X1   9.0000D-01   1.0000D-02",
    ],
)
def test_values_and_errors_keep_their_columns(text, saved):
    _, values, stds = fg.load_observables(saved(text))
    assert_allclose([values, stds], [[0.9], [0.01]])


@pytest.mark.parametrize(
    "text",
    [
        " observable value error\n0 X0X1 0.9 0.01\n1 Z0 0.5 0.02\n2 Z1 0.7 0.03",
        "1 X0 X1 0.9 0.01\n2 Z0 0.5 0.02",
        "1. X0 X1, 0.9, 0.01\n2. Z0, 0.5, 0.02",
        "1 [0^ 0] 0.9 0.01\n2 [1^ 1] 0.5 0.02",
    ],
)
def test_the_number_of_a_row_is_no_factor(text, saved):
    with pytest.raises(ValueError, match="counts the rows"):
        fg.load_observables(saved(text))


def test_factors_can_be_confirmed(saved):
    path = saved("1 X0 X1 0.9\n2 Z0 0.5")
    observables, _, _ = fg.load_observables(path, columns={0: "observable"})
    assert observables[1].terms == {((0, "Z"),): 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1 X0 X1 0.9 0.01\n0.1 Z0 0.5 0.02", "taken as its factor"),
        ("- X0 X1, 0.9\n- Z0, 0.5", "taken as its factor"),
        ("# each line has the error and then the value\nX0 0.01 0.9", "another order"),
        ("# op value error\nX0 0.9 0.01\n# op error value\nX1 0.01 0.9", "another order"),
        ("# col 1: op\n# col 2: error\n# col 3: value\nX0 0.01 0.9", "may name the columns"),
        ("X0 X1, 0.9  # +- 0.1", "count as exact"),
        ("# all errors are 0.05\nX0 X1, 0.9", "count as exact"),
        ("observable,value,comment\nX0,0.9,error 0.1", "count as exact"),
        ("observable,value,variance (relative)\nX0,0.9,0.01", "not applied"),
        ("observable,value,error/value\nX0,0.9,0.01", "not applied"),
        ("observable,|value|\nX0,0.9", "not applied"),
        ("observable value error squared\nX0 0.9 0.01", "'squared'"),
    ],
)
def test_a_doubt_about_values_is_voiced(text, message, saved):
    with pytest.warns(UserWarning, match=message):
        fg.load_observables(saved(text))


def test_percent_and_a_factor_do_not_both_apply_in_silence(saved):
    path = saved("observable,value,err (%)\nX0,0.9,1")
    with pytest.warns(UserWarning, match="also multiplied"):
        fg.load_observables(path, columns={"err (%)": "error*0.01"})


@pytest.mark.parametrize(
    "text",
    [
        ",,0\nXZ,00,6\nXZ,01,9",
        "basis,bits,prob,shots,run\nXZ,00,.4,10,a\nXZ,01,.6,10,a\nXZ,00,.4,5,b\nXZ,01,.6,5,b",
    ],
)
def test_counts_of_a_series_and_of_unequal_runs(text, saved):
    assert fg.load_counts(saved(text)) == {"XZ": {"00": 6, "01": 9}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("setting,outcome,probability\nXX,00,45\nXX,11,55", "adds up to 100"),
        ("# qubit 0 is the leftmost\nXZ,01,5", "leftmost"),
        ("# bit order: qiskit, reversed\nXZ,01,5", "reversed"),
    ],
)
def test_a_doubt_about_counts_is_voiced(text, message, saved):
    with pytest.warns(UserWarning, match=message):
        fg.load_counts(saved(text))


def test_bits_keep_their_qubits_when_their_role_is_confirmed(saved):
    path = saved("setting,q0,q1,count\nXZ,1,0,5")
    stated = {"q0": "bit", "q1": "bit"}
    assert fg.load_counts(path, bit_order="qiskit", columns=stated) == {"XZ": {"01": 5}}
    with pytest.raises(ValueError, match="another qubit"):
        fg.load_counts(saved("setting,q1,last\nXZ,1,0"), columns={"last": "bit"})


def entries(line):
    return "\n".join(line(i, j, entry) for (i, j), entry in np.ndenumerate(RHO))


def in_one_line(spelling):
    return "[" + "; ".join(" ".join(map(spelling, row)) for row in RHO) + "]"


@pytest.mark.parametrize(
    "text",
    [
        "# columns: i j Im Re\n" + entries(lambda i, j, x: f"{i} {j} {x.imag} {x.real}"),
        entries(lambda i, j, x: f"   ({i + 1},{j + 1})   {x.real:.15f}{x.imag:+.15f}i"),
        "rho = " + in_one_line(lambda x: f"{x.real}{x.imag:+}i") + ";",
        "ComplexF64" + in_one_line(lambda x: f"{x.real} + {x.imag}im".replace("+ -", "- ")),
    ],
    ids=["named in a comment", "sparse in MATLAB", "mat2str", "Julia"],
)
def test_matrices_as_programs_print_them(text, saved):
    assert_allclose(fg.load_matrices(saved(text)), [RHO], atol=1e-14)


@pytest.mark.parametrize("header", ["# modulus and argument of each entry", "i j amplitude phase"])
def test_phases_are_no_imaginary_parts(header, saved):
    text = entries(lambda i, j, x: f"{i} {j} {abs(x)} {np.angle(x)}")
    with pytest.raises(ValueError, match="phases"):
        fg.load_matrices(saved(f"{header}\n{text}"))


def test_integrals_that_conserve_an_angular_momentum_are_fourfold(saved):
    quads = itertools.product(range(1, 5), repeat=4)
    allowed = [(p, q, r, s) for p, q, r, s in quads if p + r == q + s]
    lines = [f"0.5 {p} {q} {r} {s}" for p, q, r, s in allowed if (p, q) >= (r, s)]
    text = "\n".join(["&FCI NORB=4,NELEC=2,MS2=0 /", *lines, "-1.0 4 4 0 0", "0.0 0 0 0 0"])
    with pytest.warns(UserWarning, match="fourfold"):
        tensor = fg.load_hamiltonian(saved(text)).operator.two_body_tensor
    expected = np.zeros((4,) * 4)
    for p, q, r, s in np.array(allowed) - 1:
        expected[p, r, s, q] = 0.25
    assert_allclose(tensor[::2, 1::2, 1::2, ::2], expected)


def test_the_remedies_of_the_command_add_up(saved, capsys):
    path = saved("op,y,dy\nX0 X1,0.9,0.01")
    assert main(["measurements", path, "--columns", "y=value", "--columns", "dy=error"]) == 0
    assert "'y' as value, 'dy' as error" in capsys.readouterr().err


def test_a_calibration_in_the_opposite_order_is_named(saved, capsys):
    counts = {"bit_order": "openfermion", "counts": {"XX": {"00": 50, "11": 50}}}
    calibration = {"00": {"00": 990, "01": 10}, "11": {"11": 950, "10": 50}}
    line = ["measurements", saved(json.dumps(counts), "counts.json")]
    line += ["--readout", saved(json.dumps(calibration), "calibration.json")]
    with warnings.catch_warnings(action="always"):
        assert main(line) == 0
    assert "name no bit order" in capsys.readouterr().err
    assert main([*line, "--bit-order", "openfermion"]) == 0
    assert "name no bit order" not in capsys.readouterr().err
