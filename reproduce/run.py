"""Regenerate both tables and every numerical figure of the paper.

The quick mode has coarse grids and up to four parties. Either mode can be interrupted, and
goes on where it was when started again.
"""

import argparse
from pathlib import Path

import figures
import tables


def main():
    """Write the figures and tables.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="fine grids, and up to seven parties")
    parser.add_argument("--output", type=Path, default=Path("paper-results"))
    options = parser.parse_args()
    folder = options.output / ("full" if options.full else "quick")
    work = folder / "checkpoints"
    work.mkdir(parents=True, exist_ok=True)

    for draw in figures.ALL:
        draw(work, options.full).savefig(folder / f"{draw.__name__}.png", dpi=110)
    sizes = range(2, 7 if options.full else 5)
    text = "\n".join(
        [tables.noise_table(work), tables.thermal_table(work, sizes), tables.product_state_check()]
    )
    (folder / "tables.md").write_text(text)
    print(f"\n{text}\nThe figures are in {folder}.")


if __name__ == "__main__":
    main()
