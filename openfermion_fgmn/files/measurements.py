"""Tables of expectation values, and counts."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..adapters.loaded_bits import Labelled, marked
from ..assumptions import Assumptions, assume, carried_by, ledger, merged
from ..disk import PathLike, naming, read_text, unpacked
from ..errors import check_choice, warn
from ..fock.occupation_basis import BIT_ORDERS
from ..remedies import function, option
from ..states.precision import Rounded
from .calibrations import check_orientation
from .containers import Stored, read_container
from .count_tables import COUNTS, read_entries
from .fcidump_header import starts_like_fcidump
from .headers import holds_table
from .json_tables import counts_sheet, json_sheet
from .observable_tables import OBSERVABLES, read_observables
from .outcome_keys import is_setting, with_bit_strings
from .remarks import (
    STATED_BIT_ORDER,
    LoadedDict,
    counted,
    listing,
    loaded_dict,
    loaded_list,
    quoted,
)
from .roles import ColumnsLike, Stated, read_columns
from .spreadsheets import is_workbook, read_sheets
from .tables import read_table
from .text_rows import Sheet, aside, split_table
from .wide_tables import as_long_table, holds_counts

Counts = dict[str, dict[str, int]]

_MOST_NOTES = 200  # rows of a sheet of notes
_JSON = re.compile(r"\s*(//.*\s*)?(\{|\[\s*[\[{]|\[\s*\]\s*$)")
_CONTINUED = re.compile(r"\+ *\n(?= *[-(\d.]+.* [\[(])")  # OpenFermion prints one term a line


class Measurements(NamedTuple):
    """Observables with their values, and their standard errors if the file has any."""

    observables: list[Any]
    values: np.ndarray
    stds: np.ndarray | None

    @property
    def assumptions(self) -> Assumptions:
        """How the file was read. Each of the three parts carries these sentences too."""
        return carried_by(self.observables)


class LoadedCounts(LoadedDict[str, int], Labelled):
    """The counts of one setting, with its label and the sentences on their file."""


def load_observables(
    path: PathLike, *, bit_order: str | None = None, columns: ColumnsLike = None
) -> Measurements:
    """Read a text, CSV, xlsx or JSON table of observable, value and optional standard error.

    The result's ``assumptions`` say how each column was read, and go on into a bound's.

    Args:
        path: The file. Observables look like ``X0 Y1``, ``1j (0, 3)``, ``[0^ 1] + [1^ 0]`` or
            ``XZY``.
        bit_order: For bare strings like XZY: qubit 0 is on the right ("qiskit") or on the left
            ("openfermion"). The file may state it as "bit_order".
        columns: The roles of columns whose names do not give them, as in
            ``{"dy": "error", "T": "ignore"}``, or a list with the role of every column. The key
            ``"sheet"`` picks a workbook's sheet.
    """
    with naming(path), ledger() as noted:
        source = _open(path, bit_order, columns)
        if source.holds_counts:
            raise ValueError(f"it holds counts. Read it with {function('load_counts')}.")
        return _observables(source, noted)


def load_counts(
    path: PathLike, *, bit_order: str | None = None, columns: ColumnsLike = None
) -> Counts:
    """Read counts, or those of a readout calibration. The result is in Qiskit's bit order.

    Its ``assumptions`` say how the file was read, and go on into a bound's.

    Args:
        path: JSON like {"XZY": {"010": 12}}, which may stand under "counts" beside a "bit_order".
            Or a table in text, CSV, xlsx or pandas' JSON: with the columns setting, outcome and
            count, or with settings along one edge and outcomes along the other. Or a NumPy, MATLAB
            or HDF5 file with an array of shots by bits for each setting.
        bit_order: The file's order, if it does not say: "qiskit" (the default) or "openfermion".
        columns: As for `load_observables`.
    """
    with naming(path), ledger() as noted:
        return _counts(_open(path, bit_order, columns), noted)


def read_measurements(
    path: PathLike, bit_order: str | None, columns: ColumnsLike
) -> Measurements | Counts:
    """Return a file's expectation values or its counts, whichever it holds."""
    with naming(path), ledger() as noted:
        source = _open(path, bit_order, columns)
        return _counts(source, noted) if source.holds_counts else _observables(source, noted)


