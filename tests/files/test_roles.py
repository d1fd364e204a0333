"""The vocabulary of columns, the option that states it, and what a loader says that it read."""

import gzip
import io
import json
import os
import pickle
import re
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import oracles
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

import openfermion_fgmn as fg
from openfermion_fgmn.errors import TooLargeError
from openfermion_fgmn.files.roles import ROLES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RHO = oracles.random_state(2, 0)
COUNTS = {"XZ": {"00": 1, "01": 3}}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("observable,value\nX0 X1,0.80(5)", None),
        ("observable;value\nX0 X1;0,80(5)", None),
        ("observable,mean \u00b1 std\nX0 X1,0.8 \u00b1 0.05", None),
        ("observable,value\nX0 X1,(8.0+/-0.5)e-01", None),
        ("observable,value\nX0 X1,(80 \u00b1 5) %", None),
        ("observable,value (%),error [%]\nX0 X1,80,5", None),
        ("value,error,observable\n%,%,\n80,5,X0 X1", None),
        ("mean_err,observable,mean\n0.05,X0 X1,0.8", None),
        ("observable,value,+/-\nX0 X1,0.8,\u00b10.05", None),
        ("observable,value,error (variance)\nX0 X1,0.8,0.0025", None),
        ("observable,value,error,variance\nX0 X1,0.8,0.05,0.0025", None),
        ("observable,value,rel. error\nX0 X1,0.8,6.25 %", None),
        ("observable,value,stat error,syst error\nX0 X1,0.8,0.03,0.04", None),
        ("observable,value,syst. error\nX0 X1,0.80(3),0.04", None),
        ("# observable error value\nX0 X1 0.05 0.8", None),
        ("Run,17\n\nobservable,value,error,note\nX0 X1,0.8,0.05,fine", None),
        (",value,error\nX0 X1,0.8,0.05", None),
        ('{"observable": ["X0 X1"], "value": [0.8], "sigma": 0.05}', None),
        ("name,y,dy,T\nX0 X1,0.8,0.05,3", ["observable", "value", "error", None]),
        ("op,value,dy,T\nX0 X1,0.8,0.05,3", {"dy": "error", 3: "ignore"}),
        ("op,value,error (x1e-3)\nX0 X1,0.8,50", {"error (x1e-3)": "error*1e-3"}),
        ("op,value,error\nX0 X1,0.8,6.25%", {"error": "relative_error"}),
        ("0.05,0.8,X0 X1", ["error", "value", "observable"]),
    ],
)
def test_spellings_of_one_value_with_its_error(text, columns, saved):
    (observable,), values, stds = fg.load_observables(saved(text), columns=columns)
    assert observable.terms == {((0, "X"), (1, "X")): 1}
    assert_allclose([*values, *stds], [0.8, 0.05])


@pytest.mark.parametrize(
    ("text", "message", "std"),
    [
        ("op,value,error\nX0,0.8,5 %", "larger was taken", 0.05),
        ("op,value,error\nX0,4,5 %", "larger was taken", 0.2),
        ("op,value,std,sem\nX0,0.8,0.04,0.03", "added in quadrature", 0.05),
        ("op,value,error,variance\nX0,0.8,0.05,0.36", "other errors than 'error'", 0.05),
        ("op,value,error,shots\nX0,0.8,0.05,100", 'columns={"shots": "ignore"}', 0.05),
        ("op,value,error (2 sigma)\nX0,0.8,0.05", "'2 sigma' .* not applied", 0.05),
        ("# all errors are variances\nX0,0.8,0.05", "may say how the numbers are meant", 0.05),
        ("X0,0.8,0.05\nx0,0.7,0.05", "repeats 1 observable", 0.05),
        ('{"data": [["X0", 0.8, 0.05]], "scale": 2}', "'scale' beside the table", 0.05),
    ],
)
def test_what_has_no_meaning_is_warned_of(text, message, std, saved):
    with pytest.warns(UserWarning, match=message):
        loaded = fg.load_observables(saved(text))
    assert loaded.stds[0] == pytest.approx(std)
    assert re.search(f"Warning: .*{message}", " ".join(loaded.assumptions))


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("op,value,dy\nX0,0.8,0.05", None, 'count as exact. Pass columns={"dy": "error"}'),
        ("op,value,shots\nX0,0.8,100", None, "'shots' is not understood"),
        ("op,value,note\nX0,0.8,0.05", None, "'note' is not understood"),
        ("op,value,error (1e-3)\nX0,0.8,50", None, r"error\*1e-3"),
        ("op,mean,value\nX0,0.8,0.7", None, "could each be the value"),
        ("op,value\nX0,0.8", {"dy": "error"}, "no column 'dy'"),
        ("op,value\nX0,0.8", {"value": "mean"}, "'mean' is no role"),
        ("op,value\nX0,0.8", {"value": "real"}, "has no role real"),
        ("X0,0.8,0.1", ["observable", "value"], "2 roles were listed"),
    ],
)
def test_what_could_change_the_result_is_refused(text, columns, message, saved):
    with pytest.raises(ValueError, match=message):
        fg.load_observables(saved(text), columns=columns)


