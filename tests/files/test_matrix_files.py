import h5py
import numpy as np
import oracles
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

import openfermion_fgmn as fg

RHO = oracles.random_state(2, 0)
STACK = np.array([oracles.random_state(2, seed) for seed in range(4)])


def table(matrix, cell, between=" "):
    return "".join(between.join(map(cell, row)) + "\n" for row in matrix.tolist())


def blocks(cell="{:.15e}".format, between=" ", gap="\n"):
    return table(RHO.real, cell, between) + gap + table(RHO.imag, cell, between)


def comma(x):
    return f"{x:.15f}".replace(".", ",")


def python(z):
    return f"{z.real}{z.imag:+}j"


TEXTS = {
    "blocks": blocks(),
    "no gap": blocks(gap=""),
    "captions": "Run 7, 2 modes\nreal part\n" + blocks(gap="imaginary part\n") + "end of file\n",
    "comments": "# a, b; c\n% 1 2\n" + blocks().replace("\n", " ! 3\n", 1),
    "size line": "4 4\n" + blocks(),
    "fortran": blocks(lambda x: f"{x:24.15E}".replace("E", "D")),
    "header": "x1,x2,x3,x4\n" + blocks(between=",", gap=",,,\n"),
    "quoted": blocks(lambda x: f'"{comma(x)}"', ","),
    "semicolons": "sep=;\n" + blocks(comma, ";").replace("\n", ";\r\n"),
    "tabs": blocks(comma, "\t"),
    "spaces and commas": blocks(comma),
    "minus": blocks().replace("-", "\u2212"),
    "python": table(RHO, python, ", "),
    "numpy": table(RHO, lambda z: f" ({python(z)})"),
    "upper case": table(RHO, python).upper(),
    "matlab": table(RHO, lambda z: f"{z.real:.15f} {'+-'[z.imag < 0]} {abs(z.imag):.15f}i", "   "),
    "pairs": table(RHO, lambda z: f"( {z.real}, {z.imag})"),
    "pairs in csv": table(RHO, lambda z: f"({z.real},{z.imag})", ","),
    "pandas": ",0,1,2,3\n"
    + "".join(f"{k},{line}\n" for k, line in enumerate(table(RHO, str, ",").split())),
    "remarks": "a,b,c,d,notes\n" + table(RHO, python, ",").replace("\n", ",checked\n", 2),
    "fenced": "```text\n" + blocks() + "```\n",
    "nested lists": str(RHO.tolist()),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_text_as_people_save_it(name, encoding, tmp_path):
    (path := tmp_path / "rho.txt").write_bytes(TEXTS[name].encode(encoding))
    assert_allclose(fg.load_matrices(path), [RHO], atol=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5 0\n0 0.5\n\n1 0\n0 0\n", [np.eye(2) / 2, np.diag([1, 0])]),
        ("psi\n0.6\n0.8i\n", [[0.6, 0.8j]]),
        ("1.0 0\n0 0.12345678-101\n", [np.diag([1, 0.12345678e-101])]),
        ("1,0\n0,0\n", [np.diag([1, 0])]),
    ],
)
def test_stacks_vectors_and_bare_exponents(text, expected, tmp_path):
    (path := tmp_path / "x.dat").write_text(text)
    assert_allclose(fg.load_matrices(path), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0\n0\n", "line 2 has 1 entries"),
        ("1 0\n0 O\n", "line 2: 'O'"),
        ("NaN 0\n0 1\n", "line 1: 'NaN'"),
        ("1;0;0\n0;;0\n0;0;1\n", "line 2: an empty cell"),
        ("0,5;0\n0;0.5\n", "line 2.*ambiguous"),
        ("0,6\n0,8\n", "ambiguous"),
        ("0 1\n-1 0\n1 0\n0 0\n", "ambiguous"),
        ("1 0 0\n0 1 0\n", "no square"),
        ("x2,x1\n0,1\n0,0\n", "line 1.*out of order"),
        ("n/a,0,0\n0,1,0\n0,0,0\n", "line 1: 'n/a'"),
        ("1/Sqrt[x]\n0.6\n0.8\n0\n0\n", "line 1"),
        ("0.6\nO.8\n0\n0\n", "line 2: 'O.8'"),
        ("0.5q 0q\n1 0\n0 0\n", "line 1: '0.5q'"),
        ("[[1 0 ... 0]\n [0 0 ... 0]]", "line 1 has \\.\\.\\."),
        (" &FCI NORB=2", "FCIDUMP.*load_hamiltonian"),
        ("", "no line"),
        ("\x80\x04\x00\x00", "binary"),
    ],
)
def test_bad_text_names_the_cause(text, message, tmp_path):
    (path := tmp_path / "x.csv").write_text(text)
    with pytest.raises(ValueError, match=f"x.csv.*{message}"):
        fg.load_matrices(path)


