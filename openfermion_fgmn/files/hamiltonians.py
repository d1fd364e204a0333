"""Hamiltonians in FCIDUMP files and in OpenFermion's own."""

import re
import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..adapters.openfermion.symbolic_operators import read_tensors
from ..adapters.readings import Holder, OperatorReading
from ..assumptions import Assumptions, ledger, merged
from ..disk import MAX_ARRAY_BYTES, PathLike, naming, read_bytes, read_text, unpacked
from ..errors import check_choice
from ..remedies import function, option
from ..states.precision import OF_ARITHMETIC
from .fcidump import read_fcidump
from .fcidump_header import starts_like_fcidump

if TYPE_CHECKING:
    from openfermion import InteractionOperator


@dataclass(frozen=True, eq=False, repr=False)
class Molecule(Holder):
    """The Hamiltonian of an FCIDUMP, with the electrons that it is meant for.

    Attributes:
        operator: With up on mode 2p and down on mode 2p + 1, for the file's orbital p + 1.
        n_particles: The number of electrons.
        sz: Half of the file's MS2, if that is possible.
        assumptions: How the file was read.
    """

    operator: "InteractionOperator"
    n_particles: int
    sz: float | None
    _error: float = 0.0  # of the integrals' digits
    assumptions: Assumptions = ()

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


def load_hamiltonian(path: PathLike, *, symmetry: int | None = None) -> Any:
    """Read a Hamiltonian for `ground_state` and `thermal_state`.

    Its ``assumptions`` say how the file was read, and go on into those of its states.

    Args:
        path: An FCIDUMP, which gives a `Molecule`. Or a file of OpenFermion's ``save_operator`` or
            ``MolecularData.save``, which gives that object.
        symmetry: Of an FCIDUMP's two-electron integrals, if the file does not show it: 8 over real
            orbitals, or 4 over complex ones such as momenta.
    """
    check_choice(symmetry, "symmetry", (4, 8, None))
    with naming(path), unpacked(path) as plain:
        with open(plain, "rb") as file:
            head = file.read(40)
        # OpenFermion's binary format has the name of the class behind a few other bytes.
        is_binary_operator = b"Operator" in head and not re.match(rb"(\xef\xbb\xbf)?[\w!#]", head)
        if head.startswith(b"\x89HDF"):
            loaded = _molecular_data(read_bytes(plain, MAX_ARRAY_BYTES))
        elif is_binary_operator:
            loaded = _operator(read_bytes(plain, MAX_ARRAY_BYTES), plain_text=False)
        elif starts_like_fcidump(text := read_text(plain)):
            return _molecule(path, text, symmetry)
        elif re.match(r"\w+Operator:\n", text):
            _check_terms(text)
            loaded = _operator(text.encode(), plain_text=True)
        else:
            raise ValueError(
                "it is no FCIDUMP, which starts with &FCI, and no operator or MolecularData that "
                f"OpenFermion saved. For a state, use {function('load_matrices')}."
            )
        if symmetry is not None:
            raise ValueError(f"it is no FCIDUMP. Drop {option('symmetry', symmetry)}.")
    loaded.assumptions = (f"Read OpenFermion's {type(loaded).__name__} from {path}.",)
    return loaded


def _molecule(path: PathLike, text: str, symmetry: int | None) -> Molecule:
    from openfermion import InteractionOperator

    with ledger() as noted:
        content = read_fcidump(text, symmetry)
    header = content.header
    spin = "" if header.sz is None else f" with Sz = {header.sz:g}"
    summary = (
        f"Read an FCIDUMP of {header.n_electrons} electrons{spin} in {header.n_orbitals} orbitals "
        f"from {path}; the integrals that it does not list or imply are taken as 0."
    )
    if content.error > OF_ARITHMETIC:
        noted.append(
            f"The file's digits fix each integral only to {content.error:.0e}. The result is for "
            "the Hamiltonian as it was read."
        )
    assumptions = merged([summary], noted)
    operator = InteractionOperator(content.constant, content.one_body, content.two_body)
    operator.assumptions = assumptions
    return Molecule(operator, header.n_electrons, header.sz, content.error, assumptions)


def _check_terms(text: str) -> None:
    """Refuse what OpenFermion's parser would skip: anything behind the last whole term."""
    terms = text.partition("\n")[2].strip()
    if terms not in ("", "0") and not terms.endswith("]"):
        raise ValueError(
            f"it ends in {terms[-30:]!r}, which is no whole term, so it may be cut off. Save "
            "it again."
        )


def _molecular_data(data: bytes) -> Any:
    from openfermion import MolecularData

    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "molecule.hdf5"  # the library insists on its own file ending
        copy.write_bytes(data)
        try:
            molecule = MolecularData(filename=str(copy.with_suffix("")))
            for name, member in vars(MolecularData).items():  # it reads these only when asked
                if isinstance(member, property):
                    getattr(molecule, name)
        except Exception as error:  # the library raises all kinds on other files
            raise ValueError(f"it holds no MolecularData ({error}). Save it again.") from error
    molecule.filename = molecule.name
    return molecule


def _operator(data: bytes, *, plain_text: bool) -> Any:
    from openfermion import load_operator

    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "operator.data"  # the library insists on its own file ending
        copy.write_bytes(data)
        try:
            return load_operator(copy.name, scratch, plain_text)
        except Exception as error:  # the library raises all kinds on damaged files
            raise ValueError(f"its operator cannot be read ({error}). Save it again.") from error
