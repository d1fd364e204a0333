"""The progress bar of a solve."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ..linalg.threads import serial_blas
from ..progress import bar
from ..sdp.monitor import Monitor


@contextmanager
def monitored(
    name: str, tol: float, time_limit: float | None, progress: bool | None
) -> Iterator[Monitor]:
    """Run a solve on the solver's own threads, showing how many digits of the gap are done."""
    digits = max(-math.log10(tol), 1)
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with (
        serial_blas(),
        bar(progress, total=digits, desc=name, bar_format=layout, miniters=0) as shown,
    ):

        def report(gap: float, seconds: float) -> None:
            to_go = f"about {shown.format_interval(seconds)} to go" if seconds < 1e6 else "stalled"
            shown.set_postfix_str(f"gap {gap / 2:.1e}, {to_go}", refresh=False)
            shown.update(min(max(-math.log10(max(gap / 2, tol)), 0), digits) - shown.n)

        yield Monitor(time_limit, None if shown is None else report)
