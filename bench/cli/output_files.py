"""The files that a command writes."""

import re
from collections.abc import Sequence
from pathlib import Path

from psumaa.formats.source import source_of
from psumaa.instance import Instance

_UNSAFE = r"[^\w-]+"


def part_files(path: str, instances: Sequence[Instance]) -> list[str]:
    """The file of each instance: with `--by`, plan.xlsx becomes plan-M1.xlsx, and so on."""
    names: list[str] = []
    for instance in instances:
        part, file = source_of(instance).part, Path(path.removesuffix(".gz"))
        if part is None:
            return [path]
        stem = f"{file.stem}-{re.sub(_UNSAFE, '_', part)[:60]}"
        while str(file.with_stem(stem)).casefold() in map(str.casefold, names):
            stem += "_"
        names.append(str(file.with_stem(stem)))
    return [name + ".gz" * path.endswith(".gz") for name in names]
