"""Hamiltonians in FCIDUMP files and in OpenFermion's own, read by their libraries."""

import re
import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..adapters.openfermion.operators import read_tensors
from ..adapters.readings import Holder, OperatorReading
from ..disk import MAX_ARRAY_BYTES, PathLike, naming, read_bytes, read_text
from ..errors import warn
from ..limits import require_memory
from .digits import rounding_error

if TYPE_CHECKING:
    from openfermion import InteractionOperator

_FCIDUMP = re.compile(r"\s*[&$]FCI(.*?)(?:[&$]END|/)", re.IGNORECASE | re.DOTALL)
_INTEGRAL = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?( \d+){4}", re.ASCII)


@dataclass(frozen=True, eq=False, repr=False)
class Molecule(Holder):
    """The Hamiltonian of an FCIDUMP, with the electrons that it is meant for.

    Attributes:
        operator: With up on mode 2p and down on mode 2p + 1, for the file's orbital p + 1.
        n_particles: The number of electrons.
        sz: Half of the file's MS2, if that is possible.
    """

    operator: "InteractionOperator"
    n_particles: int
    sz: float | None
    _error: float = 0.0  # of the integrals' digits

    def __repr__(self) -> str:
        size = f"{self.operator.n_qubits // 2} orbitals, n_particles={self.n_particles}"
        return f"Molecule({size}, sz={self.sz})"

    @cached_property
    def _reading(self) -> OperatorReading:
        reading = read_tensors(self.operator)
        return replace(
            reading,
            conventions=reading.conventions.with_spins("interleaved", "known"),
            n_particles=self.n_particles,
            sz=self.sz,
            resolution=10 * self.n_particles * self._error,
        )


def load_hamiltonian(path: PathLike) -> Any:
    """Read a Hamiltonian for `ground_state` and `thermal_state`.

    Args:
        path: An FCIDUMP, which gives a `Molecule` and needs PySCF, or qiskit-nature if it has
            separate integrals for the two spins. Or a file of OpenFermion's ``save_operator`` or
            ``MolecularData.save``, which gives that object.
    """
    with naming(path), tempfile.TemporaryDirectory() as scratch:
        data = read_bytes(path, MAX_ARRAY_BYTES)
        copy = Path(scratch) / "hamiltonian"  # the libraries insist on their own file endings
        if data.startswith(b"\x89HDF"):
            return _molecular_data(data, copy)
        if b"Operator" in data[:40] and not data[:1].isalpha() and data[:3] != b"\xef\xbb\xbf":
            return _operator(data, copy, plain_text=False)
        text = read_text(path)
        if header := _FCIDUMP.match(text):
            return _fcidump(header[1], text[header.end() :], header[0].count("\n") + 1, copy)
        if re.match(r"\w+Operator:\n", text):
            return _operator(text.encode(), copy, plain_text=True)
        raise ValueError(
            "it is no FCIDUMP, which starts with &FCI, and no operator or MolecularData that "
            "OpenFermion saved. For a state, use load_matrices."
        )


def _molecular_data(data: bytes, copy: Path) -> Any:
    from openfermion import MolecularData

    copy.with_suffix(".hdf5").write_bytes(data)
    try:
        molecule = MolecularData(filename=str(copy))
        for name, member in vars(MolecularData).items():  # it reads these only when asked
            if isinstance(member, property):
                getattr(molecule, name)
    except Exception as error:  # the library raises all kinds on other files
        raise ValueError(f"it holds no MolecularData ({error}). Save it again.") from error
    molecule.filename = molecule.name
    return molecule


def _operator(data: bytes, copy: Path, *, plain_text: bool) -> Any:
    from openfermion import load_operator

    copy.with_suffix(".data").write_bytes(data)
    try:
        return load_operator(copy.name, str(copy.parent), plain_text)
    except Exception as error:  # the library raises all kinds on damaged files
        raise ValueError(f"its operator cannot be read ({error}). Save it again.") from error


