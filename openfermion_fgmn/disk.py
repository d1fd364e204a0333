"""Read files within a size limit, whatever their encoding; write them atomically."""

import codecs
import gzip
import io
import os
import re
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import TooLargeError

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 64 * 2**20
MAX_ARRAY_BYTES = 2 * 2**30

GZIP = b"\x1f\x8b"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Typographic minus signs, spaces and quotes; invisible characters go.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | {chr(0xFEE0 + ord(plain)): plain for plain in "0123456789.+"}  # full width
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


def read_bytes(path: PathLike, limit: int = MAX_TEXT_BYTES) -> bytes:
    """Return a file's content, unpacked if it was compressed with gzip."""
    check_size(Path(path).stat().st_size, limit, path)
    with open(path, "rb") as file:
        data = file.read(limit + 1)  # a pipe has no size to ask for
    if data.startswith(GZIP) and len(data) <= limit:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file ({error}). Get it again.") from error
    check_size(len(data), limit, path)
    return data


def read_text(path: PathLike) -> str:
    """Return a file's text with plain minus signs, spaces and line ends."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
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
    text = re.sub(r"\r+\n|\r", "\n", text.translate(_PLAIN))
    return re.sub(r"(?m)^```\w*$", "", text)  # the fences of a block pasted from Markdown


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put a file's name before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        if not str(error).startswith(str(path)):
            error.args = (f"{path}: {error}",)
        raise


@contextmanager
def atomically(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only once it is written in full."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"cannot write {path}: the folder {target.parent} does not exist. Create it."
        )
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
