"""Which bits of a readout calibration were prepared, and which were read. Both look alike."""

from collections import Counter, defaultdict

from ..assumptions import assume
from ..errors import warn
from ..remedies import option
from .tables import Table


def check_orientation(table: Table, by_prepared: dict[str, Counter[str]]) -> None:
    """Warn of a calibration that may be transposed, unless the caller has said which way it is.

    Only a header shows that, or equal shots for each prepared state.
    """
    (column,) = table.having("setting")
    if column.is_stated or any(prepared.strip("01") for prepared in by_prepared):
        return
    is_named = bool(column.name) and not table.sheet.is_nested
    side = "outer keys" if table.sheet.is_nested else "first bits of each row"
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
    remedy = (
        f"Confirm that with {option('columns', ['setting', 'outcome', 'count'])}; if they are the "
        f"outcomes, pass {option('columns', ['outcome', 'setting', 'count'])}."
    )
    if len(by_outcome) > 1 and len(per_outcome) == 1:
        advice = f"Its {side} were taken as the prepared states. {remedy}"
        warn(
            f"the calibration seems to be transposed: each outcome has {min(per_outcome)} shots in "
            f"all, but {shots}. {'Check the names of its columns.' if is_named else advice}"
        )
    # A prepared state is mostly read as itself, so bits that only stand inside were not prepared.
    elif not is_named and set(by_outcome) <= set(by_prepared) and by_outcome != by_prepared:
        warn(
            f"the calibration may be transposed, since {shots}. Its {side} were taken as the "
            f"prepared states. {remedy}"
        )
