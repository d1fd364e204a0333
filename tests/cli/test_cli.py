import csv
import json
import re
from pathlib import Path

import numpy as np
import openfermion as of
import oracles
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile

import openfermion_fgmn as fg
from openfermion_fgmn.cli import main
from openfermion_fgmn.sdp.monitor import Monitor


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder; return its JSON, or its one line of error."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        try:
            code = main([*line.split(), *map(str, more), "--json"])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert (code, err.count("\n")) == (status, status != 0), err
        return err if status else json.loads(out)

    return run


def test_a_state_is_measured_saved_drawn_and_verified(run, capsys):
    rho = oracles.random_state(4, 0, 3)
    np.save("x.npy", rho)
    record = run("state x.npy --parties 0,2 1 3 --save x.fgmn --plot x.png")
    assert record["value"] == pytest.approx(fg.fgmn(rho, [[0, 2], [1], [3]]).value)
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")
    assert main(["verify", "x.fgmn"]) == 0
    assert capsys.readouterr().out.startswith(
        f"verified: fGMN of 0,2 | 1 | 3 = {record['value']:.7f}"
    )
    Path("x.fgmn").write_bytes(Path("x.fgmn").read_bytes()[:-30])
    assert "damaged" in run("verify x.fgmn", status=1)


def test_a_stack_of_qubit_states(run):
    np.save("=x.npy", [fg.models.white_noise(fg.models.ghz(3), p) for p in (0, 0.3)])
    records = run("state =x.npy --gmn --csv x.csv --plot x.svg --save x.fgmn")
    assert [record["value"] for record in records] == pytest.approx([0.5, 0.2375], abs=1e-7)
    assert fg.load("x_1.fgmn").value == run("state =x.npy --gmn --index -1")["value"]
    assert [row["file"] for row in csv.DictReader(Path("x.csv").read_text().splitlines())] == [
        "'=x.npy"
    ] * 2


def test_circuits(run):
    circuit = QuantumCircuit(3)
    circuit.rxx(0.7, 0, 1)
    circuit.rxx(0.4, 1, 2)
    circuit.measure_all()
    Path("2.qasm").write_text(qasm2.dumps(circuit), "utf-16")
    Path("3.qasm").write_text(qasm3.dumps(circuit))
    with open("x.qpy", "wb") as file:
        qpy.dump(circuit, file)
    for name in ("2.qasm", "3.qasm", "x.qpy"):
        assert run("circuit", name)["value"] == pytest.approx(np.sin(0.4) / 2)
    record = run("circuit x.qpy --method mps --bond-dimension 8")
    assert record["value"] == pytest.approx(np.sin(0.4) / 2)
    assert "matrix product state" in " ".join(record["assumptions"])


def test_measurements(run):
    Path("x.csv").write_text("observable;value\n-X0 X1;0,9\n-X1 X2;0,9\n")
    assert run("measurements x.csv --csv out.csv --plot x.pdf")["lower"] == pytest.approx(
        0.14031, abs=1e-5
    )
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [row["observable"][:2] for row in rows] == ["'-", "'-"]
    counts = {"XX": {"00": 400, "11": 400}}
    Path("x.json").write_text(json.dumps(counts))
    assert (
        run("measurements x.json --confidence 0.9")["lower"]
        == fg.witness_from_counts(counts, confidence=0.9).lower
    )


def test_the_options_of_a_device(run):
    rng, rates, rho = (
        np.random.default_rng(0),
        [(0.01, 0.1), (0.05, 0.02)],
        oracles.random_state(2, 0, 1),
    )
    counts = oracles.sample_counts(rho, 5000, rng, readout=rates)
    calibration = oracles.calibration_counts(rates, 5000, rng)
    Path("x.json").write_text(json.dumps(counts))
    Path("cal.json").write_text(json.dumps(calibration))
    np.save("aim.npy", rho)
    for flags, options in (
        (
            "--readout 0.01,0.1 0.05,0.02 --misalignment 0.01",
            {"readout": rates, "misalignment": 0.01},
        ),
        ("--readout cal.json --target aim.npy", {"readout": calibration, "target": rho}),
    ):
        expected = fg.witness_from_counts(counts, bit_order="openfermion", **options).lower
        assert run(f"measurements x.json --bit-order openfermion {flags}")["lower"] == expected > 0
    Path("x.csv").write_text("observable,value,error\nX0 X1,0.9,0.01\n")
    assert run("measurements x.csv --n-runs 3")["lower"] < run("measurements x.csv")["lower"]
    assert "applies to counts" in run("measurements x.csv --misalignment 0.1", status=2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("state cat.txt", "--project-parity.*--gmn"),
        ("state missing.txt", "missing.txt"),
        ("state cat.txt --parties 0 x", "'x' is no list"),
        ("state cat.txt --gmn --index 4", "holds 1"),
        ("state cat.txt --dims 2,4", "Add --gmn"),
        ("state cat.txt --gmn --csv cat.txt", "in use"),
        ("circuit cat.txt", "no valid OpenQASM"),
    ],
)
def test_errors_take_one_line(run, line, message):
    np.savetxt("cat.txt", np.array([1, 0, 0, 0, 0, 0, 0, 1]) / np.sqrt(2))
    assert re.search(message, run(line, status=2))


