"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from firebreak_ir.errors import InputError

# A parsed document takes about ten times its size in memory.
MAX_BYTES = 256 * 2**20
STDIN = "<stdin>"
# In a copy of a project, a folder with this file stands for what could not be copied. The file says what that is.
LEFT_OUT = ".fbir-left-out"
# The folders of a project that a build tool puts its dependencies in.
FETCHED = ("_checkouts", "deps", "_build")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def source_name(path: str | os.PathLike[str]) -> str:
    """What messages call this input."""
    return STDIN if path == "-" else os.fspath(path)


@contextmanager
def open_bytes(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file, or standard input for `-`."""
    if path == "-":
        if sys.stdin is None:
            raise InputError("cannot read standard input: it is closed.")
        yield sys.stdin.buffer
        return
    try:
        stream = open(path, "rb")  # noqa: SIM115 - the caller's own errors must not be taken for a failed open
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {source_name(path)}: {getattr(error, 'strerror', error)}.") from None
    with stream:
        yield stream


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """All of a file, refused unread when it is known to be past the limit."""
    with open_bytes(path) as stream:
        try:
            if (path == "-" or os.fstat(stream.fileno()).st_size <= limit) and len(
                data := stream.read(limit + 1)
            ) <= limit:
                return data
        except OSError as error:
            raise InputError(f"cannot read {source_name(path)}: {error.strerror}.") from None
    raise InputError(f"{source_name(path)} is larger than the limit of {limit // 2**20} MiB.")


def encoding_of(head: bytes) -> str:
    """The codec that a file's first four bytes call for."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode(data: bytes, name: str) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = encoding_of(data[:4])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{name}:{line}: not {encoding.removesuffix('-sig').upper()} text ({error.reason}). Save the file as UTF-8."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> str:
    """The text of a file, or of standard input for `-`."""
    return decode(read_bytes(path, limit), source_name(path))


def write_files(files: Mapping[Path, str | bytes | Iterable[bytes]]) -> None:
    """Write every file beside its place first, so that a failure leaves the old ones as they were."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in files.items():
            data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            chunks = [data] if isinstance(data, bytes) else data
            if path.exists() and not path.is_file():
                # A device or a pipe, such as /dev/stdout, is written to and never replaced.
                with path.open("wb") as stream:
                    stream.writelines(chunks)
                continue
            target = Path(os.path.realpath(path))
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = drafts[target] = target.with_name(f".fbir-{os.urandom(6).hex()}.tmp")
            with draft.open("xb") as stream:
                stream.writelines(chunks)
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
        for path, draft in drafts.items():
            draft.replace(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
