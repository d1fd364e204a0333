"""The vectors and matrices of a file, by name, whatever its format."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..assumptions import assume
from ..disk import read_text, unpacked
from ..errors import TooLargeError, warn
from ..remedies import function, option
from . import array_shapes
from .brackets import plain_rows
from .containers import Stored, read_container
from .displays import without_display
from .entry_lists import ENTRIES, lists_entries, read_entry_list
from .fcidump_header import starts_like_fcidump
from .grids import read_grid
from .json_arrays import named_arrays
from .json_tables import json_sheet, parse_json
from .matrix_market import read_matrix_market
from .measurements import holds_measurements
from .numerals import peek
from .outcome_keys import is_pauli_setting
from .remarks import Remarks, held_back
from .roles import Stated
from .spreadsheets import is_workbook, read_sheets
from .text_rows import Sheet, split_grid, split_table


@dataclass(frozen=True, eq=False)
class Variable:
    """Some vectors or matrices. A variable that holds anything else has none.

    Attributes:
        arrays: The arrays.
        sources: The files and keys that they came from.
        error: The most that writing them down has changed an entry.
        has_shape: Whether the format records shapes, so that a vector is no flattened matrix.
        is_joined: Whether they were joined from real numbers, and that is not yet checked.
        remarks: What is to be said if this variable is used.
        text: Its words or its first entries, which may describe another variable.
        unread: The names of the file's other variables, once this one is chosen.
    """

    arrays: list[np.ndarray]
    sources: list[str]
    error: float = 0.0
    has_shape: bool = False
    is_joined: bool = False
    remarks: tuple[Remarks, ...] = ()
    text: str = ""
    unread: tuple[str, ...] = ()


@dataclass(frozen=True)
class Request:
    """What the caller says of a file: its columns' roles, its array's shape and bit order."""

    stated: Stated = field(default_factory=Stated)
    shape: Sequence[int] | None = None
    bit_order: str | None = None


def read_variables(path: Path, request: Request, key: str | None = None) -> dict[str, Variable]:
    """Return a file's variables. The one of a file without names is called "".

    If a ``key`` is wanted, large variables under other keys may be left empty.
    """
    with unpacked(path) as plain:
        if is_workbook(plain):
            return _from_sheets(path, read_sheets(plain), request)
        container = read_container(plain, key and key.strip("/"))
        if container is None and request.stated.sheet is not None:
            raise ValueError(
                f"it is no workbook, so it has no sheet {request.stated.sheet!r}. Drop that from "
                f"{option('columns')}."
            )
        if container is None:
            return _from_text(path, read_text(plain), request)
    _refuse_roles(request, "arrays")
    return {
        name: _from_stored(stored, _source(path, "" if name == plain.stem else name))
        for name, stored in container.items()
    }


def _source(path: Path, name: str) -> list[str]:
    return [f"{path}, key {name!r}" if name else str(path)]


def _refuse_roles(request: Request, content: str) -> None:
    if request.stated.roles:
        raise ValueError(
            f"it holds {content}, and no table with columns. Drop {option('columns')}."
        )


def _from_stored(
    stored: list[Stored], sources: list[str], error: float = 0.0, *, has_shape: bool = True
) -> Variable:
    texts = [each.text for each in stored[:2]]
    text = texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"
    if any(each.is_attribute for each in stored):
        return Variable([], sources, text=text)
    with np.errstate(invalid="ignore"):  # NaN is refused later, with its place
        pieces = [array_shapes.slices(each.array, matlab=each.is_matlab) for each in stored]
        arrays = [array for piece in pieces for array in piece]
        if len(arrays) == len(stored):  # cells may be real and imaginary parts, as in a stack
            arrays = array_shapes.joined_blocks(arrays)
    was_complex = any(np.iscomplexobj(each.array) for each in stored)
    is_joined = not was_complex and any(map(np.iscomplexobj, arrays))
    with held_back() as remarks:
        if is_joined:
            assume("Half of the file's numbers are taken as the imaginary parts of the others.")
        if arrays and (empty := [k for k, piece in enumerate(pieces) if not piece]):
            warn(
                f"cell {empty[0]} of {sources[0]} holds no vector or matrix, and was left out. The "
                "later ones have moved up."
            )
    return Variable(arrays, sources, error, has_shape, is_joined, (remarks,), text)


def _from_text(path: Path, text: str, request: Request) -> dict[str, Variable]:
    _refuse_other_content(text)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        _refuse_roles(request, "Matrix Market")
        array, error = read_matrix_market(text, request.bit_order)
        return {"": _from_stored([Stored(array)], _source(path, ""), error)}
    printed = re.match(r"\s*(DensityMatrix|Statevector)\(", text)
    if printed and request.bit_order != "qiskit":
        warn(
            f"{path} holds a printed {printed[1]} of Qiskit, whose qubit 0 is the lowest bit. It "
            f"was read as a bare array. To keep its order, pass {option('bit_order', 'qiskit')}."
        )
    try:
        if (variables := _from_json(path, text, request)) is not None:
            return variables
        rows, is_wrapped = plain_rows(text)
        sheet = split_grid(rows)
        _warn_of_empty_block(text)
        return {"": _from_sheet(sheet, _source(path, ""), request, is_wrapped=is_wrapped)}
    except TooLargeError:
        raise
    except ValueError:
        _refuse_measurements(text)
        raise


def _warn_of_empty_block(text: str) -> None:
    """Warn of a square of empty cells, as pandas writes a matrix of NaN."""
    end_of_data = len(text.rstrip(",;\t\r\n "))
    for block in re.finditer(r"(?m)(?:^[,;\t]+\r?\n)+", text):
        lines = block[0].splitlines()
        width = len(lines[0]) + 1
        is_padding = block.end() > end_of_data and len(lines) % width != 0
        if len(lines) >= width > 3 and not is_padding:
            first = text.count("\n", 0, block.start()) + 1
            warn(
                f"lines {first} to {first + len(lines) - 1} have only empty cells, and were left "
                "out. If they are a lost state, any later ones have moved up: write NaN there."
            )
            return


def _refuse_other_content(text: str) -> None:
    start = text[:4096]
    if starts_like_fcidump(start):
        raise ValueError(
            "it is an FCIDUMP, which holds a Hamiltonian. Read it with "
            f"{function('load_hamiltonian')}."
        )
    if re.match(r"(Fermion|Qubit)Operator:", start):
        raise ValueError(f"it holds a Hamiltonian. Read it with {function('load_hamiltonian')}.")
    if re.match(r"(\s*//.*)*\s*OPENQASM", start):
        loader = function("load_circuits", python="Qiskit's qasm2.load or qasm3.load")
        raise ValueError(f"it holds a circuit. Read it with {loader}.")


def _refuse_measurements(text: str) -> None:
    """Say so, if a text that holds no state is a table of measurements."""
    sheet = Sheet([])
    with suppress(ValueError), held_back():
        is_json = text.lstrip()[:1] in ("[", "{")
        sheet = json_sheet(text, Stated()) if is_json else split_table(text)
    _refuse_sheet_of_measurements(sheet)


def _refuse_sheet_of_measurements(sheet: Sheet) -> None:
    if holds_measurements(sheet):
        loader = function("load_observables", python="load_observables or load_counts")
        raise ValueError(f"it holds measurements, and no state. Read it with {loader}.")


def _from_json(path: Path, text: str, request: Request) -> dict[str, Variable] | None:
    """Return the arrays of JSON; None for other text, such as an array as NumPy prints it."""
    if not re.match(r"\s*(//.*\s*)*[\[{]", text):
        return None
    try:
        content = parse_json(text)
    except ValueError:
        if ".json" in path.suffixes:
            raise
        return None
    if isinstance(content, dict) and _are_counts(content.get("counts", content)):
        raise ValueError("it holds counts, and no state.")
    if request.stated.roles or _are_entries(content):
        return {"": _from_sheet(json_sheet(text, request.stated), _source(path, ""), request)}
    variables = {
        name: _from_stored([Stored(array)], _source(path, name), error, has_shape=False)
        for name, array, error in named_arrays(content, of_states=True)
    }
    if not any(variable.arrays for variable in variables.values()):
        raise ValueError("it holds no numeric vector or matrix. Check the file.")
    return variables


def _are_entries(content: object) -> bool:
    """Return whether JSON data are records such as {"i": 0, "j": 3, "re": 0.5}."""
    if not isinstance(content, list) or not content or not isinstance(content[0], dict):
        return False
    return {"row", "column", "real"} <= ENTRIES.roles_in(list(content[0]))


def _are_counts(content: object) -> bool:
    """Return whether JSON data are like {"XX": {"00": 5}}, which also reads as a vector."""
    if not isinstance(content, dict) or not content or not all(map(is_pauli_setting, content)):
        return False
    return all(
        isinstance(counts, dict) and all(isinstance(count, int) for count in counts.values())
        for counts in content.values()
    )


def _from_sheet(
    sheet: Sheet, sources: list[str], request: Request, *, is_wrapped: bool = False
) -> Variable:
    with held_back() as remarks:
        sheet = replace(without_display(sheet), bit_order=request.bit_order)
        if lists_entries(sheet, request.stated):
            array, error, has_shape = read_entry_list(sheet, request.stated, request.shape)
            return Variable([array], sources, error, has_shape, remarks=(remarks,))
        arrays, error = read_grid(sheet, is_wrapped=is_wrapped)
        return Variable(arrays, sources, error, remarks=(remarks,))


def _from_sheets(path: Path, sheets: list[Sheet], request: Request) -> dict[str, Variable]:
    """Return each sheet's arrays. One that holds many numbers but no array is an error."""
    variables = {}
    for sheet in sheets:
        sources = [f"{path}, sheet {sheet.name!r}"]
        try:
            variables[sheet.name] = _from_sheet(sheet, sources, request)
        except TooLargeError:
            raise
        except ValueError as cause:
            is_meant = len(sheets) == 1 or sheet.name == request.stated.sheet
            is_table = len(sheet.rows) > 3 and max(len(row.cells) for row in sheet.rows) > 3
            if is_meant:
                _refuse_sheet_of_measurements(sheet)
            if is_meant or (is_table and request.stated.sheet is None):
                raise ValueError(f"sheet {sheet.name!r}: {cause}") from None
            n_numbers = sum(peek(cell) is not None for row in sheet.rows for cell in row.cells)
            if n_numbers > 2 and request.stated.sheet is None:
                warn(f"the sheet {sheet.name!r} has numbers, but was not read: {cause}")
            variables[sheet.name] = Variable([], sources, text=_words_of(sheet))
    return variables


def _words_of(sheet: Sheet) -> str:
    return " ".join([row.text for row in sheet.rows] + [each.text for each in sheet.comments])
