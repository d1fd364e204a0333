"""Files as real writers make them: no part is left behind, and no shape is guessed."""

import gzip
import json
import pickle

import h5py
import numpy as np
import oracles
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose

import openfermion_fgmn as fg

RHO, PSI = oracles.random_state(3, 0), oracles.random_vector(3, 0)
REAL, KETS = RHO.real, [f"{k:03b}" for k in range(8)]
SHUFFLE = [3, 0, 6, 5, 1, 2, 7, 4]


def parts(array):
    return np.stack([array.real, array.imag], axis=-1)


def hdf5(array, path):
    with h5py.File(path, "w") as file:
        file["rho"] = parts(array)


def as_json(content, path):
    path.write_text(json.dumps(content, indent=2))


def mathematica(number):
    real, imag = (f"{x:.15e}".replace("e", "*^") for x in (number.real, abs(number.imag)))
    return f"{real} {'+-'[bool(number.imag < 0)]} {imag}*I"


def braces(array):
    return "{" + ", ".join(braces(x) if np.ndim(x) else mathematica(x) for x in array) + "}"


COMPLEX = {
    "last axis.npy": lambda x, path: np.save(path, parts(x)),
    "first axis.npy": lambda x, path: np.save(path, [x.real, x.imag]),
    "last axis.h5": hdf5,
    "last axis.mat": lambda x, path: scipy.io.savemat(path, {"rho": parts(x)}),
    "any keys.npz": lambda x, path: np.savez(path, a=x.real, b=x.imag, betas=[1, 2, 3]),
    "named keys.mat": lambda x, path: scipy.io.savemat(path, {"rhoR": x.real, "rhoI": x.imag}),
    "packed.npy.gz": lambda x, path: np.save(gzip.open(path, "wb"), x),  # noqa: SIM115
    "pairs.json": lambda x, path: as_json(parts(x).tolist(), path),
    "keys.json": lambda x, path: as_json({"re": x.real.tolist(), "im": x.imag.tolist()}, path),
    "strings.json": lambda x, path: as_json({"n": 3, "rho": x.astype(str).tolist()}, path),
    "column pairs.txt": lambda x, path: np.savetxt(path, x.view(float).reshape(len(x), -1)),
    "side by side.txt": lambda x, path: np.savetxt(path, np.c_[x.real, x.imag]),
    "flattened.txt": lambda x, path: np.savetxt(path, parts(x).reshape(-1, 2)),
    "packed.txt.gz": lambda x, path: np.savetxt(path, x),
    "str.txt": lambda x, path: path.write_text(str(x)),
    "repr.txt": lambda x, path: path.write_text(repr(x.astype(np.complex64))),
    "mathematica.m": lambda x, path: path.write_text(braces(x)),
    "sheets.xlsx": lambda x, path: pd.DataFrame(np.c_[x.real, x.imag]).to_excel(path),
}


@pytest.mark.parametrize("state", [RHO, PSI], ids=["matrix", "vector"])
@pytest.mark.parametrize("name", COMPLEX)
def test_complex_states(name, state, tmp_path):
    COMPLEX[name](state, tmp_path / name)
    assert_allclose(fg.load_matrices(tmp_path / name), [state], atol=1e-7)


def test_a_stack_with_a_last_axis_of_two(tmp_path):
    np.save(tmp_path / "x.npy", parts(np.array([RHO, RHO.conj(), REAL])))
    assert_allclose(fg.load_matrices(tmp_path / "x.npy"), [RHO, RHO.conj(), REAL])
    scipy.io.savemat(tmp_path / "x.mat", {"pages": np.dstack([REAL, np.eye(8) / 8])})
    assert_allclose(fg.load_matrices(tmp_path / "x.mat"), [REAL, np.eye(8) / 8])


