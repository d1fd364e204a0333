"""States from files of any supported format."""

import re
from pathlib import Path

import numpy as np

from ..disk import PathLike, naming, read_text
from .containers import Variables, read_container
from .text_matrices import parse_matrices

_PARTNERS = (("real", "imag"), ("real", "imaginary"), ("re", "im"))


def load_matrices(
    path: PathLike | tuple[PathLike, PathLike], *, key: str | tuple[str, str] | None = None
) -> list[np.ndarray]:
    """Return the matrices or vectors in a file, as they were saved.

    The formats are .npy, .npz, MATLAB (old and v7.3), HDF5, and text or CSV.

    Args:
        path: A file, or a pair of files with the real and imaginary parts. If a file's name
            says that it is one part, as in rho_real.txt, its partner beside it is read too.
        key: The variable to read if there are several, or a pair for real and imaginary parts.
    """
    paths = (
        [Path(part) for part in path]
        if isinstance(path, tuple | list)
        else _with_partner(Path(path))
    )
    keys = list(key) if isinstance(key, tuple | list) else [key]
    if not {len(paths), len(keys)} <= {1, 2}:
        raise ValueError(
            f"path={path!r} and key={key!r} must each be one name, or a (real, imaginary) pair."
        )
    real = _load(paths[0], keys[0])
    if len(paths) == len(keys) == 1:
        return real
    imag = _load(paths[-1], keys[-1])
    if [a.shape for a in real] != [b.shape for b in imag] or any(map(np.iscomplexobj, real + imag)):
        raise ValueError(
            f"the real part in {paths[0]} and the imaginary part in {paths[-1]} do not match. "
            "Both must hold real arrays, as many and of the same shape."
        )
    return [a + 1j * b for a, b in zip(real, imag, strict=True)]


def _with_partner(path: Path) -> list[Path]:
    """Find the other part: the real part of a state is a state too, and would pass unnoticed."""
    for words in _PARTNERS:
        for own, other in (words, words[::-1]):
            for case in (str.lower, str.title, str.upper):
                before = "(?<![A-Z])" if case is not str.lower else "(?<![A-Za-z])"
                name = re.sub(f"{before}{case(own)}(?![a-z])", case(other), path.name)
                if name != path.name and (partner := path.with_name(name)).is_file():
                    return [path, partner] if own == words[0] else [partner, path]
    return [path]


def _load(path: Path, key: str | None) -> list[np.ndarray]:
    with naming(path):
        variables = read_container(path)
        if variables is not None:
            return variables[_choose(variables, key)]
        if key is not None:
            raise ValueError(f"a text file has no variable {key!r}. Drop key.")
        return parse_matrices(read_text(path))


def _choose(variables: Variables, key: str | None) -> str:
    def listing(names: list[str]) -> str:
        return ", ".join(
            f"{name!r} ({len(variables[name])} of shape {variables[name][0].shape})"
            for name in names
        )

    def could_be_state(array: np.ndarray) -> bool:
        if array.ndim == 2:
            return array.shape == (len(array),) * 2
        return bool(abs(np.linalg.norm(array) - 1) < 1e-3)

    if not variables:
        raise ValueError("it holds no numeric vector or matrix. Check the file.")
    if key is not None:
        if key.strip("/") not in variables:
            raise ValueError(
                f"it has no variable {key!r}. Pass as key one of {listing(list(variables))}."
            )
        return key.strip("/")
    candidates = [
        name for name, arrays in variables.items() if any(map(could_be_state, arrays))
    ] or list(variables)
    if len(candidates) > 1:
        raise ValueError(f"it holds several candidates. Pass as key one of {listing(candidates)}.")
    return candidates[0]
