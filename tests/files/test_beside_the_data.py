"""Keys, attributes, sheets and labels beside the data are applied, or the user is told."""

import json
import warnings
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import oracles
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose
from openpyxl.comments import Comment

import openfermion_fgmn as fg
from openfermion_fgmn.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RHO = oracles.random_state(2, 0) + 0.02j * (np.eye(4, k=3) - np.eye(4, k=-3))
PSI = np.arange(1, 17) / np.linalg.norm(np.arange(1, 17))
COUNTS = [["setting", "outcome", "count"], ["XZ", "01", 5], ["XZ", "11", 7]]
CALIBRATION = pd.DataFrame([[990, 10], [80, 920]], index=["0", "1"], columns=["0", "1"])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="data.txt"):
    Path(name).write_text(text, "utf-8")
    return name


def as_json(**variables):
    plain = {name: np.asarray(value).tolist() for name, value in variables.items()}
    return written(json.dumps(plain), "data.json")


def as_npz(**variables):
    np.savez("data.npz", **variables)
    return "data.npz"


def as_matlab(**variables):
    scipy.io.savemat("data.mat", variables)
    return "data.mat"


def with_attributes(**variables):
    (name, array), *attributes = variables.items()
    with h5py.File("data.h5", "w") as file:
        file[name] = array
        file[name].attrs.update(attributes)
    return "data.h5"


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save("data.xlsx")
    return "data.xlsx"


def entry_lines(matrix, places):
    return "i j re\n" + "".join(f"{i} {j} {matrix[i, j]}\n" for i, j in places)


@pytest.mark.parametrize("save", [as_json, as_npz, as_matlab, with_attributes])
def test_a_bit_order_beside_a_matrix_is_told_and_other_fields_are_named(save):
    with pytest.warns(UserWarning, match="bit_order.*qiskit"):
        fg.load_matrices(save(rho=RHO.real, bit_order="qiskit"))
    loaded = fg.load_matrices(save(rho=RHO.real, temperature=0.1, basis="sto-3g"))
    assert_allclose(loaded, [RHO.real])
    assert "temperature" in " ".join(loaded.assumptions)


def test_a_bit_order_above_a_list_of_entries_is_told():
    text = "# bit_order: qiskit\n" + entry_lines(RHO.real, np.ndindex(4, 4))
    with pytest.warns(UserWarning, match="bit_order"):
        fg.load_matrices(written(text))
    scipy.io.mmwrite("data.mtx", RHO.real, comment="bit_order: qiskit")
    with pytest.warns(UserWarning, match="bit_order"):
        fg.load_matrices("data.mtx")


@pytest.mark.parametrize("save", [as_json, as_npz])
@pytest.mark.parametrize("name", ["phase", "states"])
def test_a_number_for_each_amplitude_is_told(save, name):
    path = save(psi=PSI, **{name: np.arange(16)[::-1]})
    with pytest.warns(UserWarning, match=name):
        fg.load_matrices(path)
    assert_allclose(fg.load_matrices(path, key="psi"), [PSI])


def test_a_basis_beside_a_matrix_is_told():
    with pytest.warns(UserWarning, match="basis"):
        fg.load_matrices(as_npz(rho=RHO, basis=["00", "10", "01", "11"]))


def test_two_cells_are_the_parts_of_one_matrix():
    cells = np.empty(2, object)
    cells[:] = [RHO.real, RHO.imag]
    assert_allclose(fg.load_matrices(as_matlab(rho=cells)), [RHO])


def test_other_objects_in_hdf5_do_not_stand_in_the_way():
    with h5py.File("data.h5", "w") as file:
        file["rho"] = RHO
        file["type"] = np.dtype("f8")
        file.create_dataset("configurations", (30_000, 20_000), "f8", chunks=True)
    assert_allclose(fg.load_matrices("data.h5", key="rho"), [RHO])


def test_numbers_as_keys_give_the_order():
    text = json.dumps({str(index): entry for index, entry in enumerate(PSI)}, sort_keys=True)
    assert_allclose(fg.load_matrices(written(text)), [PSI])
    with pytest.warns(UserWarning, match="labels 0, 3, 5, 6"):
        fg.load_matrices(written('{"0": 0.5, "3": 0.5, "5": 0.5, "6": 0.5}'))


def test_json_parts_and_entries():
    fields = {"index": [0, 1, 2, 3], "data": RHO.real, "imag": RHO.imag}
    assert_allclose(fg.load_matrices(as_json(**fields)), [RHO])
    records = [
        {"i": i, "j": j, "re": RHO[i, j].real, "im": RHO[i, j].imag} for j, i in np.ndindex(4, 4)
    ]
    assert_allclose(fg.load_matrices(written(json.dumps(records))), [RHO])
    with pytest.raises(ValueError, match="parts differ"):
        fg.load_matrices(written(json.dumps([{"re": RHO.real.tolist(), "im": [0, 0, 0, 0.1]}])))


