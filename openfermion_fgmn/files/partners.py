"""Find a state's imaginary part. Its real part alone is a state too, and would pass unnoticed."""

import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

_CLEAR = (("real", "imag"), ("real", "imaginary"), ("re", "im"))
_POSSIBLE = (*_CLEAR, ("real", "img"), ("real", "im"), ("re", "imag"), ("r", "i"))
_NEAREST = 6  # files that are looked into
_MAX_BYTES = 2**23


def other_names(name: str, *, clear: bool) -> Iterator[tuple[str, bool]]:
    """Yield the names that the other part might have, and whether that would be the imaginary one.

    With ``clear``, real or re must stand as a word of its own.
    """
    for words in _CLEAR if clear else _POSSIBLE:
        for own, other in (words, words[::-1]):
            for case in (str.lower, str.title, str.upper):
                before = "(?<![A-Z])" if case is not str.lower else "(?<![A-Za-z])"
                pattern = f"{before}{case(own)}(?![a-z])" if clear else case(own)
                if clear and (every := re.sub(pattern, case(other), name)) != name:
                    yield every, own == words[0]
                for found in re.finditer(pattern, name):
                    yield name[: found.start()] + case(other) + name[found.end() :], own == words[0]


def named_partners(path: Path, *, clear: bool) -> Iterator[tuple[Path, Path]]:
    """Yield the (real, imaginary) files that a file's name, or its folder's, points to."""
    others = [
        (path.with_name(name), is_imag) for name, is_imag in other_names(path.name, clear=clear)
    ]
    if not clear and (folder := path.absolute().parent).name:
        names = other_names(folder.name, clear=True)
        others += [(folder.with_name(name) / path.name, is_imag) for name, is_imag in names]
    for other, is_imag in others:
        if other.is_file():
            yield (path, other) if is_imag else (other, path)


def says_real(name: str) -> bool:
    """Return whether a name has the word real in it."""
    return bool(re.search(r"(?<![A-Za-z])(real|REAL)(?![a-z])|Real(?![a-z])", name))


def neighbours(path: Path) -> list[Path]:
    """Return the small files beside one whose names are most like its own, and have no partner."""

    def likeness(other: Path) -> int:
        """Count the letters that both names start with, and those that both end with."""
        ends = (zip(path.name[::step], other.name[::step], strict=False) for step in (1, -1))
        return sum(len(list(takewhile(lambda pair: pair[0] == pair[1], own))) for own in ends)

    try:
        others = [
            other
            for other in path.parent.iterdir()
            if other.name != path.name and (other.suffix == path.suffix or other.stem == path.stem)
        ]
        nearest = sorted(others, key=likeness, reverse=True)[:_NEAREST]
        small = [
            other for other in nearest if other.is_file() and other.stat().st_size < _MAX_BYTES
        ]
    except OSError:
        return []
    return [other for other in small if not any(named_partners(other, clear=True))]
