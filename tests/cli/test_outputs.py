"""What the command says and writes: assumptions, remedies as flags, and nothing lost."""

import csv
import gzip
import json
import os
import re
import shlex
import stat
from pathlib import Path

import numpy as np
import openpyxl
import oracles
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.cli import arguments, commands, main, state_commands

BONDS = "observable,value,dy\nX0 X1,0.9,0.01\nX1 X2,0.9,0.01\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command beside a few files; return its status, output and error stream."""
    monkeypatch.chdir(tmp_path)
    Path("psi.txt").write_text("0.0\n0.6\n0.8\n0.0\n")
    Path("bonds.csv").write_text(BONDS)

    def run(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run


def test_every_subcommand_has_its_function():
    assert set(commands.RUNNERS) == set(arguments.SUBCOMMANDS)


def test_assumptions_are_printed_written_saved_and_shown_again(run):
    line = "measurements bonds.csv --columns dy=error"
    status, out, err = run(f"{line} --save x.fgmn --csv x.csv")
    sentence = (
        "The table's columns were read so: 'observable' as observable, 'value' as value, 'dy'"
    )
    assert (status, out.count("\n")) == (0, 1)
    assert err.startswith("fgmn: read 2 expectation values from bonds.csv\n")
    assert f"fgmn: assumption: {sentence}" in err
    header, first, _ = csv.reader(Path("x.csv").read_text().splitlines())
    assert (header[:3], header[-1]) == (["file", "index", "measure"], "assumptions")
    assert sentence in first[-1]
    listed = json.loads(run(f"{line} --json")[1])["assumptions"]
    assert listed == list(fg.load("x.fgmn").assumptions)
    assert listed == json.loads(run("verify x.fgmn --json")[1])["assumptions"]
    assert f"fgmn: assumption: {sentence}" in run("verify x.fgmn")[2]


def test_the_remedy_of_a_message_can_be_pasted(run):
    Path("odd.csv").write_text(BONDS.replace("dy", '"half width, 1s"'))
    status, _, err = run("measurements odd.csv")
    remedy = re.search("Pass (--columns .*) if it holds standard errors", err)[1]
    assert (status, remedy) == (2, "--columns 'half width, 1s=error'")
    bounds = [
        json.loads(run(f"measurements {given} --json")[1])["lower"]
        for given in (f"odd.csv {remedy}", "bonds.csv --columns observable,value,error")
    ]
    expected = fg.witness_from_observables(["IXX", "XXI"], [0.9, 0.9], stds=0.01).lower
    assert bounds == pytest.approx([expected] * 2, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("state bonds.csv", "Read it with fgmn measurements"),
        ("measurements psi.txt", "use fgmn state"),
        ("hamiltonian psi.txt", "use fgmn state"),
        ("matrix psi.txt --stds 0,001", "--stds 0,001 is no number"),
        ("state psi.txt --key rho", "Drop --key rho"),
        ("state psi.txt --parties 0,1", "--parties 0 1"),
        ("measurements exact.csv", "as a column of errors.*--margin"),
        ("measurements counts.csv --readout cal.csv", "--calibration-columns hits=count"),
        ("state psi.txt --csv x.ods", "End it in .csv or .xlsx"),
        ("state psi.txt --save no/x.fgmn", "--save: .*does not exist"),
        ("state psi.txt --save x --csv x", "in use"),
    ],
)
def test_messages_speak_of_flags_and_subcommands(run, line, message):
    Path("exact.csv").write_text("X0 X1,1.2\n")
    Path("counts.csv").write_text("XX,00,5\n")
    Path("cal.csv").write_text("prepared,outcome,hits\n00,00,5\n")
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert re.search(f"fgmn: error: .*{message}", err)


def test_the_name_of_a_file_is_never_rewritten(run):
    assert "'use gmn.txt'" in run("state 'use gmn.txt'")[2]


def test_a_stack_that_fails_at_one_state_keeps_the_others(run):
    stack = np.array([oracles.random_state(2, seed, 1) for seed in range(3)])
    stack[1] *= 1.1
    np.save("x.npy", stack)
    status, out, err = run("state x.npy --json --csv x.csv.gz --save x.fgmn")
    assert status == 2
    assert "fgmn: error: state 1: " in err
    values = {record["index"]: record["value"] for record in json.loads(out)}
    assert values == pytest.approx({k: fg.fgmn(stack[k]).value for k in (0, 2)})
    assert fg.load("x_2.fgmn").value == values[2]
    assert len(gzip.decompress(Path("x.csv.gz").read_bytes()).splitlines()) == 3


def test_outputs_are_checked_before_any_solve(run, monkeypatch):
    monkeypatch.setattr(state_commands, "fgmn", lambda *_, **__: pytest.fail("it solved"))
    np.save("x.npy", [np.eye(4) / 4] * 2)
    Path("out_1.fgmn").mkdir()
    assert "out_1.fgmn: it is a folder" in run("state x.npy --save out.fgmn")[2]


def test_an_error_without_a_message_gets_one(run, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(state_commands, "fgmn", fail)
    assert "fgmn: error: the work is too large" in run("state psi.txt")[2]


def test_a_workbook_is_written_as_one(run):
    assert run("state psi.txt --csv x.xlsx")[0] == 0
    header, row = openpyxl.load_workbook("x.xlsx").active.values
    assert row[header.index("value")] == pytest.approx(0.48)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_written_to(run):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    try:
        assert run("state psi.txt --csv pipe")[0] == 0
        assert os.read(reader, 14) == b'"file","index"'
    finally:
        os.close(reader)
    assert stat.S_ISFIFO(os.stat("pipe").st_mode)