def test_a_line_lost_from_a_triangle_is_told():
    matrix = np.outer(PSI[:4], PSI[:4]) / (PSI[:4] @ PSI[:4])
    triangle = [(i, j) for i, j in np.ndindex(4, 4) if i <= j]
    with pytest.warns(UserWarning, match="row 1 and column 2"):
        fg.load_matrices(written(entry_lines(matrix, set(triangle) - {(1, 2)})))
    of_one_parity = [(i, j) for i, j in triangle if i == j or i + j == 3]
    (loaded,) = fg.load_matrices(written(entry_lines(matrix, of_one_parity)))
    assert_allclose(loaded, matrix * (np.eye(4) + np.eye(4)[::-1]))


@pytest.mark.parametrize("save", [as_npz, as_matlab, with_attributes])
def test_a_bit_order_beside_shots_is_applied(save):
    path = save(XZ=[[0, 1], [0, 1], [1, 1]], bit_order="openfermion")
    assert fg.load_counts(path) == {"ZX": {"10": 2, "11": 1}}


def test_a_sheet_of_notes_counts_like_a_comment():
    path = workbook(data=COUNTS, notes=[["bit_order: openfermion"]])
    assert fg.load_counts(path) == {"ZX": {"10": 5, "11": 7}}
    with pytest.warns(UserWarning, match="sheet 'notes'.*may give errors"):
        fg.load_observables(workbook(data=[["X0 X1", 0.9]], notes=[["all errors are 0.1"]]))


def test_a_column_of_notes_counts_like_a_comment():
    with pytest.warns(UserWarning, match="is a variance"):
        fg.load_observables(written("op,value,err,note\nX0 X1,0.9,0.01,err is a variance\n"))


def test_what_a_workbook_does_not_show_is_told():
    def hide(book):
        book["data"].row_dimensions[3].hidden = True

    def annotate(book):
        book["data"]["B1"].comment = Comment("+- 0.1", "")

    with pytest.warns(UserWarning, match="formulas in C1"):
        fg.load_observables(workbook(data=[["X0 X1", 0.9, "=SQRT(0.01)"]]))
    with pytest.warns(UserWarning, match="hides row 3"):
        fg.load_counts(workbook(hide, data=COUNTS))
    with pytest.warns(UserWarning, match="comment at B1"):
        fg.load_observables(workbook(annotate, data=[["X0 X1", 0.9]]))


def test_a_transposed_calibration_is_told():
    by_rows = written(CALIBRATION.to_json(orient="index"))
    assert fg.load_counts(by_rows)["1"] == {"0": 80, "1": 920}
    with pytest.warns(UserWarning, match="transposed"):
        fg.load_counts(written(CALIBRATION.to_json()))
    with pytest.warns(UserWarning, match="'state' was taken to list the outcomes"):
        fg.load_counts(written("state,0,1\n0,990,10\n1,80,900\n"))


@pytest.mark.parametrize(
    ("above", "integrals", "message"),
    [
        ("", "0.7 0 0 0 0\n-1 1 1 0 0\n-0.5 2 2 0 0\n0.6 1 1 1 1\n", "integral 2 2 2 2"),
        ("! physicists' order\n", "4 1 1 1 1\n4 2 2 2 2\n-1 2 1 0 0\n0 0 0 0 0\n", "chemists'"),
        ("", "4 1 1 1 1\n4 3 3 3 3\n-1 2 1 0 0\n-1 4 3 0 0\n0 0 0 0 0\n", "do not interact"),
    ],
)
def test_doubts_about_an_fcidump(above, integrals, message):
    with pytest.warns(UserWarning, match="FCIDUMP") as said:
        fg.load_hamiltonian(written(f"{above}&FCI NORB=2,NELEC=2,MS2=0 &END\n{integrals}"))
    assert message in str(said[0].message)


def test_the_command_keeps_an_imaginary_part_that_it_found_itself(capsys):
    np.savetxt("rho_real.txt", RHO.real)
    np.savetxt("rho_imag.txt", RHO.imag)
    assert main(["state", "rho_real.txt", "--csv", "rho_imag.txt"]) == 2
    assert "is in use" in capsys.readouterr().err
    assert_allclose(np.loadtxt("rho_imag.txt"), RHO.imag)


def test_the_command_tells_of_unused_signs_and_of_a_missing_sheet(capsys):
    with warnings.catch_warnings(action="always"):
        main(["matrix", as_npz(rho=[RHO] * 3, signs=[1, -1, 1])])
    assert "--weights data.npz:signs" in capsys.readouterr().err
    assert main(["state", written("1 0\n0 0\n"), "--columns", "sheet=A"]) == 2
    assert "no sheet 'A'. Drop that from --columns" in capsys.readouterr().err
