"""Find out before the work starts that its output could not be saved."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from psumaa.errors import InputError


def require_writable(path: str, inputs: Iterable[str]) -> None:
    """Refuse a file that cannot be written, or that is one of the command's inputs."""
    try:
        target = Path(path).resolve()
        if target.exists():
            if not target.is_file() or not os.access(target, os.W_OK):
                raise InputError(f"{path}: cannot write, as it is read-only or no file; give another name")
            if any(Path(source).exists() and target.samefile(source) for source in inputs):
                raise InputError(f"{path}: this is an input, and would be lost; give another name")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write ({error.strerror or error}); check the folder") from None
