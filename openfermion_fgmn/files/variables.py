"""The vectors and matrices of a file, by name, whatever its format."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..disk import read_text
from ..errors import warn
from .brackets import plain_rows
from .cells import split_rows
from .containers import read_container
from .json_arrays import named_arrays
from .json_data import parse_json
from .shapes import slices
from .spreadsheets import is_workbook, read_sheets
from .text_matrices import parse_matrices

_OTHER_CONTENT = {
    r"\s*[&$]FCI": "it is an FCIDUMP, which holds a Hamiltonian. Pass it to load_hamiltonian, "
    "and that to ground_state.",
    r"(Fermion|Qubit)Operator:": "it holds a Hamiltonian. Pass it to load_hamiltonian.",
    r"(\s*//.*)*\s*OPENQASM": "it holds a circuit. Load it with Qiskit, or use fgmn circuit.",
}


@dataclass(frozen=True, eq=False)
class Variable:
    """Some vectors or matrices.

    Attributes:
        arrays: The arrays.
        sources: The files and keys that they came from.
        error: The most that writing them down has changed an entry.
        has_shape: Whether the format records shapes, so that a vector is no flattened matrix.
    """

    arrays: list[np.ndarray]
    sources: list[str]
    error: float = 0.0
    has_shape: bool = False


def read_variables(path: Path) -> dict[str, Variable]:
    """Return a file's variables. The one of a file without names is called ""."""

    def source(name: str) -> list[str]:
        return [f"{path}, key {name!r}" if name not in ("", path.stem) else str(path)]

    if is_workbook(path):
        return _from_sheets(path)
    if (named := read_container(path)) is not None:
        return {name: Variable(own, source(name), has_shape=True) for name, own in named.items()}
    text = read_text(path)
    for pattern, cause in _OTHER_CONTENT.items():
        if re.match(pattern, text[:4096], re.IGNORECASE):
            raise ValueError(cause)
    if text.lstrip()[:1] in ("[", "{"):
        try:
            content = parse_json(text)
        except ValueError:
            if ".json" in path.suffixes:
                raise
        else:
            found = ((name, slices(array), error) for name, array, error in named_arrays(content))
            return {name: Variable(own, source(name), error) for name, own, error in found if own}
    if printed := re.match(r"\s*(DensityMatrix|Statevector)\(", text):
        warn(
            f"{path} holds a printed {printed[1]} of Qiskit, whose qubit 0 is the lowest bit. It "
            'was read as a bare array. To keep its order, pass bit_order="qiskit".'
        )
    text, wrapped = plain_rows(text)
    arrays, error = parse_matrices(split_rows(text, spaces=True), wrapped=wrapped)
    return {"": Variable(arrays, source(""), error)}


def _from_sheets(path: Path) -> dict[str, Variable]:
    """Return the sheets that hold arrays. One that holds numbers but no array is an error."""
    variables, sheets = {}, read_sheets(path)
    for name, rows in sheets.items():
        try:
            arrays, error = parse_matrices(rows)
        except ValueError as cause:
            if len(sheets) == 1 or len(rows) > 3 < max(len(row.cells) for row in rows):
                raise ValueError(f"sheet {name!r}: {cause}") from None
        else:
            variables[name] = Variable(arrays, [f"{path}, sheet {name!r}"], error)
    return variables
