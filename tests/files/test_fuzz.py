"""A damaged file is read or refused with a ValueError that names it; nothing else may happen."""

import json
import random

import numpy as np
import pytest
import scipy.io
import test_matrix_files
import test_measurement_files

import openfermion_fgmn as fg

PIECES = [
    *"0123456789.,;\t\n \"'()[]{}+-^:eEdijXYZg#\\\0\u2212\u0663",
    "null",
    "1e999",
    "nan",
    "true",
    "9" * 30,
]
COUNTS = json.dumps({"bit_order": "qiskit", "counts": {"XZ": {"01": 5, "10": 7}, "YY": {"00": 1}}})


def mutated(data, rng, pieces):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        middle = rng.choice([data[:0], rng.choice(pieces), data[other : other + 12]])
        data = data[:at] + middle + data[at + rng.choice([0, 1, 1, 9, 200]) :]
    return data


def outcome(reader, path):
    try:
        reader(path)
    except ValueError as error:
        return "refused" if path.name in str(error) else str(error)
    return "read"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("reader", "samples"),
    [
        (fg.load_matrices, list(test_matrix_files.TEXTS.values())),
        (fg.load_observables, list(test_measurement_files.TEXTS.values())),
        (fg.load_counts, [COUNTS, "setting,outcome,count\nXZ,01,5\n", ",XZ,YY\n01,5,\n10,7,1\n"]),
    ],
    ids=["matrices", "observables", "counts"],
)
def test_text_parsers(reader, samples, tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "fuzzed.txt", set()
    for _ in range(1500):
        path.write_text(mutated(rng.choice(samples), rng, PIECES), "utf-8")
        outcomes.add(outcome(reader, path))
    assert outcomes == {"read", "refused"}


def test_truncated_binary_files(tmp_path):
    np.save(tmp_path / "x.npy", test_matrix_files.STACK)
    np.savez(tmp_path / "x.npz", test_matrix_files.STACK)
    scipy.io.savemat(tmp_path / "x.mat", {"rho": test_matrix_files.RHO})
    for path in list(tmp_path.iterdir()):
        data = path.read_bytes()
        for size in range(1, len(data) - 8, 13):
            path.write_bytes(data[:size])
            assert outcome(fg.load_matrices, path) == "refused"