@pytest.mark.parametrize(
    "text",
    [
        "XZ 00 1\nXZ 01 3",
        'setting,outcome,count\nXZ,="00",1e+00\nXZ,"(0, 1)",2.9999999999999996',
        "shot,setting,outcome\n1,XZ,01\n2,XZ,00\n3,XZ,01\n4,XZ,01",
        "setting,outcome,probability,shots\nXZ,00,0.25,4\nXZ,01,0.75,4",
        "setting,outcome,frequency,shots\nXZ,00,1,4\nXZ,01,3,4",
        "run,setting,outcome,count\n1,XZ,00,1\n1,XZ,01,1\n2,XZ,01,2",
        "Run,17\nsetting,00,01,total\nXZ,1,3,4",
        "# bit_order: openfermion\nsetting,q0,q1\nZX,0,0\nZX,1,0\nZX,1,0\nZX,1,0",
        '{"XZ": [[0, 1], [0, 0], [0, 1], [0, 1]]}',
        '[{"setting": "XZ", "counts": {"00": 1, "01": 3}, "shots": 4}]',
    ],
)
def test_spellings_of_the_same_shots(text, saved):
    assert fg.load_counts(saved(text)) == COUNTS


def test_shots_as_arrays_of_bits(tmp_path):
    np.savez(tmp_path / "x.npz", XZ=np.array([[0, 1], [0, 0], [0, 1], [0, 1]], bool))
    assert fg.load_counts(tmp_path / "x.npz") == COUNTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("setting,outcome,count\nXZ,00,1\n,01,3", "setting is blank on line 3"),
        ("setting,outcome,count\nXZ,00,1\nXZ,01,2\nXZ,01,1", "repeats 1 row"),
        ("setting,outcome,count,shots\nXZ,00,1,9\nXZ,01,3,9", "add up to 4, but 'shots' says"),
        ("setting,outcome,count,prob\nXZ,00,1,0.1\nXZ,01,3,0.3", "'prob' disagrees"),
        ("setting,outcome,count\nXZ,00,1\nXZ,01,3\nTotal,,4", "no row of data"),
    ],
)
def test_counts_with_a_doubt(text, message, saved):
    with pytest.warns(UserWarning, match=message):
        assert fg.load_counts(saved(text)) == COUNTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,setting,outcome\n1,XZ,00\n2,XZ,00\n3,XZ,01", 'goes up by 1.*{"n": "index"}'),
        ("setting,outcome,probability\nXZ,00,0.25\nXZ,01,0.75", "how many shots"),
        ("setting,outcome,prob,shots\nXZ,00,0.3125,4\nXZ,01,0.6875,4", "no whole count"),
        ("XXXX,0010,5\nXXXX,0011,5\nXXXX,0012,5", "0012 is no bit string"),
    ],
)
def test_counts_that_make_no_sense(text, message, saved):
    with pytest.raises(ValueError, match=message):
        fg.load_counts(saved(text))


def test_sheets(tmp_path):
    table = [["observable", "value"], ["X0 X1", "\u22120.5"]]
    path = workbook(tmp_path / "x.xlsx", Notes=[["Measured on Monday"]], Data=table)
    assert fg.load_observables(path).values == [-0.5]
    assert "The sheet 'Data' was read, and not 'Notes'." in fg.load_observables(path).assumptions
    workbook(path, First=table, Second=[table[0], ["X0 X1", 0.25]])
    with pytest.raises(ValueError, match='columns={"sheet": "First"}'):
        fg.load_observables(path)
    assert fg.load_observables(path, columns={"sheet": "Second"}).values == [0.25]


def entry_list(header, first=1, keep=lambda i, j: True):
    entries = [(i, j, RHO[i, j]) for i, j in np.ndindex(4, 4) if keep(i, j)]
    return header + "".join(f"{i + first} {j + first} {z.real} {z.imag}\n" for i, j, z in entries)


def displayed(columns):
    def cell(z):
        return f"{z.real:18.14f} {'+-'[bool(z.imag < 0)]} {abs(z.imag):.14f}i"

    return "".join("".join(map(cell, row)) + "\n" for row in 10 * RHO[:, columns])


def matrix_market(matrix):
    scipy.io.mmwrite(written := io.BytesIO(), matrix)
    return written.getvalue().decode()