def _fcidump(header: str, body: str, first_line: int, copy: Path) -> Molecule:
    """Check an FCIDUMP, and give its reader a plain copy: some misread other dialects silently."""
    from openfermion import InteractionOperator

    entries = dict(re.findall(r"(\w+)\s*=\s*([-+.\w]+)", header.upper()))
    if not (entries.get("NORB", "").isdecimal() and entries.get("NELEC", "").isdecimal()):
        raise ValueError("its header lacks NORB or NELEC. Write the file again.")
    if flags := [k for k in ("IUHF", "UHF", "TREL") if entries.get(k, "0").strip(".")[:1] in "1T"]:
        raise ValueError(
            f"its header sets {flags[0]}, whose order of integrals differs between programs. Write "
            "it with restricted, real orbitals."
        )
    norb, nelec = int(entries["NORB"]), int(entries["NELEC"])
    require_memory(400 * norb**4, f"A Hamiltonian of {norb} orbitals", "Use an active space.")
    lines, highest = _integrals(body, first_line, norb)
    plain = f"&FCI NORB={norb},NELEC={nelec},MS2=0,\n ORBSYM={'1,' * norb}\n ISYM=1,\n&END\n"
    copy.write_text(plain + "\n".join(lines) + "\n")
    constant, one, two = _unrestricted(copy) if highest > norb else _restricted(copy, norb)

    one_body, two_body = np.zeros((2 * norb,) * 2), np.zeros((2 * norb,) * 4)
    for s, t in np.ndindex(2, 2):  # (pq|rs) multiplies a_p* a_r* a_s a_q / 2
        one_body[s::2, s::2] = one[s]
        two_body[s::2, t::2, t::2, s::2] = two[s][t].transpose(0, 2, 3, 1) / 2
    error = rounding_error(line.split()[0] for line in lines[:10_000])
    operator, typed = InteractionOperator(constant, one_body, two_body), error > 1e-4
    return Molecule(operator, nelec, _sz(entries, norb, nelec), 0.0 if typed else error)


def _integrals(body: str, first_line: int, norb: int) -> tuple[list[str], int]:
    """Return the lines of integrals, without orbital energies, and the highest index in them."""
    lines, highest, n_constants = [], 0, 0
    for number, line in enumerate(body.lower().split("\n"), start=first_line):
        if not (line := " ".join(line.replace("d", "e").split())):
            continue
        indices = list(map(int, line.split()[1:])) if _INTEGRAL.fullmatch(line) else [-1]
        n_constants += not any(indices)
        if not 0 <= max(indices) <= 2 * norb or n_constants > 1:
            raise ValueError(
                f"line {number}: {line[:60]!r} is no real integral of {norb} orbitals, or a second "
                "constant. Write the file with restricted, real orbitals."
            )
        if indices[1] or not indices[0]:
            lines.append(line)
            highest = max(highest, *indices)
    if not highest:
        raise ValueError("it holds no integrals. Write the file again.")
    return lines, highest


def _sz(entries: dict[str, str], norb: int, nelec: int) -> float | None:
    if not re.fullmatch(r"[-+]?\d+", entries.get("MS2", "")):
        return None
    if (twice := int(entries["MS2"])) % 2 == nelec % 2 and abs(twice) <= min(
        nelec, 2 * norb - nelec
    ):
        return twice / 2
    warn(
        f"the FCIDUMP has MS2={twice}, which {nelec} electrons cannot have. It was ignored; "
        "pass sz."
    )
    return None


def _restricted(path: Path, norb: int) -> tuple[float, Any, Any]:
    try:
        from pyscf import ao2mo
        from pyscf.tools import fcidump
    except ImportError as error:
        raise ImportError(
            "an FCIDUMP needs PySCF. Install it, or the extra [chemistry]."
        ) from error
    content = fcidump.read(str(path), verbose=False)
    one, two = content["H1"], ao2mo.restore(1, content["H2"], norb)
    one = np.where(one != 0, one, one.T)  # a file may mix both triangles
    return content.get("ECORE", 0.0), [one] * 2, [[two] * 2] * 2


def _unrestricted(path: Path) -> tuple[float, Any, Any]:
    """Read a file whose down orbitals are numbered on from the up ones."""
    try:
        from qiskit_nature.second_q.formats.fcidump import FCIDump
        from qiskit_nature.second_q.operators.symmetric_two_body import unfold
    except ImportError as error:
        raise ImportError(
            "an FCIDUMP with integrals for each spin needs qiskit-nature. Install it, or the extra "
            "[nature]."
        ) from error
    try:
        content = FCIDump.from_file(path)
        parts = content.hijkl, content.hijkl_ba, content.hijkl_bb
        up, mixed, down = (np.asarray(unfold(part)) for part in parts)
    except Exception as error:  # the library raises all kinds on other numberings
        raise ValueError(f"its indices exceed NORB, but fit no two spins ({error}).") from error
    warn(
        "the FCIDUMP has separate orbitals for up and down spins. Modes 2p and 2p + 1 are the two "
        "with the same number, which need not be one orbital in space."
    )
    two = [[up, mixed.transpose(2, 3, 0, 1)], [mixed, down]]
    return content.constant_energy or 0.0, [content.hij, content.hij_b], two