def holds_measurements(sheet: Sheet) -> bool:
    """Return whether a sheet is a table of expectation values or of counts."""
    has_observables = any(
        OBSERVABLES.is_data(row) and re.search(r"[XYZg^(]", row.text) for row in sheet.rows[-3:]
    )
    has_header = any(OBSERVABLES.is_met_by(OBSERVABLES.roles_in(r.cells)) for r in sheet.rows[:20])
    return has_header or has_observables or holds_counts(sheet)


@dataclass(frozen=True)
class _Source:
    """A file's rows, with what the file and the caller say of them."""

    path: PathLike
    sheet: Sheet
    stated: Stated
    bit_order: str | None

    @property
    def holds_counts(self) -> bool:
        roles = {role for role, _ in self.stated.roles.values()}
        if roles & set(OBSERVABLES.roles):
            return False
        return bool(roles & set(COUNTS.roles)) or holds_counts(self.sheet)


def _open(path: PathLike, bit_order: str | None, columns: ColumnsLike) -> _Source:
    check_choice(bit_order, "bit_order", (*BIT_ORDERS, None))
    stated = read_columns(columns)
    with unpacked(path) as plain:
        sheet = _sheet(plain, stated)
    return _Source(path, sheet, stated, _bit_order(sheet, bit_order))


def _sheet(path: Path, stated: Stated) -> Sheet:
    if is_workbook(path):
        return _chosen_sheet(read_sheets(path, fill_merged=True), stated.sheet)
    if stated.sheet is not None:
        raise ValueError(f"it is no workbook, so it has no sheet {stated.sheet!r}. Drop that.")
    if (container := read_container(path)) is not None:
        return _sheet_of_shots(container)
    text = read_text(path)
    if starts_like_fcidump(text):
        raise ValueError(f"it is an FCIDUMP. Read it with {function('load_hamiltonian')}.")
    if _JSON.match(text):
        return json_sheet(text, stated)
    return split_table(_CONTINUED.sub("+ ", text))


def _sheet_of_shots(variables: dict[str, list[Stored]]) -> Sheet:
    """Return the counts in a file of arrays. Its attributes and its bit order become comments."""
    comments = []
    arrays = {}
    for name, stored in variables.items():
        text = f"{name.rpartition('@')[2]}: {' '.join(each.text for each in stored)}"
        if any(each.is_attribute for each in stored) or STATED_BIT_ORDER.fullmatch(text):
            comments.append(aside(quoted(name), text))
        else:
            arrays[name] = [each.array for each in stored]
    return replace(counts_sheet(_shots(arrays)), comments=comments)


def _shots(variables: dict[str, list[np.ndarray]]) -> dict[str, list[list[int]]]:
    """Return the arrays of shots by bits that are named after their settings."""
    shots = {}
    for name, arrays in variables.items():
        is_table = len(arrays) == 1 and arrays[0].ndim == 2 and arrays[0].dtype.kind in "biuf"
        if is_setting(name) and (not is_table or not np.isin(arrays[0], (0, 1)).all()):
            raise ValueError(f"{name!r} is no array of bits. Give it a row of 0 and 1 a shot.")
        if is_setting(name):
            shots[name] = arrays[0].astype(int).tolist()
    if not shots:
        raise ValueError(
            "it holds arrays, of which none is named after a setting such as XZY. For a state, use "
            f"{function('load_matrices')}."
        )
    if others := [quoted(name) for name in variables if name not in shots]:
        warn(f"it has {listing(others)} beside the shots, which was not read. Check that.")
    return shots


