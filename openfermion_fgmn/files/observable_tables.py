"""Expectation values and their errors, from a table."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..assumptions import assume
from ..errors import warn
from ..remedies import option
from .grid_lines import counts_up
from .headers import Column, Layout
from .notation import is_observable, parse_observable
from .numerals import Numbers, Quantity
from .remarks import counted, listing, quoted, quoted_lines
from .roles import ERROR_ROLES, mentions_error
from .tables import Table, settling
from .text_rows import Comment, Row

OBSERVABLES = Layout(
    content="observables and their values",
    roles=("observable", "value", *ERROR_ROLES),
    required=(("observable",), ("value",)),
    order=("observable", "value", "error"),
    is_key=is_observable,
)

_SAME_ERRORS = 0.05  # a variance that was rounded may differ this much from the error squared
_INDEPENDENT = re.compile(r"stat|sys", re.IGNORECASE)
# A number or a dash that stands apart in front of an observable, and one within a sum.
_IN_FRONT = re.compile(r"(-?\d[\d.]*(?:e[-+]?\d+)?|-) +(?!\*)[^^]*|(\d+) +\[.*", re.IGNORECASE)
_LATER_FACTOR = re.compile(r".[-+] +[(\d]")
_PLUS_MINUS = re.compile(r"\u00b1|\+/?-")


def read_observables(
    table: Table, bit_order: str | None
) -> tuple[list[Any], np.ndarray, np.ndarray | None]:
    """Return a table's observables, their values, and their standard errors if it has any."""
    (observable_column,) = table.having("observable")
    (value_column,) = table.having("value")
    _refuse_decimal_commas(table)
    _check_factors(table, observable_column)
    numbers = Numbers()
    observables, quantities = [], []
    for row in table.rows:
        place = table.sheet.place(row)
        try:
            observables.append(parse_observable(row.cells[observable_column.position], bit_order))
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        quantities.append(numbers.quantity(row.cells[value_column.position], place))

    is_percent = np.array([each.is_percent or value_column.unit == "%" for each in quantities])
    values = np.array([each.value for each in quantities]) * value_column.factor
    values[is_percent] /= 100
    stds = _total_error(_error_sources(table, numbers, quantities, values, is_percent))
    if stds is None:
        _refuse_possible_errors(table, observable_column)
        _warn_of_errors_in_words(table)
    table.announce()
    _warn_of_repeats(table, observables)
    if stds is None:
        assume("The file gives no errors: its values are taken as exact, unless errors are passed.")
    else:
        assume("The file's errors are taken as standard errors of its values.")
    return observables, values, stds


def _refuse_decimal_commas(table: Table) -> None:
    """Refuse X0,0,5 in a table without a header."""
    if any(column.name or column.is_stated for column in table.columns):
        return
    for row in table.rows:
        if re.fullmatch(r"-?\d,(\d\d+|[1-9])", ",".join(row.cells[1:])):
            raise ValueError(
                f"{table.sheet.place(row)} is ambiguous: a decimal comma, or two numbers. Use "
                "decimal points."
            )


def _check_factors(table: Table, column: Column) -> None:
    """Speak up if the factors of all observables may be the rows' numbers, bullets or labels."""
    cells = table.cells(column)
    matches = [_IN_FRONT.fullmatch(cell) for cell in cells]
    fronts = [(match[1] or match[2]).removesuffix(".") for match in matches if match]
    if column.is_stated or len(fronts) < len(cells):
        return
    example = quoted(cells[-1])
    remedy = (
        "If it is no factor, remove it or put a comma behind it, and name all columns in a header. "
        f"If it is one, pass {settling([column], 'observable')}."
    )
    if counts_up(fronts):
        raise ValueError(
            f"the number in front of each observable, as in {example}, counts the rows, but may "
            f"be its factor. {remedy}"
        )
    is_plain = not any(map(_LATER_FACTOR.search, cells))
    if set(fronts) == {"-"} or (table.sheet.is_split_at_blanks and is_plain):
        warn(
            f"what stands in front of each observable, as in {example}, was taken as its factor. "
            f"{remedy}"
        )


def _warn_of_errors_in_words(table: Table) -> None:
    """Warn of a title, comment or note that gives an error, if the values count as exact."""
    texts: list[Row | Comment] = [*table.titles, *table.notes()]
    telling = [
        each
        for each in texts
        if re.search(r"\d", each.text)
        and (mentions_error(re.sub("(?i)delta", "", each.text)) or _PLUS_MINUS.search(each.text))
    ]
    if telling:
        warn(
            f"{quoted_lines(table.sheet, telling)} may give errors, but was not applied, so the "
            "values count as exact. Write the errors in a column of their own."
        )


def _refuse_possible_errors(table: Table, observable_column: Column) -> None:
    """Refuse to leave out numbers that may be the only errors.

    Columns in front of the observable, such as a temperature, label the rows.
    """
    for column in table.having(None):
        is_label = column.position < observable_column.position and not mentions_error(column.name)
        if table.has_numbers(column) and not is_label:
            raise ValueError(
                f"the column {column} is not understood, and without it the values would count as "
                f"exact. Pass {settling([column], 'error')} if it holds standard errors, or "
                f"{settling([column], 'ignore')}."
            )


