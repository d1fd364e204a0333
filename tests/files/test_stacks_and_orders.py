"""A lost number costs one state of a stack; and an order is shown, stated or doubted aloud."""

import json
import warnings
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import openfermion_fgmn as fg
from openfermion_fgmn.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STACK = np.array([oracles.random_state(2, seed) for seed in range(4)])
STACK += 0.01j * (np.eye(4, k=3) - np.eye(4, k=-3))
UNEQUAL = pd.DataFrame([[990, 10], [160, 1840]], index=["0", "1"], columns=["0", "1"])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_text(stack, **options):
    np.savetxt("data.txt", np.reshape(stack, (-1, 4)), **options)
    return "data.txt"


def as_json(stack):
    Path("data.json").write_text(json.dumps(stack.tolist()))
    return "data.json"


def as_spaced(stack):
    rows = ("  ".join(f"{x.real} + {x.imag}i" for x in row) for row in stack.reshape(-1, 4))
    Path("data.txt").write_text("\n".join(rows).replace("+ -", "- ").replace("nan", "NaN"))
    return "data.txt"


def with_loss(place):
    stack = STACK.copy()
    stack[place] = complex(np.nan, np.nan)
    return stack


def assert_only_lost(loaded, index, expected):
    assert np.isnan(loaded[index]).any()
    assert_allclose(np.delete(loaded, index, 0), np.delete(expected, index, 0))


@pytest.mark.parametrize("place", [(0,), (0, 0, 0), (1, 2, 1), (3,)])
@pytest.mark.parametrize(
    ("save", "expected"),
    [
        (as_text, STACK),
        (as_spaced, STACK),
        (lambda stack: as_text(stack.real), STACK.real),
        (lambda stack: as_text(np.stack([stack.real, stack.imag], 1)), STACK),
        (lambda stack: as_text([stack.real, stack.imag]), STACK),
        (lambda stack: as_json(stack.real), STACK.real),
        (lambda stack: as_json(np.stack([stack.real, stack.imag], -1)), STACK),
    ],
)
def test_a_lost_number_costs_one_state(save, expected, place):
    with pytest.warns(UserWarning, match="no finite number"):
        assert_only_lost(fg.load_matrices(save(with_loss(place))), place[0], expected)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_a_lost_number_does_not_part_the_others_from_their_imaginary_parts(axis):
    stack = with_loss((1, 0, 3))
    np.save("data.npy", np.stack([stack.real, stack.imag], axis))
    assert_only_lost(fg.load_matrices("data.npy"), 1, STACK)


def test_a_real_part_beside_a_damaged_imaginary_part_is_no_state():
    imaginary = with_loss((0, 0, 3))[0].imag
    with pytest.raises(ValueError, match="line 5: 'nan'"):
        fg.load_matrices(as_text([STACK[0].real, imaginary]))
    np.save("data.npy", [STACK[0].real, np.full((4, 4), np.nan)])
    with pytest.warns(UserWarning, match="where imaginary parts would"):
        fg.load_matrices("data.npy")


def run(capsys, *words):
    with warnings.catch_warnings(action="always"):
        status = main(list(words))
    return status, capsys.readouterr()


def test_the_command_keeps_the_other_states_of_a_text(capsys):
    _, whole = run(capsys, "state", as_text(STACK), "--json")
    status, damaged = run(capsys, "state", as_text(with_loss((1, 0, 0))), "--json")
    assert status == 2
    for index in (0, -1):
        assert json.loads(damaged.out)[index]["value"] == json.loads(whole.out)[index]["value"]


def noted_in_npz(matrix):
    np.savez("data.npz", rho=matrix, bit_order="qiskit")
    return "data.npz"


def noted_in_entries(matrix):
    lines = (f"{i} {j} {x.real} {x.imag}\n" for (i, j), x in np.ndenumerate(matrix))
    Path("data.txt").write_text("# bit_order: qiskit\ni j re im\n" + "".join(lines))
    return "data.txt"


@pytest.mark.parametrize(
    "save",
    [noted_in_npz, noted_in_entries, lambda matrix: as_text(matrix, header="bit order: qiskit")],
)
def test_a_stated_bit_order_settles_only_a_note_that_agrees(save, capsys):
    path = save(STACK[0])
    assert "warning" not in run(capsys, "state", path, "--bit-order", "qiskit")[1].err
    assert "warning" in run(capsys, "state", path, "--bit-order", "openfermion")[1].err
    assert "warning" in run(capsys, "state", path)[1].err