TABLES = {
    "x.csv": lambda table, path: table.to_csv(path),
    "x.xlsx": lambda table, path: table.to_excel(path),
    "x.txt": lambda table, path: path.write_text(table.to_string()),
    "x.json": lambda table, path: table.to_json(path),
    "split.json": lambda table, path: table.to_json(path, orient="split"),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("labels", [None, KETS, [f"|{ket}>" for ket in KETS]])
def test_pandas_tables_go_where_their_labels_say(name, labels, tmp_path):
    vector = abs(PSI)
    frame, series = pd.DataFrame(REAL, labels, labels), pd.Series(vector, labels)
    if labels:
        frame, series = frame.iloc[SHUFFLE, SHUFFLE[::-1]], series[vector > 0][::-1]
    for table, expected in ((frame, REAL), (series, vector)):
        TABLES[name](table, tmp_path / name)
        assert_allclose(fg.load_matrices(tmp_path / name), [expected], atol=1e-6)
        assert_allclose(fg.as_state(table), fg.as_state(expected), atol=1e-15)


def test_fractions(tmp_path):
    (path := tmp_path / "x.dat").write_text("1/2\t-I/4 + 1/8\n1/8 + I/4\t1/2\n")
    assert_allclose(fg.load_matrices(path), [[[0.5, 0.125 - 0.25j], [0.125 + 0.25j, 0.5]]])
    path.write_text("{0, 1/Sqrt[3], I*Sqrt[2/3], 0}")
    assert_allclose(fg.load_matrices(path), [np.sqrt([0, 1, -2 + 0j, 0]) / np.sqrt(3)])


@pytest.mark.parametrize(
    "names",
    [("rhoreal.txt", "rhoimag.txt"), ("rho.r", "rho.i"), ("re/rho.txt", "im/rho.txt")],
)
def test_a_partner_file_that_its_name_and_numbers_prove(names, tmp_path):
    for name, part in zip(names, (RHO.real, RHO.imag), strict=True):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.savetxt(tmp_path / name, part)
    for name in names:
        assert_allclose(fg.load_matrices(tmp_path / name), [RHO])


def test_a_part_that_may_be_left_behind_is_named(tmp_path, recwarn):
    np.savetxt(tmp_path / "rho_1.txt", RHO.real)
    np.savetxt(tmp_path / "rho_3.txt", np.eye(8) / 8)
    np.savetxt(tmp_path / "rho_4.txt", 10 * RHO.imag)
    fg.load_matrices(tmp_path / "rho_1.txt")
    assert not recwarn
    np.savetxt(tmp_path / "rho_2.txt", RHO.imag)
    with pytest.warns(UserWarning, match="rho_2.txt beside it"):
        fg.load_matrices(tmp_path / "rho_1.txt")
    np.savez(tmp_path / "x.npz", rho_real=RHO.real, rho_imag=RHO.imag)
    with pytest.warns(UserWarning, match="'rho_imag' looks like its imaginary part"):
        assert_allclose(fg.load_matrices(tmp_path / "x.npz", key="rho_real"), [RHO.real])
    np.save(tmp_path / "lone_real.npy", RHO.real)
    with pytest.warns(UserWarning, match="name says"):
        fg.load_matrices(tmp_path / "lone_real.npy")


def test_one_number_a_line_is_what_the_numbers_prove(tmp_path):
    path, vector, pure = tmp_path / "x.txt", oracles.random_vector(6, 0), oracles.projector(PSI)
    for expected in (vector, RHO):
        np.savetxt(path, expected.ravel())
        assert_allclose(fg.load_matrices(path), [expected])
    np.savetxt(path, pure.ravel())
    with pytest.raises(ValueError, match=r"ambiguous.*shape=\(64,\) or shape=\(8, 8\)"):
        fg.load_matrices(path)
    for expected in (pure, pure.ravel()):
        assert_allclose(fg.load_matrices(path, shape=expected.shape), [expected])


def test_a_printed_vector_that_wraps_into_a_square(tmp_path):
    vector = abs(oracles.random_matrix(16, 0, 1)[:, 0])
    vector /= np.linalg.norm(vector)
    (path := tmp_path / "x.txt").write_text(np.array2string(vector, max_line_width=50))
    assert path.read_text().count("\n") == 3
    assert_allclose(fg.load_matrices(path), [vector], atol=1e-8)


@pytest.mark.parametrize("style", ["%.3f", "%.4f", "%f", "%.3e", "%g"])
def test_rounding_is_judged_by_the_files_digits(style, tmp_path):
    rho = oracles.projector(abs(PSI))
    np.savetxt(tmp_path / "x.txt", rho, fmt=style)
    (read,) = fg.load_matrices(tmp_path / "x.txt")
    for array in (read, read.T.copy(), pickle.loads(pickle.dumps(read))):
        assert fg.fgmn(array).value == pytest.approx(fg.fgmn(rho).value, abs=0.05)
    assert type(read + 0) is np.ndarray
    np.savetxt(tmp_path / "x.txt", 1.05 * rho, fmt=style)
    with pytest.raises(ValueError, match="nearest_state.*estimate"):
        fg.fgmn(*fg.load_matrices(tmp_path / "x.txt"))
