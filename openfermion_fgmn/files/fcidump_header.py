"""The header of an FCIDUMP: a Fortran namelist. Each field is honoured, or the user is told."""

import re
from dataclasses import dataclass

from ..assumptions import assume
from ..errors import warn
from ..remedies import option
from .remarks import listing, quoted

_START = re.compile(r"^[ \t]*[&$]FCI\b", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"[&$]END|/|\$", re.IGNORECASE)
_COMMENT = re.compile(r"(?m)(?:^|(?<=[\s,]))(?:!|#(?!\S+[!?]|N/A)).*")  # but not #REF!
_FIELD = re.compile(r"([A-Z]\w*)\s*=")
_OTHER_CONVENTION = re.compile(
    r"physicist|antisymm|spin.?orbital|unrestricted|\bUHF", re.IGNORECASE
)
_MOST_REPEATS = 10_000  # in Fortran's 3*1

_HONOURED = ("NORB", "NELEC", "MS2", "ORBSYM", "ISYM", "SYML", "SYMLZ")
_REFUSED_IF_SET = ("IUHF", "UHF", "TREL")
# These steer the program that the file was written for, and say nothing of the Hamiltonian.
_OF_THE_SOLVER = ("IPRTIM", "INT", "MEMORY", "MAXIT", "THR", "THRRES", "PNTGRP")


@dataclass(frozen=True)
class FcidumpHeader:
    """What an FCIDUMP says of itself.

    Attributes:
        n_orbitals: NORB.
        n_electrons: NELEC.
        sz: Half of MS2, if that is given and possible.
        angular_momenta: SYMLZ, if it shows that the orbitals are complex.
    """

    n_orbitals: int
    n_electrons: int
    sz: float | None
    angular_momenta: list[int] | None


def starts_like_fcidump(text: str) -> bool:
    """Return whether a text has an FCIDUMP's header, with at most titles or comments above it."""
    return bool(_START.search(text[:10_000]))


def split_header(text: str) -> tuple[FcidumpHeader, str, int]:
    """Return the checked header, the text below it, and the number of that text's first line."""
    start = _START.search(text)
    assert start is not None
    if titles := [
        quoted(line.strip()) for line in text[: start.start()].split("\n") if line.strip()
    ]:
        assume(f"The lines above the header were not used: {listing(titles)}.")
        if re.search(r"(?m)^\s*[-+]?[\d.]+\S*(\s+\d+){4}\s*$", text[: start.start()]):
            raise ValueError("an integral stands above the header. Move it below.")
    rest = text[start.end() :]
    if comments := _COMMENT.findall(rest):
        assume(f"These comments were not used: {listing(list(map(quoted, comments)))}.")
        rest = _COMMENT.sub("", rest)
    if telling := [each for each in (*titles, *comments) if _OTHER_CONVENTION.search(each)]:
        warn(
            f"the remark {listing(telling)} was not applied: the FCIDUMP was read in chemists' "
            "notation, with NORB orbitals for each spin. If that is right, remove the remark."
        )
    end = _END.search(rest)
    if end is None:
        raise ValueError("its header has no &END, so the file may be cut off. Write it again.")
    first_line = text.count("\n", 0, start.end()) + rest.count("\n", 0, end.end()) + 1
    return _checked(_fields(rest[: end.start()].upper())), rest[end.end() :], first_line


def _fields(namelist: str) -> dict[str, list[str]]:
    before, *parts = _FIELD.split(namelist)
    if before.strip(" ,\t\n"):
        raise ValueError(f"its header has {quoted(before.strip())}, which is no field. Correct it.")
    fields: dict[str, list[str]] = {}
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        values = []
        for item in text.replace(",", " ").split():
            repeated = re.fullmatch(r"(\d{1,9})\*(.+)", item)
            values += [repeated[2]] * min(int(repeated[1]), _MOST_REPEATS) if repeated else [item]
        if fields.setdefault(name, values) != values:
            raise ValueError(f"its header has two values of {name}. Keep one.")
    return fields


def _integers(values: list[str]) -> list[int] | None:
    are_whole = all(re.fullmatch(r"[-+]?\d{1,9}", value) for value in values)
    return list(map(int, values)) if are_whole else None