def test_separate_real_and_imaginary_files(tmp_path):
    for names in (("rho_real.txt", "rho_imag.txt"), ("RhoRe.csv", "RhoIm.csv"), ("a.txt", "b.txt")):
        paths = tuple(tmp_path / name for name in names)
        np.savetxt(paths[0], RHO.real)
        np.savetxt(paths[1], RHO.imag)
        for given in (paths,) if "a.txt" in names else (paths, *paths):
            assert_allclose(fg.load_matrices(given), [RHO])


def test_numpy_files(tmp_path):
    np.save(tmp_path / "stack.npy", STACK)
    np.savez(tmp_path / "one.npz", rho=RHO, betas=[1, 2, 3], note="text")
    np.savez(tmp_path / "two.npz", re=RHO.real, im=RHO.imag)
    scipy.sparse.save_npz(tmp_path / "sparse.npz", scipy.sparse.csr_array(RHO))
    assert_allclose(fg.load_matrices(tmp_path / "stack.npy"), STACK)
    for name, key in (("one", None), ("two", ("re", "im")), ("two", None), ("sparse", None)):
        assert_allclose(fg.load_matrices(tmp_path / f"{name}.npz", key=key), [RHO])
    np.savez(tmp_path / "two.npz", a=STACK[0], b=STACK[1])
    for key in (None, "rho"):
        with pytest.raises(ValueError, match="key one of 'a' .* 'b'"):
            fg.load_matrices(tmp_path / "two.npz", key=key)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", np.array([RHO, None], object))
    with pytest.raises(ValueError, match="pickled"):
        fg.load_matrices(tmp_path / "x.npy")


def test_old_matlab_files(tmp_path):
    cells = np.empty((1, 4), object)
    cells[0] = list(STACK)
    scipy.io.savemat(
        tmp_path / "x.mat",
        {"cells": cells, "pages": np.moveaxis(STACK, 0, -1), "run": {"rho": RHO}},
    )
    for key, expected in (("cells", STACK), ("pages", STACK), ("run/rho", [RHO])):
        assert_allclose(fg.load_matrices(tmp_path / "x.mat", key=key), expected)


def test_matlab_7_3_is_transposed_and_plain_hdf5_is_not(tmp_path):
    def write(file, name, array):
        own = file.create_dataset(
            name, data=np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
        )
        own.attrs["MATLAB_class"] = np.bytes_("double")
        return own.ref

    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        write(file, "pages", np.moveaxis(STACK, 0, -1))
        refs = [write(file, f"#refs#/{k}", rho) for k, rho in enumerate(STACK)]
        file.create_dataset("cells", data=np.array([refs], h5py.ref_dtype))
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["group/rho"] = STACK
    for name, key in (("x.mat", "pages"), ("x.mat", "cells"), ("x.h5", None)):
        assert_allclose(fg.load_matrices(tmp_path / name, key=key), STACK)


def test_oversized_files_are_refused_unread(tmp_path):
    with open(tmp_path / "x.txt", "wb") as file:
        file.truncate(65 * 2**20)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("rho", (2**17, 2**17), float, chunks=True)
    with open(tmp_path / "x.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"shape": (2**17, 2**17), "fortran_order": False, "descr": "<f8"}
        )
    for name in ("x.txt", "x.h5", "x.npy"):
        with pytest.raises(ValueError, match=r"limit is \d+ MiB"):
            fg.load_matrices(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "count", "index", "dims", "value", "digits"),
    [
        ("kagome_rdm_bowtie.mat", 17, 0, (4, 2, 4), 0.0398243, 2e-7),
        ("kagome_rdm_hexagon.mat", 17, 0, (4, 4, 4), 0.0377529, 2e-7),
        ("kitaev_rdm_adj3.mat", 29, -1, None, 0.0560643, 2e-7),
        ("ising2d_4sites_h3.044_rdm.txt", 1, 0, None, 0.0549, 5e-5),
    ],
)
def test_published_values(shared, name, count, index, dims, value, digits):
    states = fg.load_matrices(shared / "data" / name)
    assert len(states) == count
    assert fg.gmn(states[index], dims=dims).value == pytest.approx(value, abs=digits)


def test_published_hubbard_files(shared):
    (rho,) = fg.load_matrices(shared / "data" / "hubbard_cdmft_U1.6_sites14.dat")
    sites = fg.as_state(rho, bit_order="qiskit").interleave_spins()
    assert fg.fermionic_log_negativity(sites, [0, 1]) == pytest.approx(9.45e-3, abs=5e-6)
    (ring,) = fg.load_matrices(shared / "data" / "hubbard_6ring_U2_beta4.18.csv")
    assert np.trace(ring) == pytest.approx(1)
