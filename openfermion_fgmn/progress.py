"""Progress bars: on a terminal or in a notebook, and only once the work has taken a while."""

import sys
from contextlib import nullcontext
from typing import Any


def bar(progress: bool | None, **options: Any) -> Any:
    """Return a tqdm bar, or None where none is wanted, as a context manager."""
    notebook = "ipykernel" in sys.modules
    if not (progress or (progress is None and (notebook or (sys.stderr and sys.stderr.isatty())))):
        return nullcontext()
    from tqdm import tqdm

    return tqdm(delay=0 if progress else 2, leave=False, **options)
