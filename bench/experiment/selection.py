"""Which instances an experiment runs on."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from psumaa import InputError, Instance
from psumaa.atomic import FilePath, valid_text
from psumaa.formats.text.files import warn

BUNDLED = "bundled"  # the name of that set


@dataclass(frozen=True)
class Sizes:
    """Numbers of jobs, as in `8-12,20`."""

    text: str
    ranges: tuple[range, ...]

    @classmethod
    def of(cls, given: str | int | Iterable[int]) -> Self:
        listed = isinstance(given, Iterable) and not isinstance(given, str)
        text = ",".join(map(str, given)) if listed else str(given)  # type: ignore[arg-type]
        ranges = []
        for part in text.split(","):
            match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)
            if not match or int(match[1]) > int(match[2] or match[1]):
                raise InputError(f"{text!r} is not a list of sizes and rising ranges, as in 8-12,20")
            ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
        return cls(text, tuple(ranges))

    def __contains__(self, size: object) -> bool:
        return any(size in sizes for sizes in self.ranges)


def set_names(paths: Sequence[FilePath]) -> dict[str, FilePath]:
    """Each folder or file by its name, or by its path where two have the same."""
    names = [Path(os.path.abspath(path)).name for path in paths]  # noqa: PTH100
    return {
        valid_text(name if names.count(name) == 1 else str(path)): path
        for name, path in zip(names, paths, strict=True)
    }


def chosen(
    read: Callable[[Sizes | None], list[Instance]], source: str, sizes: Sizes | None
) -> list[Instance]:
    """What `read` gives for these sizes: at least one instance, and each with its own name."""
    instances = read(sizes)
    if not instances:
        there = ", ".join(map(str, sorted(set(map(len, read(None))))))
        if not there or sizes is None:
            raise InputError(f"{source}: holds no instance; give an instance file, or a folder of them")
        raise InputError(f"--sizes {sizes.text} matches no instance of {source}; its sizes are {there}")
    for span in sizes.ranges if sizes else ():
        if not any(len(instance) in span for instance in instances):
            warn(
                f"--sizes: {source} has no instance of {'-'.join(map(str, sorted({span[0], span[-1]})))} jobs"
            )
    instances = [
        each if valid_text(each.name) == each.name else each.changed(name=valid_text(each.name))
        for each in instances
    ]
    name, count = Counter(instance.name for instance in instances).most_common(1)[0]
    if count > 1:
        raise InputError(f"{source}: {count} instances are named {name}; rename or remove all but one")
    return instances
