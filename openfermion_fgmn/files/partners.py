"""Find a state's imaginary part. Its real part alone is a state too, and would pass unnoticed."""

import heapq
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from os.path import commonprefix
from pathlib import Path

_CLEAR = (("real", "imag"), ("real", "imaginary"), ("re", "im"))
_POSSIBLE = (*_CLEAR, ("real", "img"), ("real", "im"), ("re", "imag"), ("r", "i"))
_NUMBER = re.compile(r"\d+")
_NEAREST = 6  # files that are looked into
_MAX_BYTES = 2**23  # of such a file, so that looking takes no time


def other_names(name: str, *, clear: bool) -> Iterator[tuple[str, bool]]:
    """Yield the names that the other part might have, and whether that would be the imaginary one.

    With ``clear``, real or re must stand as a word of its own.
    """
    for real, imaginary in _CLEAR if clear else _POSSIBLE:
        for word, other_word in ((real, imaginary), (imaginary, real)):
            for case in (str.lower, str.title, str.upper):
                before = "(?<![A-Za-z])" if case is str.lower else "(?<![A-Z])"
                pattern = f"{before}{case(word)}(?![a-z])" if clear else case(word)
                replacement = case(other_word)
                if clear and (everywhere := re.sub(pattern, replacement, name)) != name:
                    yield everywhere, word == real
                for found in re.finditer(pattern, name):
                    yield name[: found.start()] + replacement + name[found.end() :], word == real


def is_named_partner(real: str, imaginary: str) -> bool:
    """Return whether two names are like rho_re and rho_im."""
    return (imaginary, True) in other_names(real, clear=False)


def named_partners(path: Path, *, clear: bool) -> Iterator[tuple[Path, Path]]:
    """Yield the (real, imaginary) files that a file's name, or its folder's, points to."""
    others = [
        (path.with_name(name), is_imag) for name, is_imag in other_names(path.name, clear=clear)
    ]
    folder = path.absolute().parent
    if not clear and folder.name:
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
    stem = path.name.split(".")[0]
    numbers = _NUMBER.findall(path.name)
    partners = tuple({name for name, _ in other_names(stem, clear=False)} | {stem})

    def likeness(name: str) -> tuple[bool, int, int]:
        """Prefer the same numbers, then the most letters in common at both ends."""
        start = commonprefix([path.name, name])  # noqa: RUF071
        end = commonprefix([path.name[::-1], name[::-1]])  # noqa: RUF071
        return _NUMBER.findall(name) == numbers, len(start) + len(end), len(start)

    try:
        names = set(os.listdir(path.parent)) - {path.name}
        alike = (name for name in names if name.endswith(path.suffix) or name.startswith(partners))
        nearest = map(path.with_name, heapq.nlargest(_NEAREST, sorted(alike), key=likeness))
        small = [
            other for other in nearest if other.is_file() and other.stat().st_size < _MAX_BYTES
        ]
    except OSError:
        return []
    return [other for other in small if not any(named_partners(other, clear=True))]


def starts_with_a_population(path: Path) -> bool:
    """Return whether a text starts with a diagonal entry, which no imaginary part has."""
    with suppress(OSError, ValueError), open(path, "rb") as file:
        first = re.match(rb"\s*(\d*\.\d+(e[-+]?\d+)?)[\s,;]", file.read(64), re.IGNORECASE)
        return first is not None and 1e-7 < float(first[1]) < 1
    return False
