"""A log of finished rows that survives being killed. docs/format.md has its format.

It only stores rows. Whether one is still true is for `task` to find out, from its state.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, BinaryIO

from .. import storage
from ..disk import PathLike, atomically
from ..errors import CertificateError, warn
from .identity import Identity
from .rows import Row
from .task import Finished

_FORMAT = "openfermion_fgmn sweep"
_VERSION = 3
_LONGEST_HEADER = 4096  # bytes, so that a large file of another kind is not read whole
_TAG_LENGTH = 16  # digits of the sweep's hash that each row repeats


@contextmanager
def opened(path: PathLike, identity: Identity, n_rows: int) -> Iterator["Checkpoint"]:
    """Lock a checkpoint and read it. The log of another sweep is refused, and left as it is."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"cannot write {path}: the folder {target.parent} does not exist. Create it."
        )
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is no checkpoint: it is not a file. Pass another path.")
    with ExitStack() as resources:
        _lock(path, target, resources)
        yield Checkpoint(path, identity, n_rows, resources)


def _lock(path: PathLike, target: Path, resources: ExitStack) -> None:
    """Take a lock that the system lets go when this process ends, however it does."""
    import filelock

    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"), timeout=0)
    try:
        resources.enter_context(lock)
    except filelock.Timeout:
        raise ValueError(
            f"the checkpoint {path} is in use by another run. Give each job its own file, or wait "
            "until that one has ended."
        ) from None
    except NotImplementedError:
        warn(
            f"the file system of {path} has no locks. Two runs that share this checkpoint cannot "
            "mix their values, but they will lose each other's work. Give each job its own file."
        )


