"""Read files within a size limit, whatever their encoding; write them atomically."""

import codecs
import gzip
import io
import os
import re
import secrets
import shutil
import string
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import TooLargeError

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 64 * 2**20
MAX_ARRAY_BYTES = 2 * 2**30

_GZIP = b"\x1f\x8b"
_PIECE_BYTES = 2**20  # read at a time, since asking for more reserves that much memory
# The names of files that the shell has opened, and that may already hold printed output.
_OPEN_STREAM = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Typographic minus signs, spaces, quotes and full-width characters; invisible characters go.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | {chr(0xFEE0 + ord(plain)): plain for plain in f"{string.digits}{string.ascii_letters}.+"}
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
)


def check_size(n_bytes: int, limit: int, what: object) -> None:
    """Refuse input beyond a limit."""
    if n_bytes > limit:
        raise TooLargeError(
            f"{what} is too large: {n_bytes / 2**20:.0f} MiB, and the limit is {limit // 2**20} "
            "MiB. Split it, or reduce the states before saving them."
        )


def _pieces(path: PathLike, limit_for: Callable[[bytes], int]) -> Iterator[bytes]:
    """Yield a file's content, unpacked if it is gzip. Its first piece decides the limit."""
    with open(path, "rb") as file:
        is_packed = file.peek(2).startswith(_GZIP)
        stream = gzip.GzipFile(fileobj=file) if is_packed else file
        try:
            piece = stream.read(_PIECE_BYTES)
            if piece.startswith(_GZIP):
                raise ValueError(f"{path} is compressed twice. Unpack it once.")
            limit = limit_for(piece)
            check_size(os.fstat(file.fileno()).st_size, limit, path)
            n_bytes = 0
            while piece:
                n_bytes += len(piece)
                if n_bytes > limit:
                    raise TooLargeError(
                        f"{path} is too large: the limit is {limit // 2**20} MiB, and it holds "
                        "more. Split it, or reduce the states before saving them."
                    )
                yield piece
                piece = stream.read(_PIECE_BYTES)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file ({error}). Get it again.") from error


def read_bytes(path: PathLike, limit: int = MAX_TEXT_BYTES) -> bytes:
    """Return a file's content, unpacked if it was compressed with gzip."""
    return b"".join(_pieces(path, lambda _: limit))


def _limit_of_kind(start: bytes) -> int:
    """Return the limit for a file that starts so. Formats of arrays have binary headers."""
    is_array_format = start.startswith((b"\x93NUMPY", b"PK", b"\x89HDF", b"MATLAB"))
    is_oldest_matlab = start[2:4] == b"\0\0"
    return MAX_ARRAY_BYTES if is_array_format or is_oldest_matlab else MAX_TEXT_BYTES


@contextmanager
def unpacked(path: PathLike) -> Iterator[Path]:
    """Yield a plain file that can be opened many times: a copy, if ``path`` is gzip or a pipe."""
    if Path(path).is_file():
        with open(path, "rb") as file:
            is_packed = file.read(2) == _GZIP
        if not is_packed:
            yield Path(path)
            return
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / (Path(path).name.removesuffix(".gz") or "file")
        with open(copy, "wb") as output:
            output.writelines(_pieces(path, _limit_of_kind))
        try:
            yield copy
        except ValueError as error:  # a message names the user's file, and not its copy
            error.args = (str(error).replace(str(copy), str(path)),)
            raise


def read_text(path: PathLike) -> str:
    """Return a file's text with plain minus signs, spaces and line ends."""
    data = read_bytes(path)
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(
                f"{path} is cut off, or is no text. Save it again as UTF-8."
            ) from error
        text = data.decode("cp1252", "replace")  # numbers are the same in every code page
    if "\0" in text:
        raise ValueError(
            f"{path} is a binary file of no known format. Save it as UTF-8 text, or as .npy."
        )
    text = re.sub(r"\r+\n|\r", "\n", plain_characters(text))
    return re.sub(r"(?m)^```\w*$", "", text)  # the fences of a block pasted from Markdown


def plain_characters(text: str) -> str:
    """Return a text with plain minus signs, spaces, digits and quotes."""
    return text.translate(_PLAIN)


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put a file's name before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        if not str(error).startswith(str(path)):
            error.args = (f"{path}: {error}",)
        raise


def is_stream(path: PathLike) -> bool:
    """Return whether a path is a pipe or a device, which can be written to but not replaced."""
    target = Path(path)
    is_special = target.exists() and not target.is_file() and not target.is_dir()
    return is_special or bool(_OPEN_STREAM.fullmatch(os.path.abspath(path)))


def check_writable(path: PathLike) -> None:
    """Raise what `atomically` would, so that no work is done for a file that cannot be written."""
    if is_stream(path):
        if not os.access(path, os.W_OK):
            raise PermissionError(f"cannot write to {path}. Choose another file.")
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"cannot write {path}: the folder {target.parent} does not exist. Create it."
        )
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder. Name a file in it.")
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise PermissionError(
            f"cannot write {path}: no file can be made in {target.parent} ({error.strerror}). "
            "Choose another folder."
        ) from error


@contextmanager
def atomically(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only once it is written in full.

    A pipe or a device stays what it is, and gets the content once that is complete.
    """
    check_writable(path)
    if is_stream(path):
        content = io.BytesIO()
        yield content
        with open(path, "ab") as stream:
            stream.write(content.getbuffer())
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there may be no old file, or no permissions on this disk
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
