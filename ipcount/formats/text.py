"""Reads and writes the text of a user's file. Every reader gets its input from here."""

import codecs
import contextlib
import importlib
import io
import os
import re
import secrets
from pathlib import Path

from ipcount.errors import InputError, TooLargeError
from ipcount.limits import MAX_FILE_BYTES

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\r": "\n"}
    | {"\ufeff": "", "\u200b": "", "\u2264": "<=", "\u2265": ">="}
)

PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
# How each kind of compressed file starts, by the standard module that opens it.
_PACKED = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh[1-9](1AY&SY|\x17rE8P))|(?P<lzma>\xfd7zXZ\x00)"
    rb"|(?P<zip>PK\x03\x04)|(?P<zstd>\x28\xb5\x2f\xfd)"
)


def plain_name(path: Path) -> Path:
    """Return the path without the suffix that says it is compressed."""
    return path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path


def read_text(path: Path) -> str:
    return as_text(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    """Return the file's content, unpacked if it is compressed."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > MAX_FILE_BYTES else file.read(size + 1)
            if len(data) > size:  # as from a pipe
                data += file.read(MAX_FILE_BYTES - size)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise TooLargeError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    packed = _PACKED.match(data)
    return _unpacked(data, str(packed.lastgroup), path) if packed else data


def _unpacked(data: bytes, kind: str, path: Path) -> bytes:
    if kind in ("zip", "zstd"):
        raise InputError(f"{path} is a {kind} file. Unpack it, or use gzip, bzip2 or xz")
    try:
        with importlib.import_module(kind).open(io.BytesIO(data)) as file:
            content: bytes = file.read(MAX_FILE_BYTES + 1)
    except Exception as error:  # each module has errors of its own, and may itself be missing
        raise InputError(f"cannot unpack {path}: {error}") from None
    if len(content) > MAX_FILE_BYTES:
        raise TooLargeError(f"{path} unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return content


def as_text(data: bytes, path: Path) -> str:
    """With plain newlines, spaces and minus signs."""
    text = _decoded(data, path).replace("\r\n", "\n").translate(_PLAIN).rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a NUL byte; this is not a text file")
    return text


def _decoded(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 2 and 3 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[0::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            # A legacy code page can only matter in comments: elsewhere its letters are errors.
            return data.decode("latin-1")
        raise InputError(f"{path}, byte {error.start}: not valid {encoding} text") from None


def check_writable(path: Path) -> None:
    """Fail now, not after the long computation whose result goes to `path`."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if _is_stream(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    target = path.resolve()
    temporary = target.with_name(f".ipcount-{secrets.token_hex(6)}.tmp")
    try:
        if _is_stream(path):
            path.write_bytes(data)
            return
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _is_stream(path: Path) -> bool:
    """A device or pipe, which must be written to and not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()
