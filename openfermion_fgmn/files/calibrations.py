"""Which bits of a readout calibration were prepared, and which were read. Both look alike."""

import re
from collections import Counter, defaultdict

from ..assumptions import assume
from ..errors import warn
from ..remedies import option
from .tables import Table, settling

# A state or a label may be what was prepared, or what was found.
NAMES_AN_EDGE = re.compile("prepared|setting|basis|outcome|measured|result", re.IGNORECASE)


def check_orientation(table: Table, by_prepared: dict[str, Counter[str]]) -> None:
    """Warn of a calibration that may be transposed, unless the caller has said which way it is.

    Only a header shows that, or equal shots for each prepared state.
    """
    (column,) = table.having("setting")
    if column.is_stated or any(prepared.strip("01") for prepared in by_prepared):
        return
    names = " ".join(each.name for each in table.having("setting", "outcome", "bit"))
    is_named = bool(NAMES_AN_EDGE.search(names)) and not table.sheet.is_nested
    side = "outer keys" if table.sheet.is_nested else f"bits in {column}"
    if not is_named:
        assume(f"The calibration's {side} are taken as the prepared states.")

    by_outcome: dict[str, Counter[str]] = defaultdict(Counter)
    for prepared, counts in by_prepared.items():
        for outcome, count in (+counts).items():
            by_outcome[outcome][prepared] = count
    per_prepared = {counts.total() for counts in by_prepared.values()}
    per_outcome = {counts.total() for counts in by_outcome.values()}
    if len(per_prepared) == 1:
        return
    shots = f"the prepared states have from {min(per_prepared)} to {max(per_prepared)} shots"
    advice = f"Its {side} were taken as the prepared states. {_remedy(table)}"
    if len(by_outcome) > 1 and len(per_outcome) == 1:
        warn(
            f"the calibration seems to be transposed: each outcome has {min(per_outcome)} shots in "
            f"all, but {shots}. {'Check the names of its columns.' if is_named else advice}"
        )
    # A prepared state is mostly read as itself, so bits that only stand inside were not prepared.
    elif not is_named and set(by_outcome) <= set(by_prepared) and by_outcome != by_prepared:
        warn(f"the calibration may be transposed, since {shots}. {advice}")


def _remedy(table: Table) -> str:
    (column,) = table.having("setting")
    confirming = f"Confirm that with {settling([column], 'setting')}"
    if (other := table.first("outcome")) is None:
        return f"{confirming}."
    swapped = option("columns", {column.key: "outcome", other.key: "setting"})
    return f"{confirming}; if they are the outcomes, pass {swapped}."