def test_a_stated_bit_order_settles_nothing_else(capsys):
    path = as_text(STACK[0], header="little endian, transposed")
    assert "warning" in run(capsys, "state", path, "--bit-order", "qiskit")[1].err


def test_a_calibration_with_unequal_shots_is_doubted_until_its_order_is_stated():
    expected = {"0": {"0": 990, "1": 10}, "1": {"0": 160, "1": 1840}}
    swapped = {"setting": "outcome", "outcome": "setting"}
    for orient, roles in [("columns", swapped), ("index", {"setting": "setting"})]:
        UNEQUAL.to_json("data.json", orient=orient)
        with pytest.warns(UserWarning, match="may be transposed"):
            fg.load_counts("data.json")
        assert fg.load_counts("data.json", columns=roles) == expected
    UNEQUAL.to_csv("data.csv", index_label="prepared")
    assert fg.load_counts("data.csv") == expected


def test_a_calibration_of_some_states_shows_its_order():
    calibration = {"00": {"00": 990, "01": 10}, "11": {"11": 1900, "10": 100}}
    Path("data.json").write_text(json.dumps(calibration))
    assert fg.load_counts("data.json") == calibration
    pd.DataFrame(calibration).fillna(0).T.to_json("data.json")
    with pytest.warns(UserWarning, match="may be transposed"):
        fg.load_counts("data.json")


def test_vague_names_do_not_show_the_order_of_a_calibration():
    Path("data.csv").write_text("label,state,count\n0,0,990\n1,0,10\n0,1,80\n1,1,900")
    with pytest.warns(UserWarning, match="may be transposed"):
        fg.load_counts("data.csv")
    loaded = fg.load_counts("data.csv", columns={"label": "outcome", "state": "setting"})
    assert loaded["1"] == {"0": 80, "1": 900}


def test_a_state_that_pandas_left_empty_is_told():
    table = pd.DataFrame(with_loss((1,)).real.reshape(-1, 4))
    table.to_csv("data.csv", header=False, index=False)
    with pytest.warns(UserWarning, match="lines 5 to 8 have only empty cells"):
        fg.load_matrices("data.csv")


@pytest.mark.parametrize(
    "header", ["truncation error 1e-9", "energies in units of t", "bit_order: openfermion"]
)
def test_words_that_cannot_bear_on_a_state_give_no_warning(header):
    assert_allclose(fg.load_matrices(as_text(STACK, header=header)), STACK)


def test_only_a_list_as_long_as_the_basis_may_label_it():
    np.savez("data.npz", rho=STACK[0], site_indices=[3, 4])
    assert_allclose(fg.load_matrices("data.npz"), STACK[:1])
    np.savez("data.npz", rho=STACK[0], indices=[0, 3, 5, 6])
    with pytest.warns(UserWarning, match="indices"):
        fg.load_matrices("data.npz")


@pytest.mark.parametrize("comment", ["U=4, t=1, beta=10", "4x10 lattice"])
def test_parameters_above_values_give_no_warning(comment):
    Path("data.csv").write_text(f"# {comment}\nX0 X1,0.9,0.01")
    assert_allclose(fg.load_observables("data.csv")[1:], [[0.9], [0.01]])


def test_a_stack_may_have_its_imaginary_parts_in_a_second_text():
    np.savetxt("rho_a.txt", STACK.real.reshape(-1, 4))
    np.savetxt("rho_b.txt", STACK.imag.reshape(-1, 4))
    assert_allclose(fg.load_matrices(("rho_a.txt", "rho_b.txt")), STACK)
    with pytest.warns(UserWarning, match="looks like its imaginary part"):
        fg.load_matrices("rho_a.txt")
    np.savetxt("rho_b.txt", with_loss((2,)).imag.reshape(-1, 4))
    with pytest.warns(UserWarning, match="no finite number"):
        assert_only_lost(fg.load_matrices(("rho_a.txt", "rho_b.txt")), 2, STACK)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_a_state_of_zeros_does_not_part_the_others_from_their_imaginary_parts(axis):
    stack = STACK * np.reshape([1, 0, 1, 1], (4, 1, 1))
    np.save("data.npy", np.stack([stack.real, stack.imag], axis))
    assert_allclose(fg.load_matrices("data.npy"), stack)