def _integer(values: list[str]) -> int | None:
    numbers = _integers(values)
    return numbers[0] if numbers and len(numbers) == 1 else None


def _checked(fields: dict[str, list[str]]) -> FcidumpHeader:
    n_orbitals = _integer(fields.get("NORB", []))
    n_electrons = _integer(fields.get("NELEC", []))
    if n_orbitals is None or n_electrons is None or n_orbitals < 1:
        raise ValueError("its header lacks NORB or NELEC, as whole numbers. Write the file again.")
    if not 0 <= n_electrons <= 2 * n_orbitals:
        raise ValueError(f"NELEC={n_electrons} does not fit in NORB={n_orbitals}. Correct it.")
    for name in _REFUSED_IF_SET:
        if name in fields and not re.fullmatch(r"\.?(0|F\w*)\.?", "".join(fields[name])):
            raise ValueError(
                f"its header sets {name}, whose order of integrals differs between programs. Write "
                "it with restricted orbitals."
            )
    if for_solver := [name for name in fields if name in _OF_THE_SOLVER]:
        assume(f"The header's {', '.join(for_solver)} concern another program, and were not used.")
    if unknown := [n for n in fields if n not in _HONOURED + _REFUSED_IF_SET + _OF_THE_SOLVER]:
        shown = [f"{name}={','.join(fields[name][:8])}" for name in unknown]
        warn(
            f"the FCIDUMP's header has {listing(shown)}, which was not applied. The Hamiltonian is "
            "that of the listed integrals, with all NELEC electrons in all NORB orbitals."
        )
    _check_point_group(fields, n_orbitals)
    sz = _sz(fields, n_orbitals, n_electrons)
    return FcidumpHeader(n_orbitals, n_electrons, sz, _angular_momenta(fields, n_orbitals))


def _per_orbital(fields: dict[str, list[str]], name: str, n_orbitals: int) -> list[int]:
    """Return a field with one whole number for each orbital, or none."""
    if name not in fields:
        return []
    numbers = _integers(fields[name])
    if numbers is None or len(numbers) != n_orbitals:
        warn(
            f"the FCIDUMP has {name}={','.join(fields[name][:12])}, which is not one whole number "
            f"for each of its NORB={n_orbitals} orbitals. Check the header."
        )
    return numbers or []


def _check_point_group(fields: dict[str, list[str]], n_orbitals: int) -> None:
    """Warn if ISYM could pick a state. Without a point group, it is just a default of 0 or 1."""
    has_point_group = len(set(_per_orbital(fields, "ORBSYM", n_orbitals))) > 1
    if has_point_group:
        assume("The symmetries in ORBSYM only label the orbitals: states of all are considered.")
    if "ISYM" in fields and (has_point_group or _integer(fields["ISYM"]) not in (0, 1)):
        warn(
            f"the FCIDUMP's ISYM={','.join(fields['ISYM'])} was not applied: the lowest state may "
            f"have another spatial symmetry. Check the energy, or choose with {option('spin')}. To "
            "silence this, remove ISYM."
        )


def _angular_momenta(fields: dict[str, list[str]], n_orbitals: int) -> list[int] | None:
    if _per_orbital(fields, "SYML", n_orbitals):
        assume("The angular momenta in SYML only label the orbitals.")
    momenta = _per_orbital(fields, "SYMLZ", n_orbitals)
    return momenta if any(momenta) and len(momenta) == n_orbitals else None


def _sz(fields: dict[str, list[str]], n_orbitals: int, n_electrons: int) -> float | None:
    if "MS2" not in fields:
        assume("The FCIDUMP has no MS2, so states of any Sz are considered.")
        return None
    twice = _integer(fields["MS2"])
    most_unpaired = min(n_electrons, 2 * n_orbitals - n_electrons)
    if twice is not None and twice % 2 == n_electrons % 2 and abs(twice) <= most_unpaired:
        return twice / 2
    warn(
        f"the FCIDUMP has MS2={','.join(fields['MS2'])}, which {n_electrons} electrons cannot "
        f"have. It was ignored; pass {option('sz')}."
    )
    return None
