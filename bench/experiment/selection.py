"""Which instances an experiment runs on."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from bench.store import UNNAMED_SET
from psumaa import InputError, Instance, read_all
from psumaa.atomic import FilePath, valid_text
from psumaa.formats.text.files import warn

AnySizes = str | int | Iterable[int]
Instances = FilePath | Iterable[Instance]
Sets = Instances | Iterable[FilePath] | Mapping[str, Instances]
Reader = Callable[..., list[Instance]]  # takes the keyword `sizes`


@dataclass(frozen=True)
class Sizes:
    """Numbers of jobs, as in `8-12,20`."""

    text: str
    ranges: tuple[range, ...]

    @classmethod
    def of(cls, given: AnySizes | None) -> Self | None:
        if given is None:
            return None
        text = ",".join(map(str, _listed(given)))
        ranges = []
        for part in text.split(","):
            match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)
            if not match or int(match[1]) > int(match[2] or match[1]):
                raise InputError(f"{text!r} is not a list of sizes and rising ranges, as in 8-12,20")
            ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
        return cls(text, tuple(ranges))

    def __contains__(self, size: object) -> bool:
        return any(size in sizes for sizes in self.ranges)


def read_sets(given: Sets | None, sizes: Sizes | None, read: Reader = read_all) -> dict[str, list[Instance]]:
    """The instances of these sizes, by their set's name. None is the bundled suite. `read` reads a path."""
    from instances import bundled  # only now is that name sure to be ours

    if given is None:
        return {"bundled": _chosen(bundled, "the bundled suite", sizes)}
    sets = {}
    for name, own in _by_name(given).items():
        if isinstance(own, str | os.PathLike):
            sets[str(name)] = _chosen(partial(read, own), str(own), sizes)
        else:
            sets[str(name)] = _chosen(partial(_of_sizes, _numbered(own)), "the list", sizes)
    return sets


def _by_name(given: Any) -> Mapping[str, Any]:
    """A folder or a file goes by its name, or by its path where two have the same."""
    if given and isinstance(given, Mapping):
        return given
    paths = _listed(given)
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        return {UNNAMED_SET: paths}
    names = [Path(os.path.abspath(path)).name for path in paths]  # noqa: PTH100
    return {
        valid_text(name if names.count(name) == 1 else str(path)): path
        for name, path in zip(names, paths, strict=True)
    }


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _numbered(given: Any) -> list[Instance]:
    """A program's own instances, with a number after each name that several have."""
    listed = _listed(given)
    if not listed or not all(isinstance(instance, Instance) for instance in listed):
        raise InputError(f"instances is {given!r:.60}; give a path, or a list of psumaa.Instance")
    names = Counter(instance.name for instance in listed)
    return [
        each.changed(name=f"{each.name}-{number}") if names[each.name] > 1 else each
        for number, each in enumerate(listed, 1)
    ]


def _of_sizes(instances: list[Instance], sizes: Sizes | None) -> list[Instance]:
    return [each for each in instances if sizes is None or len(each) in sizes]


def _chosen(read: Reader, source: str, sizes: Sizes | None) -> list[Instance]:
    """What `read` gives for these sizes: at least one instance, and each with its own name."""
    instances = read(sizes=sizes)
    if not instances:
        there = ", ".join(map(str, sorted(set(map(len, read(sizes=None))))))
        if not there or sizes is None:
            raise InputError(f"{source}: holds no instance; give an instance file, or a folder of them")
        raise InputError(f"--sizes {sizes.text} matches no instance of {source}; its sizes are {there}")
    for span in sizes.ranges if sizes else ():
        if not any(len(instance) in span for instance in instances):
            text = f"{span[0]}-{span[-1]}" if len(span) > 1 else span[0]
            warn(f"--sizes: {source} has no instance of {text} jobs")
    instances = [
        each if valid_text(each.name) == each.name else each.changed(name=valid_text(each.name))
        for each in instances
    ]
    name, count = Counter(instance.name for instance in instances).most_common(1)[0]
    if count > 1:
        raise InputError(f"{source}: {count} instances are named {name}; rename or remove all but one")
    return instances