def _chosen_sheet(sheets: list[Sheet], name: str | None) -> Sheet:
    """Return the sheet of that name, or the only one with a table."""
    if name is not None:
        chosen = [sheet for sheet in sheets if sheet.name == name]
    else:
        tables = list(filter(_has_table, sheets))
        chosen = tables or sheets or [Sheet([], row_word="row")]
    if len(chosen) != 1:
        names = [sheet.name for sheet in chosen or sheets]
        raise ValueError(
            f"it has data on the sheets {names}. Pick one, as in "
            f"{option('columns', {'sheet': next(iter(names), 'NAME')})}."
        )
    if others := [sheet for sheet in sheets if sheet is not chosen[0]]:
        message = f"{chosen[0].name!r} was read, and not {listing([repr(s.name) for s in others])}."
        assume(f"The sheet {message}")
        if name is None and any(
            len(sheet.rows) > 1 < len(sheet.rows[-1].cells) for sheet in others
        ):
            remedy = option("columns", {"sheet": chosen[0].name})
            warn(f"the sheet {message} If that is all the data, confirm with {remedy}.")
    notes = [
        aside(f"{sheet.place(row)} of the sheet {sheet.name!r}", row.text)
        for sheet in others
        if not _has_table(sheet)
        for row in sheet.rows[:_MOST_NOTES]
    ]
    return replace(chosen[0], comments=chosen[0].comments + notes)


def _has_table(sheet: Sheet) -> bool:
    return holds_table(sheet, OBSERVABLES) or holds_counts(sheet)


def _bit_order(sheet: Sheet, passed: str | None) -> str | None:
    """Return the bit order that the caller passed, or that a title or a comment states."""
    texts = [comment.text for comment in sheet.comments] + [row.text for row in sheet.rows[:20]]
    stated = {match[1].lower() for text in texts for match in STATED_BIT_ORDER.finditer(text)}
    if sheet.row_word == "entry" and not stated:
        for field in (comment for comment in sheet.comments if not comment.origin):
            check_choice(field.text.split(": ")[1], "the file's bit_order", BIT_ORDERS)
    if len(stated | {passed} - {None}) > 1:
        raise ValueError(
            f"it states bit_order {' and '.join(map(repr, sorted(stated)))}, but {passed!r} was "
            "passed. Drop one."
        )
    return next(iter(stated), passed)


def _observables(source: _Source, noted: list[str]) -> Measurements:
    table = read_table(source.sheet, OBSERVABLES, source.stated)
    observables, values, stds = read_observables(table, source.bit_order)
    summary = f"Read {counted(len(values), 'expectation value')} from {source.path}."
    assumptions = merged([summary], noted)
    return Measurements(
        loaded_list(observables, assumptions),
        Rounded.of(values, 0.0, assumptions),
        None if stds is None else Rounded.of(stds, 0.0, assumptions),
    )


def _counts(source: _Source, noted: list[str]) -> Counts:
    sheet, stated = as_long_table(source.sheet, source.stated)
    table = read_table(sheet, COUNTS, stated)
    written: dict[str, Counter[str]] = defaultdict(Counter)
    for entry in read_entries(table, source.bit_order):
        written[entry.setting][entry.outcome.lower()] += entry.count
    tables = with_bit_strings(written)
    check_orientation(table, tables)

    step = -1 if source.bit_order == "openfermion" else 1
    labels = f"the settings and outcomes in {source.path}"
    if source.bit_order:
        assume(f"Qubit 0 is on the {'right' if step == 1 else 'left'} of {labels}, as stated.")
    else:
        assume(f"No bit order was stated for {labels}, so they were kept as they are written.")
    n_shots = sum(counts.total() for counts in tables.values())
    summary = f"Read {counted(n_shots, 'shot')} of {counted(len(tables), 'setting')}"
    assumptions = merged([f"{summary} from {source.path}."], noted)
    by_setting: Counts = {}
    for setting, counts in sorted(tables.items()):
        axes = re.findall("-?.", setting)
        label = marked("".join(axes[::step]), source.bit_order)
        loaded = LoadedCounts()
        for bits, count in sorted(counts.items()):
            loaded[marked(bits[::step], source.bit_order)] = count
        loaded.assumptions = assumptions
        loaded.label = label
        by_setting[label] = loaded
    return loaded_dict(by_setting, assumptions)