@pytest.mark.parametrize("filled", [[1, 0, 1, 1], [1, 1, 0, 0], [1, 0, 0, 0], [1, 0, 1, 0]])
def test_a_stack_that_is_partly_filled_is_told_of_its_imaginary_parts(filled):
    stack = STACK * np.reshape(filled, (4, 1, 1))
    np.save("rho_a.npy", stack.real)
    np.save("rho_b.npy", stack.imag)
    with pytest.warns(UserWarning, match="looks like its imaginary part"):
        fg.load_matrices("rho_a.npy")
    np.savez("data.npz", re=stack.real, im=stack.imag)
    with pytest.warns(UserWarning, match="looks like its imaginary part"):
        fg.load_matrices("data.npz", key="re")


def test_a_lost_state_gives_no_state_the_imaginary_part_of_another():
    stack = with_loss((1,))[:3]
    np.save("data.npy", np.stack([stack.real, stack.imag], -1))
    assert_only_lost(fg.load_matrices("data.npy"), 1, stack)
    np.save("data.npy", [stack.real, stack.imag])
    with pytest.warns(UserWarning, match="leave open"):
        assert_only_lost(fg.load_matrices("data.npy"), 1, stack)


def test_imaginary_parts_that_stay_apart_are_told():
    np.save("data.npy", [*STACK.real, *STACK.imag[:3]])
    with pytest.warns(UserWarning, match="does not split into pairs"):
        fg.load_matrices("data.npy")


@pytest.mark.parametrize("place", [(0, 0, 0), (1, 2, 1), (1, 2, 3), (3, 3, 0), (3, 3, 3)])
@pytest.mark.parametrize("labels", [False, True])
def test_an_empty_cell_costs_one_state(place, labels):
    stack = with_loss(place)
    table = pd.DataFrame(np.reshape([stack.real, stack.imag], (-1, 4)))
    table.to_csv("data.csv", header=labels, index=labels)
    table.to_excel("data.xlsx", header=labels, index=labels)
    for path in ("data.csv", "data.xlsx"):
        with pytest.warns(UserWarning, match="an empty cell"):
            assert_only_lost(fg.load_matrices(path), place[0], STACK)


def test_a_state_that_is_empty_in_a_workbook_or_at_the_end_is_told():
    pd.DataFrame(with_loss((1,)).real.reshape(-1, 4)).to_excel("data.xlsx", index=False)
    with pytest.warns(UserWarning, match="rows 6 to 9 have only empty cells"):
        fg.load_matrices("data.xlsx")
    pd.DataFrame(with_loss((3,)).real.reshape(-1, 4)).to_csv("data.csv", index=False)
    with pytest.warns(UserWarning, match="lines 14 to 17 have only empty cells"):
        fg.load_matrices("data.csv")


def test_a_lost_number_costs_one_of_the_records():
    records = [{"re": rho.real.tolist(), "im": rho.imag.tolist()} for rho in with_loss((2, 0, 0))]
    Path("data.json").write_text(json.dumps(records))
    with pytest.warns(UserWarning, match="no finite number"):
        assert_only_lost(fg.load_matrices("data.json"), 2, STACK)


@pytest.mark.parametrize("filled", [[1, 0], [1, 1, 0, 0], [1, 0, 1, 0]])
def test_a_stack_that_is_half_empty_is_joined_with_its_imaginary_parts(filled):
    stack = STACK[: len(filled)] * np.reshape(filled, (-1, 1, 1))
    np.save("rho_real.npy", stack.real)
    np.save("rho_imag.npy", stack.imag)
    np.savez("data.npz", re=stack.real, im=stack.imag)
    for path in ("rho_real.npy", "data.npz"):
        assert_allclose(fg.load_matrices(path), stack)


@pytest.mark.parametrize("imaginary_type", [float, complex])
def test_a_real_part_in_a_complex_type_is_told_of_its_imaginary_part(imaginary_type):
    np.save("rho_a.npy", STACK.real.astype(complex))
    np.save("rho_b.npy", STACK.imag.astype(imaginary_type))
    with pytest.warns(UserWarning, match="looks like its imaginary part"):
        fg.load_matrices("rho_a.npy")
    assert_allclose(fg.load_matrices(("rho_a.npy", "rho_b.npy")), STACK)