@pytest.mark.parametrize(
    ("name", "options", "field", "value"),
    [
        ("kagome_rdm_bowtie.mat", "--gmn --dims 4,2,4 --index 0", "value", 0.0398243),
        ("kagome_rdm_hexagon.mat", "--gmn --parties 0,1 2,3 4,5 --index 0", "value", 0.0377529),
        ("kitaev_rdm_adj3.mat", "--gmn --index -1", "value", 0.0560643),
        ("ising2d_4sites_h3.044_rdm.txt", "--gmn", "value", 0.0549),
        (
            "hubbard_cdmft_U1.6_sites14.dat",
            "--bit-order qiskit --parties 0,2 1,3",
            "log_negativity",
            9.45e-3,
        ),
        (
            "hubbard_cdmft_U1.6_sites14.dat",
            "--bit-order qiskit --spin-blocks --parties 0-1 2-3",
            "log_negativity",
            9.45e-3,
        ),
    ],
)
def test_published_values(run, shared, name, options, field, value):
    assert run("state", shared / "data" / name, *options.split())[field] == pytest.approx(
        value, rel=1e-3
    )


def test_the_command_says_what_it_read(run, capsys):
    rho = oracles.random_state(3, 0, 2)
    np.savez("x.npz", rho_real=rho.real, rho_imag=rho.imag)
    record = run("state x.npz --key rho_real")
    assert record["value"] == pytest.approx(fg.fgmn(rho).value)
    assert re.fullmatch(
        "1 complex matrix of size 8 x 8, from .*'rho_real' and .*'rho_imag'", record["read"]
    )
    np.savetxt("w.txt", fg.models.w(3).to_matrix().ravel(), fmt="%.4f")
    assert "--shape 64 or --shape 8,8" in run("state w.txt", status=2)
    assert main(["state", "w.txt", "--shape", "8,8"]) == 0
    out, err = capsys.readouterr()
    assert re.fullmatch(r"fGMN of 0 \| 1 \| 2 = 0\.47\d+, in \[.*\]\n", out)
    assert err.startswith(
        "fgmn: read 1 real matrix of size 8 x 8, good to 4 decimals, from w.txt\n"
    )
    assert "fgmn: assumption: The state was read from an array" in err


def test_repair(run, capsys):
    np.save("x.npy", fg.models.w(3).to_matrix() + 0.003 * oracles.random_matrix(8, 0))
    assert "--repair gives an estimate" in run("state x.npy", status=2)
    assert main(["state", "x.npy", "--repair", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["value"] == pytest.approx(0.47, abs=0.03)
    assert re.search(r"distance of 0\.0\d+.*not a bound", err)


def test_the_layout_of_a_circuit(run):
    circuit = QuantumCircuit(3)
    circuit.rxx(0.7, 0, 1)
    fitted = transpile(
        circuit,
        basis_gates=["rz", "sx", "cx"],
        coupling_map=[[0, 1], [1, 2], [2, 3]],
        initial_layout=[2, 3, 0],
    )
    Path("x.qasm").write_text(qasm3.dumps(fitted))
    for flags in ("", "--gmn"):
        record = run(f"circuit x.qasm --layout 2,3,0 --parties 0 1 {flags}")
        assert record["value"] == pytest.approx(np.sin(0.7) / 2)


def test_a_hamiltonian(run):
    chain = of.fermi_hubbard(3, 1, 1.0, 4.0, periodic=False)
    of.save_operator(of.reorder(chain, of.up_then_down), "blocks", ".")
    state = fg.ground_state(chain, n_particles=3, sz=0.5)
    record = run(
        "hamiltonian blocks.data --orbitals 0 1,2 --n-particles 3 --sz 0.5 --spin-order blocks"
    )
    assert record["energy"] == pytest.approx(state.energy)
    assert record["value"] == pytest.approx(fg.fgmn(state, [[0, 1], [2, 3, 4, 5]]).value)


def test_ctrl_c_prints_the_bracket_and_exits_with_130(run, capsys, monkeypatch):
    def interrupt(monitor, *_):
        monitor._start -= 1  # in its first second, Ctrl-C would end the program at once
        raise KeyboardInterrupt

    monkeypatch.setattr(Monitor, "report", interrupt)
    np.save("x.npy", [oracles.random_state(3, seed, 3) for seed in range(3)])
    assert main(["state", "x.npy", "--json"]) == 130
    assert json.loads(capsys.readouterr().out)["converged"] is False
