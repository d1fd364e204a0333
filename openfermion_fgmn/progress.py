"""Progress bars: on a terminal or in a notebook, and only once the work has taken a while."""

import sys
from contextlib import nullcontext
from typing import Any

_QUIET_SECONDS = 2  # before a bar that nobody asked for appears


def bar(progress: bool | None, **options: Any) -> Any:
    """Return a tqdm bar, or None where none is wanted, as a context manager."""
    is_wanted = _is_watched() if progress is None else progress
    if not is_wanted:
        return nullcontext()
    from tqdm import tqdm

    return tqdm(delay=0 if progress else _QUIET_SECONDS, leave=False, **options)


def _is_watched() -> bool:
    """Return whether this runs in a notebook or on a terminal."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
