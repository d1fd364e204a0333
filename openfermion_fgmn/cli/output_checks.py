"""Check the files that are to be written, before any long work."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from ..disk import check_writable, is_stream
from ..files.partners import named_partners

_OUTPUTS = ("save", "csv", "plot")
_PICTURES = (".png", ".pdf", ".svg")
_OTHER_TABLES = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".parquet", ".zip")


def check_targets(options: Namespace) -> None:
    """Refuse outputs that cannot be written, or would overwrite an input or each other."""
    taken = _inputs(options)
    for flag in _OUTPUTS:
        if path := vars(options).get(flag):
            _check(flag, Path(path), taken)
    if options.plot and Path(options.plot).suffix.lower() not in _PICTURES:
        raise ValueError(
            f"--plot {options.plot} has no known format. End it in .png, .pdf or .svg."
        )
    if options.csv and Path(options.csv).suffix.lower() in _OTHER_TABLES:
        raise ValueError(
            f"--csv {options.csv} names a format that is not written. End it in .csv or .xlsx."
        )


def check_numbered_targets(options: Namespace, indices: Iterable[int]) -> None:
    """Refuse a --save whose files for the states of a stack cannot all be written."""
    if not options.save:
        return
    if is_stream(options.save):
        raise ValueError(f"--save {options.save} takes one result. Name a file, or add --index.")
    taken = _inputs(options) | {
        Path(path).resolve() for path in (options.csv, options.plot) if path
    }
    for index in indices:
        path = numbered(options.save, index)
        if path.exists() or path.resolve() in taken:
            _check("save", path, taken)


def numbered(path: str, index: int) -> Path:
    """Return the file for one result of a stack."""
    return Path(path).with_stem(f"{Path(path).stem}_{index}")


def _inputs(options: Namespace) -> set[Path]:
    """Return the files that any other argument names, also as FILE:KEY, and their other parts."""
    words = []
    for name, value in vars(options).items():
        if name not in (*_OUTPUTS, "command"):
            words += value if isinstance(value, list) else [value]
    texts = [word for word in words if isinstance(word, str) and len(word) < 4096]
    paths = [Path(name) for text in texts for name in (text, text.rsplit(":", 1)[0])]
    files = list(filter(_is_file, paths))
    parts = [part for path in files for pair in named_partners(path, clear=True) for part in pair]
    return {path.resolve() for path in files + parts}


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a word that is too long for a file's name
        return False


def _check(flag: str, path: Path, taken: set[Path]) -> None:
    try:
        check_writable(path)
    except OSError as error:
        raise ValueError(f"--{flag}: {error}") from error
    if is_stream(path):
        return
    if path.resolve() in taken:
        raise ValueError(f"--{flag} {path} is in use as another file of this run. Choose another.")
    taken.add(path.resolve())
