"""Recognise tables of counts, and unfold those with settings and outcomes along their edges."""

from dataclasses import replace

from ..assumptions import assume
from ..errors import warn
from ..remedies import option
from .calibrations import NAMES_AN_EDGE
from .count_tables import COUNTS
from .headers import is_series_header
from .numerals import whole_count
from .observable_tables import OBSERVABLES
from .outcome_keys import is_outcome, is_pauli_setting, is_setting
from .remarks import listing, quoted
from .roles import Stated
from .tables import without_footer
from .text_rows import Row, Sheet

_MOST_TITLES = 50  # lines above a header


def holds_counts(sheet: Sheet) -> bool:
    """Return whether a header, or rows such as XX,01,480, mark a table as one of counts."""
    for row in sheet.rows[:_MOST_TITLES]:
        if COUNTS.is_met_by(COUNTS.roles_in(row.cells)) or _listed_along(row):
            return True
        if OBSERVABLES.is_met_by(OBSERVABLES.roles_in(row.cells)):
            return False
    return bool(sheet.rows) and all(map(_is_bare_count, sheet.rows))


def _is_bare_count(row: Row) -> bool:
    if len(row.cells) != 3 or not is_pauli_setting(row.cells[0]):
        return False
    setting, outcome, count = row.cells
    has_all_bits = len(outcome) == len(setting.replace("-", "")) > 1 and not outcome.strip("01")
    return has_all_bits and count.isdecimal()


def _listed_along(row: Row) -> str | None:
    """Return "setting" or "outcome", if a row is the header of a wide table that lists them."""
    if is_series_header(row):
        return None
    corner, *names = _without_margin(row)
    corner_role = COUNTS.meaning_of(corner)[0]
    if corner and corner_role not in ("setting", "outcome", "index"):
        return None
    if not corner and any(map(is_pauli_setting, names)) and any(map(is_outcome, names)):
        return None  # a row of data behind a blank margin
    n_settings = sum(map(is_pauli_setting, names))
    n_outcomes = sum(map(is_outcome, names))
    if 2 * max(n_settings, n_outcomes) <= len(names):
        return None
    return "setting" if n_settings > n_outcomes or corner_role == "outcome" else "outcome"


def _without_margin(row: Row) -> list[str]:
    """Return a header from its corner on, which may be blank."""
    first = next(position for position, cell in enumerate(row.cells) if cell)
    has_corner = not is_setting(row.cells[first]) and not is_outcome(row.cells[first])
    return row.cells[first if has_corner else max(first - 1, 0) :]


def as_long_table(sheet: Sheet, stated: Stated) -> tuple[Sheet, Stated]:
    """Return a table of settings by outcomes with one row for each cell; others as they are."""
    candidates = sheet.rows[:_MOST_TITLES]
    if stated.is_complete or any(COUNTS.is_met_by(COUNTS.roles_in(r.cells)) for r in candidates):
        return sheet, stated
    for n_titles, header in enumerate(candidates):
        is_last = header is sheet.rows[-1]
        if not is_last and (edge := _listed_along(header)):
            return _unfolded(sheet, n_titles, edge, stated)
        if COUNTS.is_data(header):
            break
    return sheet, stated


def _unfolded(sheet: Sheet, n_titles: int, edge: str, stated: Stated) -> tuple[Sheet, Stated]:
    header = sheet.rows[n_titles]
    corner = len(header.cells) - len(_without_margin(header))
    is_listed = is_setting if edge == "setting" else is_outcome
    ignored = {key for key, (role, _) in stated.roles.items() if role == "ignore"}
    positions = [k for k in range(len(header.cells)) if k != corner]
    listed = [k for k in positions if is_listed(header.cells[k]) and header.cells[k] not in ignored]
    others = [k for k in positions if not is_listed(header.cells[k])]
    names = ["setting", "outcome", "count", *(header.cells[k] for k in others)]
    corner_role = COUNTS.meaning_of(header.cells[corner])[0]
    if corner_role == ("outcome" if edge == "setting" else "setting"):  # it may state a unit
        names[names.index(corner_role)] = header.cells[corner]

    rows = [*sheet.rows[:n_titles], Row(header.line, names)]
    blanks = []
    for row in without_footer(sheet, sheet.rows[n_titles + 1 :], COUNTS):
        if len(row.cells) > len(header.cells):
            raise ValueError(f"{sheet.place(row)} has more cells than the header. Correct it.")
        cells = row.cells + [""] * (len(header.cells) - len(row.cells))
        has_named_corner = corner_role in ("setting", "outcome")
        if edge == "outcome" and not has_named_corner and is_outcome(cells[corner]):
            raise ValueError(
                f"{sheet.place(header)}: the table is ambiguous, since both edges are bits. Name "
                "its first column prepared or outcome, after what it lists."
            )
        for k in others:
            name = header.cells[k]
            is_total = COUNTS.meaning_of(name)[0] == "shots"
            is_run = COUNTS.meaning_of(name)[0] == "run"
            is_explained = is_total or is_run or name in stated.roles or k < corner
            if not is_explained and whole_count(cells[k]) is not None:
                raise ValueError(
                    f"{sheet.place(header)}: {quoted(name)} heads a column of counts, but is no "
                    f"{edge}. Correct it, or pass {option('columns', {name: 'ignore'})}."
                )
        for k in listed:
            pair = [header.cells[k], cells[corner]]
            setting, outcome = pair if edge == "setting" else pair[::-1]
            if not cells[k]:
                blanks.append(f"{setting} {outcome}")
            extra = [cells[other] for other in others]
            rows.append(Row(row.line, [setting, outcome, cells[k] or "0", *extra]))
    is_vague = not NAMES_AN_EDGE.search(header.cells[corner])
    if is_vague and corner_role and all(map(str.isdecimal, rows[-1].cells[:2])):
        warn(
            f"both edges of the table are bits, and {quoted(header.cells[corner])} was taken to "
            f"list the {'outcomes' if edge == 'setting' else 'prepared states'}. Name that column "
            "prepared or outcome, after what it lists."
        )
    assume(f"The table has one column for each {edge}, and its cells are the counts.")
    warn_of_blank_counts(blanks)
    unlisted = {key: role for key, role in stated.roles.items() if not is_listed(str(key))}
    return replace(sheet, rows=rows), replace(stated, roles=unlisted)


def warn_of_blank_counts(blanks: list[str]) -> None:
    """Warn that counts which are empty or null, as pandas writes unseen outcomes, became 0."""
    if blanks:
        warn(
            f"no count is given for {listing(blanks)}, and 0 was taken. If those outcomes were "
            "never seen, write 0."
        )
