"""Pulses and images from files, and the subcommand for them."""

import json
from collections import Counter

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import openfermion_fgmn as fg
from benchmarks import atoms
from openfermion_fgmn.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["left", "right"]
PULSES = [atoms.beam_splitter(3, [bond], phase=np.exp(0.3j)) for bond in [(0, 1), (1, 2)]]
STATE = fg.models.w(3).to_matrix()
SHOTS = atoms.snapshots(STATE, PULSES, 300, np.random.default_rng(0), loss=0.05)
NAMED_PULSES = {f"pulse_{name}": pulse for name, pulse in zip(NAMES, PULSES, strict=True)}
NAMED_SHOTS = {f"shots_{name}": shots for name, shots in zip(NAMES, SHOTS, strict=True)}
TABLE = pd.DataFrame(np.vstack(SHOTS), columns=["n0", "n1", "n2"]).assign(
    pulse=np.repeat(NAMES, 300)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("pulses.npz", **NAMED_PULSES)


def assert_same(data):
    np.testing.assert_allclose(data.pulses, PULSES, atol=1e-15)
    for loaded, shots in zip(data.shots, SHOTS, strict=True):
        assert Counter(map(tuple, loaded.real)) == Counter(map(tuple, shots))
    assert data.assumptions[0].startswith("Read 600 images of 2 pulses")


def test_arrays_by_name_and_in_stacks():
    np.savez("named.npz", **NAMED_PULSES, **NAMED_SHOTS)
    np.savez("stacks.npz", pulses=PULSES, shots=SHOTS)
    scipy.io.savemat("stacks.mat", {"pulses": np.dstack(PULSES), "shots": np.dstack(SHOTS)})
    cells = np.empty(2, object)
    cells[:] = SHOTS
    scipy.io.savemat("cells.mat", {"pulses": np.dstack(PULSES), "shots": cells})
    with h5py.File("groups.h5", "w") as file:
        for name, pulse, shots in zip(NAMES, PULSES, SHOTS, strict=True):
            file[f"{name}/pulse"] = pulse
            file[f"{name}/shots"] = shots
    as_text = {name: pulse.astype(str).tolist() for name, pulse in NAMED_PULSES.items()}
    with open("named.json", "w") as file:
        json.dump(as_text | {name: shots.tolist() for name, shots in NAMED_SHOTS.items()}, file)
    for name in ("named.npz", "stacks.npz", "stacks.mat", "cells.mat", "groups.h5", "named.json"):
        assert_same(fg.load_snapshots(name))
    np.savez("images.npz", **NAMED_SHOTS)
    assert_same(fg.load_snapshots("images.npz", pulses="pulses.npz"))


def test_one_shot_for_each_pulse_and_one_pulse_for_all_shots():
    np.savez("shadows.npz", majoranas=[np.eye(6)] * 300, shots=SHOTS[0])
    data = fg.load_snapshots("shadows.npz")
    assert [list(pulse) for pulse in data.pulses] == [["majoranas"]] * 300
    np.testing.assert_array_equal(data.shots, SHOTS[0])
    np.savez("one.npz", pulses=PULSES[0], pairing=np.zeros((3, 3)), shots=SHOTS[0])
    (pulse,), (shots,) = fg.load_snapshots("one.npz")
    assert list(pulse) == ["unitary", "pairing"]
    np.testing.assert_array_equal(shots, SHOTS[0])


def test_tables():
    TABLE[["n2", "pulse", "n0", "n1"]].to_csv("columns.csv")
    TABLE.to_excel("columns.xlsx", index=False)
    TABLE.to_json("columns.json", orient="records")
    digits = TABLE.assign(occupations=["".join(map(str, row)) for row in np.vstack(SHOTS)])
    digits.value_counts(["pulse", "occupations"]).sort_index().to_csv("counted.txt", sep=" ")
    for name in ("columns.csv", "columns.xlsx", "columns.json", "counted.txt"):
        assert_same(fg.load_snapshots(name, pulses="pulses.npz"))
    np.save("pulses.npy", PULSES)
    np.savetxt("bare.txt", np.c_[np.repeat([0, 1], 300), np.vstack(SHOTS)], "%d")
    assert_same(
        fg.load_snapshots("bare.txt", pulses="pulses.npy", columns=["setting"] + 3 * ["bit"])
    )
    with pytest.raises(ValueError, match="4 cells"):
        fg.load_snapshots("bare.txt", pulses="pulses.npy")


def test_positions_that_are_written_as_floats():
    np.save("pulses.npy", PULSES)
    np.savetxt("bare.txt", np.c_[np.repeat([0, 1], 300), np.vstack(SHOTS)])
    roles = ["setting"] + 3 * ["bit"]
    assert_same(fg.load_snapshots("bare.txt", pulses="pulses.npy", columns=roles))


def test_json_with_another_number_of_images_for_each_pulse(tmp_path):
    pulses = [pulse.astype(str).tolist() for pulse in PULSES]
    shots = [SHOTS[0].tolist(), SHOTS[1][:7].tolist()]
    (tmp_path / "x.json").write_text(json.dumps({"shots": shots, "pulses": pulses}))
    data = fg.load_snapshots("x.json")
    np.testing.assert_allclose(data.pulses, PULSES, atol=1e-15)
    assert [images.tolist() for images in data.shots] == shots
    (tmp_path / "x.json").write_text(json.dumps({"shots": shots, "pulses": [pulses[0], None]}))
    with pytest.raises(ValueError, match="pulse 1 is null"):
        fg.load_snapshots("x.json")


def test_attributes_that_describe_the_apparatus_are_warned_of():
    with h5py.File("x.h5", "w") as file:
        file.update(NAMED_PULSES | NAMED_SHOTS)
        file.attrs["date"] = "Monday"
    assert_same(fg.load_snapshots("x.h5"))
    with h5py.File("x.h5", "a") as file:
        file["shots_left"].attrs["bit_order"] = "qiskit"
    with pytest.warns(UserWarning, match="bit_order.*not read"):
        fg.load_snapshots("x.h5")


BOTH = "left,010\nright,100\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pulse,occupations,T\nleft,010,1\nright,100,2", "no role is known for 'T'"),
        ("pulse,occupations,n\nleft,010,1\nright,100,1", "no role is known for 'n'"),
        ("pulse,occupations\nleft,010\nnone,100", "no image belongs to the pulse 'right'"),
        ("pulse,n1,n2\nleft,0,1\nright,1,0", "numbered from 1"),
        ("pulse,occupations,count\nleft,01,3\nright,10,2\nleft,01,3", "line 2 and line 4|line 2, "),
    ],
)
def test_doubts_are_warned_of(text, message, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    with pytest.warns(UserWarning, match=message):
        fg.load_snapshots("x.csv", pulses="pulses.npz")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"pulse,occupations\n{BOTH}up,001", "images of 'up' have no pulse"),
        (f"pulse,occupations\n{BOTH}left,1", "line 4 has 1 readings"),
        (f"pulse,occupations\n{BOTH}left,0x1", "line 4 has the reading 'x'"),
        (f"pulse,occupations\n{BOTH},001", "line 4 names no pulse"),
        (f"# bit_order: qiskit\npulse,occupations\n{BOTH}", "mode 0 first"),
        ("pulse,n0,n2\nleft,0,1", "not numbered in a row"),
        ("pulse,n0,n1\nleft,0,1\nright,1,", "has the reading ''"),
        ("pulse,occupations,count\nleft,010,0.5", "has the count '0.5'"),
    ],
)
def test_bad_tables_are_refused(text, message, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        fg.load_snapshots("x.csv", pulses="pulses.npz")


def test_all_arrays_are_accounted_for():
    np.savez("x.npz", **NAMED_PULSES, **NAMED_SHOTS, loss=0.05)
    with pytest.warns(UserWarning, match="'loss' beside pulses and shots"):
        fg.load_snapshots("x.npz")
    np.savez("x.npz", pulses=PULSES, shots=SHOTS[0])
    with pytest.raises(ValueError, match="images of '2' have no pulse"):
        fg.load_snapshots("x.npz")
    with pytest.raises(ValueError, match="pulses of its own"):
        fg.load_snapshots("x.npz", pulses="pulses.npz")
    with pytest.raises(ValueError, match="holds no images"):
        fg.load_snapshots("pulses.npz")


def test_the_command(capsys):
    TABLE.to_csv("images.csv", index=False)
    np.save("target.npy", STATE)
    line = "snapshots images.csv --pulses pulses.npz --parties 0 1 2 --loss 0.05 --json"
    assert main([*line.split(), "--target", "target.npy", "--save", "x.fgmn"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (
        record["lower"] == fg.witness_from_snapshots(PULSES, SHOTS, loss=0.05, target=STATE).lower
    )
    assert record["lower"] > 0.1
    assert "images.csv" in fg.load("x.fgmn").assumptions[0]
    assert main(["verify", "x.fgmn"]) == 0
    assert main([*line.split(), "--n-particles", "3"]) == 2
    assert "Check --n-particles" in capsys.readouterr().err