MATRICES = {
    "entries": entry_list("# i j Re Im\n"),
    "bare entries": entry_list("", first=0),
    "one triangle": entry_list("row col real imag\n", keep=lambda i, j: i <= j),
    "no zeros": entry_list("i j re im\n", keep=lambda i, j: RHO[i, j] != 0),
    "sparse market": matrix_market(scipy.sparse.coo_array(RHO)),
    "dense market": matrix_market(RHO),
    "matlab": f"rho =\n\n 1.0e-01 *\n\n Columns 1 through 3\n\n{displayed([0, 1, 2])}\n"
    f" Column 4\n\n{displayed([3])}",
    "kets without zeros": ",0,1,11,10\n"
    + "".join(f"{k:b},{','.join(map(str, RHO[k, [0, 1, 3, 2]]))}\n" for k in range(4)),
}


@pytest.mark.parametrize("name", MATRICES)
def test_layouts_of_one_matrix(name, saved):
    assert_allclose(fg.load_matrices(saved(MATRICES[name])), [RHO], atol=1e-14)


@pytest.mark.parametrize("name", ["sparse market", "dense market", "matlab"])
def test_a_layout_that_is_cut_off(name, saved):
    with pytest.raises(ValueError, match="Matrix Market|MATLAB"):
        fg.load_matrices(saved("\n".join(MATRICES[name].splitlines()[:-1])))


def test_indices_that_may_count_from_0_or_1(saved):
    path = saved("index,amplitude\n1,0.6\n2,0.48\n4,0.64\n")
    with pytest.raises(ValueError, match='columns={"index": "row_from_0"}'):
        fg.load_matrices(path)
    (from_0,) = fg.load_matrices(path, columns={"index": "row_from_0"}, shape=(8,))
    (from_1,) = fg.load_matrices(path, columns={"index": "row_from_1"})
    assert (from_0.tolist(), from_1.tolist()) == (
        [0, 0.6, 0.48, 0, 0.64, 0, 0, 0],
        [0.6, 0.48, 0, 0.64],
    )


def test_errors_are_not_taken_for_an_imaginary_part(saved, tmp_path):
    errors = np.full((4, 4), 0.001)
    np.savetxt(tmp_path / "x.txt", np.vstack([RHO.real, errors]))
    np.save(tmp_path / "x.npy", [RHO.real, errors])
    for name in ("x.txt", "x.npy"):
        with pytest.raises(ValueError, match="not antisymmetric.*stds"):
            fg.load_matrices(tmp_path / name)
    with pytest.warns(UserWarning, match="no role is known for 'error'"):
        (vector,) = fg.load_matrices(saved("amplitude,error\n0,0.01\n0.6,0.01\n0.8,0.01\n0,0.01"))
    assert vector.tolist() == [0, 0.6, 0.8, 0]


def test_what_was_read_reaches_the_result(saved, tmp_path):
    loaded = fg.load_observables(saved("op,value\nX0 X1,0.9\n"))
    observables, values, stds = pickle.loads(pickle.dumps(loaded))
    assert "taken as exact" in " ".join(loaded.assumptions)
    counts = fg.load_counts(saved("XX,00,400\nXX,11,400\n"))
    assert "Read 800 shots of 1 setting" in counts.assumptions[0]
    np.save(tmp_path / "x.npy", [RHO, RHO.conj()])
    stack = fg.load_matrices(tmp_path / "x.npy")
    for source, result in [
        (loaded, fg.witness_from_observables(observables, values.tolist(), stds=stds)),
        (loaded, fg.witness_from_observables(list(observables), values)),
        (counts, fg.witness_from_counts(counts)),
        (stack, fg.fgmn(stack[1])),
        (stack, fg.witness_from_matrix(stack[0], distance=0.01)),
    ]:
        assert set() < set(source.assumptions) <= set(result.assumptions)
    assert json.loads(json.dumps(counts)) == counts == {"XX": {"00": 400, "11": 400}}
    assert (type(stack[0] + 0), len(loaded)) == (np.ndarray, 3)


def test_the_manual_shows_the_whole_vocabulary():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text("utf-8")
    for role, vocabulary in ROLES.items():
        (row,) = re.findall(rf"(?m)^\|[^|]*\| [^|]*`{role}`[^|]*\|(.*?)\|", manual)
        assert set(vocabulary.names.split()) <= set(re.split("[ ,;]+", row)), role


def test_compressed_files_are_read_in_pieces(tmp_path):
    (tmp_path / "x.gz").write_bytes(gzip.compress(b"0.6\n0.8\n"))
    (tmp_path / "huge.gz").write_bytes(gzip.compress(b"0," * 2**20) * 500)
    tracemalloc.start()
    try:
        assert_allclose(fg.load_matrices(tmp_path / "x.gz"), [[0.6, 0.8]])
        with pytest.raises(TooLargeError, match="huge.gz is too large"):
            fg.load_matrices(tmp_path / "huge.gz")
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_workbook_with_far_cells_is_refused(tmp_path):
    with pytest.raises(TooLargeError, match="stray cells"):
        fg.load_matrices(workbook(tmp_path / "x.xlsx", Far=[{"XFD": 1}] * 600))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["XZ,00,1\nXZ,01,3\n"], daemon=True).start()
    assert fg.load_counts(pipe) == COUNTS
