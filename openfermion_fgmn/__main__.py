"""Run the `fgmn` command as ``python -m openfermion_fgmn``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
