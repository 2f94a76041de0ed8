"""Find out before the work starts that its output could not be saved."""

import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from psumaa.errors import InputError
from psumaa.formats.source import source_of
from psumaa.instance import Instance

_UNSAFE = r"[^\w-]+"


def part_files(path: str, instances: Sequence[Instance]) -> list[str]:
    """The file of each instance: with `--by`, plan.xlsx becomes plan-M1.xlsx, and so on."""
    names: list[str] = []
    for instance in instances:
        part, file = source_of(instance).part, Path(path)
        if part is None:
            return [path]
        stem = f"{file.stem}-{re.sub(_UNSAFE, '_', part)[:60]}"
        while str(file.with_stem(stem)).casefold() in map(str.casefold, names):
            stem += "_"
        names.append(str(file.with_stem(stem)))
    return names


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
