"""Counts from a table with one row for each outcome, or for each shot."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

from ..assumptions import assume
from ..errors import warn
from ..remedies import option
from .digits import rounding_error
from .headers import Column, Layout
from .numerals import Numbers, whole_count
from .outcome_keys import is_outcome, is_setting
from .remarks import counted, listing, quoted
from .roles import qubit_number
from .tables import Table, settling

COUNTS = Layout(
    content="counts",
    roles=("setting", "outcome", "bit", "count", "shots", "frequency"),
    required=(("setting",), ("outcome", "bit")),
    order=("setting", "outcome", "count"),
    is_key=is_setting,
    cells_show_roles=True,
)

_ROUNDED_SHARE = 0.006  # a frequency that was written with two decimals may be off by this much


@dataclass(frozen=True)
class Entry:
    """So many shots of one setting gave one outcome, as it is written at some place of a file."""

    setting: str
    outcome: str
    count: int
    place: str


def read_entries(table: Table, bit_order: str | None) -> list[Entry]:
    """Return the counts of a long table."""
    settings = _settings(table)
    outcomes = _outcomes(table, bit_order)
    places = list(map(table.sheet.place, table.rows))
    for setting, outcome, place in zip(settings, outcomes, places, strict=True):
        if not is_setting(setting):
            raise ValueError(f'{place}: {quoted(setting)} is no setting. Write it like "XZY".')
        if not is_outcome(outcome):
            raise ValueError(f'{place}: {quoted(outcome)} is no outcome. Use bits, as in "010".')
    if table.having("outcome"):
        for column in table.having("bit"):
            table = table.with_role(column, None)

    pairs = list(zip(settings, outcomes, strict=True))
    table = _with_column_of_counts(table, pairs)
    counts = _counts(table, settings)
    table.announce()
    _check_totals(table, settings, counts)
    _warn_of_repeats(table, pairs)
    return list(map(Entry, settings, outcomes, counts, places))


def _settings(table: Table) -> list[str]:
    """Return each row's setting. A blank one is that above it, as under merged cells."""
    (column,) = table.having("setting")
    settings: list[str] = []
    blank_rows = []
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        if not cell and settings:
            blank_rows.append(table.sheet.place(row))
        settings.append(cell.upper() if cell or not settings else settings[-1])
    if blank_rows:
        warn(
            f"the setting is blank on {listing(blank_rows)}, and the one above it was taken. To "
            "silence this, write it in every row."
        )
    return settings


def _outcomes(table: Table, bit_order: str | None) -> list[str]:
    """Return each row's outcome, from its own column or from one column for each qubit."""
    if column := table.first("outcome"):
        return table.cells(column)
    columns = table.having("bit")
    qubits = {qubit_number(column.name) for column in columns} - {None}
    are_stated = all(column.is_stated for column in columns)
    if are_stated and (bit_order is None or len(qubits) < len(columns)):
        assume("The columns of bits are taken to stand in the order of the settings' letters.")
    else:
        if len(qubits) < len(columns):
            raise ValueError(
                f"the columns {listing(list(map(str, columns)))} do not each name another qubit. "
                "Rename them q0, q1 and so on."
            )
        if bit_order is None:
            raise ValueError(
                f"the columns {listing(list(map(str, columns)))} name their qubits, but the "
                f"settings do not. Pass {option('bit_order', 'openfermion')} if qubit 0 is their "
                f"leftmost letter, or {option('bit_order', 'qiskit')} if the rightmost."
            )
        columns.sort(key=lambda each: qubit_number(each.name) or 0, reverse=bit_order == "qiskit")
    bits = ([row.cells[column.position] for column in columns] for row in table.rows)
    return [f"({', '.join(cells)},)" for cells in bits]


def _batches(table: Table, settings: list[str]) -> list[str]:
    """Return each row's setting together with its run. One total belongs to each of these."""
    runs = [table.cells(column) for column in table.having("run")]
    return [" ".join(labels) for labels in zip(settings, *runs, strict=True)]


def _by_setting(settings: list[str], numbers: list[int]) -> dict[str, list[int]]:
    grouped = defaultdict(list)
    for setting, number in zip(settings, numbers, strict=True):
        grouped[setting].append(number)
    return grouped