def _error_sources(
    table: Table,
    numbers: Numbers,
    quantities: list[Quantity],
    values: np.ndarray,
    value_is_percent: np.ndarray,
) -> dict[Column, np.ndarray]:
    """Return the standard errors that each column gives. Those of 0.90(1) count as its own."""
    (value_column,) = table.having("value")
    written: dict[Column, list[Quantity | None]] = {}
    if any(each.error for each in quantities):
        written[value_column] = [each.error for each in quantities]
    for column in table.having(*ERROR_ROLES):
        cells = [re.sub(r"^(\u00b1|\+/?-) *", "", cell) for cell in table.cells(column)]
        if not any(cells):
            warn(f"the column of errors {column} is empty, so it adds no error to the values.")
            continue
        written[column] = [
            numbers.quantity(cell, table.sheet.place(row)) if cell else None
            for cell, row in zip(cells, table.rows, strict=True)
        ]

    sources = {}
    for column, errors in written.items():
        for row, error in zip(table.rows, errors, strict=True):
            if error is None or error.value < 0 or error.error is not None:
                raise ValueError(
                    f"{table.sheet.place(row)}: the error is missing or negative in {column}. "
                    "Give every row one, or none."
                )
        present = [error for error in errors if error is not None]
        sources[column] = _standard_errors(column, present, values, value_is_percent)
    return sources


def _standard_errors(
    column: Column, errors: list[Quantity], values: np.ndarray, value_is_percent: np.ndarray
) -> np.ndarray:
    """Return one column's errors in the unit of the values."""
    is_percent = np.array([error.is_percent or column.unit == "%" for error in errors])
    sizes = np.array([error.value for error in errors]) * abs(column.factor)
    sizes[is_percent] /= 100
    if column.role == "relative_error":
        return sizes * abs(values)
    if (value_is_percent & ~is_percent).any() and not column.is_stated:
        warn(
            f"the values are in percent, but the errors in {column} have no unit, and were taken "
            "as they stand. If they are in percent too, mark them with %."
        )
    if column.role == "variance":
        return np.sqrt(sizes)
    is_unclear = is_percent & ~value_is_percent
    if is_unclear.any() and not (column.is_stated and column.role == "error"):
        remedy = (
            f"Pass {settling([column], 'relative_error')} or {settling([column], 'error')}."
            if column.role == "error"
            else "Write the value and its error in one unit."
        )
        warn(
            f"the errors in {column} are in percent, which may mean of each value, or of 1. The "
            f"larger was taken. {remedy}"
        )
        sizes[is_unclear] *= np.maximum(abs(values[is_unclear]), 1)
    return sizes


def _total_error(sources: dict[Column, np.ndarray]) -> np.ndarray | None:
    """Add errors in quadrature. Variances or relative errors beside plain ones restate those."""
    plain = next((column for column in sources if column.role == "error"), None)
    distinct: dict[Column, np.ndarray] = {}
    for column, errors in sources.items():
        is_own_source = column.is_stated or _INDEPENDENT.search(column.name)
        if plain is None or column.role in ("error", "value") or is_own_source:
            distinct[column] = errors
        elif np.allclose(errors, sources[plain], rtol=_SAME_ERRORS, atol=0):
            assume(f"The errors in {column} restate those in {plain}, and count once.")
        else:
            warn(
                f"{column} gives other errors than {plain}, and was not used. To add them in "
                f"quadrature, pass {settling([column], column.role)}; if not, "
                f"{settling([column], 'ignore')}."
            )
    if len(distinct) < 2:
        return next(iter(distinct.values()), None)
    names = listing(list(map(str, distinct)))
    assume(f"The errors in {names} are taken as independent, and were added in quadrature.")
    n_unexplained = sum(not (each.is_stated or _INDEPENDENT.search(each.name)) for each in distinct)
    if n_unexplained > 1:
        warn(
            f"{names} all hold errors, which were added in quadrature. To use only one, ignore "
            f"the others, as in {settling(list(distinct)[1:], 'ignore')}."
        )
    return np.sqrt(sum(errors**2 for errors in distinct.values()))


def _warn_of_repeats(table: Table, observables: list[Any]) -> None:
    """Warn of an observable that stands twice, unless a column of runs says why."""
    runs = table.having("run")
    rows_of = defaultdict(list)
    for row, observable in zip(table.rows, observables, strict=True):
        run = tuple(row.cells[column.position] for column in runs)
        terms = observable.terms.items() if hasattr(observable, "terms") else observable.to_list()
        rows_of[run, frozenset(terms)].append(row)
    if runs:
        assume(f"All runs in {runs[0]} are taken to be of one state.")
    if repeated := [rows for rows in rows_of.values() if len(rows) > 1]:
        (column,) = table.having("observable")
        first, second = repeated[0][:2]
        warn(
            f"the table repeats {counted(len(repeated), 'observable')}, such as "
            f"{quoted(first.cells[column.position])} on {table.sheet.place(first)} and "
            f"{table.sheet.place(second)}. All rows were taken to be of one state. If they are of "
            f"several, split the file; if not, name the runs in "
            f"{option('columns', {'NAME': 'run'})}."
        )
