"""Write a file whole or not at all, and find out before the work starts that it could not be written."""

import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from psumaa.errors import InputError

FilePath = str | os.PathLike[str]


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block ends well."""
    with _writing(path) as (target, status):
        temporary = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
        try:
            temporary.touch()
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if status is not None:
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8 with its line ends unchanged."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(valid_text(content).encode() if isinstance(content, str) else content)


def valid_text(text: str) -> str:
    """Text that can be stored. A file's name that is not UTF-8 gets an escape for each such byte."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def require_writable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse a file that cannot be written, or that is one of the command's inputs."""
    with _writing(path) as (target, status):
        for source in map(os.path.realpath, inputs):
            if source == str(target) or (status and os.path.lexists(source) and target.samefile(source)):
                raise InputError(f"{path}: this is an input, and would be lost; give another name")
        tempfile.TemporaryFile(dir=target.parent).close()
        if status is not None:
            folder = target.parent.stat()  # in one like /tmp, only an owner may replace a file
            theirs = folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, status.st_uid, folder.st_uid)
            if theirs or not os.access(target, os.W_OK):
                raise InputError(f"{path}: cannot write, as it is read-only; give another name")


def make_folder(path: Path) -> None:
    """Have a folder in which files can be written."""
    try:
        if not os.path.lexists(path):
            path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(
            f"{path}: cannot make this folder or write in it ({error.strerror}); give another"
        ) from None


@contextmanager
def _writing(path: FilePath) -> Iterator[tuple[Path, os.stat_result | None]]:
    """The file behind any links, and its status if it exists. An OSError becomes an InputError."""
    try:
        target, status = Path(os.path.realpath(path)), None
        with suppress(FileNotFoundError):
            status = target.stat()
        if status is not None and not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: cannot write, as it is not a regular file; give a file name")
        yield target, status
    except OSError as error:
        raise InputError(
            f"{path}: cannot write ({error.strerror or error}); check the folder and its free space"
        ) from None