def _is_running_number(table: Table, column: Column, settings: list[str]) -> bool:
    """Return whether a column goes up by 1, down the whole table or within each setting."""
    cells = table.cells(column)
    if not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    numbers = list(map(int, cells))
    for groups in ([numbers], _by_setting(settings, numbers).values()):
        steps = [later - earlier for group in groups for earlier, later in pairwise(group)]
        if len(steps) > 1 and set(steps) == {1}:
            return True
    return False


def _with_column_of_counts(table: Table, pairs: list[tuple[str, str]]) -> Table:
    """Settle which column counts an outcome's shots, since "shots" and "n" have other meanings."""
    settings = [setting for setting, _ in pairs]
    has_repeats = len(set(pairs)) < len(pairs)
    shots = table.first("shots")
    if (
        shots
        and not table.first("count")
        and not _is_total(table, shots, _batches(table, settings))
    ):
        table = table.with_role(shots, "count")
    numbering = next((each for each in table.having("index") if each.name.lower() == "shot"), None)
    may_count = not has_repeats and not table.first("count", "frequency")
    if numbering and may_count and not numbering.is_stated:
        return _if_it_counts(table, numbering, settings)

    column = table.first("count")
    if column and not column.is_stated and _is_running_number(table, column, settings):
        doubt = (
            f"{column} goes up by 1 from row to row. Pass {settling([column], 'index')} if it "
            f"numbers the shots, or {settling([column], 'count')} if it counts them."
        )
        if has_repeats:
            raise ValueError(doubt)
        if "count" not in column.name.lower():
            warn(f"{doubt} It was taken as the count.")
    if not table.first("count", "frequency"):
        if not any(each.name or each.is_stated for each in table.columns):
            raise ValueError(
                "it has no header, and no third column of counts. If each row is one shot, pass "
                f"{option('columns', ['setting', 'outcome'])}."
            )
        for unknown in table.having(None):
            if table.has_numbers(unknown):
                raise ValueError(
                    f"the header is unclear: {unknown} may hold the counts. Pass "
                    f"{settling([unknown], 'count')}, or {settling([unknown], 'ignore')} if each "
                    "row is one shot."
                )
    return table


def _if_it_counts(table: Table, column: Column, settings: list[str]) -> Table:
    """Take a column "shot" as the count, unless it numbers the rows."""
    if _is_running_number(table, column, settings):
        return table
    warn(
        f"{column} was taken as the count of each outcome. If it numbers the shots, pass "
        f"{settling([column], 'index')}."
    )
    return table.with_role(column, "count")


def _is_total(table: Table, shots: Column, settings: list[str]) -> bool:
    """Return whether a column of shots gives each setting's total, and not each outcome's."""
    if shots.is_stated:
        return True
    grouped = _by_setting(settings, _whole_numbers(table, shots))
    if any(len(set(numbers)) > 1 for numbers in grouped.values()):
        return False
    frequency = table.first("frequency")
    n_distinct = len(set(zip(settings, table.cells(frequency), strict=True))) if frequency else 0
    outcomes_differ = n_distinct > len(grouped)  # then equal numbers cannot be their counts
    if not outcomes_differ and any(len(numbers) > 1 for numbers in grouped.values()):
        warn(
            f"{shots} is the same for all outcomes of a setting, and was taken as the count of "
            f"each. Confirm that with {settling([shots], 'count')}; if it is their total, pass "
            f"{settling([shots], 'shots')}."
        )
    return outcomes_differ


def _whole_numbers(table: Table, column: Column) -> list[int]:
    numbers = []
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        count = whole_count(cell)
        if count is None or column.unit == "%":
            raise ValueError(
                f"{table.sheet.place(row)} has the count {quoted(cell)} in {column}. Counts are "
                "whole numbers of shots, without separators, and not mitigated values. Beside "
                "frequencies, give a column of each setting's shots."
            )
        numbers.append(count)
    return numbers


def _shares(table: Table, column: Column) -> tuple[list[float], float]:
    """Return a column of frequencies as fractions of 1, and the error of their digits."""
    numbers = Numbers()
    cells = table.cells(column)
    quantities = list(map(numbers.quantity, cells, map(table.sheet.place, table.rows)))
    is_percent = column.unit == "%" or any(each.is_percent for each in quantities)
    scale = 0.01 if is_percent else 1.0
    return [scale * each.value for each in quantities], scale * rounding_error(cells)