class Checkpoint:
    """The rows that a file holds, and the folder of their proofs.

    Attributes:
        rows: The stored rows, by their index.
        program_changed: Whether the family or the measure has other code or data than it had.
        needs_full_check: Whether no row may be taken on trust: some values are objects that
            have another hash, or a run has found changed rows and did not check the others.
    """

    def __init__(
        self, path: PathLike, identity: Identity, n_rows: int, resources: ExitStack
    ) -> None:
        self.rows: dict[int, Row] = {}
        self.program_changed = False
        self.needs_full_check = False
        self._path = os.path.abspath(path)  # a family may change the working directory
        self._identity = identity
        self._resources = resources
        self._folder = Path(f"{self._path}.proofs")
        self._proof_hashes: dict[int, str] = {}
        self._file: BinaryIO | None = None
        if os.path.exists(path) and os.path.getsize(path):
            self._read(n_rows)

    def refusal(self, reason: str) -> ValueError:
        """Return the error for the checkpoint of another sweep."""
        return ValueError(
            f"the checkpoint {self._path} belongs to a different sweep: {reason}. Pass another "
            "path, or delete it to start again."
        )

    def _read(self, n_rows: int) -> None:
        try:
            with open(self._path, "rb") as file:
                header = json.loads(file.readline(_LONGEST_HEADER))
                if header["format"] != _FORMAT:
                    raise ValueError("another format")
                is_newer = header["version"] > _VERSION
                if not is_newer:
                    stored = Identity(
                        **{field.name: header.get(field.name) for field in fields(Identity)}
                    )
                    self._read_rows(file, header)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise ValueError(
                f"{self._path} is no checkpoint of a sweep, or is damaged. Pass another path."
            ) from error
        if is_newer:
            raise ValueError(
                f"the checkpoint {self._path} has format version {header['version']}. Upgrade "
                "openfermion_fgmn."
            )
        if self.rows and stored.sweep != self._identity.sweep:
            # An earlier version has no outline, but none of its brackets is kept anyway.
            outline = self._identity.outline
            if outline is None or (stored.outline != outline and header["version"] == _VERSION):
                raise self.refusal("its values, parties, measure or options differ")
        self.needs_full_check = bool(header.get("in_doubt")) or (
            (stored.sweep, stored.objects) != (self._identity.sweep, self._identity.objects)
        )
        self.rows = {index: row for index, row in self.rows.items() if index in range(n_rows)}
        self.program_changed = bool(self.rows) and stored != self._identity

    def _read_rows(self, file: BinaryIO, header: dict[str, Any]) -> None:
        """Read each whole line: a kill may have torn the last. A later line replaces a row."""
        tag = header["sweep"][:_TAG_LENGTH] if header["version"] == _VERSION else None
        for line in file:
            if not line.endswith(b"\n"):
                break
            entry = json.loads(line)
            if entry.pop("sweep", None) != tag:  # a run without the lock has written it
                continue
            index = entry.pop("index")
            self._proof_hashes[index] = entry.pop("proof", "")
            self.rows[index] = _row_of(entry)

    def has_proof(self, index: int) -> bool:
        """Return whether a row was stored with a proof. Version 2 tells it by the file alone."""
        return bool(self._proof_hashes[index]) or self._proof(index).exists()

    def load_proof(self, index: int, parties: Any) -> Any:
        """Return the result of a stored row; None if it is lost, damaged or of another row."""
        row = self.rows[index]
        try:
            if self._proof_hashes[index] not in ("", _hash_of(self._proof(index))):
                return None
            result = storage.load(self._proof(index))
            claim = (result.parties, result.lower, result.upper)
        except (OSError, CertificateError, AttributeError):
            return None
        return result if claim == (parties, row.lower, row.upper) else None

    def start_writing(self, *, is_in_doubt: bool = False) -> None:
        """Write the file anew, with this run's header and without torn or outdated lines.

        Args:
            is_in_doubt: Some rows may be outdated, and have not been checked. The next run then
                checks them all. If they are another program's, it counts as changed too.
        """
        identity = self._identity
        if is_in_doubt and self.program_changed:
            identity = replace(identity, family="")
        header = {
            "format": _FORMAT,
            "version": _VERSION,
            **asdict(identity),
            "in_doubt": is_in_doubt,
        }
        if self._file is not None:
            self._file.close()
        with atomically(self._path) as file:
            file.write(json.dumps(header).encode() + b"\n")
            file.writelines(map(self._line, self.rows))
        # It stays open, so that no row can go into another file that takes its name.
        self._file = self._resources.enter_context(open(self._path, "ab"))  # noqa: SIM115

    def add(self, finished: Mapping[int, Finished]) -> None:
        """Record new rows: first their proofs, so that a kill leaves no row without one."""
        assert self._file is not None
        for index, outcome in finished.items():
            if outcome.is_kept or (outcome.result is None and outcome.row == self.rows.get(index)):
                continue
            self._proof_hashes[index] = self._save_proof(index, outcome.result)
            self.rows[index] = outcome.row
            self._file.write(self._line(index))
        self._file.flush()
        os.fsync(self._file.fileno())

    def _proof(self, index: int) -> Path:
        return self._folder / f"{index}.fgmn"

    def _save_proof(self, index: int, result: Any) -> str:
        if result is None:
            return ""
        self._folder.mkdir(exist_ok=True)
        storage.save(result, self._proof(index))
        return _hash_of(self._proof(index))

    def _line(self, index: int) -> bytes:
        entry = {"index": index, "sweep": self._identity.sweep[:_TAG_LENGTH]}
        entry |= {
            name: value for name, value in vars(self.rows[index]).items() if value is not None
        }
        if self._proof_hashes[index]:
            entry["proof"] = self._proof_hashes[index]
        return json.dumps(entry).encode() + b"\n"


def _row_of(entry: dict[str, Any]) -> Row:
    given: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in entry.items()
    }
    if "state_converged" not in entry:  # an earlier version has only its warnings to tell
        warnings = entry.get("warnings", ())
        given["state_converged"] = not any("ConvergenceWarning" in text for text in warnings)
    return replace(Row(**given), lower=float(entry["lower"]), upper=float(entry["upper"]))


def _hash_of(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