def _counts(table: Table, settings: list[str]) -> list[int]:
    """Return each row's count: as it is given, from its frequency, or 1 for a single shot."""
    if column := table.first("count"):
        return _whole_numbers(table, column)
    column = table.first("frequency")
    if column is None:
        assume("Each row of the table is one shot.")
        return [1] * len(table.rows)
    shots = table.first("shots")
    shares, error = _shares(table, column)
    if shots is None or max(shares) > 1:
        if shots is None and max(shares) <= 1:
            raise ValueError(
                f"{column} holds fractions, which do not say how many shots were taken. Give "
                "whole numbers of shots, or add a column shots with each setting's total."
            )
        counts = _whole_numbers(table, column)
        batches = _by_setting(_batches(table, settings), counts).values()
        if shots is None and all(abs(sum(each) - 100) <= len(each) / 2 for each in batches):
            warn(
                f"{column} adds up to 100 in each setting, and was taken as counts. Confirm that "
                f"with {settling([column], 'count')}; if it is in percent, mark it with %, and add "
                "a column shots."
            )
        return counts
    counts = []
    for row, share, total in zip(table.rows, shares, _whole_numbers(table, shots), strict=True):
        count = round(share * total)
        if count < 0 or abs(share * total - count) > total * (error + 1e-12):
            raise ValueError(
                f"{table.sheet.place(row)}: the frequency {share:g} of {total} shots is no whole "
                "count. Give the counts as they were measured, and not mitigated values."
            )
        counts.append(count)
    assume(f"The counts are {column} times {shots}, rounded to whole numbers.")
    return counts


def _check_totals(table: Table, settings: list[str], counts: list[int]) -> None:
    """Warn if the counts disagree with what the table also says of them."""
    groups = _batches(table, settings)
    sums = {group: sum(numbers) for group, numbers in _by_setting(groups, counts).items()}
    if shots := table.first("shots"):
        for group, cell in zip(groups, table.cells(shots), strict=True):
            if whole_count(cell) != sums[group]:
                warn(
                    f"the counts of {group} add up to {sums[group]}, but {shots} says "
                    f"{quoted(cell)}. A row may be lost. If not, pass "
                    f"{settling([shots], 'ignore')}."
                )
                break
    frequency = table.first("frequency")
    if frequency is None or table.first("count") is None:
        return
    try:
        shares, _ = _shares(table, frequency)
    except ValueError:
        shares = [-1.0] * len(counts)
    for group, count, share in zip(groups, counts, shares, strict=True):
        if share != count and abs(share * sums[group] - count) > _ROUNDED_SHARE * sums[group]:
            warn(
                f"{frequency} disagrees with the counts of {group}, and was not used. A row may be "
                f"lost. If not, pass {settling([frequency], 'ignore')}."
            )
            break


def _warn_of_repeats(table: Table, pairs: list[tuple[str, str]]) -> None:
    """Warn of a row that stands twice without a reason, since its shots then count twice."""
    keys: list[tuple[str, ...]] = list(pairs)
    if not table.first("count", "frequency"):  # single shots repeat, but their numbers do not
        numbering = table.first("index")
        if numbering is None:
            return
        numbers = table.cells(numbering)
        keys = [(setting, number) for (setting, _), number in zip(pairs, numbers, strict=True)]
    for column in table.having("run"):
        assume(f"All runs in {column} are taken to be of one state, and were pooled.")
        keys = [(*key, run) for key, run in zip(keys, table.cells(column), strict=True)]
    if repeated := [key for key, n_rows in Counter(keys).items() if n_rows > 1]:
        rows = [row for row, key in zip(table.rows, keys, strict=True) if key == repeated[0]]
        warn(
            f"the table repeats {counted(len(repeated), 'row')}, such as {' '.join(repeated[0])} "
            f"on {table.sheet.place(rows[0])} and {table.sheet.place(rows[1])}. Their shots were "
            "added, so a copy makes the bound too sure. If they are separate runs of one state, "
            f"name the runs in {option('columns', {'NAME': 'run'})}."
        )
